//! Rows that the others do not predict. Bad rows can mask each other, so those that a trimmed fit
//! misses are all left out at once. Each is then readmitted unless it stands clear of the rest.

use super::allowance::Allowance;
use super::spread::spreads;
use super::trimmed::{self, ascending};
use super::{Inputs, Problem};
use crate::numeric::{inner, symmetric, Basis, Lanes};
use crate::{Result, Watch};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The level of Bonferroni's bound on the t values.
const LEVEL: f64 = 0.02;
/// A row is left out at first if the trimmed fit misses it by this share of that bound.
const MISSED: f64 = 0.7;
/// A suspect lies this many times as far out as any row that is kept. A long tail has no such gap.
const GAP: f64 = 1.25;
/// Unequal variances scatter rows to both sides, so they do not excuse this many on one side.
const AGREEING: usize = 4;
/// The most rows that are left out, and the most as a share of the residual degrees of freedom.
const MOST_ROWS: usize = 300;
const MOST_SHARE: f64 = 0.3;
/// The median size of a standard normal value.
const MEDIAN_SIZE: f64 = 0.6745;
/// Keeps the system regular when every row of a level is left out. Those rows are then readmitted.
const RIDGE: f64 = 1e-9;
/// Below this share of the least-squares residuals, a spread is rounding error.
const EXACT: f64 = 1e-6;

/// The suspect rows, counted from 1. The errors' standard deviation is at least `least_spread` times
/// the root mean square of the residuals.
pub fn find_suspects(inputs: &Inputs, least_spread: f64, watch: &Watch) -> Result<Vec<f64>> {
    let problem = Problem::new(inputs, watch)?;
    let allowance = Allowance::new(&problem, problem.x.clone(), 0);
    let basis = allowance.basis(&[], Allowance::filtered, watch)?;
    let fit = Fit {
        residuals: basis.residual(&problem.y),
        df: basis.rows() - basis.rank(),
        basis,
        least_spread: least_spread.max(EXACT),
    };
    let mut out = fit.missed_rows(watch)?;
    while !out.is_empty() {
        let Deletion { t_values, sizes } = fit.without(&out, watch)?;
        let largest = sizes.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
        let bound = fit.bound(out.len());
        let mut far: Vec<(usize, f64)> = out.iter().copied().zip(t_values).collect();
        far.retain(|(_, t)| t.abs() > bound.max(GAP * largest));
        let agree = far.len() >= AGREEING && far.iter().all(|(_, t)| t * far[0].1 > 0.0);
        if !far.is_empty() && !agree {
            let spreads = spreads(&problem.variables.columns, &sizes, watch)?;
            far.retain(|&(row, t)| t.abs() > bound * spreads[row]);
        }
        if far.len() == out.len() {
            break;
        }
        out = far.into_iter().map(|(row, _)| row).collect();
    }
    Ok(out.into_iter().map(|t| problem.rows[t]).collect())
}

/// The least-squares fit to all rows.
struct Fit {
    basis: Basis,
    residuals: Vec<f64>,
    df: usize,
    least_spread: f64,
}

/// The fit without some rows.
struct Deletion {
    /// Each of those rows' error of prediction, over its standard error.
    t_values: Vec<f64>,
    /// The size of each other row's residual, in standard deviations.
    sizes: Vec<Option<f64>>,
}

impl Fit {
    /// Bonferroni's bound for the t values, when `count` rows are left out.
    fn bound(&self, count: usize) -> f64 {
        let tail = LEVEL / (2 * self.residuals.len()) as f64;
        StudentsT::new(0.0, 1.0, (self.df - count) as f64)
            .map_or(f64::INFINITY, |law| -law.inverse_cdf(tail))
    }

    fn missed_rows(&self, watch: &Watch) -> Result<Vec<usize>> {
        let residuals = trimmed::residuals(&self.basis, &self.residuals, watch)?;
        let sizes: Vec<f64> = residuals.iter().map(|e| e.abs()).collect();
        let order = ascending(&sizes);
        let spread = (sizes[order[order.len() / 2]] / MEDIAN_SIZE).max(self.least_spread);
        let edge = MISSED * self.bound(0) * spread;
        let most = MOST_ROWS.min((MOST_SHARE * self.df as f64) as usize);
        let furthest = order.into_iter().rev().take(most);
        Ok(furthest.take_while(|&t| sizes[t] > edge).collect())
    }

    /// The errors of prediction are the residuals times the inverse of these rows' block of `I - H`.
    fn without(&self, out: &[usize], watch: &Watch) -> Result<Deletion> {
        let entry = |t: usize, s: usize| f64::from(t == s) * (1.0 + RIDGE) - self.basis.hat(t, s);
        let mut inverse: Vec<Lanes> = (out.iter())
            .flat_map(|&t| out.iter().map(move |&s| Lanes::splat(entry(t, s))))
            .collect();
        let mut errors = vec![Lanes::ZERO; out.len()];
        symmetric::invert(&mut inverse, &mut errors, watch)?;
        let own: Vec<Lanes> = out
            .iter()
            .map(|&t| Lanes::splat(self.residuals[t]))
            .collect();
        symmetric::apply(&mut errors, &inverse, &own);

        let mut corrected = self.residuals.clone();
        (out.iter().zip(&errors)).for_each(|(&t, error)| corrected[t] -= error.0[0]);
        let rest = self.basis.residual(&corrected);
        let variance = inner(&rest, &rest) / (self.df - out.len()) as f64;
        let spread = variance.sqrt().max(self.least_spread);
        let mut sizes: Vec<Option<f64>> = rest.iter().map(|e| Some(e.abs() / spread)).collect();
        out.iter().for_each(|&t| sizes[t] = None);
        let variances = inverse.iter().step_by(out.len() + 1);
        let t_values = (errors.iter().zip(variances))
            .map(|(error, variance)| error.0[0] / (spread * variance.0[0].sqrt()))
            .collect();
        Ok(Deletion { t_values, sizes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};

    #[test]
    fn a_deleted_row_has_the_t_value_of_its_own_dummy() {
        let (x, y) = (normals(30, 1), normals(30, 2));
        let span = |dummies: &[usize]| {
            let mut basis = Basis::with_capacity(30, 4);
            basis.push(&[], &[1.0; 30]);
            basis.push(&[], &x);
            for &row in dummies {
                basis.push(&[], &Vec::from_iter((0..30).map(|t| f64::from(t == row))));
            }
            basis
        };
        let squares = |dummies: &[usize]| inner(&span(dummies).residual(&y), &y);
        let fit = Fit {
            residuals: span(&[]).residual(&y),
            basis: span(&[]),
            df: 28,
            least_spread: EXACT,
        };
        let deletion = fit.without(&[3, 17], &control(1).watch()).unwrap();
        let f = 26.0 * (squares(&[17]) / squares(&[3, 17]) - 1.0);
        assert_close(deletion.t_values[0].powi(2), f, 1e-7);
    }
}
