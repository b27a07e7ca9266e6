//! `?minp_test`. The two constrained problems are solved by trying every face of the cone.

use super::LAGS;
use crate::algebra::*;
use crate::regression::Fit;

pub fn linear(fit: &Fit, covariance: &str) -> Column {
    let w: Matrix = fit.z.iter().map(|z| residual(z, &fit.x)).collect();
    statistics(&fit.e[0], &w, covariance)
}

pub fn arch(fit: &Fit, covariance: &str) -> Column {
    let v = squares(&fit.e[0]);
    let w: Matrix = trimmed_lags(&v, LAGS).iter().map(|w| centred(w)).collect();
    statistics(&centred(&v[LAGS..]), &w, covariance)
}

pub fn random_coef(fit: &Fit, covariance: &str) -> Column {
    let w: Matrix = fit.z.iter().map(|z| centred(&squares(z))).collect();
    statistics(&centred(&squares(&fit.e[0])), &w, covariance)
}

/// The t-ratios; the cone, half-line, Demos-Sentana and Lee-King statistics; and the estimates.
fn statistics(v: &[f64], w: &[Column], covariance: &str) -> Column {
    let (m, k, estimates) = (v.len() as f64, w.len(), slopes(v, w));
    let u = map(&estimates, |slope| slope * m.sqrt());
    let bread = inverse(&cross(w, w));
    let ols = scaled(&bread, sum_of_squares(v));
    let g = match covariance {
        "ols" => ols.clone(),
        "identity" => identity(k),
        "sandwich" => {
            let half = multiply(&weighted(w, v), &bread);
            scaled(&cross(&half, &half), m)
        }
        _ => unreachable!(),
    };
    let t_ratios = |g: &[Column]| -> Column { (0..k).map(|i| u[i] / g[i][i].sqrt()).collect() };
    let demos_sentana = sum_of_squares(&map(&t_ratios(&ols), |t| t.max(0.0)));
    let total = apply(w, &vec![1.0; k]);
    let lee_king = dot(&total, v) / (sum_of_squares(&total) * sum_of_squares(v) / m).sqrt();
    let h = inverse(&g);
    let joint = vec![cone(&u, &h), half_line(&u, &h), demos_sentana, lee_king];
    [t_ratios(&g), joint, estimates].concat()
}

fn identity(size: usize) -> Matrix {
    let axis = |j: usize| (0..size).map(|i| f64::from(i == j)).collect();
    (0..size).map(axis).collect()
}

/// The nonnegative points that solve `Hg = s` on some coordinates and are zero on the rest.
fn faces(h: &[Column], s: &[f64]) -> Matrix {
    let solve = |face: usize| {
        let axes = identity(s.len()).into_iter().enumerate();
        let on_face = axes.filter(|(i, _)| (face >> i) & 1 == 1);
        let axes: Matrix = on_face.map(|(_, axis)| axis).collect();
        let block = cross(&axes, &multiply(h, &axes));
        apply(&axes, &slopes(&apply(&transpose(&axes), s), &block))
    };
    let points = (1..1 << s.len()).map(solve);
    points.filter(|g| g.iter().all(|&g| g >= 0.0)).collect()
}

fn form(h: &[Column], x: &[f64]) -> f64 {
    dot(x, &apply(h, x))
}

fn cone(u: &[f64], h: &[Column]) -> f64 {
    let gain = |g: &Column| form(h, u) - form(h, &zip(u, g, |u, g| u - g));
    largest(faces(h, &apply(h, u)).iter().map(gain).chain([0.0]))
}

/// Power is worst along an axis, and rises with the cosine between that axis and the direction.
fn half_line(u: &[f64], h: &[Column]) -> f64 {
    let lengths: Column = (0..u.len()).map(|i| h[i][i].sqrt()).collect();
    let worst = |d: &Column| {
        let cosines = zip(&apply(h, d), &lengths, |a, b| a / (b * form(h, d).sqrt()));
        cosines.into_iter().fold(f64::INFINITY, f64::min)
    };
    let directions = faces(h, &lengths).into_iter();
    let d = directions
        .max_by(|a, b| worst(a).total_cmp(&worst(b)))
        .unwrap();
    dot(&d, &apply(h, u)) / form(h, &d).sqrt()
}
