//! Lee and King's one-sided ARCH statistic (Dufour, Khalaf and Beaulieu, 3.3).

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{dot, multiply, sum};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{take, Lanes};
use crate::{Output, Result, Tail};

struct LeeKing {
    lags: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    Ok(Box::new(LeeKing {
        lags: context.lags(|lags| lags + 2)?,
    }))
}

impl Statistic for LeeKing {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::normal(Tail::Upper, 0.0, 1.0)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, lags, used) = (sample.residuals, self.lags, sample.rows - self.lags);
        let [excess, past] = take(scratch, [sample.rows, used]);
        multiply(excess, w, w, -1.0);
        let (excess, first, windows) = (&*excess, sum(&excess[..lags]), &mut *past);
        vectorized!(|s| {
            let mut window = s.load(first);
            for (t, past) in windows.iter_mut().enumerate() {
                *past = window.lanes;
                window = window + (s.load(excess[t + lags]) - s.load(excess[t]));
            }
        });
        // `past` sums squares less 1, so the numerator gets the `lags` back.
        let (now, floor) = (&excess[lags..], constant_squares(used));
        let numerator = dot(now, past) + sum(now) * lags as f64;
        let spread = (dot(past, past) - sum(past).square() / used as f64).above(floor);
        out[0] = numerator * (used as f64).sqrt() / (dot(now, now).above(floor) * spread).sqrt();
        Ok(())
    }
}
