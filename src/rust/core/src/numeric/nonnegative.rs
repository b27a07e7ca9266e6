//! The largest value of `2 s'g - g'Hg` over `g >= 0`, by Lawson and Hanson's active-set method.

use super::inner;

/// A slope below this share of the largest entry of `s` is rounding error.
const FLAT: f64 = 1e-12;

/// A solver with its own scratch space, for problems of one size.
pub struct NonnegativeSolver {
    size: usize,
    free: Vec<usize>,
    /// The lower Cholesky factor of the free variables' matrix, by rows of `size` entries.
    factor: Vec<f64>,
    slopes: Vec<f64>,
    trial: Vec<f64>,
    solution: Vec<f64>,
}

impl NonnegativeSolver {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            free: Vec::with_capacity(size),
            factor: vec![0.0; size * size],
            slopes: vec![0.0; size],
            trial: vec![0.0; size],
            solution: vec![0.0; size],
        }
    }

    /// The maximiser for a positive definite `h`. It is exactly 0 when no entry of `s` is
    /// positive, and NaN if the search does not end.
    pub fn solve(&mut self, h: &[f64], s: &[f64]) -> &[f64] {
        self.free.clear();
        self.solution.fill(0.0);
        let flat = FLAT * s.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
        // The objective rises at every round, so few are needed; the cap guards against rounding.
        for _ in 0..10 * (self.size + 1) {
            let Some(entering) = self.steepest_bound(h, s, flat) else {
                return &self.solution;
            };
            self.set_free(entering, h);
            while !self.step_towards_optimum(s) {}
        }
        self.solution.fill(f64::NAN);
        &self.solution
    }

    fn steepest_bound(&mut self, h: &[f64], s: &[f64], flat: f64) -> Option<usize> {
        self.slopes.copy_from_slice(s);
        for &j in &self.free {
            subtract_scaled(&mut self.slopes, self.solution[j], &h[j * self.size..]);
        }
        let mut best = (None, flat);
        for (i, (&slope, &value)) in self.slopes.iter().zip(&self.solution).enumerate() {
            if value == 0.0 && slope > best.1 {
                best = (Some(i), slope);
            }
        }
        best.0
    }

    /// Adds the variable's row to the factor.
    fn set_free(&mut self, entering: usize, h: &[f64]) {
        let (h, count) = (&h[entering * self.size..], self.free.len());
        let (earlier, row) = self.factor.split_at_mut(count * self.size);
        for (j, (other, &variable)) in earlier.chunks_exact(self.size).zip(&self.free).enumerate() {
            row[j] = (h[variable] - inner(&row[..j], other)) / other[j];
        }
        row[count] = (h[entering] - inner(&row[..count], row)).sqrt();
        self.free.push(entering);
    }

    /// Takes this row out of the factor, and makes the later ones triangular again by rotations.
    fn set_bound(&mut self, place: usize) {
        self.free.remove(place);
        let (size, count) = (self.size, self.free.len());
        self.factor
            .copy_within((place + 1) * size..(count + 1) * size, place * size);
        for j in place..count {
            let (a, b) = (self.factor[j * size + j], self.factor[j * size + j + 1]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            for row in self.factor[j * size..count * size].chunks_exact_mut(size) {
                (row[j], row[j + 1]) = (
                    cos * row[j] + sin * row[j + 1],
                    cos * row[j + 1] - sin * row[j],
                );
            }
        }
    }

    /// Moves to the optimum over the free variables and returns true, or stops at the first bound
    /// on the way and fixes that variable.
    fn step_towards_optimum(&mut self, s: &[f64]) -> bool {
        self.solve_free(s);
        let mut nearest = (None, 1.0);
        for (&i, &target) in self.free.iter().zip(&self.trial) {
            let share = self.solution[i] / (self.solution[i] - target);
            if target <= 0.0 && share <= nearest.1 {
                nearest = (Some(i), share);
            }
        }
        for (&i, &target) in self.free.iter().zip(&self.trial) {
            self.solution[i] += nearest.1 * (target - self.solution[i]);
        }
        let Some(blocked) = nearest.0 else {
            return true;
        };
        self.solution[blocked] = 0.0;
        self.solution.iter_mut().for_each(|g| *g = g.max(0.0));
        for place in (0..self.free.len()).rev() {
            if self.solution[self.free[place]] == 0.0 {
                self.set_bound(place);
            }
        }
        false
    }

    fn solve_free(&mut self, s: &[f64]) {
        let rows = self
            .factor
            .chunks_exact(self.size)
            .zip(&self.free)
            .enumerate();
        for (i, (row, &variable)) in rows.clone() {
            self.trial[i] = (s[variable] - inner(&self.trial[..i], row)) / row[i];
        }
        for (i, (row, _)) in rows.rev() {
            self.trial[i] /= row[i];
            let value = self.trial[i];
            subtract_scaled(&mut self.trial[..i], value, row);
        }
    }
}

fn subtract_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= factor * x);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn solutions_meet_the_optimality_conditions() {
        for seed in 0..300 {
            let size = 1 + seed as usize % 20;
            let a = normals(size * (size + 2), seed);
            let entry = |i: usize, j: usize| a.chunks(size).map(|r| r[i] * r[j]).sum::<f64>();
            let h: Vec<f64> = (0..size * size)
                .map(|e| entry(e / size, e % size))
                .collect();
            let s = normals(size, seed + 1000);
            let g = NonnegativeSolver::new(size).solve(&h, &s).to_vec();
            for (i, row) in h.chunks(size).enumerate() {
                let slope = s[i] - row.iter().zip(&g).map(|(h, g)| h * g).sum::<f64>();
                assert!(g[i] >= 0.0 && slope < 1e-9 && (g[i] * slope).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn a_negative_score_gives_exactly_zero() {
        let mut solver = NonnegativeSolver::new(2);
        assert_eq!(
            solver.solve(&[1.0, -0.9, -0.9, 1.0], &[-1.0, 0.0]),
            [0.0, 0.0]
        );
    }
}
