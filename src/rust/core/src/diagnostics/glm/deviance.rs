//! Tests on the deviance residuals.

use super::{position_of_largest, single, spread, OfRefit, Refit};
use crate::design::{count_deviance, Family};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{centre, dot, multiply, rescale, sum};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{take, Lanes};
use crate::{Limit, Output, Tail};

/// A row whose leverage is this close to 1 is fitted exactly.
const EXACT: f64 = 1e-8;

/// Writes deviances that extra variance in all the rows does not inflate.
fn scaled_deviances(refit: &Refit, out: &mut [Lanes], is_binary: bool) {
    if refit.glm.family == Family::Poisson {
        // Each row is judged by the negative binomial that the other rows suggest.
        spread::excess(refit, out);
        let (excess, total) = (sum(out), sum(refit.mean));
        return fill_rows!(out, |s, t, own| {
            let mean = s.load(refit.mean[t]);
            let a = (s.load(excess) - own) / (s.load(total) - mean).at_least(s.splat(EXACT));
            count_deviance(s.load(refit.y[t]), mean, a.at_least(s.splat(0.0)))
        });
    }
    out.copy_from_slice(refit.deviance);
    if !is_binary && refit.glm.family != Family::NegativeBinomial {
        rescale(
            out,
            Lanes::splat(refit.df()) / sum(refit.deviance),
            Lanes::ZERO,
        );
    }
}

/// The largest standardised deviance residual. Reports its `row`, counted from 1.
pub fn prepare_outlier(context: &Context) -> Prepared {
    let is_binary = super::glm(context)?.is_bernoulli();
    let output = Output::new(Tail::Upper, Limit::Unknown);
    OfRefit::new(vec![output], move |_, refit, scratch, out| {
        let [squares] = take(scratch, [refit.rows()]);
        scaled_deviances(refit, squares, is_binary);
        fill_rows!(squares, |s, t, square| {
            let rest = s.splat(1.0) - s.load(refit.leverage[t]);
            rest.if_below(s.splat(EXACT), s.splat(0.0), square / rest)
        });
        out[0] = squares.iter().copied().fold(Lanes::ZERO, Lanes::max).sqrt();
        Ok(Some(position_of_largest(squares, 0)))
    })
    .described(|row| vec![("row", vec![(row + 1) as f64])])
    .prepared()
}

pub fn residuals(refit: &Refit, out: &mut [Lanes]) {
    fill_rows!(out, |s, t| {
        let size = s.load(refit.deviance[t]).sqrt();
        s.load(refit.y[t])
            .if_below(s.load(refit.mean[t]), size * -1.0, size)
    });
}

pub fn prepare_skewness(_: &Context) -> Prepared {
    single(Output::new(Tail::Both, Limit::Unknown), |refit, scratch| {
        let ([e, squares], n) = (take(scratch, [refit.rows(); 2]), refit.rows() as f64);
        residuals(refit, e);
        centre(e);
        multiply(squares, e, e, 0.0);
        let variance = sum(squares) / n;
        dot(squares, e) / (variance * (variance * (6.0 * n)).sqrt())
    })
}
