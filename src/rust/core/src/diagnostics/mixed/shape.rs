//! Whether standardised residuals or effects look like a normal sample.

use super::{largest_of, positions};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{centre, dot, multiply, to_unit_length};
use crate::numeric::{take, Lanes};
use crate::{Error, Tail};

/// A measure of values that are centred and at unit length, given their squares too.
type Measure = fn(&[Lanes], &[Lanes]) -> Lanes;

/// The root of the summed squares of the normal scores for skewness and for heavy tails.
fn moments(values: &[Lanes], squares: &[Lanes]) -> Lanes {
    let n = values.len() as f64;
    let skewness_variance = 6.0 * (n - 2.0) / ((n + 1.0) * (n + 3.0));
    let kurtosis_mean = 3.0 * (n - 1.0) / (n + 1.0);
    let kurtosis_variance =
        24.0 * n * (n - 2.0) * (n - 3.0) / ((n + 1.0).powi(2) * (n + 3.0) * (n + 5.0));
    // The kurtosis is so skewed that its logarithm is much nearer to normal.
    let tails = (dot(squares, squares) * (n / kurtosis_mean)).map(|ratio| ratio.max(1.0).ln());
    let skewness = dot(squares, values).square() * (n / skewness_variance);
    (skewness + tails.square() * (kurtosis_mean.powi(2) / kurtosis_variance)).sqrt()
}

/// The normal score of the most extreme value, judged by the others' mean and spread.
fn extreme(values: &[Lanes], squares: &[Lanes]) -> Lanes {
    let n = values.len() as f64;
    let largest = squares.iter().copied().fold(Lanes::ZERO, Lanes::max);
    let rest = Lanes::splat(1.0) - largest * (n / (n - 1.0));
    (rest.max(Lanes::splat(f64::EPSILON)).map(f64::ln) * (2.5 - n)).sqrt()
}

fn measured(measure: Measure, given: &[Lanes], scratch: &mut Vec<Lanes>) -> Lanes {
    let [values, squares] = take(scratch, [given.len(); 2]);
    values.copy_from_slice(given);
    centre(values);
    to_unit_length(values, Lanes::splat(1e-12));
    multiply(squares, values, values, 0.0);
    measure(values, squares)
}

/// The largest measure of the `components`, each of which has at least five effects.
fn of_effects(context: &Context, measure: Measure) -> Prepared {
    let components = positions(context, "components")?;
    if components.is_empty() {
        return Err(Error::Empty("no random effect has five levels"));
    }
    largest_of(
        components.len(),
        Tail::Upper,
        move |fit, _, scratch, out| {
            for (out, &j) in out.iter_mut().zip(&components) {
                *out = measured(measure, &fit.effects[fit.components[j].clone()], scratch);
            }
            Ok(())
        },
    )
}

fn of_rows(context: &Context, measure: Measure) -> Prepared {
    Error::unless_rows(context.design.rows(), 5)?;
    largest_of(1, Tail::Upper, move |fit, _, scratch, out| {
        out[0] = measured(measure, fit.standardised, scratch);
        Ok(())
    })
}

pub fn prepare_effects_shape(context: &Context) -> Prepared {
    of_effects(context, moments)
}

pub fn prepare_outlying_group(context: &Context) -> Prepared {
    of_effects(context, extreme)
}

pub fn prepare_error_shape(context: &Context) -> Prepared {
    of_rows(context, moments)
}

pub fn prepare_outlying_row(context: &Context) -> Prepared {
    of_rows(context, extreme)
}
