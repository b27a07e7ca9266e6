//! The Kalman filter of an ARIMA model, forwards and backwards.
//!
//! The state is that of the companion form for the autoregression times the differences, so it
//! is about half as long as that of R's `arima()`. Polynomials are listed from their constant, which is 1.

use crate::{memory, Result, Watch};

/// The prior variance of the values before a differenced series begins, as in R's `arima()`.
const DIFFUSE_PRIOR: f64 = 1e6;

/// `ar(B) differences(B) y = ma(B) e`, where `e` has variance 1.
pub struct Arima<'a> {
    pub ar: &'a [f64],
    pub ma: &'a [f64],
    pub differences: &'a [f64],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// From a series to its standardised innovations.
    ToInnovations,
    ToSeries,
}

impl Arima<'_> {
    /// Transforms `values`, in which NaN is missing, and writes each innovation's variance. Both become
    /// NaN if the autoregression is not stationary.
    pub fn filter(
        &self,
        direction: Direction,
        values: &mut [f64],
        variances: &mut [f64],
        watch: &Watch,
    ) -> Result<()> {
        let whole_ar = product(self.ar, self.differences);
        let size = (whole_ar.len() - 1).max(self.ma.len());
        let Some(mut covariance) = self.first_covariance(size) else {
            values.fill(f64::NAN);
            variances.fill(f64::NAN);
            return Ok(());
        };
        let slopes: Vec<f64> = (1..=size).map(|lag| -at(&whole_ar, lag)).collect();
        let shocks: Vec<f64> = (0..size).map(|lag| at(self.ma, lag)).collect();
        let (mut state, mut first) = (vec![0.0; size + 1], vec![0.0; size]);
        for (value, variance) in values.iter_mut().zip(variances) {
            watch.spend(size * size)?;
            *variance = covariance[0];
            first.copy_from_slice(&covariance[1..=size]);
            let is_seen = !value.is_nan();
            let mut surprise = 0.0;
            if is_seen && direction == Direction::ToInnovations {
                surprise = *value - state[0];
                *value = surprise / variance.sqrt();
            } else if is_seen {
                surprise = *value * variance.sqrt();
                *value = state[0] + surprise;
            }
            let (current, gain) = (state[0] + surprise, surprise / *variance);
            for i in 0..size {
                state[i] = slopes[i] * current + state[i + 1] + first[i] * gain;
            }
            // The other states are conditioned on the current value, and shifted. If that is missing, its
            // variance comes back through the `loadings` that the next state has on it.
            let loading = |i: usize| slopes[i] + first[i] / *variance;
            for j in 0..size {
                let (column, next) = covariance[j * (size + 1)..].split_at_mut(size + 1);
                let (shock, share) = (shocks[j], first[j] / *variance);
                let sources = next[j + 1..].iter().zip(&shocks[j..]).zip(&first[j..]);
                for (entry, ((shifted, own), shared)) in column[j..size].iter_mut().zip(sources) {
                    *entry = shifted + own * shock - shared * share;
                }
                if !is_seen {
                    (j..size).for_each(|i| column[i] += loading(i) * loading(j) * *variance);
                }
            }
        }
        Ok(())
    }

    /// The lower triangle of the first state's covariance, with a last row and column of zeros.
    fn first_covariance(&self, size: usize) -> Option<Vec<f64>> {
        let (slope, stride) = (|i: usize| -at(self.ar, i + 1), size + 1);
        let autocovariances = self.autocovariances()?;
        let mut weights = self.ma.to_vec();
        for i in 1..weights.len() {
            weights[i] += (0..i).map(|k| slope(k) * weights[i - 1 - k]).sum::<f64>();
        }
        let with_first = |i: usize| {
            let past = (i + 1..self.ar.len()).map(|k| -self.ar[k] * autocovariances[k - i]);
            let shocks = (i..self.ma.len()).map(|k| self.ma[k] * weights[k - i]);
            past.chain(shocks).sum()
        };
        let first: Vec<f64> = (0..=size).map(with_first).collect();
        let mut covariance = Vec::new();
        memory::grow(&mut covariance, stride * stride, 0.0);
        for j in (0..size).rev() {
            for i in j..size {
                covariance[j * stride + i] = covariance[(j + 1) * stride + i + 1]
                    + slope(i) * (slope(j) * first[0] + first[j + 1])
                    + slope(j) * first[i + 1]
                    + at(self.ma, i) * at(self.ma, j);
            }
        }
        for lag in 1..self.differences.len() {
            let loadings = product(self.ar, &self.differences[lag..]);
            for (j, own) in loadings.iter().enumerate() {
                for (i, other) in loadings.iter().enumerate().skip(j) {
                    covariance[j * stride + i] += DIFFUSE_PRIOR * own * other;
                }
            }
        }
        Some(covariance)
    }

    /// Those of the differenced series, up to the order of the autoregression.
    fn autocovariances(&self) -> Option<Vec<f64>> {
        let (order, reach) = (self.ar.len() - 1, self.ma.len() - 1);
        let of_ar = autoregression_covariances(self.ar, order + reach)?;
        let reversed: Vec<f64> = self.ma.iter().rev().copied().collect();
        let of_ma = product(self.ma, &reversed);
        let convolved = |lag: usize| {
            let term = |(k, value): (usize, &f64)| value * of_ar[(lag + k).abs_diff(reach)];
            of_ma.iter().enumerate().map(term).sum()
        };
        Some((0..=order).map(convolved).collect())
    }
}

/// The autocovariances up to lag `last`, by Levinson's recursion run backwards. `None` unless stationary.
fn autoregression_covariances(ar: &[f64], last: usize) -> Option<Vec<f64>> {
    let (mut orders, mut variance) = (vec![ar.to_vec()], 1.0);
    memory::check_room(4 * ar.len() * ar.len());
    for order in (1..ar.len()).rev() {
        let higher = &orders[orders.len() - 1];
        let kept = Some(1.0 - higher[order].powi(2)).filter(|&kept| kept > 0.0)?;
        let lower = (0..order).map(|k| (higher[k] - higher[order] * higher[order - k]) / kept);
        orders.push(lower.collect());
        variance /= kept;
    }
    let mut covariances = vec![variance];
    for lag in 1..=last {
        let terms = orders[(ar.len() - 1).saturating_sub(lag)][1..].iter();
        let earlier = covariances.iter().rev();
        covariances.push(-terms.zip(earlier).map(|(a, b)| a * b).sum::<f64>());
    }
    Some(covariances)
}

fn at(polynomial: &[f64], power: usize) -> f64 {
    polynomial.get(power).copied().unwrap_or(0.0)
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; a.len() + b.len() - 1];
    for (power, factor) in a.iter().enumerate() {
        for (entry, other) in result[power..].iter_mut().zip(b) {
            *entry += factor * other;
        }
    }
    result
}
