//! Entry points for the decision step. Row 1 of each matrix is the data.

use crate::convert::{self, check_room, columns, reals};
use crate::session::run;
use combitest_core::decision::{self, combiners, Marginal};
use combitest_core::Result as Outcome;
use combitest_core::{Control, Watch};
use extendr_api::prelude::*;

/// Fewer rows than this are ranked sooner than a thread can start.
const WORTH_THREADS: usize = 2000;

/// Each column's marginal, given its position.
fn each_column(
    matrix: &Robj,
    control: &Control,
    marginal: impl Fn(usize, &[f64], &Watch) -> Outcome<Marginal> + Sync,
) -> Outcome<Vec<Marginal>> {
    // The results take 12 bytes a value, and each thread sorts its column in 36 bytes a row.
    check_room(&[matrix], 2, 36 * control.threads().min(matrix.ncols()));
    let values = columns(matrix)?;
    let mut marginals: Vec<Marginal> = values.iter().map(|_| Marginal::default()).collect();
    let is_small = matrix.nrows() < WORTH_THREADS;
    let per_task = if is_small { values.len() } else { 1 };
    let tasks = marginals.chunks_mut(per_task).enumerate();
    control.for_each(0.0..1.0, tasks, |(task, marginals), (): &mut (), watch| {
        for (j, out) in (task * per_task..).zip(marginals) {
            *out = marginal(j, values[j], watch)?;
        }
        Ok(())
    })?;
    Ok(marginals)
}

/// The marginals of the `observed` row, if there is one, and of the draws below it.
fn pooled(
    observed: &Robj,
    draws: &Robj,
    tails: &Robj,
    with_scores: bool,
    control: &Control,
) -> Outcome<Vec<Marginal>> {
    let (observed, tails) = (reals(observed)?, convert::tails(tails)?);
    each_column(draws, control, |j, draws, watch| {
        let first = observed.get(j..=j).unwrap_or_default();
        decision::calibrate(&[first, draws].concat(), tails[j], with_scores, watch)
    })
}

fn log_p_matrix(marginals: &[Marginal], control: &Control) -> Outcome<Robj> {
    let rows = marginals[0].log_p.len();
    convert::matrix(rows, marginals.len(), &control.watch(), |row, j| {
        marginals[j].log_p[row]
    })
}

fn count_matrix(marginals: &[Marginal], control: &Control) -> Outcome<Robj> {
    let count = |row: usize, j: usize| marginals[j].counts[row].into();
    convert::matrix(
        marginals[0].counts.len(),
        marginals.len(),
        &control.watch(),
        count,
    )
}

/// Every row's log p-values, and the first row's counts.
#[extendr]
fn core_calibrate(observed: Robj, draws: Robj, tails: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let marginals = pooled(&observed, &draws, &tails, true, control)?;
        let counts = marginals.iter().map(|one| f64::from(one.counts[0]));
        Ok(list!(
            log_p = log_p_matrix(&marginals, control)?,
            counts = counts.collect_robj()
        )
        .into())
    })
}

/// Every row's counts.
#[extendr]
fn core_rank(observed: Robj, draws: Robj, tails: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        count_matrix(&pooled(&observed, &draws, &tails, false, control)?, control)
    })
}

#[extendr]
fn core_sort_draws(draws: Robj, tails: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        check_room(&[&draws], 1, 0);
        let (pairs, watch) = (
            columns(&draws)?.into_iter().zip(convert::tails(&tails)?),
            control.watch(),
        );
        let sorted = pairs.map(|(draws, tail)| decision::sorted_draws(draws, tail, &watch));
        let sorted = sorted.collect::<Outcome<Vec<_>>>()?;
        convert::matrix(draws.nrows(), sorted.len(), &watch, |row, j| sorted[j][row])
    })
}

/// Both matrices have a column of scores and one of tie-breaks; `sorted` is in rising order.
#[extendr]
fn core_count_extreme_new(scores: Robj, sorted: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        check_room(&[&scores], 1, 0);
        let (new, sorted, watch) = (columns(&scores)?, columns(&sorted)?, control.watch());
        let count = |(&a, &b): (&f64, &f64)| {
            watch
                .spend(64)
                .map(|()| decision::count_extreme_new((a, b), sorted[0], sorted[1]) as f64)
        };
        Ok(convert::vector(
            &new[0]
                .iter()
                .zip(new[1])
                .map(count)
                .collect::<Outcome<Vec<f64>>>()?,
        ))
    })
}

/// Log p-values and counts for new rows, against `sorted` draws.
#[extendr]
fn core_calibrate_new(values: Robj, sorted: Robj, tails: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let (sorted, tails) = (columns(&sorted)?, convert::tails(&tails)?);
        let marginals = each_column(&values, control, |j, values, watch| {
            decision::calibrate_new(values, sorted[j], tails[j], watch)
        })?;
        Ok(list!(
            log_p = log_p_matrix(&marginals, control)?,
            counts = count_matrix(&marginals, control)?
        )
        .into())
    })
}

#[extendr]
fn core_combine(log_p: Robj, combiner: Robj, weights: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let held = convert::HeldSettings::new(&combiner);
        let settings = held.borrow()?;
        check_room(&[&log_p], 0, 8);
        Ok(convert::vector(&combiners::combine(
            &settings,
            &columns(&log_p)?,
            reals(&weights)?,
            control,
        )?))
    })
}

#[extendr]
fn core_count_extreme(scores: Robj, tie_break: Robj, session: Robj) -> Robj {
    run(&session, |_| {
        Ok((decision::count_extreme(reals(&scores)?, reals(&tie_break)?) as f64).into())
    })
}

#[extendr]
fn core_stepdown(p: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        check_room(&[&p], 0, 8);
        let counts = decision::stepdown(&columns(&p)?, &control.watch())?;
        Ok(counts.into_iter().map(|count| count as f64).collect_robj())
    })
}

extendr_module! {
    mod decision;
    fn core_calibrate;
    fn core_rank;
    fn core_sort_draws;
    fn core_count_extreme_new;
    fn core_calibrate_new;
    fn core_combine;
    fn core_count_extreme;
    fn core_stepdown;
}
