//! The censored normal regression, refitted in every sample.
//!
//! Responses are centred on the given linear predictors and divided by the given scale, and X is
//! replaced by an orthonormal basis, so that a fit does not depend on the data's units.

use super::censored_fit::Censoring;
use super::regression::factor;
use crate::diagnostics::information::{Indicators, Summands};
use crate::engine::{NullModel, Output, Source, Watch, Workspace};
use crate::numeric::kernels::broadcast;
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{take, Basis, Lanes};
use crate::{Error, Result};
use std::sync::Arc;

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
        let fit = model
            .censoring()
            .fit(&mut y, &mut work.model, &mut work.statistic, watch)?;
        let h = fit.precision.0[0];
        if !h.is_finite() {
            return Err(Error::NoEstimate);
        }
        for ((predictor, y), v) in model.linear_predictor.iter_mut().zip(&y).zip(fit.v) {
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

    fn censoring(&self) -> Censoring<'_> {
        Censoring {
            basis: &self.basis,
            lower: &self.lower,
            upper: &self.upper,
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
        let fit = self
            .censoring()
            .fit(errors, &mut work.model, &mut work.statistic, watch)?;
        // The fit's rows are rewritten in place as the summands.
        let (rows, c2, c3, c4) = (errors.len(), fit.side, fit.v, errors);
        {
            let (c2, c3, c4, score) = (&mut *c2, &mut *c3, &mut *c4, &*fit.score);
            let is_defined = fit.precision * 0.0;
            vectorized!(|s| {
                for t in 0..rows {
                    let (side, v, g) = (s.load(c2[t]), s.load(c3[t]), s.load(score[t]));
                    let is_free = s.splat(1.0) - side * side;
                    c2[t] = (g * v - is_free + s.load(is_defined)).lanes;
                    c3[t] = (g * (v * v - 1.0 - is_free * 2.0)).lanes;
                    c4[t] = (g * v * (v * v - 2.0 - is_free * 3.0) + is_free * 2.0).lanes;
                }
            });
        }
        let score = fit.score;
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
