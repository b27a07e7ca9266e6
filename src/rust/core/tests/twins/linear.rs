//! Every diagnostic in linear models of each kind, on the data and on simulated samples.

use crate::algebra::*;
use crate::catalogue::{twins, Several, Twin};
use crate::definitions::{distribution, serial};
use crate::harness::*;
use crate::regression::Variable::{Fixed, Lag, Level};
use crate::regression::{Fit, Regression, Variable};
use combitest_core::laws::Source;
use combitest_core::numeric::BLOCK_ROWS;
use combitest_core::Limit;

/// Not a multiple of any unrolled loop's step.
const ROWS: usize = 61;

/// The dummy makes some squares redundant.
fn ordinary(rows: usize) -> Vec<Variable> {
    vec![
        Variable::constant(rows),
        Variable::random(rows, 1),
        Variable::dummy(rows, |t| t % 3 == 0),
        Variable::random(rows, 2),
    ]
}

/// The first is close to the sum of the others, which puts the half-line on a face of the cone.
fn terms(rows: usize) -> Vec<Variable> {
    let z = noise(rows, 3, 3);
    vec![
        Fixed(apply(&z, &[0.5, 1.0, 1.0])),
        Fixed(z[1].clone()),
        Fixed(z[2].clone()),
    ]
}

fn unweighted(x: Vec<Variable>, rows: usize, equations: usize) -> Regression {
    Regression::new(x, terms(rows), vec![1.0; rows], equations)
}

fn uneven_scale() -> Column {
    map(&noise(ROWS, 1, 4)[0], |z| 1.5 + z.tanh())
}

pub fn ordinary_model(equations: usize) -> Regression {
    unweighted(ordinary(ROWS), ROWS, equations)
}

fn assert_twins_agree(values: &[f64], twins: &[Twin], fit: &Fit, sample: &str) {
    let mut rest = values;
    for (index, twin) in twins.iter().enumerate() {
        let expected = twin.values(fit);
        let what = format!("{} (request {index}) in {sample}", twin.call.name);
        let part;
        (part, rest) = rest.split_at(expected.len());
        assert_agree(part, &expected, ROUNDING, &what);
    }
    assert!(rest.is_empty());
}

/// Runs the chosen diagnostics as one battery, so that they share their scratch space.
fn check_chosen(model: &Regression, is_chosen: impl Fn(&str) -> bool) {
    let data = model.fit();
    let mut twins = twins(&model.regressors(&model.z));
    twins.retain(|twin| is_chosen(twin.call.name));
    twins.retain(|twin| !data.is_in_system || twin.several != Several::Refuses);
    let calls: Vec<Call> = twins.iter().map(|twin| twin.call.clone()).collect();
    let built = build(&model.linear(), &calls).unwrap();
    for (call, outcome) in calls.iter().zip(&built.outcomes) {
        assert!(outcome.is_ok(), "{}: {outcome:?}", call.name);
    }
    let root = covariance_root(&data.e).concat();
    assert_agree(detail(&built.details, "cholesky"), &root, ROUNDING, "root");
    assert_twins_agree(&observe(&built), &twins, &data, "the data");

    let samples = error_samples(data.row_scale.len(), data.y.len());
    for source in [Source::Data, Source::Law] {
        let draws = simulate(&built, &samples, source);
        for (index, errors) in samples.iter().enumerate() {
            let sample = format!("sample {index} from {source:?}");
            assert_twins_agree(&draws[index], &twins, &model.refit(errors, source), &sample);
        }
    }
}

fn check(model: &Regression) {
    check_chosen(model, |_| true);
}

#[test]
fn fixed_regressors() {
    check(&ordinary_model(1));
}

#[test]
fn no_intercept() {
    check(&unweighted(ordinary(ROWS).split_off(1), ROWS, 1));
}

#[test]
fn weights() {
    check(&Regression::new(
        ordinary(ROWS),
        terms(ROWS),
        uneven_scale(),
        1,
    ));
}

#[test]
fn several_equations() {
    check(&ordinary_model(3));
}

#[test]
fn several_weighted_equations() {
    check(&Regression::new(
        ordinary(ROWS),
        terms(ROWS),
        uneven_scale(),
        2,
    ));
}

/// Hosking's statistic and Mardia's skewness then work by rows.
#[test]
fn many_equations_for_the_rows() {
    check_chosen(&unweighted(ordinary(30), 30, 8), |name| {
        name.starts_with("hosking") || name.starts_with("mardia")
    });
}

/// The twins left out take time quadratic in the rows.
#[test]
fn more_rows_than_a_block() {
    let rows = BLOCK_ROWS + 37;
    check_chosen(&unweighted(ordinary(rows), rows, 1), |name| {
        !["outlier", "sup_f", "mardia_skewness", "mardia_kurtosis"].contains(&name)
    });
}

#[test]
fn dummies_for_one_row_and_for_one_side_of_a_break() {
    let mut x = ordinary(ROWS);
    x.push(Variable::dummy(ROWS, |t| t >= 40));
    x.push(Variable::dummy(ROWS, |t| t == 25));
    check_chosen(&unweighted(x, ROWS, 1), |name| {
        ["outlier", "sup_f", "white", "curvature"].contains(&name)
    });
}

#[test]
fn curvature_tries_products_up_to_twelve_columns() {
    for columns in [12, 13] {
        let x = with_constant(&noise(ROWS, columns - 1, 5));
        let x = x.into_iter().map(Fixed).collect();
        check_chosen(&unweighted(x, ROWS, 1), |name| name == "curvature");
    }
}

fn autoregression(lags: [Variable; 2]) -> Vec<Variable> {
    [&ordinary(ROWS)[..2], &lags].concat()
}

#[test]
fn lagged_responses() {
    check(&unweighted(autoregression([Lag(0, 1), Lag(0, 3)]), ROWS, 1));
}

#[test]
fn a_lagged_level_with_weights_and_lags_among_the_terms() {
    let z = vec![Lag(0, 2), Variable::random(ROWS, 6), Lag(0, 4)];
    let x = autoregression([Level, Lag(0, 1)]);
    check(&Regression::new(x, z, uneven_scale(), 1));
}

#[test]
fn lags_among_the_terms_only() {
    let z = vec![Variable::random(ROWS, 6), Lag(0, 1)];
    check(&Regression::new(ordinary(ROWS), z, vec![1.0; ROWS], 1));
}

#[test]
fn lags_across_equations() {
    check(&unweighted(autoregression([Lag(1, 1), Lag(0, 2)]), ROWS, 2));
}

#[test]
fn the_maximum_reports_each_equation() {
    let model = ordinary_model(3);
    for twin in twins(&model.regressors(&model.z)) {
        if matches!(twin.several, Several::Largest | Several::LargestAbsolute) {
            let built = build(&model.linear(), std::slice::from_ref(&twin.call)).unwrap();
            let details = &built.outcomes[0].as_ref().unwrap().details;
            let expected = twin.by_equation(&model.fit());
            assert_agree(
                detail(details, "by_equation"),
                &expected,
                ROUNDING,
                twin.call.name,
            );
        }
    }
}

#[test]
fn a_known_sigma_scales_the_data_and_not_a_law() {
    let (model, sigma) = (ordinary_model(1), 2.5);
    let call = Call::new("neyman")
        .with("degree", &[4.0])
        .with("sigma", &[sigma]);
    let built = build(&model.linear(), &[call]).unwrap();
    let expected = distribution::neyman(&model.fit(), 4, sigma);
    assert_agree(&observe(&built), &expected, ROUNDING, "the data");
    let samples = error_samples(ROWS, 1);
    for (source, unit) in [(Source::Data, 1.0), (Source::Law, sigma)] {
        for (draw, errors) in simulate(&built, &samples, source).iter().zip(&samples) {
            let fit = model.refit(&scaled(errors, unit), source);
            assert_agree(
                draw,
                &distribution::neyman(&fit, 4, sigma),
                ROUNDING,
                "a sample",
            );
        }
    }
}

/// With `M` the residual maker and `D` the differences, they follow from the traces of `MD'DM`.
#[test]
fn durbin_watson_has_its_exact_moments() {
    let model = ordinary_model(1);
    let fit = model.fit();
    let column = |row: usize| {
        let axis: Column = (0..ROWS).map(|t| f64::from(t == row)).collect();
        serial::differences(&residual(&axis, &fit.x))
    };
    let dm: Matrix = (0..ROWS).map(column).collect();
    let (trace, df) = (sum_of_squares(&dm.concat()), fit.n() - fit.k());
    let trace_of_square = sum_of_squares(&cross(&dm, &dm).concat());
    let second_moment = (trace.powi(2) + 2.0 * trace_of_square) / (df * (df + 2.0));
    let built = build(&model.linear(), &[Call::new("durbin_watson")]).unwrap();
    let Limit::Normal { mean, sd } = built.outcomes[0].as_ref().unwrap().outputs[0].limit else {
        panic!("the limit is not normal");
    };
    let actual = [mean, mean * mean + sd * sd];
    assert_agree(&actual, &[trace / df, second_moment], ROUNDING, "moments");
}
