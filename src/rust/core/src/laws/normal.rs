//! Independent standard normal errors.

use super::ziggurat::{normal_from, quick_normal, Ziggurat};
use super::{Batch, ErrorLaw, Generator, Source};
use crate::numeric::packed::vectorized;
use crate::numeric::Lanes;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

pub struct Normal;

pub fn draw(rng: &mut Generator) -> f64 {
    rng.sample(StandardNormal)
}

impl ErrorLaw for Normal {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        let (ziggurat, shared) = (Ziggurat::get(), &mut batch.rng);
        vectorized!(|_simd| {
            // A copy that is never lent out stays in registers.
            let mut rng = shared.clone();
            for lanes in errors {
                for error in &mut lanes.0 {
                    let word = rng.next_u64();
                    *error = if let Some(normal) = quick_normal(word, ziggurat.widths(word)) {
                        normal
                    } else {
                        *shared = rng;
                        let normal = normal_from(&[word], shared);
                        rng = shared.clone();
                        normal
                    };
                }
            }
            *shared = rng;
        });
    }

    fn source(&self) -> Source {
        Source::Law
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn the_normals_are_the_librarys_own() {
        let (mut rng, mut errors) = (Generator::seed_from_u64(1), vec![Lanes::NAN; 200_000]);
        let mut batch = Batch {
            rng: rng.clone(),
            rows: errors.len(),
            residuals: &[],
            index: 0,
        };
        Normal.fill(&mut batch, &mut errors);
        for error in errors.iter().flat_map(|lanes| lanes.0) {
            assert_eq!(error, draw(&mut rng));
        }
        assert_eq!(batch.rng, rng);
    }
}
