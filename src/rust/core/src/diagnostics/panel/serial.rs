//! Tests of lags that stay inside a group. Products of residuals are taken less their null mean, or
//! else fixed effects would leave a squared statistic blind to positive autocorrelation.

use super::{panel, statistic};
use crate::design::{expected_share, paired_dot, Pair};
use crate::diagnostics::{constant_squares, ljung_box, Context, Prepared, Sample};
use crate::numeric::kernels::{centre, dot, multiply};
use crate::numeric::{symmetric, take, Basis, Lanes, CANCELLED};
use crate::{Error, Limit, Output, Result, Tail};
use std::sync::Arc;

struct Lag {
    pairs: Vec<Pair>,
    expected: f64,
}

impl Lag {
    fn count(&self) -> f64 {
        self.pairs.len() as f64
    }

    /// For standardised residuals.
    fn autocorrelation(&self, sample: &Sample) -> Result<Lanes> {
        sample.watch.spend(self.pairs.len())?;
        let w = sample.residuals;
        Ok(paired_dot(&self.pairs, w, w) / sample.rows as f64 - self.expected)
    }
}

fn lags_at(context: &Context, count: usize, period: usize) -> Result<Vec<Lag>> {
    let (panel, basis) = (panel(context)?, &context.design.basis);
    let lag = |lag: usize| {
        context.watch.spend(basis.rows() * (lag + basis.count()))?;
        let pairs = panel.pairs(lag);
        if pairs.is_empty() {
            return Err(Error::Empty("no group has two rows that many steps apart"));
        }
        // One group is a plain series, and gets the plain statistic.
        let expected = if panel.groups.len() > 1 {
            expected_share(&pairs, basis)
        } else {
            0.0
        };
        Ok(Lag { pairs, expected })
    };
    (1..=count)
        .map(|j| lag(j.saturating_mul(period).min(basis.rows())))
        .collect()
}

fn lags(context: &Context) -> Result<Vec<Lag>> {
    lags_at(context, context.settings.count("lags")?, 1)
}

pub fn prepare_acf(context: &Context) -> Prepared {
    let lags = lags(context)?;
    let output = |lag| Output::new(Tail::Both, Limit::Unknown).labelled(format!("acf_{lag}"));
    statistic(
        (1..=lags.len()).map(output).collect(),
        move |sample, _, out| {
            lags.iter()
                .zip(out)
                .try_for_each(|(lag, out)| lag.autocorrelation(sample).map(|r| *out = r))
        },
    )
}

/// No textbook law holds with fixed effects, so none is given here.
fn one_sided() -> Vec<Output> {
    vec![Output::new(Tail::Upper, Limit::Unknown)]
}

pub fn prepare_ljung_box(context: &Context) -> Prepared {
    let lags = lags_at(
        context,
        context.settings.count("lags")?,
        ljung_box::period(context)?,
    )?;
    statistic(one_sided(), move |sample, _, out| {
        let n = sample.rows as f64;
        let term =
            |lag: &Lag| Ok(lag.autocorrelation(sample)?.square() * (n * (n + 2.0) / lag.count()));
        lags.iter()
            .map(term)
            .sum::<Result<Lanes>>()
            .map(|total| out[0] = total)
    })
}

pub fn prepare_variance_ratio(context: &Context) -> Prepared {
    let g = context.settings.count("lags")?;
    let (lags, g) = (lags_at(context, g - 1, 1)?, g as f64);
    statistic(
        vec![Output::new(Tail::Absolute, Limit::Unknown)],
        move |sample, _, out| {
            let sd = (2.0 * (2.0 * g - 1.0) * (g - 1.0) / (3.0 * g * sample.rows as f64)).sqrt();
            let term = |(j, lag): (u32, &Lag)| {
                Ok(lag.autocorrelation(sample)? * (2.0 * (1.0 - f64::from(j) / g) / sd))
            };
            (1..)
                .zip(&lags)
                .map(term)
                .sum::<Result<Lanes>>()
                .map(|total| out[0] = total)
        },
    )
}

/// The form of Bhargava, Franzini and Narendranathan.
pub fn prepare_durbin_watson(context: &Context) -> Prepared {
    let pairs = lags_at(context, 1, 1)?.remove(0).pairs;
    statistic(
        vec![Output::new(Tail::Both, Limit::Unknown)],
        move |sample, _, out| {
            let step = |&[s, t]: &Pair| {
                (sample.residuals[t as usize] - sample.residuals[s as usize]).square()
            };
            out[0] = pairs.iter().map(step).sum::<Lanes>() / sample.rows as f64;
            Ok(())
        },
    )
}

pub fn prepare_hosking(context: &Context) -> Prepared {
    let lags = lags(context)?;
    statistic(one_sided(), move |sample, _, out| {
        let columns = sample.residuals.chunks_exact(sample.rows).enumerate();
        out[0] = Lanes::ZERO;
        for (lag, (i, a)) in lags
            .iter()
            .flat_map(|lag| columns.clone().map(move |a| (lag, a)))
        {
            sample.watch.spend(sample.residuals.len())?;
            for (j, b) in columns.clone() {
                let expected = f64::from(i == j) * lag.expected * sample.rows as f64;
                out[0] += (paired_dot(&lag.pairs, a, b) - expected).square() / lag.count();
            }
        }
        Ok(())
    })
}

/// The rows times the R-squared of the residuals, or of their centred squares, on `basis` and their own
/// lags, with zeros where a lag is missing.
fn on_own_lags(lags: Vec<Lag>, basis: Arc<Basis>, of_squares: bool) -> Prepared {
    Error::unless_rows(basis.rows(), basis.rank() + lags.len() + 1)?;
    statistic(one_sided(), move |sample, scratch, out| {
        let (n, size) = (sample.rows, lags.len() + 1);
        let [z, columns, moments, slopes] =
            take(scratch, [n, n * lags.len(), size * size, basis.scratch()]);
        z.copy_from_slice(sample.residuals);
        if of_squares {
            multiply(z, sample.residuals, sample.residuals, 0.0);
            centre(z);
        }
        let total = dot(z, z).above(constant_squares(n));
        for (j, lag) in lags.iter().enumerate() {
            sample.watch.spend(n * (j + basis.count() + 4))?;
            let (earlier, column) = columns[..n * (j + 1)].split_at_mut(n * j);
            column.fill(Lanes::ZERO);
            lag.pairs
                .iter()
                .for_each(|&[s, t]| column[t as usize] = z[s as usize]);
            basis.project_out(column, slopes);
            moments[j * size + lags.len()] =
                dot(column, z) - total * (f64::from(!of_squares) * lag.expected);
            for (i, other) in earlier.chunks_exact(n).chain([&*column]).enumerate() {
                moments[i * size + j] = dot(other, column);
            }
        }
        let explained = symmetric::explained(moments, size, total * CANCELLED, sample.watch)?;
        out[0] = explained / total * n as f64;
        Ok(())
    })
}

pub fn prepare_breusch_godfrey(context: &Context) -> Prepared {
    if context.design.glm.is_some() {
        return Err(Error::Unsuitable(
            "it is not defined for this kind of model",
        ));
    }
    on_own_lags(lags(context)?, Arc::clone(&context.design.basis), false)
}

pub fn prepare_engle(context: &Context) -> Prepared {
    let mut constant = Basis::with_capacity(context.design.rows(), 1);
    constant.push(&[], &vec![1.0; context.design.rows()]);
    on_own_lags(lags(context)?, Arc::new(constant), true)
}
