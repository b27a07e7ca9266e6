//! A model that the caller simulates and refits. A sample arrives as its residuals and then its fitted
//! values, which join the regressors as one column that moves.

use super::{Built, Inputs, NullModel, Workspace};
use crate::design::{factor, standardise, Design, Moving, Panel};
use crate::diagnostics::{Battery, Needs, Sample};
use crate::laws::Source;
use crate::numeric::kernels::{broadcast, centre, to_unit_length, to_unit_size};
use crate::numeric::{norm, take, Basis, Lanes, RANK_TOLERANCE};
use crate::{Error, Limit, Result, Watch};
use std::sync::Arc;

const OFFERS: &[Needs] = &[Needs::Residuals, Needs::NormalScale, Needs::LeastSquares];

struct RefittedModel {
    /// It spans the constant.
    basis: Arc<Basis>,
    data: Vec<f64>,
    battery: Battery,
}

pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let (settings, x) = (&inputs.settings, &inputs.regressors);
    let (residuals, fitted) = (settings.numbers("residuals")?, settings.numbers("fitted")?);
    let rows = residuals.len();
    Error::unless(
        rows > 0 && fitted.len() == rows,
        "a fitted value for each residual",
    )?;
    let design = Design {
        x: &x.values,
        names: &x.names,
        basis: Arc::new(factor(&x.values, rows, watch)?),
        row_scale: &vec![1.0; rows],
        fitted: fitted.to_vec(),
        residual_length: norm(fitted),
        glm: None,
        panel: Panel::new(settings, 0..rows)?,
    };
    let (battery, mut outcomes) = Battery::new(&design, OFFERS, false, &inputs.requests, watch)?;
    // The textbook laws take no account of the estimates.
    let outputs = outcomes
        .iter_mut()
        .flatten()
        .flat_map(|outcome| &mut outcome.outputs);
    outputs.for_each(|output| output.limit = Limit::Unknown);
    let model = RefittedModel {
        basis: design.basis,
        data: [residuals, fitted].concat(),
        battery,
    };
    let (mut data, mut space) = (model.observed(), Vec::new());
    let ([_, purged], _) = model.samples(&mut data, &mut space, watch);
    model.battery.describe(&purged, &mut outcomes)?;
    Ok(Built {
        model: Box::new(model),
        outcomes,
        details: Vec::new(),
    })
}

impl RefittedModel {
    fn observed(&self) -> Vec<Lanes> {
        let mut data = vec![Lanes::ZERO; self.data.len()];
        broadcast(&mut data, &self.data, 1.0);
        data
    }

    /// The residuals as they came, and then purged of the regressors and fitted values; and that span.
    fn samples<'a>(
        &'a self,
        values: &'a mut [Lanes],
        space: &'a mut Vec<Lanes>,
        watch: &'a Watch,
    ) -> ([Sample<'a>; 2], Moving<'a>) {
        let rows = self.rows();
        let (residuals, fitted) = values.split_at_mut(rows);
        let [purged, column, slopes] = take(space, [rows, rows, self.basis.scratch()]);
        column.copy_from_slice(fitted);
        centre(column);
        to_unit_size(column);
        let removed = self.basis.project_out(column, slopes);
        to_unit_length(column, removed * RANK_TOLERANCE.powi(2));
        let moving = Moving {
            fixed: &self.basis,
            has_constant: true,
            columns: column,
            fitted,
        };
        purged.copy_from_slice(residuals);
        let sizes = [
            standardise(residuals, rows, |_| Lanes::ZERO),
            standardise(purged, rows, |e| moving.project_out(e, slopes)),
        ];
        let sample = |residuals: &'a [Lanes], rms: Lanes| Sample {
            residuals,
            rows,
            rms,
            source: Source::Data,
            summands: None,
            refit: None,
            watch,
        };
        (
            [sample(residuals, sizes[0]), sample(purged, sizes[1])],
            moving,
        )
    }
}

impl NullModel for RefittedModel {
    fn residuals(&self) -> &[f64] {
        &self.data
    }

    fn rows(&self) -> usize {
        self.basis.rows()
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        self.replicate(&mut self.observed(), Source::Data, work, watch, out)
    }

    fn replicate(
        &self,
        values: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let ([plain, purged], moving) = self.samples(values, &mut work.model, watch);
        for (member, out) in self.battery.parts(out) {
            watch.spend(plain.rows * (8 + moving.rank()))?;
            let sample = if member.needs == Needs::LeastSquares {
                &purged
            } else {
                &plain
            };
            member
                .statistic
                .evaluate_moving(sample, &moving, &mut work.statistic, out)?;
        }
        Ok(())
    }
}
