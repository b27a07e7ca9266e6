//! The random effects of a mixed model, as independent standard normal variables and their loadings.

use crate::numeric::{Lanes, Sparse};
use crate::{Error, Result, Settings};
use std::ops::Range;

/// An effect whose estimate varies less than this has been absorbed by the fixed effects.
pub const UNINFORMED: f64 = 1e-11;

pub struct RandomEffects {
    /// A row for each observation, and a column for each effect.
    pub loadings: Sparse,
    /// The runs of effects that share a variance, such as one factor's intercepts.
    pub components: Vec<Range<usize>>,
    /// The term of each component. Those of one term have an effect for each of the same levels.
    pub terms: Vec<f64>,
}

impl RandomEffects {
    /// The matrices `effect` (counted from 1) and `loading` list each row's entries, which add up if
    /// they repeat. The components have these `component_sizes` and `component_terms`.
    pub fn new(settings: &Settings, rows: usize) -> Result<Self> {
        let (effects, values) = (settings.numbers("effect")?, settings.numbers("loading")?);
        let (mut components, mut count) = (Vec::new(), 0);
        for &size in settings.numbers("component_sizes")? {
            components.push(count..count + size as usize);
            count += size as usize;
        }
        let terms = settings.numbers("component_terms")?.to_vec();
        let is_known = |&effect: &f64| (1.0..=count as f64).contains(&effect);
        Error::unless(
            rows > 0 && count > 0 && effects.len() == values.len() && effects.iter().all(is_known),
            "a known effect for each loading",
        )?;
        Error::unless(terms.len() == components.len(), "a term for each component")?;
        let (mut loadings, mut row) = (Sparse::with_capacity(count, values.len()), Vec::new());
        for t in 0..rows {
            let places = (t..values.len()).step_by(rows);
            row.clear();
            row.extend(places.map(|at| (effects[at] as usize - 1, values[at])));
            row.sort_by_key(|entry| entry.0);
            let total = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|entry| entry.1).sum());
            let totals = row.chunk_by(|a, b| a.0 == b.0).map(total);
            loadings.push(totals.filter(|entry| entry.1 != 0.0));
        }
        Ok(Self {
            loadings,
            components,
            terms,
        })
    }

    pub fn count(&self) -> usize {
        self.loadings.width()
    }
}

/// A value over the root of its variance, and 0 where nothing can be known.
pub fn standardised(value: Lanes, variance: Lanes) -> Lanes {
    value.zip(variance, |value, variance| {
        if variance <= UNINFORMED {
            0.0
        } else {
            value / variance.sqrt()
        }
    })
}
