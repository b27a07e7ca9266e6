//! Multivariate Student errors: each row of normals shares one chi-square divisor.

use super::normal::Normal;
use super::{Batch, ErrorLaw, Source};
use crate::numeric::Lanes;
use crate::{Error, Result};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Gamma, Open01};
use rand_xoshiro::SplitMix64;

pub struct Student {
    shape: f64,
    gamma: Gamma<f64>,
}

impl Student {
    pub fn new(df: f64) -> Result<Self> {
        let shape = df / 2.0;
        // Shapes up to 1 are reached from above, so that one sampler serves every df.
        let boosted = if shape <= 1.0 { shape + 1.0 } else { shape };
        let gamma = Gamma::new(boosted, 1.0 / shape).map_err(|e| Error::Invalid(e.to_string()))?;
        Ok(Self { shape, gamma })
    }

    /// A chi-square over its degrees of freedom.
    ///
    /// Each divisor has its own generator, so a rejected proposal shifts no other draw. All df then
    /// share their random numbers, as under inversion but at a hundredth of its cost.
    fn divisor(&self, seed: u64) -> f64 {
        let mut rng = SplitMix64::seed_from_u64(seed);
        let value = rng.sample(self.gamma);
        if self.shape <= 1.0 {
            value * rng.sample::<f64, _>(Open01).powf(1.0 / self.shape)
        } else {
            value
        }
    }
}

impl ErrorLaw for Student {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        Normal.fill(batch, errors);
        for t in 0..batch.rows {
            let root = Lanes::from_fn(|_| self.divisor(batch.rng.next_u64())).sqrt();
            for column in errors.chunks_exact_mut(batch.rows) {
                column[t] = column[t] / root;
            }
        }
    }

    fn source(&self) -> Source {
        Source::Law
    }
}
