//! Hands whole samples to the caller, for statistics that it computes itself.

use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::{kernels::broadcast, Lanes};
use crate::{Output, Result};

enum Export {
    /// This many standardised residuals.
    Residuals(usize),
    /// The regressors, then the fitted values.
    Design(Vec<f64>),
}

pub fn prepare_residuals(context: &Context) -> Prepared {
    Ok(Box::new(Export::Residuals(context.design.fitted.len())))
}

pub fn prepare_design(context: &Context) -> Prepared {
    Ok(Box::new(Export::Design(
        [context.design.x, &context.design.fitted].concat(),
    )))
}

impl Statistic for Export {
    /// The values are not test statistics, so none is described.
    fn outputs(&self) -> Vec<Output> {
        Vec::new()
    }

    fn width(&self) -> usize {
        match self {
            Self::Residuals(count) => *count,
            Self::Design(values) => values.len(),
        }
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        match self {
            Self::Residuals(_) => out.copy_from_slice(sample.residuals),
            Self::Design(values) => broadcast(out, values, 1.0),
        }
        Ok(())
    }
}
