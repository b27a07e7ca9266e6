//! The Tobit model against the EM algorithm.
//!
//! A censored row's likelihood is the integral of the normal one over a tail. Its scores and
//! indicators are therefore those of an uncensored row, averaged over that tail.

use crate::algebra::*;
use crate::definitions::information::Likelihood;
use crate::harness::*;
use crate::regression::fixed_regressors;
use combitest_core::laws::Source;
use std::f64::consts::{SQRT_2, TAU};

const ROWS: usize = 83;

/// The crate's search stops about 1e-10 standard errors from the maximum, and the indicators
/// magnify that.
const SEARCH: f64 = 1e-8;
/// EM converges linearly, so it runs until its steps are nearly rounding error.
const LAST_EM_STEP: f64 = 1e-13;

pub struct Tobit {
    x: Matrix,
    lower: Column,
    upper: Column,
}

struct Estimates {
    predictor: Column,
    scale: f64,
}

/// The first four moments of a standard normal, given that it exceeds `a`.
fn tail_moments(a: f64) -> [f64; 4] {
    let hazard = (-a * a / 2.0).exp() / TAU.sqrt() / (libm::erfc(a / SQRT_2) / 2.0);
    let second = 1.0 + a * hazard;
    let third = (2.0 + a * a) * hazard;
    [hazard, second, third, 3.0 * second + a.powi(3) * hazard]
}

impl Tobit {
    pub fn new(lower: impl Fn(usize) -> f64, upper: f64) -> Self {
        let mut x = with_constant(&noise(ROWS, 1, 1));
        x.push((0..ROWS).map(|t| f64::from(t % 2 == 0)).collect());
        Self {
            x,
            lower: (0..ROWS).map(lower).collect(),
            upper: vec![upper; ROWS],
        }
    }

    /// The parameters behind the data. They are also the crate's start, far from the maximum.
    fn truth(&self) -> Estimates {
        Estimates {
            predictor: apply(&self.x, &[0.5, 1.0, 0.7]),
            scale: 1.7,
        }
    }

    fn generate(&self, at: &Estimates, errors: &[f64]) -> Column {
        let latent = zip(&at.predictor, errors, |mean, e| mean + at.scale * e);
        zip(&zip(&latent, &self.lower, f64::max), &self.upper, f64::min)
    }

    fn data(&self) -> Column {
        self.generate(&self.truth(), &noise(ROWS, 1, 2)[0])
    }

    pub fn call(&self) -> Call {
        Call::new("tobit")
            .with("response", &self.data())
            .with("lower", &self.lower)
            .with("upper", &self.upper)
            .with("linear_predictor", &self.truth().predictor)
            .with("scale", &[self.truth().scale])
            .on(fixed_regressors(&self.x))
    }

    /// The expected powers of each row's standardised error, given what was observed.
    fn powers(&self, y: &[f64], at: &Estimates) -> [Column; 4] {
        let row = |t: usize| {
            let v = (y[t] - at.predictor[t]) / at.scale;
            if y[t] >= self.upper[t] {
                tail_moments(v).to_vec()
            } else if y[t] <= self.lower[t] {
                times(&tail_moments(-v), &[-1.0, 1.0, -1.0, 1.0])
            } else {
                vec![v, v.powi(2), v.powi(3), v.powi(4)]
            }
        };
        let rows: Matrix = (0..ROWS).map(row).collect();
        transpose(&rows).try_into().unwrap()
    }

    fn estimate(&self, y: &[f64]) -> Estimates {
        let mut at = self.truth();
        for _ in 0..10_000 {
            let [first, second, ..] = self.powers(y, &at);
            let shift = apply(&self.x, &slopes(&first, &self.x));
            let ratio = (mean(&second) - mean(&squares(&shift))).sqrt();
            at = Estimates {
                predictor: zip(&at.predictor, &shift, |old, shift| old + at.scale * shift),
                scale: at.scale * ratio,
            };
            if largest(map(&shift, f64::abs)) + (ratio - 1.0).abs() < LAST_EM_STEP {
                return at;
            }
        }
        panic!("EM did not converge");
    }

    fn twin(&self, y: &[f64]) -> Column {
        let likelihood = Likelihood {
            x: self.x.clone(),
            powers: self.powers(y, &self.estimate(y)),
        };
        [likelihood.indicators(), likelihood.lancaster()].concat()
    }

    fn check(&self) {
        let calls = ["information_matrix", "information_lancaster"].map(Call::new);
        let built = build(&self.call(), &calls).unwrap();
        let (y, details) = (self.data(), &built.details);
        let at = self.estimate(&y);
        assert_agree(
            detail(details, "linear_predictor"),
            &at.predictor,
            SEARCH,
            "predictor",
        );
        assert_agree(detail(details, "scale"), &[at.scale], SEARCH, "scale");
        assert_agree(&observe(&built), &self.twin(&y), SEARCH, "the data");

        let samples = error_samples(ROWS, 1);
        for (index, draw) in simulate(&built, &samples, Source::Law).iter().enumerate() {
            let y = self.generate(&at, &samples[index][0]);
            assert_agree(draw, &self.twin(&y), SEARCH, &format!("sample {index}"));
        }
    }
}

#[test]
fn censored_from_below() {
    Tobit::new(|_| 0.0, f64::INFINITY).check();
}

#[test]
fn censored_from_above() {
    Tobit::new(|_| f64::NEG_INFINITY, 2.0).check();
}

#[test]
fn censored_on_both_sides_at_limits_that_vary() {
    Tobit::new(|t| -0.5 * (t % 3) as f64, 4.0).check();
}

#[test]
fn not_censored() {
    Tobit::new(|_| f64::NEG_INFINITY, f64::INFINITY).check();
}
