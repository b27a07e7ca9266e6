//! The linear regression, with one response or several, as a null model.

use super::recursive::Dynamics;
use super::{Built, Inputs, NullModel, Workspace};
use crate::design::{Regression, Residuals, NEEDS_DUMMIES};
use crate::diagnostics::{Battery, Needs, Outcome, Sample};
use crate::laws::Source;
use crate::numeric::kernels::broadcast;
use crate::numeric::{take, Basis, Lanes};
use crate::{Result, Watch};
use std::sync::Arc;

struct LinearModel {
    basis: Arc<Basis>,
    residuals: Residuals,
    dynamics: Option<Dynamics>,
    battery: Battery,
}

/// Reports the upper `cholesky` factor of the residual covariance (divisor `rows`).
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let mut regression = Regression::new(&inputs.settings, &inputs.regressors)?;
    let built = build_on(&regression, inputs, watch)?;
    let needs_dummies = |outcome: &Result<Outcome>| outcome.as_ref().err() == Some(&NEEDS_DUMMIES);
    let has_dummies = regression
        .effects
        .take()
        .is_some_and(|effects| effects.has_dummies);
    if has_dummies && built.outcomes.iter().any(needs_dummies) {
        return build_on(&regression, inputs, watch);
    }
    Ok(built)
}

fn build_on(regression: &Regression, inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let (design, residuals) = regression.fit(watch)?;
    let is_moving = !inputs.regressors.feedback.is_empty();
    let (battery, mut outcomes) = Battery::new(
        &design,
        Needs::OF_LEAST_SQUARES,
        is_moving,
        &inputs.requests,
        watch,
    )?;
    let is_dynamic = is_moving || battery.members.iter().any(|member| member.refit.is_some());
    let model = LinearModel {
        basis: design.basis,
        residuals,
        dynamics: is_dynamic
            .then(|| Dynamics::new(regression, watch))
            .transpose()?,
        battery,
    };
    model.describe(&mut outcomes, inputs.settings.flag("is_wild")?, watch)?;
    Ok(Built {
        details: vec![("cholesky", model.residuals.cholesky.clone())],
        model: Box::new(model),
        outcomes,
    })
}

impl LinearModel {
    /// Under wild errors, a test of added regressors also gets its `concentration`.
    fn describe(
        &self,
        outcomes: &mut [Result<Outcome>],
        is_wild: bool,
        watch: &Watch,
    ) -> Result<()> {
        let mut space = Vec::new();
        let data = self.observed_sample(&mut space, watch);
        self.battery.describe(&data, outcomes)?;
        let pairs = self
            .battery
            .members
            .iter()
            .zip(outcomes.iter_mut().flatten());
        for (member, outcome) in pairs.filter(|_| is_wild) {
            if let Some(leverages) = member.statistic.leverages(&data) {
                outcome
                    .details
                    .push(("concentration", vec![self.concentration(&leverages)]));
            }
        }
        Ok(())
    }

    /// The share of a score's variance under wild errors that comes from its two heaviest rows.
    fn concentration(&self, leverages: &[f64]) -> f64 {
        let unit = self.residuals.unit(0);
        let parts = leverages.iter().zip(self.inflated_residuals());
        let mut parts: Vec<f64> = parts.map(|(h, e)| h * (e / unit).powi(2)).collect();
        parts.select_nth_unstable_by(1, |a, b| b.total_cmp(a));
        (parts[0] + parts[1]) / parts.iter().sum::<f64>()
    }

    /// A residual understates its error most where leverage is high, and those rows weigh most in
    /// a test of form. The correction is that of the HC4m covariance of Cribari-Neto and da Silva.
    fn inflated_residuals(&self) -> Vec<f64> {
        let mean_leverage = self.basis.rank().max(1) as f64 / self.rows() as f64;
        let factor = |inflation: f64| {
            let ratio = (1.0 - inflation.max(1.0).recip()) / mean_leverage;
            inflation
                * inflation
                    .max(1.0)
                    .powf((ratio.min(1.0) + ratio.min(1.5)) / 2.0 - 1.0)
        };
        let factors: Vec<f64> = self.basis.inflation().into_iter().map(factor).collect();
        let pairs = self.residuals.values.iter().zip(factors.iter().cycle());
        pairs.map(|(e, factor)| e * factor).collect()
    }

    fn observed_sample<'a>(&self, space: &'a mut Vec<Lanes>, watch: &'a Watch) -> Sample<'a> {
        let [residuals] = take(space, [self.residuals.values.len()]);
        broadcast(residuals, &self.residuals.values, 1.0);
        Sample::of_errors(&self.residuals, residuals, Source::Data, watch, |_| {
            Lanes::ZERO
        })
    }
}

impl NullModel for LinearModel {
    fn residuals(&self) -> &[f64] {
        &self.residuals.values
    }

    fn own_errors(&self) -> Option<Vec<f64>> {
        Some(self.inflated_residuals())
    }

    fn rows(&self) -> usize {
        self.residuals.rows
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let sample = self.observed_sample(&mut work.model, watch);
        self.battery.evaluate(&sample, &mut work.statistic, out)
    }

    fn replicate(
        &self,
        errors: &mut [Lanes],
        source: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        if let Some(dynamics) = &self.dynamics {
            if source == Source::Law {
                self.residuals.impose_covariance(errors, self.basis.rank());
            }
            return dynamics.replicate(&self.residuals, &self.battery, errors, work, watch, out);
        }
        let [slopes] = take(&mut work.model, [self.basis.scratch()]);
        let project = |e: &mut [Lanes]| self.basis.project_out(e, slopes);
        let sample = Sample::of_errors(&self.residuals, errors, source, watch, project);
        self.battery.evaluate(&sample, &mut work.statistic, out)
    }
}
