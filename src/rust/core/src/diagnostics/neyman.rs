//! Neyman's smooth test of normality (Bjerkander, Dovern and Manner, section 3).

use super::{Context, Prepared, Sample, Statistic};
use crate::engine::{Output, Source};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::special::CENTRED_NORMAL_CDF;
use crate::numeric::{take, Lanes};
use crate::Result;

/// Rows transformed at a time; they stay in the first-level cache for the second loop.
const BLOCK: usize = 64;

struct Neyman {
    /// `(a, b)` in Bonnet's recursion `P[j] = a u P[j - 1] + b P[j - 2]`, for `j` from 1.
    recursion: Vec<(f64, f64)>,
    /// Takes standardised residuals to `e / s`.
    correction: f64,
    /// The paper's variant: a known error standard deviation in place of `s`.
    sigma: Option<f64>,
}

pub fn prepare(context: &Context) -> Prepared {
    let (rows, rank) = (context.design.rows() as f64, context.design.rank() as f64);
    let degrees = (1..=context.settings.count("degree")?).map(|j| j as f64);
    Ok(Box::new(Neyman {
        recursion: degrees
            .map(|j| ((2.0 * j - 1.0) / j, (1.0 - j) / j))
            .collect(),
        correction: ((rows - rank) / rows).sqrt(),
        sigma: context.settings.number("sigma").ok(),
    }))
}

impl Statistic for Neyman {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.recursion.len())]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let factor = match (self.sigma, sample.source) {
            (None, _) => Lanes::splat(self.correction),
            (Some(sigma), Source::Data) => sample.rms / sigma,
            (Some(_), Source::Law) => sample.rms,
        };
        let [sums, uniforms] = take(scratch, [self.recursion.len(), BLOCK]);
        sums.fill(Lanes::ZERO);
        let (cdf, totals) = (&*CENTRED_NORMAL_CDF, &mut *sums);
        vectorized!(|s| {
            for block in sample.residuals.chunks(BLOCK) {
                for (u, w) in uniforms.iter_mut().zip(block) {
                    *u = cdf.at(s.load(*w) * s.load(factor)).lanes;
                }
                for u in &uniforms[..block.len()] {
                    let (mut before, mut last) = (s.splat(0.0), s.splat(1.0));
                    for (total, &(a, b)) in totals.iter_mut().zip(&self.recursion) {
                        (before, last) = (last, (s.load(*u) * a).mul_add(last, before * b));
                        *total = (s.load(*total) + last).lanes;
                    }
                }
            }
        });
        let terms = sums
            .iter()
            .zip(1..)
            .map(|(sum, j)| sum.square() * f64::from(2 * j + 1));
        out[0] = terms.sum::<Lanes>() / sample.rows as f64;
        Ok(())
    }
}
