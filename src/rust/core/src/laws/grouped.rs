//! Resampling that keeps each group's residuals together, and so any dependence among them.

use super::{wild, Batch, ErrorLaw, Source};
use crate::numeric::{Generator, Lanes, LANES};
use crate::{Error, Result};
use rand::RngExt;
use std::collections::BTreeMap;

enum Scheme {
    /// One multiplier for each group.
    Wild(fn(&mut Generator) -> f64),
    /// Groups of one size take each other's residuals, with replacement or without.
    Bootstrap,
    Permutation,
}

pub struct Grouped {
    scheme: Scheme,
    /// The first rows of the groups of each size.
    starts: BTreeMap<usize, Vec<usize>>,
}

impl Grouped {
    /// Rows are sorted by their `groups`.
    pub fn new(name: &str, groups: &[f64]) -> Result<Self> {
        let scheme = match name {
            "bootstrap" => Scheme::Bootstrap,
            "permutation" => Scheme::Permutation,
            "wild_rademacher" => Scheme::Wild(wild::rademacher),
            "wild_mammen" => Scheme::Wild(wild::mammen),
            "wild_normal" => Scheme::Wild(super::normal::draw),
            "wild_webb" => Scheme::Wild(wild::webb),
            _ => return Err(Error::unknown("law for groups", name)),
        };
        let (mut starts, mut start) = (BTreeMap::<usize, Vec<usize>>::new(), 0);
        for group in groups.chunk_by(|a, b| a == b) {
            starts.entry(group.len()).or_default().push(start);
            start += group.len();
        }
        Ok(Self { scheme, starts })
    }
}

impl ErrorLaw for Grouped {
    fn fill(&self, batch: &mut Batch, errors: &mut [Lanes]) {
        let rng = &mut batch.rng;
        for (&size, starts) in &self.starts {
            let mut unused: Vec<[usize; LANES]> =
                starts.iter().map(|&start| [start; LANES]).collect();
            for (i, &start) in starts.iter().enumerate() {
                let mut multiplier = Lanes::splat(1.0);
                let donors: [usize; LANES] = std::array::from_fn(|lane| match self.scheme {
                    Scheme::Wild(pick) => {
                        multiplier.0[lane] = pick(rng);
                        start
                    }
                    Scheme::Bootstrap => starts[rng.random_range(0..starts.len())],
                    Scheme::Permutation => {
                        let next = unused[i][lane];
                        std::mem::replace(
                            &mut unused[rng.random_range(i..starts.len())][lane],
                            next,
                        )
                    }
                });
                for (errors, pool) in errors
                    .chunks_exact_mut(batch.rows)
                    .zip(batch.residuals.chunks_exact(batch.rows))
                {
                    for (t, error) in errors[start..start + size].iter_mut().enumerate() {
                        *error = multiplier * Lanes::from_fn(|lane| pool[donors[lane] + t]);
                    }
                }
            }
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}
