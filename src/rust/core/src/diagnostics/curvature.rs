//! The largest absolute score for adding a square or a product of the regressors.

use super::{Context, Prepared, Sample, Statistic};
use crate::design::Design;
use crate::numeric::{centred, norm, take, Columns, Lanes, RANK_TOLERANCE};
use crate::{memory, Details, Error, Limit, Output, Result, Tail};

/// With more columns than this only the squares are tried, since each probe costs some power.
const MOST_CROSSED: usize = 12;

struct Curvature {
    /// Each probe, purged of the regressors, at the length that makes its product a score.
    probes: Columns,
    pairs: Vec<(usize, usize)>,
}

/// The unweighted regressors at unit length, centred if that leaves the test as it is.
fn plain_columns(design: &Design) -> Vec<Vec<f64>> {
    let scale = design.row_scale;
    let has_constant = design.basis.spans(scale);
    let plain = |column: &[f64]| {
        let values: Vec<f64> = column.iter().zip(scale).map(|(x, s)| x / s).collect();
        let shifted = if has_constant {
            centred(&values)
        } else {
            values.clone()
        };
        let length = norm(&shifted);
        let is_constant = length <= 1e-10 * norm(&values);
        let unit = if is_constant { 0.0 } else { length.recip() };
        shifted.iter().map(|value| value * unit).collect()
    };
    design.x.chunks_exact(design.rows()).map(plain).collect()
}

/// The positions of two columns, and their product purged of the regressors, at unit length.
pub type Probe = ((usize, usize), Vec<f64>);

/// The squares and products that add to the model, and then any `extra` probe.
pub fn probes(context: &Context, extra: Option<Probe>) -> Result<Vec<Probe>> {
    let (design, columns) = (context.design, plain_columns(context.design));
    let (rows, count) = (design.rows(), columns.len());
    let pairs = (0..count).flat_map(|i| (0..=i).map(move |j| (j, i)));
    let mut probes = Vec::new();
    for (j, i) in pairs.filter(|(j, i)| j == i || design.rank() <= MOST_CROSSED) {
        context.watch.spend(rows * (4 * design.basis.count() + 8))?;
        memory::check_room(32 * rows);
        let product = |t: usize| design.row_scale[t] * columns[i][t] * columns[j][t];
        let probe: Vec<f64> = (0..rows).map(product).collect();
        let rest = design.basis.residual(&probe);
        let length = norm(&rest);
        // A product that should be zero holds rounding error, so the usual length counts too.
        if length > RANK_TOLERANCE * norm(&probe).max(norm(design.row_scale) / rows as f64) {
            probes.push(((j, i), rest.iter().map(|value| value / length).collect()));
        }
    }
    probes.extend(extra);
    if probes.is_empty() {
        return Err(Error::Empty(
            "squares and products of the regressors add nothing to the model",
        ));
    }
    Ok(probes)
}

/// A probe's `columns`, counted from 1.
pub fn columns_detail((j, i): (usize, usize)) -> Details {
    vec![("columns", vec![(j + 1) as f64, (i + 1) as f64])]
}

pub fn prepare(context: &Context) -> Prepared {
    let (rows, probes) = (context.design.rows(), probes(context, None)?);
    let mut test = Curvature {
        probes: Columns::with_capacity(rows, probes.len()),
        pairs: Vec::new(),
    };
    let correction = (1.0 - context.design.rank() as f64 / rows as f64).sqrt();
    for (pair, probe) in probes {
        test.probes.append(|t| probe[t] * correction);
        test.pairs.push(pair);
    }
    Ok(Box::new(test))
}

impl Curvature {
    fn scores<'a>(&self, sample: &Sample, scratch: &'a mut Vec<Lanes>) -> &'a [Lanes] {
        let [scores] = take(scratch, [self.pairs.len()]);
        scores.fill(Lanes::ZERO);
        self.probes.add_slopes(scores, sample.residuals, 0);
        scores
    }

    /// The probe with the largest score in the first lane.
    fn strongest(&self, sample: &Sample) -> usize {
        let mut scratch = Vec::new();
        let scores = self.scores(sample, &mut scratch);
        let size = |probe: &usize| scores[*probe].0[0].abs();
        (0..scores.len())
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(0)
    }
}

impl Statistic for Curvature {
    fn outputs(&self) -> Vec<Output> {
        vec![Output {
            maximum_of: self.pairs.len(),
            ..Output::new(Tail::Upper, Limit::AbsoluteNormal)
        }]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let squares = self
            .scores(sample, scratch)
            .iter()
            .map(|score| score.square());
        out[0] = squares.fold(Lanes::ZERO, Lanes::max).sqrt();
        Ok(())
    }

    fn details(&self, sample: &Sample, _: &mut Vec<Lanes>) -> Result<Details> {
        Ok(columns_detail(self.pairs[self.strongest(sample)]))
    }

    fn leverages(&self, sample: &Sample) -> Option<Vec<f64>> {
        let probe = self.probes.column(self.strongest(sample));
        Some(probe.iter().map(|value| value * value).collect())
    }
}
