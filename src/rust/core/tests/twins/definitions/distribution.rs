//! `?diag_distribution`.

use crate::algebra::*;
use crate::regression::Fit;
use std::f64::consts::SQRT_2;

pub fn moments(fit: &Fit) -> Column {
    let e = centred(&fit.e[0]);
    let moment = |power: i32| mean(&map(&e, |e| e.powi(power)));
    vec![
        moment(3) / moment(2).powf(1.5),
        moment(4) / moment(2).powi(2),
    ]
}

pub fn jarque_bera(fit: &Fit) -> Column {
    let b = moments(fit);
    vec![fit.n() * (b[0].powi(2) / 6.0 + (b[1] - 3.0).powi(2) / 24.0)]
}

/// The Legendre polynomials of degree 1 to 6, written out.
fn legendre(u: f64) -> [f64; 6] {
    [
        u,
        (3.0 * u.powi(2) - 1.0) / 2.0,
        (5.0 * u.powi(3) - 3.0 * u) / 2.0,
        (35.0 * u.powi(4) - 30.0 * u.powi(2) + 3.0) / 8.0,
        (63.0 * u.powi(5) - 70.0 * u.powi(3) + 15.0 * u) / 8.0,
        (231.0 * u.powi(6) - 315.0 * u.powi(4) + 105.0 * u.powi(2) - 5.0) / 16.0,
    ]
}

pub fn neyman(fit: &Fit, degree: usize, sigma: f64) -> Column {
    let u = map(&fit.e[0], |e| libm::erf(e / sigma / SQRT_2));
    let term = |j: usize| {
        let total: f64 = u.iter().map(|&u| legendre(u)[j - 1]).sum();
        (2 * j + 1) as f64 * total.powi(2) / fit.n()
    };
    vec![(1..=degree).map(term).sum()]
}

/// A studentised residual is the t-ratio of a dummy for its row.
pub fn outlier(fit: &Fit) -> Column {
    let (y, restricted) = (&fit.y[0], sum_of_squares(&fit.e[0]));
    let t_ratio = |row: usize| {
        let dummy = (0..y.len()).map(|t| f64::from(t == row)).collect();
        let free = rss(y, &[fit.x.clone(), vec![dummy]].concat());
        ((restricted - free).abs() / (free / (fit.n() - fit.k() - 1.0))).sqrt()
    };
    vec![largest((0..y.len()).map(t_ratio))]
}

/// `U S^-1 U'`, where `S` is the residual covariance.
fn distances(fit: &Fit) -> Matrix {
    let precision = scaled(&inverse(&cross(&fit.e, &fit.e)), fit.n());
    multiply(&multiply(&fit.e, &precision), &transpose(&fit.e))
}

pub fn mardia_skewness(fit: &Fit) -> Column {
    vec![mean(&map(&distances(fit).concat(), |d| d.powi(3)))]
}

pub fn mardia_kurtosis(fit: &Fit) -> Column {
    let d = distances(fit);
    vec![(0..d.len()).map(|t| d[t][t].powi(2)).sum::<f64>() / fit.n()]
}
