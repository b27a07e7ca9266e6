//! Neyman's smooth test of normality (Bjerkander, Dovern and Manner, section 3).

use super::{Context, Prepared, Sample, Statistic};
use crate::laws::Source;
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::special::CENTRED_NORMAL_CDF;
use crate::numeric::{take, Lanes};
use crate::{Error, Output, Result};

/// Rows transformed at a time: few enough to stay in the first-level cache.
const BLOCK: usize = 64;

struct Neyman {
    /// The coefficients of the Legendre polynomials from degree 1, constant first.
    legendre: Vec<Vec<f64>>,
    /// Takes standardised residuals to `e / s`.
    correction: f64,
    /// The paper's variant: a known error standard deviation in place of `s`.
    sigma: Option<f64>,
}

/// Bonnet's recursion. Up to degree 20 the coefficients cost at most seven digits.
fn legendre(order: usize) -> Vec<Vec<f64>> {
    let mut polynomials = vec![vec![1.0], vec![0.0, 1.0]];
    for j in 2..=order {
        let term = |power: usize| {
            let raised = power.checked_sub(1).map_or(0.0, |i| polynomials[j - 1][i]);
            let kept = polynomials[j - 2].get(power).unwrap_or(&0.0);
            ((2 * j - 1) as f64 * raised - (j - 1) as f64 * kept) / j as f64
        };
        polynomials.push((0..=j).map(term).collect());
    }
    polynomials.split_off(1)
}

pub fn prepare(context: &Context) -> Prepared {
    let (rows, rank) = (context.design.rows() as f64, context.design.rank() as f64);
    let sigma = context.settings.optional_number("sigma")?;
    if sigma.is_some() && context.design.equations() > 1 {
        return Err(Error::Unsuitable("`sigma` is for a single equation only"));
    }
    Ok(Box::new(Neyman {
        legendre: legendre(context.settings.count("degree")?),
        correction: ((rows - rank) / rows).sqrt(),
        sigma,
    }))
}

/// Adds the sums of the powers of `u`, from the first. The first four, which are usually all that
/// is needed, stay in registers.
fn add_powers(totals: &mut [Lanes], u: &[Lanes]) {
    let (low, high) = totals.split_at_mut(4);
    vectorized!(|s| {
        let mut sums = [s.splat(0.0); 4];
        for u in u {
            let u = s.load(*u);
            let square = u * u;
            sums = [
                sums[0] + u,
                sums[1] + square,
                square.mul_add(u, sums[2]),
                square.mul_add(square, sums[3]),
            ];
            let mut power = square * square;
            for total in high.iter_mut() {
                power = power * u;
                *total = (s.load(*total) + power).lanes;
            }
        }
        for (total, sum) in low.iter_mut().zip(sums) {
            *total += sum.lanes;
        }
    });
}

impl Statistic for Neyman {
    fn outputs(&self) -> Vec<Output> {
        vec![Output::chi_square(self.legendre.len())]
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let factor = match (self.sigma, sample.source) {
            (None, _) => Lanes::splat(self.correction),
            (Some(sigma), Source::Data) => sample.rms / sigma,
            (Some(_), Source::Law) => sample.rms,
        };
        // The polynomials' sums follow from the sums of powers.
        let [powers, u, spare] = take(scratch, [self.legendre.len().max(4) + 1, BLOCK, BLOCK]);
        powers.fill(Lanes::ZERO);
        powers[0] = Lanes::splat(sample.rows as f64);
        for residuals in sample.residuals.chunks(BLOCK) {
            let u = &mut u[..residuals.len()];
            CENTRED_NORMAL_CDF.fill(u, spare, residuals, factor);
            add_powers(&mut powers[1..], u);
        }
        let terms = self.legendre.iter().map(|coefficients| {
            let sum: Lanes = powers
                .iter()
                .zip(coefficients)
                .map(|(power, c)| *power * *c)
                .sum();
            sum.square() * (2 * coefficients.len() - 1) as f64
        });
        out[0] = terms.sum::<Lanes>() / sample.rows as f64;
        Ok(())
    }
}
