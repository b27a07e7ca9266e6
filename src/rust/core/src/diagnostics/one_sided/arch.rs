//! ARCH, where `v` is the squared residuals and `W` their lags, which differ in each sample.

use super::{fill_symmetric, outputs, positive_squares, Covariance, Values};
use crate::diagnostics::{Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{centre, dot, multiply, sum};
use crate::numeric::symmetric::{apply, invert, window_moments};
use crate::numeric::{take, Lanes, CANCELLED};
use crate::{Output, Result};

struct Arch {
    lags: usize,
    covariance: Covariance,
}

pub fn prepare(context: &Context) -> Prepared {
    Ok(Box::new(Arch {
        lags: context.lags(|lags| 2 * lags + 2)?,
        covariance: Covariance::new(context)?,
    }))
}

/// Writes `W'W` and `W'v` and returns `v'v`, without forming the columns: all are windows of one
/// series. A window that is constant up to rounding gives NaN.
fn moments(
    sample: &Sample,
    space: &mut [Lanes],
    gram: &mut [Lanes],
    cross: &mut [Lanes],
) -> Result<Lanes> {
    let (k, size) = (cross.len(), cross.len() + 1);
    let (squares, rest) = space.split_at_mut(sample.rows);
    let (moments, sums) = rest.split_at_mut(size * size);
    multiply(squares, sample.residuals, sample.residuals, -1.0);
    window_moments(moments, sums, squares, sample.watch)?;
    for diagonal in moments.iter_mut().step_by(size + 1) {
        *diagonal = diagonal.above(Lanes::splat(CANCELLED * sample.rows as f64));
    }
    // Lag `i + 1` is window `k - 1 - i`, and `v` is window `k`.
    fill_symmetric(gram, k, |i, j| moments[(k - 1 - i) * size + k - 1 - j]);
    for (i, cross) in cross.iter_mut().enumerate() {
        *cross = moments[(k - 1 - i) * size + k];
    }
    Ok(moments[size * size - 1])
}

/// Writes the cross-products of the columns of `W`, each multiplied by `v`.
fn sandwich_filling(sample: &Sample, k: usize, windows: &mut [Lanes], filling: &mut [Lanes]) {
    let (e, m) = (sample.residuals, sample.rows - k);
    for (lag, window) in windows.chunks_exact_mut(m).enumerate() {
        multiply(window, &e[k - lag..], &e[k - lag..], 0.0);
        centre(window);
    }
    let (v, w) = windows.split_at_mut(m);
    for column in w.chunks_exact_mut(m) {
        column.iter_mut().zip(&*v).for_each(|(w, v)| *w = *w * *v);
    }
    fill_symmetric(filling, k, |i, j| dot(&w[i * m..][..m], &w[j * m..]));
}

impl Statistic for Arch {
    fn outputs(&self) -> Vec<Output> {
        outputs(self.lags)
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let (k, m) = (self.lags, sample.rows - self.lags);
        let is_sandwich = self.covariance == Covariance::Sandwich;
        let (for_moments, for_windows) = (
            sample.rows + (k + 1) * (k + 2),
            usize::from(is_sandwich) * m * (k + 1),
        );
        let [space, windows, inverse, covariance, h, cross, slopes, spare] = take(
            scratch,
            [for_moments, for_windows, k * k, k * k, k * k, k, k, k],
        );
        sample.watch.spend((for_windows + k * k) * k)?;
        let variance = moments(sample, space, inverse, cross)? / m as f64;
        let mut values = Values::new(out, k)?;
        *values.lee_king = sum(cross) / (variance * sum(inverse)).sqrt();
        invert(inverse, spare, sample.watch)?;
        apply(slopes, inverse, cross);
        values.estimates.copy_from_slice(slopes);
        for i in 0..k {
            values.t[i] = slopes[i] / (inverse[i * (k + 1)] * variance).sqrt();
        }
        *values.demos_sentana = positive_squares(values.t);
        match self.covariance {
            Covariance::Identity => {
                values.use_identity(m);
                return Ok(());
            }
            Covariance::Ols => fill_symmetric(covariance, k, |i, j| inverse[i * k + j] * variance),
            Covariance::Sandwich => {
                sandwich_filling(sample, k, windows, covariance);
                for (product, column) in h.chunks_exact_mut(k).zip(inverse.chunks_exact(k)) {
                    apply(product, covariance, column);
                }
                fill_symmetric(covariance, k, |i, j| {
                    dot(&inverse[i * k..][..k], &h[j * k..])
                });
            }
        }
        values.use_covariance(slopes, covariance, [h, spare], sample.watch)
    }
}
