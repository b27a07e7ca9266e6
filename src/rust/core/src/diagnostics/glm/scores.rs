//! Score tests of the mean: for the link, for squares and products, and for any given columns.

use super::{glm, position_of_largest, single, OfRefit, Refit};
use crate::diagnostics::curvature::{columns_detail, probes};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::{centre, dot, multiply, sum};
use crate::numeric::packed::{fill_rows, vectorized, Load};
use crate::numeric::{
    centred, inner, norm, symmetric, take, Columns, Lanes, LANES, RANK_TOLERANCE,
};
use crate::{Error, Limit, Output, Result, Tail};
use std::ops::Range;

/// A column that keeps less than this share of its weighted sum of squares adds nothing.
const REDUNDANT: f64 = 1e-10;

/// Scores for added columns, against one batch of fits.
struct Scorer<'a> {
    refit: &'a Refit<'a>,
    column: &'a mut [Lanes],
    product: &'a mut [Lanes],
    cross: &'a mut [Lanes],
    slopes: &'a mut [Lanes],
    /// What the search left of the score for the coefficients.
    gradient: &'a [Lanes],
}

impl<'a> Scorer<'a> {
    /// Also returns `extra` values of scratch space.
    fn new(refit: &'a Refit, scratch: &'a mut Vec<Lanes>, extra: usize) -> (Self, &'a mut [Lanes]) {
        let (n, k) = (refit.rows(), refit.glm.columns.count());
        let [column, product, cross, slopes, gradient, extra] =
            take(scratch, [n, n, k, k, k, extra]);
        gradient.fill(Lanes::ZERO);
        refit.glm.columns.add_slopes(gradient, refit.score, 0);
        (
            Self {
                refit,
                column,
                product,
                cross,
                slopes,
                gradient,
            },
            extra,
        )
    }

    fn pearson_scale(&self) -> Lanes {
        self.refit.rms.square() * (self.refit.rows() as f64 / self.refit.df())
    }

    /// The score for `column` over its standard error: the sandwich one in a quasi family, and
    /// otherwise the usual one times Pearson's scale.
    fn score(&mut self) -> Lanes {
        let (refit, columns) = (self.refit, &self.refit.glm.columns);
        multiply(self.product, self.column, refit.weight, 0.0);
        self.cross.fill(Lanes::ZERO);
        columns.add_slopes(self.cross, self.product, 0);
        let whole = dot(self.product, self.column);
        let rest = whole - symmetric::solve(self.slopes, refit.root, self.cross);
        let score = dot(self.column, refit.score) - dot(self.slopes, self.gradient);
        let variance = if refit.glm.is_quasi {
            self.slopes
                .iter_mut()
                .for_each(|slope| *slope = *slope * -1.0);
            columns.add_combination(self.column, self.slopes);
            multiply(self.product, self.column, refit.sandwich, 0.0);
            let of_group = |group: &Range<usize>| sum(&self.product[group.clone()]).square();
            match &refit.glm.panel {
                Some(panel) => panel.groups.iter().map(of_group).sum(),
                None => dot(self.product, self.product),
            }
        } else {
            rest * self.pearson_scale()
        };
        let is_new = rest - whole * REDUNDANT;
        (score / variance.sqrt()).zip(is_new, |z, is_new| if is_new <= 0.0 { 0.0 } else { z })
    }

    /// Writes upper bounds on the squared scores of `probes`, which have unit length beyond the model
    /// under its reference weights. A probe's variance is at least the smallest ratio to those weights.
    fn bound(&self, probes: &Columns, bounds: &mut [Lanes]) {
        let (refit, glm) = (self.refit, self.refit.glm);
        if glm.is_quasi {
            return bounds.fill(Lanes::splat(f64::INFINITY));
        }
        let least = vectorized!(|s| {
            let mut least = s.splat(f64::INFINITY);
            for (weight, reference) in refit.weight.iter().zip(&glm.weights) {
                least = least.at_most(s.load(*weight) * reference.recip());
            }
            least.lanes
        });
        bounds.fill(Lanes::ZERO);
        probes.add_slopes(bounds, refit.score, 0);
        let variance = least * self.pearson_scale();
        bounds
            .iter_mut()
            .for_each(|bound| *bound = bound.square() / variance);
    }
}

/// Pregibon's test, for the square of the linear predictor.
pub fn prepare_link(context: &Context) -> Prepared {
    let basis = &context.design.basis;
    // If the square of one arbitrary predictor adds nothing, that of any predictor does.
    let mut arbitrary = vec![0.0; basis.rows()];
    for (j, q) in basis.columns().enumerate() {
        let slope = (1.0 + j as f64).sin() + 2.0;
        arbitrary
            .iter_mut()
            .zip(q)
            .for_each(|(sum, q)| *sum += slope * q);
    }
    let square: Vec<f64> = centred(&arbitrary).iter().map(|z| z * z).collect();
    if norm(&basis.residual(&square))
        <= RANK_TOLERANCE * norm(&square).max(1.0 / square.len() as f64)
    {
        return Err(Error::Empty(
            "with a free mean in every cell, all links fit alike",
        ));
    }
    single(
        Output::normal(Tail::Absolute, 0.0, 1.0),
        |refit, scratch| {
            let mut scorer = Scorer::new(refit, scratch, 0).0;
            fill_rows!(scorer.product, |s, t| s.load(refit.eta[t])
                - refit.glm.offset[t]);
            centre(scorer.product);
            multiply(scorer.column, scorer.product, scorer.product, 0.0);
            scorer.score()
        },
    )
}

/// The parts of `columns` beyond the model, at unit length under its reference weights.
fn weighted_probes(context: &Context, columns: Vec<Vec<f64>>) -> Result<Columns> {
    let glm = glm(context)?;
    let weighted =
        |z: &[f64]| -> Vec<f64> { z.iter().zip(&glm.weights).map(|(z, w)| z * w).collect() };
    let mut probes = Columns::with_capacity(glm.weights.len(), columns.len());
    for mut z in columns {
        context.watch.spend(z.len() * glm.columns.count())?;
        let product = weighted(&z);
        for q in glm.columns.columns() {
            let slope = inner(q, &product);
            z.iter_mut().zip(q).for_each(|(z, q)| *z -= slope * q);
        }
        let length = inner(&z, &weighted(&z)).sqrt();
        probes.append(|t| z[t] / length);
    }
    Ok(probes)
}

/// Each lane tries its probes in order of their bounds, until none that is left could be the largest.
fn largest_score(context: &Context, columns: Vec<Vec<f64>>) -> Result<OfRefit> {
    let probes = weighted_probes(context, columns)?;
    let output = Output {
        maximum_of: probes.count(),
        ..Output::new(Tail::Upper, Limit::AbsoluteNormal)
    };
    Ok(OfRefit::new(
        vec![output],
        move |sample, refit, scratch, out| {
            let (mut scorer, bounds) = Scorer::new(refit, scratch, probes.count());
            scorer.bound(&probes, bounds);
            let (mut largest, mut strongest) = (Lanes::ZERO, 0);
            loop {
                let next: [usize; LANES] =
                    std::array::from_fn(|lane| position_of_largest(bounds, lane));
                if !(0..LANES).any(|lane| bounds[next[lane]].0[lane] > largest.0[lane]) {
                    break;
                }
                sample
                    .watch
                    .spend(refit.rows() * (12 + scorer.cross.len()))?;
                let chosen = next.map(|j| probes.column(j));
                for (t, cell) in scorer.column.iter_mut().enumerate() {
                    *cell = Lanes::from_fn(|lane| chosen[lane][t]);
                }
                (0..LANES).for_each(|lane| bounds[next[lane]].0[lane] = 0.0);
                let square = scorer.score().square();
                if square.0[0] > largest.0[0] {
                    strongest = next[0];
                }
                largest = largest.max(square);
            }
            out[0] = largest.sqrt();
            Ok(Some(strongest))
        },
    ))
}

/// The part of `column` that the regressors do not span, at unit length, if there is one.
fn beyond_model(context: &Context, column: &[f64]) -> Option<Vec<f64>> {
    let rest = context.design.basis.residual(column);
    let length = norm(&rest);
    (length > RANK_TOLERANCE * norm(column))
        .then(|| rest.iter().map(|value| value / length).collect())
}

/// The offset is reported as the column after the last.
pub fn prepare_curvature(context: &Context) -> Prepared {
    let after_last = context.design.rank();
    let offset =
        beyond_model(context, &glm(context)?.offset).map(|probe| ((after_last, after_last), probe));
    let (pairs, columns): (Vec<_>, Vec<_>) = probes(context, offset)?.into_iter().unzip();
    largest_score(context, columns)?
        .described(move |j| columns_detail(pairs[j]))
        .prepared()
}

/// The largest score over the diagnostic's own regressors.
pub fn prepare_added(context: &Context) -> Prepared {
    let columns = context
        .regressors
        .values
        .chunks_exact(context.design.rows());
    let columns: Vec<_> = columns
        .filter_map(|column| beyond_model(context, column))
        .collect();
    if columns.is_empty() {
        return Err(Error::Empty("the terms add nothing to the model"));
    }
    largest_score(context, columns)?.prepared()
}
