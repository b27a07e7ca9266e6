//! Samples of a linear model with lagged responses. The other regressors are factored once, and each
//! batch adds its lags to that factorisation in all the lanes together.

use super::Workspace;
use crate::design::{factor, Design, Moving, Recursion, Regression, Regressors, Residuals};
use crate::diagnostics::{self, Battery, Context, Needs, Request, Sample};
use crate::laws::Source;
use crate::numeric::kernels::{dot, rescale, sweep};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{norm, take, Basis, Lanes, LANES, ROUNDING};
use crate::{memory, Error, Result, Watch};
use std::sync::Arc;

/// What a recursive simulation needs beyond the residuals.
pub struct Dynamics {
    recursion: Recursion,
    response: Vec<f64>,
    fixed: Basis,
    has_constant: bool,
    lags: Vec<Lag>,
}

/// One of the data's columns with feedback, less its part in the fixed span.
struct Lag {
    purged: Vec<f64>,
    /// One over the whole column's length, which `purged` is multiplied by.
    unit: f64,
}

/// One lane's regressors and fit.
struct Refit {
    x: Vec<f64>,
    basis: Arc<Basis>,
    fitted: Vec<f64>,
}

impl Dynamics {
    pub fn new(regression: &Regression, watch: &Watch) -> Result<Self> {
        let (x, rows) = (regression.regressors, regression.rows);
        let column = |j: usize| &x.values[j * rows..][..rows];
        let others = (0..x.names.len()).filter(|&j| x.feedback_of(j).is_none());
        let fixed = regression.span(&others.map(column).collect::<Vec<_>>().concat(), watch)?;
        let lag = |values: &[f64]| {
            let unit = norm(values).recip();
            let purged = fixed
                .residual(values)
                .iter()
                .map(|value| value * unit)
                .collect();
            Lag { purged, unit }
        };
        Ok(Self {
            recursion: regression.recursion(),
            response: regression.response.to_vec(),
            has_constant: fixed.spans(&vec![1.0; rows]),
            lags: x
                .feedback
                .iter()
                .map(|feedback| lag(column(feedback.column)))
                .collect(),
            fixed,
        })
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
        let (rows, cells, row_scale) = (data.rows, errors.len(), &self.recursion.row_scale);
        let lagged = rows * self.lags.len();
        let [responses, fitted, changes, columns, slopes] = take(
            &mut work.model,
            [cells, cells, lagged, lagged, self.fixed.scratch()],
        );
        self.recursion.run(errors, &data.values, responses, changes);
        self.orthonormal_lags(changes, columns, slopes, watch)?;
        let mut moving = Moving {
            fixed: &self.fixed,
            has_constant: self.has_constant,
            columns,
            fitted: &[],
        };
        for start in (0..cells).step_by(rows) {
            let (e, y, change) = (
                &mut errors[start..][..rows],
                &self.response[start..],
                &responses[start..],
            );
            moving.project_out(e, slopes);
            fill_rows!(fitted[start..][..rows].as_mut(), |s, t| s.load(change[t])
                * row_scale[t]
                + y[t]
                - s.load(e[t]));
        }
        moving.fitted = fitted;
        let sample = Sample::of_errors(data, errors, Source::Data, watch, |_| Lanes::ZERO);
        let mut refits = Vec::new();
        for (member, out) in battery.parts(out) {
            watch.spend(cells * (8 + moving.rank()))?;
            let (statistic, scratch) = (&member.statistic, &mut work.statistic);
            match &member.refit {
                None => statistic.evaluate(&sample, scratch, out)?,
                Some(request) if statistic.can_move() && request.regressors.feedback.is_empty() => {
                    statistic.evaluate_moving(&sample, &moving, scratch, out)?;
                }
                Some(request) => {
                    for lane in refits.len()..LANES {
                        refits.push(self.refit(changes, fitted, lane, watch)?);
                    }
                    let mut own = Vec::new();
                    memory::grow(
                        &mut own,
                        rows * request.regressors.feedback.len(),
                        Lanes::ZERO,
                    );
                    request.regressors.follow(&mut own, responses, rows);
                    self.lane_by_lane(request, &own, &refits, &sample, scratch, out)?;
                }
            }
        }
        Ok(())
    }

    /// Writes what the lags add to the fixed span. A lane where they add too little becomes NaN.
    fn orthonormal_lags(
        &self,
        changes: &[Lanes],
        columns: &mut [Lanes],
        slopes: &mut [Lanes],
        watch: &Watch,
    ) -> Result<()> {
        let (rows, row_scale) = (self.fixed.rows(), &self.recursion.row_scale);
        for (j, (lag, change)) in self.lags.iter().zip(changes.chunks_exact(rows)).enumerate() {
            watch.spend(rows * (j + slopes.len()))?;
            let (earlier, column) = columns[..rows * (j + 1)].split_at_mut(rows * j);
            fill_rows!(column, |s, t| s.load(change[t]) * (row_scale[t] * lag.unit)
                + lag.purged[t]);
            self.fixed.project_out(column, slopes);
            // Lags of a persistent series are alike, and the second sweep removes the first's rounding.
            sweep(column, earlier, 1.0);
            sweep(column, earlier, 1.0);
            let squares = dot(column, column).above(Lanes::splat(ROUNDING * ROUNDING));
            rescale(column, squares.sqrt() / squares, Lanes::ZERO);
        }
        Ok(())
    }

    /// One lane's whole design, unless it is singular.
    fn refit(
        &self,
        changes: &[Lanes],
        fitted: &[Lanes],
        lane: usize,
        watch: &Watch,
    ) -> Result<Option<Refit>> {
        let recursion = &self.recursion;
        memory::check_room(32 * (recursion.regressors.values.len() + 4 * fitted.len()));
        let x = recursion
            .regressors
            .rebuilt(changes, lane, &recursion.row_scale);
        let basis = match factor(&x, self.fixed.rows(), watch) {
            Err(Error::Collinear) => return Ok(None),
            basis => Arc::new(basis?),
        };
        let fitted = fitted.iter().map(|fitted| fitted.0[lane]).collect();
        Ok(Some(Refit { x, basis, fitted }))
    }

    /// Prepares a diagnostic afresh for each lane. `changes` are those of its own regressors.
    fn lane_by_lane(
        &self,
        request: &Request,
        changes: &[Lanes],
        refits: &[Option<Refit>],
        sample: &Sample,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (own, row_scale) = (&request.regressors, &self.recursion.row_scale);
        let mut values = Vec::new();
        memory::grow(&mut values, out.len(), Lanes::NAN);
        out.fill(Lanes::NAN);
        for (lane, refit) in refits.iter().enumerate() {
            let Some(Refit { x, basis, fitted }) = refit else {
                continue;
            };
            let context = Context {
                design: &Design {
                    x,
                    names: &self.recursion.regressors.names,
                    basis: Arc::clone(basis),
                    row_scale,
                    fitted: fitted.clone(),
                    residual_length: sample.rms.0[lane] * (sample.rows as f64).sqrt(),
                    glm: None,
                    panel: None,
                },
                settings: &request.settings,
                regressors: &Regressors {
                    values: own.rebuilt(changes, lane, row_scale).into(),
                    names: own.names.clone(),
                    feedback: Vec::new(),
                },
                watch: sample.watch,
            };
            match diagnostics::prepare(&context, Needs::OF_LEAST_SQUARES) {
                Ok(statistic) if statistic.width() == out.len() => {
                    statistic.evaluate(sample, scratch, &mut values)?;
                    for (out, value) in out.iter_mut().zip(&values) {
                        out.0[lane] = value.0[lane];
                    }
                }
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                // The lane stays NaN, so the engine counts it and draws another.
                _ => {}
            }
        }
        Ok(())
    }
}
