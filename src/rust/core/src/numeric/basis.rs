//! Orthonormal bases of fixed regressors, and projections of whole batches on them.

use super::{Absorbed, Columns, Lanes, CANCELLED, LANES, RANK_TOLERANCE};
use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, Par};
use std::ops::Deref;
use std::sync::Arc;

/// The Euclidean length, safe from overflow and underflow.
pub fn norm(values: &[f64]) -> f64 {
    let largest = values.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
    if largest == 0.0 {
        return 0.0;
    }
    let squares = values.iter().map(|v| (v / largest).powi(2));
    largest * squares.sum::<f64>().sqrt()
}

/// The inner product. Separate sums let the compiler use vector instructions.
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    let (mut sums, length) = (Lanes::ZERO, a.len().min(b.len()));
    let (a, b) = (
        a[..length].chunks_exact(LANES),
        b[..length].chunks_exact(LANES),
    );
    let rest = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b);
    for (a, b) in a.clone().zip(b.clone()) {
        sums += Lanes::from_fn(|lane| a[lane] * b[lane]);
    }
    sums.total() + rest.sum::<f64>()
}

/// The values less their mean.
pub fn centred(values: &[f64]) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|v| v - mean).collect()
}

/// Orthonormal columns, added one at a time so that redundant ones are dropped in order. The span may
/// also hold the dummies of absorbed factors, which are not among the columns.
#[derive(Debug, Clone)]
pub struct Basis(Columns, Option<Arc<Absorbed>>);

impl Deref for Basis {
    type Target = Columns;

    fn deref(&self) -> &Columns {
        &self.0
    }
}

impl Basis {
    pub fn with_capacity(rows: usize, capacity: usize) -> Self {
        Self(Columns::with_capacity(rows, capacity.min(rows)), None)
    }

    pub fn absorbing(absorbed: Arc<Absorbed>, rows: usize) -> Self {
        Self(Columns::with_capacity(rows, 0), Some(absorbed))
    }

    pub fn absorbed(&self) -> Option<&Absorbed> {
        self.1.as_deref()
    }

    pub fn rank(&self) -> usize {
        self.count() + self.absorbed().map_or(0, Absorbed::rank)
    }

    /// The length of the `slopes` that a projection needs.
    pub fn scratch(&self) -> usize {
        self.count() + self.absorbed().map_or(0, Absorbed::scratch)
    }

    /// One entry of the hat matrix.
    pub fn hat(&self, t: usize, s: usize) -> f64 {
        let of_columns: f64 = self.columns().map(|q| q[t] * q[s]).sum();
        of_columns + self.absorbed().map_or(0.0, |absorbed| absorbed.hat(t, s))
    }

    /// The diagonal of the hat matrix.
    pub fn leverages(&self) -> Vec<f64> {
        let absorbed = |t: usize| self.absorbed().map_or(0.0, |absorbed| absorbed.hat(t, t));
        let mut leverages: Vec<f64> = (0..self.rows()).map(absorbed).collect();
        for column in self.columns() {
            for (leverage, q) in leverages.iter_mut().zip(column) {
                *leverage += q * q;
            }
        }
        leverages
    }

    /// `1 / (1 - leverage)` for each row, or 0 for a row that is fitted exactly.
    pub fn inflation(&self) -> Vec<f64> {
        let factor = |h: f64| {
            if 1.0 - h > CANCELLED {
                1.0 / (1.0 - h)
            } else {
                0.0
            }
        };
        self.leverages().into_iter().map(factor).collect()
    }

    /// What is left of `values` after projection on all of `bases`, which are mutually orthogonal.
    fn remainder(bases: &[&Self], values: &[f64]) -> Vec<f64> {
        // An owned column is always aligned alike, so sums are always rounded alike.
        let mut rest: Col<f64> = ColRef::from_slice(values).to_owned();
        // The second pass removes the rounding error of the first.
        for _ in 0..2 {
            for absorbed in bases.iter().filter_map(|basis| basis.absorbed()) {
                let (mut values, mut scratch): (Vec<f64>, _) = (
                    rest.iter().copied().collect(),
                    vec![0.0; absorbed.scratch()],
                );
                absorbed.coordinates(&values, &mut scratch);
                absorbed.subtract(&mut values, &mut scratch);
                rest.copy_from(ColRef::from_slice(&values));
            }
            for q in bases.iter().filter(|b| b.count() > 0).map(|b| &b.values) {
                let mut slopes = Col::<f64>::zeros(q.ncols());
                let (to, seq) = (slopes.as_mat_mut(), Par::Seq);
                matmul(to, Accum::Replace, q.transpose(), rest.as_mat(), 1.0, seq);
                matmul(rest.as_mat_mut(), Accum::Add, q, slopes.as_mat(), -1.0, seq);
            }
        }
        rest.iter().copied().collect()
    }

    pub fn residual(&self, values: &[f64]) -> Vec<f64> {
        Self::remainder(&[self], values)
    }

    /// Adds the part of `values` outside this basis and `outer`, if it is longer than `floor`.
    pub fn push_beyond(&mut self, outer: &[&Self], values: &[f64], floor: f64) -> bool {
        let rest = Self::remainder(&[outer, &[&*self]].concat(), values);
        let length = norm(&rest);
        let is_new = length > floor && length.is_finite() && self.rank() < self.rows();
        if is_new {
            self.0.append(|t| rest[t] / length);
        }
        is_new
    }

    /// Adds `values` unless they are redundant given this basis and `outer`.
    pub fn push(&mut self, outer: &[&Self], values: &[f64]) -> bool {
        self.push_beyond(outer, values, RANK_TOLERANCE * norm(values))
    }

    /// Whether the span holds `values`. The test is strict, because callers ask of the constant
    /// and go on to treat a large mean as harmless.
    pub fn spans(&self, values: &[f64]) -> bool {
        norm(&self.residual(values)) <= 1e-10 * norm(values)
    }

    /// The explained sum of squares of `x`. `slopes` receives its coefficients, the columns' first.
    pub fn explained(&self, x: &[Lanes], slopes: &mut [Lanes]) -> Lanes {
        let (slopes, rest) = slopes.split_at_mut(self.count());
        slopes.fill(Lanes::ZERO);
        self.add_slopes(slopes, x, 0);
        let absorbed = self
            .absorbed()
            .map_or(&[][..], |absorbed| absorbed.coordinates(x, rest));
        slopes
            .iter()
            .chain(absorbed)
            .map(|slope| slope.square())
            .sum()
    }

    /// Replaces `x` by its residuals and returns the sum of squares removed.
    pub fn project_out(&self, x: &mut [Lanes], slopes: &mut [Lanes]) -> Lanes {
        let explained = self.explained(x, slopes);
        let (slopes, rest) = slopes.split_at_mut(self.count());
        slopes.iter_mut().for_each(|slope| *slope = *slope * -1.0);
        self.add_combination(x, slopes);
        if let Some(absorbed) = self.absorbed() {
            absorbed.subtract(x, rest);
        }
        explained
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::kernels::broadcast;
    use crate::numeric::BLOCK_ROWS;
    use crate::testing::{assert_close, normals};
    use faer::linalg::solvers::SolveLstsq;
    use faer::Mat;

    #[test]
    fn batch_residuals_match_householder_least_squares() {
        let rows = 2 * BLOCK_ROWS + 7;
        for rank in 1..=7 {
            let (x, y) = (normals(rows * rank, 1), normals(rows, 2));
            let mut basis = Basis::with_capacity(rows, rank);
            assert!(x.chunks(rows).all(|column| basis.push(&[], column)));
            let mut lanes = vec![Lanes::ZERO; rows];
            broadcast(&mut lanes, &y, 1.0);
            basis.project_out(&mut lanes, &mut [Lanes::NAN; 7]);

            let x = Mat::from_fn(rows, rank, |t, j| x[j * rows + t]);
            let y = Mat::from_fn(rows, 1, |t, _| y[t]);
            let expected = &y - &x * x.qr().solve_lstsq(&y);
            for (t, residual) in lanes.iter().enumerate() {
                assert_close(residual.0[3], expected[(t, 0)], 1e-12);
            }
        }
    }

    #[test]
    fn rank_does_not_depend_on_units() {
        for unit in [1e-200, 1.0, 1e200] {
            let column: Vec<f64> = normals(9, 3).iter().map(|v| v * unit).collect();
            let mut basis = Basis::with_capacity(9, 2);
            assert!(basis.push(&[], &column));
            assert!(!basis.push(&[], &column));
        }
    }
}
