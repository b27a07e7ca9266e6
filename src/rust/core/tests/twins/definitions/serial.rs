//! `?diag_serial`.

use super::LAGS;
use crate::algebra::*;
use crate::regression::Fit;

/// Not centred.
pub fn autocorrelations(x: &[f64]) -> Column {
    let ratio = |lagged: &Column| dot(x, lagged) / dot(x, x);
    padded_lags(x, LAGS).iter().map(ratio).collect()
}

pub fn acf(fit: &Fit) -> Column {
    autocorrelations(&centred(&fit.e[0]))
}

pub fn ljung_box(fit: &Fit) -> Column {
    let r = match fit.is_in_system {
        true => autocorrelations(&fit.e[0]),
        false => acf(fit),
    };
    let n = fit.n();
    let terms = (1..=LAGS).map(|j| r[j - 1].powi(2) / (n - j as f64));
    vec![n * (n + 2.0) * terms.sum::<f64>()]
}

pub fn breusch_godfrey(fit: &Fit) -> Column {
    let e = &fit.e[0];
    let regressors = [fit.x.clone(), padded_lags(e, LAGS)].concat();
    vec![fit.n() * ess(e, &regressors) / sum_of_squares(e)]
}

pub fn differences(x: &[f64]) -> Column {
    x.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

pub fn durbin_watson(fit: &Fit) -> Column {
    vec![sum_of_squares(&differences(&fit.e[0])) / sum_of_squares(&fit.e[0])]
}

pub fn variance_ratio(fit: &Fit) -> Column {
    let (r, g) = (autocorrelations(&fit.e[0]), LAGS as f64);
    let total: f64 = (1..=LAGS).map(|j| (1.0 - j as f64 / g) * r[j - 1]).sum();
    let variance = 2.0 * (2.0 * g - 1.0) * (g - 1.0) / (3.0 * g * fit.n());
    vec![2.0 * total / variance.sqrt()]
}

pub fn portmanteau(u: &[Column]) -> f64 {
    let n = u[0].len();
    let autocovariance = |j: usize| {
        let total = cross(&rows_of(u, j..n), &rows_of(u, 0..n - j));
        scaled(&total, 1.0 / n as f64)
    };
    let precision = inverse(&autocovariance(0));
    let term = |j: usize| {
        let c = autocovariance(j);
        let product = multiply(
            &multiply(&precision, &c),
            &multiply(&precision, &transpose(&c)),
        );
        (0..u.len()).map(|i| product[i][i]).sum::<f64>() / (n - j) as f64
    };
    (n * n) as f64 * (1..=LAGS).map(term).sum::<f64>()
}

pub fn hosking(fit: &Fit) -> Column {
    vec![portmanteau(&fit.e)]
}
