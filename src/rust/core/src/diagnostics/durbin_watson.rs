//! The Durbin-Watson statistic.

use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::{inner, kernels::dot, Lanes};
use crate::{Output, Result, Tail};

struct DurbinWatson(Output);

/// The limit is normal with Durbin and Watson's exact mean and variance, from the traces of
/// `MA` and its square, where `A = D'D` and `D` takes differences.
pub fn prepare(context: &Context) -> Prepared {
    let design = context.design;
    let (n, df) = (design.rows() as f64, (design.rows() - design.rank()) as f64);
    let (mut trace, mut trace_of_square) = (2.0 * (n - 1.0), 2.0 * (3.0 * n - 4.0));
    for q in design.explicit_basis()?.columns() {
        context.watch.spend(q.len() * design.rank())?;
        let neighbours = |t: usize| q[t.saturating_sub(1)] + q[(t + 1).min(q.len() - 1)];
        let aq: Vec<f64> = (0..q.len()).map(|t| 2.0 * q[t] - neighbours(t)).collect();
        trace -= inner(q, &aq);
        trace_of_square += design
            .basis
            .columns()
            .map(|p| inner(p, &aq).powi(2))
            .sum::<f64>();
        trace_of_square -= 2.0 * inner(&aq, &aq);
    }
    let variance = 2.0 * (trace_of_square - trace * trace / df) / (df * (df + 2.0));
    Ok(Box::new(DurbinWatson(Output::normal(
        Tail::Both,
        trace / df,
        variance,
    ))))
}

impl Statistic for DurbinWatson {
    fn outputs(&self) -> Vec<Output> {
        vec![self.0.clone()]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let w = sample.residuals;
        let ends = w[0].square() + w[sample.rows - 1].square();
        out[0] = Lanes::splat(2.0) - (dot(w, &w[1..]) * 2.0 + ends) / sample.rows as f64;
        Ok(())
    }
}
