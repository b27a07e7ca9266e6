//! Least trimmed squares, by the concentration steps of Rousseeuw and Van Driessen (2006). Each lane
//! follows a start of its own.

use crate::numeric::kernels::{broadcast, multiply};
use crate::numeric::{symmetric, take, Basis, Generator, Lanes, LANES};
use crate::{Result, Watch};
use rand::{RngExt, SeedableRng};

/// The share of the rows that the fit rests on.
const KEPT_SHARE: f64 = 0.65;
const STEPS: usize = 5;
/// The weight of a trimmed row. It is not 0, so that a subset that lacks a factor's level has a fit.
const TRIMMED: f64 = 1e-7;
/// A small problem gets up to this many batches of starts, within this many products in each step.
const MOST_BATCHES: usize = 8;
const WORK: usize = 1 << 19;
/// Beyond this many products in a step, the least-squares residuals have to serve.
const MOST_WORK: usize = 1 << 31;

/// The residuals of `y` from the best fit found. `y` is a least-squares residual itself.
pub fn residuals(basis: &Basis, y: &[f64], watch: &Watch) -> Result<Vec<f64>> {
    let (rows, columns) = (y.len(), basis.count());
    let kept = ((KEPT_SHARE * rows as f64).ceil() as usize).max((rows + columns).div_ceil(2));
    let work = rows * (columns * columns + 32);
    let mut best = (trim(y.iter().copied(), kept).1, y.to_vec());
    if columns == 0 || work > MOST_WORK {
        return Ok(best.1);
    }
    let (mut starts, mut space) = (Starts::new(basis, y), Vec::new());
    for _ in 0..(WORK / work).clamp(1, MOST_BATCHES) {
        let [weights, rest, root, cross, slopes] = take(
            &mut space,
            [rows, rows, columns * columns, columns, columns],
        );
        weights.fill(Lanes::splat(TRIMMED));
        for lane in 0..LANES {
            (starts.next_rows().into_iter()).for_each(|t| weights[t].0[lane] = 1.0);
        }
        let mut response = vec![Lanes::ZERO; rows];
        broadcast(&mut response, y, 1.0);
        for _ in 0..STEPS {
            basis.weighted_cross(root, weights, watch)?;
            symmetric::inverse_root(root, cross);
            multiply(rest, &response, weights, 0.0);
            cross.fill(Lanes::ZERO);
            basis.add_slopes(cross, rest, 0);
            symmetric::solve(slopes, root, cross);
            slopes.iter_mut().for_each(|slope| *slope = *slope * -1.0);
            rest.copy_from_slice(&response);
            basis.add_combination(rest, slopes);
            for lane in 0..LANES {
                watch.spend(8 * rows)?;
                let own = rest.iter().map(|e| e.0[lane]);
                let (edge, loss) = trim(own.clone(), kept);
                for (weight, e) in weights.iter_mut().zip(own.clone()) {
                    weight.0[lane] = if e * e <= edge { 1.0 } else { TRIMMED };
                }
                if loss < best.0 {
                    best = (loss, own.collect());
                }
            }
        }
    }
    Ok(best.1)
}

/// The largest of the `kept` smallest squares, and their sum.
fn trim(residuals: impl Iterator<Item = f64>, kept: usize) -> (f64, f64) {
    let mut squares: Vec<f64> = residuals.map(|e| e * e).collect();
    let (smaller, &mut edge, _) = squares.select_nth_unstable_by(kept - 1, f64::total_cmp);
    (edge, edge + smaller.iter().sum::<f64>())
}

/// The subsets to start from: all rows, the half with the least leverage, and then the smallest that
/// give a fit. Those are drawn by rank under a fixed seed, so they depend on the data alone.
struct Starts {
    planned: Vec<Vec<usize>>,
    by_size: Vec<usize>,
    width: usize,
    generator: Generator,
}

impl Starts {
    fn new(basis: &Basis, y: &[f64]) -> Self {
        let by_size = ascending(&y.iter().map(|e| e.abs()).collect::<Vec<f64>>());
        let mut central = ascending(&basis.leverages());
        central.truncate(y.len().div_ceil(2));
        Self {
            planned: vec![central, by_size.clone()],
            by_size,
            width: basis.count() + 1,
            generator: Generator::seed_from_u64(0),
        }
    }

    fn next_rows(&mut self) -> Vec<usize> {
        let mut draw = |_| self.by_size[self.generator.random_range(0..self.by_size.len())];
        (self.planned.pop()).unwrap_or_else(|| (0..self.width).map(&mut draw).collect())
    }
}

/// The positions of `values`, from that of the smallest up.
pub fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{control, normals};

    #[test]
    fn a_cluster_that_holds_a_quarter_of_the_rows_does_not_move_the_fit() {
        let (mut x, noise) = (normals(80, 1), normals(80, 2));
        let mut y: Vec<f64> = x.iter().zip(&noise).map(|(x, e)| x + 0.1 * e).collect();
        for t in 0..20 {
            (x[t], y[t]) = (10.0 + 0.1 * x[t], -5.0 + 0.1 * noise[t]);
        }
        let mut basis = Basis::with_capacity(80, 2);
        basis.push(&[], &[1.0; 80]);
        basis.push(&[], &x);
        let e = residuals(&basis, &basis.residual(&y), &control(1).watch()).unwrap();
        assert!(e[..20].iter().all(|&e| e < -13.0));
        assert!(e[20..].iter().all(|e| e.abs() < 0.5));
    }
}
