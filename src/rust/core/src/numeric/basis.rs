//! Orthonormal bases of fixed regressors, and projections of whole batches on them.

use super::packed::{vectorized, Load};
use super::{Lanes, CANCELLED, RANK_TOLERANCE};
use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, Mat, Par};

/// Rows handled at once, so that a batch's rows stay in the first-level cache across columns.
pub const BLOCK_ROWS: usize = 256;

/// The Euclidean length, safe from overflow and underflow.
pub fn norm(values: &[f64]) -> f64 {
    let largest = values.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
    if largest == 0.0 {
        return 0.0;
    }
    let squares = values.iter().map(|v| (v / largest).powi(2));
    largest * squares.sum::<f64>().sqrt()
}

/// The values less their mean.
pub fn centred(values: &[f64]) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|v| v - mean).collect()
}

/// Orthonormal columns, added one at a time so that redundant ones are dropped in order.
#[derive(Debug, Clone)]
pub struct Basis {
    columns: Mat<f64>,
}

impl Basis {
    pub fn with_capacity(rows: usize, capacity: usize) -> Self {
        let mut columns = Mat::with_capacity(rows, capacity.min(rows));
        columns.resize_with(rows, 0, |_, _| 0.0);
        Self { columns }
    }

    pub fn rows(&self) -> usize {
        self.columns.nrows()
    }

    pub fn rank(&self) -> usize {
        self.columns.ncols()
    }

    pub fn column(&self, index: usize) -> &[f64] {
        self.columns.col_as_slice(index)
    }

    pub fn columns(&self) -> impl Iterator<Item = &[f64]> + Clone {
        (0..self.rank()).map(|index| self.column(index))
    }

    /// The diagonal of the hat matrix.
    pub fn leverages(&self) -> Vec<f64> {
        let mut leverages = vec![0.0; self.rows()];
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
            for q in bases.iter().filter(|b| b.rank() > 0).map(|b| &b.columns) {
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
            let (rows, rank) = (self.rows(), self.rank());
            self.columns
                .resize_with(rows, rank + 1, |t, _| rest[t] / length);
        }
        is_new
    }

    /// Adds `values` unless they are redundant given this basis and `outer`.
    pub fn push(&mut self, outer: &[&Self], values: &[f64]) -> bool {
        self.push_beyond(outer, values, RANK_TOLERANCE * norm(values))
    }

    /// Whether the span holds the constant. The test is strict, because callers go on to treat
    /// a large mean as harmless.
    pub fn spans_constant(&self) -> bool {
        let ones = vec![1.0; self.rows()];
        norm(&self.residual(&ones)) <= 1e-10 * norm(&ones)
    }

    /// Adds to `slopes` the products of each column with `x`, which starts at row `first`.
    pub fn add_slopes(&self, slopes: &mut [Lanes], x: &[Lanes], first: usize) {
        for (block, x) in x.chunks(BLOCK_ROWS).enumerate() {
            let start = first + block * BLOCK_ROWS;
            for (group, slopes) in slopes[..self.rank()].chunks_mut(4).enumerate() {
                match slopes.len() {
                    1 => add_products::<1>(slopes, self.block(4 * group, start), x),
                    2 => add_products::<2>(slopes, self.block(4 * group, start), x),
                    3 => add_products::<3>(slopes, self.block(4 * group, start), x),
                    _ => add_products::<4>(slopes, self.block(4 * group, start), x),
                }
            }
        }
    }

    /// Adds to `x` the combination of columns with weights `slopes`.
    pub fn add_combination(&self, x: &mut [Lanes], slopes: &[Lanes]) {
        for (block, x) in x.chunks_mut(BLOCK_ROWS).enumerate() {
            let start = block * BLOCK_ROWS;
            for (group, slopes) in slopes[..self.rank()].chunks(4).enumerate() {
                match slopes.len() {
                    1 => add_columns::<1>(x, self.block(4 * group, start), slopes),
                    2 => add_columns::<2>(x, self.block(4 * group, start), slopes),
                    3 => add_columns::<3>(x, self.block(4 * group, start), slopes),
                    _ => add_columns::<4>(x, self.block(4 * group, start), slopes),
                }
            }
        }
    }

    /// The explained sum of squares of `x`. `slopes` receives its coefficients.
    pub fn explained(&self, x: &[Lanes], slopes: &mut [Lanes]) -> Lanes {
        let slopes = &mut slopes[..self.rank()];
        slopes.fill(Lanes::ZERO);
        self.add_slopes(slopes, x, 0);
        slopes.iter().map(|slope| slope.square()).sum()
    }

    /// Replaces `x` by its residuals and returns the sum of squares removed.
    pub fn project_out(&self, x: &mut [Lanes], slopes: &mut [Lanes]) -> Lanes {
        let explained = self.explained(x, slopes);
        for slope in &mut slopes[..self.rank()] {
            *slope = *slope * -1.0;
        }
        self.add_combination(x, slopes);
        explained
    }

    fn block<const N: usize>(&self, column: usize, row: usize) -> [&[f64]; N] {
        std::array::from_fn(|i| &self.column(column + i)[row..])
    }
}

fn add_products<const N: usize>(slopes: &mut [Lanes], columns: [&[f64]; N], x: &[Lanes]) {
    vectorized!(|s| {
        let mut columns = columns;
        for column in &mut columns {
            *column = &column[..x.len()];
        }
        let mut sums = [s.splat(0.0); N];
        for (t, x) in x.iter().enumerate() {
            for (sum, column) in sums.iter_mut().zip(columns) {
                *sum = s.load(*x).mul_add(s.splat(column[t]), *sum);
            }
        }
        for (slope, sum) in slopes.iter_mut().zip(sums) {
            *slope = (s.load(*slope) + sum).lanes;
        }
    });
}

fn add_columns<const N: usize>(x: &mut [Lanes], columns: [&[f64]; N], slopes: &[Lanes]) {
    vectorized!(|s| {
        let mut columns = columns;
        let mut weights = [s.splat(0.0); N];
        for i in 0..N {
            columns[i] = &columns[i][..x.len()];
            weights[i] = s.load(slopes[i]);
        }
        for (t, x) in x.iter_mut().enumerate() {
            let mut value = s.load(*x);
            for i in 0..N {
                value = weights[i].mul_add(s.splat(columns[i][t]), value);
            }
            *x = value.lanes;
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::kernels::broadcast;
    use crate::testing::{assert_close, normals};
    use faer::linalg::solvers::SolveLstsq;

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
