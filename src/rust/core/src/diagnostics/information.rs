//! White's information matrix indicators (King, Zhang and Akram, equation 12), multiplied by the
//! error variance. The paper's unscaled indicators do not give the right size.

use super::breusch_pagan::add_products;
use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{explained_ones, mean, orthonormalise, weighted_sum};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{norm, take, Basis, Lanes, RANK_TOLERANCE};
use crate::{Error, Limit, Output, Result, Tail, Watch};
use std::sync::Arc;

/// Each observation's share in the score for its mean, and in the indicators for a pair of
/// slopes (`c2`, also the score for the scale), a slope and the scale (`c3`), and the scale (`c4`).
#[derive(Clone, Copy)]
pub struct Summands<'a> {
    pub score: &'a [Lanes],
    pub c2: &'a [Lanes],
    pub c3: &'a [Lanes],
    pub c4: &'a [Lanes],
}

/// The summands of uncensored normal errors, written to `space`.
fn normal_summands<'a>(score: &'a [Lanes], space: &'a mut [Lanes]) -> Summands<'a> {
    let (c2, rest) = space.split_at_mut(score.len());
    let (c3, c4) = rest.split_at_mut(score.len());
    let (second, third, fourth) = (&mut *c2, &mut *c3, &mut *c4);
    vectorized!(|s| {
        for (t, v) in score.iter().enumerate() {
            let square = s.load(*v) * s.load(*v);
            second[t] = (square - 1.0).lanes;
            third[t] = ((square - 3.0) * s.load(*v)).lanes;
            fourth[t] = ((square - 5.0) * square + 2.0).lanes;
        }
    });
    Summands { score, c2, c3, c4 }
}

/// The output for the indicator of this `kind` in these `columns` of `x`.
pub fn indicator(kind: &str, columns: &[usize], x: &[f64], names: &[String]) -> Output {
    let rows = x.len() / names.len().max(1);
    let rms = |&j: &usize| norm(&x[j * rows..][..rows]) / (rows as f64).sqrt();
    let names = columns.iter().map(|&j| names[j].as_str());
    let names: Vec<&str> = names.filter(|&name| name != "(Intercept)").collect();
    let label = match names.is_empty() {
        true => format!("im_{kind}"),
        false => format!("im_{kind}({})", names.join(" * ")),
    };
    Output {
        unit: columns.iter().map(rms).product(),
        ..Output::new(Tail::Both, Limit::Unknown).labelled(label)
    }
}

/// The indicators that are not redundant for one matrix of regressors.
struct Indicators {
    x: Vec<f64>,
    names: Vec<String>,
    ones: Vec<f64>,
    basis: Arc<Basis>,
    pairs: Vec<(usize, usize)>,
    /// The constant and the products in `pairs`, orthonormal.
    products: Basis,
}

impl Indicators {
    /// `c2` has mean zero at the estimates, so a pair is redundant if the constant and earlier
    /// products span its product. The orthonormal columns decide that whatever the coding.
    fn new(x: &[f64], names: &[String], basis: &Arc<Basis>, watch: &Watch) -> Result<Self> {
        let ones = vec![1.0; basis.rows()];
        let mut products = Basis::with_capacity(basis.rows(), 1);
        products.push(&[], &ones);
        let pairs = add_products(&mut products, x, basis, watch)?;
        let (x, names, basis) = (x.to_vec(), names.to_vec(), Arc::clone(basis));
        Ok(Self {
            x,
            names,
            ones,
            basis,
            pairs,
            products,
        })
    }

    fn column(&self, j: usize) -> &[f64] {
        &self.x[j * self.ones.len()..][..self.ones.len()]
    }

    fn count(&self) -> usize {
        self.pairs.len() + self.basis.rank() + 1
    }

    fn outputs(&self) -> Vec<Output> {
        let indicator =
            |kind: &str, columns: &[usize]| indicator(kind, columns, &self.x, &self.names);
        let variances = self
            .pairs
            .iter()
            .map(|&(i, j)| indicator("variance", &[j, i]));
        let skewnesses = (0..self.basis.rank()).map(|j| indicator("skewness", &[j]));
        variances
            .chain(skewnesses)
            .chain([indicator("kurtosis", &[])])
            .collect()
    }

    fn means(&self, summands: &Summands, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let rows = self.ones.len();
        let variances = self
            .pairs
            .iter()
            .map(|&(i, j)| (summands.c2, self.column(i), self.column(j)));
        let skewnesses = self
            .x
            .chunks_exact(rows)
            .map(|x| (summands.c3, x, &self.ones[..]));
        let kurtosis = (summands.c4, &self.ones[..], &self.ones[..]);
        for ((summand, a, b), out) in variances.chain(skewnesses).chain([kurtosis]).zip(out) {
            watch.spend(rows)?;
            *out = weighted_sum(summand, a, b) / rows as f64;
        }
        Ok(())
    }

    fn lancaster_columns(&self) -> usize {
        self.basis.rank() + 1 + self.count()
    }

    fn lancaster_output(&self) -> Result<Output> {
        Error::unless_rows(self.ones.len(), self.lancaster_columns() + 1)?;
        Ok(Output::chi_square(self.count()).labelled("IM_L"))
    }

    /// The explained sum of squares of ones on the scores and the summands. `columns` is scratch
    /// space for exactly [`Self::lancaster_columns`] of them.
    fn lancaster(
        &self,
        summands: &Summands,
        columns: &mut [Lanes],
        watch: &Watch,
    ) -> Result<Lanes> {
        let rows = self.ones.len();
        let blocks = (self.basis.columns().map(|q| (summands.score, q)))
            .chain(self.products.columns().map(|q| (summands.c2, q)))
            .chain(self.basis.columns().map(|q| (summands.c3, q)))
            .chain([(summands.c4, self.products.column(0))]);
        for (index, (summand, q)) in blocks.enumerate() {
            watch.spend(rows * index)?;
            let columns = &mut columns[..rows * (index + 1)];
            for ((cell, summand), q) in columns[rows * index..].iter_mut().zip(summand).zip(q) {
                *cell = *summand * *q;
            }
            orthonormalise(columns, rows, index, RANK_TOLERANCE);
        }
        Ok(explained_ones(columns, rows))
    }
}

/// The ways to report the indicators.
enum Form {
    Vector,
    Lancaster(Output),
    /// Hall's three parts, each with its variance under normal errors.
    Split,
}

struct Information {
    indicators: Indicators,
    form: Form,
}

fn prepare_form(context: &Context, form: impl Fn(&Indicators) -> Result<Form>) -> Prepared {
    let design = context.design;
    let indicators = Indicators::new(
        design.x,
        design.names,
        design.explicit_basis()?,
        context.watch,
    )?;
    Ok(Box::new(Information {
        form: form(&indicators)?,
        indicators,
    }))
}

pub fn prepare(context: &Context) -> Prepared {
    prepare_form(context, |_| Ok(Form::Vector))
}

pub fn prepare_lancaster(context: &Context) -> Prepared {
    prepare_form(context, |indicators| {
        indicators.lancaster_output().map(Form::Lancaster)
    })
}

pub fn prepare_split(context: &Context) -> Prepared {
    prepare_form(context, |_| Ok(Form::Split))
}

impl Information {
    /// The degrees of freedom of the three parts. A part with none is not reported.
    fn parts(&self) -> [usize; 3] {
        [self.indicators.pairs.len(), self.indicators.basis.rank(), 1]
    }
}

impl Statistic for Information {
    fn outputs(&self) -> Vec<Output> {
        match &self.form {
            Form::Vector => self.indicators.outputs(),
            Form::Lancaster(output) => vec![output.clone()],
            Form::Split => {
                (self
                    .parts()
                    .into_iter()
                    .zip(["heteroskedasticity", "skewness", "kurtosis"]))
                .filter(|&(df, _)| df > 0)
                .map(|(df, label)| Output::chi_square(df).labelled(label))
                .collect()
            }
        }
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (score, rows, indicators) = (sample.residuals, sample.rows, &self.indicators);
        let extra = match self.form {
            Form::Lancaster(_) => rows * indicators.lancaster_columns(),
            _ => indicators.count(),
        };
        let [own, extra] = take(scratch, [3 * rows, extra]);
        let summands = sample
            .summands
            .unwrap_or_else(|| normal_summands(score, own));
        let Summands { c2, c3, c4, .. } = summands;
        match self.form {
            Form::Vector => indicators.means(&summands, sample.watch, out)?,
            Form::Lancaster(_) => out[0] = indicators.lancaster(&summands, extra, sample.watch)?,
            Form::Split => {
                let values = [
                    indicators.products.explained(c2, extra) / 2.0,
                    indicators.basis.explained(c3, extra) / 6.0,
                    mean(c4).square() * (rows as f64 / 24.0),
                ];
                let reported = values
                    .into_iter()
                    .zip(self.parts())
                    .filter(|&(_, df)| df > 0);
                for (out, (value, _)) in out.iter_mut().zip(reported) {
                    *out = value;
                }
            }
        }
        Ok(())
    }
}
