//! Whether a column is a straight line in a candidate series, beyond doubt and up to rounding.

use crate::numeric::ROUNDING;

/// A match must hold to this share of the column's range, which allows for single precision.
pub const OF_RANGE: f64 = 1e-6;
/// It must also reproduce the response's noise this closely, or any trend would match a trend.
const OF_NOISE: f64 = 1e-3;
/// Rows on which a column of small whole numbers must match, except at the first two lags.
const DISCRETE_OVERLAP: usize = 16;

/// Changes of value that make a match conclusive, however few the distinct values.
const ENOUGH_CHANGES: usize = 12;

/// A column under test, with two rows in its second half that fix any line through it.
pub struct Target<'a> {
    pub values: &'a [f64],
    pub lowest: usize,
    pub highest: usize,
}

impl<'a> Target<'a> {
    pub fn new(values: &'a [f64], first: usize) -> Option<Self> {
        let late = (values.len() / 2).max(first)..values.len();
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let (lowest, highest) = (late.clone().min_by(order)?, late.max_by(order)?);
        let target = Self {
            values,
            lowest,
            highest,
        };
        target.is_telling(first).then_some(target)
    }

    /// Whether the rows from `first` on are neither a straight line nor so plain that they could
    /// match by chance.
    fn is_telling(&self, first: usize) -> bool {
        let slack = OF_RANGE * self.range() + ROUNDING * self.values[self.highest].abs();
        let values = &self.values[first..];
        let bends = values
            .windows(3)
            .any(|v| (v[0] - 2.0 * v[1] + v[2]).abs() > slack);
        let changes = values
            .windows(2)
            .filter(|v| (v[0] - v[1]).abs() > slack)
            .take(ENOUGH_CHANGES)
            .count();
        let is_varied =
            || 3 * changes >= 2 * values.len() && has_five_values(values.iter().copied(), slack);
        self.range() > slack && bends && (changes == ENOUGH_CHANGES || is_varied())
    }

    /// The longest lag, up to `most`, that leaves too many rows for a match by chance.
    pub fn longest_lag(&self, most: usize) -> usize {
        let rows = self.values.len();
        let is_coarse = rows < 2 * DISCRETE_OVERLAP
            && self.range() <= 100.0
            && self
                .values
                .iter()
                .all(|value| (value - value.round()).abs() < 1e-9);
        let affordable = if is_coarse {
            rows.saturating_sub(DISCRETE_OVERLAP).max(2)
        } else {
            rows
        };
        most.min(rows / 2).min(affordable)
    }

    pub fn range(&self) -> f64 {
        self.values[self.highest] - self.values[self.lowest]
    }

    /// The slope, if from row `first` on the column is a line in `candidate`, whose residual noise
    /// is `noise`.
    pub fn slope_on(
        &self,
        first: usize,
        noise: f64,
        candidate: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        if first > self.lowest.min(self.highest) {
            return None;
        }
        let (base, origin) = (self.values[self.lowest], candidate(self.lowest));
        let slope = self.range() / (candidate(self.highest) - origin);
        let slack = (OF_RANGE * self.range()).min(OF_NOISE * noise * slope.abs())
            + ROUNDING * (base.abs() + (slope * origin).abs() + self.range());
        let fits =
            |t: usize| (self.values[t] - base - slope * (candidate(t) - origin)).abs() <= slack;
        (slope.is_finite() && (first..self.values.len()).rev().all(fits) && self.is_telling(first))
            .then_some(slope)
    }
}

pub fn has_five_values(values: impl Iterator<Item = f64>, slack: f64) -> bool {
    let mut seen: Vec<f64> = Vec::with_capacity(5);
    for value in values {
        if seen.iter().all(|other| (value - other).abs() > slack) {
            seen.push(value);
            if seen.len() == 5 {
                return true;
            }
        }
    }
    false
}
