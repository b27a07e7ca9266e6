//! The negative binomial's `1 / theta` and the Gamma's inverse shape, estimated in each sample.

use super::scoring::Scoring;
use crate::numeric::packed::{sum_rows, Load};
use crate::numeric::{Lanes, LANES};
use crate::{Result, Watch};
use statrs::function::gamma::digamma;

const MOST_ROUNDS: usize = 60;
/// Counts up to this are tallied. Beyond it Euler and Maclaurin's formula is good to 1e-10.
const TALLIED: usize = 32;

/// What the likelihood needs of the counts alone: how many exceed each small number.
struct Tally([Lanes; TALLIED]);

impl Tally {
    fn new(y: &[Lanes]) -> Self {
        let mut above = [Lanes::ZERO; TALLIED];
        for (lane, &count) in y.iter().flat_map(|y| y.0.iter().enumerate()) {
            if count >= 1.0 {
                above[(count as usize).min(TALLIED) - 1].0[lane] += 1.0;
            }
        }
        for j in (1..TALLIED).rev() {
            let higher = above[j];
            above[j - 1] += higher;
        }
        Self(above)
    }

    /// The score for `a = 1 / theta`. Its first part sums `j / (1 + a j)` over `j` below each count.
    fn score(&self, fit: &Scoring) -> Lanes {
        let (a, y, mean) = (fit.dispersion, fit.y, &*fit.mean);
        let terms = self
            .0
            .iter()
            .zip(0..)
            .map(|(&count, j)| count * f64::from(j) / (a * f64::from(j) + 1.0));
        let mut score = terms.sum::<Lanes>();
        score += sum_rows!(y.len(), |s, t| {
            let (mean, x) = (s.load(mean[t]), s.load(mean[t]) * s.load(a));
            mean * ((mean - s.load(y[t])) / (x + 1.0) - mean * x.log_remainder())
        });
        if self.0[TALLIED - 1] != Lanes::ZERO {
            score += Self::untallied(y, a) - Self::untallied(&[Lanes::ZERO], a) * y.len() as f64;
        }
        score
    }

    /// The sum of that term's antidifference, at each count or at the end of the tally.
    fn untallied(y: &[Lanes], a: Lanes) -> Lanes {
        sum_rows!(y.len(), |s, t| {
            let (j, a) = (s.load(y[t]).at_least(s.splat(TALLIED as f64)), s.load(a));
            let shrink = s.splat(1.0) / (a * j + 1.0);
            let slope = shrink * shrink;
            j * j * (a * j).log_remainder() - j * shrink * 0.5 + slope * (1.0 / 12.0)
                - a * a * slope * slope * (1.0 / 120.0)
        })
    }
}

/// One lane's search for the root of a falling score: the secant rule, within a bracket.
#[derive(Clone, Copy, Default)]
struct Search {
    low: Option<f64>,
    high: Option<f64>,
    last: Option<(f64, f64)>,
}

impl Search {
    fn next(&mut self, at: f64, score: f64, information: f64) -> f64 {
        *(if score > 0.0 {
            &mut self.low
        } else {
            &mut self.high
        }) = Some(at);
        let slope = self
            .last
            .replace((at, score))
            .map_or(information, |(x, s)| (s - score) / (at - x));
        let proposal = match slope > 0.0 {
            true => (at + score / slope).min(10.0 * at + 1.0),
            false if score > 0.0 => 2.0 * at + score / information,
            false => 0.0,
        };
        match (self.low, self.high) {
            (Some(low), Some(high)) if !(low < proposal && proposal < high) => (low + high) / 2.0,
            _ => proposal.max(0.0),
        }
    }
}

/// Maximises the likelihood in the coefficients and `1 / theta`, which may be 0. The arguments and
/// the result are those of [`Scoring::maximise`].
pub fn maximise_with_theta(
    fit: &mut Scoring,
    vectors: &mut [Lanes],
    tolerance: f64,
    watch: &Watch,
) -> Result<Lanes> {
    let (tally, mut searches) = (Tally::new(fit.y), [Search::default(); LANES]);
    let mut outcome = Lanes::NAN;
    for round in 0..MOST_ROUNDS {
        let failed = fit.maximise(vectors, tolerance, watch)?;
        let (score, mean, variance) = (tally.score(fit) + failed, &*fit.mean, &*fit.variance);
        let information = sum_rows!(mean.len(), |s, t| {
            let weight = s.load(mean[t]) * s.load(mean[t]) / s.load(variance[t]);
            weight * weight * 0.5
        });
        // The profile score is only as exact as the coefficients are.
        let enough = if round < 12 { 10.0 * tolerance } else { 1e-7 };
        let before = fit.dispersion;
        for (lane, search) in searches.iter_mut().enumerate() {
            let (at, score, information) = (before.0[lane], score.0[lane], information.0[lane]);
            let is_done = score * score < enough * information || (at == 0.0 && score <= 0.0);
            outcome.0[lane] = if is_done { 0.0 } else { f64::NAN };
            if !is_done && score.is_finite() {
                fit.dispersion.0[lane] = search.next(at, score, information);
            }
        }
        if fit.dispersion == before {
            break;
        }
    }
    Ok(outcome)
}

/// The inverse of the shape `nu` that solves `ln(nu) - digamma(nu) = gap`.
pub fn inverse_gamma_shape(gap: f64) -> f64 {
    if gap.is_nan() || gap < 1e-6 {
        return 2.0 * gap * (1.0 - gap / 3.0);
    }
    // The left side is between 1 / (2 nu) and 1 / nu, so the iteration contracts fast.
    (0..20)
        .fold(0.5 / gap, |shape, _| {
            shape * (shape.ln() - digamma(shape)) / gap
        })
        .recip()
}
