//! Multivariate Student errors: each row of normals shares one chi-square divisor.

use super::normal::Normal;
use super::ziggurat::{quick_normal, Ziggurat};
use super::{Batch, ErrorLaw, Source};
use crate::numeric::packed::{fill_rows, vectorized, Load};
use crate::numeric::{Generator, Lanes, LANES};
use crate::{Error, Result};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Gamma, Open01};
use rand_xoshiro::SplitMix64;

/// Divisors drawn together.
const BLOCK: usize = 32 * LANES;

/// What is known of each divisor in a block.
struct Block {
    seeds: [u64; BLOCK],
    words: [u64; BLOCK],
    widths: [[f64; BLOCK]; 2],
    roots: [f64; BLOCK],
}

impl Block {
    const EMPTY: Self = Self {
        seeds: [0; BLOCK],
        words: [0; BLOCK],
        widths: [[0.0; BLOCK]; 2],
        roots: [0.0; BLOCK],
    };
}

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

    /// The square roots of the next `count` divisors, or of a block of them. The sampler is Marsaglia and Tsang's, and a bound on
    /// its logarithms shows nearly always that it would accept its first proposal.
    fn roots<'a>(&self, rng: &mut Generator, block: &'a mut Block, count: usize) -> &'a [f64] {
        let (ziggurat, d) = (Ziggurat::get(), self.shape - 1.0 / 3.0);
        let (c, scale) = (1.0 / (9.0 * d).sqrt(), d * (1.0 / self.shape));
        let bound = if self.shape > 1.0 { 0.76 * d } else { f64::NAN };
        // Each step has a loop of its own, so that those that can will use vector instructions.
        vectorized!(|_simd| {
            let (all, mut own) = (0..count.min(BLOCK), rng.clone());
            for i in all.clone() {
                block.seeds[i] = own.next_u64();
            }
            *rng = own;
            for i in all.clone() {
                block.words[i] = split_mix(block.seeds[i], 1);
            }
            for i in all.clone() {
                (block.widths[0][i], block.widths[1][i]) = ziggurat.widths(block.words[i]);
            }
            for i in all.clone() {
                let widths = (block.widths[0][i], block.widths[1][i]);
                let y = c * quick_normal(block.words[i], widths).unwrap_or(f64::NAN);
                let (v, room) = (1.0 + y, room_above(split_mix(block.seeds[i], 2)));
                let is_accepted = room * v.min(1.0) > bound * (y * y) * (y * y);
                let root = (v * v * v * scale).sqrt();
                block.roots[i] = if is_accepted { root } else { f64::NAN };
            }
            for (roots, seeds) in block.roots[all.clone()]
                .chunks_mut(64)
                .zip(block.seeds.chunks(64))
            {
                // One bit for each root that is left to the sampler.
                let mut open = 0_u64;
                for (i, root) in roots.iter().enumerate() {
                    open |= u64::from(root.is_nan()) << i;
                }
                while open != 0 {
                    let i = open.trailing_zeros() as usize;
                    roots[i] = self.divisor(seeds[i]).sqrt();
                    open &= open - 1;
                }
            }
            &block.roots[all]
        })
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
        let mut block = Block::EMPTY;
        for first in (0..batch.rows).step_by(BLOCK / LANES) {
            let roots = self.roots(&mut batch.rng, &mut block, (batch.rows - first) * LANES);
            let (roots, _) = pulp::as_arrays::<LANES, _>(roots);
            for column in errors.chunks_exact_mut(batch.rows) {
                let rows = &mut column[first..][..roots.len()];
                fill_rows!(rows, |s, t, normal| normal / s.load(Lanes(roots[t])));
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
            let (mut own, mut block) = (rng.clone(), Block::EMPTY);
            for count in (0..1000).map(|i| i % (2 * BLOCK)) {
                let roots = law.roots(&mut own, &mut block, count);
                assert_eq!(roots.len(), count.min(BLOCK));
                for root in roots {
                    assert_eq!(*root, law.divisor(rng.next_u64()).sqrt());
                }
            }
        }
    }
}
