//! Ramsey's RESET, with the powers of the observed fitted values held fixed. Under normal errors
//! the residuals are independent of them, so nothing is lost in exactness.

use super::{explained_over_rest, Context, Prepared, Sample, Statistic};
use crate::engine::Output;
use crate::numeric::{centred, norm, take, Basis, Lanes, ROUNDING};
use crate::{Error, Result};
use statrs::function::factorial::binomial;

struct Reset {
    added: Basis,
    residual_df: usize,
}

const EMPTY: Error = Error::Empty("powers of the fitted values add nothing to the model");

pub fn prepare(context: &Context) -> Prepared {
    let (basis, fitted) = (&context.design.basis, &context.design.fitted);
    let powers: Vec<i32> = context
        .settings
        .numbers("powers")?
        .iter()
        .map(|&p| p as i32)
        .collect();
    // Powers of values far from zero are nearly linear in them. With a constant in the model,
    // expand about the mean and leave out the terms that are spanned already.
    let has_constant = basis.spans_constant();
    let deviations = if has_constant {
        centred(fitted)
    } else {
        fitted.clone()
    };
    if norm(&deviations) <= ROUNDING * (norm(fitted) + context.design.residual_length) {
        return Err(EMPTY);
    }
    let unit = deviations.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
    let level = (fitted[0] - deviations[0]) / unit;
    // Rounding error from a large mean lies outside the span and would pass for curvature.
    let noise = basis.residual(&deviations);
    let f: Vec<f64> = deviations
        .iter()
        .zip(noise)
        .map(|(f, noise)| (f - noise) / unit)
        .collect();
    let first_gap = (2..).find(|power| !powers.contains(power)).unwrap_or(2);

    let mut added = Basis::with_capacity(basis.rows(), powers.len());
    for &power in &powers {
        let lowest = if has_constant {
            first_gap.min(power)
        } else {
            power
        };
        let weight = |j: i32| binomial(power as u64, j as u64) * level.powi(power - j);
        let mut column = vec![0.0; f.len()];
        for j in lowest..=power {
            let weight = weight(j);
            column
                .iter_mut()
                .zip(&f)
                .for_each(|(sum, f)| *sum += weight * f.powi(j));
        }
        added.push(&[basis], &column);
    }
    if added.rank() == 0 {
        return Err(EMPTY);
    }
    let used = basis.rank() + added.rank();
    Error::unless_rows(basis.rows(), used + 1)?;
    Ok(Box::new(Reset {
        added,
        residual_df: basis.rows() - used,
    }))
}

impl Statistic for Reset {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.added.rank())]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let [slopes] = take(scratch, [self.added.rank()]);
        let explained = self.added.explained(sample.residuals, slopes);
        out[0] = explained_over_rest(explained, sample.rows, self.residual_df);
        Ok(())
    }
}
