//! Named series over a window of rows, and exact linear relations with them.

use super::line_match::OF_RANGE;
use crate::numeric::{centred, inner, norm, Basis};
use faer::linalg::solvers::SolveLstsq;
use faer::Mat;

/// The span of a constant and of series that are each known by a `Key`.
pub struct Span<'a, Key> {
    pub basis: Basis,
    /// The series that added to the span.
    members: Vec<(Key, &'a [f64])>,
}

/// A direction outside a span. One product with it rules out nearly every series that the span lacks.
pub struct Probe(Vec<f64>);

impl Probe {
    /// Whether [`Span::weights`] is sure to find none.
    pub fn rules_out(&self, values: &[f64], range: f64) -> bool {
        let gaps: Vec<f64> = values
            .iter()
            .map(|value| (value - values[0]) / range)
            .collect();
        inner(&self.0, &gaps).abs() > 2.0 * OF_RANGE * (values.len() as f64).sqrt()
    }
}

impl<'a, Key: Copy> Span<'a, Key> {
    pub fn new(rows: usize, capacity: usize) -> Self {
        let mut basis = Basis::with_capacity(rows, capacity + 1);
        basis.push(&[], &vec![1.0; rows]);
        let members = Vec::with_capacity(capacity);
        Self { basis, members }
    }

    pub fn push(&mut self, key: Key, values: &'a [f64]) {
        if self.basis.push(&[], &centred(values)) {
            self.members.push((key, values));
        }
    }

    pub fn probe(&self) -> Probe {
        // Any series will do that is no longer than 1.
        let rows = self.basis.rows();
        let series = (0..rows).map(|t| (t * t % 101) as f64 / (101.0 * (rows as f64).sqrt()));
        Probe(self.basis.residual(&series.collect::<Vec<f64>>()))
    }

    /// The root mean square of what the span leaves of `values`.
    pub fn misfit(&self, values: &[f64]) -> f64 {
        norm(&self.basis.residual(&centred(values))) / (values.len() as f64).sqrt()
    }

    /// The members' weights in `values`, if those lie in the span up to rounding. `range` is the
    /// size of `values`; weights that are negligible beside it are left out.
    pub fn weights(&self, values: &[f64], range: f64) -> Option<Vec<(Key, f64)>> {
        if self.members.is_empty() || self.misfit(values) > OF_RANGE * range {
            return None;
        }
        let (values, rows) = (centred(values), values.len());
        let members: Vec<Vec<f64>> = self.members.iter().map(|(_, v)| centred(v)).collect();
        let lengths: Vec<f64> = members.iter().map(|member| norm(member)).collect();
        let a = Mat::from_fn(rows, lengths.len(), |t, j| members[j][t] / lengths[j]);
        let b = Mat::from_fn(rows, 1, |t, _| values[t] / range);
        let solution = a.qr().solve_lstsq(&b);
        let weights = (0..lengths.len())
            .filter(|&j| solution[(j, 0)].abs() > OF_RANGE)
            .map(|j| (self.members[j].0, solution[(j, 0)] * range / lengths[j]));
        Some(weights.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn a_probe_rules_out_other_series_but_none_that_has_weights() {
        let (mut ruled_out, mut matched) = (0, 0);
        for seed in 0..200 {
            let values = normals(3 * 50, seed);
            let (a, b, other) = (&values[..50], &values[50..100], &values[100..]);
            let mut span = Span::new(50, 2);
            span.push(0, a);
            span.push(1, b);
            let probe = span.probe();
            ruled_out += usize::from(probe.rules_out(other, 1.0));
            // The error lies along the probe, and straddles what a match may have.
            let error = OF_RANGE * 50.0_f64.sqrt() / norm(&probe.0) * seed as f64 / 100.0;
            let sum: Vec<f64> = (0..50)
                .map(|t| 1e4 + a[t] - 2.0 * b[t] + error * probe.0[t])
                .collect();
            if span.weights(&sum, 1.0).is_some() {
                assert!(!probe.rules_out(&sum, 1.0));
                matched += 1;
            }
        }
        assert_eq!(ruled_out, 200);
        assert!((99..=101).contains(&matched));
    }
}
