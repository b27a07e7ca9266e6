//! The null-sample engine: an error law, run through a model, many times.

use crate::laws::{Batch, ErrorLaw};
use crate::models::{NullModel, Workspace};
use crate::numeric::kernels::first_lane;
use crate::numeric::Generator;
use crate::numeric::{take, Lanes, LANES};
use crate::{memory, Control, Error, Result, Watch};
use rand::{Rng, SeedableRng};
use std::ops::Range;

/// Errors drawn in one task: enough to dwarf the cost of handing it out.
const TASK_SIZE: usize = 1 << 14;
/// Fresh batches tried before giving up on filling one.
const REDRAW_ROUNDS: usize = 50;

/// Simulated statistics.
#[derive(Debug, PartialEq)]
pub struct Draws {
    /// One replication after another (row-major).
    pub values: Vec<f64>,
    /// Samples set aside because a statistic was undefined.
    pub redrawn: usize,
}

/// The statistics of the data.
pub fn observe(model: &dyn NullModel, control: &Control) -> Result<Vec<f64>> {
    let mut out = Vec::new();
    memory::grow(&mut out, model.width(), Lanes::NAN);
    model.observe(&mut Workspace::default(), &control.watch(), &mut out)?;
    Ok(first_lane(&out))
}

/// The statistics of the given replications, which must start at a multiple of [`LANES`].
///
/// Each batch has a generator of its own, so a replication depends on the seed and its number,
/// and not on the thread or on the range asked for.
pub fn simulate(
    model: &dyn NullModel,
    law: &dyn ErrorLaw,
    seed: [u64; 2],
    replications: Range<usize>,
    control: &Control,
) -> Result<Draws> {
    let (width, size) = (model.width(), model.residuals().len());
    Error::unless(replications.start % LANES == 0, "whole batches")?;
    Error::unless(width > 0, "a statistic")?;
    let mixed = seed.iter().fold(0, |key, part| {
        Generator::seed_from_u64(key ^ part).next_u64()
    });
    let law = model.law().unwrap_or(law);
    let own_errors = law.keeps_rows().then(|| model.own_errors()).flatten();
    let residuals = own_errors.as_deref().unwrap_or(model.residuals());
    let batches_per_task = TASK_SIZE.div_ceil(size * LANES);
    let mut values = Vec::new();
    memory::grow(&mut values, replications.len() * width, 0.0);
    let mut redrawn = vec![0; replications.len().div_ceil(batches_per_task * LANES)];
    let tasks = values
        .chunks_mut(batches_per_task * LANES * width)
        .zip(&mut redrawn);
    control.for_each(
        0.0..1.0,
        tasks.enumerate(),
        |(task, (values, redrawn)), worker: &mut Worker, watch| {
            for (index, rows) in (task * batches_per_task..).zip(values.chunks_mut(LANES * width)) {
                let number = (replications.start / LANES + index) as u64;
                let mut batch = Batch {
                    rng: Generator::seed_from_u64(mixed.wrapping_add(number)),
                    rows: model.rows(),
                    residuals,
                    index,
                };
                *redrawn += worker.fill(model, law, &mut batch, rows, watch)?;
            }
            Ok(())
        },
    )?;
    let redrawn = redrawn.iter().sum();
    Ok(Draws { values, redrawn })
}

#[derive(Default)]
struct Worker {
    batch: Vec<Lanes>,
    work: Workspace,
}

impl Worker {
    /// Fills `rows` with samples whose statistics are all defined, and counts those passed over.
    fn fill(
        &mut self,
        model: &dyn NullModel,
        law: &dyn ErrorLaw,
        batch: &mut Batch,
        rows: &mut [f64],
        watch: &Watch,
    ) -> Result<usize> {
        let [errors, out] = take(&mut self.batch, [batch.residuals.len(), model.width()]);
        let mut rows = rows.chunks_exact_mut(out.len());
        let mut redrawn = 0;
        for _ in 0..REDRAW_ROUNDS {
            law.fill(batch, errors);
            model.replicate(errors, law.source(), &mut self.work, watch, out)?;
            for lane in 0..LANES {
                if law.can_redraw() && !out.iter().all(|value| value.0[lane].is_finite()) {
                    redrawn += 1;
                    continue;
                }
                for (cell, value) in rows.next().into_iter().flatten().zip(out.iter()) {
                    *cell = value.0[lane];
                }
                if rows.len() == 0 {
                    return Ok(redrawn);
                }
            }
        }
        Err(Error::TooManyRedraws)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::laws::{self, Source};
    use crate::testing::control;
    use crate::Settings;

    /// Reports its first error, or NaN when that is below a bound.
    struct Truncated(f64);

    impl NullModel for Truncated {
        fn residuals(&self) -> &[f64] {
            &[0.0; 100]
        }
        fn rows(&self) -> usize {
            100
        }
        fn width(&self) -> usize {
            1
        }
        fn observe(&self, _: &mut Workspace, _: &Watch, out: &mut [Lanes]) -> Result<()> {
            out[0] = Lanes::ZERO;
            Ok(())
        }
        fn replicate(
            &self,
            errors: &mut [Lanes],
            _: Source,
            _: &mut Workspace,
            _: &Watch,
            out: &mut [Lanes],
        ) -> Result<()> {
            out[0] = errors[0].above(Lanes::splat(self.0));
            Ok(())
        }
    }

    fn run(bound: f64, replications: Range<usize>, threads: usize) -> Result<Draws> {
        let settings = Settings::new("normal");
        let law = laws::build(&settings)?;
        simulate(
            &Truncated(bound),
            law.as_ref(),
            [7, 0],
            replications,
            &control(threads),
        )
    }

    #[test]
    fn a_replication_depends_on_its_number_alone() {
        let whole = run(-1.0, 0..2001, 1).unwrap();
        assert_eq!(whole, run(-1.0, 0..2001, 2).unwrap());
        assert_eq!(
            whole.values[400..403],
            run(-1.0, 400..403, 1).unwrap().values
        );
    }

    #[test]
    fn undefined_samples_are_redrawn_and_counted() {
        let draws = run(0.0, 0..4000, 2).unwrap();
        assert!(draws.values.iter().all(|&value| value > 0.0));
        // Failures before 4000 successes at rate 1/2: mean 4000, standard deviation 89.
        assert!(draws.redrawn.abs_diff(4000) < 4 * 89);
        assert_eq!(run(9.0, 0..8, 1), Err(Error::TooManyRedraws));
    }
}
