//! Fisher scoring for a batch of responses, each lane with weights of its own.

use crate::design::Glm;
use crate::numeric::kernels::{add_scaled, dot};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{symmetric, Lanes, BLOCK_ROWS, LANES};
use crate::{Result, Watch};

const MOST_STEPS: usize = 200;
/// A separated cell gains only a constant factor in each step. So after this many, a step whose
/// squared length in standard errors is below `LOOSE` will do.
const STRICT_STEPS: usize = 14;
const LOOSE: f64 = 1e-8;
const SHORT: f64 = 0.05;
const STALE_STEPS: usize = 8;

/// A batch at some estimates.
pub struct Scoring<'a> {
    pub glm: &'a Glm,
    pub y: &'a [Lanes],
    pub dispersion: Lanes,
    pub eta: &'a mut [Lanes],
    pub mean: &'a mut [Lanes],
    pub slope: &'a mut [Lanes],
    pub variance: &'a mut [Lanes],
    /// Each row's share in the information, and in the score, for its linear predictor.
    pub weight: &'a mut [Lanes],
    pub score: &'a mut [Lanes],
    /// The inverse of the information's Cholesky factor, by rows.
    pub root: &'a mut [Lanes],
    /// Scratch space for one column, and for one vector of coefficients.
    pub column: &'a mut [Lanes],
    pub vector: &'a mut [Lanes],
}

impl Scoring<'_> {
    /// Brings the rows up to date with `eta` and `dispersion`.
    pub fn evaluate(&mut self, watch: &Watch) -> Result<()> {
        let (glm, y, dispersion) = (self.glm, self.y, self.dispersion);
        watch.spend(y.len() * 64)?;
        glm.link.invert(self.eta, &glm.size, self.mean, self.slope);
        let rows = [&mut *self.variance, &mut *self.weight, &mut *self.score];
        glm.weigh(y, [self.mean, self.slope], dispersion, rows);
        Ok(())
    }

    /// Brings `root` up to date with the weights.
    pub fn refresh_root(&mut self, watch: &Watch) -> Result<()> {
        self.glm
            .columns
            .weighted_cross(self.root, self.weight, watch)?;
        watch.spend(self.root.len() * self.vector.len())?;
        symmetric::inverse_root(self.root, self.vector);
        Ok(())
    }

    /// Writes the score for the coefficients and the step that it asks for, and returns that step's
    /// squared length in standard errors.
    fn propose(&self, gradient: &mut [Lanes], step: &mut [Lanes]) -> Lanes {
        gradient.fill(Lanes::ZERO);
        self.glm.columns.add_slopes(gradient, self.score, 0);
        // The last term finds rows out of range even if there is no coefficient.
        symmetric::solve(step, self.root, gradient) + dot(self.score, self.weight) * 0.0
    }

    /// Moves `eta` until a step's squared length is below `tolerance`. Returns 0 in the lanes that got
    /// there, and NaN in the others.
    pub fn maximise(
        &mut self,
        vectors: &mut [Lanes],
        tolerance: f64,
        watch: &Watch,
    ) -> Result<Lanes> {
        let rank = self.glm.columns.count();
        let (gradient, rest) = vectors.split_at_mut(rank);
        let (next, last) = rest.split_at_mut(rank);
        last.fill(Lanes::ZERO);
        // The likelihood's slope along the last step, where that began.
        let mut promised = Lanes::ZERO;
        let (mut outcome, mut is_stale) = (Lanes::NAN, false);
        for count in 0..MOST_STEPS {
            self.evaluate(watch)?;
            // After a short step the last information serves as well, unless the search is dragging.
            is_stale = (1..STALE_STEPS).contains(&count)
                && promised.0.iter().all(|&length| length < SHORT);
            if !is_stale {
                self.refresh_root(watch)?;
            }
            let length = self.propose(gradient, next);
            let delivered = dot(gradient, last) + length * 0.0;
            let tolerance = if count < STRICT_STEPS {
                tolerance
            } else {
                LOOSE
            };
            let (mut forward, mut kept) = (Lanes::ZERO, Lanes::ZERO);
            for lane in 0..LANES {
                // A step that left the link's range, or went far past the peak, is halved. The slope
                // shows that without any logarithm.
                let is_sound =
                    delivered.0[lane] >= -0.5 * promised.0[lane] || length.0[lane] < tolerance;
                if is_sound && length.0[lane] >= tolerance {
                    (forward.0[lane], promised.0[lane]) = (1.0, length.0[lane]);
                    continue;
                }
                next.iter_mut().for_each(|step| step.0[lane] = 0.0);
                if is_sound {
                    (outcome.0[lane], promised.0[lane]) = (0.0, 0.0);
                } else if promised.0[lane] > 0.0 {
                    (kept.0[lane], promised.0[lane]) = (0.5, promised.0[lane] / 2.0);
                }
            }
            if forward + kept == Lanes::ZERO {
                break;
            }
            add_scaled(next, kept * -1.0, last);
            self.glm.columns.add_combination(self.eta, next);
            for (last, next) in last.iter_mut().zip(&*next) {
                *last = *last * kept + *next * forward;
            }
        }
        if is_stale {
            self.refresh_root(watch)?;
        }
        Ok(outcome)
    }

    /// Writes the diagonal of the hat matrix.
    pub fn leverages(&mut self, out: &mut [Lanes], watch: &Watch) -> Result<()> {
        let rank = self.glm.columns.count();
        out.fill(Lanes::ZERO);
        for (first, out) in (0..)
            .step_by(BLOCK_ROWS / 2)
            .zip(out.chunks_mut(BLOCK_ROWS / 2))
        {
            watch.spend(out.len() * self.root.len())?;
            let column = &mut self.column[..out.len()];
            for j in 0..rank {
                column.fill(Lanes::ZERO);
                (self.glm.columns).add_combination_from(
                    column,
                    &self.root[j * rank..][..=j],
                    first,
                );
                fill_rows!(out, |s, t, sum| s
                    .load(column[t])
                    .mul_add(s.load(column[t]), sum));
            }
            fill_rows!(out, |s, t, sum| sum * s.load(self.weight[first + t]));
        }
        Ok(())
    }
}
