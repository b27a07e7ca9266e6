//! Tests of lags on a series with gaps. Each residual goes to its place in time, so that a lag keeps
//! its length, and the gaps get a value that adds nothing to the statistic.

use super::{Context, Needs, Prepared, Sample, Statistic};
use crate::design::{Design, Timeline};
use crate::numeric::{Basis, Lanes};
use crate::{memory, Output, Result};
use std::sync::Arc;

struct WithGaps {
    unbroken: Box<dyn Statistic>,
    timeline: Timeline,
    /// 0 in a test of the residuals, and 1, which is their mean square, in a test of their squares.
    filler: f64,
}

/// Prepares a statistic for the whole span of time, from the settings `time` and, unless it is 0, `filler`.
pub fn prepare(context: &Context, unbroken: fn(&Context) -> Prepared, needs: Needs) -> Prepared {
    let design = context.design;
    let timeline = Timeline::new(context.settings, 0..design.rows())?;
    let mut basis = Basis::with_capacity(timeline.span(), 0);
    if needs == Needs::LeastSquares {
        for column in design.explicit_basis()?.columns() {
            context.watch.spend(timeline.span() * design.rank())?;
            basis.push(&[], &timeline.spread(column));
        }
    }
    let design = &Design {
        basis: Arc::new(basis),
        fitted: vec![0.0; timeline.span() * design.equations()],
        glm: None,
        panel: None,
        ..*design
    };
    Ok(Box::new(WithGaps {
        unbroken: unbroken(&Context { design, ..*context })?,
        filler: context.settings.optional_number("filler")?.unwrap_or(0.0),
        timeline,
    }))
}

impl Statistic for WithGaps {
    fn outputs(&self) -> Vec<Output> {
        self.unbroken.outputs()
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (span, columns) = (self.timeline.span(), sample.residuals.chunks(sample.rows));
        let mut series = Vec::new();
        memory::grow(&mut series, span * columns.len(), Lanes::splat(self.filler));
        // The whole series must have a mean square of 1.
        let filled = (span - sample.rows) as f64 * self.filler.powi(2);
        let factor = ((span as f64 - filled) / sample.rows as f64).sqrt();
        for (series, column) in series.chunks_mut(span).zip(columns) {
            for (&time, &residual) in self.timeline.times().iter().zip(column) {
                series[time] = residual * factor;
            }
        }
        let sample = Sample {
            residuals: &series,
            rows: span,
            ..*sample
        };
        self.unbroken.evaluate(&sample, scratch, out)
    }
}
