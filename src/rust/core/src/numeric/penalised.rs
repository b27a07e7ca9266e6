//! Least squares on sparse columns `U` and dense columns `X`, with a penalty on each coefficient.
//!
//! With `C = [U X]`, the normal equations have the matrix `H = C'WC + diag(penalty)`, which is held as
//! `L D L'`. Its values are plain numbers if every sample has the same weights, and [`Lanes`] if not.
//! faer has no arithmetic on lanes, so the numerical steps are written here, on faer's pattern.

use super::elimination::Elimination;
use super::packed::{vectorized, Load};
use super::sparse::{ByColumn, Sparse};
use super::Lanes;
use crate::{Result, Watch};
use std::ops::{Add, AddAssign, Div, Mul, Range, Sub, SubAssign};

/// One number, or one for each lane.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
{
    fn of(value: f64) -> Self;
    fn lanes(self) -> Lanes;
    /// The value where it is positive, and NaN elsewhere.
    fn positive(self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes::splat(self)
    }

    #[inline(always)]
    fn positive(self) -> Self {
        if self > 0.0 {
            self
        } else {
            Self::NAN
        }
    }
}

impl Number for Lanes {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn positive(self) -> Self {
        self.above(Self::ZERO)
    }
}

pub struct Penalised {
    /// `C`. Each row's entries are in the order of their elimination.
    pub matrix: Sparse,
    by_column: ByColumn,
    elimination: Elimination,
}

impl Penalised {
    /// No row of `sparse` may name a column twice.
    pub fn new(sparse: &Sparse, dense: &[f64], watch: &Watch) -> Result<Self> {
        let (rows, first) = (sparse.rows(), sparse.width());
        let elimination = Elimination::new(sparse, dense.len() / rows, watch)?;
        let width = elimination.step_of.len();
        let mut matrix = Sparse::with_capacity(width, sparse.entries() + dense.len());
        let mut entries = Vec::new();
        for t in 0..rows {
            watch.spend(8 * (width - first + sparse.span(t).len()))?;
            entries.extend(sparse.row(t));
            entries.sort_unstable_by_key(|&(j, _)| elimination.step_of[j]);
            entries.extend((first..width).map(|j| (j, dense[(j - first) * rows + t])));
            matrix.push(entries.drain(..));
        }
        Ok(Self {
            by_column: matrix.by_column(),
            matrix,
            elimination,
        })
    }

    /// The number of coefficients.
    pub fn size(&self) -> usize {
        self.matrix.width()
    }

    /// The length of a factor, and of a selected inverse.
    pub fn stored(&self) -> usize {
        self.elimination.unknowns.len()
    }

    /// A rough count of the operations in one projection.
    pub fn cost(&self) -> usize {
        2 * (self.stored() + self.matrix.entries())
    }

    /// The unknowns at these places, with their values.
    #[inline(always)]
    fn at<'a, T: Copy>(
        &'a self,
        values: &'a [T],
        places: Range<usize>,
    ) -> impl Iterator<Item = (usize, T)> + 'a {
        let unknowns = self.elimination.unknowns[places.clone()].iter();
        unknowns
            .zip(&values[places])
            .map(|(&i, &value)| (i as usize, value))
    }

    /// A step's own unknown, the place of its diagonal entry, and the places below that.
    #[inline(always)]
    fn step(&self, step: usize) -> (usize, usize, Range<usize>) {
        let Range { start, end } = self.elimination.span(step);
        let unknown = self.elimination.unknowns[start] as usize;
        (unknown, start, start + 1..end)
    }

    /// The entry for unknown `j` on the diagonal of `D`, or of a selected inverse.
    pub fn diagonal<T: Copy>(&self, values: &[T], j: usize) -> T {
        values[self.elimination.span(self.elimination.step_of[j]).start]
    }

    /// Writes the `factor`, with NaN in any lane whose `H` is singular. `work` has one place for each
    /// coefficient.
    pub fn factorise<T: Number>(
        &self,
        [factor, work]: [&mut [T]; 2],
        weights: &[T],
        penalties: &[T],
        watch: &Watch,
    ) -> Result<()> {
        let (matrix, elimination) = (&self.matrix, &self.elimination);
        work.fill(T::of(0.0));
        vectorized!(|_simd| {
            for step in 0..self.size() {
                let (j, top, below) = self.step(step);
                let mut operations = 0;
                for (t, place) in self.by_column.column(j) {
                    let (scale, later) =
                        (weights[t] * matrix.values[place], place..matrix.span(t).end);
                    operations += later.len();
                    for (i, value) in matrix.at(later) {
                        work[i] += scale * value;
                    }
                }
                for (earlier, place) in elimination.uses.column(j) {
                    let span = elimination.span(earlier);
                    if earlier < step {
                        let scale = factor[place] * factor[span.start];
                        operations += span.end - place;
                        for (i, value) in self.at(factor, place..span.end) {
                            work[i] -= scale * value;
                        }
                    }
                }
                factor[top] =
                    (std::mem::replace(&mut work[j], T::of(0.0)) + penalties[j]).positive();
                let reciprocal = T::of(1.0) / factor[top];
                for place in below {
                    let i = elimination.unknowns[place] as usize;
                    factor[place] = std::mem::replace(&mut work[i], T::of(0.0)) * reciprocal;
                }
                watch.spend(operations + 8)?;
            }
            Ok(())
        })
    }

    /// Replaces `x` by `H^-1 x`.
    pub fn solve<T: Number>(&self, factor: &[T], x: &mut [Lanes]) {
        vectorized!(|s| {
            for step in 0..self.size() {
                let (j, top, below) = self.step(step);
                let known = s.load(x[j]);
                for (i, value) in self.at(factor, below) {
                    x[i] = known
                        .negate_mul_add(s.load(value.lanes()), s.load(x[i]))
                        .lanes;
                }
                x[j] = (known / s.load(factor[top].lanes())).lanes;
            }
            for step in (0..self.size()).rev() {
                let (j, _, below) = self.step(step);
                let mut sum = s.load(x[j]);
                for (i, value) in self.at(factor, below) {
                    sum = s.load(x[i]).negate_mul_add(s.load(value.lanes()), sum);
                }
                x[j] = sum.lanes;
            }
        });
    }

    /// Writes the entries of `H^-1` that lie in the factor's pattern, by Takahashi's recursion. `work`
    /// has two places for each coefficient.
    pub fn invert<T: Number>(
        &self,
        factor: &[T],
        [inverse, work]: [&mut [T]; 2],
        watch: &Watch,
    ) -> Result<()> {
        work.fill(T::of(0.0));
        // `column` is zero outside the present column's pattern, where `sums` holds nothing of use.
        let (column, sums) = work.split_at_mut(self.size());
        vectorized!(|_simd| {
            for step in (0..self.size()).rev() {
                let (_, top, below) = self.step(step);
                for (i, value) in self.at(factor, below.clone()) {
                    (column[i], sums[i]) = (value, T::of(0.0));
                }
                for (k, value) in self.at(factor, below.clone()) {
                    let (_, later_top, later) = self.step(self.elimination.step_of[k]);
                    watch.spend(2 * later.len() + 8)?;
                    let mut own = inverse[later_top] * value;
                    for (i, entry) in self.at(inverse, later) {
                        own += entry * column[i];
                        sums[i] -= entry * value;
                    }
                    sums[k] -= own;
                }
                inverse[top] = T::of(1.0) / factor[top];
                for (place, (i, value)) in below.clone().zip(self.at(factor, below)) {
                    (inverse[place], column[i]) = (sums[i], T::of(0.0));
                    inverse[top] -= sums[i] * value;
                }
            }
            Ok(())
        })
    }

    /// Writes each row's leverage, `w c' H^-1 c`, from the selected `inverse`. `work` has one place for
    /// each coefficient.
    pub fn leverages<T: Number>(
        &self,
        inverse: &[T],
        [out, work]: [&mut [T]; 2],
        weights: &[T],
        watch: &Watch,
    ) -> Result<()> {
        let matrix = &self.matrix;
        out.fill(T::of(0.0));
        vectorized!(|_simd| {
            for step in 0..self.size() {
                let (j, top, below) = self.step(step);
                for (i, entry) in self.at(inverse, below) {
                    work[i] = entry;
                }
                for (t, place) in self.by_column.column(j) {
                    let (own, later) = (matrix.values[place], place + 1..matrix.span(t).end);
                    watch.spend(later.len() + 4)?;
                    let mut sum = inverse[top] * (own / 2.0);
                    for (i, value) in matrix.at(later) {
                        sum += work[i] * value;
                    }
                    out[t] += sum * weights[t] * (2.0 * own);
                }
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};
    use faer::linalg::solvers::DenseSolveCore;
    use faer::{Mat, Side};

    #[test]
    fn crossed_factors_agree_with_the_dense_inverse_in_every_lane() {
        // Factors of 11 and 7 levels, one effect that no row has, and two dense columns.
        let (rows, effects, size, noise) = (30, 19, 21, normals(400, 1));
        let mut sparse = Sparse::with_capacity(effects, 2 * rows);
        (0..rows).for_each(|t| sparse.push([(11 + t * t % 7, noise[t]), (t % 11, 0.7)]));
        let control = control(1);
        let watch = control.watch();
        let system = Penalised::new(&sparse, &noise[rows..3 * rows], &watch).unwrap();
        let weight = |t: usize| Lanes::from_fn(|lane| noise[100 + 8 * t + lane].exp());
        let weights: Vec<Lanes> = (0..rows).map(weight).collect();
        let penalty = |j: usize| Lanes::splat(f64::from(j < effects));
        let penalties: Vec<Lanes> = (0..size).map(penalty).collect();
        let stale = |length: usize| vec![Lanes::NAN; length];
        let (mut factor, mut inverse) = (stale(system.stored()), stale(system.stored()));
        let (mut work, mut leverages) = (stale(2 * size), stale(rows));
        let mut x: Vec<Lanes> = noise[..size].iter().map(|&x| Lanes::splat(x)).collect();
        (system.factorise([&mut factor, &mut work], &weights, &penalties, &watch)).unwrap();
        (system.invert(&factor, [&mut inverse, &mut work], &watch)).unwrap();
        (system.leverages(&inverse, [&mut leverages, &mut work], &weights, &watch)).unwrap();
        system.solve(&factor, &mut x);

        for lane in 0..8 {
            let mut c = Mat::<f64>::zeros(rows, size);
            for t in 0..rows {
                let root = weights[t].0[lane].sqrt();
                (system.matrix.row(t)).for_each(|(j, value)| c[(t, j)] = root * value);
            }
            let mut h = c.transpose() * &c;
            (0..effects).for_each(|j| h[(j, j)] += 1.0);
            let dense = h.llt(Side::Lower).unwrap().inverse();
            let hat = &c * &dense * c.transpose();
            for j in 0..size {
                let expected = (0..size).map(|i| dense[(j, i)] * noise[i]).sum();
                assert_close(x[j].0[lane], expected, 1e-12);
                assert_close(system.diagonal(&inverse, j).0[lane], dense[(j, j)], 1e-12);
            }
            (0..rows).for_each(|t| assert_close(leverages[t].0[lane], hat[(t, t)], 1e-12));
        }
    }
}
