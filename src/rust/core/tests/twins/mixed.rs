//! `?diag_mixed`: a linear mixed model with two crossed factors, by dense generalised least squares.

use crate::algebra::*;
use crate::harness::*;
use crate::regression::fixed_regressors;
use combitest_core::models::Built;
use combitest_core::{engine, laws, Control, Unwatched};
use std::ops::Range;

const ROWS: usize = 42;
const COMPONENTS: [Range<usize>; 2] = [0..7, 7..12];

fn level(t: usize) -> usize {
    t / 6
}

/// Each row's two effects, and its loadings on them.
fn entries(t: usize) -> [(usize, f64); 2] {
    [(level(t), 0.8), (7 + t * t % 13 % 5, 0.3 + t as f64 / 50.0)]
}

fn by_row(value: impl Fn(usize) -> f64) -> Column {
    (0..ROWS).map(value).collect()
}

fn fixed() -> Matrix {
    with_constant(&noise(ROWS, 1, 1))
}

fn probes() -> Matrix {
    noise(ROWS, 2, 3)
}

fn loadings() -> Matrix {
    let loading = |j, t| entries(t).iter().map(|e| e.1 * f64::from(e.0 == j)).sum();
    (0..12).map(|j| by_row(|t| loading(j, t))).collect()
}

pub struct Fit {
    projection: Matrix,
    residuals: Column,
    fitted: Column,
}

impl Fit {
    fn new(y: &[f64]) -> Self {
        let u = transpose(&loadings());
        let mut v = cross(&u, &u);
        (0..ROWS).for_each(|t| v[t][t] += 1.0);
        let (precision, x) = (inverse(&v), fixed());
        let k = multiply(&precision, &x);
        let hat = multiply(&multiply(&k, &inverse(&cross(&x, &k))), &transpose(&k));
        let less = |(a, b): (&Column, &Column)| zip(a, b, |a, b| a - b);
        let projection: Matrix = precision.iter().zip(&hat).map(less).collect();
        let r = apply(&projection, y);
        let sigma = (dot(&r, y) / (ROWS - 2) as f64).sqrt();
        Self {
            residuals: map(&r, |r| r / sigma),
            fitted: zip(y, &r, |y, r| y - r),
            projection,
        }
    }

    fn variance(&self, column: &[f64]) -> f64 {
        dot(column, &apply(&self.projection, column))
    }

    fn score(&self, column: &[f64]) -> f64 {
        dot(column, &self.residuals) / self.variance(column).sqrt()
    }

    fn standardised(&self) -> Column {
        by_row(|t| self.residuals[t] / self.projection[t][t].sqrt())
    }

    fn effects(&self) -> Column {
        loadings().iter().map(|u| self.score(u)).collect()
    }

    fn sizes(&self) -> Column {
        let sizes = map(&self.standardised(), f64::abs);
        centred(&map(&sizes, |size| size.min(3.5 * mean(&sizes)).powi(2)))
    }

    fn over_components(&self, measure: fn(&[f64]) -> f64) -> Column {
        vec![largest(COMPONENTS.map(|at| measure(&self.effects()[at])))]
    }
}

fn normal_score(chi_square: f64, df: f64) -> f64 {
    ((chi_square / df).cbrt() - 1.0 + 2.0 / (9.0 * df)) * (4.5 * df).sqrt()
}

fn moments(values: &[f64]) -> f64 {
    let (z, n) = (centred(values), values.len() as f64);
    let moment = |power: i32| mean(&map(&z, |z| z.powi(power)));
    let skewness = moment(3) / moment(2).powf(1.5);
    let z3 = skewness * ((n + 1.0) * (n + 3.0) / (6.0 * (n - 2.0))).sqrt();
    let usual = 3.0 * (n - 1.0) / (n + 1.0);
    let sd = (24.0 * n * (n - 2.0) * (n - 3.0) / ((n + 3.0) * (n + 5.0))).sqrt() / (n + 1.0);
    z3.hypot((moment(4) / moment(2).powi(2) / usual).ln().max(0.0) * usual / sd)
}

/// From the sum of squares that is left without the most extreme value.
fn extreme(values: &[f64]) -> f64 {
    let without = |i: usize| sum_of_squares(&centred(&[&values[..i], &values[i + 1..]].concat()));
    let ratio = largest((0..values.len()).map(|i| sum_of_squares(&centred(values)) / without(i)));
    ((values.len() as f64 - 2.5) * ratio.ln()).sqrt()
}

fn random_slope(fit: &Fit) -> Column {
    let x = &probes()[0];
    let own = |g: usize| by_row(|t| f64::from(level(t) == g) * (x[t] - mean(&x[6 * g..][..6])));
    let freedom = by_row(|t| fit.projection[t][t]);
    let scores: Column = (0..7).map(|g| dot(&own(g), &fit.residuals)).collect();
    let variances: Column = (0..7).map(|g| dot(&squares(&own(g)), &freedom)).collect();
    let total: f64 = variances.iter().sum();
    let df = total * total / sum_of_squares(&variances);
    vec![normal_score(sum_of_squares(&scores) / total * df, df)]
}

fn group_variance(fit: &Fit) -> Column {
    let dummies: Matrix = (0..7)
        .map(|g| by_row(|t| f64::from(level(t) == g)))
        .collect();
    let share = ess(&fit.sizes(), &dummies) / sum_of_squares(&fit.sizes());
    vec![normal_score(share * (ROWS - 1) as f64, 6.0)]
}

fn variance_trend(fit: &Fit) -> Column {
    let variables = [probes(), vec![fit.fitted.clone()]].concat();
    let score = |variable: Column| n_r_squared(&fit.sizes(), &[variable]).sqrt();
    vec![largest(variables.into_iter().map(score))]
}

fn largest_score(fit: &Fit) -> Column {
    vec![largest(probes().iter().map(|z| fit.score(z).abs()))]
}

type Twin = (Call, fn(&Fit) -> Column);

#[rustfmt::skip]
pub fn twins() -> Vec<Twin> {
    let by_level = |name| Call::new(name).with("level", &by_row(|t| (level(t) + 1) as f64));
    let of_effects = |name| Call::new(name).with("components", &[1.0, 2.0]);
    let neighbours = Call::new("within_acf").with("earlier", &[1.0, 2.0]).with("later", &[2.0, 5.0]);
    vec![
        (Call::new("added_terms").with("columns", &probes().concat()), largest_score),
        (Call::new("group_mean").with("columns", &probes().concat()), largest_score),
        (by_level("random_slope").with("columns", &probes()[0]).with("constant", &[1.0; ROWS]), random_slope),
        (by_level("group_variance"), group_variance),
        (Call::new("variance_trend").with("variables", &probes().concat()), variance_trend),
        (of_effects("effects_shape"), |fit| fit.over_components(moments)),
        (of_effects("outlying_group"), |fit| fit.over_components(extreme)),
        (Call::new("error_shape"), |fit| vec![moments(&fit.standardised())]),
        (Call::new("outlying_row"), |fit| vec![extreme(&fit.standardised())]),
        (neighbours, |fit| {
            let e = fit.standardised();
            vec![(e[0] * e[1] + e[1] * e[4]) / 2.0 / mean(&squares(&e))]
        }),
        (export(), |fit| [fit.standardised(), fit.effects()].concat()),
    ]
}

fn export() -> Call {
    Call::new("export_conditional").with("effects", &[12.0])
}

fn model(y: &[f64], diagnostics: &[Call]) -> Built {
    let both = |value: fn((usize, f64)) -> f64| [0, 1].map(|k| by_row(|t| value(entries(t)[k])));
    let call = Call::new("linear_mixed")
        .with("response", y)
        .with("effect", &both(|entry| (entry.0 + 1) as f64).concat())
        .with("loading", &both(|entry| entry.1).concat())
        .with("component_sizes", &[7.0, 5.0])
        .with("component_terms", &[1.0, 2.0])
        .with("fixed_columns", &fixed().concat())
        .with("fixed_mean", &[0.0; ROWS])
        .with("row_scale", &[1.0; ROWS])
        .with("variance_steps", &[0.0])
        .with("error_pool", &[]);
    build(&call.on(fixed_regressors(&fixed())), diagnostics).unwrap()
}

#[test]
fn statistics_follow_their_definitions() {
    let mut y = noise(ROWS, 1, 2).remove(0);
    // An outlier reaches the cap on sizes.
    y[9] += 12.0;
    for (call, twin) in twins() {
        let found = observe(&model(&y, std::slice::from_ref(&call)));
        assert_agree(&found, &twin(&Fit::new(&y)), ROUNDING, call.name);
    }
}

#[test]
fn every_sample_has_the_scores_that_the_data_have_for_the_variances() {
    let y = noise(ROWS, 1, 2).remove(0);
    let (fit, built) = (Fit::new(&y), model(&y, &[export()]));
    let variances: Column = loadings().iter().map(|u| fit.variance(u)).collect();
    let forms =
        |effects: &[f64]| COMPONENTS.map(|at| dot(&squares(&effects[at.clone()]), &variances[at]));
    let (normal, control) = (Call::new("normal"), Control::new(1, &Unwatched));
    let settings = normal.settings();
    let law = laws::build(&settings).unwrap();
    let draws = engine::simulate(built.model.as_ref(), law.as_ref(), [1, 0], 0..200, &control);
    let values = draws.unwrap().values;
    assert_ne!(values[..ROWS], values[ROWS + 12..][..ROWS]);
    for draw in values.chunks(ROWS + 12) {
        assert_agree(
            &forms(&draw[ROWS..]),
            &forms(&fit.effects()),
            1e-8,
            "a sample",
        );
    }
}
