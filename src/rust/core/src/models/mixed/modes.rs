//! Fits a batch of count responses by penalised reweighted least squares, with a factor for each lane.
//! Between rounds, the variances and the negative binomial's dispersion move towards their estimates.

use super::variance_change;
use crate::design::{Glm, RandomEffects};
use crate::diagnostics::{excess, Refit};
use crate::numeric::kernels::{add_scaled, broadcast, dot, sum};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{take, Lanes, Penalised};
use crate::{Result, Watch};

const MOST_STEPS: usize = 100;
/// The squared lengths, in standard errors, of the steps that end an early round and the last one.
const ROUGH: f64 = 0.05;
const FINE: f64 = 1e-9;
/// No row's linear predictor moves further in a step.
const LONGEST_MOVE: f64 = 2.0;
/// The penalty on a fixed coefficient, whose column has mean square 1. It keeps separated rows finite.
const RIDGE: f64 = 0.01;
/// No variance changes by more than this factor in a round.
const LARGEST_CHANGE: f64 = 10.0;
/// One count at a tiny mean can drive the dispersion to infinity. Beyond this step, rows count by what they tell,
/// and none by more than this surplus for each unit of one plus the dispersion.
const LONGEST_PLAIN_STEP: f64 = 1.0;
const LARGEST_SURPLUS: f64 = 30.0;

/// The model, at the estimates that every search starts from.
pub struct Start {
    /// Its offset is the whole fixed part of the linear predictor.
    pub glm: std::sync::Arc<Glm>,
    pub effects: RandomEffects,
    pub system: Penalised,
    pub dispersion: f64,
    pub is_dispersion_free: bool,
    pub rounds: usize,
}

/// A batch at some estimates.
pub struct Modes<'a> {
    start: &'a Start,
    y: &'a [Lanes],
    pub dispersion: Lanes,
    /// The effects and the changes in the fixed coefficients, with their penalties.
    pub estimates: &'a mut [Lanes],
    pub penalties: &'a mut [Lanes],
    pub factor: &'a mut [Lanes],
    inverse: &'a mut [Lanes],
    eta: &'a mut [Lanes],
    mean: &'a mut [Lanes],
    slope: &'a mut [Lanes],
    variance: &'a mut [Lanes],
    weight: &'a mut [Lanes],
    score: &'a mut [Lanes],
    leverage: &'a mut [Lanes],
    /// Scratch space for one column, and for two vectors of coefficients.
    column: &'a mut [Lanes],
    work: &'a mut [Lanes],
}

impl<'a> Modes<'a> {
    /// The fit lives in `space`. Beside it is 0 where it converged, and NaN elsewhere.
    pub fn fit(
        start: &'a Start,
        y: &'a [Lanes],
        space: &'a mut Vec<Lanes>,
        watch: &Watch,
    ) -> Result<(Self, Lanes)> {
        let (n, size, stored) = (y.len(), start.system.size(), start.system.stored());
        let [estimates, penalties, work, factor, inverse, rows] =
            take(space, [size, size, 2 * size, stored, stored, 8 * n]);
        let mut rows = rows.chunks_exact_mut(n);
        let [eta, mean, slope, variance, weight, score, leverage, column] =
            std::array::from_fn(|_| rows.next().unwrap_or_default());
        broadcast(eta, &start.glm.offset, 1.0);
        estimates.fill(Lanes::ZERO);
        penalties.fill(Lanes::splat(RIDGE));
        penalties[..start.effects.count()].fill(Lanes::splat(1.0));
        let dispersion = Lanes::splat(start.dispersion);
        #[rustfmt::skip]
        let mut modes = Self {
            start, y, dispersion, estimates, penalties, factor, inverse, eta, mean, slope, variance, weight, score,
            leverage, column, work,
        };
        for _ in 0..start.rounds {
            modes.maximise(ROUGH, watch)?;
            modes.invert(start.is_dispersion_free, watch)?;
            modes.update_variances();
        }
        let outcome = modes.maximise(FINE, watch)?;
        modes.invert(true, watch)?;
        Ok((modes, outcome))
    }

    /// Brings the rows and the factor up to date with `eta` and the variances.
    fn evaluate(&mut self, watch: &Watch) -> Result<()> {
        let (glm, y, dispersion) = (&*self.start.glm, self.y, self.dispersion);
        watch.spend(64 * y.len() + self.start.system.cost())?;
        glm.link.invert(self.eta, &glm.size, self.mean, self.slope);
        let rows = [&mut *self.variance, &mut *self.weight, &mut *self.score];
        glm.weigh(y, [self.mean, self.slope], dispersion, rows);
        let parts = [&mut *self.factor, &mut *self.work];
        (self.start.system).factorise(parts, self.weight, self.penalties, watch)
    }

    /// Moves the estimates until a step's squared length is below `tolerance`. Returns 0 in the lanes
    /// that got there, and NaN in the others.
    fn maximise(&mut self, tolerance: f64, watch: &Watch) -> Result<Lanes> {
        let (system, size) = (&self.start.system, self.start.system.size());
        // The likelihood's slope along the last step where that began, and the share of a step to take.
        let (mut promised, mut pace) = (Lanes::ZERO, Lanes::splat(1.0));
        let mut last = vec![Lanes::ZERO; size];
        for _ in 0..MOST_STEPS {
            self.evaluate(watch)?;
            let (gradient, step) = self.work.split_at_mut(size);
            system.matrix.cross(gradient, self.score);
            for (j, gradient) in gradient.iter_mut().enumerate() {
                *gradient -= self.penalties[j] * self.estimates[j];
            }
            step.copy_from_slice(gradient);
            system.solve(self.factor, step);
            let length = dot(gradient, step);
            if !length.0.iter().any(|&length| length >= tolerance) {
                return Ok(length * 0.0);
            }
            // After a step that went far past the peak, the next ones are shorter.
            let overshoot = dot(gradient, &last) + promised * 0.5;
            pace = pace.zip(overshoot, |pace, overshoot| match overshoot < 0.0 {
                true => pace / 2.0,
                false => (pace * 1.5).min(1.0),
            });
            self.column.fill(Lanes::ZERO);
            system.matrix.add_product(self.column, 1.0, step);
            let moves = self.column.iter().map(|change| change.map(f64::abs));
            let room = Lanes::splat(LONGEST_MOVE) / moves.fold(Lanes::ZERO, Lanes::max);
            // A lane that has arrived stays, so that no sample depends on the others in its batch.
            let share = (pace.zip(room, f64::min)).zip(length, |share, length| {
                share * f64::from(length >= tolerance)
            });
            add_scaled(self.eta, share, self.column);
            add_scaled(self.estimates, share, step);
            last.copy_from_slice(step);
            promised = length;
        }
        self.evaluate(watch)?;
        Ok(promised.map(|length| if length < tolerance { 0.0 } else { f64::NAN }))
    }

    fn invert(&mut self, needs_leverages: bool, watch: &Watch) -> Result<()> {
        let system = &self.start.system;
        system.invert(self.factor, [self.inverse, self.work], watch)?;
        if needs_leverages {
            system.leverages(self.inverse, [self.leverage, self.work], self.weight, watch)?;
        }
        Ok(())
    }

    /// The variance of an estimated effect, as a share of the effect's own.
    pub fn reliability(&self, effect: usize) -> Lanes {
        Lanes::splat(1.0)
            - self.penalties[effect] * self.start.system.diagonal(self.inverse, effect)
    }

    /// Fellner and Schall's step for each component, and a step of the moments for the dispersion.
    fn update_variances(&mut self) {
        for component in &self.start.effects.components {
            let parameters: Lanes = component.clone().map(|j| self.reliability(j)).sum();
            let (u, penalty) = (
                &self.estimates[component.clone()],
                self.penalties[component.start],
            );
            let change = parameters.zip(dot(u, u) * penalty, |parameters, squares| {
                variance_change(squares, parameters, LARGEST_CHANGE)
            });
            self.penalties[component.clone()].fill(penalty / change);
        }
        if self.start.is_dispersion_free {
            let surplus = std::mem::take(&mut self.column);
            excess(&self.refit(&[]), surplus);
            // The next evaluation writes the weights again.
            let (mean, variance) = (&*self.mean, &*self.variance);
            fill_rows!(self.weight, |s, t| s.load(mean[t]) * s.load(mean[t])
                / s.load(variance[t]));
            let plain = sum(surplus) / sum(self.weight);
            let cap = (self.dispersion + 1.0) * LARGEST_SURPLUS;
            (surplus.iter_mut()).for_each(|value| *value = value.zip(cap, f64::min));
            let weighted = dot(surplus, self.weight) / dot(self.weight, self.weight);
            let step = plain.zip(weighted, |plain, weighted| {
                match plain > LONGEST_PLAIN_STEP {
                    true => plain.min(weighted),
                    false => plain,
                }
            });
            self.dispersion = (self.dispersion + step).max(Lanes::ZERO);
            self.column = surplus;
        }
    }

    /// The fit as a generalised linear model with no coefficients of its own, and these unit `deviance`s.
    pub fn refit<'b>(&'b self, deviance: &'b [Lanes]) -> Refit<'b> {
        Refit {
            glm: &self.start.glm,
            y: self.y,
            dispersion: self.dispersion,
            eta: self.eta,
            mean: self.mean,
            slope: self.slope,
            variance: self.variance,
            weight: self.weight,
            score: self.score,
            sandwich: self.score,
            root: &[],
            leverage: self.leverage,
            deviance,
            standardised: &[],
            rms: Lanes::NAN,
        }
    }
}
