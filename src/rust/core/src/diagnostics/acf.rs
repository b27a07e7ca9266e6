//! Residual autocorrelations, as a vector (King, Zhang and Akram, section 4) and as the
//! ingredient of other statistics.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{dot, mean};
use crate::numeric::Lanes;
use crate::{Output, Result, Tail, Watch};

/// Calls `f(lag, r)` for each autocorrelation of `x` about `centre`, which is 0 or its mean.
pub fn for_each_autocorrelation(
    x: &[Lanes],
    centre: Lanes,
    lags: usize,
    watch: &Watch,
    mut f: impl FnMut(usize, Lanes),
) -> Result<()> {
    let rows = x.len();
    let variation = dot(x, x) - centre.square() * rows as f64;
    let inverse = Lanes::splat(1.0) / variation.above(constant_squares(rows));
    // Expanding the centred product leaves only the ends of the series to add up.
    let mut ends = Lanes::ZERO;
    for lag in 1..=lags {
        watch.spend(rows)?;
        ends += x[lag - 1] + x[rows - lag];
        let correction = centre * (ends - centre * (rows + lag) as f64);
        f(lag, (dot(x, &x[lag..]) + correction) * inverse);
    }
    Ok(())
}

struct Acf {
    lags: usize,
    rows: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    let (lags, rows) = (context.lags(|lags| lags + 1)?, context.design.rows());
    Ok(Box::new(Acf { lags, rows }))
}

impl Statistic for Acf {
    fn outputs(&self) -> Vec<Output> {
        let output = Output::normal(Tail::Both, 0.0, 1.0 / self.rows as f64);
        (1..=self.lags)
            .map(|lag| output.clone().labelled(format!("acf_{lag}")))
            .collect()
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let w = sample.residuals;
        for_each_autocorrelation(w, mean(w), self.lags, sample.watch, |lag, r| {
            out[lag - 1] = r
        })
    }
}
