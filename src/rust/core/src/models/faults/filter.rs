//! The Prais-Winsten filter, which whitens autoregressive errors without losing the first rows. In a
//! gap, its own forecasts stand in for the missing errors.

use crate::design::Timeline;
use crate::numeric::inner;

/// Partial autocorrelations stay within this, so that the filter can be undone.
const STATIONARY: f64 = 0.9999;

#[derive(Clone)]
pub struct Filter {
    /// The coefficients on earlier times, for each of the first times and then for all the rest.
    steps: Vec<Vec<f64>>,
    /// For each time that has a row, the factor that gives its prediction error the innovations' variance.
    factors: Vec<Option<f64>>,
}

impl Filter {
    /// It leaves any column as it is.
    pub fn none() -> Self {
        Self {
            steps: vec![Vec::new()],
            factors: Vec::new(),
        }
    }

    /// Burg's estimate, which is always stationary and yields the lower orders on the way. `series` has
    /// a value for every time.
    pub fn fit(series: &[f64], order: usize, timeline: &Timeline) -> Self {
        let (mut forward, mut backward) = (series.to_vec(), series.to_vec());
        let (mut steps, mut variances) = (vec![Vec::new()], vec![1.0]);
        for lag in 1..=order {
            let (f, b) = (&mut forward[lag..], &mut backward[..series.len() - lag]);
            let size = (inner(f, f) + inner(b, b)).max(f64::MIN_POSITIVE);
            let partial = (2.0 * inner(f, b) / size).clamp(-STATIONARY, STATIONARY);
            for (f, b) in f.iter_mut().zip(b) {
                (*f, *b) = (*f - partial * *b, *b - partial * *f);
            }
            let last: &Vec<f64> = &steps[lag - 1];
            let updated = (last.iter().zip(last.iter().rev())).map(|(a, b)| a - partial * b);
            steps.push(updated.chain([partial]).collect());
            for variance in &mut variances {
                *variance /= 1.0 - partial * partial;
            }
            variances.push(1.0);
        }
        // The errors of forecasts are taken as independent, which is exact for a single lag.
        let (mut factors, mut doubts) = (Vec::new(), Vec::<f64>::new());
        let is_seen = timeline.spread(&vec![1.0; timeline.times().len()]);
        for (time, is_seen) in is_seen.into_iter().map(|seen| seen > 0.0).enumerate() {
            let earlier = steps[time.min(order)].iter().zip(doubts.iter().rev());
            let inherited: f64 = earlier.map(|(phi, doubt)| phi * phi * doubt).sum();
            let variance = variances[time.min(order)] + inherited;
            factors.push(is_seen.then(|| variance.sqrt().recip()));
            doubts.push(if is_seen {
                0.0
            } else {
                variance.min(variances[0])
            });
        }
        Self { steps, factors }
    }

    fn coefficients(&self, time: usize) -> &[f64] {
        &self.steps[time.min(self.steps.len() - 1)]
    }

    /// The sum of the absolute coefficients.
    pub fn strength(&self) -> f64 {
        self.coefficients(usize::MAX)
            .iter()
            .map(|phi| phi.abs())
            .sum()
    }

    /// Goes through time, and returns the errors. `visit` gets each row's value, prediction and factor,
    /// and gives its error.
    fn run(&self, values: &mut [f64], visit: impl Fn(&mut f64, f64, f64) -> f64) -> Vec<f64> {
        let (mut errors, mut values) = (Vec::with_capacity(self.factors.len()), values.iter_mut());
        for (time, factor) in self.factors.iter().enumerate() {
            let terms = self.coefficients(time).iter().zip(errors.iter().rev());
            let prediction = terms.map(|(phi, error)| phi * error).sum();
            let seen = factor.and_then(|factor| Some(visit(values.next()?, prediction, factor)));
            errors.push(seen.unwrap_or(prediction));
        }
        errors
    }

    pub fn apply(&self, errors: &mut [f64]) {
        self.run(errors, |error, prediction, factor| {
            std::mem::replace(error, (*error - prediction) * factor)
        });
    }

    /// The errors that have these innovations, at every time.
    pub fn undo(&self, mut innovations: Vec<f64>, timeline: &Timeline) -> Vec<f64> {
        if self.factors.is_empty() {
            return timeline.spread(&innovations);
        }
        self.run(&mut innovations, |innovation, prediction, factor| {
            *innovation / factor + prediction
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};
    use crate::Settings;

    fn on(rows: impl Iterator<Item = usize>) -> Timeline {
        Timeline::new(&Settings::default(), rows).unwrap()
    }

    #[test]
    fn the_fit_matches_ar_burg() {
        // ar.burg(lh[1:12], FALSE, 2, demean = FALSE)$ar in R.
        let lh = [2.4, 2.4, 2.4, 2.2, 2.1, 1.5, 2.3, 2.3, 2.5, 2.0, 1.9, 1.7];
        let filter = Filter::fit(&lh, 2, &on(0..12));
        for (phi, expected) in filter.steps[2].iter().zip([0.68424968115, 0.30644216602]) {
            assert_close(*phi, expected, 1e-9);
        }
    }

    #[test]
    fn a_first_order_filter_is_prais_and_winstens_across_a_gap_and_can_be_undone() {
        let (values, timeline) = (normals(19, 1), on((0..20).filter(|&t| t != 10)));
        let filter = Filter::fit(&timeline.spread(&values), 1, &timeline);
        let (rho, mut filtered) = (filter.steps[1][0], values.clone());
        filter.apply(&mut filtered);
        assert_close(filtered[0], values[0] * (1.0 - rho * rho).sqrt(), 1e-14);
        assert_close(filtered[7], values[7] - rho * values[6], 1e-14);
        let across = (values[10] - rho * rho * values[9]) / rho.hypot(1.0);
        assert_close(filtered[10], across, 1e-14);
        assert_close(filter.undo(filtered, &timeline)[19], values[18], 1e-13);
    }
}
