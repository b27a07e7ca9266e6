//! A family that models only the mean. Nothing is refitted: each sample has the data's own scores with
//! random signs, which assumes nothing of their variances.

use super::sample;
use crate::design::Glm;
use crate::diagnostics::{Battery, Refit};
use crate::laws::Source;
use crate::models::{NullModel, Workspace};
use crate::numeric::kernels::{first_lane, sum};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{symmetric, take, Lanes, CANCELLED};
use crate::{Result, Watch};
use std::ops::Range;
use std::sync::Arc;

/// The largest power of `1 / (1 - leverage)` in a squared score, as in Cribari-Neto's HC4 covariance.
const MOST_INFLATION: f64 = 4.0;

pub struct SignFlips {
    glm: Arc<Glm>,
    battery: Battery,
    /// The data's fit, in every lane: the rows of a [`Refit`], in the order of [`Self::data`].
    rows: [Vec<Lanes>; 11],
    dispersion: Lanes,
    rms: Lanes,
    /// The scores whose signs are drawn.
    errors: Vec<f64>,
}

impl SignFlips {
    pub fn new(glm: Arc<Glm>, data: &Refit, battery: Battery) -> Self {
        let rows = [
            data.y,
            data.eta,
            data.mean,
            data.slope,
            data.variance,
            data.weight,
            data.score,
            data.root,
            data.leverage,
            data.deviance,
            data.standardised,
        ];
        Self {
            errors: inflated_scores(data),
            rows: rows.map(<[Lanes]>::to_vec),
            dispersion: data.dispersion,
            rms: data.rms,
            battery,
            glm,
        }
    }

    fn data(&self) -> Refit<'_> {
        let [y, eta, mean, slope, variance, weight, score, root, leverage, deviance, standardised] =
            &self.rows;
        Refit {
            glm: &self.glm,
            dispersion: self.dispersion,
            rms: self.rms,
            sandwich: score,
            y,
            eta,
            mean,
            slope,
            variance,
            weight,
            score,
            root,
            leverage,
            deviance,
            standardised,
        }
    }
}

/// The factor of each score, given all their leverages.
fn inflations(leverages: &[f64]) -> Vec<f64> {
    let usual = leverages.iter().sum::<f64>() / leverages.len() as f64;
    let factor = |&leverage: &f64| match 1.0 - leverage {
        rest if rest > CANCELLED => rest.powf(-(leverage / usual).min(MOST_INFLATION) / 2.0),
        _ => 0.0,
    };
    leverages.iter().map(factor).collect()
}

/// A fit hides most of the error in rows of high leverage, and those rows weigh most in a test of form.
/// The same holds for the common part of a group's errors.
fn inflated_scores(data: &Refit) -> Vec<f64> {
    let mut scores = first_lane(data.score);
    for (score, factor) in scores
        .iter_mut()
        .zip(inflations(&first_lane(data.leverage)))
    {
        *score *= factor;
    }
    let Some(panel) = &data.glm.panel else {
        return scores;
    };
    let columns = &data.glm.columns;
    let leverage = |group: &Range<usize>| {
        let (weights, mut totals) = (
            &data.weight[group.clone()],
            vec![Lanes::ZERO; columns.count()],
        );
        columns.add_slopes(&mut totals, weights, group.start);
        (symmetric::solve(&mut totals.clone(), data.root, &totals) / sum(weights)).0[0]
    };
    let leverages: Vec<f64> = panel.groups.iter().map(leverage).collect();
    for (group, factor) in panel.groups.iter().zip(inflations(&leverages)) {
        let weight = sum(&data.weight[group.clone()]).0[0];
        let inflated = factor * sum(&data.score[group.clone()]).0[0];
        let shortfall = (inflated - scores[group.clone()].iter().sum::<f64>()) / weight;
        for t in group.clone() {
            scores[t] += shortfall * data.weight[t].0[0];
        }
    }
    scores
}

impl NullModel for SignFlips {
    fn residuals(&self) -> &[f64] {
        &self.errors
    }

    fn rows(&self) -> usize {
        self.errors.len()
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        (self.battery).evaluate(&sample(&self.data(), watch), &mut work.statistic, out)
    }

    fn replicate(
        &self,
        score: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (data, columns) = (self.data(), &self.glm.columns);
        let (rows, rank) = (score.len(), columns.count());
        let [standardised, gradient, step] = take(&mut work.model, [rows, rank, rank]);
        // One scoring step takes out what the coefficients would have fitted.
        gradient.fill(Lanes::ZERO);
        columns.add_slopes(gradient, score, 0);
        symmetric::solve(step, data.root, gradient);
        standardised.fill(Lanes::ZERO);
        columns.add_combination(standardised, step);
        fill_rows!(standardised, |s, t, change| {
            let rest = s.load(score[t]) - change * s.load(data.weight[t]);
            rest * s.load(data.variance[t]).sqrt() / (s.load(data.slope[t]) * s.load(data.rms))
        });
        let flipped = Refit {
            score,
            standardised,
            ..data
        };
        (self.battery).evaluate(&sample(&flipped, watch), &mut work.statistic, out)
    }
}
