//! Engle's ARCH statistic: the rows used times the R-squared of squared residuals on their lags.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::multiply;
use crate::numeric::{symmetric, take, Lanes, CANCELLED};
use crate::{Output, Result};

struct Engle {
    lags: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    Ok(Box::new(Engle {
        lags: context.lags(|lags| 2 * lags + 2)?,
    }))
}

impl Statistic for Engle {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.lags)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, n, size) = (sample.residuals, sample.rows, self.lags + 1);
        let [squares, moments, sums] = take(scratch, [n, size * size, size]);
        multiply(squares, w, w, -1.0);
        symmetric::window_moments(moments, sums, squares, sample.watch)?;
        let total = moments[size * size - 1].above(constant_squares(n));
        let floor = Lanes::splat(CANCELLED * n as f64);
        let explained = symmetric::explained(moments, size, floor, sample.watch)?;
        out[0] = explained / total * (n - self.lags) as f64;
        Ok(())
    }
}
