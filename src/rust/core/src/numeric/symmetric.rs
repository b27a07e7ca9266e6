//! Small symmetric positive definite systems, one in each lane.

use super::kernels::{add_scaled, dot, sum};
use super::{Lanes, CANCELLED, ROUNDING};
use crate::{Result, Watch};

/// Gaussian elimination on the lower triangle of a cross-product matrix whose last variable is
/// the response. Returns its explained sum of squares. A pivot at or below `floor` marks a
/// redundant regressor, which is passed over.
pub fn explained(matrix: &mut [Lanes], size: usize, floor: Lanes, watch: &Watch) -> Result<Lanes> {
    let mut total = Lanes::ZERO;
    for j in 0..size - 1 {
        watch.spend((size - j).pow(2))?;
        let (done, rest) = matrix.split_at_mut((j + 1) * size);
        let column = &done[j * size..];
        let inverse = column[j].zip(floor, |p, floor| if p <= floor { 0.0 } else { -1.0 / p });
        total -= column[size - 1].square() * inverse;
        for (i, later) in (j + 1..size - 1).zip(rest.chunks_exact_mut(size)) {
            add_scaled(&mut later[i..], column[i] * inverse, &column[i..]);
        }
    }
    Ok(total)
}

/// Inverts a full matrix in place by Gauss-Jordan steps. A lane whose matrix is singular becomes
/// NaN. `diagonal` is scratch space.
pub fn invert(matrix: &mut [Lanes], diagonal: &mut [Lanes], watch: &Watch) -> Result<()> {
    let size = diagonal.len();
    for (j, entry) in diagonal.iter_mut().enumerate() {
        *entry = matrix[j * size + j];
    }
    for (j, original) in diagonal.iter().enumerate() {
        watch.spend(matrix.len())?;
        let (before, rest) = matrix.split_at_mut(j * size);
        let (pivots, after) = rest.split_at_mut(size);
        let inverse = Lanes::splat(1.0) / pivots[j].above(*original * CANCELLED);
        pivots[j] = Lanes::splat(1.0);
        for entry in pivots.iter_mut() {
            *entry = *entry * inverse;
        }
        for other in before
            .chunks_exact_mut(size)
            .chain(after.chunks_exact_mut(size))
        {
            let factor = std::mem::replace(&mut other[j], Lanes::ZERO);
            add_scaled(other, factor * -1.0, pivots);
        }
    }
    Ok(())
}

/// Replaces a lower triangle, held by rows with zeros beyond it, by the inverse of its Cholesky factor.
/// A redundant variable gets a row of zeros. `parts` is scratch space for one row.
pub fn inverse_root(matrix: &mut [Lanes], parts: &mut [Lanes]) {
    let size = parts.len();
    for j in 0..size {
        let (done, rest) = matrix.split_at_mut(j * size);
        let row = &mut rest[..=j];
        for (i, (part, earlier)) in parts.iter_mut().zip(done.chunks_exact(size)).enumerate() {
            *part = dot(&earlier[..=i], row);
        }
        let pivot = row[j] - dot(&parts[..j], parts);
        let factor = pivot.zip(row[j], |pivot, whole| {
            if pivot <= ROUNDING * whole {
                0.0
            } else {
                pivot.sqrt().recip()
            }
        });
        row.fill(Lanes::ZERO);
        row[j] = factor;
        for (i, (part, earlier)) in parts.iter().zip(done.chunks_exact(size)).enumerate() {
            add_scaled(row, *part * factor * -1.0, &earlier[..=i]);
        }
    }
}

/// Solves the system whose [`inverse_root`] is `root`, and returns the solution times `vector`.
pub fn solve(out: &mut [Lanes], root: &[Lanes], vector: &[Lanes]) -> Lanes {
    let mut form = Lanes::ZERO;
    out.fill(Lanes::ZERO);
    for (j, row) in root.chunks_exact(vector.len().max(1)).enumerate() {
        let part = dot(&row[..=j], vector);
        add_scaled(out, part, &row[..=j]);
        form += part.square();
    }
    form
}

/// `out = matrix * vector`, for a full symmetric matrix.
pub fn apply(out: &mut [Lanes], matrix: &[Lanes], vector: &[Lanes]) {
    for (out, column) in out.iter_mut().zip(matrix.chunks_exact(vector.len())) {
        *out = dot(column, vector);
    }
}

/// The lower triangle of the centred cross-products of the `sums.len()` longest windows of `x`,
/// window `i` starting at row `i`. Neighbours on a diagonal differ by two terms, so the cost is
/// linear in the number of windows.
pub fn window_moments(
    matrix: &mut [Lanes],
    sums: &mut [Lanes],
    x: &[Lanes],
    watch: &Watch,
) -> Result<()> {
    let size = sums.len();
    let length = x.len() + 1 - size;
    sums[0] = sum(&x[..length]);
    for i in 1..size {
        sums[i] = sums[i - 1] - x[i - 1] + x[i - 1 + length];
    }
    for gap in 0..size {
        watch.spend(length)?;
        let mut product = dot(&x[..length], &x[gap..]);
        for j in 0..size - gap {
            let i = j + gap;
            if j > 0 {
                product += x[j - 1 + length] * x[i - 1 + length] - x[j - 1] * x[i - 1];
            }
            matrix[j * size + i] = product - sums[i] * sums[j] * (1.0 / length as f64);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control};

    #[test]
    fn inverse_matches_the_adjugate_and_singular_lanes_are_nan() {
        let corner = Lanes::from_fn(|lane| if lane == 0 { 1.0 } else { 3.0 });
        let mut matrix = [
            Lanes::splat(4.0),
            Lanes::splat(2.0),
            Lanes::splat(2.0),
            corner,
        ];
        invert(&mut matrix, &mut [Lanes::ZERO; 2], &control(1).watch()).unwrap();
        for (entry, adjugate) in matrix.iter().zip([3.0, -2.0, -2.0, 4.0]) {
            assert!(entry.0[0].is_nan());
            assert_close(entry.0[1], adjugate / 8.0, 1e-15);
        }
    }
}
