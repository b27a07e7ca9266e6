//! Ling and Li's portmanteau on the squared lengths of the residual rows. Equation 3.11 of
//! Dufour, Khalaf and Beaulieu shows one of its terms only.

use super::acf::for_each_autocorrelation;
use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{centre, row_products};
use crate::numeric::{take, Lanes};
use crate::{Output, Result};

struct LingLi {
    lags: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    Ok(Box::new(LingLi {
        lags: context.lags(|lags| lags + 1)?,
    }))
}

impl Statistic for LingLi {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.lags)]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let [lengths] = take(scratch, [sample.rows]);
        row_products(lengths, sample.residuals, sample.rows, 0);
        centre(lengths);
        out[0] = Lanes::ZERO;
        for_each_autocorrelation(lengths, Lanes::ZERO, self.lags, sample.watch, |_, r| {
            out[0] += r.square() * sample.rows as f64;
        })
    }
}
