//! Statistics of a mixed model, given its estimated effects. The formulas are in R's `vignette("methods")`.

pub mod export;
pub mod groups;
pub mod scores;
pub mod shape;
pub mod spread;

use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::first_lane;
use crate::numeric::{Lanes, Penalised};
use crate::{Details, Error, Limit, Output, Result, Tail};
use std::ops::Range;

/// A batch of samples at their estimates.
pub struct Conditional<'a> {
    /// Each row's share in the score, and in the information, for its linear predictor.
    pub scores: &'a [Lanes],
    pub weights: &'a [Lanes],
    /// One less each row's leverage.
    pub freedom: &'a [Lanes],
    /// The residuals and the estimated effects, each over its standard deviation.
    pub standardised: &'a [Lanes],
    pub effects: &'a [Lanes],
    pub components: &'a [Range<usize>],
    pub fitted: &'a [Lanes],
    /// The model's columns, and a function that solves its normal equations in place.
    pub system: &'a Penalised,
    pub solve: &'a dyn Fn(&mut [Lanes]),
    /// Whether those equations are the same in every sample.
    pub has_common_weights: bool,
}

impl Conditional<'_> {
    /// What every mixed model reports of the sample in the first lane.
    pub fn details(&self) -> Details {
        let count = self.components.last().map_or(0, |last| last.end);
        vec![
            ("fitted", first_lane(self.fitted)),
            ("scores", first_lane(self.scores)),
            ("weights", first_lane(self.weights)),
            ("standardised", first_lane(self.standardised)),
            ("effects", first_lane(&self.effects[..count])),
        ]
    }
}

/// Writes a value for each of a statistic's parts.
type WriteParts =
    dyn Fn(&Conditional, &Sample, &mut Vec<Lanes>, &mut [Lanes]) -> Result<()> + Send + Sync;

/// The statistic that is the largest of some parts, which are reported for the data.
struct Largest {
    /// With [`Tail::Absolute`], the parts count by their size.
    tail: Tail,
    count: usize,
    write_parts: Box<WriteParts>,
}

fn largest_of(
    count: usize,
    tail: Tail,
    write_parts: impl Fn(&Conditional, &Sample, &mut Vec<Lanes>, &mut [Lanes]) -> Result<()>
        + Send
        + Sync
        + 'static,
) -> Prepared {
    Ok(Box::new(Largest {
        tail,
        count,
        write_parts: Box::new(write_parts),
    }))
}

impl Largest {
    fn parts(&self, sample: &Sample, scratch: &mut Vec<Lanes>) -> Result<Vec<Lanes>> {
        let fit = (sample.conditional).ok_or(Error::Unsuitable("it is for mixed models"))?;
        let mut parts = vec![Lanes::NAN; self.count];
        (self.write_parts)(fit, sample, scratch, &mut parts)?;
        Ok(parts)
    }
}

impl Statistic for Largest {
    fn outputs(&self) -> Vec<Output> {
        let tail = match self.tail {
            Tail::Absolute => Tail::Upper,
            tail => tail,
        };
        vec![Output::new(tail, Limit::Unknown)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let size = |part: Lanes| match self.tail {
            Tail::Absolute => part.map(f64::abs),
            _ => part,
        };
        let sizes = self.parts(sample, scratch)?.into_iter().map(size);
        out[0] = sizes.reduce(Lanes::max).unwrap_or(Lanes::NAN);
        Ok(())
    }

    fn details(&self, sample: &Sample, scratch: &mut Vec<Lanes>) -> Result<Details> {
        Ok(vec![("parts", first_lane(&self.parts(sample, scratch)?))])
    }
}

/// The setting `key`, a list of positions counted from 1, as positions counted from 0.
fn positions(context: &Context, key: &str) -> Result<Vec<usize>> {
    let numbers = context.settings.numbers(key)?;
    Error::unless(numbers.iter().all(|&at| at >= 1.0), "positions")?;
    Ok(numbers.iter().map(|&at| at as usize - 1).collect())
}

/// Each row's `level`, counted from 0, and the number of levels.
fn levels(context: &Context) -> Result<(Vec<usize>, usize)> {
    let levels = positions(context, "level")?;
    Error::unless(
        levels.len() == context.design.rows(),
        "a level for each row",
    )?;
    let count = levels.iter().max().map_or(0, |last| last + 1);
    Ok((levels, count))
}

/// Wilson and Hilferty's normal score for a chi-square variable with this `ratio` to its mean `df`.
fn chi_square_score(ratio: Lanes, df: Lanes) -> Lanes {
    let variance = Lanes::splat(2.0 / 9.0) / df;
    (ratio.map(f64::cbrt) - 1.0 + variance) / variance.sqrt()
}
