//! Rows that come in groups, sorted by group and then by time.

use crate::numeric::packed::{sum_rows, Load};
use crate::numeric::{Basis, Lanes};
use crate::{Error, Result, Settings};
use std::ops::Range;

/// An earlier row and a later one of the same group.
pub type Pair = [u32; 2];

#[derive(Debug, Clone)]
pub struct Panel {
    pub groups: Vec<Range<usize>>,
    /// Each row's place in its group, in steps of one lag. Gaps in time leave gaps here.
    pub position: Vec<f64>,
    /// Each row's time, numbered alike in all groups.
    pub period: Vec<f64>,
}

/// The runs of equal labels.
pub fn runs(labels: &[f64]) -> Vec<Range<usize>> {
    let ends = labels.chunk_by(|a, b| a == b).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    });
    ends.collect()
}

impl Panel {
    /// From each row's `group`, `position` and `period`, if there are groups, on the `rows` kept.
    pub fn new(
        settings: &Settings,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Result<Option<Self>> {
        if !settings.has("group") {
            return Ok(None);
        }
        let read = |key: &str| -> Result<Vec<f64>> {
            let values = settings.numbers(key)?;
            let kept: Option<Vec<f64>> = rows.clone().map(|t| values.get(t).copied()).collect();
            kept.ok_or_else(|| Error::Invalid(format!("expected `{key}` for each row")))
        };
        Ok(Some(Self {
            groups: runs(&read("group")?),
            position: read("position")?,
            period: read("period")?,
        }))
    }

    /// The rows that are `lag` steps apart.
    pub fn pairs(&self, lag: usize) -> Vec<Pair> {
        let of_row = |group: &Range<usize>, t: usize| {
            let mut earlier = t.saturating_sub(lag).max(group.start)..t;
            let s = earlier.find(|&s| self.position[t] - self.position[s] == lag as f64)?;
            Some([s as u32, t as u32])
        };
        let of_group = |group| Range::clone(group).filter_map(move |t| of_row(group, t));
        self.groups.iter().flat_map(of_group).collect()
    }

    /// The number of ordered pairs of different rows in one group.
    pub fn all_pairs(&self) -> f64 {
        self.groups
            .iter()
            .map(|group| (group.len() * (group.len() - 1)) as f64)
            .sum()
    }

    /// Whether the span holds the dummies of all the groups, and so of an arbitrary mixture of them.
    pub fn is_absorbed_by(&self, basis: &Basis, row_scale: &[f64]) -> bool {
        let of_group = |(number, group): (usize, &Range<usize>)| {
            let effect = (number as f64).sin();
            row_scale[group.clone()]
                .iter()
                .map(move |scale| scale * effect)
        };
        basis.spans(
            &self
                .groups
                .iter()
                .enumerate()
                .flat_map(of_group)
                .collect::<Vec<f64>>(),
        )
    }
}

/// The sum over `pairs` of `a` in the earlier row times `b` in the later.
pub fn paired_dot(pairs: &[Pair], a: &[Lanes], b: &[Lanes]) -> Lanes {
    sum_rows!(pairs.len(), |s, i| s.load(a[pairs[i][0] as usize])
        * s.load(b[pairs[i][1] as usize]))
}

/// The null mean of that sum for residuals on `basis`, over their sum of squares. Fixed effects make
/// it far from zero in a short panel.
pub fn expected_share(pairs: &[Pair], basis: &Basis) -> f64 {
    let shared: f64 = pairs
        .iter()
        .map(|&[s, t]| basis.hat(s as usize, t as usize))
        .sum();
    -shared / (basis.rows() - basis.rank()) as f64
}
