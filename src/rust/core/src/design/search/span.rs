//! Named series over a window of rows, and exact linear relations with them.

use super::line_match::OF_RANGE;
use crate::numeric::{centred, norm, Basis};
use faer::linalg::solvers::SolveLstsq;
use faer::Mat;

/// The span of a constant and of series that are each known by a `Key`.
pub struct Span<Key> {
    pub basis: Basis,
    /// The series that added to the span, centred.
    members: Vec<(Key, Vec<f64>)>,
}

impl<Key: Copy> Span<Key> {
    pub fn new(rows: usize, capacity: usize) -> Self {
        let mut basis = Basis::with_capacity(rows, capacity + 1);
        basis.push(&[], &vec![1.0; rows]);
        let members = Vec::with_capacity(capacity);
        Self { basis, members }
    }

    pub fn push(&mut self, key: Key, values: &[f64]) {
        let values = centred(values);
        if self.basis.push(&[], &values) {
            self.members.push((key, values));
        }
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
        let lengths: Vec<f64> = self.members.iter().map(|(_, v)| norm(v)).collect();
        let a = Mat::from_fn(rows, lengths.len(), |t, j| {
            self.members[j].1[t] / lengths[j]
        });
        let b = Mat::from_fn(rows, 1, |t, _| values[t] / range);
        let solution = a.qr().solve_lstsq(&b);
        let weights = (0..lengths.len())
            .filter(|&j| solution[(j, 0)].abs() > OF_RANGE)
            .map(|j| (self.members[j].0, solution[(j, 0)] * range / lengths[j]));
        Some(weights.collect())
    }
}
