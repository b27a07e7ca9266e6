//! Independent standard normal errors.

use super::{Batch, ErrorLaw, Generator, Source};
use crate::numeric::Lanes;
use rand::RngExt;
use rand_distr::StandardNormal;

pub struct Normal;

pub fn draw(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

impl ErrorLaw for Normal {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        let normals = (&mut batch.rng).sample_iter(StandardNormal);
        for (error, normal) in errors.iter_mut().flat_map(|row| &mut row.0).zip(normals) {
            *error = normal;
        }
    }

    fn source(&self) -> Source {
        Source::Law
    }
}
