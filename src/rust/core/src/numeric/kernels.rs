//! Vector operations on columns of [`Lanes`]. Two columns are used up to the shorter one's end.

use super::packed::{vectorized, Load};
use super::{Lanes, RANK_TOLERANCE};

pub fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let length = a.len().min(b.len());
    let (a, a_rest) = pulp::as_arrays::<4, _>(&a[..length]);
    let (b, b_rest) = pulp::as_arrays::<4, _>(&b[..length]);
    vectorized!(|s| {
        let mut sums = [s.splat(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for i in 0..4 {
                sums[i] = s.load(a[i]).mul_add(s.load(b[i]), sums[i]);
            }
        }
        for (a, b) in a_rest.iter().zip(b_rest) {
            sums[0] = s.load(*a).mul_add(s.load(*b), sums[0]);
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).lanes
    })
}

pub fn sum(x: &[Lanes]) -> Lanes {
    let (pairs, rest) = pulp::as_arrays::<2, _>(x);
    vectorized!(|s| {
        let mut even = s.load(rest.first().copied().unwrap_or(Lanes::ZERO));
        let mut odd = s.splat(0.0);
        for [a, b] in pairs {
            even = even + s.load(*a);
            odd = odd + s.load(*b);
        }
        (even + odd).lanes
    })
}

pub fn mean(x: &[Lanes]) -> Lanes {
    sum(x) / x.len() as f64
}

/// `x = x * factor + shift`.
pub fn rescale(x: &mut [Lanes], factor: Lanes, shift: Lanes) {
    vectorized!(|s| {
        for x in x {
            *x = s.load(*x).mul_add(s.load(factor), s.load(shift)).lanes;
        }
    });
}

pub fn centre(x: &mut [Lanes]) {
    let shift = mean(x) * -1.0;
    rescale(x, Lanes::splat(1.0), shift);
}

/// `y += factor * x`.
pub fn add_scaled(y: &mut [Lanes], factor: Lanes, x: &[Lanes]) {
    vectorized!(|s| {
        for (y, x) in y.iter_mut().zip(x) {
            *y = s.load(*x).mul_add(s.load(factor), s.load(*y)).lanes;
        }
    });
}

/// `out = a * b + shift`, row by row.
pub fn multiply(out: &mut [Lanes], a: &[Lanes], b: &[Lanes], shift: f64) {
    vectorized!(|s| {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = s.load(*a).mul_add(s.load(*b), s.splat(shift)).lanes;
        }
    });
}

/// `out = a * b`, for a column `b` common to all lanes.
pub fn multiply_by(out: &mut [Lanes], a: &[Lanes], b: &[f64]) {
    vectorized!(|s| {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = (s.load(*a) * *b).lanes;
        }
    });
}

/// `out[t]` is the inner product of rows `t` and `t + gap` of a matrix with `rows` rows.
pub fn row_products(out: &mut [Lanes], matrix: &[Lanes], rows: usize, gap: usize) {
    let (groups, rest) = pulp::as_arrays_mut::<4, _>(&mut out[..rows - gap]);
    vectorized!(|s| {
        let done = 4 * groups.len();
        for (index, group) in groups.iter_mut().enumerate() {
            let mut sums = [s.splat(0.0); 4];
            for column in matrix.chunks_exact(rows) {
                let (a, b) = (&column[4 * index..][..4], &column[4 * index + gap..][..4]);
                for i in 0..4 {
                    sums[i] = s.load(a[i]).mul_add(s.load(b[i]), sums[i]);
                }
            }
            for i in 0..4 {
                group[i] = sums[i].lanes;
            }
        }
        for (t, out) in (done..).zip(rest) {
            let mut sum = s.splat(0.0);
            for column in matrix.chunks_exact(rows) {
                sum = s.load(column[t]).mul_add(s.load(column[t + gap]), sum);
            }
            *out = sum.lanes;
        }
    });
}

/// The sum of `x[t] * a[t] * b[t]`, for columns `a` and `b` common to all lanes.
pub fn weighted_sum(x: &[Lanes], a: &[f64], b: &[f64]) -> Lanes {
    vectorized!(|s| {
        let mut sum = s.splat(0.0);
        for ((x, a), b) in x.iter().zip(a).zip(b) {
            sum = s.load(*x).mul_add(s.splat(a * b), sum);
        }
        sum.lanes
    })
}

/// Copies one sample to every lane.
pub fn broadcast(out: &mut [Lanes], values: &[f64], factor: f64) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = Lanes::splat(value * factor);
    }
}

/// A batch of copies of one sample.
pub fn in_every_lane(values: &[f64]) -> Vec<Lanes> {
    values.iter().map(|&value| Lanes::splat(value)).collect()
}

/// The first sample of a batch.
pub fn first_lane(values: &[Lanes]) -> Vec<f64> {
    values.iter().map(|value| value.0[0]).collect()
}

/// Removes from `column` its parts along `earlier`, orthogonal columns whose squared lengths are
/// `squared_length` (or 0). Returns the sum of squares removed.
pub fn sweep(column: &mut [Lanes], earlier: &[Lanes], squared_length: f64) -> Lanes {
    let mut removed = Lanes::ZERO;
    for other in earlier.chunks_exact(column.len()) {
        let product = dot(column, other);
        let slope = product * (-1.0 / squared_length);
        add_scaled(column, slope, other);
        removed -= slope * product;
    }
    removed
}

/// Scales a column to length 1, or to 0 where its sum of squares is at most `least`, and returns
/// that length.
pub fn to_unit_length(column: &mut [Lanes], least: Lanes) -> Lanes {
    let factor = dot(column, column).zip(least, |kept, least| {
        if kept <= least {
            0.0
        } else {
            kept.sqrt().recip()
        }
    });
    rescale(column, factor, Lanes::ZERO);
    factor.map(|factor| f64::from(factor > 0.0))
}

/// Scales a column to a largest absolute value of 1, so that its powers are safe. Zeros stay zeros.
pub fn to_unit_size(x: &mut [Lanes]) {
    let largest = vectorized!(ref |s| {
        let mut largest = s.splat(f64::MIN_POSITIVE);
        for x in &*x {
            largest = largest.at_least(s.load(*x).abs());
        }
        largest.lanes
    });
    rescale(x, Lanes::splat(1.0) / largest, Lanes::ZERO);
}

/// Gram-Schmidt on the columns from `first` on, given that those before are orthonormal. A
/// redundant column becomes zero, as does one shorter than `floor`. Returns the rank added.
pub fn orthonormalise(columns: &mut [Lanes], rows: usize, first: usize, floor: f64) -> Lanes {
    let mut rank = Lanes::ZERO;
    for index in first..columns.len() / rows {
        let (earlier, rest) = columns.split_at_mut(index * rows);
        let column = &mut rest[..rows];
        let removed = sweep(column, earlier, 1.0);
        let least = (removed * RANK_TOLERANCE.powi(2)).max(Lanes::splat(floor * floor));
        rank += to_unit_length(column, least);
    }
    rank
}

/// The explained sum of squares from regressing ones on orthonormal columns.
pub fn explained_ones(columns: &[Lanes], rows: usize) -> Lanes {
    columns.chunks_exact(rows).map(|c| sum(c).square()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    fn columns(count: usize, seed: u64) -> Vec<Lanes> {
        let values = normals(count * 8, seed);
        values.chunks(8).map(|c| Lanes::from_fn(|l| c[l])).collect()
    }

    #[test]
    fn sums_match_plain_loops_at_every_remainder() {
        for length in 1..12 {
            let (a, b) = (columns(length, 1), columns(length + 2, 2));
            for lane in 0..8 {
                let product = a.iter().zip(&b).map(|(a, b)| a.0[lane] * b.0[lane]).sum();
                assert_close(dot(&a, &b).0[lane], product, 1e-13);
                assert_close(sum(&a).0[lane], a.iter().map(|a| a.0[lane]).sum(), 1e-13);
            }
        }
    }

    #[test]
    fn row_products_match_the_definition() {
        let (rows, matrix) = (11, columns(33, 3));
        for gap in 0..rows {
            let mut out = vec![Lanes::NAN; rows];
            row_products(&mut out, &matrix, rows, gap);
            for (t, out) in out[..rows - gap].iter().enumerate() {
                let expected = matrix.chunks(rows).map(|c| c[t].0[5] * c[t + gap].0[5]);
                assert_close(out.0[5], expected.sum(), 1e-13);
            }
        }
    }

    #[test]
    fn a_repeated_column_adds_no_rank() {
        let mut matrix = columns(20, 4);
        matrix.extend_from_within(..10);
        assert_eq!(orthonormalise(&mut matrix, 10, 0, 0.0), Lanes::splat(2.0));
        assert_close(dot(&matrix[..10], &matrix[10..20]).0[0], 0.0, 1e-14);
    }
}
