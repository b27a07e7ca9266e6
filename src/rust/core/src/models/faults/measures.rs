//! What is computed from a batch of adjusted residuals: the tests' statistics, and the summaries
//! that are plotted. None depends on the residuals' scale.

use crate::numeric::bins::bin_sizes;
use crate::numeric::kernels::{centre, dot, mean, multiply, sum};
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::special::{upper_normal_quantile, EXP2};
use crate::numeric::{take, Columns, Lanes, LANES, ROUNDING};
use std::f64::consts::LOG2_E;

/// Takes the residuals, which it may overwrite, and scratch space, and writes the values.
type Evaluate = dyn Fn(&mut [Lanes], &mut Vec<Lanes>, &mut [Lanes]) + Send + Sync;

pub struct Measure {
    pub width: usize,
    pub evaluate: Box<Evaluate>,
}

impl Measure {
    pub fn new(
        width: usize,
        evaluate: impl Fn(&mut [Lanes], &mut Vec<Lanes>, &mut [Lanes]) + Send + Sync + 'static,
    ) -> Self {
        let evaluate = Box::new(evaluate);
        Self { width, evaluate }
    }

    /// The same measure, with `change` applied to each value.
    pub fn mapped(self, change: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(self.width, move |e, scratch, out| {
            (self.evaluate)(e, scratch, out);
            out.iter_mut().for_each(|value| *value = value.map(&change));
        })
    }
}

pub fn multiply_rows(e: &mut [Lanes], factors: &[f64]) {
    vectorized!(|s| {
        for (e, factor) in e.iter_mut().zip(factors) {
            *e = (s.load(*e) * *factor).lanes;
        }
    });
}

pub fn absolute(e: &mut [Lanes]) {
    vectorized!(|s| {
        for e in e {
            *e = s.load(*e).abs().lanes;
        }
    });
}

/// Divides by one scoring step of a log-linear scale in `columns`, which are centred.
pub fn remove_scale(e: &mut [Lanes], columns: &Columns, scratch: &mut Vec<Lanes>) {
    /// No row's factor exceeds two to this power.
    const MOST: f64 = 20.0;
    let [sizes, slopes] = take(scratch, [e.len(), columns.count()]);
    sizes.copy_from_slice(e);
    absolute(sizes);
    slopes.fill(Lanes::ZERO);
    columns.add_slopes(slopes, sizes, 0);
    let factor = Lanes::splat(-LOG2_E) / mean(sizes);
    slopes.iter_mut().for_each(|slope| *slope = *slope * factor);
    sizes.fill(Lanes::ZERO);
    columns.add_combination(sizes, slopes);
    let exp2 = *EXP2;
    vectorized!(|s| {
        for (e, exponent) in e.iter_mut().zip(&*sizes) {
            *e = (s.load(*e) * exp2.at(s.load(*exponent).at_most(s.splat(MOST)))).lanes;
        }
    });
}

fn largest_product(probes: &Columns, e: &[Lanes], scratch: &mut Vec<Lanes>) -> Lanes {
    let [products] = take(scratch, [probes.count()]);
    products.fill(Lanes::ZERO);
    probes.add_slopes(products, e, 0);
    let squares = products.iter().map(|product| product.square());
    squares.fold(Lanes::ZERO, Lanes::max).sqrt()
}

/// The largest absolute cosine between the residuals and the `probes`, which have unit length.
pub fn largest_cosine(probes: Columns) -> Measure {
    Measure::new(1, move |e, scratch, out| {
        out[0] = largest_product(&probes, e, scratch) / dot(e, e).sqrt();
    })
}

/// The largest absolute correlation of the residuals' sizes with centred `probes` of unit length.
pub fn largest_correlation(probes: Columns) -> Measure {
    Measure::new(1, move |e, scratch, out| {
        absolute(e);
        let total = dot(e, e);
        let variation = (total - sum(e).square() / e.len() as f64).above(total * ROUNDING);
        out[0] = largest_product(&probes, e, scratch) / variation.sqrt();
    })
}

/// Skewness as the mean of `e |e|`, then the weight of the tails. That mixes minus the inverse of the
/// kurtosis with this `share` of minus Geary's ratio, which the few rows that a fitted scale misjudges
/// hardly move.
pub fn shape(share: f64) -> Measure {
    /// The standard deviation of the first over that of the second, in large normal samples.
    const EVENING: f64 = 2.56;
    Measure::new(2, move |e, scratch, out| {
        let ([other], rows) = (take(scratch, [e.len()]), e.len() as f64);
        centre(e);
        let variation = dot(e, e);
        other.copy_from_slice(e);
        absolute(other);
        out[0] = dot(e, other) / variation;
        let geary = sum(other) / (variation * rows).sqrt();
        multiply(other, e, e, 0.0);
        let inverse_kurtosis = variation.square() / (dot(other, other) * rows);
        out[1] = geary * (-share * EVENING) - inverse_kurtosis * (1.0 - share);
    })
}

pub fn root_mean_square(e: &[Lanes]) -> Lanes {
    (dot(e, e) / e.len() as f64).sqrt()
}

/// The mean of the residuals, or of their sizes, in each bin.
pub fn bin_means(bins: Vec<usize>, of_sizes: bool) -> Measure {
    let sizes = bin_sizes(&bins);
    Measure::new(sizes.len(), move |e, _, out| {
        if of_sizes {
            absolute(e);
        }
        out.fill(Lanes::ZERO);
        bins.iter().zip(&*e).for_each(|(&bin, e)| out[bin] += *e);
        let unit = root_mean_square(e);
        for (out, &size) in out.iter_mut().zip(&sizes) {
            *out = *out / (unit * size);
        }
    })
}

/// Ranks, counted from 0, whose normal scores are evenly spaced, so that the tails are shown in full.
/// Also returns those scores.
pub fn spaced_ranks(count: usize) -> (Vec<usize>, Vec<f64>) {
    const MOST: f64 = 60.0;
    let score = |rank: usize| -upper_normal_quantile(((rank as f64 + 0.5) / count as f64).ln());
    let (gap, mut ranks, mut scores) = (2.0 * score(count - 1) / MOST, vec![0], vec![score(0)]);
    for rank in 1..count {
        if rank + 1 == count || score(rank) - scores[scores.len() - 1] >= gap {
            ranks.push(rank);
            scores.push(score(rank));
        }
    }
    (ranks, scores)
}

pub fn write_ranked(values: &[Lanes], unit: Lanes, ranks: &[usize], out: &mut [Lanes]) {
    for lane in 0..LANES {
        let mut sorted: Vec<f64> = values.iter().map(|value| value.0[lane]).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        for (out, &rank) in out.iter_mut().zip(ranks) {
            out.0[lane] = sorted[rank] / unit.0[lane];
        }
    }
}

/// The standardised residuals with these `ranks`.
pub fn order_statistics(ranks: Vec<usize>) -> Measure {
    Measure::new(ranks.len(), move |e, _, out| {
        centre(e);
        write_ranked(e, root_mean_square(e), &ranks, out);
    })
}
