//! The diagnostics of one model, prepared together and evaluated side by side.

use super::{entry, prepare, Context, Needs, Reads, Sample, Statistic};
use crate::design::{Design, Regressors};
use crate::numeric::Lanes;
use crate::{Details, Error, Output, Result, Settings, Watch};

/// A diagnostic, with any regressors of its own.
pub struct Request<'a> {
    pub settings: Settings<'a>,
    pub regressors: Regressors<'a>,
}

/// What a diagnostic that could be prepared says about itself and the data.
#[derive(Debug)]
pub struct Outcome {
    pub outputs: Vec<Output>,
    pub details: Details,
}

pub(crate) struct Member {
    pub statistic: Box<dyn Statistic>,
    pub needs: Needs,
    width: usize,
    /// Set when the diagnostic must be prepared afresh for each sample's regressors.
    pub refit: Option<Request<'static>>,
}

pub(crate) struct Battery {
    pub members: Vec<Member>,
    /// A rough count of the operations in one statistic, for each residual.
    cost: usize,
}

impl Battery {
    /// Each request gets its own outcome, so that the caller can drop those that fail; the battery
    /// holds the rest. `is_moving` says whether the design changes from sample to sample.
    pub fn new(
        design: &Design,
        offers: &[Needs],
        is_moving: bool,
        requests: &[Request],
        watch: &Watch,
    ) -> Result<(Self, Vec<Result<Outcome>>)> {
        let (mut members, mut outcomes) = (Vec::new(), Vec::new());
        for request in requests {
            let (settings, regressors) = (&request.settings, &request.regressors);
            let context = Context {
                design,
                settings,
                regressors,
                watch,
            };
            let statistic = match prepare(&context, offers) {
                Ok(statistic) => statistic,
                Err(error @ (Error::Interrupted | Error::Invalid(_))) => return Err(error),
                Err(error) => {
                    outcomes.push(Err(error));
                    continue;
                }
            };
            let &(_, _, needs, _, reads) = entry(&context, offers)?;
            let varies = !regressors.feedback.is_empty() || (is_moving && reads == Reads::Design);
            outcomes.push(Ok(Outcome {
                outputs: statistic.outputs(),
                details: Details::new(),
            }));
            members.push(Member {
                width: statistic.width(),
                statistic,
                needs,
                refit: varies.then(|| Request {
                    settings: settings.to_static(),
                    regressors: regressors.to_static(),
                }),
            });
        }
        let cost = 8 + design.basis.count();
        Ok((Self { members, cost }, outcomes))
    }

    /// Adds to the outcomes what each diagnostic has to say about the data.
    pub fn describe(&self, data: &Sample, outcomes: &mut [Result<Outcome>]) -> Result<()> {
        for (member, outcome) in self.members.iter().zip(outcomes.iter_mut().flatten()) {
            outcome.details = member.statistic.details(data, &mut Vec::new())?;
        }
        Ok(())
    }

    pub fn width(&self) -> usize {
        self.members.iter().map(|member| member.width).sum()
    }

    /// Pairs each diagnostic with its part of `out`.
    pub fn parts<'a>(
        &'a self,
        mut out: &'a mut [Lanes],
    ) -> impl Iterator<Item = (&'a Member, &'a mut [Lanes])> {
        self.members.iter().map(move |member| {
            let (part, rest) = std::mem::take(&mut out).split_at_mut(member.width);
            out = rest;
            (member, part)
        })
    }

    pub fn evaluate(
        &self,
        sample: &Sample,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        self.parts(out).try_for_each(|(member, out)| {
            sample.watch.spend(sample.residuals.len() * self.cost)?;
            member.statistic.evaluate(sample, scratch, out)
        })
    }
}
