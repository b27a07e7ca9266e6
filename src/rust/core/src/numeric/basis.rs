//! Orthonormal bases of fixed regressors, and projections of whole batches on them.

use super::packed::vectorized;
use super::{Absorbed, Columns, Lanes, CANCELLED, LANES, RANK_TOLERANCE};
use crate::{memory, Result, Watch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use std::ops::Deref;
use std::sync::Arc;

/// Once a span has this many columns, new ones are taken so many at a time, by matrix products.
const PANELS: [usize; 2] = [128, 16];
/// Multiplications in one matrix product: few enough that a job can be stopped promptly.
const PRODUCT_SIZE: usize = 1 << 31;
/// Unit columns whose inner products are below this are as orthogonal as rounding lets them be.
const ORTHOGONAL: f64 = 1e-14;
/// A column that keeps this share of its length is orthogonal after one projection.
const MOSTLY_KEPT: f64 = 0.9;

/// A column, and the length that its part outside a span must exceed for it to be new.
pub type Candidate = (Vec<f64>, f64);

/// The Euclidean length, safe from overflow and underflow.
pub fn norm(values: &[f64]) -> f64 {
    let squares = inner(values, values);
    if (1e-200..1e200).contains(&squares) {
        return squares.sqrt();
    }
    let largest = values.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
    if largest == 0.0 {
        return 0.0;
    }
    let squares = values.iter().map(|v| (v / largest).powi(2));
    largest * squares.sum::<f64>().sqrt()
}

/// The inner product. Separate sums let the compiler use vector instructions.
#[inline(always)]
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

/// Takes from the columns of `block` their parts along the orthonormal columns of `q`.
fn subtract_projection(q: MatRef<f64>, block: &mut Mat<f64>) {
    let mut slopes = Mat::<f64>::zeros(q.ncols(), block.ncols());
    matmul(
        &mut slopes,
        Accum::Replace,
        q.transpose(),
        &*block,
        1.0,
        Par::Seq,
    );
    matmul(block, Accum::Add, q, &slopes, -1.0, Par::Seq);
}

/// Orthonormal columns, added in order so that the redundant ones are those that `lm()` drops.
/// The span may also hold the dummies of absorbed factors, which are not among the columns.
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

    fn subtract_effects(&self, column: &mut [f64]) {
        if let Some(absorbed) = self.absorbed() {
            let mut scratch = vec![0.0; absorbed.scratch()];
            absorbed.coordinates(column, &mut scratch);
            absorbed.subtract(column, &mut scratch);
        }
    }

    /// Takes from one column its part in the span. A matrix product would cost more to set up than to do.
    fn subtract_from(&self, column: &mut [f64]) {
        self.subtract_effects(column);
        vectorized!(|_simd| for j in 0..self.count() {
            let q = self.values.col_as_slice(j);
            let slope = inner(q, column);
            for (value, q) in column.iter_mut().zip(q) {
                *value -= slope * q;
            }
        });
    }

    /// What is left of `values` after projection on this basis and `outer`, which are mutually orthogonal.
    fn remainder(&self, outer: &[&Self], values: &[f64]) -> Vec<f64> {
        let mut rest = values.to_vec();
        let project = |rest: &mut [f64]| {
            for basis in outer.iter().chain([&self]) {
                basis.subtract_from(rest);
            }
        };
        project(&mut rest);
        // A second pass removes the rounding error of the first, which matters only if much was taken away.
        if norm(&rest) < MOSTLY_KEPT * norm(values) {
            project(&mut rest);
        }
        rest
    }

    pub fn residual(&self, values: &[f64]) -> Vec<f64> {
        self.remainder(&[], values)
    }

    /// Adds the part of `values` outside this basis and `outer`, if it is longer than `floor`.
    pub fn push_beyond(&mut self, outer: &[&Self], values: &[f64], floor: f64) -> bool {
        let rest = self.remainder(outer, values);
        let length = norm(&rest);
        let is_new = length > floor && length.is_finite() && self.rank() < self.rows();
        if is_new {
            self.0.append(|t| rest[t] / length);
        }
        is_new
    }

    /// Does [`Self::push_beyond`] for each candidate, at the speed of faer's matrix products. Its QR
    /// decomposition would be no faster, cannot be interrupted, and takes no floor for each column.
    pub fn extend(
        &mut self,
        outer: &[&Self],
        candidates: &mut dyn Iterator<Item = Candidate>,
        watch: &Watch,
    ) -> Result<()> {
        loop {
            let bases = [outer, &[&*self]].concat();
            let known: usize = bases.iter().map(|basis| basis.count()).sum();
            let room = self
                .rows()
                .saturating_sub(bases.iter().map(|basis| basis.rank()).sum());
            let width = PANELS
                .into_iter()
                .find(|&width| known >= width)
                .unwrap_or(1);
            memory::check_room(32 * self.rows() * width);
            let panel: Vec<Candidate> = candidates.take(width.min(room)).collect();
            match panel.as_slice() {
                [] => return Ok(()),
                [(values, floor)] => {
                    watch.spend(self.rows() * (8 + known))?;
                    self.push_beyond(outer, values, *floor);
                }
                _ => {
                    let fresh = Self::panel_beyond(&bases, panel, watch)?;
                    fresh
                        .columns()
                        .for_each(|column| self.0.append(|t| column[t]));
                }
            }
        }
    }

    /// A basis of what the candidates add to `bases`.
    fn panel_beyond(bases: &[&Self], panel: Vec<Candidate>, watch: &Watch) -> Result<Self> {
        let floors: Vec<f64> = panel.iter().map(|candidate| candidate.1).collect();
        let block = Mat::from_fn(panel[0].0.len(), panel.len(), |t, j| panel[j].0[t]);
        drop(panel);
        let fresh = Self::project_panel(bases, block, &floors, watch)?;
        // Columns that lost much of their length need a second pass. One mixture of them shows it.
        let mut mixture = vec![0.0; fresh.rows()];
        for (j, column) in fresh.columns().enumerate() {
            let weight = (j as f64 + 1.0).sin();
            mixture
                .iter_mut()
                .zip(column)
                .for_each(|(sum, q)| *sum += weight * q);
        }
        let mut columns = bases.iter().flat_map(|basis| basis.columns());
        let is_plain = bases.iter().all(|basis| basis.absorbed().is_none());
        if is_plain && columns.all(|q| inner(q, &mixture).abs() < ORTHOGONAL) {
            return Ok(fresh);
        }
        Self::project_panel(bases, fresh.0.values, &vec![0.5; floors.len()], watch)
    }

    fn project_panel(
        bases: &[&Self],
        mut block: Mat<f64>,
        floors: &[f64],
        watch: &Watch,
    ) -> Result<Self> {
        let size = (block.nrows() * block.ncols()).max(1);
        for basis in bases {
            (0..block.ncols()).for_each(|j| basis.subtract_effects(block.col_as_slice_mut(j)));
            let step = PRODUCT_SIZE.div_ceil(size);
            for first in (0..basis.count()).step_by(step) {
                let q = basis.values.subcols(first, step.min(basis.count() - first));
                watch.spend(size * q.ncols())?;
                subtract_projection(q, &mut block);
            }
        }
        let mut fresh = Self::with_capacity(block.nrows(), block.ncols());
        let mut rest = (0..block.ncols()).map(|j| (block.col_as_slice(j).to_vec(), floors[j]));
        fresh.extend(&[], &mut rest, watch)?;
        Ok(fresh)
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
    use crate::testing::{assert_close, control, normals};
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
    fn panels_give_the_columns_that_single_steps_do() {
        let (rows, count) = (400, 300);
        for closeness in [1.0, 1e-6] {
            let mut x = normals(rows * count, 4);
            for cell in rows..x.len() {
                // Every seventh column repeats an earlier one, and the others are near their neighbour.
                let column = cell / rows;
                x[cell] = match column % 7 {
                    6 => x[column / 2 * rows + cell % rows],
                    _ => x[cell - rows] + closeness * x[cell],
                };
            }
            let mut single = Basis::with_capacity(rows, count);
            let kept = x
                .chunks(rows)
                .filter(|column| single.push(&[], column))
                .count();
            let mut blocked = Basis::with_capacity(rows, count);
            let mut candidates = x
                .chunks(rows)
                .map(|c| (c.to_vec(), RANK_TOLERANCE * norm(c)));
            blocked
                .extend(&[], &mut candidates, &control(1).watch())
                .unwrap();
            assert_eq!(
                (blocked.rank(), kept),
                (count - count / 7, count - count / 7)
            );
            for (i, a) in blocked.columns().enumerate() {
                assert_close(inner(a, single.column(i)), 1.0, 1e-12);
                assert!(blocked.columns().take(i).all(|b| inner(a, b).abs() < 1e-13));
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
