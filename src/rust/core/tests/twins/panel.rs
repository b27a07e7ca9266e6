//! `?diag_panel`, on an unbalanced panel with gaps in time and a group of one row.

use crate::algebra::*;
use crate::harness::*;
use crate::regression::{Fit, Regression, Variable};
use combitest_core::laws::Source;

const LAGS: usize = 2;

/// Each row's group and time.
fn cells() -> Vec<(usize, usize)> {
    let all = (0..8).flat_map(|group| (0..7).map(move |time| (group, time)));
    let is_seen = |&(group, time): &(usize, usize)| match group {
        0 => time == 3,
        1..=3 => true,
        _ => (group + 2 * time) % 5 != 0,
    };
    all.filter(is_seen).collect()
}

/// Each row's value `lag` steps earlier in its group, or zero.
fn lagged(x: &[f64], lag: usize) -> Column {
    let cells = cells();
    let earlier = |&(group, time): &(usize, usize)| {
        let row = cells
            .iter()
            .position(|&(g, t)| (g, t + lag) == (group, time));
        row.map_or(0.0, |row| x[row])
    };
    cells.iter().map(earlier).collect()
}

fn pair_count(lag: usize) -> f64 {
    lagged(&vec![1.0; cells().len()], lag).iter().sum()
}

/// The null mean is the trace of the lag times the residual maker, over the degrees of freedom.
fn autocorrelation(fit: &Fit, lag: usize) -> f64 {
    let (e, rows) = (&fit.e[0], cells().len());
    let diagonal = |row: usize| {
        let axis: Column = (0..rows).map(|t| f64::from(t == row)).collect();
        lagged(&residual(&axis, &fit.x), lag)[row]
    };
    let expected = (0..rows).map(diagonal).sum::<f64>() / (fit.n() - fit.k());
    dot(e, &lagged(e, lag)) / sum_of_squares(e) - expected
}

fn portmanteau(fit: &Fit) -> f64 {
    (1..=LAGS)
        .map(|j| autocorrelation(fit, j).powi(2) / pair_count(j))
        .sum()
}

fn durbin_watson(fit: &Fit) -> Column {
    let (e, has_lag) = (&fit.e[0], lagged(&vec![1.0; cells().len()], 1));
    let steps = zip(&times(e, &has_lag), &lagged(e, 1), |now, before| {
        now - before
    });
    vec![sum_of_squares(&steps) / sum_of_squares(e)]
}

fn breusch_godfrey(fit: &Fit) -> Column {
    let e = &fit.e[0];
    let purged: Matrix = (1..=LAGS)
        .map(|j| residual(&lagged(e, j), &fit.x))
        .collect();
    let r: Column = (1..=LAGS).map(|j| autocorrelation(fit, j)).collect();
    let form = dot(&r, &apply(&inverse(&cross(&purged, &purged)), &r));
    vec![fit.n() * sum_of_squares(e) * form]
}

fn engle(fit: &Fit) -> Column {
    let z = centred(&squares(&fit.e[0]));
    vec![n_r_squared(&z, &[lagged(&z, 1), lagged(&z, 2)])]
}

fn group_effect(fit: &Fit) -> Column {
    let (cells, e) = (cells(), &fit.e[0]);
    let pairs = (0..e.len()).flat_map(|s| (0..e.len()).map(move |t| (s, t)));
    let inside = pairs.filter(|&(s, t)| s != t && cells[s].0 == cells[t].0);
    let products: Column = inside.map(|(s, t)| e[s] * e[t]).collect();
    let share = products.iter().sum::<f64>() / sum_of_squares(e);
    vec![fit.n() * share / (2.0 * products.len() as f64).sqrt()]
}

fn cross_dependence(fit: &Fit) -> Column {
    let cells = cells();
    let at = |group, time| Some(fit.e[0][cells.iter().position(|&cell| cell == (group, time))?]);
    let term = |(g, h): (usize, usize)| {
        let (a, b): (Column, Column) = (0..7).filter_map(|t| at(g, t).zip(at(h, t))).unzip();
        (a.len() > 1).then(|| {
            let (a, b) = (centred(&a), centred(&b));
            dot(&a, &b) * (a.len() as f64 / sum_of_squares(&a) / sum_of_squares(&b)).sqrt()
        })
    };
    let pairs = (0..8).flat_map(|g| (0..g).map(move |h| (g, h)));
    let terms: Column = pairs.filter_map(term).collect();
    vec![terms.iter().sum::<f64>() / (terms.len() as f64).sqrt()]
}

type Definition = fn(&Fit) -> Column;

#[rustfmt::skip]
pub fn twins() -> Vec<(Call, Definition)> {
    let with_lags = |name| Call::new(name).with("lags", &[LAGS as f64]);
    vec![
        (Call::new("group_effect"), group_effect),
        (Call::new("cross_dependence"), cross_dependence),
        (Call::new("durbin_watson"), durbin_watson),
        (with_lags("acf"), |fit| (1..=LAGS).map(|j| autocorrelation(fit, j)).collect()),
        (with_lags("breusch_godfrey"), breusch_godfrey),
        (with_lags("engle"), engle),
        (with_lags("hosking"), |fit| vec![fit.n().powi(2) * portmanteau(fit)]),
        (with_lags("ljung_box"), |fit| vec![fit.n() * (fit.n() + 2.0) * portmanteau(fit)]),
        (with_lags("variance_ratio"), |fit| vec![autocorrelation(fit, 1) * fit.n().sqrt()]),
    ]
}

/// Absorbs the dummies of the first `factors` of time and group.
fn check(factors: usize) {
    let cells = cells();
    let rows = cells.len();
    let groups: Column = cells.iter().map(|cell| cell.0 as f64 + 1.0).collect();
    let periods: Column = cells.iter().map(|cell| cell.1 as f64 + 1.0).collect();
    let effects = &[periods.clone(), groups.clone()][..factors];
    let mut x = vec![Variable::constant(rows), Variable::random(rows, 1)];
    for levels in effects {
        let dummy = |level| Variable::dummy(rows, |t| levels[t] == level as f64);
        x.extend((2..=largest(levels.clone()) as usize).map(dummy));
    }
    let scale = map(&noise(rows, 1, 4)[0], |z| 1.5 + z.tanh());
    let model = Regression::new(x, Vec::new(), scale, 1);
    let mut call = model
        .linear()
        .with("group", &groups)
        .with("position", &periods)
        .with("period", &periods);
    if factors > 0 {
        call = call
            .with("effects", &effects.concat())
            .with("has_dummies", &[1.0]);
    }
    // The groups' own effects leave nothing for the first test.
    for (request, definition) in twins().into_iter().skip(factors / 2) {
        let built = build(&call, std::slice::from_ref(&request)).unwrap();
        assert_agree(
            &observe(&built),
            &definition(&model.fit()),
            ROUNDING,
            request.name,
        );
        let samples = error_samples(rows, 1);
        for (draw, errors) in simulate(&built, &samples, Source::Law).iter().zip(&samples) {
            assert_agree(
                draw,
                &definition(&model.refit(errors, Source::Law)),
                ROUNDING,
                request.name,
            );
        }
    }
}

#[test]
fn pooled() {
    check(0);
}

#[test]
fn time_effects() {
    check(1);
}

#[test]
fn two_way_effects() {
    check(2);
}
