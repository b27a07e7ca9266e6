//! Tests of the variance and of the number of zeros.

use super::{of_family, single, Refit};
use crate::design::Family::{self, Binomial, Gamma, NegativeBinomial, Poisson};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{dot, sum};
use crate::numeric::packed::{fill_rows, sum_rows, Load};
use crate::numeric::special::EXP2;
use crate::numeric::{symmetric, take, Lanes};
use crate::{Error, Limit, Output, Tail};

/// The least log probability of a zero, so that one impossible zero gives a finite statistic.
const LEAST_LOG_CHANCE: f64 = -300.0;

/// Writes each count's score for extra variance, adjusted for its leverage (Dean and Lawless).
pub fn excess(refit: &Refit, out: &mut [Lanes]) {
    let glm = refit.glm;
    fill_rows!(out, |s, t| {
        let (mean, quadratic) = (
            s.load(refit.mean[t]),
            glm.family.quadratic(glm.size[t], s.load(refit.dispersion)),
        );
        let error = s.load(refit.y[t]) - mean;
        error * (error - glm.family.variance_slope(mean, quadratic)) / s.load(refit.variance[t])
            - 1.0
            + (quadratic + 1.0) * s.load(refit.leverage[t])
    });
}

pub fn prepare_dispersion(context: &Context) -> Prepared {
    if of_family(context, &[Binomial, Poisson, NegativeBinomial, Gamma])?.is_bernoulli() {
        return Err(Error::Empty(
            "the mean of a binary response fixes its variance",
        ));
    }
    single(Output::normal(Tail::Both, 0.0, 1.0), |refit, scratch| {
        let ([d], glm) = (take(scratch, [refit.rows()]), refit.glm);
        excess(refit, d);
        let variance = sum_rows!(d.len(), |s, t| {
            (glm.family.quadratic(glm.size[t], s.load(refit.dispersion)) + 1.0)
                * s.load(refit.variance[t])
                * 2.0
        });
        sum_rows!(d.len(), |s, t| s.load(refit.variance[t]).sqrt()
            * s.load(d[t]))
            / variance.sqrt()
    })
}

/// Van den Broek's score, against a negative binomial so that extra variance does not set it off.
pub fn prepare_zeros(context: &Context) -> Prepared {
    of_family(context, &[Poisson, NegativeBinomial])?;
    single(
        Output::new(Tail::Upper, Limit::Unknown),
        |refit, scratch| {
            let (n, k, exp) = (refit.rows(), refit.glm.columns.count(), *EXP2);
            let [roots, w, column, cross, slopes] = take(scratch, [n, n, n, k, k]);
            let mut a = refit.dispersion;
            if refit.glm.family == Family::Poisson {
                excess(refit, column);
                a = (sum(column) / sum(refit.mean)).max(Lanes::ZERO);
            }
            fill_rows!(roots, |s, t| {
                let (mean, x) = (s.load(refit.mean[t]), s.load(refit.mean[t]) * s.load(a));
                let log_chance = mean * (x * x.log_remainder() - 1.0);
                let root = exp.natural(log_chance.at_least(s.splat(LEAST_LOG_CHANCE)) * 0.5);
                w[t] = (mean / (x + 1.0)).lanes;
                column[t] = (root
                    * s.load(refit.slope[t])
                    * (s.load(w[t]) / s.load(refit.variance[t])).sqrt())
                .lanes;
                root
            });
            cross.fill(Lanes::ZERO);
            refit.glm.columns.add_slopes(cross, column, 0);
            let surplus = sum_rows!(n, |s, t| {
                let is_zero = s
                    .load(refit.y[t])
                    .if_below(s.splat(0.5), s.splat(1.0), s.splat(0.0));
                is_zero / s.load(roots[t]) - s.load(roots[t])
            });
            let with_theta = sum_rows!(n, |s, t| s.load(w[t]) * s.load(w[t]) * s.load(roots[t]));
            let variance = Lanes::splat(n as f64)
                - dot(roots, roots)
                - symmetric::solve(slopes, refit.root, cross)
                - (a + 1.0) * with_theta.square() / (dot(w, w) * 2.0);
            surplus.max(Lanes::ZERO) / (variance.max(Lanes::ZERO) + 0.25).sqrt()
        },
    )
}

/// Whether the dispersion changes with the logarithm of the mean.
pub fn prepare_variance_function(context: &Context) -> Prepared {
    let glm = of_family(context, &[Poisson, NegativeBinomial, Gamma])?;
    let (basis, ones) = (&context.design.basis, vec![1.0; glm.size.len()]);
    if basis.rank() == 1
        && basis.spans(&ones)
        && glm.offset.iter().all(|&offset| offset == glm.offset[0])
    {
        return Err(Error::Empty("every row has the same mean"));
    }
    single(Output::normal(Tail::Both, 0.0, 1.0), |refit, scratch| {
        let (n, glm) = (refit.rows(), refit.glm);
        let [g, w, logs] = take(scratch, [n; 3]);
        if glm.family == Gamma {
            let usual = sum(refit.deviance) / n as f64;
            fill_rows!(g, |s, t| s.load(refit.deviance[t]) / s.load(usual) - 1.0);
            w.fill(Lanes::splat(1.0));
        } else {
            excess(refit, g);
            fill_rows!(w, |s, t| s.load(refit.mean[t]) * s.load(refit.mean[t])
                / s.load(refit.variance[t]));
        }
        fill_rows!(logs, |s, t| (s.load(refit.mean[t]) * glm.size[t].recip())
            .ln()
            * s.load(w[t]));
        let (centre, whole) = (dot(logs, w) / dot(w, w), dot(logs, logs));
        fill_rows!(logs, |s, t, log| log - s.load(w[t]) * s.load(centre));
        let squares = dot(logs, logs);
        let score = dot(logs, g) / (squares * dot(g, g) / n as f64).sqrt();
        // A sample's means may all be equal by chance.
        score.zip(squares - (whole + dot(w, w)) * 1e-12, |z, varies| {
            if varies <= 0.0 {
                0.0
            } else {
                z
            }
        })
    })
}
