//! Fixed effects that a regression absorbs.

use crate::numeric::{norm, Absorbed, Basis, ROUNDING};
use crate::{Error, Result, Settings, Watch};
use std::sync::Arc;

#[derive(Clone)]
pub struct Effects {
    /// Each row's level in one or two factors, counted from 0.
    factors: Vec<Vec<u32>>,
    /// Whether the regressors hold the dummies too, as those of `lm()` do.
    pub has_dummies: bool,
}

impl Effects {
    /// From the `effects` setting, a column of levels from 1 for each factor, if there is one.
    pub fn new(settings: &Settings, rows: usize) -> Result<Option<Self>> {
        if !settings.has("effects") {
            return Ok(None);
        }
        let levels = settings.numbers("effects")?;
        let is_level = |&level: &f64| level >= 1.0 && level <= rows as f64;
        Error::unless(
            [rows, 2 * rows].contains(&levels.len()) && levels.iter().all(is_level),
            "one or two factors",
        )?;
        let factor = |levels: &[f64]| levels.iter().map(|&level| level as u32 - 1).collect();
        Ok(Some(Self {
            factors: levels.chunks_exact(rows).map(factor).collect(),
            has_dummies: settings.flag("has_dummies")?,
        }))
    }

    pub fn on_rows(&self, rows: &[usize]) -> Self {
        let kept = |levels: &Vec<u32>| rows.iter().map(|&t| levels[t]).collect();
        Self {
            factors: self.factors.iter().map(kept).collect(),
            ..*self
        }
    }

    /// The span of the dummies alone.
    pub fn basis(&self, row_scale: &[f64], watch: &Watch) -> Result<Basis> {
        let absorbed = Absorbed::new(&self.factors, row_scale, watch)?;
        Ok(Basis::absorbing(Arc::new(absorbed), row_scale.len()))
    }

    /// The span of the dummies and `x`. If `x` was to hold the dummies and does not, there is none.
    pub(super) fn span(
        &self,
        x: &[f64],
        row_scale: &[f64],
        watch: &Watch,
    ) -> Result<Option<Basis>> {
        let (mut basis, rows) = (self.basis(row_scale, watch)?, row_scale.len());
        for column in x.chunks_exact(rows) {
            watch.spend(rows * (8 + basis.count()))?;
            if self.has_dummies {
                basis.push(&[], column);
            } else if !basis.push_beyond(&[], column, ROUNDING * norm(column)) {
                return Err(Error::Collinear);
            }
        }
        Ok((!self.has_dummies || basis.rank() == x.len() / rows).then_some(basis))
    }

    /// The `values` setting, less the `effects` at this `row_scale`, column by column.
    pub fn remove(settings: &Settings, watch: &Watch) -> Result<Vec<f64>> {
        let (row_scale, values) = (settings.numbers("row_scale")?, settings.numbers("values")?);
        let effects =
            Self::new(settings, row_scale.len())?.ok_or(Error::Empty("there are no effects"))?;
        let basis = effects.basis(row_scale, watch)?;
        settings.check_all_read()?;
        Ok(values
            .chunks_exact(row_scale.len())
            .flat_map(|column| basis.residual(column))
            .collect())
    }
}
