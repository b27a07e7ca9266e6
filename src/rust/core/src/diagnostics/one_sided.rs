//! One-sided score statistics (Cavaliere, Lu, Rahbek and Yang).
//!
//! In each of the three models the one-step estimates are the slopes of a response `v` on `k`
//! columns `W`. The outputs are their `k` t-ratios; the cone, half-line, Demos-Sentana and
//! Lee-King statistics; and the `k` estimates.

use super::{constant_squares, Context, Prepared, Sample, Statistic};
use crate::numeric::kernels::{broadcast, centre, dot, multiply, sum};
use crate::numeric::nonnegative::NonnegativeSolver;
use crate::numeric::symmetric::{apply, invert, window_moments};
use crate::numeric::{centred, norm, take, Basis, Lanes, CANCELLED, LANES, RANK_TOLERANCE};
use crate::{Error, Limit, Output, Result, Tail};

#[derive(Clone, Copy, PartialEq)]
enum Model {
    Linear,
    Arch,
    RandomCoefficient,
}

#[derive(Clone, Copy, PartialEq)]
enum Covariance {
    Ols,
    Identity,
    Sandwich,
}

struct OneSided {
    model: Model,
    covariance: Covariance,
    /// The columns of `W` at length 1, unless they are lags, and the lengths taken out.
    columns: Vec<f64>,
    lengths: Vec<f64>,
}

fn covariance(context: &Context) -> Result<Covariance> {
    match context.settings.text("covariance")? {
        "ols" => Ok(Covariance::Ols),
        "identity" => Ok(Covariance::Identity),
        "sandwich" => Ok(Covariance::Sandwich),
        name => Err(Error::unknown("covariance", name)),
    }
}

fn finish(context: &Context, model: Model, columns: Vec<f64>, lengths: Vec<f64>) -> Prepared {
    let covariance = covariance(context)?;
    Ok(Box::new(OneSided {
        model,
        covariance,
        columns,
        lengths,
    }))
}

/// `purge` gives a column of `W` and the length against which it may have vanished.
fn prepare_fixed(
    context: &Context,
    model: Model,
    purge: impl Fn(&[f64]) -> (Vec<f64>, f64),
) -> Prepared {
    let (rows, k) = (context.design.rows(), context.regressors.names.len());
    let purged_of = if model == Model::Linear {
        context.design.rank()
    } else {
        1
    };
    Error::unless_rows(rows, k + purged_of.max(1) + 1)?;
    // The normal equations square the condition number, and the sandwich compounds it.
    let least_share = match covariance(context)? {
        Covariance::Sandwich => CANCELLED.cbrt(),
        _ => CANCELLED.sqrt(),
    };
    let mut basis = Basis::with_capacity(rows, k);
    let (mut columns, mut lengths) = (Vec::new(), Vec::new());
    for z in context.regressors.values.chunks_exact(rows) {
        context.watch.spend(rows * (k + purged_of))?;
        let (column, reference) = purge(z);
        let length = norm(&column);
        let floor = (RANK_TOLERANCE * reference).max(least_share * length);
        if !basis.push_beyond(&[], &column, floor) {
            return Err(Error::Collinear);
        }
        columns.extend(column.iter().map(|value| value / length));
        lengths.push(length);
    }
    finish(context, model, columns, lengths)
}

pub fn prepare_linear(context: &Context) -> Prepared {
    prepare_fixed(context, Model::Linear, |z| {
        (context.design.basis.residual(z), norm(z))
    })
}

pub fn prepare_random_coef(context: &Context) -> Prepared {
    prepare_fixed(context, Model::RandomCoefficient, |z| {
        let squares: Vec<f64> = z.iter().map(|z| z * z).collect();
        (centred(&squares), norm(&squares))
    })
}

pub fn prepare_arch(context: &Context) -> Prepared {
    let lags = context.lags(|lags| 2 * lags + 2)?;
    finish(context, Model::Arch, Vec::new(), vec![1.0; lags])
}

/// Fills a symmetric matrix from its lower triangle.
fn fill_symmetric(matrix: &mut [Lanes], k: usize, mut entry: impl FnMut(usize, usize) -> Lanes) {
    for i in 0..k {
        for j in 0..=i {
            let value = entry(i, j);
            (matrix[i * k + j], matrix[j * k + i]) = (value, value);
        }
    }
}

/// The cone and half-line statistics of t-ratios whose correlations have the inverse `h`.
fn cone_and_half_line(h: &[Lanes], score: &[Lanes]) -> [Lanes; 2] {
    let k = score.len();
    let mut solver = NonnegativeSolver::new(k);
    let mut space = vec![0.0; k * (k + 2)];
    let (matrix, rest) = space.split_at_mut(k * k);
    let (s, r) = rest.split_at_mut(k);
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut cone, mut half_line) = (Lanes::NAN, Lanes::NAN);
    for lane in 0..LANES {
        matrix
            .iter_mut()
            .zip(h)
            .for_each(|(entry, h)| *entry = h.0[lane]);
        for i in 0..k {
            (s[i], r[i]) = (score[i].0[lane], matrix[i * (k + 1)].sqrt());
        }
        // Adding zero turns the -0 of an empty cone into 0.
        cone.0[lane] = inner(s, solver.solve(matrix, s)) + 0.0;
        let direction = solver.solve(matrix, r);
        half_line.0[lane] = inner(direction, s) / inner(direction, r).sqrt();
    }
    [cone, half_line]
}

/// Writes `W'W` and `W'v` for ARCH and returns `v'v`, without forming the columns: all are windows
/// of one series. A window that is constant up to rounding gives NaN.
fn arch_moments(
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

impl OneSided {
    /// Writes `v` and `W`, and returns the factor that takes `v` to the data's units.
    fn regression(&self, sample: &Sample, v: &mut [Lanes], w: &mut [Lanes]) -> Lanes {
        let (e, used) = (sample.residuals, v.len());
        broadcast(w, &self.columns, 1.0);
        if self.model == Model::Linear {
            v.copy_from_slice(e);
            return sample.rms;
        }
        let skipped = sample.rows - used;
        multiply(v, &e[skipped..], &e[skipped..], 0.0);
        centre(v);
        if self.model == Model::RandomCoefficient {
            return sample.rms.square();
        }
        for (column, lag) in w.chunks_exact_mut(used).zip(1..) {
            multiply(column, &e[skipped - lag..], &e[skipped - lag..], 0.0);
            centre(column);
        }
        Lanes::splat(1.0)
    }
}

impl Statistic for OneSided {
    fn outputs(&self) -> Vec<Output> {
        let (k, unknown) = (self.lengths.len(), Output::new(Tail::Upper, Limit::Unknown));
        let normal = Output::normal(Tail::Upper, 0.0, 1.0);
        let numbered = |output: &Output, name: &str| -> Vec<Output> {
            let one = |i: usize| output.clone().labelled(format!("{name}_{i}"));
            (1..=k).map(one).collect()
        };
        let mut outputs = numbered(&normal, "t");
        outputs.push(unknown.clone().labelled("cone"));
        outputs.push(normal.clone().labelled("half_line"));
        outputs.push(unknown.clone().labelled("demos_sentana"));
        outputs.push(normal.labelled("lee_king"));
        outputs.extend(numbered(&unknown, "estimate"));
        outputs
    }

    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()> {
        let k = self.lengths.len();
        let m = if self.model == Model::Arch {
            sample.rows - k
        } else {
            sample.rows
        };
        let for_windows = sample.rows + (k + 1) * (k + 2);
        let [v, w, windows, inverse, covariance, h, cross, slopes, spare] = take(
            scratch,
            [m, m * k, for_windows, k * k, k * k, k * k, k, k, k],
        );
        sample.watch.spend(m * k * k)?;
        let (unit, variation) =
            if self.model == Model::Arch && self.covariance != Covariance::Sandwich {
                (
                    Lanes::splat(1.0),
                    arch_moments(sample, windows, inverse, cross)?,
                )
            } else {
                let unit = self.regression(sample, v, w);
                fill_symmetric(inverse, k, |i, j| dot(&w[i * m..][..m], &w[j * m..]));
                for (cross, column) in cross.iter_mut().zip(w.chunks_exact(m)) {
                    *cross = dot(column, v);
                }
                (unit, dot(v, v).above(constant_squares(m)))
            };
        let variance = variation / m as f64;
        let (t, rest) = out.split_at_mut(k);
        let (joint, estimates) = rest.split_at_mut(4);
        joint[3] = self.lee_king(inverse, cross, variance, spare);
        invert(inverse, spare);
        apply(slopes, inverse, cross);
        joint[2] = Lanes::ZERO;
        for i in 0..k {
            estimates[i] = slopes[i] * (unit / self.lengths[i]);
            t[i] = slopes[i] / (inverse[i * (k + 1)] * variance).sqrt();
            joint[2] += t[i].max(Lanes::ZERO).square();
        }

        if self.covariance == Covariance::Identity {
            t.iter_mut()
                .zip(estimates)
                .for_each(|(t, g)| *t = *g * (m as f64).sqrt());
            joint[0] = t.iter().map(|t| t.max(Lanes::ZERO).square()).sum();
            joint[1] = sum(t) / (k as f64).sqrt();
            return Ok(());
        }
        if self.covariance == Covariance::Sandwich {
            for column in w.chunks_exact_mut(m) {
                column.iter_mut().zip(&*v).for_each(|(w, v)| *w = *w * *v);
            }
            fill_symmetric(covariance, k, |i, j| dot(&w[i * m..][..m], &w[j * m..]));
            for (product, column) in h.chunks_exact_mut(k).zip(inverse.chunks_exact(k)) {
                apply(product, covariance, column);
            }
            fill_symmetric(covariance, k, |i, j| {
                dot(&inverse[i * k..][..k], &h[j * k..])
            });
        } else {
            fill_symmetric(covariance, k, |i, j| inverse[i * k + j] * variance);
        }
        // Correlations keep the solver free of the data's units.
        for i in 0..k {
            spare[i] = Lanes::splat(1.0) / covariance[i * (k + 1)].sqrt();
            t[i] = slopes[i] * spare[i];
        }
        fill_symmetric(h, k, |i, j| covariance[i * k + j] * spare[i] * spare[j]);
        invert(h, spare);
        apply(spare, h, t);
        joint[..2].copy_from_slice(&cone_and_half_line(h, spare));
        Ok(())
    }
}

impl OneSided {
    /// The t-ratio of the sum of the columns of `W`, taken at their own lengths.
    fn lee_king(
        &self,
        gram: &[Lanes],
        cross: &[Lanes],
        variance: Lanes,
        weights: &mut [Lanes],
    ) -> Lanes {
        broadcast(weights, &self.lengths, norm(&self.lengths).recip());
        let rows = gram.chunks_exact(weights.len()).zip(&*weights);
        let length: Lanes = rows.map(|(row, weight)| dot(row, weights) * *weight).sum();
        dot(cross, weights) / (variance * length).sqrt()
    }
}
