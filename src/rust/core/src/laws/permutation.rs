//! Rows of centred residuals, in random order.

use super::{Batch, ErrorLaw, Source};
use crate::numeric::kernels::{broadcast, centre};
use crate::numeric::{Lanes, LANES};
use rand::RngExt;

pub struct Permutation;

impl ErrorLaw for Permutation {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        broadcast(errors, batch.residuals, 1.0);
        errors.chunks_exact_mut(batch.rows).for_each(centre);
        // A Fisher-Yates shuffle in each lane.
        for t in 1..batch.rows {
            for lane in 0..LANES {
                let other = batch.rng.random_range(0..=t);
                for column in errors.chunks_exact_mut(batch.rows) {
                    let moved = column[other].0[lane];
                    column[other].0[lane] = std::mem::replace(&mut column[t].0[lane], moved);
                }
            }
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}
