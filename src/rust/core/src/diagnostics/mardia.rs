//! Mardia's multivariate skewness and kurtosis.

use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{dot, multiply, row_products};
use crate::numeric::{take, Lanes};
use crate::{Limit, Output, Result, Tail};

struct Skewness;
struct Kurtosis(Output);

pub fn prepare_skewness(_: &Context) -> Prepared {
    Ok(Box::new(Skewness))
}

pub fn prepare_kurtosis(context: &Context) -> Prepared {
    let (n, m) = (
        context.design.rows() as f64,
        context.design.equations() as f64,
    );
    let mean = m * (m + 2.0);
    Ok(Box::new(Kurtosis(Output::normal(
        Tail::Both,
        mean,
        8.0 * mean / n,
    ))))
}

impl Statistic for Skewness {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::new(Tail::Upper, Limit::Unknown)]
    }

    /// The mean cube of the entries of `WW'`, which is also the sum of squared third moments.
    /// The cheaper form is used.
    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, rows) = (sample.residuals, sample.rows);
        let [products, squares] = take(scratch, [rows, rows]);
        let mut total = Lanes::ZERO;
        if rows < (w.len() / rows).pow(2) {
            for gap in 0..rows {
                sample.watch.spend(w.len())?;
                row_products(products, w, rows, gap);
                let diagonal = &products[..rows - gap];
                multiply(squares, diagonal, diagonal, 0.0);
                total += dot(squares, diagonal) * if gap == 0 { 1.0 } else { 2.0 };
            }
        } else {
            for (i, a) in w.chunks_exact(rows).enumerate() {
                for (j, b) in w.chunks_exact(rows).enumerate().take(i + 1) {
                    sample.watch.spend(w.len())?;
                    multiply(products, a, b, 0.0);
                    let moments = w.chunks_exact(rows).map(|c| dot(products, c).square());
                    total += moments.sum::<Lanes>() * if i == j { 1.0 } else { 2.0 };
                }
            }
        }
        out[0] = total / (rows as f64).powi(2);
        Ok(())
    }
}

impl Statistic for Kurtosis {
    fn outputs(&self) -> Vec<Output> {
        vec![self.0.clone()]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let [lengths] = take(scratch, [sample.rows]);
        row_products(lengths, sample.residuals, sample.rows, 0);
        out[0] = dot(lengths, lengths) / sample.rows as f64;
        Ok(())
    }
}
