//! The density test of King, Zhang and Akram: a Gaussian product kernel on simulated statistics.

pub mod bandwidth;
mod cloud;

use crate::numeric::special::{EXP2, ROUGH_EXP2, ROUGH_EXP2_ERROR};
use crate::numeric::{Lanes, LANES};
use crate::{Control, Error, Result};
use cloud::{Cloud, UNDERFLOW};
use std::f64::consts::TAU;
use std::ops::Range;

/// A fast sum decides a comparison only if it clears the threshold by this share.
const MARGIN: f64 = 10.0 * ROUGH_EXP2_ERROR;
/// Log densities closer than this are tied: the same terms were added in another order.
const TIED: f64 = 1e-12;

/// Points in `bandwidth.len()` dimensions, with their kernel.
pub struct Estimate<'a> {
    cloud: Cloud,
    bandwidth: &'a [f64],
}

/// Where to evaluate an estimate.
#[derive(Clone, Copy)]
pub enum At<'a> {
    /// At these points, one column per dimension.
    Points(&'a [f64]),
    /// At each of its own points, leaving that point out.
    LeaveOneOut,
}

impl<'a> Estimate<'a> {
    pub fn new(points: &[f64], bandwidth: &'a [f64], control: &Control) -> Result<Self> {
        let is_valid = !bandwidth.is_empty() && bandwidth.iter().all(|h| h.is_finite() && *h > 0.0);
        Error::unless(
            is_valid && points.len() >= 2 * bandwidth.len(),
            "a usable kernel",
        )?;
        Ok(Self {
            cloud: Cloud::new(points, bandwidth, &control.watch())?,
            bandwidth,
        })
    }

    /// What turns the logarithm of a kernel sum into a log density.
    fn log_scale(&self, at: At) -> f64 {
        let terms = self.cloud.len() - usize::from(matches!(at, At::LeaveOneOut));
        let volume: f64 = self.bandwidth.iter().map(|h| h.ln() + TAU.ln() / 2.0).sum();
        -(terms as f64).ln() - volume
    }

    /// Calls `value(point, own index, leaves from nearest to farthest, scratch)` for every point.
    fn map<T: Send + Default + Clone>(
        &self,
        at: At,
        span: Range<f64>,
        control: &Control,
        value: impl Fn(&[f64], Option<usize>, &[usize], &mut Vec<Lanes>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let separate = match at {
            At::Points(points) => Some(Cloud::new(points, self.bandwidth, &control.watch())?),
            At::LeaveOneOut => None,
        };
        let queries = separate.as_ref().unwrap_or(&self.cloud);
        let mut values = vec![T::default(); queries.len()];
        let tasks = values.chunks_mut(cloud::LEAF).enumerate();
        control.for_each(span, tasks, |(leaf, values), scratch, watch| {
            let order = self.cloud.leaves_near(queries.centre(leaf));
            for (index, out) in (leaf * cloud::LEAF..).zip(values) {
                watch.spend(self.cloud.len() / LANES * self.bandwidth.len())?;
                let own = separate.is_none().then_some(index);
                *out = value(queries.point(index), own, &order, scratch);
            }
            Ok(())
        })?;
        Ok(queries.in_original_order(values))
    }

    pub fn log_densities(&self, at: At, span: Range<f64>, control: &Control) -> Result<Vec<f64>> {
        let log_scale = self.log_scale(at);
        self.map(at, span, control, |point, own, order, _| {
            let sum = self.cloud.sum(&EXP2, point, own, order, f64::INFINITY);
            log_scale
                + if sum > UNDERFLOW {
                    sum.ln()
                } else {
                    self.cloud.plain_log_sum(point, own)
                }
        })
    }

    /// The number of points whose log density is at most `threshold`.
    ///
    /// A point's sum runs from near leaves to far ones, and stops once it has passed the threshold
    /// or the leaves left cannot lift it there. A sum that ends too close to call is done again
    /// plainly, so the count is that of the plain double-precision sum.
    pub fn count_at_most(&self, threshold: f64, at: At, control: &Control) -> Result<usize> {
        let log_target = threshold - self.log_scale(at);
        let high = (log_target.exp() * (1.0 + MARGIN)).max(UNDERFLOW);
        let low = log_target.exp() * (1.0 - MARGIN) - UNDERFLOW;
        let is_low = self.map(at, 0.0..1.0, control, |point, own, order, bounds| {
            let (nearest, others) = order.split_at(order.len().min(4));
            let mut sum = self.cloud.sum(&ROUGH_EXP2, point, own, nearest, high);
            if sum > high {
                return false;
            }
            self.cloud.bound_leaves(point, bounds);
            let bound = |leaf: &usize| bounds[leaf / LANES].0[leaf % LANES];
            let all: f64 = bounds.iter().copied().sum::<Lanes>().total();
            // The allowance covers the rounding in all the subtractions below.
            let mut left = all * (1.0 + order.len() as f64 * 4.0 * f64::EPSILON);
            left -= nearest.iter().map(bound).sum::<f64>();
            let mut groups = others.chunks(4);
            while sum <= high && sum + left >= low {
                let Some(leaves) = groups.next() else {
                    let slack = TIED * log_target.abs().clamp(1.0, f64::MAX);
                    return sum < low || self.cloud.plain_log_sum(point, own) <= log_target + slack;
                };
                sum += self
                    .cloud
                    .sum(&ROUGH_EXP2, point, own, leaves, f64::INFINITY);
                left -= leaves.iter().map(bound).sum::<f64>();
            }
            sum <= high
        })?;
        Ok(is_low.into_iter().filter(|&is_low| is_low).count())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};

    /// The definition, on columns of `points`.
    fn literal(points: &[f64], h: &[f64], at: &[f64], skip: Option<usize>) -> f64 {
        let m = points.len() / h.len();
        let kernel = |i: usize| -> f64 {
            let term = |j: usize| {
                -((points[j * m + i] - at[j]) / h[j]).powi(2) / 2.0 - (h[j] * TAU.sqrt()).ln()
            };
            (0..h.len()).map(term).sum()
        };
        let logs: Vec<f64> = (0..m).filter(|&i| Some(i) != skip).map(kernel).collect();
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / logs.len() as f64).ln()
    }

    #[test]
    fn densities_and_counts_equal_the_definition() {
        for (d, m, width) in [(1, 70, 0.3), (2, 700, 0.02), (4, 900, 0.4), (9, 300, 0.5)] {
            // Cubes have tails long enough for sums to underflow.
            let cubes = |seed| {
                normals(m * d, seed)
                    .iter()
                    .map(|z| z.powi(3))
                    .collect::<Vec<_>>()
            };
            let (points, fresh, h) = (cubes(1), cubes(2), vec![width; d]);
            let estimate = Estimate::new(&points, &h, &control(1)).unwrap();
            for (at, queries) in [(At::Points(&fresh), &fresh), (At::LeaveOneOut, &points)] {
                let expected: Vec<f64> = (0..m)
                    .map(|i| {
                        let point: Vec<f64> = queries[i..].iter().step_by(m).copied().collect();
                        literal(
                            &points,
                            &h,
                            &point,
                            matches!(at, At::LeaveOneOut).then_some(i),
                        )
                    })
                    .collect();
                let found = estimate.log_densities(at, 0.0..1.0, &control(2)).unwrap();
                found
                    .iter()
                    .zip(&expected)
                    .for_each(|(a, b)| assert_close(*a, *b, 1e-11));
                // Thresholds a hair to either side of a point's own density are the hard case.
                for threshold in expected[..15]
                    .iter()
                    .flat_map(|t| [t * (1.0 + 1e-9), t * (1.0 - 1e-9)])
                {
                    let count = expected.iter().filter(|&&value| value <= threshold).count();
                    assert_eq!(
                        estimate.count_at_most(threshold, at, &control(2)),
                        Ok(count)
                    );
                }
                assert_eq!(
                    estimate.count_at_most(f64::NEG_INFINITY, at, &control(1)),
                    Ok(0)
                );
            }
        }
    }
}
