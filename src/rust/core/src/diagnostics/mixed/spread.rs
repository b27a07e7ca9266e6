//! Whether the size of the residuals changes with a variable, or from group to group.

use super::{chi_square_score, largest_of, levels};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{centre, dot, to_unit_length, to_unit_size};
use crate::numeric::packed::{fill_rows, sum_rows, Load};
use crate::numeric::{bins::bin_sizes, centred, norm, take, Columns, Lanes};
use crate::{Error, Tail};

/// A size counts for no more than this many times the mean size, so that one row cannot decide.
const LARGEST_SIZE: f64 = 3.5;

/// Writes the squared sizes of the residuals, centred and at unit length.
fn write_sizes(out: &mut [Lanes], e: &[Lanes]) {
    let cap = sum_rows!(e.len(), |s, t| s.load(e[t]).abs()) * (LARGEST_SIZE / e.len() as f64);
    fill_rows!(out, |s, t| {
        let size = s.load(e[t]).abs().at_most(s.load(cap));
        size * size
    });
    centre(out);
    to_unit_length(out, Lanes::ZERO);
}

/// The analysis of variance of the sizes by `level`, as a normal score.
pub fn prepare_groups(context: &Context) -> Prepared {
    let (levels, count) = levels(context)?;
    let sizes = bin_sizes(&levels);
    if count < 2 || count == levels.len() {
        return Err(Error::Empty("it needs groups with several rows"));
    }
    largest_of(1, Tail::Upper, move |fit, sample, scratch, out| {
        let [values, sums] = take(scratch, [sample.rows, count]);
        write_sizes(values, fit.standardised);
        sums.fill(Lanes::ZERO);
        (levels.iter().zip(&*values)).for_each(|(&g, value)| sums[g] += *value);
        let between = sums
            .iter()
            .zip(&sizes)
            .map(|(sum, size)| sum.square() / size.max(1.0));
        let df = (count - 1) as f64;
        let ratio = between.sum::<Lanes>() * ((sample.rows - 1) as f64 / df);
        out[0] = chi_square_score(ratio, Lanes::splat(df));
        Ok(())
    })
}

/// The largest correlation of the sizes with the `variables` or the fitted values, times the root of the
/// number of rows.
pub fn prepare_trend(context: &Context) -> Prepared {
    let (rows, given) = (
        context.design.rows(),
        context.settings.numbers("variables")?,
    );
    let mut columns = Columns::with_capacity(rows, given.len() / rows);
    for column in given.chunks_exact(rows).map(centred) {
        let length = norm(&column).max(f64::MIN_POSITIVE);
        columns.append(|t| column[t] / length);
    }
    largest_of(
        columns.count() + 1,
        Tail::Absolute,
        move |fit, sample, scratch, out| {
            sample.watch.spend(rows * out.len())?;
            let [values, fitted] = take(scratch, [rows; 2]);
            write_sizes(values, fit.standardised);
            fitted.copy_from_slice(fit.fitted);
            to_unit_size(fitted);
            centre(fitted);
            to_unit_length(fitted, Lanes::splat(1e-24 * rows as f64));
            out.fill(Lanes::ZERO);
            columns.add_slopes(out, values, 0);
            out[columns.count()] = dot(fitted, values);
            (out.iter_mut()).for_each(|value| *value = *value * (rows as f64).sqrt());
            Ok(())
        },
    )
}
