//! Columns common to all lanes, and their products with whole batches.

use super::packed::{vectorized, Load};
use super::{kernels::multiply_by, Lanes};
use crate::{memory, Error, Result, Watch};
use faer::Mat;

/// Rows handled at once, so that a batch's rows stay in the first-level cache across columns.
pub const BLOCK_ROWS: usize = 256;

#[derive(Debug, Clone)]
pub struct Columns {
    pub(super) values: Mat<f64>,
    capacity: usize,
}

impl Columns {
    pub fn with_capacity(rows: usize, capacity: usize) -> Self {
        let mut columns = Self {
            values: Mat::new(),
            capacity: 0,
        };
        columns.reserve(rows, capacity);
        columns.values.resize_with(rows, 0, |_, _| 0.0);
        columns
    }

    fn reserve(&mut self, rows: usize, capacity: usize) {
        // Columns are made from vectors of their length, which need room too.
        memory::check_room(rows.saturating_mul(capacity + 4).saturating_mul(8));
        if self.values.try_reserve(rows, capacity).is_err() {
            memory::give_up(Error::OutOfMemory);
        }
        self.capacity = capacity;
    }

    pub fn from_matrix(values: Mat<f64>) -> Self {
        Self {
            capacity: values.ncols(),
            values,
        }
    }

    pub fn matrix(&self) -> &Mat<f64> {
        &self.values
    }

    /// Adds the column whose row `t` is `value(t)`.
    pub fn append(&mut self, value: impl Fn(usize) -> f64) {
        let (rows, count) = (self.rows(), self.count());
        if count >= self.capacity {
            self.reserve(rows, count + 1 + count / 2);
        }
        self.values.resize_with(rows, count + 1, |t, _| value(t));
    }

    pub fn rows(&self) -> usize {
        self.values.nrows()
    }

    pub fn count(&self) -> usize {
        self.values.ncols()
    }

    pub fn column(&self, index: usize) -> &[f64] {
        self.values.col_as_slice(index)
    }

    pub fn columns(&self) -> impl Iterator<Item = &[f64]> + Clone {
        (0..self.count()).map(|index| self.column(index))
    }

    /// Adds to `slopes` the products of the columns with `x`, which starts at row `first`. Fewer
    /// slopes than columns stand for the leading ones, here and in [`Self::add_combination`].
    pub fn add_slopes(&self, slopes: &mut [Lanes], x: &[Lanes], first: usize) {
        let count = self.count().min(slopes.len());
        for (block, x) in x.chunks(BLOCK_ROWS).enumerate() {
            let start = first + block * BLOCK_ROWS;
            for (group, slopes) in slopes[..count].chunks_mut(4).enumerate() {
                match slopes.len() {
                    1 => add_products::<1>(slopes, self.block(4 * group, start), x),
                    2 => add_products::<2>(slopes, self.block(4 * group, start), x),
                    3 => add_products::<3>(slopes, self.block(4 * group, start), x),
                    _ => add_products::<4>(slopes, self.block(4 * group, start), x),
                }
            }
        }
    }

    /// Writes the lower triangle of the weighted cross-products, by rows, with zeros beyond it.
    pub fn weighted_cross(&self, out: &mut [Lanes], weight: &[Lanes], watch: &Watch) -> Result<()> {
        // Half a block leaves room in the cache for the weights too.
        let mut space = [Lanes::ZERO; BLOCK_ROWS / 2];
        out.fill(Lanes::ZERO);
        for (first, weight) in (0..).step_by(space.len()).zip(weight.chunks(space.len())) {
            watch.spend(weight.len() * out.len())?;
            let product = &mut space[..weight.len()];
            for (j, row) in out.chunks_exact_mut(self.count().max(1)).enumerate() {
                multiply_by(product, weight, &self.column(j)[first..]);
                self.add_slopes(&mut row[..=j], product, first);
            }
        }
        Ok(())
    }

    /// Adds to `x` the combination of columns with weights `slopes`.
    pub fn add_combination(&self, x: &mut [Lanes], slopes: &[Lanes]) {
        self.add_combination_from(x, slopes, 0);
    }

    /// The same, for an `x` that starts at row `first`.
    pub fn add_combination_from(&self, x: &mut [Lanes], slopes: &[Lanes], first: usize) {
        let count = self.count().min(slopes.len());
        for (block, x) in x.chunks_mut(BLOCK_ROWS).enumerate() {
            let start = first + block * BLOCK_ROWS;
            for (group, slopes) in slopes[..count].chunks(4).enumerate() {
                match slopes.len() {
                    1 => add_columns::<1>(x, self.block(4 * group, start), slopes),
                    2 => add_columns::<2>(x, self.block(4 * group, start), slopes),
                    3 => add_columns::<3>(x, self.block(4 * group, start), slopes),
                    _ => add_columns::<4>(x, self.block(4 * group, start), slopes),
                }
            }
        }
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
