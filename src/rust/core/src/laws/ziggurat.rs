//! The common case of `rand_distr`'s normal sampler, apart from the rest so that loops stay tight.
//!
//! The sampler is Marsaglia and Tsang's ziggurat, which makes 98.5% of its normals from one random word,
//! by a product and a comparison. The other words go to the sampler itself, so the stream is its own.

use crate::numeric::Generator;
use rand::rand_core::utils::fill_bytes_via_next_word;
use rand::{Rng, RngExt, SeedableRng, TryRng};
use rand_distr::StandardNormal;
use std::convert::Infallible;
use std::sync::LazyLock;

const LAYERS: usize = 256;

/// The width of each layer, from the base up, and a last one of 0.
pub struct Ziggurat([f64; LAYERS + 1]);

impl Ziggurat {
    pub fn get() -> &'static Self {
        static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(Ziggurat::measure);
        &ZIGGURAT
    }

    /// The library keeps its table private. So each width is read from the normal that it gives for
    /// a point a small power of two along the layer.
    fn measure() -> Self {
        const SHARE: f64 = 1.0 / 1024.0;
        let (mut widths, mut rng) = ([0.0; LAYERS + 1], Generator::seed_from_u64(0));
        for (layer, width) in (0..).zip(&mut widths[..LAYERS]) {
            // The top layer always takes a second word, and this one accepts the point.
            let words = [(3.0 + SHARE).to_bits() << 12 | layer, u64::MAX];
            *width = normal_from(&words, &mut rng) / SHARE;
        }
        Self(widths)
    }

    /// The widths of a word's layer and of the one above.
    #[inline(always)]
    pub fn widths(&self, word: u64) -> (f64, f64) {
        let layer = word as usize % LAYERS;
        (self.0[layer], self.0[layer + 1])
    }
}

/// The normal that a word gives by itself, if it needs no other.
#[inline(always)]
pub fn quick_normal(word: u64, (width, above): (f64, f64)) -> Option<f64> {
    let point = (f64::from_bits(word >> 12 | 2.0_f64.to_bits()) - 3.0) * width;
    (point.abs() < above).then_some(point)
}

/// The sampler's normal from words that were already drawn, and any more that it needs.
#[cold]
#[inline(never)]
pub fn normal_from(words: &[u64], rng: &mut Generator) -> f64 {
    Replay(words.iter(), rng).sample(StandardNormal)
}

struct Replay<'a>(std::slice::Iter<'a, u64>, &'a mut Generator);

impl TryRng for Replay<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.next().copied().unwrap_or_else(|| self.1.next_u64()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}
