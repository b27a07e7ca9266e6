//! Statistics of rows in groups. The formulas are in R's `?diag_panel`.

pub mod dependence;
pub mod serial;

use super::{Context, Prepared, Sample, Statistic};
use crate::design::Panel;
use crate::numeric::Lanes;
use crate::{Error, Output, Result};

fn panel<'a>(context: &'a Context) -> Result<&'a Panel> {
    (context.design.panel.as_ref()).ok_or(Error::Unsuitable("it needs rows in groups"))
}

struct Closure<F>(Vec<Output>, F);

impl<F: Fn(&Sample, &mut Vec<Lanes>, &mut [Lanes]) -> Result<()> + Send + Sync> Statistic
    for Closure<F>
{
    fn outputs(&self) -> Vec<Output> {
        self.0.clone()
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        self.1(sample, scratch, out)
    }
}

fn statistic(
    outputs: Vec<Output>,
    evaluate: impl Fn(&Sample, &mut Vec<Lanes>, &mut [Lanes]) -> Result<()> + Send + Sync + 'static,
) -> Prepared {
    Ok(Box::new(Closure(outputs, evaluate)))
}
