//! Hands the caller each sample's standardised residuals and effects, for pictures. Counts are followed
//! by the responses and their means.

use crate::diagnostics::{Context, Prepared, Sample, Statistic};
use crate::numeric::Lanes;
use crate::{Output, Result};

struct Export {
    effects: usize,
    width: usize,
}

/// The model has so many `effects`.
pub fn prepare(context: &Context) -> Prepared {
    let (design, effects) = (context.design, context.settings.count("effects")?);
    let columns = if design.glm.is_some() { 3 } else { 1 };
    let width = effects + columns * design.rows();
    Ok(Box::new(Export { effects, width }))
}

impl Statistic for Export {
    fn outputs(&self) -> Vec<Output> {
        Vec::new()
    }

    fn width(&self) -> usize {
        self.width
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let fit = sample.conditional.iter();
        let own = fit.flat_map(|fit| [fit.standardised, &fit.effects[..self.effects]]);
        let counts = sample.refit.iter().flat_map(|refit| [refit.y, refit.mean]);
        let values = own.chain(counts).flatten();
        out.iter_mut()
            .zip(values)
            .for_each(|(out, value)| *out = *value);
        Ok(())
    }
}
