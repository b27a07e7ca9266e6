//! `?diag_variance`.

use super::serial::{autocorrelations, portmanteau};
use super::LAGS;
use crate::algebra::*;
use crate::regression::Fit;

pub fn breusch_pagan(fit: &Fit) -> Column {
    vec![n_r_squared(&squares(&fit.e[0]), &fit.x)]
}

pub fn breusch_pagan_on_own(fit: &Fit) -> Column {
    vec![n_r_squared(&squares(&fit.e[0]), &fit.z)]
}

pub fn white(fit: &Fit) -> Column {
    let regressors = [fit.x.clone(), products(&fit.x)].concat();
    vec![n_r_squared(&squares(&fit.e[0]), &regressors)]
}

pub fn engle(fit: &Fit) -> Column {
    let v = squares(&fit.e[0]);
    vec![n_r_squared(&v[LAGS..], &trimmed_lags(&v, LAGS))]
}

pub fn lee_king(fit: &Fit) -> Column {
    let v = squares(&standardised(&fit.e)[0]);
    let a = map(&v[LAGS..], |v| v - 1.0);
    let b = apply(&trimmed_lags(&v, LAGS), &[1.0; LAGS]);
    let spread = (sum_of_squares(&a) * sum_of_squares(&centred(&b))).sqrt();
    vec![(a.len() as f64).sqrt() * dot(&a, &b) / spread]
}

pub fn hosking_arch(fit: &Fit) -> Column {
    let w = standardised(&fit.e);
    let v: Matrix = w.iter().map(|w| centred(&squares(w))).collect();
    vec![portmanteau(&v)]
}

pub fn ling_li(fit: &Fit) -> Column {
    let rows = transpose(&standardised(&fit.e));
    let lengths: Column = rows.iter().map(|row| sum_of_squares(row)).collect();
    vec![fit.n() * sum_of_squares(&autocorrelations(&centred(&lengths)))]
}
