//! Functions of the regressors that may belong in the mean or in the scale. There are hundreds, so
//! each is computed when it is needed.

use super::trimmed::ascending;
use crate::numeric::special::upper_normal_quantile;
use crate::numeric::{centred, norm};
use crate::{Error, Result, Settings};

/// Values that differ by less than this share of their range are tied.
const TIED: f64 = 1e-9;
/// The fewest rows between two knots.
const ROWS_PER_KNOT: usize = 8;
/// Variables that are probed for a wave.
const MOST_WAVES: usize = 5;

/// What a probe looks for, in the variables with these positions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub kind: &'static str,
    pub variables: Vec<usize>,
}

impl Place {
    pub(super) fn new(kind: &'static str, variables: &[usize]) -> Self {
        let variables = variables.to_vec();
        Self { kind, variables }
    }
}

/// A column with what its order says about it.
#[derive(Clone)]
pub struct Ranked {
    pub values: Vec<f64>,
    /// The normal quantiles of its midranks.
    pub scores: Vec<f64>,
    pub distinct: usize,
    order: Vec<usize>,
}

impl Ranked {
    pub fn new(values: Vec<f64>) -> Self {
        let rows = values.len();
        let order = ascending(&values);
        let (low, high) = (values[order[0]], values[order[rows - 1]]);
        let slack = TIED * (high - low) + 1e-13 * high.abs().max(low.abs());
        let (mut scores, mut below, mut distinct) = (vec![0.0; rows], 0, 0);
        for tie in order.chunk_by(|&a, &b| values[b] - values[a] <= slack) {
            let share = (below as f64 + tie.len() as f64 / 2.0) / rows as f64;
            let score = -upper_normal_quantile(share.ln());
            tie.iter().for_each(|&t| scores[t] = score);
            (below, distinct) = (below + tie.len(), distinct + 1);
        }
        Self {
            values,
            scores,
            distinct,
            order,
        }
    }

    pub fn is_continuous(&self) -> bool {
        self.distinct > 2
    }

    /// Kinks and steps in `column`, which is the values or the scores, at evenly spaced quantiles.
    /// There are at `most` so many knots.
    pub fn pieces<'a>(&self, column: &'a [f64], most: usize) -> Vec<Candidate<'a>> {
        let rows = column.len();
        let count = (rows / ROWS_PER_KNOT).min(most).max(1);
        let knot = |i: usize| {
            let at = (rows - 1) * i;
            let ends = [at / (count + 1), at.div_ceil(count + 1)];
            ends.iter()
                .map(|&rank| column[self.order[rank]] / 2.0)
                .sum()
        };
        let mut knots: Vec<f64> = (1..=count).map(knot).collect();
        knots.dedup();
        let kinks = knots.iter().map(|&knot| Candidate::Kink(column, knot));
        kinks
            .chain(knots.iter().map(|&knot| Candidate::Step(column, knot)))
            .collect()
    }
}

/// A column, and what it stands for.
pub type Probe<'a> = (Place, Candidate<'a>);

#[derive(Clone, Copy)]
pub enum Candidate<'a> {
    Constant,
    Plain(&'a [f64]),
    Product(&'a [f64], &'a [f64]),
    Cube(&'a [f64]),
    /// One and a half periods over the bulk of a normal score, for S-shapes and thresholds.
    Wave(&'a [f64]),
    Kink(&'a [f64], f64),
    Step(&'a [f64], f64),
}

impl Candidate<'_> {
    pub fn values(self, rows: usize) -> Vec<f64> {
        fn of(column: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
            column.iter().map(|&value| f(value)).collect()
        }
        match self {
            Self::Constant => vec![1.0; rows],
            Self::Plain(a) => a.to_vec(),
            Self::Product(a, b) => a.iter().zip(b).map(|(a, b)| a * b).collect(),
            Self::Cube(a) => of(a, |a| a * a * a),
            Self::Wave(a) => of(a, |a| (2.0 * a).sin()),
            Self::Kink(a, knot) => of(a, |a| (a - knot).abs()),
            Self::Step(a, knot) => of(a, |a| {
                f64::from(a - knot > TIED) - f64::from(knot - a > TIED)
            }),
        }
    }
}

/// The variables that a fault may be a function of, centred and at unit length.
pub struct Variables {
    pub columns: Vec<Ranked>,
    /// The term that each regressor belongs to. The regressors come first.
    terms: Vec<f64>,
    /// How many of the columns the mean may depend on.
    in_mean: usize,
    offset: Option<Vec<f64>>,
    /// The most knots, over all the variables.
    pub knots: usize,
}

impl Variables {
    /// The unweighted `variables` are the regressors, most important first, with their `terms`; then
    /// others that the mean may depend on, up to `in_mean` in all; then those for the scale alone.
    /// They share so many `knots`, and there may be an `offset`.
    pub fn new(settings: &Settings, rows: usize, kept: &[usize]) -> Result<Self> {
        let column = |all: &[f64]| {
            let values: Vec<f64> = kept.iter().map(|&t| all[t]).collect();
            let varying = centred(&values);
            let length = norm(&varying);
            let unit = if length > 1e-12 * norm(&values) {
                length.recip()
            } else {
                0.0
            };
            Ranked::new(varying.iter().map(|value| value * unit).collect())
        };
        let variables = Self {
            columns: (settings.numbers("variables")?.chunks_exact(rows))
                .map(column)
                .collect(),
            terms: settings.numbers("terms")?.to_vec(),
            in_mean: settings.count("in_mean")?,
            knots: settings.count("knots")?,
            offset: (settings
                .has("offset")
                .then(|| settings.numbers("offset"))
                .transpose()?)
            .map(|offset| kept.iter().map(|&t| offset[t]).collect()),
        };
        let counts = [
            variables.terms.len(),
            variables.in_mean,
            variables.columns.len(),
        ];
        Error::unless(counts.is_sorted(), "a column for each variable")?;
        Ok(variables)
    }

    pub fn is_regressor(&self, position: usize) -> bool {
        position < self.terms.len()
    }

    /// What a place is drawn against: its first variable, the offset, or else the first of all.
    pub fn axis(&self, place: &Place) -> Option<&[f64]> {
        match place.kind {
            "offset" => self.offset.as_deref(),
            _ => Some(
                &self
                    .columns
                    .get(*place.variables.first().unwrap_or(&0))?
                    .values,
            ),
        }
    }

    fn curved(&self) -> impl Iterator<Item = (usize, &Ranked)> + Clone {
        let in_mean = self.columns[..self.in_mean].iter().enumerate();
        in_mean.filter(|(_, column)| column.is_continuous())
    }

    /// What the test of form tries, most likely first. Only a `rough` search has waves.
    pub fn probes(&self, rough: bool) -> impl Iterator<Item = Probe<'_>> {
        let values = |j: usize| &self.columns[j].values[..];
        let product = move |kind, a, b| {
            (
                Place::new(kind, &[a, b]),
                Candidate::Product(values(a), values(b)),
            )
        };
        let waves = (self.curved().take(if rough { MOST_WAVES } else { 0 }))
            .map(|(j, column)| (Place::new("wave", &[j]), Candidate::Wave(&column.scores)));
        let pairs = (0..self.terms.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let offset = self.offset.as_deref();
        let crossed = pairs.filter(|&(a, b)| self.terms[a] != self.terms[b]);
        [(Place::new("intercept", &[]), Candidate::Constant)]
            .into_iter()
            .chain(offset.map(|offset| (Place::new("offset", &[]), Candidate::Plain(offset))))
            .chain(self.curved().map(move |(j, _)| product("square", j, j)))
            .chain(waves)
            .chain(crossed.map(move |(a, b)| product("product", a, b)))
    }

    /// What else may be added to the mean, to keep its faults out of the other tests. Only a
    /// `rough` search has more than cubes.
    pub fn bends(&self, rough: bool) -> Vec<Probe<'_>> {
        let sharing = self.curved().count();
        let mut bends = Vec::new();
        for (j, column) in self.curved() {
            let mut own = vec![Candidate::Cube(&column.values)];
            if rough {
                own.push(Candidate::Plain(&column.scores));
                own.extend(column.pieces(&column.values, self.knots / sharing));
            }
            bends.extend(own.into_iter().map(|bend| (Place::new("bend", &[j]), bend)));
        }
        bends
    }
}
