//! `?diag_form`.

use crate::algebra::*;
use crate::regression::Fit;

/// With a gap, so that centring the fitted values changes the span.
pub const POWERS: [f64; 2] = [2.0, 4.0];
pub const TRIM: f64 = 0.15;

pub fn reset(fit: &Fit) -> Column {
    let (y, fitted) = (&fit.y[0], &fit.fitted[0]);
    let has_constant = beyond(&fit.x, &[vec![1.0; y.len()]]).is_empty();
    let base = match has_constant {
        true => centred(fitted),
        false => fitted.clone(),
    };
    let added = beyond(&fit.x, &POWERS.map(|power| map(&base, |f| f.powf(power))));
    let df = fit.n() - fit.k() - added.len() as f64;
    let free = rss(y, &[fit.x.clone(), added].concat());
    vec![(rss(y, &fit.x) - free) / (free / df)]
}

pub fn curvature(fit: &Fit) -> Column {
    let plain = weighted(&fit.x, &map(&fit.row_scale, f64::recip));
    let terms = match plain.len() > 12 {
        true => plain.iter().map(|x| squares(x)).collect(),
        false => products(&plain),
    };
    let score = |term: Column| {
        let z = residual(&beyond(&fit.x, &[term]).pop()?, &fit.x);
        Some(dot(&z, &fit.e[0]).abs() / (fit.s() * sum_of_squares(&z).sqrt()))
    };
    let terms = weighted(&terms, &fit.row_scale);
    vec![largest(terms.into_iter().filter_map(score))]
}

pub fn sup_f(fit: &Fit) -> Column {
    let (y, n) = (&fit.y[0], fit.y[0].len());
    let edge = ((TRIM * fit.n()).floor() as usize).max(fit.x.len() + 1);
    let restricted = rss(y, &fit.x);
    let chow = |date: usize| {
        let free =
            rss(&y[..date], &rows_of(&fit.x, 0..date)) + rss(&y[date..], &rows_of(&fit.x, date..n));
        (restricted - free) / (free / (fit.n() - 2.0 * fit.k()))
    };
    vec![largest((edge..=n - edge).map(chow))]
}
