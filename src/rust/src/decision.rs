//! Entry points for the decision step. Row 1 of each matrix is the data.

use crate::convert::{self, columns, reals};
use crate::session::run;
use combitest_core::decision::{self, combiners, Marginal};
use extendr_api::prelude::*;

/// Fewer rows than this are ranked sooner than a thread can start.
const WORTH_THREADS: usize = 2000;

/// Log p-values and counts for each column. With `sorted` draws, rows are scored against those;
/// with `NULL`, against each other.
#[extendr]
fn core_calibrate(values: Robj, tails: Robj, sorted: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let (rows, tails) = (values.nrows(), convert::tails(&tails)?);
        let (values, sorted) = (columns(&values)?, columns(&sorted)?);
        let mut marginals: Vec<Marginal> = values.iter().map(|_| Marginal::default()).collect();
        let per_task = if rows < WORTH_THREADS {
            values.len()
        } else {
            1
        };
        let tasks = marginals.chunks_mut(per_task).enumerate();
        control.for_each(0.0..1.0, tasks, |(task, marginals), (): &mut (), _| {
            for (j, marginal) in (task * per_task..).zip(marginals) {
                *marginal = match sorted.get(j) {
                    Some(sorted) => decision::calibrate_new(values[j], sorted, tails[j]),
                    None => decision::calibrate(values[j], tails[j]),
                };
            }
            Ok(())
        })?;
        Ok(list!(
            log_p = convert::matrix(rows, values.len(), |row, j| marginals[j].log_p[row]),
            counts = convert::matrix(rows, values.len(), |row, j| marginals[j].counts[row].into())
        )
        .into())
    })
}

#[extendr]
fn core_combine(log_p: Robj, combiner: Robj, weights: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let settings = convert::settings(&combiner)?;
        Ok(combiners::combine(&settings, &columns(&log_p)?, reals(&weights)?, control)?.into())
    })
}

#[extendr]
fn core_count_extreme(scores: Robj, tie_break: Robj, session: Robj) -> Robj {
    run(&session, |_| {
        Ok((decision::count_extreme(reals(&scores)?, reals(&tie_break)?) as f64).into())
    })
}

#[extendr]
fn core_stepdown(p: Robj, selectable: f64, session: Robj) -> Robj {
    run(&session, |_| {
        let counts = decision::stepdown(&columns(&p)?, selectable as usize);
        Ok(counts.into_iter().map(|count| count as f64).collect_robj())
    })
}

extendr_module! {
    mod decision;
    fn core_calibrate;
    fn core_combine;
    fn core_count_extreme;
    fn core_stepdown;
}
