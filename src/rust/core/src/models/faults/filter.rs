//! The Prais-Winsten filter, which whitens autoregressive errors without losing the first rows.

use crate::numeric::inner;

/// Partial autocorrelations stay within this, so that the filter can be undone.
const STATIONARY: f64 = 0.9999;

/// For each of the first rows and then for all the rest: the coefficients on earlier rows, and the
/// factor that gives the prediction error the innovations' variance.
#[derive(Clone)]
pub struct Filter(Vec<(Vec<f64>, f64)>);

impl Filter {
    pub fn none() -> Self {
        Self(vec![(Vec::new(), 1.0)])
    }

    /// Burg's estimate, which is always stationary and yields the lower orders on the way.
    pub fn fit(errors: &[f64], order: usize) -> Self {
        let (mut forward, mut backward) = (errors.to_vec(), errors.to_vec());
        let mut steps = Self::none().0;
        for lag in 1..=order {
            let (f, b) = (&mut forward[lag..], &mut backward[..errors.len() - lag]);
            let size = (inner(f, f) + inner(b, b)).max(f64::MIN_POSITIVE);
            let partial = (2.0 * inner(f, b) / size).clamp(-STATIONARY, STATIONARY);
            for (f, b) in f.iter_mut().zip(b) {
                (*f, *b) = (*f - partial * *b, *b - partial * *f);
            }
            let last = &steps[lag - 1].0;
            let updated = last
                .iter()
                .zip(last.iter().rev())
                .map(|(a, b)| a - partial * b);
            let coefficients = updated.chain([partial]).collect();
            for (_, factor) in &mut steps {
                *factor *= (1.0 - partial * partial).sqrt();
            }
            steps.push((coefficients, 1.0));
        }
        Self(steps)
    }

    /// The sum of the absolute coefficients.
    pub fn strength(&self) -> f64 {
        self.step(usize::MAX).0.iter().map(|phi| phi.abs()).sum()
    }

    fn step(&self, t: usize) -> &(Vec<f64>, f64) {
        &self.0[t.min(self.0.len() - 1)]
    }

    /// What the rows before `t` predict for it, and that row's factor.
    fn predict(&self, values: &[f64], t: usize) -> (f64, f64) {
        let (coefficients, factor) = self.step(t);
        let terms = coefficients.iter().zip(values[..t].iter().rev());
        (terms.map(|(phi, value)| phi * value).sum(), *factor)
    }

    pub fn apply(&self, values: &mut [f64]) {
        for t in (0..values.len()).rev() {
            let (prediction, factor) = self.predict(values, t);
            values[t] = (values[t] - prediction) * factor;
        }
    }

    pub fn undo(&self, values: &mut [f64]) {
        for t in 0..values.len() {
            let (prediction, factor) = self.predict(values, t);
            values[t] = values[t] / factor + prediction;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    #[test]
    fn the_fit_matches_ar_burg() {
        // ar.burg(lh[1:12], FALSE, 2, demean = FALSE)$ar in R.
        let lh = [2.4, 2.4, 2.4, 2.2, 2.1, 1.5, 2.3, 2.3, 2.5, 2.0, 1.9, 1.7];
        let filter = Filter::fit(&lh, 2);
        for (phi, expected) in filter.step(9).0.iter().zip([0.68424968115, 0.30644216602]) {
            assert_close(*phi, expected, 1e-9);
        }
    }

    #[test]
    fn a_first_order_filter_is_prais_and_winstens_and_can_be_undone() {
        let values = normals(20, 1);
        let filter = Filter::fit(&values, 1);
        let (rho, mut filtered) = (filter.step(1).0[0], values.clone());
        filter.apply(&mut filtered);
        assert_close(filtered[0], values[0] * (1.0 - rho * rho).sqrt(), 1e-14);
        assert_close(filtered[7], values[7] - rho * values[6], 1e-14);
        filter.undo(&mut filtered);
        assert_close(filtered[19], values[19], 1e-13);
    }
}
