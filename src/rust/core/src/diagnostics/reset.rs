//! Ramsey's RESET, with the powers of the observed fitted values held fixed. Under normal errors
//! the residuals are independent of them, so nothing is lost in exactness.

use super::{explained_over_rest, Context, Prepared, Sample, Statistic};
use crate::numeric::{centred, norm, take, Basis, Lanes, ROUNDING};
use crate::{Error, Output, Result};

struct Reset {
    added: Basis,
    residual_df: usize,
}

const EMPTY: Error = Error::Empty("powers of the fitted values add nothing to the model");

pub fn prepare(context: &Context) -> Prepared {
    let (basis, fitted) = (&context.design.basis, &context.design.fitted);
    let powers = context.settings.numbers("powers")?;
    // Powers of values far from zero are nearly linear in them, so centre where the model allows.
    let has_constant = basis.spans(&vec![1.0; basis.rows()]);
    let deviations = if has_constant {
        centred(fitted)
    } else {
        fitted.clone()
    };
    if norm(&deviations) <= ROUNDING * (norm(fitted) + context.design.residual_length) {
        return Err(EMPTY);
    }
    let unit = deviations.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
    // Rounding error from a large mean lies outside the span and would pass for curvature.
    let noise = basis.residual(&deviations);
    let f: Vec<f64> = deviations
        .iter()
        .zip(noise)
        .map(|(f, noise)| (f - noise) / unit)
        .collect();

    let mut added = Basis::with_capacity(basis.rows(), powers.len());
    for &power in powers {
        let column: Vec<f64> = f.iter().map(|f| f.powi(power as i32)).collect();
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

    fn leverages(&self, _: &Sample) -> Option<Vec<f64>> {
        Some(self.added.leverages())
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let [slopes] = take(scratch, [self.added.rank()]);
        let explained = self.added.explained(sample.residuals, slopes);
        out[0] = explained_over_rest(explained, sample.rows, self.residual_df);
        Ok(())
    }
}
