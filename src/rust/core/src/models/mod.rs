//! Null models: how errors become a sample, and the sample a fit. To add one, write its file and
//! register it in [`build`].

mod censored_fit;
pub mod faults;
mod glm;
mod linear;
mod mixed;
mod nonnested;
mod recursive;
mod refitted;
mod residuals;
mod tobit;

use crate::design::Regressors;
use crate::diagnostics::{Outcome, Request};
use crate::laws::{ErrorLaw, Source};
use crate::numeric::kernels::in_every_lane;
use crate::numeric::Lanes;
use crate::{Details, Error, Result, Settings, Watch};

/// What a model is built from.
pub struct Inputs<'a> {
    /// The model's name, with its data and estimates.
    pub settings: Settings<'a>,
    pub regressors: Regressors<'a>,
    pub requests: Vec<Request<'a>>,
}

pub struct Built {
    pub model: Box<dyn NullModel>,
    /// One for each request. The model computes those that did not fail.
    pub outcomes: Vec<Result<Outcome>>,
    pub details: Details,
}

pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let built = match inputs.settings.name.as_str() {
        "count_mixed" => mixed::build_counts(inputs, watch),
        "glm" => glm::build(inputs, watch),
        "linear" => linear::build(inputs, watch),
        "linear_mixed" => mixed::build_gaussian(inputs, watch),
        "nonnested" => nonnested::build(inputs, watch),
        "refitted" => refitted::build(inputs, watch),
        "tobit" => tobit::build(inputs, watch),
        name => Err(Error::unknown("model", name)),
    }?;
    inputs.settings.check_all_read()?;
    Ok(built)
}

/// A thread's scratch space, kept from batch to batch.
#[derive(Default)]
pub struct Workspace {
    pub(crate) model: Vec<Lanes>,
    pub(crate) fitted: Vec<Lanes>,
    pub(crate) battery: Vec<Lanes>,
    pub(crate) statistic: Vec<Lanes>,
}

/// A fitted null model with its statistics. An undefined statistic is NaN, not a failure.
pub trait NullModel: Send + Sync {
    /// The observed residuals, one column per equation.
    fn residuals(&self) -> &[f64];

    /// The residuals as estimates of each row's own error, where the model has better ones.
    fn own_errors(&self) -> Option<Vec<f64>> {
        None
    }

    /// The law of its samples, if only the model can draw them.
    fn law(&self) -> Option<&dyn ErrorLaw> {
        None
    }

    fn rows(&self) -> usize;

    /// The number of values that a sample yields.
    fn width(&self) -> usize;

    /// The statistics of the data, in every lane. By default the data are one more sample.
    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let mut data = in_every_lane(self.residuals());
        self.replicate(&mut data, Source::Data, work, watch, out)
    }

    /// The statistics of the samples that have these errors, which may be overwritten.
    fn replicate(
        &self,
        errors: &mut [Lanes],
        source: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()>;
}
