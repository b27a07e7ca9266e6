//! Samples of a linear model with lagged responses. Each lane has regressors of its own, so each
//! is fitted separately.

use super::linear::{sample, OFFERS};
use super::Workspace;
use crate::design::{factor, Design, Recursion, Regression, Regressors, Residuals};
use crate::diagnostics::{self, Battery, Context};
use crate::laws::Source;
use crate::numeric::{take, Basis, Lanes, LANES};
use crate::{Error, Result, Watch};
use std::sync::Arc;

/// What a recursive simulation needs beyond the residuals.
pub struct Dynamics {
    recursion: Recursion,
    response: Vec<f64>,
}

/// One lane's regressors and fit.
struct Refit {
    x: Vec<f64>,
    basis: Arc<Basis>,
    fitted: Vec<f64>,
}

impl Dynamics {
    pub fn new(regression: &Regression) -> Self {
        Self {
            recursion: regression.recursion(),
            response: regression.response.to_vec(),
        }
    }

    /// The statistics of the samples that have these errors, which are in the data's units.
    pub fn replicate(
        &self,
        data: &Residuals,
        battery: &Battery,
        errors: &mut [Lanes],
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (recursion, rows) = (&self.recursion, data.rows);
        let own = battery.members.iter().flat_map(|member| &member.refit);
        let sets = own
            .map(|request| &request.regressors)
            .chain([&recursion.regressors]);
        let widest = sets.map(|set| set.feedback.len()).max().unwrap_or(0);
        let [responses, changes, one_lane] =
            take(&mut work.model, [errors.len(), rows * widest, out.len()]);
        recursion.run(errors, &data.values, responses, changes);
        let mut refits = Vec::with_capacity(LANES);
        for lane in 0..LANES {
            let x = (recursion.regressors).rebuilt(changes, lane, &recursion.row_scale);
            refits.push(self.refit(x, lane, errors, responses, watch)?);
        }
        let sample = sample(data, errors, Source::Data, watch, |_| Lanes::ZERO);
        for (member, out) in battery.parts(out) {
            let Some(request) = &member.refit else {
                (member.statistic).evaluate(&sample, &mut work.statistic, out)?;
                continue;
            };
            out.fill(Lanes::NAN);
            let own = &request.regressors;
            own.follow(changes, responses, rows);
            for (lane, refit) in refits.iter().enumerate() {
                let Some(Refit { x, basis, fitted }) = refit else {
                    continue;
                };
                let context = Context {
                    design: &Design {
                        x,
                        names: &recursion.regressors.names,
                        basis: Arc::clone(basis),
                        row_scale: &recursion.row_scale,
                        fitted: fitted.clone(),
                        residual_length: data.unit(0) * (rows as f64).sqrt(),
                        glm: None,
                        panel: None,
                    },
                    settings: &request.settings,
                    regressors: &Regressors {
                        values: own.rebuilt(changes, lane, &recursion.row_scale).into(),
                        names: own.names.clone(),
                        feedback: Vec::new(),
                    },
                    watch,
                };
                match diagnostics::prepare(&context, OFFERS) {
                    Ok(statistic) if statistic.width() == out.len() => {
                        let values = &mut one_lane[..out.len()];
                        statistic.evaluate(&sample, &mut work.statistic, values)?;
                        for (out, value) in out.iter_mut().zip(values) {
                            out.0[lane] = value.0[lane];
                        }
                    }
                    Err(Error::Interrupted) => return Err(Error::Interrupted),
                    // The lane stays NaN, so the engine counts it and draws another.
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Replaces one lane of `errors` by its residuals on `x`, or by NaN if `x` is singular.
    fn refit(
        &self,
        x: Vec<f64>,
        lane: usize,
        errors: &mut [Lanes],
        responses: &[Lanes],
        watch: &Watch,
    ) -> Result<Option<Refit>> {
        let row_scale = &self.recursion.row_scale;
        let basis = match factor(&x, row_scale.len(), watch) {
            Err(Error::Collinear) => {
                errors.iter_mut().for_each(|error| error.0[lane] = f64::NAN);
                return Ok(None);
            }
            basis => Arc::new(basis?),
        };
        for column in errors.chunks_exact_mut(row_scale.len()) {
            let values: Vec<f64> = column.iter().map(|error| error.0[lane]).collect();
            for (error, residual) in column.iter_mut().zip(basis.residual(&values)) {
                error.0[lane] = residual;
            }
        }
        let fitted = (0..errors.len())
            .zip(row_scale.iter().cycle())
            .map(|(cell, scale)| {
                self.response[cell] + scale * responses[cell].0[lane] - errors[cell].0[lane]
            });
        Ok(Some(Refit {
            x,
            basis,
            fitted: fitted.collect(),
        }))
    }
}
