//! Spells of large and of small errors in a series (ARCH), beyond what the variables explain.

use super::allowance::{studentising, Allowance, SMOOTHING};
use super::measures::{absolute, Measure};
use super::{Adjustment, Aspect};
use crate::numeric::kernels::{dot, sum};
use crate::numeric::{centred, inner, Lanes, ROUNDING};
use crate::{Result, Watch};

/// The lags in the picture, within a quarter of the series.
const PLOTTED_LAGS: usize = 10;
/// Other tests allow for spells if the sizes' first autocorrelation is this many standard errors above zero.
const CLEAR: f64 = 2.0;
/// So few blocks are long enough for a persistent spell, and still give enough different samples.
const BLOCKS: usize = 12;

/// The aspect, and whether the spells are clear enough for other tests to allow for.
pub fn aspect(allowance: &Allowance, watch: &Watch) -> Result<(Aspect, bool)> {
    let steady = allowance.without_memory(watch)?;
    let basis = steady.basis(&steady.added, Allowance::whitened, watch)?;
    let (rows, factors) = (basis.rows(), studentising(&basis));
    let mut adjustment = Adjustment::wild(basis, steady.whitened(steady.response()), &factors);
    adjustment.factors = Some(factors);
    let sizes: Vec<f64> = adjustment.errors.iter().map(|e| e.abs()).collect();
    let sizes = centred(&sizes);
    let correlation = inner(&sizes[1..], &sizes[..rows - 1]) / inner(&sizes, &sizes);
    let is_clear = allowance.has_memory() || correlation * (rows as f64).sqrt() > CLEAR;
    let lags = PLOTTED_LAGS.min(rows / 4).max(1);
    let details = vec![
        ("size", vec![correlation]),
        ("lags", (1..=lags).map(|lag| lag as f64).collect()),
    ];
    let picture = correlogram(lags);
    let aspect = adjustment.aspect("volatility", "bootstrap", persistence(), picture, details);
    Ok((aspect, is_clear))
}

/// Each row's block of time, counted from 1.
pub fn blocks(rows: usize) -> Vec<f64> {
    let count = BLOCKS.min(rows);
    (0..rows).map(|t| (t * count / rows + 1) as f64).collect()
}

/// Replaces the residuals by their centred sizes, and returns the sum of those sizes' squares.
fn centre_sizes(e: &mut [Lanes]) -> Lanes {
    absolute(e);
    let (total, mean) = (dot(e, e), sum(e) / e.len() as f64);
    e.iter_mut().for_each(|size| *size -= mean);
    dot(e, e).above(total * ROUNDING)
}

/// The correlations of each size with the last one (ARCH), and with a running average of those (GARCH).
fn persistence() -> Measure {
    Measure::new(2, |e, _, out| {
        let total = centre_sizes(e);
        let [mut average, mut products, mut squares] = [Lanes::ZERO; 3];
        for pair in e.windows(2) {
            average += (pair[0] - average) * SMOOTHING;
            products += average * pair[1];
            squares += average.square();
        }
        out[0] = dot(&e[1..], &e[..e.len() - 1]) / total;
        out[1] = products / (squares * total).sqrt();
    })
}

fn correlogram(lags: usize) -> Measure {
    Measure::new(lags, |e, _, out| {
        let total = centre_sizes(e);
        for (lag, value) in (1..).zip(out) {
            *value = dot(&e[lag..], &e[..e.len() - lag]) / total;
        }
    })
}
