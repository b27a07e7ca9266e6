//! The censored normal regression, refitted in every sample.
//!
//! The fit runs in Olsen's parameters, `b = beta / sigma` and `h = 1 / sigma`, where the
//! log-likelihood is concave. Responses are first centred on the given linear predictors and
//! divided by the given scale, and X is replaced by an orthonormal basis, so the search starts
//! from `b = 0, h = 1` whatever the data's units.

use super::regression::factor;
use crate::diagnostics::information::{Indicators, Summands};
use crate::engine::{NullModel, Output, Source, Watch, Workspace};
use crate::numeric::kernels::{broadcast, dot, multiply, sum, weighted_sum};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::special::NORMAL_HAZARD;
use crate::numeric::{symmetric, take, Basis, Lanes};
use crate::{Error, Result};
use std::sync::Arc;

/// A fit has converged when Newton's step is shorter than this many standard errors.
const CONVERGED: f64 = 1e-9;
const MOST_STEPS: usize = 100;

/// A censored sample with estimates from another fitter, which are refined here.
pub struct Censored<'a> {
    pub x: &'a [f64],
    pub names: &'a [String],
    /// The response, equal to its limit where censored.
    pub response: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub linear_predictor: &'a [f64],
    pub scale: f64,
}

pub struct TobitModel {
    basis: Arc<Basis>,
    /// The response and its limits, as standardised errors.
    errors: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    indicators: Indicators,
    with_lancaster: bool,
    /// The maximum likelihood estimates for the data.
    pub linear_predictor: Vec<f64>,
    pub scale: f64,
}

/// A batch of censored samples and the state of their fits.
struct Fit<'a> {
    y: &'a [Lanes],
    /// -1 where censored from below, 1 where censored from above, and 0 elsewhere.
    side: &'a mut [Lanes],
    /// `h y - x'b`.
    v: &'a mut [Lanes],
    /// The score for the index `x'b`, and minus its derivative.
    score: &'a mut [Lanes],
    weight: &'a mut [Lanes],
    /// `b`, then `h`.
    estimate: &'a mut [Lanes],
}

impl TobitModel {
    pub fn new(
        data: &Censored,
        with_lancaster: bool,
        watch: &Watch,
    ) -> Result<(Self, Vec<Output>)> {
        let rows = data.response.len();
        let basis = Arc::new(factor(data.x, rows, watch)?);
        let indicators = Indicators::new(data.x, data.names, &basis, watch)?;
        let mut outputs = indicators.outputs();
        if with_lancaster {
            outputs.push(indicators.lancaster_output()?);
        }
        let mut model = Self {
            basis,
            errors: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            indicators,
            with_lancaster,
            linear_predictor: data.linear_predictor.to_vec(),
            scale: data.scale,
        };
        model.standardise(data);
        let (mut y, mut work) = (vec![Lanes::ZERO; rows], Workspace::default());
        broadcast(&mut y, &model.errors, 1.0);
        let fit = model.fit(&mut y, &mut work, watch)?;
        let h = fit.estimate[model.basis.rank()].0[0];
        if !h.is_finite() {
            return Err(Error::NoEstimate);
        }
        for ((predictor, y), v) in model.linear_predictor.iter_mut().zip(fit.y).zip(fit.v) {
            *predictor += model.scale * (y.0[0] - v.0[0] / h);
        }
        model.scale /= h;
        model.standardise(data);
        Ok((model, outputs))
    }

    fn standardise(&mut self, data: &Censored) {
        let errors = |values: &[f64]| {
            let pairs = values.iter().zip(&self.linear_predictor);
            pairs
                .map(|(value, mean)| (value - mean) / self.scale)
                .collect()
        };
        (self.errors, self.lower, self.upper) = (
            errors(data.response),
            errors(data.lower),
            errors(data.upper),
        );
    }

    /// Censors `y` and maximises the likelihood. Where there is no maximum, `h` is NaN.
    fn fit<'a>(
        &self,
        y: &'a mut [Lanes],
        work: &'a mut Workspace,
        watch: &Watch,
    ) -> Result<Fit<'a>> {
        let (rows, size) = (y.len(), self.basis.rank() + 1);
        let [side, v, score, weight, estimate] =
            take(&mut work.model, [rows, rows, rows, rows, size]);
        let [hessian, gradient, step, anchor, spare, product] = take(
            &mut work.statistic,
            [size * size, size, size, size, size, rows],
        );
        for t in 0..rows {
            let (lower, upper) = (self.lower[t], self.upper[t]);
            side[t] = y[t].map(|y| f64::from(y >= upper) - f64::from(y <= lower));
            y[t] = y[t].map(|y| y.max(lower).min(upper));
            weight[t] = Lanes::splat(1.0) - side[t].square();
        }
        let uncensored = sum(weight);
        let mut fit = Fit {
            y,
            side,
            v,
            score,
            weight,
            estimate,
        };

        // The maximum exists if [X y] has full rank on the uncensored rows. X is orthonormal over
        // all rows, so a huge inverse means a direction that those rows hold only as noise.
        self.curvature(&fit, Lanes::ZERO, hessian, product);
        symmetric::invert(hessian, spare);
        let trace: Lanes = hessian.iter().step_by(size + 1).copied().sum();
        fit.estimate.fill(Lanes::ZERO);
        fit.estimate[size - 1] = trace.map(|trace| if trace < 1e12 { 1.0 } else { f64::NAN });

        let mut best = Lanes::splat(f64::INFINITY);
        let mut converged = Lanes::ZERO;
        anchor.copy_from_slice(fit.estimate);
        for _ in 0..MOST_STEPS {
            watch.spend(rows * size * size)?;
            let h = fit.estimate[size - 1];
            self.score(&mut fit, uncensored, gradient);
            self.curvature(&fit, uncensored / h.square(), hessian, product);
            symmetric::invert(hessian, spare);
            symmetric::apply(step, hessian, gradient);
            let distance = dot(step, gradient);
            converged = distance.map(|d| f64::from(d < CONVERGED * CONVERGED));
            let is_open = |lane: usize| converged.0[lane] == 0.0 && !h.0[lane].is_nan();
            if !(0..h.0.len()).any(is_open) {
                break;
            }
            // Newton's direction always shortens the gradient at first, so halve until it does.
            // That needs no logarithms.
            gradient[size - 1] = gradient[size - 1] / (rows as f64).sqrt();
            let length = dot(gradient, gradient);
            for lane in (0..h.0.len()).filter(|&lane| is_open(lane)) {
                let is_better = length.0[lane] < best.0[lane] && h.0[lane] > 0.0;
                for ((now, anchor), step) in fit.estimate.iter_mut().zip(&mut *anchor).zip(&*step) {
                    if is_better {
                        anchor.0[lane] = now.0[lane];
                        now.0[lane] += step.0[lane];
                    } else {
                        now.0[lane] = (now.0[lane] + anchor.0[lane]) / 2.0;
                    }
                }
                if is_better {
                    best.0[lane] = length.0[lane];
                }
            }
        }
        fit.estimate[size - 1] = fit.estimate[size - 1] * converged.above(Lanes::ZERO);
        Ok(fit)
    }

    /// Updates the fit's rows to its estimate, and writes the gradient.
    fn score(&self, fit: &mut Fit, uncensored: Lanes, gradient: &mut [Lanes]) {
        let rank = self.basis.rank();
        let h = fit.estimate[rank];
        fit.v.fill(Lanes::ZERO);
        self.basis.add_combination(fit.v, fit.estimate);
        let (y, side, hazard) = (fit.y, &*fit.side, &*NORMAL_HAZARD);
        let (v, score, weight) = (&mut *fit.v, &mut *fit.score, &mut *fit.weight);
        vectorized!(|s| {
            for t in 0..y.len() {
                let error = s.load(y[t]) * s.load(h) - s.load(v[t]);
                let side = s.load(side[t]);
                let z = side * error;
                let rate = hazard.at(z);
                let (censored, half) = (side.abs(), s.splat(0.5));
                v[t] = error.lanes;
                score[t] = censored.if_below(half, error, side * rate).lanes;
                weight[t] = censored
                    .if_below(half, s.splat(1.0), rate * (rate - z))
                    .lanes;
            }
        });
        self.basis.explained(fit.score, gradient);
        gradient[rank] = uncensored / h - dot(fit.score, fit.y);
    }

    /// Minus the Hessian: the weighted cross-products of `[X, -y]`, plus `corner` for `h`.
    fn curvature(&self, fit: &Fit, corner: Lanes, hessian: &mut [Lanes], product: &mut [Lanes]) {
        let (rank, size) = (self.basis.rank(), self.basis.rank() + 1);
        multiply(product, fit.weight, fit.y, 0.0);
        self.basis.explained(product, &mut hessian[rank * size..]);
        hessian[size * size - 1] = dot(product, fit.y) + corner;
        for (i, a) in self.basis.columns().enumerate() {
            let cross = hessian[rank * size + i] * -1.0;
            (hessian[rank * size + i], hessian[i * size + rank]) = (cross, cross);
            for (j, b) in self.basis.columns().enumerate().take(i + 1) {
                let entry = weighted_sum(fit.weight, a, b);
                (hessian[i * size + j], hessian[j * size + i]) = (entry, entry);
            }
        }
    }
}

impl NullModel for TobitModel {
    fn residuals(&self) -> &[f64] {
        &self.errors
    }

    fn rows(&self) -> usize {
        self.errors.len()
    }

    fn width(&self) -> usize {
        self.indicators.count() + usize::from(self.with_lancaster)
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let mut errors = vec![Lanes::ZERO; self.rows()];
        broadcast(&mut errors, &self.errors, 1.0);
        self.replicate(&mut errors, Source::Law, work, watch, out)
    }

    fn replicate(
        &self,
        errors: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        self.fit(errors, work, watch)?;
        // The fit's rows are rewritten in place as the summands: side, v and weight become c2, c3
        // and c4.
        let rows = self.rows();
        let [c2, c3, score, c4, estimate] = take(
            &mut work.model,
            [rows, rows, rows, rows, self.basis.rank() + 1],
        );
        let is_defined = estimate[self.basis.rank()] * 0.0;
        for t in 0..rows {
            let (is_free, v, g) = (Lanes::splat(1.0) - c2[t].square(), c3[t], score[t]);
            c2[t] = g * v - is_free + is_defined;
            c3[t] = g * (v.square() - 1.0 - is_free * 2.0);
            c4[t] = g * v * (v.square() - 2.0 - is_free * 3.0) + is_free * 2.0;
        }
        let summands = Summands { score, c2, c3, c4 };
        self.indicators.means(&summands, watch, out)?;
        if self.with_lancaster {
            let [columns] = take(
                &mut work.statistic,
                [rows * self.indicators.lancaster_columns()],
            );
            out[self.indicators.count()] = self.indicators.lancaster(&summands, columns, watch)?;
        }
        Ok(())
    }
}
