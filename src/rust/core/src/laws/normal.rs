//! Independent standard normal errors.

use super::{Batch, ErrorLaw, Generator, Source};
use crate::numeric::Lanes;
use rand::{RngExt, TryRng};
use rand_distr::StandardNormal;
use std::convert::Infallible;

pub struct Normal;

pub fn draw(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

/// A generator under a type of its own. The sampler is then compiled for the one loop that uses it, and
/// inlined into it, which keeps the state in registers.
pub struct Local<R>(pub R);

impl<R: TryRng<Error = Infallible>> TryRng for Local<R> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

impl ErrorLaw for Normal {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        let mut rng = Local(batch.rng.clone());
        for error in errors.iter_mut().flat_map(|lanes| &mut lanes.0) {
            *error = rng.sample(StandardNormal);
        }
        batch.rng = rng.0;
    }

    fn source(&self) -> Source {
        Source::Law
    }
}
