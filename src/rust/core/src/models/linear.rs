//! The linear regression, with one response or several, as a null model.

use super::feedback::{Recursion, Regressors};
use super::regression::{factor, standardise, Design, Regression, Residuals};
use crate::diagnostics::{self, Context, Sample, Statistic};
use crate::engine::{NullModel, Output, Source, Watch, Workspace};
use crate::numeric::kernels::broadcast;
use crate::numeric::{take, Basis, Lanes, LANES};
use crate::{Error, Result, Settings};
use std::sync::Arc;

/// A diagnostic, with any regressors of its own.
pub struct Request<'a> {
    pub settings: Settings,
    pub regressors: Regressors<'a>,
}

struct Prepared {
    statistic: Box<dyn Statistic>,
    width: usize,
    /// Set when the diagnostic must be prepared afresh for each sample's regressors.
    refit: Option<Request<'static>>,
}

/// What a recursive simulation needs beyond the residuals.
struct Dynamics {
    recursion: Recursion,
    response: Vec<f64>,
}

pub struct LinearModel {
    basis: Arc<Basis>,
    residuals: Residuals,
    dynamics: Option<Dynamics>,
    prepared: Vec<Prepared>,
}

/// One lane's regressors and fit, when those change from sample to sample.
struct Refit {
    x: Vec<f64>,
    basis: Arc<Basis>,
    fitted: Vec<f64>,
}

impl LinearModel {
    /// Fits the regression and prepares the diagnostics. Each request gets its own outcome, so
    /// that the caller can drop those that fail; the model holds the rest.
    pub fn new(
        regression: &Regression,
        requests: &[Request],
        watch: &Watch,
    ) -> Result<(Self, Vec<Result<Vec<Output>>>)> {
        let (design, residuals) = regression.fit(watch)?;
        let has_feedback = !regression.regressors.feedback.is_empty();
        let (mut prepared, mut outcomes) = (Vec::new(), Vec::new());
        for request in requests {
            let (settings, regressors) = (&request.settings, &request.regressors);
            let design = &design;
            let outcome = diagnostics::prepare(&Context {
                design,
                settings,
                regressors,
                watch,
            });
            if matches!(outcome, Err(Error::Interrupted)) {
                return Err(Error::Interrupted);
            }
            outcomes.push(outcome.map(|statistic| {
                let varies = !regressors.feedback.is_empty()
                    || (has_feedback && diagnostics::uses_design(settings));
                let refit = varies.then(|| Request {
                    settings: settings.clone(),
                    regressors: regressors.to_static(),
                });
                let (outputs, width) = (statistic.outputs(), statistic.width());
                prepared.push(Prepared {
                    statistic,
                    width,
                    refit,
                });
                outputs
            }));
        }
        let is_dynamic = has_feedback || prepared.iter().any(|p| p.refit.is_some());
        let dynamics = is_dynamic.then(|| Dynamics {
            recursion: regression.recursion(),
            response: regression.response.to_vec(),
        });
        let basis = design.basis;
        Ok((
            Self {
                basis,
                residuals,
                dynamics,
                prepared,
            },
            outcomes,
        ))
    }

    /// The upper Cholesky factor of the residual covariance (divisor `rows`).
    pub fn cholesky(&self) -> &[f64] {
        &self.residuals.cholesky
    }

    /// For each diagnostic that is a maximum over equations, the data's value in each equation.
    pub fn by_equation(&self, watch: &Watch) -> Result<Vec<Vec<f64>>> {
        let Workspace {
            mut model,
            mut statistic,
        } = Workspace::default();
        let sample = self.observed_sample(&mut model, watch);
        let values = |p: &Prepared| p.statistic.by_equation(&sample, &mut statistic);
        self.prepared.iter().map(values).collect()
    }

    /// For each test of added regressors, the share of its variance under wild errors that comes
    /// from the two heaviest rows. It is NaN for the other diagnostics.
    pub fn concentration(&self) -> Vec<f64> {
        let errors = self.inflated_residuals();
        let share = |added: &Basis| {
            let parts = added.leverages().into_iter().zip(&errors);
            let unit = self.residuals.unit(0);
            let mut parts: Vec<f64> = parts.map(|(h, e)| h * (e / unit).powi(2)).collect();
            parts.select_nth_unstable_by(1, |a, b| b.total_cmp(a));
            (parts[0] + parts[1]) / parts.iter().sum::<f64>()
        };
        let of = |p: &Prepared| p.statistic.added().map_or(f64::NAN, share);
        self.prepared.iter().map(of).collect()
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
        self.sample(residuals, Source::Data, watch, |_| Lanes::ZERO)
    }

    fn sample<'a>(
        &self,
        residuals: &'a mut [Lanes],
        source: Source,
        watch: &'a Watch,
        project: impl FnMut(&mut [Lanes]) -> Lanes,
    ) -> Sample<'a> {
        let (rows, mut unit) = (self.rows(), 1.0);
        if source == Source::Data {
            self.residuals.remove_units(residuals);
            unit = self.residuals.unit(0);
        }
        let rms = standardise(residuals, rows, project) * unit;
        Sample {
            residuals,
            rows,
            rms,
            source,
            watch,
        }
    }

    /// Pairs each diagnostic with its part of `out`.
    fn parts<'a>(
        &'a self,
        mut out: &'a mut [Lanes],
    ) -> impl Iterator<Item = (&'a Prepared, &'a mut [Lanes])> {
        self.prepared.iter().map(move |prepared| {
            let (part, rest) = std::mem::take(&mut out).split_at_mut(prepared.width);
            out = rest;
            (prepared, part)
        })
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        self.parts(out).try_for_each(|(prepared, out)| {
            sample
                .watch
                .spend(sample.residuals.len() * (8 + self.basis.rank()))?;
            prepared.statistic.evaluate(sample, scratch, out)
        })
    }

    /// With lagged responses each lane has regressors of its own, so each is fitted separately.
    fn replicate_recursively(
        &self,
        dynamics: &Dynamics,
        errors: &mut [Lanes],
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (recursion, rows) = (&dynamics.recursion, self.rows());
        let own = self
            .prepared
            .iter()
            .flat_map(|p| &p.refit)
            .map(|r| &r.regressors);
        let widest = own
            .chain([&recursion.regressors])
            .map(|r| r.feedback.len())
            .max();
        let [responses, changes, one_lane] = take(
            &mut work.model,
            [errors.len(), rows * widest.unwrap_or(0), out.len()],
        );
        recursion.run(errors, &self.residuals.values, responses, changes);
        let mut refits = Vec::with_capacity(LANES);
        for lane in 0..LANES {
            let x = recursion
                .regressors
                .rebuilt(changes, lane, &recursion.row_scale);
            refits.push(dynamics.refit(x, lane, errors, responses, watch)?);
        }
        let sample = self.sample(errors, Source::Data, watch, |_| Lanes::ZERO);
        for (prepared, out) in self.parts(out) {
            let Some(Request {
                settings,
                regressors,
            }) = &prepared.refit
            else {
                prepared
                    .statistic
                    .evaluate(&sample, &mut work.statistic, out)?;
                continue;
            };
            out.fill(Lanes::NAN);
            regressors.follow(changes, responses, rows);
            for (lane, refit) in refits.iter().enumerate() {
                let Some(Refit { x, basis, fitted }) = refit else {
                    continue;
                };
                let (names, basis) = (&recursion.regressors.names, Arc::clone(basis));
                let residual_length = self.residuals.unit(0) * (rows as f64).sqrt();
                let design = &Design {
                    x,
                    names,
                    basis,
                    fitted: fitted.clone(),
                    residual_length,
                };
                let regressors = &Regressors {
                    values: regressors
                        .rebuilt(changes, lane, &recursion.row_scale)
                        .into(),
                    names: regressors.names.clone(),
                    feedback: Vec::new(),
                };
                match diagnostics::prepare(&Context {
                    design,
                    settings,
                    regressors,
                    watch,
                }) {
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
}

impl Dynamics {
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
        self.prepared.iter().map(|prepared| prepared.width).sum()
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let sample = self.observed_sample(&mut work.model, watch);
        self.evaluate(&sample, &mut work.statistic, out)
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
            return self.replicate_recursively(dynamics, errors, work, watch, out);
        }
        let [slopes] = take(&mut work.model, [self.basis.rank()]);
        let sample = self.sample(errors, source, watch, |e| self.basis.project_out(e, slopes));
        self.evaluate(&sample, &mut work.statistic, out)
    }
}
