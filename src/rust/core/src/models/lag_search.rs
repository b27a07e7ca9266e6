//! Finds, from the values alone, the regressors that are built from past responses.

use super::feedback::{Feedback, Term};
use super::line_match::{has_five_values, Target, OF_RANGE};
use crate::engine::Watch;
use crate::numeric::{centred, norm, Basis};
use crate::Result;
use faer::linalg::solvers::SolveLstsq;
use faer::Mat;

/// The longest plain lag looked for: enough for a year of daily data, with room to spare.
const LONGEST_LAG: usize = 1000;
/// The longest lag looked for inside sums, levels, transformations and broken series.
const LONGEST_INNER_LAG: usize = 13;
/// Differencing intervals that a lagged level may undo.
const CARRIES: [usize; 5] = [0, 1, 2, 4, 12];
/// Rows used to screen a candidate before it is checked on all of them.
const SCREEN_ROWS: usize = 240;
const MOST_SUMMED_LAGS: usize = 100;

/// Minus the logarithm of the chance below which partial agreement is no accident.
const UNLIKELY: f64 = 14.0;

const TRANSFORMATIONS: [fn(f64) -> f64; 8] = [
    |y| y * y,
    |y| y * y * y,
    f64::abs,
    f64::sqrt,
    f64::ln,
    f64::exp,
    f64::recip,
    |y| y.max(0.0),
];

/// How a column depends on the responses.
#[derive(Debug, Clone, PartialEq)]
pub enum Finding {
    /// Linearly, so that a simulation can rebuild it.
    Linear(Feedback),
    /// Through a transformation of a lag, or a product of one with another column.
    Nonlinear(usize),
    /// It is a lag in most rows but not all, as in a panel or a series with gaps.
    Broken(usize),
    /// It holds future values, as when rows run backwards in time.
    Lead(usize),
}

/// The responses of a regression, in time order and without weights.
pub struct Responses<'a> {
    pub rows: usize,
    pub values: &'a [f64],
    /// The size of each column's residuals.
    pub noise: &'a [f64],
}

/// The exponent, per trial, in Chernoff's bound on seeing a `share` of events with this `chance`.
fn divergence(share: f64, chance: f64) -> f64 {
    let term = |p: f64, q: f64| if p > 0.0 { p * (p / q).ln() } else { 0.0 };
    if share > chance {
        term(share, chance) + term(1.0 - share, 1.0 - chance)
    } else {
        0.0
    }
}

/// The first few lags of every response over the last rows, for spotting sums of them.
struct LagSpace {
    longest: usize,
    first: usize,
    basis: Basis,
    /// The equation and lag of each basis column after the constant.
    members: Vec<(usize, usize)>,
}

impl Responses<'_> {
    fn columns(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.values.chunks_exact(self.rows).enumerate()
    }

    fn column(&self, equation: usize) -> &[f64] {
        &self.values[equation * self.rows..][..self.rows]
    }

    /// What each column of `x` has to do with the responses; unrelated columns are left out.
    pub fn search(&self, x: &[f64], watch: &Watch) -> Result<Vec<Finding>> {
        let mut space = None;
        let mut findings = Vec::new();
        for (column, values) in x.chunks_exact(self.rows).enumerate() {
            watch.spend(16 * self.rows + 100 * self.noise.len() * x.len() / self.rows)?;
            let Some(target) = Target::new(values, 0) else {
                continue;
            };
            let space = space.get_or_insert_with(|| self.lag_space());
            let linear = CARRIES.into_iter().find_map(|carry| {
                let terms = self.linear_terms(&target, carry, space)?;
                Some(Finding::Linear(Feedback {
                    column,
                    carry,
                    terms,
                }))
            });
            findings.extend(
                linear
                    .or_else(|| {
                        self.is_nonlinear(&target, x)
                            .then_some(Finding::Nonlinear(column))
                    })
                    .or_else(|| self.misplaced(&target, column)),
            );
        }
        Ok(findings)
    }

    fn linear_terms(&self, target: &Target, carry: usize, space: &LagSpace) -> Option<Vec<Term>> {
        if carry == 0 {
            return self
                .single_lag(target, 0, LONGEST_LAG)
                .or_else(|| self.sum(target, 0, space));
        }
        let values = target.values;
        let change = |t: usize| {
            if t < carry {
                0.0
            } else {
                values[t] - values[t - carry]
            }
        };
        let changes: Vec<f64> = (0..self.rows).map(change).collect();
        let target = Target::new(&changes, carry)?;
        self.single_lag(&target, carry, LONGEST_INNER_LAG)
            .or_else(|| self.sum(&target, carry, space))
    }

    fn single_lag(&self, target: &Target, first: usize, longest: usize) -> Option<Vec<Term>> {
        (1..=target.longest_lag(longest)).find_map(|lag| {
            self.columns().find_map(|(equation, y)| {
                let coefficient =
                    target.slope_on(lag.max(first), self.noise[equation], |t| y[t - lag])?;
                Some(vec![Term {
                    equation,
                    lag,
                    coefficient,
                }])
            })
        })
    }

    fn lag_space(&self) -> LagSpace {
        let equations = self.noise.len();
        // At least half the rows must be spare, so that an exact fit is no accident.
        let affordable = self.rows.saturating_sub(4) / (2 * equations + 1);
        let longest = LONGEST_INNER_LAG
            .min(affordable)
            .min(MOST_SUMMED_LAGS / equations);
        let first = self.rows.saturating_sub(SCREEN_ROWS).max(longest);
        let mut basis = Basis::with_capacity(self.rows - first, 1 + longest * equations);
        basis.push(&[], &vec![1.0; self.rows - first]);
        let mut members = Vec::new();
        for lag in 1..=longest {
            for (equation, y) in self.columns() {
                if basis.push(&[], &centred(&y[first - lag..self.rows - lag])) {
                    members.push((equation, lag));
                }
            }
        }
        LagSpace {
            longest,
            first,
            basis,
            members,
        }
    }

    /// The terms of a column that is a weighted sum of lags, such as a lagged difference.
    fn sum(&self, target: &Target, first: usize, space: &LagSpace) -> Option<Vec<Term>> {
        if space.members.is_empty() || first > space.first {
            return None;
        }
        let window = centred(&target.values[space.first..]);
        let slack = OF_RANGE * target.range();
        if norm(&space.basis.residual(&window)) > slack * (window.len() as f64).sqrt() {
            return None;
        }
        let lagged = |&(equation, lag): &(usize, usize)| {
            centred(&self.column(equation)[space.first - lag..self.rows - lag])
        };
        let columns: Vec<Vec<f64>> = space.members.iter().map(lagged).collect();
        let lengths: Vec<f64> = columns.iter().map(|column| norm(column)).collect();
        let a = Mat::from_fn(window.len(), columns.len(), |t, j| {
            columns[j][t] / lengths[j]
        });
        let b = Mat::from_fn(window.len(), 1, |t, _| window[t] / target.range());
        let weights = a.qr().solve_lstsq(&b);
        let terms: Vec<Term> = (0..columns.len())
            .filter(|&j| weights[(j, 0)].abs() > OF_RANGE)
            .map(|j| {
                let (equation, lag) = space.members[j];
                Term {
                    equation,
                    lag,
                    coefficient: weights[(j, 0)] * target.range() / lengths[j],
                }
            })
            .collect();
        let noise = terms
            .iter()
            .map(|term| term.coefficient.abs() * self.noise[term.equation]);
        let total = |t: usize| {
            let part = |term: &Term| term.coefficient * self.column(term.equation)[t - term.lag];
            terms.iter().map(part).sum()
        };
        target.slope_on(space.longest.max(first), noise.sum(), total)?;
        Some(terms)
    }

    fn is_nonlinear(&self, target: &Target, x: &[f64]) -> bool {
        self.columns().any(|(equation, y)| {
            (1..=target.longest_lag(LONGEST_INNER_LAG)).any(|lag| {
                let (top, noise) = (y[target.highest - lag], self.noise[equation]);
                let transformed = TRANSFORMATIONS.iter().any(|f| {
                    let noise = (f(top + noise) - f(top)).abs();
                    target.slope_on(lag, noise, |t| f(y[t - lag])).is_some()
                });
                transformed
                    || x.chunks_exact(self.rows)
                        .filter(|&other| !std::ptr::eq(other, target.values))
                        .any(|other| {
                            let size = other[target.highest].abs().max(other[target.lowest].abs());
                            target
                                .slope_on(lag, noise * size, |t| y[t - lag] * other[t])
                                .is_some()
                        })
            })
        })
    }

    /// Looks for a column that repeats a shifted response in most of the first rows.
    fn misplaced(&self, target: &Target, column: usize) -> Option<Finding> {
        let rows = self.rows.min(SCREEN_ROWS);
        let slack = 1e-10 * target.range();
        let repeats = |x: &[f64], shifted: &[f64], y: &[f64]| {
            let is_same = |a: f64, b: f64| (a - b).abs() <= slack;
            let agreeing = || (0..x.len()).filter(|&t| is_same(x[t], shifted[t]));
            let (count, total) = (agreeing().count(), x.len() as f64);
            if 5 * count <= 2 * x.len() {
                return false;
            }
            // Discrete variables agree often by chance, and ones that track each other agree at
            // lag 0 too, or only where the response barely moves.
            let pairs = x
                .iter()
                .map(|&a| shifted.iter().filter(|&&b| is_same(a, b)).count());
            let chance = pairs.sum::<usize>() as f64 / (total * total);
            total * divergence(count as f64 / total, chance) > UNLIKELY
                && count > x.iter().zip(y).filter(|&(&a, &b)| is_same(a, b)).count()
                && has_five_values(agreeing().map(|t| (y[t] - shifted[t]).abs()), slack)
        };
        self.columns().find_map(|(_, y)| {
            (1..=LONGEST_INNER_LAG.min(rows / 2)).find_map(|gap| {
                let (early, late) = (0..rows - gap, gap..rows);
                let x = target.values;
                if repeats(&x[late.clone()], &y[early.clone()], &y[late.clone()]) {
                    return Some(Finding::Broken(column));
                }
                repeats(&x[early.clone()], &y[late], &y[early]).then_some(Finding::Lead(column))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals};

    /// Searches the column `f(series, t)` given the response `series[t]`, for t in 20..100.
    fn search(series: &[f64], f: impl Fn(&[f64], usize) -> f64) -> Option<Finding> {
        let column: Vec<f64> = (20..100).map(|t| f(series, t)).collect();
        let responses = Responses {
            rows: 80,
            values: &series[20..100],
            noise: &[1.0],
        };
        responses
            .search(&column, &control(1).watch())
            .unwrap()
            .pop()
    }

    #[track_caller]
    fn assert_linear(finding: Option<Finding>, carry: usize, terms: &[(usize, f64)]) {
        let Some(Finding::Linear(found)) = finding else {
            panic!("found {finding:?}")
        };
        assert_eq!((found.carry, found.terms.len()), (carry, terms.len()));
        for (term, (lag, coefficient)) in found.terms.iter().zip(terms) {
            assert_eq!(term.lag, *lag);
            assert_close(term.coefficient, *coefficient, 1e-9);
        }
    }

    #[test]
    fn linear_functions_of_the_past_are_recovered() {
        let y = normals(110, 1);
        assert_linear(search(&y, |y, t| 3.0 - 0.5 * y[t - 17]), 0, &[(17, -0.5)]);
        assert_linear(
            search(&y, |y, t| y[t - 1] - y[t - 2]),
            0,
            &[(1, 1.0), (2, -1.0)],
        );
        assert_linear(search(&y, |y, t| y[..t].iter().sum()), 1, &[(1, 1.0)]);
    }

    #[test]
    fn other_functions_of_the_response_are_named() {
        let y = normals(110, 2);
        assert_eq!(
            search(&y, |y, t| y[t - 2].abs()),
            Some(Finding::Nonlinear(0))
        );
        assert_eq!(search(&y, |y, t| y[t + 1]), Some(Finding::Lead(0)));
        let panel = |y: &[f64], t: usize| if t.is_multiple_of(5) { 0.3 } else { y[t - 1] };
        assert_eq!(search(&y, panel), Some(Finding::Broken(0)));
    }

    #[test]
    fn unrelated_columns_and_shared_trends_are_left_alone() {
        let (y, other) = (normals(110, 3), normals(110, 4));
        assert_eq!(search(&y, |_, t| other[t]), None);
        let trend: Vec<f64> = (0..110).map(|t| 1e6 * (t as f64).powi(2) + y[t]).collect();
        assert_eq!(search(&trend, |_, t| (t as f64 - 1.0).powi(2)), None);
    }
}
