//! The largest value of `2 s'g - g'Hg` over `g >= 0`, by Lawson and Hanson's active-set method.

/// A slope below this share of the largest entry of `s` is rounding error.
const FLAT: f64 = 1e-12;

/// A solver with its own scratch space, for problems of one size.
pub struct NonnegativeSolver {
    size: usize,
    free: Vec<usize>,
    factor: Vec<f64>,
    trial: Vec<f64>,
    solution: Vec<f64>,
}

impl NonnegativeSolver {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            free: Vec::with_capacity(size),
            factor: vec![0.0; size * size],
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
            self.free.push(entering);
            while !self.step_towards_optimum(h, s) {}
        }
        self.solution.fill(f64::NAN);
        &self.solution
    }

    fn steepest_bound(&self, h: &[f64], s: &[f64], flat: f64) -> Option<usize> {
        let mut best = (None, flat);
        for (i, row) in h.chunks_exact(self.size).enumerate() {
            if self.solution[i] == 0.0 {
                let pull: f64 = self.free.iter().map(|&j| row[j] * self.solution[j]).sum();
                if s[i] - pull > best.1 {
                    best = (Some(i), s[i] - pull);
                }
            }
        }
        best.0
    }

    /// Moves to the optimum over the free variables and returns true, or stops at the first bound
    /// on the way and fixes that variable.
    fn step_towards_optimum(&mut self, h: &[f64], s: &[f64]) -> bool {
        self.solve_free(h, s);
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
        let solution = &mut self.solution;
        solution.iter_mut().for_each(|g| *g = g.max(0.0));
        self.free.retain(|&i| solution[i] > 0.0);
        false
    }

    /// Cholesky's method on the free rows and columns. These systems are too small to repay a
    /// library call.
    fn solve_free(&mut self, h: &[f64], s: &[f64]) {
        let (count, l, x) = (self.free.len(), &mut self.factor, &mut self.trial);
        for (i, &row) in self.free.iter().enumerate() {
            for (j, &column) in self.free[..=i].iter().enumerate() {
                let known: f64 = (0..j).map(|p| l[i * count + p] * l[j * count + p]).sum();
                let rest = h[row * self.size + column] - known;
                l[i * count + j] = if i == j {
                    rest.sqrt()
                } else {
                    rest / l[j * count + j]
                };
            }
            let known: f64 = (0..i).map(|p| l[i * count + p] * x[p]).sum();
            x[i] = (s[row] - known) / l[i * count + i];
        }
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count).map(|p| l[p * count + i] * x[p]).sum();
            x[i] = (x[i] - known) / l[i * count + i];
        }
    }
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
