//! A least-squares problem, and its fit to the data.

use super::{factor, Design, Effects, Panel, Recursion, Regressors};
use crate::numeric::kernels::{add_scaled, dot, rescale, sweep};
use crate::numeric::{norm, Basis, Lanes, RANK_TOLERANCE, ROUNDING};
use crate::{Error, Result, Settings, Watch};
use std::sync::Arc;

/// A simulated column that keeps less than this share of its sum of squares after projection is
/// degenerate, as a resample of one repeated residual is.
const DEGENERATE: f64 = 1e-22;

/// A regression of one or more responses on regressors of full rank. Rows are already multiplied
/// by `row_scale`, and offsets are already subtracted.
pub(crate) struct Regression<'a> {
    pub rows: usize,
    pub regressors: &'a Regressors<'a>,
    pub response: &'a [f64],
    /// One column per equation.
    pub coefficients: &'a [f64],
    /// The square roots of the weights.
    pub row_scale: &'a [f64],
    /// Each response's largest absolute value before its offset was subtracted.
    pub magnitude: &'a [f64],
    pub effects: Option<Effects>,
    pub panel: Option<Panel>,
}

/// The observed residuals and their scale.
pub(crate) struct Residuals {
    pub rows: usize,
    pub values: Vec<f64>,
    /// The upper Cholesky factor of `U'U / rows`.
    pub cholesky: Vec<f64>,
}

impl<'a> Regression<'a> {
    pub fn new(settings: &'a Settings, regressors: &'a Regressors) -> Result<Self> {
        let row_scale = settings.numbers("row_scale")?;
        Ok(Self {
            rows: row_scale.len(),
            regressors,
            response: settings.numbers("response")?,
            coefficients: settings.numbers("coefficients")?,
            row_scale,
            magnitude: settings.numbers("magnitude")?,
            effects: Effects::new(settings, row_scale.len())?,
            panel: Panel::new(settings, 0..row_scale.len())?,
        })
    }

    /// The span of some independent columns, and of any fixed effects.
    pub fn span(&self, x: &[f64], watch: &Watch) -> Result<Basis> {
        let absorbing = self
            .effects
            .as_ref()
            .map(|effects| effects.span(x, self.row_scale, watch));
        absorbing
            .transpose()?
            .flatten()
            .map_or_else(|| factor(x, self.rows, watch), Ok)
    }

    pub fn fit(&self, watch: &Watch) -> Result<(Design<'_>, Residuals)> {
        let (rows, x) = (self.rows, &self.regressors.values);
        let (columns, equations) = (self.regressors.names.len(), self.magnitude.len());
        let sizes = [
            x.len(),
            self.response.len(),
            self.coefficients.len(),
            self.row_scale.len(),
        ];
        let expected = [rows * columns, rows * equations, columns * equations, rows];
        Error::unless(rows > 0 && sizes == expected, "matrices that conform")?;
        let basis = Arc::new(self.span(x, watch)?);
        let lengths: Vec<f64> = x.chunks_exact(rows).map(norm).collect();
        let root = (rows as f64).sqrt();

        let mut values = Vec::with_capacity(self.response.len());
        let mut earlier = Basis::with_capacity(rows, equations);
        let mut cholesky = vec![0.0; equations * equations];
        for (j, response) in self.response.chunks_exact(rows).enumerate() {
            watch.spend(rows * (columns + j))?;
            let residual = basis.residual(response);
            // Terms that cancel in the fitted values leave their rounding error behind.
            let slopes = self.coefficients[j * columns..].iter();
            let terms: f64 = slopes
                .zip(&lengths)
                .map(|(b, length)| b.abs() * length)
                .sum();
            let noise = ROUNDING * terms.max(root * self.magnitude[j]);
            let length = norm(&residual);
            if length <= noise {
                return Err(Error::PerfectFit(j));
            }
            if !earlier.push_beyond(&[], &residual, noise.max(RANK_TOLERANCE * length)) {
                return Err(Error::CollinearResponse(j));
            }
            for (entry, q) in cholesky[j * equations..].iter_mut().zip(earlier.columns()) {
                *entry = q.iter().zip(&residual).map(|(q, e)| q * e).sum::<f64>() / root;
            }
            values.extend(residual);
        }
        let fitted = self
            .response
            .iter()
            .zip(&values)
            .map(|(y, e)| y - e)
            .collect();
        let names = &self.regressors.names;
        let residual_length = cholesky[0] * root;
        Ok((
            Design {
                x,
                names,
                basis,
                row_scale: self.row_scale,
                fitted,
                residual_length,
                glm: None,
                panel: self.panel.clone(),
            },
            Residuals {
                rows,
                values,
                cholesky,
            },
        ))
    }

    pub fn recursion(&self) -> Recursion {
        Recursion {
            regressors: self.regressors.to_static(),
            coefficients: self.coefficients.to_vec(),
            row_scale: self.row_scale.to_vec(),
        }
    }
}

impl Residuals {
    pub fn equations(&self) -> usize {
        self.values.len() / self.rows
    }

    /// A typical size of this equation's residuals.
    pub fn unit(&self, equation: usize) -> f64 {
        self.cholesky[equation * (self.equations() + 1)]
    }

    /// Takes columns from the data's units to units near 1, where squares are safe.
    pub fn remove_units(&self, columns: &mut [Lanes]) {
        for (j, column) in columns.chunks_exact_mut(self.rows).enumerate() {
            rescale(column, Lanes::splat(self.unit(j).recip()), Lanes::ZERO);
        }
    }

    /// Gives errors of arbitrary scale the estimated covariance. Matching it in each sample also
    /// serves laws that have no variance.
    pub fn impose_covariance(&self, errors: &mut [Lanes], rank: usize) {
        let (rows, equations) = (self.rows, self.equations());
        standardise(errors, rows, |_| Lanes::ZERO);
        let correction = (rows as f64 / (rows - rank) as f64).sqrt();
        for j in (0..equations).rev() {
            let (earlier, rest) = errors.split_at_mut(j * rows);
            let weight = |i: usize| Lanes::splat(correction * self.cholesky[j * equations + i]);
            rescale(&mut rest[..rows], weight(j), Lanes::ZERO);
            for (i, other) in earlier.chunks_exact(rows).enumerate() {
                add_scaled(rest, weight(i), other);
            }
        }
    }
}

/// Turns errors into Cholesky-standardised residuals, with `W'W = rows * I`, and returns the
/// first column's root mean square before scaling. `project` takes the regressors out of a column
/// and returns the sum of squares that it removed. Degenerate lanes become NaN.
pub(crate) fn standardise(
    columns: &mut [Lanes],
    rows: usize,
    mut project: impl FnMut(&mut [Lanes]) -> Lanes,
) -> Lanes {
    let mut first_rms = Lanes::NAN;
    for index in 0..columns.len() / rows {
        let (earlier, rest) = columns.split_at_mut(index * rows);
        let column = &mut rest[..rows];
        let removed = project(column) + sweep(column, earlier, rows as f64);
        let kept = dot(column, column).above(removed * DEGENERATE);
        // An overflowed sum must give NaN, not a column of zeros.
        let rms = (kept / rows as f64).map(|v| if v.is_finite() { v.sqrt() } else { f64::NAN });
        rescale(column, Lanes::splat(1.0) / rms, Lanes::ZERO);
        if index == 0 {
            first_rms = rms;
        }
    }
    first_rms
}
