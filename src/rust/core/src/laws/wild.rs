//! The wild bootstrap: each row of residuals times a multiplier with mean 0 and variance 1.

use super::{Batch, ErrorLaw, Generator, Source};
use crate::numeric::Lanes;
use rand::RngExt;

pub struct Wild<Pick>(pub Pick);

pub fn rademacher(rng: &mut Generator) -> f64 {
    2.0 * f64::from(rng.random::<bool>()) - 1.0
}

pub fn mammen(rng: &mut Generator) -> f64 {
    let root = 5.0_f64.sqrt();
    let is_low = rng.random::<f64>() < (1.0 + root) / (2.0 * root);
    (1.0 + root) / 2.0 - root * f64::from(is_low)
}

pub fn webb(rng: &mut Generator) -> f64 {
    rademacher(rng) * (f64::from(rng.random_range(1..=3)) / 2.0).sqrt()
}

impl<Pick: Fn(&mut Generator) -> f64 + Sync> ErrorLaw for Wild<Pick> {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        for t in 0..batch.rows {
            let multiplier = Lanes::from_fn(|_| self.0(&mut batch.rng));
            for index in (t..errors.len()).step_by(batch.rows) {
                errors[index] = multiplier * batch.residuals[index];
            }
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }

    fn keeps_rows(&self) -> bool {
        true
    }
}
