//! Weighted sums of transformed p-values.

use super::{Combiner, Evidence};
use crate::numeric::special::{to_upper_normal_quantiles, upper_normal_quantile};
use std::f64::consts::LN_2;

/// Replaces log p-values by upper quantiles of chi-square with 2 degrees of freedom.
pub fn fisher(values: &mut [f64]) {
    values.iter_mut().for_each(|log_p| *log_p *= -2.0);
}

/// Replaces log p-values by upper quantiles of chi-square with 1 degree of freedom.
pub fn chi_square(values: &mut [f64]) {
    values.iter_mut().for_each(|log_p| *log_p -= LN_2);
    to_upper_normal_quantiles(values);
    values.iter_mut().for_each(|z| *z *= *z);
}

/// The sum over the p-values up to a threshold.
pub fn truncated(transform: fn(&mut [f64]), log_threshold: f64) -> Combiner {
    Box::new(move |columns, scores| {
        for &(log_p, weight) in columns {
            let mut terms = log_p.to_vec();
            transform(&mut terms);
            for ((score, term), &log_p) in scores.iter_mut().zip(terms).zip(log_p) {
                // A p-value equal to the threshold is kept, however its logarithm was rounded.
                let is_kept = log_p <= log_threshold + 1e-14;
                *score += if is_kept { weight * term } else { 0.0 };
            }
        }
    })
}

pub fn stouffer(row: &mut [Evidence]) -> f64 {
    let sum: f64 = row
        .iter()
        .map(|e| e.weight * upper_normal_quantile(e.log_p))
        .sum();
    sum / row.iter().map(|e| e.weight * e.weight).sum::<f64>().sqrt()
}
