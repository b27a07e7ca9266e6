//! The directions that a test looks in, and the one that it reports.

use super::allowance::Allowance;
use super::candidates::{Place, Probe};
use super::select::NEGLIGIBLE;
use super::Problem;
use crate::numeric::{inner, norm, Basis, Columns};
use crate::{Result, Watch};

/// Enough for every square and product of ten regressors.
const MOST_PROBES: usize = 72;
/// A regressor is named in place of the fitted values or the time if it has this share of their score.
const NEARLY_AS_STRONG: f64 = 0.85;

/// Columns of unit length, and what each looks for.
pub struct Probes {
    pub columns: Columns,
    pub places: Vec<Place>,
}

impl Probes {
    pub fn empty(rows: usize) -> Self {
        Self {
            columns: Columns::with_capacity(rows, 0),
            places: Vec::new(),
        }
    }

    /// The first of `probes` that add to the filtered regressors, and the span of those.
    pub fn new<'a>(
        allowance: &Allowance,
        probes: impl Iterator<Item = Probe<'a>>,
        watch: &Watch,
    ) -> Result<(Self, Vec<Probe<'a>>, Basis)> {
        let basis = allowance.basis(&[], Allowance::filtered, watch)?;
        let (mut this, mut kept) = (Self::empty(basis.rows()), Vec::new());
        for (place, candidate) in probes {
            watch.spend(basis.rows() * (8 + 4 * basis.count()))?;
            let column = allowance.filtered(&allowance.weighted(candidate));
            if this.push(place.clone(), &basis.residual(&column), norm(&column)) {
                kept.push((place, candidate));
            }
            if kept.len() == MOST_PROBES {
                break;
            }
        }
        Ok((this, kept, basis))
    }

    /// Adds what is left of a column whose length was `before`, unless that is rounding error.
    pub fn push(&mut self, place: Place, rest: &[f64], before: f64) -> bool {
        let length = norm(rest);
        let is_new = length > NEGLIGIBLE.sqrt() * before;
        if is_new {
            self.columns.append(|t| rest[t] / length);
            self.places.push(place);
        }
        is_new
    }

    /// The share of the sum of squares of `values` that a probe explains.
    pub fn share(&self, probe: usize, values: &[f64]) -> f64 {
        (inner(self.columns.column(probe), values) / norm(values)).powi(2)
    }

    /// The probe to report for `values`, and then the others from the strongest down.
    pub fn strongest(&self, values: &[f64], problem: &Problem) -> Vec<usize> {
        let scores: Vec<f64> = self
            .columns
            .columns()
            .map(|q| inner(q, values).abs())
            .collect();
        // The first of equals is the plainer one.
        let better = |a: usize, b: usize| {
            if scores[b] > scores[a] * (1.0 + NEGLIGIBLE) {
                b
            } else {
                a
            }
        };
        let in_regressors = |&j: &usize| {
            let variables = &self.places[j].variables;
            !variables.is_empty() && variables.iter().all(|&v| problem.variables.is_regressor(v))
        };
        let best = (0..scores.len()).reduce(better);
        let own = (0..scores.len()).filter(in_regressors).reduce(better);
        let is_close = |&own: &usize| {
            best.is_some_and(|best| {
                scores[own] >= NEARLY_AS_STRONG * scores[best]
                    && !self.places[best].variables.is_empty()
            })
        };
        let shown = own.filter(is_close).or(best);
        let mut others: Vec<usize> = (0..scores.len()).filter(|&j| Some(j) != shown).collect();
        others.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        shown.into_iter().chain(others).collect()
    }
}
