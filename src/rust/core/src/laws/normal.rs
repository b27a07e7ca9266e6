//! Independent standard normal errors.

use super::{Batch, ErrorLaw, Generator};
use crate::engine::Source;
use crate::numeric::Lanes;
use rand::RngExt;
use rand_distr::StandardNormal;

pub struct Normal;

#[inline(always)]
pub fn draw(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

impl ErrorLaw for Normal {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        // A local copy lets the state stay in registers.
        let mut rng = batch.rng.clone();
        for lanes in errors {
            for error in &mut lanes.0 {
                *error = draw(&mut rng);
            }
        }
        batch.rng = rng;
    }

    fn source(&self) -> Source {
        Source::Law
    }
}
