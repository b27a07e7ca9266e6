//! White's information matrix indicators for the coefficients.

use super::{OfRefit, Refit};
use crate::design::Family;
use crate::diagnostics::breusch_pagan::add_products;
use crate::diagnostics::information::indicator;
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{explained_ones, multiply_by, orthonormalise, weighted_sum};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{take, Basis, Lanes, RANK_TOLERANCE};
use crate::{Error, Output, Result};

/// Writes each row's squared score less its observed information. The Gamma's are made free of its
/// shape, without which the test would have too small a size.
fn summands(refit: &Refit, out: &mut [Lanes]) {
    let glm = refit.glm;
    let unit = if glm.family == Family::Gamma {
        refit.dispersion
    } else {
        Lanes::splat(1.0)
    };
    for (bend, eta) in out.iter_mut().zip(refit.eta) {
        *bend = eta.map(|eta| glm.link.bend(eta));
    }
    fill_rows!(out, |s, t, bend| {
        let (score, quadratic) = (
            s.load(refit.score[t]),
            glm.family.quadratic(glm.size[t], s.load(refit.dispersion)),
        );
        let widening = glm.family.variance_slope(s.load(refit.mean[t]), quadratic)
            * s.load(refit.slope[t])
            / s.load(refit.variance[t]);
        (score * (score + bend - widening) - s.load(refit.weight[t])) * s.load(unit)
    });
}

/// The pairs of columns whose products are not redundant, and the span of those.
fn products(context: &Context) -> Result<(Vec<(usize, usize)>, Basis)> {
    let basis = &context.design.basis;
    let mut span = Basis::with_capacity(basis.rows(), 0);
    let pairs = add_products(&mut span, context.design.x, basis, context.watch)?;
    if pairs.is_empty() {
        return Err(Error::Empty("the model has no coefficients"));
    }
    Ok((pairs, span))
}

pub fn prepare(context: &Context) -> Prepared {
    let (design, pairs) = (context.design, products(context)?.0);
    let (x, rows) = (design.x.to_vec(), design.rows());
    let output = |&(i, j): &(usize, usize)| indicator("variance", &[j, i], design.x, design.names);
    OfRefit::new(
        pairs.iter().map(output).collect(),
        move |sample, refit, scratch, out| {
            let [own] = take(scratch, [rows]);
            summands(refit, own);
            for (&(i, j), out) in pairs.iter().zip(out) {
                sample.watch.spend(rows)?;
                *out = weighted_sum(own, &x[i * rows..], &x[j * rows..]) / rows as f64;
            }
            Ok(None)
        },
    )
    .prepared()
}

/// The explained sum of squares of ones on the scores and the summands.
pub fn prepare_lancaster(context: &Context) -> Prepared {
    let span = products(context)?.1;
    let (rows, count) = (span.rows(), span.rank() + context.design.rank());
    Error::unless_rows(rows, count + 1)?;
    let output = Output::chi_square(span.rank()).labelled("IM_L");
    OfRefit::new(vec![output], move |sample, refit, scratch, out| {
        let [own, columns] = take(scratch, [rows, rows * count]);
        summands(refit, own);
        let scores = refit.glm.columns.columns().map(|q| (refit.score, q));
        for (index, (values, q)) in scores.chain(span.columns().map(|q| (&*own, q))).enumerate() {
            sample.watch.spend(rows * index)?;
            multiply_by(&mut columns[rows * index..], values, q);
            orthonormalise(
                &mut columns[..rows * (index + 1)],
                rows,
                index,
                RANK_TOLERANCE,
            );
        }
        out[0] = explained_ones(columns, rows);
        Ok(None)
    })
    .prepared()
}
