//! A model that the caller simulates and refits. A sample arrives as its residuals and then its fitted
//! values.

use super::residuals::{Fitted, ResidualBattery};
use super::{Built, Inputs, NullModel, Workspace};
use crate::laws::Source;
use crate::numeric::kernels::in_every_lane;
use crate::numeric::Lanes;
use crate::{Error, Result, Watch};

struct RefittedModel {
    data: Vec<f64>,
    battery: ResidualBattery,
}

fn split(sample: &[Lanes]) -> Fitted<'_> {
    let (residuals, values) = sample.split_at(sample.len() / 2);
    Fitted {
        residuals,
        values,
        refit: None,
        conditional: None,
    }
}

pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let settings = &inputs.settings;
    let (residuals, fitted) = (settings.numbers("residuals")?, settings.numbers("fitted")?);
    Error::unless(
        !residuals.is_empty() && fitted.len() == residuals.len(),
        "a fitted value for each residual",
    )?;
    let data = [residuals, fitted].concat();
    let (battery, outcomes) =
        ResidualBattery::new(inputs, split(&in_every_lane(&data)), &[], None, watch)?;
    Ok(Built {
        model: Box::new(RefittedModel { data, battery }),
        outcomes,
        details: Vec::new(),
    })
}

impl NullModel for RefittedModel {
    fn residuals(&self) -> &[f64] {
        &self.data
    }

    fn rows(&self) -> usize {
        self.data.len() / 2
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn replicate(
        &self,
        values: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let scratch = [&mut work.battery, &mut work.statistic];
        self.battery.evaluate(split(values), scratch, watch, out)
    }
}
