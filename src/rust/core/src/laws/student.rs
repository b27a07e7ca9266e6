//! Multivariate Student errors: each row of normals shares one chi-square divisor.

use super::normal::{Local, Normal};
use super::{Batch, ErrorLaw, Source};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::Lanes;
use crate::{Error, Result};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Gamma, Open01, StandardNormal};
use rand_xoshiro::SplitMix64;

/// Rows whose divisors are drawn together.
const BLOCK: usize = 32;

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
    #[inline(never)]
    fn divisor(&self, seed: u64) -> f64 {
        let mut rng = SplitMix64::seed_from_u64(seed);
        let value = rng.sample(self.gamma);
        if self.shape <= 1.0 {
            value * rng.sample::<f64, _>(Open01).powf(1.0 / self.shape)
        } else {
            value
        }
    }

    /// Draws the same divisors faster. The sampler is Marsaglia and Tsang's, and a bound on its
    /// logarithms shows nearly always that it would accept its first proposal.
    fn divisors(&self, rng: &mut impl Rng, out: &mut [Lanes]) {
        let d = self.shape - 1.0 / 3.0;
        let (c, scale) = (1.0 / (9.0 * d).sqrt(), d * (1.0 / self.shape));
        for out in out.iter_mut().flat_map(|lanes| &mut lanes.0) {
            let seed = rng.next_u64();
            let mut own = Local(SplitMix64::seed_from_u64(seed));
            let y = c * own.sample::<f64, _>(StandardNormal);
            let (root, room) = (1.0 + y, 1.0 - own.sample::<f64, _>(Open01));
            let is_accepted =
                self.shape > 1.0 && room * root.min(1.0) > 0.76 * d * (y * y) * (y * y);
            *out = if is_accepted {
                root * root * root * scale
            } else {
                self.divisor(seed)
            };
        }
    }
}

impl ErrorLaw for Student {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        Normal.fill(batch, errors);
        let (mut rng, mut space) = (batch.rng.clone(), [Lanes::ZERO; BLOCK]);
        for first in (0..batch.rows).step_by(BLOCK) {
            let divisors = &mut space[..BLOCK.min(batch.rows - first)];
            self.divisors(&mut rng, divisors);
            for column in errors.chunks_exact_mut(batch.rows) {
                let block = &mut column[first..][..divisors.len()];
                fill_rows!(block, |s, t, normal| normal / s.load(divisors[t]).sqrt());
            }
        }
        batch.rng = rng;
    }

    fn source(&self) -> Source {
        Source::Law
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Generator;

    #[test]
    fn the_shortcut_gives_the_samplers_own_divisors() {
        for df in [0.5, 2.0, 2.01, 3.0, 5.0, 30.0, 1e6] {
            let (law, mut rng) = (Student::new(df).unwrap(), Generator::seed_from_u64(1));
            let mut divisors = vec![Lanes::NAN; 20_000];
            law.divisors(&mut rng.clone(), &mut divisors);
            for divisor in divisors.iter().flat_map(|lanes| lanes.0) {
                assert_eq!(divisor, law.divisor(rng.next_u64()));
            }
        }
    }
}
