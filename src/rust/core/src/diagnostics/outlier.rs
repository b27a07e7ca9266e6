//! The largest absolute studentised residual.

use super::{explained_over_rest, Context, Prepared, Sample, Statistic};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::Lanes;
use crate::{Limit, Output, Result, Tail};

struct Outlier {
    /// `1 / (1 - leverage)`, or 0 for a row that the model fits exactly.
    inflation: Vec<f64>,
    df: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    let basis = &context.design.basis;
    Ok(Box::new(Outlier {
        inflation: basis.inflation(),
        df: basis.rows() - basis.rank() - 1,
    }))
}

impl Statistic for Outlier {
    fn outputs(&self) -> Vec<Output> {
        let maximum_of = self
            .inflation
            .iter()
            .filter(|&&factor| factor > 0.0)
            .count();
        let limit = Limit::AbsoluteStudent { df: self.df };
        vec![Output {
            maximum_of,
            ..Output::new(Tail::Upper, limit)
        }]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let largest = vectorized!(|s| {
            let mut largest = s.splat(0.0);
            for (w, inflation) in sample.residuals.iter().zip(&self.inflation) {
                largest = (s.load(*w) * s.load(*w) * *inflation).at_least(largest);
            }
            largest.lanes
        });
        out[0] = explained_over_rest(largest, sample.rows, self.df).sqrt();
        Ok(())
    }
}
