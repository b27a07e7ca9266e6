//! Weighted sums of transformed p-values.

use super::{Combiner, Evidence};
use crate::numeric::special::{common_upper_normal_quantile, upper_normal_quantile};
use std::f64::consts::LN_2;

/// The upper quantile of chi-square with 2 degrees of freedom.
pub fn fisher(log_p: f64) -> f64 {
    -2.0 * log_p
}

/// The upper quantile of chi-square with 1 degree of freedom.
pub fn chi_square(log_p: f64) -> f64 {
    common_upper_normal_quantile(log_p - LN_2).powi(2)
}

/// The sum over the p-values up to a threshold.
pub fn truncated(term: impl Fn(f64) -> f64 + Sync + 'static, log_threshold: f64) -> Combiner {
    Box::new(move |row| {
        // A p-value equal to the threshold is kept, however its logarithm was rounded.
        let kept = row.iter().filter(|e| e.log_p <= log_threshold + 1e-14);
        kept.fold(0.0, |sum, e| sum + e.weight * term(e.log_p))
    })
}

pub fn stouffer(row: &mut [Evidence]) -> f64 {
    let sum: f64 = row
        .iter()
        .map(|e| e.weight * upper_normal_quantile(e.log_p))
        .sum();
    sum / row.iter().map(|e| e.weight * e.weight).sum::<f64>().sqrt()
}
