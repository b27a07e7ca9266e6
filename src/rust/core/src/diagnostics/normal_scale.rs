//! Statistics of residuals whose scale means something, as that of quantile residuals does.

use super::{Context, Prepared, Sample, Statistic};
use crate::design::Moving;
use crate::numeric::Lanes;
use crate::{Limit, Output, Result, Tail};

struct Dispersion;

pub fn prepare_dispersion(_: &Context) -> Prepared {
    Ok(Box::new(Dispersion))
}

impl Statistic for Dispersion {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::new(Tail::Both, Limit::Unknown)]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        out[0] = (sample.rms.square() - 1.0) * (sample.rows as f64 / 2.0).sqrt();
        Ok(())
    }
}

/// Hands the caller so many residuals at their own scale, and then the fitted values.
struct Export(usize);

pub fn prepare_export(context: &Context) -> Prepared {
    Ok(Box::new(Export(context.design.rows())))
}

impl Statistic for Export {
    fn outputs(&self) -> Vec<Output> {
        Vec::new()
    }

    fn width(&self) -> usize {
        2 * self.0
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        out.iter_mut()
            .zip(sample.residuals)
            .for_each(|(out, w)| *out = *w * sample.rms);
        Ok(())
    }

    fn can_move(&self) -> bool {
        true
    }

    fn evaluate_moving(
        &self,
        sample: &Sample,
        moving: &Moving,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        out[self.0..].copy_from_slice(moving.fitted);
        self.evaluate(sample, scratch, out)
    }
}
