//! Regressors of which a few columns differ from sample to sample.

use crate::numeric::kernels::{dot, sweep, to_unit_length};
use crate::numeric::{Basis, Lanes, RANK_TOLERANCE};

/// The span of a batch's regressors: a part that was factored once, and a part in each lane.
pub struct Moving<'a> {
    pub fixed: &'a Basis,
    /// Whether the fixed part spans the constant.
    pub has_constant: bool,
    /// Orthonormal, and orthogonal to the fixed part.
    pub columns: &'a [Lanes],
    /// One column per equation.
    pub fitted: &'a [Lanes],
}

impl Moving<'_> {
    pub fn rank(&self) -> usize {
        self.fixed.rank() + self.columns.len() / self.fixed.rows()
    }

    /// Replaces `x` by its residuals and returns the sum of squares removed.
    pub fn project_out(&self, x: &mut [Lanes], slopes: &mut [Lanes]) -> Lanes {
        self.fixed.project_out(x, slopes) + sweep(x, self.columns, 1.0)
    }

    /// The sum of squares of `residuals` that the columns in `added` explain beyond these regressors,
    /// and the rank that they add. They are left orthonormal.
    pub fn explained_by_more(
        &self,
        residuals: &[Lanes],
        added: &mut [Lanes],
        slopes: &mut [Lanes],
    ) -> (Lanes, Lanes) {
        let (mut explained, mut rank) = (Lanes::ZERO, Lanes::ZERO);
        for start in (0..added.len()).step_by(residuals.len()) {
            let (earlier, rest) = added.split_at_mut(start);
            let column = &mut rest[..residuals.len()];
            let removed = self.project_out(column, slopes) + sweep(column, earlier, 1.0);
            rank += to_unit_length(column, removed * RANK_TOLERANCE.powi(2));
            explained += dot(column, residuals).square();
        }
        (explained, rank)
    }
}
