//! The variance ratio as a z-score (Dufour, Khalaf and Beaulieu, 3.2). The paper's variance
//! lacks the factor 1/T.

use super::acf::for_each_autocorrelation;
use super::{Context, Prepared, Sample, Statistic};
use crate::numeric::Lanes;
use crate::{Error, Output, Result, Tail};

struct VarianceRatio {
    lags: usize,
}

pub fn prepare(context: &Context) -> Prepared {
    let lags = context.lags(|lags| lags + 1)?;
    Error::unless(lags >= 2, "two lags, since the last has weight zero")?;
    Ok(Box::new(VarianceRatio { lags }))
}

impl Statistic for VarianceRatio {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::normal(Tail::Absolute, 0.0, 1.0)]
    }

    fn evaluate(&self, sample: &Sample, _: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (w, g, n) = (sample.residuals, self.lags as f64, sample.rows as f64);
        let sd = (2.0 * (2.0 * g - 1.0) * (g - 1.0) / (3.0 * g * n)).sqrt();
        out[0] = Lanes::ZERO;
        for_each_autocorrelation(w, Lanes::ZERO, self.lags - 1, sample.watch, |lag, r| {
            out[0] += r * (2.0 * (1.0 - lag as f64 / g) / sd);
        })
    }
}
