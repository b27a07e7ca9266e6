//! The times of the rows of one series, which may have gaps.

use super::Pair;
use crate::{Error, Result, Settings};

/// Each row's time, in steps of one lag from the first row's.
#[derive(Debug, Clone)]
pub struct Timeline(Vec<usize>);

impl Timeline {
    /// For the `rows` kept, from each row's `time`. Without that setting, rows are one step apart.
    pub fn new(settings: &Settings, rows: impl Iterator<Item = usize>) -> Result<Self> {
        let given = settings.has("time").then(|| settings.numbers("time"));
        let times: Vec<usize> = match given.transpose()? {
            Some(given) => rows.map(|t| given[t] as usize).collect(),
            None => rows.collect(),
        };
        let is_rising = times.is_sorted_by(|a, b| a < b);
        Error::unless(is_rising && !times.is_empty(), "rows in time order")?;
        Ok(Self(times.iter().map(|time| time - times[0]).collect()))
    }

    pub fn times(&self) -> &[usize] {
        &self.0
    }

    /// The number of times from the first to the last, those in gaps included.
    pub fn span(&self) -> usize {
        self.0[self.0.len() - 1] + 1
    }

    /// A value for each time, with zeros in the gaps.
    pub fn spread(&self, values: &[f64]) -> Vec<f64> {
        let mut series = vec![0.0; self.span()];
        for (&time, &value) in self.0.iter().zip(values) {
            series[time] = value;
        }
        series
    }

    /// For each row, the value `lag` steps earlier, or 0 if there is none.
    pub fn lagged(&self, values: &[f64], lag: usize) -> Vec<f64> {
        let series = self.spread(values);
        let earlier = |time: &usize| time.checked_sub(lag).map_or(0.0, |time| series[time]);
        self.0.iter().map(earlier).collect()
    }

    /// The rows that are `lag` steps apart.
    pub fn pairs(&self, lag: usize) -> Vec<Pair> {
        let pair = |(t, time): (usize, &usize)| {
            let first = t.saturating_sub(lag);
            let s = self.0[first..t]
                .binary_search(&time.checked_sub(lag)?)
                .ok()?;
            Some([(first + s) as u32, t as u32])
        };
        self.0.iter().enumerate().filter_map(pair).collect()
    }
}
