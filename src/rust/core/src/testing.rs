//! Fixtures for the unit tests.

use crate::{Control, Unwatched};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| rng.sample(StandardNormal)).collect()
}

pub fn control(threads: usize) -> Control<'static> {
    Control::new(threads, &Unwatched)
}

/// The error is absolute for values below 1 and relative above.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{actual} is not within {tolerance} of {expected}"
    );
}

struct Impatient;

impl crate::Monitor for Impatient {
    fn proceed(&self, _: f64) -> bool {
        false
    }
}

/// A job that is told to stop at its next check.
pub fn stopped() -> Control<'static> {
    let control = Control::new(2, &Impatient);
    std::thread::sleep(crate::control::POLL_INTERVAL);
    control
}
