//! Whether a column is a straight line in a candidate series, beyond doubt and up to rounding.

use super::SCREEN_ROWS;
use crate::numeric::{centred, norm, ROUNDING};

/// A match must hold to this share of the column's range, which allows for single precision.
pub const OF_RANGE: f64 = 1e-6;
/// It must also reproduce the response's noise this closely, or any trend would match a trend.
pub const OF_NOISE: f64 = 1e-3;
/// A rounded lag may be off by this share of the noise, or less where the rows are few.
const ROUNDED: f64 = 0.2;
/// The chance allowed for an unrelated column to pass as a rounded lag.
const BY_CHANCE: f64 = 1e-12;
/// Rows on which a column of small whole numbers must match, except at the first two lags.
const DISCRETE_OVERLAP: usize = 16;

/// Changes of value that make a match conclusive, however few the distinct values.
const ENOUGH_CHANGES: usize = 12;

/// A column under test, with two rows in its second half that fix any line through it.
pub struct Target<'a> {
    pub values: &'a [f64],
    pub lowest: usize,
    pub highest: usize,
    /// The median distance between neighbours, over the last rows.
    pub usual_step: f64,
}

impl<'a> Target<'a> {
    pub fn new(values: &'a [f64], first: usize) -> Option<Self> {
        let late = (values.len() / 2).max(first)..values.len();
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let (lowest, highest) = (late.clone().min_by(order)?, late.max_by(order)?);
        let pairs = values.windows(2).rev().take(SCREEN_ROWS);
        let mut steps: Vec<f64> = pairs.map(|pair| (pair[1] - pair[0]).abs()).collect();
        let middle = steps.len() / 2;
        let target = Self {
            values,
            lowest,
            highest,
            usual_step: *steps.select_nth_unstable_by(middle, f64::total_cmp).1,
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
        self.line(first, candidate, |slope| {
            (OF_RANGE * self.range()).min(OF_NOISE * noise * slope.abs())
        })
    }

    /// Three rows, and a test that a candidate's values in them pass if [`Self::slope_on`] can succeed.
    /// It is many times cheaper, for searches over pairs of columns.
    pub fn screen(&self) -> ([usize; 3], impl Fn([f64; 3]) -> bool) {
        let (base, last) = (self.values[self.lowest], self.values.len() - 1);
        let share = (self.values[last] - base) / self.range();
        let slack = 2.0 * (OF_RANGE + ROUNDING * base.abs() / self.range());
        let passes = move |[low, high, last]: [f64; 3]| {
            let (rise, rounding) = (high - low, 2.0 * ROUNDING * low.abs());
            (last - low - share * rise).abs() < slack * rise.abs() + rounding
        };
        ([self.lowest, self.highest, last], passes)
    }

    /// The same as [`Self::slope_on`] for a column that was rounded, as in a text file. The slope is by least squares.
    pub fn rounded_slope_on(
        &self,
        first: usize,
        noise: f64,
        candidate: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        let rows = first..self.values.len();
        let slack = |slope: f64, share: f64| share * self.usual_step.min(noise * slope.abs());
        self.line(first, &candidate, |slope| slack(slope, ROUNDED))?;
        let share = ROUNDED.min(BY_CHANCE.powf(1.0 / (rows.len() as f64 - 2.0)));
        self.line(first, &candidate, |slope| slack(slope, share))?;
        let lagged = centred(&rows.map(candidate).collect::<Vec<f64>>());
        let length = norm(&lagged);
        let products = lagged.iter().zip(centred(&self.values[first..]));
        Some(products.map(|(y, x)| y / length * x).sum::<f64>() / length)
    }

    /// The slope of the line through the two extreme rows, if all are within `slack(slope)` of it.
    fn line(
        &self,
        first: usize,
        candidate: impl Fn(usize) -> f64,
        slack: impl Fn(f64) -> f64,
    ) -> Option<f64> {
        if first > self.lowest.min(self.highest) {
            return None;
        }
        let (base, origin) = (self.values[self.lowest], candidate(self.lowest));
        let slope = self.range() / (candidate(self.highest) - origin);
        let slack = slack(slope) + ROUNDING * (base.abs() + (slope * origin).abs() + self.range());
        let fits =
            |t: usize| (self.values[t] - base - slope * (candidate(t) - origin)).abs() <= slack;
        (slope.is_finite() && (first..self.values.len()).rev().all(fits) && self.is_telling(first))
            .then_some(slope)
    }
}

/// Whether the steps of a column repeat, three times or more. It is then part of a design, and
/// neither is nor follows a random response.
pub fn is_periodic(values: &[f64]) -> bool {
    let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let slack = OF_RANGE * steps.iter().fold(0.0, |a: f64, step| a.max(step.abs()));
    (1..=(values.len() / 3).min(SCREEN_ROWS))
        .any(|period| (steps.iter().zip(&steps[period..])).all(|(a, b)| (a - b).abs() <= slack))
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
