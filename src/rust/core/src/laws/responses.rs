//! Independent responses, each row with a law of its own: the samples of a generalised linear model.
//!
//! Each row has a `mean`, a `spread` and a number of `trials`. A `zero_share` of all the draws is
//! then set to zero.

use super::{Batch, ErrorLaw, Source};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{Generator, Lanes};
use crate::{Error, Result, Settings};
use rand::RngExt;
use rand_distr::{Beta, Binomial, Gamma, LogNormal, Poisson};

/// Above this mean, a search from zero is slower than rejection sampling.
const LONGEST_SEARCH: f64 = 60.0;
/// Counts beyond the mean with less probability than this are never drawn.
const NEGLIGIBLE: f64 = 1e-18;

enum Row {
    Small(Recurrence),
    /// The trials less a small count.
    Complement(f64, Recurrence),
    Binomial(Binomial),
    BetaBinomial(u64, Beta<f64>),
    Poisson(Poisson<f64>),
    GammaPoisson(Gamma<f64>),
    Gamma(Gamma<f64>),
    LogNormal(LogNormal<f64>),
}

/// Panjer's class: each probability is the last times `a + b / count`.
struct Recurrence {
    first: f64,
    a: f64,
    b: f64,
    mean: f64,
}

impl Recurrence {
    /// Inverts the distribution function for all lanes in one walk.
    fn draw(&self, rng: &mut Generator) -> Lanes {
        let uniform = Lanes::from_fn(|_| rng.random());
        let highest = uniform
            .0
            .into_iter()
            .fold(0.0, |a, b| if a > b { a } else { b });
        vectorized!(|s| {
            let (mut counts, mut count, mut chance, mut below) =
                (s.splat(0.0), 1.0, self.first, self.first);
            while below <= highest {
                chance *= self.a + self.b / count;
                if chance < NEGLIGIBLE && count > self.mean {
                    break;
                }
                counts = s
                    .load(uniform)
                    .if_below(s.splat(below), counts, counts + 1.0);
                (below, count) = (below + chance, count + 1.0);
            }
            counts.lanes
        })
    }
}

impl Row {
    /// The `spread` is the correlation of the trials.
    fn binomial(mean: f64, spread: f64, trials: f64) -> Option<Self> {
        let chance = mean / trials;
        if spread > 0.0 && trials > 1.0 {
            let total = 1.0 / spread - 1.0;
            let chances = Beta::new(chance * total, (1.0 - chance) * total).ok()?;
            return Some(Self::BetaBinomial(trials as u64, chances));
        }
        let rare = chance.min(1.0 - chance);
        if rare * trials > LONGEST_SEARCH {
            return Binomial::new(trials as u64, chance)
                .ok()
                .map(Self::Binomial);
        }
        let odds = rare / (1.0 - rare);
        let count = Recurrence {
            first: (trials * (-rare).ln_1p()).exp(),
            a: -odds,
            b: (trials + 1.0) * odds,
            mean: rare * trials,
        };
        Some(if chance > 0.5 {
            Self::Complement(trials, count)
        } else {
            Self::Small(count)
        })
    }

    /// The `spread` is `1 / theta`, and 0 for the Poisson.
    fn count(mean: f64, spread: f64) -> Option<Self> {
        if mean > LONGEST_SEARCH {
            return match spread > 0.0 {
                true => Gamma::new(1.0 / spread, mean * spread)
                    .ok()
                    .map(Self::GammaPoisson),
                false => Poisson::new(mean).ok().map(Self::Poisson),
            };
        }
        let excess = spread * mean;
        let log_first = if excess > 0.0 {
            -excess.ln_1p() / spread
        } else {
            -mean
        };
        Some(Self::Small(Recurrence {
            first: log_first.exp(),
            a: excess / (1.0 + excess),
            b: (mean - excess) / (1.0 + excess),
            mean,
        }))
    }

    /// For the continuous laws, the `spread` is the variance over the squared mean.
    fn new(family: &str, mean: f64, spread: f64, trials: f64) -> Option<Self> {
        match family {
            "binomial" => Self::binomial(mean, spread, trials),
            "poisson" | "negbin" => Self::count(mean, spread),
            "gamma" => Gamma::new(1.0 / spread, mean * spread)
                .ok()
                .map(Self::Gamma),
            "lognormal" => LogNormal::from_mean_cv(mean, spread.sqrt())
                .ok()
                .map(Self::LogNormal),
            _ => None,
        }
    }

    fn draw(&self, rng: &mut Generator) -> Lanes {
        match self {
            Self::Small(count) => count.draw(rng),
            Self::Complement(trials, count) => Lanes::splat(*trials) - count.draw(rng),
            Self::Binomial(law) => Lanes::from_fn(|_| rng.sample(law) as f64),
            Self::BetaBinomial(trials, chances) => Lanes::from_fn(|_| {
                Binomial::new(*trials, rng.sample(chances))
                    .map_or(f64::NAN, |law| rng.sample(law) as f64)
            }),
            Self::Poisson(law) => Lanes::from_fn(|_| rng.sample(law)),
            Self::GammaPoisson(means) => Lanes::from_fn(|_| {
                Poisson::new(rng.sample(means).max(f64::MIN_POSITIVE))
                    .map_or(f64::NAN, |law| rng.sample(law))
            }),
            Self::Gamma(law) => Lanes::from_fn(|_| rng.sample(law)),
            Self::LogNormal(law) => Lanes::from_fn(|_| rng.sample(law)),
        }
    }
}

pub struct Responses {
    rows: Vec<Row>,
    zero_share: f64,
}

impl Responses {
    pub fn new(settings: &Settings) -> Result<Self> {
        let (family, means) = (settings.text("family")?, settings.numbers("mean")?);
        let (spreads, trials) = (settings.numbers("spread")?, settings.numbers("trials")?);
        let rows = (means.iter().zip(spreads).zip(trials))
            .map_while(|((&mean, &spread), &trials)| Row::new(family, mean, spread, trials));
        let rows: Vec<Row> = rows.collect();
        Error::unless(rows.len() == means.len(), "a valid law for each row")?;
        Ok(Self {
            rows,
            zero_share: settings.number("zero_share")?,
        })
    }
}

impl ErrorLaw for Responses {
    fn fill(&self, batch: &mut Batch, responses: &mut [Lanes]) {
        for (y, row) in responses.iter_mut().zip(&self.rows) {
            *y = row.draw(&mut batch.rng);
            if self.zero_share > 0.0 {
                *y = *y
                    * Lanes::from_fn(|_| f64::from(batch.rng.random::<f64>() >= self.zero_share));
            }
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;
    use statrs::distribution::{self as laws, ContinuousCDF, DiscreteCDF};

    const DRAWS: usize = 80_000;

    /// At the mean and a standard deviation to each side, within four binomial standard errors.
    fn check(family: &str, [mean, spread, trials]: [f64; 3], sd: f64, cdf: impl Fn(f64) -> f64) {
        let (row, mut rng) = (
            Row::new(family, mean, spread, trials).unwrap(),
            Generator::seed_from_u64(1),
        );
        let draws: Vec<f64> = (0..DRAWS / 8).flat_map(|_| row.draw(&mut rng).0).collect();
        for point in [(mean - sd).max(0.0), mean, mean + sd] {
            let share = draws.iter().filter(|&&y| y <= point).count() as f64 / DRAWS as f64;
            let error = (cdf(point) * (1.0 - cdf(point)) / DRAWS as f64).sqrt();
            assert!(
                (share - cdf(point)).abs() <= 4.0 * error,
                "{family} with mean {mean} at {point}"
            );
        }
    }

    #[test]
    fn every_route_draws_its_law() {
        for mean in [0.02, 3.0, 59.0, 400.0] {
            let poisson = laws::Poisson::new(mean).unwrap();
            check("poisson", [mean, 0.0, 1.0], mean.sqrt(), |y| {
                poisson.cdf(y as u64)
            });
            for theta in [0.3, 8.0] {
                let law = laws::NegativeBinomial::new(theta, theta / (theta + mean)).unwrap();
                check("negbin", [mean, 1.0 / theta, 1.0], mean / 2.0, |y| {
                    law.cdf(y as u64)
                });
            }
            let gamma = laws::Gamma::new(4.0, 4.0 / mean).unwrap();
            check("gamma", [mean, 0.25, 1.0], mean / 2.0, |y| gamma.cdf(y));
        }
        for (chance, trials) in [
            (0.3, 1.0),
            (0.8, 1.0),
            (0.4, 12.0),
            (0.97, 900.0),
            (0.5, 900.0),
        ] {
            let (law, mean) = (
                laws::Binomial::new(chance, trials as u64).unwrap(),
                chance * trials,
            );
            check(
                "binomial",
                [mean, 0.0, trials],
                (mean * (1.0 - chance)).sqrt(),
                |y| law.cdf(y as u64),
            );
        }
        // With a uniform chance, every count is equally likely.
        check("binomial", [4.5, 1.0 / 3.0, 9.0], 2.0, |y| {
            (y.floor() + 1.0) / 10.0
        });
    }
}
