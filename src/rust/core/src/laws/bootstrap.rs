//! Rows of centred residuals, drawn with replacement.

use super::{Batch, ErrorLaw, Source};
use crate::numeric::Lanes;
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
            for lanes in errors {
                // A narrow range spares each pick a test of its width.
                (lanes.0).fill_with(|| pool[rng.random_range(0..rows as u32) as usize] - mean);
            }
            batch.rng = rng;
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}
