//! The censored normal regression, refitted in every sample.
//!
//! Responses are centred on the given linear predictors and divided by the given scale, and X is
//! replaced by an orthonormal basis, so that a fit does not depend on the data's units.

use super::censored_fit::Censoring;
use super::{Built, Inputs, NullModel, Workspace};
use crate::design::{factor, Design};
use crate::diagnostics::{Battery, Needs, Sample, Summands};
use crate::laws::Source;
use crate::numeric::kernels::broadcast;
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{Basis, Lanes};
use crate::{Error, Result, Settings, Watch};
use std::sync::Arc;

/// A censored sample, as standardised errors at some estimates.
struct Standardised {
    basis: Arc<Basis>,
    /// The response, equal to its limit where censored.
    errors: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

struct TobitModel {
    data: Standardised,
    battery: Battery,
}

/// Refines another fitter's `linear_predictor` and `scale`, and reports them under those names.
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let (settings, x) = (&inputs.settings, &inputs.regressors);
    let mut predictor = settings.numbers("linear_predictor")?.to_vec();
    let (rows, mut scale) = (predictor.len(), settings.number("scale")?);
    let basis = Arc::new(factor(&x.values, rows, watch)?);
    let start = Standardised::new(settings, &basis, &predictor, scale)?;
    let (mut y, mut work) = (vec![Lanes::ZERO; rows], Workspace::default());
    broadcast(&mut y, &start.errors, 1.0);
    let fit = (start.censoring()).fit(&mut y, &mut work.model, &mut work.statistic, watch)?;
    let h = fit.precision.0[0];
    if !h.is_finite() {
        return Err(Error::NoEstimate);
    }
    for ((predictor, y), v) in predictor.iter_mut().zip(&y).zip(fit.v) {
        *predictor += scale * (y.0[0] - v.0[0] / h);
    }
    scale /= h;
    let data = Standardised::new(settings, &basis, &predictor, scale)?;
    let design = Design {
        x: &x.values,
        names: &x.names,
        basis,
        row_scale: &vec![1.0; rows],
        fitted: predictor,
        residual_length: scale * (rows as f64).sqrt(),
        glm: None,
        panel: None,
    };
    let (battery, outcomes) = Battery::new(
        &design,
        &[Needs::Likelihood],
        false,
        &inputs.requests,
        watch,
    )?;
    Ok(Built {
        model: Box::new(TobitModel { data, battery }),
        outcomes,
        details: vec![("linear_predictor", design.fitted), ("scale", vec![scale])],
    })
}

impl Standardised {
    fn new(settings: &Settings, basis: &Arc<Basis>, predictor: &[f64], scale: f64) -> Result<Self> {
        let errors = |key: &str| -> Result<Vec<f64>> {
            let values = settings.numbers(key)?;
            Error::unless(values.len() == predictor.len(), "a value for each row")?;
            let pairs = values.iter().zip(predictor);
            Ok(pairs.map(|(value, mean)| (value - mean) / scale).collect())
        };
        Ok(Self {
            basis: Arc::clone(basis),
            errors: errors("response")?,
            lower: errors("lower")?,
            upper: errors("upper")?,
        })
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
        &self.data.errors
    }

    fn rows(&self) -> usize {
        self.data.errors.len()
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let mut errors = vec![Lanes::ZERO; self.rows()];
        broadcast(&mut errors, &self.data.errors, 1.0);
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
            .data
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
        let sample = Sample {
            residuals: score,
            rows,
            rms: Lanes::NAN,
            source: Source::Law,
            summands: Some(Summands { score, c2, c3, c4 }),
            refit: None,
            conditional: None,
            watch,
        };
        self.battery.evaluate(&sample, &mut work.statistic, out)
    }
}
