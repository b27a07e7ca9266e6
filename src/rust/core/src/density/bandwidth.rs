//! Bandwidths for points whose columns have standard deviation 1.

use super::cloud::UNDERFLOW;
use super::{At, Estimate};
use crate::numeric::special::ROUGH_EXP2;
use crate::numeric::Generator;
use crate::{Control, Error, Result};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::ops::Range;

/// The search ends when EM would move no bandwidth by this share.
const SETTLED: f64 = 1e-5;
const MOST_ROUNDS: usize = 500;
/// Stretched steps may overshoot. They are kept short, and in the end give way to plain ones.
const LONGEST_STEP: f64 = 0.25;
const STRETCHED_ROUNDS: usize = 50;
/// A bandwidth this far below the reference rule's is on its way to zero.
const COLLAPSED: f64 = 1e-4;
/// The chain starts at the likelihood's maximum, so it needs little more than time to tune its step.
const BURN_IN: usize = 200;
const KEPT_STEPS: usize = 1000;
const TARGET_ACCEPTANCE: f64 = 0.3;

/// The normal reference rule.
pub fn normal_reference(count: usize, dimension: usize) -> Vec<f64> {
    let (m, d) = (count as f64, dimension as f64);
    vec![(4.0 / ((d + 2.0) * m)).powf(1.0 / (d + 4.0)); dimension]
}

fn part(span: &Range<f64>, from: f64, to: f64) -> Range<f64> {
    let at = |share: f64| span.start + share * (span.end - span.start);
    at(from)..at(to)
}

/// The EM step in the log bandwidths. It takes each squared bandwidth to the kernel-weighted mean
/// squared gap, and cannot lower the leave-one-out likelihood.
fn em_step(
    points: &[f64],
    bandwidth: &[f64],
    span: Range<f64>,
    control: &Control,
) -> Result<Vec<f64>> {
    let estimate = Estimate::new(points, bandwidth, control)?;
    let gaps = estimate.map(At::LeaveOneOut, span, control, |_, own, _, sums| {
        own.map_or_else(Vec::new, |own| estimate.cloud.mean_squared_gaps(own, sums))
    })?;
    let mean = |j: usize| gaps.iter().map(|gaps| gaps[j]).sum::<f64>() / gaps.len() as f64;
    Ok((0..bandwidth.len()).map(|j| mean(j).ln() / 2.0).collect())
}

/// The bandwidths that maximise the leave-one-out likelihood. With many points EM creeps, so its
/// steps are stretched by the secant rule of Barzilai and Borwein.
pub fn cross_validation(
    points: &[f64],
    dimension: usize,
    span: Range<f64>,
    control: &Control,
) -> Result<Vec<f64>> {
    let mut bandwidth = normal_reference(points.len() / dimension, dimension);
    let floor = COLLAPSED * bandwidth[0];
    // The number of rounds is not known ahead, so progress closes in on the end.
    let done = |round: usize| 1.0 - 0.85_f64.powi(round as i32);
    let (mut previous, mut stretch) = (vec![0.0; dimension], 1.0);
    for round in 0..MOST_ROUNDS {
        let step = em_step(
            points,
            &bandwidth,
            part(&span, done(round), done(round + 1)),
            control,
        )?;
        let longest = step.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
        let shrinkage = || {
            previous
                .iter()
                .zip(&step)
                .map(|(old, new)| (old, old - new))
        };
        let secant = stretch * shrinkage().map(|(old, fall)| old * fall).sum::<f64>()
            / shrinkage().map(|(_, fall)| fall * fall).sum::<f64>();
        let is_usable = secant > 1.0 && round < STRETCHED_ROUNDS;
        stretch = if is_usable {
            secant.min(LONGEST_STEP / longest).max(1.0)
        } else {
            1.0
        };
        for (h, step) in bandwidth.iter_mut().zip(&step) {
            *h *= (stretch * step).exp();
        }
        if !bandwidth.iter().all(|&h| h >= floor) {
            return Err(Error::BandwidthCollapsed);
        }
        if longest < SETTLED {
            break;
        }
        previous = step;
    }
    Ok(bandwidth)
}

/// The log posterior of the log bandwidths: the leave-one-out likelihood, the prior
/// `1 / (1 + h^2)`, and the Jacobian.
fn log_posterior(
    points: &[f64],
    bandwidth: &[f64],
    span: Range<f64>,
    control: &Control,
) -> Result<f64> {
    let estimate = Estimate::new(points, bandwidth, control)?;
    let cloud = &estimate.cloud;
    let logs = estimate.map(At::LeaveOneOut, span, control, |point, own, order, _| {
        let sum = cloud.sum(&ROUGH_EXP2, point, own, order, f64::INFINITY);
        if sum > UNDERFLOW {
            sum.ln()
        } else {
            cloud.plain_log_sum(point, own)
        }
    })?;
    let likelihood =
        logs.iter().sum::<f64>() + logs.len() as f64 * estimate.log_scale(At::LeaveOneOut);
    Ok(likelihood
        + bandwidth
            .iter()
            .map(|h| h.ln() - (h * h).ln_1p())
            .sum::<f64>())
}

/// The posterior mean of Zhang, King and Hyndman (2006), by random-walk Metropolis.
pub fn mcmc(points: &[f64], dimension: usize, seed: u64, control: &Control) -> Result<Vec<f64>> {
    let mut rng = Generator::seed_from_u64(seed);
    let mut current = cross_validation(points, dimension, 0.0..0.1, control)?;
    let mut height = log_posterior(points, &current, 0.1..0.1, control)?;
    let mut step_size = 4.0 / (points.len() as f64).sqrt();
    let mut mean = vec![0.0; dimension];
    let steps = BURN_IN + KEPT_STEPS;
    for step in 0..steps {
        let nudge = |h: &f64| h * (step_size * rng.sample::<f64, _>(StandardNormal)).exp();
        let proposal: Vec<f64> = current.iter().map(nudge).collect();
        let span = part(
            &(0.1..1.0),
            step as f64 / steps as f64,
            (step + 1) as f64 / steps as f64,
        );
        let proposed = log_posterior(points, &proposal, span, control)?;
        let chance = (proposed - height).exp().min(1.0);
        if rng.random::<f64>() < chance {
            (current, height) = (proposal, proposed);
        }
        if step < BURN_IN {
            step_size *= ((chance - TARGET_ACCEPTANCE) / ((step + 1) as f64).sqrt()).exp();
        } else {
            mean.iter_mut()
                .zip(&current)
                .for_each(|(mean, h)| *mean += h / KEPT_STEPS as f64);
        }
    }
    Ok(mean)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};

    fn likelihood(points: &[f64], bandwidth: &[f64]) -> f64 {
        let estimate = Estimate::new(points, bandwidth, &control(1)).unwrap();
        estimate
            .log_densities(At::LeaveOneOut, 0.0..1.0, &control(1))
            .unwrap()
            .iter()
            .sum()
    }

    #[test]
    fn cross_validation_finds_a_maximum() {
        let points = normals(3 * 300, 1);
        let best = cross_validation(&points, 3, 0.0..1.0, &control(2)).unwrap();
        for (j, factor) in (0..3).flat_map(|j| [(j, 0.99), (j, 1.01)]) {
            let mut other = best.clone();
            other[j] *= factor;
            assert!(likelihood(&points, &other) < likelihood(&points, &best));
        }
    }

    #[test]
    fn the_chain_reaches_the_posterior_mean_found_by_quadrature() {
        let points = normals(60, 2);
        let grid = (1..600).map(|i| f64::from(i) / 200.0);
        let weights = grid.map(|h| (h, likelihood(&points, &[h]).exp() / (1.0 + h * h)));
        let moment = |power| weights.clone().map(|(h, w)| h.powi(power) * w).sum::<f64>();
        let mean = moment(1) / moment(0);
        let sd = (moment(2) / moment(0) - mean * mean).sqrt();
        // A tuned one-dimensional walk is worth about one independent draw in five.
        let tolerance = 4.0 * sd / (KEPT_STEPS as f64 / 5.0).sqrt();
        assert_close(
            mcmc(&points, 1, 3, &control(1)).unwrap()[0],
            mean,
            tolerance,
        );
    }

    #[test]
    fn repeated_points_are_refused() {
        let points: Vec<f64> = (0..200).map(|i| f64::from(i % 4)).collect();
        let outcome = cross_validation(&points, 1, 0.0..1.0, &control(1));
        assert_eq!(outcome, Err(Error::BandwidthCollapsed));
    }
}
