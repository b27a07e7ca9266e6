//! Errors that the caller has drawn already, one replication after another.

use super::{Batch, ErrorLaw, Source};
use crate::numeric::{Lanes, LANES};
use crate::{Result, Settings};

pub struct Supplied<'a> {
    values: &'a [f64],
    source: Source,
}

impl<'a> Supplied<'a> {
    pub fn new(settings: &'a Settings) -> Result<Self> {
        let in_data_units = settings.flag("in_data_units")?;
        Ok(Self {
            values: settings.numbers("values")?,
            source: if in_data_units {
                Source::Data
            } else {
                Source::Law
            },
        })
    }
}

impl ErrorLaw for Supplied<'_> {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        // Lanes past the last replication stay undefined and are never read.
        errors.fill(Lanes::NAN);
        let samples = self
            .values
            .chunks_exact(errors.len())
            .skip(batch.index * LANES);
        for (lane, sample) in samples.take(LANES).enumerate() {
            // Only the data's units carry meaning. Elsewhere, squares must not overflow.
            let largest = sample.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
            let is_extreme = self.source == Source::Law && !(1e-100..1e100).contains(&largest);
            let unit = if is_extreme { largest } else { 1.0 };
            for (error, value) in errors.iter_mut().zip(sample) {
                error.0[lane] = value / unit;
            }
        }
    }

    fn source(&self) -> Source {
        self.source
    }

    fn can_redraw(&self) -> bool {
        false
    }
}
