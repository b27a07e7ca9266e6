//! The regressors of a model: their span, their dependence on the response, and least squares.

mod effects;
mod family;
mod feedback;
mod link;
mod moving;
mod panel;
mod random;
mod regression;
pub mod search;
mod timeline;

pub use effects::Effects;
pub use family::{count_deviance, Family, Glm};
pub(crate) use feedback::Recursion;
pub use feedback::{Feedback, Regressors, Term};
pub use link::Link;
pub use moving::Moving;
pub use panel::{expected_share, paired_dot, Pair, Panel};
pub use random::{standardised, RandomEffects, UNINFORMED};
pub(crate) use regression::{standardise, Regression, Residuals};
pub use timeline::Timeline;

use crate::numeric::{norm, Basis, ROUNDING};
use crate::{Error, Result, Watch};
use std::sync::Arc;

pub const NEEDS_DUMMIES: Error = Error::Unsuitable("it needs a column for every fixed effect");

/// What a diagnostic may know about any model besides its residuals.
pub struct Design<'a> {
    pub x: &'a [f64],
    pub names: &'a [String],
    pub basis: Arc<Basis>,
    /// What each row of `x` and `fitted` was multiplied by: the square root of its weight.
    pub row_scale: &'a [f64],
    /// One column per equation.
    pub fitted: Vec<f64>,
    /// The length of the data's residuals in the first equation, as a measure of scale.
    pub residual_length: f64,
    pub glm: Option<Arc<Glm>>,
    pub panel: Option<Panel>,
}

impl Design<'_> {
    pub fn rows(&self) -> usize {
        self.basis.rows()
    }

    pub fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// The basis, for a statistic that needs every one of its columns.
    pub fn explicit_basis(&self) -> Result<&Arc<Basis>> {
        self.basis
            .absorbed()
            .map_or(Ok(&self.basis), |_| Err(NEEDS_DUMMIES))
    }

    /// Refuses groups, for a statistic that takes all the rows as one series.
    pub fn check_one_series(&self) -> Result<()> {
        self.panel.as_ref().map_or(Ok(()), |_| {
            Err(Error::Unsuitable("it has no form for rows in groups"))
        })
    }

    pub fn equations(&self) -> usize {
        self.fitted.len() / self.rows()
    }
}

/// The basis of columns that the caller has found to be independent.
pub(crate) fn factor(x: &[f64], rows: usize, watch: &Watch) -> Result<Basis> {
    let mut basis = Basis::with_capacity(rows, x.len() / rows);
    let columns = x.chunks_exact(rows).enumerate();
    let mut candidates = columns.map(|(j, column)| {
        watch.report(((j * rows) as f64 / x.len() as f64).powi(2));
        (column.to_vec(), ROUNDING * norm(column))
    });
    basis.extend(&[], &mut candidates, watch)?;
    (basis.rank() * rows == x.len())
        .then_some(basis)
        .ok_or(Error::Collinear)
}
