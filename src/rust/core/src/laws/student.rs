//! Multivariate Student errors: each row of normals shares one chi-square divisor.

use super::normal::Normal;
use super::ziggurat::Ziggurat;
use super::{Batch, ErrorLaw, Source};
use crate::numeric::packed::{fill_rows, vectorized, Load};
use crate::numeric::{Generator, Lanes, LANES};
use crate::{Error, Result};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Gamma, Open01};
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
    #[cold]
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
    fn divisors(&self, rng: &mut Generator, out: &mut [f64]) {
        let (ziggurat, d) = (Ziggurat::get(), self.shape - 1.0 / 3.0);
        let (c, scale) = (1.0 / (9.0 * d).sqrt(), d * (1.0 / self.shape));
        let bound = if self.shape > 1.0 { 0.76 * d } else { f64::NAN };
        let [mut seeds, mut words] = [[0; BLOCK * LANES]; 2];
        let (seeds, words) = (&mut seeds[..out.len()], &mut words[..out.len()]);
        // Apart, the loops over the seeds can use vector instructions.
        vectorized!(|_simd| {
            let mut own = rng.clone();
            for seed in &mut *seeds {
                *seed = own.next_u64();
            }
            *rng = own;
            for (word, seed) in words.iter_mut().zip(&*seeds) {
                *word = split_mix(*seed, 1);
            }
            for (out, word) in out.iter_mut().zip(&*words) {
                *out = ziggurat.quick_normal(*word).unwrap_or(f64::NAN);
            }
            for (out, seed) in out.iter_mut().zip(&*seeds) {
                let (y, room) = (c * *out, room_above(split_mix(*seed, 2)));
                let root = 1.0 + y;
                let is_accepted = room * root.min(1.0) > bound * (y * y) * (y * y);
                *out = if is_accepted {
                    root * root * root * scale
                } else {
                    f64::NAN
                };
            }
            for (out, seed) in out.iter_mut().zip(&*seeds) {
                if out.is_nan() {
                    *out = self.divisor(*seed);
                }
            }
        });
    }
}

/// The word that [`SplitMix64`] gives at this step, in a form that can be inlined.
#[inline(always)]
fn split_mix(seed: u64, step: u64) -> u64 {
    let mut word = seed.wrapping_add(step.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)] {
        word = (word ^ word >> shift).wrapping_mul(factor);
    }
    word ^ word >> 31
}

/// One less the uniform that [`Open01`] makes of a word.
#[inline(always)]
fn room_above(word: u64) -> f64 {
    2.0 - f64::from_bits(word >> 12 | 1.0_f64.to_bits()) - f64::EPSILON / 2.0
}

impl ErrorLaw for Student {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        Normal.fill(batch, errors);
        let mut space = [[0.0; LANES]; BLOCK];
        for first in (0..batch.rows).step_by(BLOCK) {
            let divisors = &mut space[..BLOCK.min(batch.rows - first)];
            self.divisors(&mut batch.rng, divisors.as_flattened_mut());
            for column in errors.chunks_exact_mut(batch.rows) {
                let block = &mut column[first..][..divisors.len()];
                fill_rows!(block, |s, t, normal| normal
                    / s.load(Lanes(divisors[t])).sqrt());
            }
        }
    }

    fn source(&self) -> Source {
        Source::Law
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_gives_the_samplers_own_divisors() {
        for df in [0.5, 2.0, 2.01, 3.0, 5.0, 30.0, 1e6] {
            let (law, mut rng) = (Student::new(df).unwrap(), Generator::seed_from_u64(1));
            let (mut divisors, mut own) = (vec![f64::NAN; 160_000], rng.clone());
            for block in divisors.chunks_mut(BLOCK * LANES - 1) {
                law.divisors(&mut own, block);
            }
            for divisor in divisors {
                assert_eq!(divisor, law.divisor(rng.next_u64()));
            }
        }
    }
}
