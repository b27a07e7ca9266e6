//! The largest absolute score for adding one of some columns to the fixed effects.

use super::{largest_of, Conditional};
use crate::diagnostics::{Context, Prepared, Sample};
use crate::numeric::kernels::{dot, multiply_by, weighted_sum};
use crate::numeric::{take, Columns, Lanes};
use crate::{Error, Result, Tail};
use std::sync::OnceLock;

/// A column that keeps less than this share of its information is already in the model.
const ABSORBED: f64 = 1e-12;

/// One over the standard deviation of each column's score, or 0 if the model has absorbed it.
fn precisions(
    columns: &Columns,
    fit: &Conditional,
    sample: &Sample,
    scratch: &mut Vec<Lanes>,
) -> Result<Vec<Lanes>> {
    let size = fit.system.size();
    let [weighted, products, solved] = take(scratch, [sample.rows, size, size]);
    let precision = |column: &[f64]| {
        sample.watch.spend(fit.system.cost())?;
        multiply_by(weighted, fit.weights, column);
        fit.system.matrix.cross(products, weighted);
        solved.copy_from_slice(products);
        (fit.solve)(solved);
        let whole = weighted_sum(fit.weights, column, column);
        Ok((whole - dot(products, solved)).zip(whole, |rest, whole| {
            if rest <= ABSORBED * whole {
                0.0
            } else {
                rest.sqrt().recip()
            }
        }))
    };
    columns.columns().map(precision).collect()
}

/// For the `columns` in the settings.
pub fn prepare(context: &Context) -> Prepared {
    let (rows, given) = (context.design.rows(), context.settings.numbers("columns")?);
    Error::unless(
        !given.is_empty() && given.len() % rows == 0,
        "whole columns",
    )?;
    let mut columns = Columns::with_capacity(rows, given.len() / rows);
    given
        .chunks_exact(rows)
        .for_each(|column| columns.append(|t| column[t]));
    let common = OnceLock::new();
    largest_of(
        columns.count(),
        Tail::Absolute,
        move |fit, sample, scratch, out| {
            let own = match common.get() {
                Some(known) => Vec::clone(known),
                None => precisions(&columns, fit, sample, scratch)?,
            };
            sample.watch.spend(rows * out.len())?;
            out.fill(Lanes::ZERO);
            columns.add_slopes(out, fit.scores, 0);
            (out.iter_mut().zip(&own)).for_each(|(score, precision)| *score = *score * *precision);
            if fit.has_common_weights {
                common.get_or_init(|| own);
            }
            Ok(())
        },
    )
}
