//! Inverse links, with their derivatives.

use crate::numeric::packed::{fill_rows, Load, Packed};
use crate::numeric::special::{EXP2, NORMAL_HAZARD};
use crate::numeric::Lanes;
use crate::{Error, Result};
use pulp::Simd;
use std::f64::consts::{FRAC_1_PI, TAU};

/// Probabilities stay this far from 0 and 1, and their slopes above it, so that separated rows have
/// a weight.
const EDGE: f64 = 1e-13;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Logit,
    Probit,
    Cauchit,
    Cloglog,
    Identity,
    Log,
    Sqrt,
    Inverse,
    InverseSquare,
}

#[inline(always)]
fn probability<S: Simd>(p: Packed<S>, slope: Packed<S>) -> [Packed<S>; 2] {
    let edge = p.constant(EDGE);
    [
        p.at_least(edge).at_most(p.constant(1.0 - EDGE)),
        slope.at_least(edge),
    ]
}

/// A symmetric link's probability, from that of the nearer end.
#[inline(always)]
fn mirrored<S: Simd>(eta: Packed<S>, tail: Packed<S>) -> Packed<S> {
    eta.if_below(eta.constant(0.0), tail, eta.constant(1.0) - tail)
}

impl Link {
    /// By R's names.
    pub fn named(name: &str) -> Result<Self> {
        Ok(match name {
            "logit" => Self::Logit,
            "probit" => Self::Probit,
            "cauchit" => Self::Cauchit,
            "cloglog" => Self::Cloglog,
            "identity" => Self::Identity,
            "log" => Self::Log,
            "sqrt" => Self::Sqrt,
            "inverse" => Self::Inverse,
            "1/mu^2" => Self::InverseSquare,
            _ => return Err(Error::unknown("link", name)),
        })
    }

    /// Writes each row's total `mean` and its `slope` in the linear predictor; NaN if that is invalid.
    pub fn invert(self, eta: &[Lanes], size: &[f64], mean: &mut [Lanes], slope: &mut [Lanes]) {
        let (exp, hazard) = (*EXP2, &*NORMAL_HAZARD);
        fill_rows!(mean, |s, t| {
            let (eta, one) = (s.load(eta[t]), s.splat(1.0));
            let [mu, derivative] = match self {
                Self::Logit => {
                    let odds = exp.natural(eta.abs() * -1.0);
                    let near = one / (odds + 1.0);
                    probability(mirrored(eta, odds * near), odds * near * near)
                }
                Self::Probit => {
                    let density = exp.natural(eta * eta * -0.5) * TAU.sqrt().recip();
                    probability(mirrored(eta, density / hazard.at(eta.abs())), density)
                }
                Self::Cauchit => probability(
                    s.load(eta.lanes.map(|eta| 1.0_f64.atan2(-eta) * FRAC_1_PI)),
                    s.splat(FRAC_1_PI) / (eta * eta + 1.0),
                ),
                Self::Cloglog => {
                    let rate = exp.natural(eta);
                    let survival = exp.natural(rate * -1.0);
                    let series = rate * rate.polynomial(&[1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0]);
                    probability(
                        rate.if_below(s.splat(1e-3), series, one - survival),
                        rate * survival,
                    )
                }
                Self::Identity => [eta, one],
                Self::Log => [exp.natural(eta); 2],
                Self::Sqrt => [eta * s.load(eta.lanes.above(Lanes::ZERO)), eta * 2.0],
                Self::Inverse => [one / eta, one / (eta * eta * -1.0)],
                Self::InverseSquare => [one / eta.sqrt(), one / (eta * eta.sqrt() * -2.0)],
            };
            slope[t] = (derivative * size[t]).lanes;
            mu * size[t]
        });
    }

    /// The second derivative of the inverse link over the first.
    pub fn bend(self, eta: f64) -> f64 {
        match self {
            Self::Logit => -(eta / 2.0).tanh(),
            Self::Probit => -eta,
            Self::Cauchit => -2.0 * eta / (1.0 + eta * eta),
            Self::Cloglog => -eta.min(5.0).exp_m1(),
            Self::Identity => 0.0,
            Self::Log => 1.0,
            Self::Sqrt => 1.0 / eta,
            Self::Inverse => -2.0 / eta,
            Self::InverseSquare => -1.5 / eta,
        }
    }
}
