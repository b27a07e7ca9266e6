//! Finds, from the values alone, how the regressors and the order of the rows depend on the
//! response. This file has the search for lags.

mod chance;
mod line_match;
mod misplaced;
mod mixture;
pub mod sorting;
mod span;

use crate::design::{Feedback, Term};
use crate::{Result, Watch};
use line_match::{is_periodic, Target};
use span::Span;

/// The longest plain lag looked for: enough for a year of daily data, with room to spare.
const LONGEST_LAG: usize = 1000;
/// The longest lag looked for inside sums, levels, transformations and broken series.
const LONGEST_INNER_LAG: usize = 13;
/// Differencing intervals that a lagged level may undo.
const CARRIES: [usize; 5] = [0, 1, 2, 4, 12];
/// Rows used to screen a candidate before it is checked on all of them.
const SCREEN_ROWS: usize = 240;
const MOST_SUMMED_LAGS: usize = 100;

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
    /// Its values are the responses of other rows, which are not in time order.
    Scattered(usize),
    /// The last response all but determines it, by a rule that could not be read.
    Suspect(usize),
}

impl Finding {
    pub fn column(&self) -> usize {
        match *self {
            Self::Linear(Feedback { column, .. })
            | Self::Nonlinear(column)
            | Self::Broken(column)
            | Self::Lead(column)
            | Self::Scattered(column)
            | Self::Suspect(column) => column,
        }
    }
}

/// The responses of a regression, in time order and without weights.
pub struct Responses<'a> {
    pub rows: usize,
    pub values: &'a [f64],
    /// The size of each column's residuals.
    pub noise: &'a [f64],
}

/// The first few lags of every response over the last rows, for spotting sums of them.
struct LagSpace {
    longest: usize,
    first: usize,
    /// Its members are known by their equation and lag.
    span: Span<(usize, usize)>,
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
        let (mut findings, mut open) = (Vec::new(), Vec::new());
        for (column, values) in x.chunks_exact(self.rows).enumerate() {
            watch.spend(48 * self.rows + 100 * self.noise.len() * x.len() / self.rows)?;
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
            let nonlinear = || Finding::Nonlinear(column);
            let finding = linear
                .or_else(|| self.is_nonlinear(&target, x).then(nonlinear))
                .or_else(|| misplaced::shifted(self, &target, column))
                .or_else(|| {
                    misplaced::is_scattered(self, &target).then_some(Finding::Scattered(column))
                });
            match finding {
                Some(finding) => findings.push(finding),
                None => open.push((column, target)),
            }
        }
        findings.extend(mixture::search(self, &open));
        for (column, target) in &open {
            watch.spend(100 * SCREEN_ROWS * self.noise.len())?;
            let is_open = findings.iter().all(|finding| finding.column() != *column);
            if is_open && misplaced::is_transformed_stretch(self, target) {
                findings.push(Finding::Suspect(*column));
            }
        }
        findings.retain(|f| {
            !is_periodic(&x[f.column() * self.rows..][..self.rows])
                && !self.columns().all(|(_, y)| is_periodic(y))
        });
        findings.sort_by_key(Finding::column);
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
                let (first, noise, lagged) = (lag.max(first), self.noise[equation], |t| y[t - lag]);
                let coefficient = (target.slope_on(first, noise, lagged))
                    .or_else(|| target.rounded_slope_on(first, noise, lagged))?;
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
        let mut span = Span::new(self.rows - first, longest * equations);
        for lag in 1..=longest {
            for (equation, y) in self.columns() {
                span.push((equation, lag), &y[first - lag..self.rows - lag]);
            }
        }
        LagSpace {
            longest,
            first,
            span,
        }
    }

    /// The terms of a column that is a weighted sum of lags, such as a lagged difference.
    fn sum(&self, target: &Target, first: usize, space: &LagSpace) -> Option<Vec<Term>> {
        if first > space.first {
            return None;
        }
        let weights = (space.span).weights(&target.values[space.first..], target.range())?;
        let terms: Vec<Term> = (weights.into_iter())
            .map(|((equation, lag), coefficient)| Term {
                equation,
                lag,
                coefficient,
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
        let lags = 1..=target.longest_lag(LONGEST_INNER_LAG);
        let (rows, passes) = target.screen();
        self.columns().zip(self.noise).any(|((_, y), &noise)| {
            let is_transformed = |lag: usize| {
                let top = y[target.highest - lag];
                TRANSFORMATIONS.iter().any(|f| {
                    let noise = (f(top + noise) - f(top)).abs();
                    target.slope_on(lag, noise, |t| f(y[t - lag])).is_some()
                })
            };
            let lagged: Vec<[f64; 3]> =
                (lags.clone()).map(|lag| rows.map(|t| y[t - lag])).collect();
            let is_product = |other: &[f64]| {
                let [low, high, last] = rows.map(|t| other[t]);
                let size = low.abs().max(high.abs());
                let fits = |(lag, [a, b, c]): (usize, &[f64; 3])| {
                    passes([a * low, b * high, c * last])
                        && (target.slope_on(lag, noise * size, |t| y[t - lag] * other[t])).is_some()
                };
                !std::ptr::eq(other, target.values) && (1..).zip(&lagged).any(fits)
            };
            lags.clone().any(is_transformed) || x.chunks_exact(self.rows).any(is_product)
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
        let panel = |y: &[f64], t: usize| if t % 5 == 0 { 0.3 } else { y[t - 1] };
        assert_eq!(search(&y, panel), Some(Finding::Broken(0)));
    }

    #[test]
    fn a_rounded_lag_is_recovered_to_its_precision() {
        let y = normals(110, 5);
        let rounded = |y: &[f64], t: usize| (y[t - 3] * 10.0).round() / 10.0;
        let Some(Finding::Linear(Feedback { terms, .. })) = search(&y, rounded) else {
            panic!("the lag was missed")
        };
        assert_eq!(terms[0].lag, 3);
        // The rounding error has a standard deviation of 0.03, in 77 rows.
        assert_close(terms[0].coefficient, 1.0, 4.0 * 0.03 / 77.0_f64.sqrt());
    }

    #[test]
    fn an_error_correction_term_is_recovered_beside_either_difference() {
        let (dy, dx) = (normals(82, 6), normals(82, 7));
        let gap = |t: usize| (0..t).map(|s| dy[s] - 0.7 * dx[s]).sum::<f64>();
        for lag in [0, 1] {
            let x: Vec<f64> = (2..82)
                .map(gap)
                .chain((2..82).map(|t| dx[t - lag]))
                .collect();
            let responses = Responses {
                rows: 80,
                values: &dy[2..],
                noise: &[1.0],
            };
            let mut findings = responses.search(&x, &control(1).watch()).unwrap();
            assert_eq!((findings.len(), findings[0].column()), (1, 0));
            assert_linear(findings.pop(), 1, &[(1, 1.0)]);
        }
    }

    #[test]
    fn rules_that_cannot_be_read_are_suspected() {
        let y = normals(110, 8);
        let suspect = Some(Finding::Suspect(0));
        assert_eq!(search(&y, |y, t| (y[t - 1] / 2.0).tanh()), suspect);
        let smoothed = |y: &[f64], t: usize| y[..t].iter().fold(0.0, |mean, y| 0.9 * mean + y);
        assert_eq!(search(&y, smoothed), suspect);
        let panel = |y: &[f64], t: usize| (if t % 3 == 0 { y[t - 19] } else { y[t - 1] }).exp();
        assert_eq!(search(&y, panel), suspect);
        let shuffled = |y: &[f64], t: usize| y[20 + t * 37 % 80];
        assert_eq!(search(&y, shuffled), Some(Finding::Scattered(0)));
    }

    #[test]
    fn a_design_is_not_a_lag_of_its_own_index() {
        let staircase: Vec<f64> = (0..110).map(|t| f64::from(t / 5)).collect();
        assert_eq!(search(&staircase, |_, t| (t % 5) as f64), None);
    }

    #[test]
    fn unrelated_columns_and_shared_trends_are_left_alone() {
        let (y, other) = (normals(110, 3), normals(110, 4));
        assert_eq!(search(&y, |_, t| other[t]), None);
        let trend: Vec<f64> = (0..110).map(|t| 1e6 * (t as f64).powi(2) + y[t]).collect();
        assert_eq!(search(&trend, |_, t| (t as f64 - 1.0).powi(2)), None);
    }
}
