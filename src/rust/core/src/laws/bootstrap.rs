//! Rows of centred residuals, drawn with replacement.

use super::{Batch, ErrorLaw, Source};
use crate::numeric::{Lanes, LANES};
use rand::RngExt;

pub struct Bootstrap;

impl ErrorLaw for Bootstrap {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        let (rows, start) = (batch.rows, batch.rng.clone());
        for (errors, pool) in errors
            .chunks_exact_mut(rows)
            .zip(batch.residuals.chunks(rows))
        {
            // Every equation replays the same picks.
            let mut rng = start.clone();
            let mean = pool.iter().sum::<f64>() / rows as f64;
            for error in errors {
                for lane in 0..LANES {
                    error.0[lane] = pool[rng.random_range(0..rows)] - mean;
                }
            }
            batch.rng = rng;
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}
