//! Diagnostics for a model that is not least squares, from each sample's residuals and fitted values.
//! The fitted values join the regressors as one column that moves.

use super::Inputs;
use crate::design::{factor, standardise, Design, Glm, Moving, Panel};
use crate::diagnostics::{Battery, Conditional, Needs, Outcome, Refit, Sample};
use crate::laws::Source;
use crate::numeric::kernels::{centre, first_lane, to_unit_length, to_unit_size};
use crate::numeric::{norm, take, Basis, Lanes, RANK_TOLERANCE};
use crate::{Limit, Result, Watch};
use std::sync::Arc;

const OFFERS: &[Needs] = &[Needs::Residuals, Needs::NormalScale, Needs::LeastSquares];

/// A batch of fitted samples, with whatever else the model knows of them.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub residuals: &'a [Lanes],
    pub values: &'a [Lanes],
    pub refit: Option<&'a Refit<'a>>,
    pub conditional: Option<&'a Conditional<'a>>,
}

pub struct ResidualBattery {
    /// It spans the constant.
    basis: Arc<Basis>,
    battery: Battery,
}

impl ResidualBattery {
    /// Prepares the requests and describes the `data`. The model may offer `more` than residuals.
    pub fn new(
        inputs: &Inputs,
        data: Fitted,
        more: &[Needs],
        glm: Option<Arc<Glm>>,
        watch: &Watch,
    ) -> Result<(Self, Vec<Result<Outcome>>)> {
        let (x, rows) = (&inputs.regressors, data.residuals.len());
        let fitted = first_lane(data.values);
        let design = Design {
            x: &x.values,
            names: &x.names,
            basis: Arc::new(factor(&x.values, rows, watch)?),
            row_scale: &vec![1.0; rows],
            residual_length: norm(&fitted),
            fitted,
            glm,
            panel: Panel::new(&inputs.settings, 0..rows)?,
        };
        let offers = [more, OFFERS].concat();
        let (battery, mut outcomes) =
            Battery::new(&design, &offers, false, &inputs.requests, watch)?;
        // The textbook laws take no account of the estimates.
        let outputs = outcomes
            .iter_mut()
            .flatten()
            .flat_map(|outcome| &mut outcome.outputs);
        outputs.for_each(|output| output.limit = Limit::Unknown);
        let basis = design.basis;
        let (this, mut space) = (Self { basis, battery }, Vec::new());
        let ([_, purged], _) = this.samples(data, &mut space, watch);
        this.battery.describe(&purged, &mut outcomes)?;
        Ok((this, outcomes))
    }

    pub fn width(&self) -> usize {
        self.battery.width()
    }

    /// The residuals as they came, and then purged of the regressors and fitted values; and that span.
    fn samples<'a>(
        &'a self,
        fitted: Fitted<'a>,
        space: &'a mut Vec<Lanes>,
        watch: &'a Watch,
    ) -> ([Sample<'a>; 2], Moving<'a>) {
        let rows = self.basis.rows();
        let [plain, purged, column, slopes] = take(space, [rows, rows, rows, self.basis.scratch()]);
        column.copy_from_slice(fitted.values);
        centre(column);
        to_unit_size(column);
        let removed = self.basis.project_out(column, slopes);
        to_unit_length(column, removed * RANK_TOLERANCE.powi(2));
        let moving = Moving {
            fixed: &self.basis,
            has_constant: true,
            columns: column,
            fitted: fitted.values,
        };
        plain.copy_from_slice(fitted.residuals);
        purged.copy_from_slice(fitted.residuals);
        let sizes = [
            standardise(plain, rows, |_| Lanes::ZERO),
            standardise(purged, rows, |e| moving.project_out(e, slopes)),
        ];
        let sample = |residuals: &'a [Lanes], rms: Lanes| Sample {
            residuals,
            rows,
            rms,
            source: Source::Data,
            summands: None,
            refit: fitted.refit,
            conditional: fitted.conditional,
            watch,
        };
        ([sample(plain, sizes[0]), sample(purged, sizes[1])], moving)
    }

    pub fn evaluate(
        &self,
        fitted: Fitted,
        [space, scratch]: [&mut Vec<Lanes>; 2],
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let ([plain, purged], moving) = self.samples(fitted, space, watch);
        for (member, out) in self.battery.parts(out) {
            watch.spend(plain.rows * (8 + moving.rank()))?;
            let sample = if member.needs == Needs::LeastSquares {
                &purged
            } else {
                &plain
            };
            (member.statistic).evaluate_moving(sample, &moving, scratch, out)?;
        }
        Ok(())
    }
}
