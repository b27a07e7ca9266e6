//! The Ljung-Box statistic.

use super::acf::for_each_autocorrelation;
use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::{kernels::mean, Lanes};
use crate::{Output, Result};

struct LjungBox {
    lags: usize,
    period: usize,
    /// `Box.test()` centres and Dufour, Khalaf and Beaulieu (3.1) do not. The two differ only
    /// without an intercept.
    is_centred: bool,
}

/// The step between the lags.
pub fn period(context: &Context) -> Result<usize> {
    Ok(context
        .settings
        .optional_number("period")?
        .map_or(1, |period| period as usize))
}

pub fn prepare(context: &Context) -> Prepared {
    let period = period(context)?;
    Ok(Box::new(LjungBox {
        lags: context.lags(|lags| lags.saturating_mul(period).saturating_add(1))?,
        period,
        is_centred: context.design.equations() == 1,
    }))
}

impl Statistic for LjungBox {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.lags)]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, n) = (sample.residuals, sample.rows as f64);
        let centre = if self.is_centred {
            mean(w)
        } else {
            Lanes::ZERO
        };
        out[0] = Lanes::ZERO;
        for_each_autocorrelation(
            w,
            centre,
            self.lags * self.period,
            sample.watch,
            |lag, r| {
                if lag % self.period == 0 {
                    out[0] += r.square() * (n * (n + 2.0) / (n - lag as f64));
                }
            },
        )
    }
}
