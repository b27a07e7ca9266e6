//! How large each row's error may be because variances are unequal, which would otherwise pass for bad rows.

use super::allowance::mean;
use super::candidates::Ranked;
use crate::numeric::{centred, inner, norm};
use crate::{Result, Watch};

/// The standard deviation of a normal value's size, over its mean; and that mean.
const VARIATION: f64 = 0.756;
const MEAN_SIZE: f64 = 0.798;
/// A slope is believed in part from this z value on, and in full from one more.
const LEAST_Z: f64 = 0.75;
const STEPS: usize = 4;

/// For each row, the largest standard deviation that a log-linear scale in a variable's normal score,
/// or in its size, gives it, and at least 1. The scales are fitted to the rows that have `sizes`.
pub fn spreads(variables: &[Ranked], sizes: &[Option<f64>], watch: &Watch) -> Result<Vec<f64>> {
    let mut spreads = vec![1.0_f64; sizes.len()];
    for variable in variables {
        watch.spend(sizes.len() * 256)?;
        let from_middle: Vec<f64> = variable.scores.iter().map(|score| score.abs()).collect();
        for driver in [&variable.scores, &from_middle] {
            if let Some(scale) = Scale::fit(driver, sizes) {
                (spreads.iter_mut().zip(driver))
                    .for_each(|(spread, &value)| *spread = spread.max(scale.at(value)));
            }
        }
    }
    Ok(spreads)
}

struct Scale {
    centre: f64,
    level: f64,
    slope: f64,
    /// From 0, where the data show no slope, to 1.
    belief: f64,
}

impl Scale {
    fn fit(driver: &[f64], sizes: &[Option<f64>]) -> Option<Self> {
        let known = driver
            .iter()
            .zip(sizes)
            .filter_map(|(&value, &size)| Some((value, size?)));
        let (values, sizes): (Vec<f64>, Vec<f64>) = known.unzip();
        let (centre, values) = (mean(&values), centred(&values));
        let length = norm(&values);
        let ratios = |slope: f64| -> Vec<f64> {
            (sizes.iter().zip(&values))
                .map(|(size, value)| size * (-slope * value).exp())
                .collect()
        };
        let step = |ratios: &[f64]| inner(ratios, &values) / (mean(ratios) * length * length);
        let z = step(&sizes).abs() * length / VARIATION;
        let belief = (z - LEAST_Z).min(1.0);
        (length > 1e-6 && belief > 0.0).then(|| {
            let slope = (0..STEPS).fold(0.0, |slope, _| slope + step(&ratios(slope)));
            Self {
                centre,
                level: (mean(&ratios(slope)) / MEAN_SIZE).ln(),
                // The largest errors have been left out, so the slope is taken a standard error steeper.
                slope: slope + slope.signum() * VARIATION / length,
                belief,
            }
        })
    }

    fn at(&self, value: f64) -> f64 {
        (self.belief * (self.level + self.slope * (value - self.centre))).exp()
    }
}
