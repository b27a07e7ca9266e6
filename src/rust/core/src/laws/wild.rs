//! The wild bootstrap: each row of residuals times a multiplier with mean 0 and variance 1.

use super::{Batch, ErrorLaw, Generator, Source};
use crate::numeric::packed::{fill_rows, Load};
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
        let (first, others) = errors.split_at_mut(batch.rows);
        let (own, rest) = batch.residuals.split_at(batch.rows);
        let mut rng = batch.rng.clone();
        for multipliers in &mut *first {
            multipliers.0.fill_with(|| self.0(&mut rng));
        }
        batch.rng = rng;
        for (column, residuals) in others.chunks_mut(own.len()).zip(rest.chunks(own.len())) {
            fill_rows!(column, |s, t| s.load(first[t]) * residuals[t]);
        }
        fill_rows!(first, |s, t, multiplier| multiplier * own[t]);
    }

    fn source(&self) -> Source {
        Source::Data
    }

    fn keeps_rows(&self) -> bool {
        true
    }
}
