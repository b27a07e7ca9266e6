//! Regressors that depend on past responses, and the recursion that rebuilds them.
//!
//! Everything is tracked as a change from the data. Changes before the sample are zero, so no
//! starting values are needed, offsets drop out, and the data's own residuals change nothing.

use crate::numeric::packed::vectorized;
use crate::numeric::Lanes;
use std::borrow::Cow;
use std::ops::Range;

/// A multiple of one past response.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Term {
    pub equation: usize,
    pub lag: usize,
    pub coefficient: f64,
}

/// Column `column` equals a constant, plus `terms`, plus its own value `carry` rows earlier
/// (if `carry` is not 0). A carry makes a lagged level out of a differenced response.
#[derive(Debug, Clone, PartialEq)]
pub struct Feedback {
    pub column: usize,
    pub carry: usize,
    pub terms: Vec<Term>,
}

impl Feedback {
    /// Sets the column's change in row `t` from the earlier changes in it and in the responses.
    #[inline(always)]
    fn advance(&self, t: usize, own: &mut [Lanes], responses: &[Lanes]) {
        let carried = (1..=t).contains(&self.carry);
        let mut change = if carried {
            own[t - self.carry]
        } else {
            Lanes::ZERO
        };
        for term in &self.terms {
            if term.lag <= t {
                change += responses[term.equation * own.len() + t - term.lag] * term.coefficient;
            }
        }
        own[t] = change;
    }

    /// Writes the column's changes, given all the responses' changes.
    pub(crate) fn follow(&self, own: &mut [Lanes], responses: &[Lanes]) {
        for t in 0..own.len() {
            self.advance(t, own, responses);
        }
    }
}

/// A matrix of regressors that knows which of its columns follow the response.
#[derive(Debug, Clone, Default)]
pub struct Regressors<'a> {
    pub values: Cow<'a, [f64]>,
    pub names: Vec<String>,
    pub feedback: Vec<Feedback>,
}

impl Regressors<'_> {
    pub(crate) fn to_static(&self) -> Regressors<'static> {
        Regressors {
            values: Cow::Owned(self.values.to_vec()),
            names: self.names.clone(),
            feedback: self.feedback.clone(),
        }
    }

    /// A run of the columns.
    pub(crate) fn select(&self, columns: Range<usize>, rows: usize) -> Regressors<'_> {
        let inside = self.feedback.iter().filter(|f| columns.contains(&f.column));
        let moved = |f: &Feedback| Feedback {
            column: f.column - columns.start,
            ..f.clone()
        };
        Regressors {
            values: Cow::Borrowed(&self.values[columns.start * rows..columns.end * rows]),
            feedback: inside.map(moved).collect(),
            names: self.names[columns.clone()].to_vec(),
        }
    }

    pub(crate) fn feedback_of(&self, column: usize) -> Option<&Feedback> {
        self.feedback
            .iter()
            .find(|feedback| feedback.column == column)
    }

    /// Writes the changes of all the columns with feedback.
    pub(crate) fn follow(&self, changes: &mut [Lanes], responses: &[Lanes], rows: usize) {
        for (feedback, own) in self.feedback.iter().zip(changes.chunks_exact_mut(rows)) {
            feedback.follow(own, responses);
        }
    }

    /// One lane's matrix. Changes are unweighted, so each row's is multiplied by `row_scale`.
    pub(crate) fn rebuilt(&self, changes: &[Lanes], lane: usize, row_scale: &[f64]) -> Vec<f64> {
        let (mut values, rows) = (self.values.to_vec(), row_scale.len());
        for (feedback, changes) in self.feedback.iter().zip(changes.chunks_exact(rows)) {
            let column = &mut values[feedback.column * rows..];
            for ((value, change), scale) in column.iter_mut().zip(changes).zip(row_scale) {
                *value += change.0[lane] * scale;
            }
        }
        values
    }
}

/// The fitted dynamics of a regression.
pub(crate) struct Recursion {
    pub regressors: Regressors<'static>,
    /// One column per equation.
    pub coefficients: Vec<f64>,
    /// The square roots of the weights.
    pub row_scale: Vec<f64>,
}

impl Recursion {
    /// Writes the changes in the responses and in the columns with feedback that come from
    /// replacing `residuals` by `errors`.
    pub fn run(
        &self,
        errors: &[Lanes],
        residuals: &[f64],
        responses: &mut [Lanes],
        changes: &mut [Lanes],
    ) {
        let rows = self.row_scale.len();
        let equations = errors.len() / rows;
        let (feedback, columns) = (&self.regressors.feedback, self.regressors.names.len());
        vectorized!(
            |_simd| for (t, scale) in self.row_scale.iter().enumerate() {
                for (index, feedback) in feedback.iter().enumerate() {
                    feedback.advance(t, &mut changes[index * rows..][..rows], responses);
                }
                for equation in 0..equations {
                    let cell = equation * rows + t;
                    let mut change = (errors[cell] - residuals[cell]) * scale.recip();
                    for (index, feedback) in feedback.iter().enumerate() {
                        let slope = self.coefficients[equation * columns + feedback.column];
                        change += changes[index * rows + t] * slope;
                    }
                    responses[cell] = change;
                }
            }
        );
    }
}
