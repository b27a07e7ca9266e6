//! Statistics of a generalised linear model. The formulas are in R's `?diag_glm`.

pub mod deviance;
pub mod export;
pub mod information;
pub mod scores;
pub mod spread;

use super::{Context, Prepared, Sample, Statistic};
use crate::design::{Family, Glm};
use crate::numeric::Lanes;
use crate::{Details, Error, Output, Result};

/// A batch of samples at their estimates. Responses and means are totals.
#[derive(Clone, Copy)]
pub struct Refit<'a> {
    pub glm: &'a Glm,
    pub y: &'a [Lanes],
    pub dispersion: Lanes,
    pub eta: &'a [Lanes],
    pub mean: &'a [Lanes],
    /// The mean's derivative in `eta`.
    pub slope: &'a [Lanes],
    pub variance: &'a [Lanes],
    /// Each row's share in the information, and in the score, for `eta`.
    pub weight: &'a [Lanes],
    pub score: &'a [Lanes],
    /// The scores behind a sandwich variance. They are the data's, if the signs of `score` were drawn.
    pub sandwich: &'a [Lanes],
    /// The inverse of the information's Cholesky factor, by rows.
    pub root: &'a [Lanes],
    pub leverage: &'a [Lanes],
    /// Not meaningful for a quasi family.
    pub deviance: &'a [Lanes],
    /// The Pearson residuals, over their root mean square `rms`.
    pub standardised: &'a [Lanes],
    pub rms: Lanes,
}

impl Refit<'_> {
    fn rows(&self) -> usize {
        self.y.len()
    }

    fn df(&self) -> f64 {
        (self.rows() - self.glm.columns.count()) as f64
    }
}

/// Writes the values, and returns for the first lane the position that the largest came from, if any.
type Evaluate =
    dyn Fn(&Sample, &Refit, &mut Vec<Lanes>, &mut [Lanes]) -> Result<Option<usize>> + Send + Sync;

/// Names a position.
type Describe = dyn Fn(usize) -> Details + Send + Sync;

struct OfRefit {
    outputs: Vec<Output>,
    width: usize,
    evaluate: Box<Evaluate>,
    describe: Option<Box<Describe>>,
}

impl OfRefit {
    fn new(
        outputs: Vec<Output>,
        evaluate: impl Fn(&Sample, &Refit, &mut Vec<Lanes>, &mut [Lanes]) -> Result<Option<usize>>
            + Send
            + Sync
            + 'static,
    ) -> Self {
        Self {
            width: outputs.len(),
            outputs,
            evaluate: Box::new(evaluate),
            describe: None,
        }
    }

    fn described(self, describe: impl Fn(usize) -> Details + Send + Sync + 'static) -> Self {
        Self {
            describe: Some(Box::new(describe)),
            ..self
        }
    }

    fn prepared(self) -> Prepared {
        Ok(Box::new(self))
    }

    fn run(
        &self,
        sample: &Sample,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<Option<usize>> {
        (self.evaluate)(sample, sample.refit.ok_or(NOT_GLM)?, scratch, out)
    }
}

/// A statistic with one value.
fn single(
    output: Output,
    value: impl Fn(&Refit, &mut Vec<Lanes>) -> Lanes + Send + Sync + 'static,
) -> Prepared {
    OfRefit::new(vec![output], move |_, refit, scratch, out| {
        out[0] = value(refit, scratch);
        Ok(None)
    })
    .prepared()
}

impl Statistic for OfRefit {
    fn outputs(&self) -> Vec<Output> {
        self.outputs.clone()
    }

    fn width(&self) -> usize {
        self.width
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        self.run(sample, scratch, out).map(drop)
    }

    fn details(&self, sample: &Sample, scratch: &mut Vec<Lanes>) -> Result<Details> {
        let Some(describe) = &self.describe else {
            return Ok(Details::new());
        };
        let position = self.run(sample, scratch, &mut vec![Lanes::NAN; self.width])?;
        Ok(position.map(describe).unwrap_or_default())
    }
}

const NOT_GLM: Error = Error::Unsuitable("it is for generalised linear models");

fn glm<'a>(context: &'a Context) -> Result<&'a Glm> {
    context.design.glm.as_deref().ok_or(NOT_GLM)
}

/// The model, if its family is among these.
fn of_family<'a>(context: &'a Context, families: &[Family]) -> Result<&'a Glm> {
    let glm = glm(context)?;
    families
        .contains(&glm.family)
        .then_some(glm)
        .ok_or(Error::Unsuitable("it is not defined for this family"))
}

/// The first position of the largest value in a lane.
fn position_of_largest(values: &[Lanes], lane: usize) -> usize {
    (0..values.len()).fold(0, |best, j| {
        if values[j].0[lane] > values[best].0[lane] {
            j
        } else {
            best
        }
    })
}
