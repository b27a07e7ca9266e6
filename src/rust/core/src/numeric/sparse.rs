//! A sparse matrix common to all lanes, and its products with whole batches.

use super::packed::{vectorized, Load};
use super::Lanes;
use crate::{memory, Error};
use std::ops::Range;

/// A matrix held by rows.
#[derive(Debug, Clone)]
pub struct Sparse {
    starts: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
    width: usize,
}

/// Where each column's entries are: for each, its row and its place among the stored values.
pub(super) struct ByColumn {
    starts: Vec<usize>,
    entries: Vec<[u32; 2]>,
}

impl Sparse {
    /// A matrix without rows, and with room for so many entries.
    pub fn with_capacity(width: usize, entries: usize) -> Self {
        if u32::try_from(entries.max(width)).is_err() {
            memory::give_up(Error::OutOfMemory);
        }
        memory::check_room(12 * entries);
        Self {
            starts: vec![0],
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            width,
        }
    }

    /// Adds a row, whose entries keep their order.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.values.len());
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of stored values.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub(super) fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The columns and values at these places.
    #[inline(always)]
    pub(super) fn at(&self, places: Range<usize>) -> impl Iterator<Item = (usize, f64)> + '_ {
        let pairs = self.columns[places.clone()]
            .iter()
            .zip(&self.values[places]);
        pairs.map(|(&column, &value)| (column as usize, value))
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.at(self.span(row))
    }

    /// Multiplies each column by its factor.
    pub fn scale_columns(&mut self, factors: &[f64]) {
        for (value, &column) in self.values.iter_mut().zip(&self.columns) {
            *value *= factors[column as usize];
        }
    }

    /// `y += factor * A x`.
    pub fn add_product(&self, y: &mut [Lanes], factor: f64, x: &[Lanes]) {
        vectorized!(|s| {
            for (t, y) in y.iter_mut().enumerate() {
                let mut sum = s.splat(0.0);
                for (j, value) in self.row(t) {
                    sum = s.load(x[j]).mul_add(s.splat(value), sum);
                }
                *y = sum.mul_add(s.splat(factor), s.load(*y)).lanes;
            }
        });
    }

    /// `out = A' y`.
    pub fn cross(&self, out: &mut [Lanes], y: &[Lanes]) {
        out.fill(Lanes::ZERO);
        vectorized!(|s| {
            for (t, y) in y.iter().enumerate() {
                for (j, value) in self.row(t) {
                    out[j] = s.load(*y).mul_add(s.splat(value), s.load(out[j])).lanes;
                }
            }
        });
    }

    pub(super) fn by_column(&self) -> ByColumn {
        ByColumn::new(self.width, &self.starts, &self.columns)
    }
}

impl ByColumn {
    /// For a pattern whose row `t` has the `columns` from `row_starts[t]` on.
    pub fn new(width: usize, row_starts: &[usize], columns: &[u32]) -> Self {
        let mut starts = vec![0; width + 1];
        columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..width).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut entries) = (starts.clone(), Vec::new());
        memory::grow(&mut entries, columns.len(), [0; 2]);
        for (row, ends) in row_starts.windows(2).enumerate() {
            for place in ends[0]..ends[1] {
                let slot = &mut next[columns[place] as usize];
                entries[*slot] = [row as u32, place as u32];
                *slot += 1;
            }
        }
        Self { starts, entries }
    }

    /// The rows and places of a column's entries, from the top.
    #[inline(always)]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let entries = self.entries[self.starts[j]..self.starts[j + 1]].iter();
        entries.map(|&[row, place]| (row as usize, place as usize))
    }
}
