//! Ramsey's RESET, with the powers of the observed fitted values held fixed. Under normal errors
//! the residuals are independent of them, so nothing is lost in exactness.

use super::{explained_over_rest, Context, Prepared, Sample, Statistic};
use crate::design::Moving;
use crate::numeric::kernels::{centre, to_unit_size};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{centred, norm, take, Basis, Lanes, ROUNDING};
use crate::{Error, Output, Result};

struct Reset {
    powers: Vec<f64>,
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
        powers: powers.to_vec(),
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

    fn can_move(&self) -> bool {
        true
    }

    fn evaluate_moving(
        &self,
        sample: &Sample,
        moving: &Moving,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        let rows = sample.rows;
        let [f, added, slopes] = take(
            scratch,
            [rows, rows * self.powers.len(), moving.fixed.scratch()],
        );
        f.copy_from_slice(moving.fitted);
        if moving.has_constant {
            centre(f);
        }
        to_unit_size(f);
        for (column, &power) in added.chunks_exact_mut(rows).zip(&self.powers) {
            column.copy_from_slice(f);
            for _ in 1..power as usize {
                fill_rows!(column, |s, t, lower| lower * s.load(f[t]));
            }
        }
        let (explained, rank) = moving.explained_by_more(sample.residuals, added, slopes);
        let df = Lanes::splat(rows.saturating_sub(moving.rank()) as f64) - rank.above(Lanes::ZERO);
        out[0] = explained_over_rest(explained, rows, 1) * df.above(Lanes::ZERO);
        Ok(())
    }
}
