//! A negative binomial fit against reference values. They are from `MASS::glm.nb()` and the literal
//! statistics in R's `helper-glm.R`, where every family and link has a twin in every draw.

use crate::algebra::*;
use crate::harness::*;
use crate::regression::fixed_regressors;
use combitest_core::laws::Source;

const COUNTS: [u8; 24] = [
    0, 2, 0, 1, 5, 0, 3, 1, 0, 7, 2, 4, 0, 9, 3, 1, 12, 5, 0, 8, 16, 4, 11, 40,
];

/// The references have nine digits, and a draw's search stops at a millionth of a standard error.
const SEARCH: f64 = 1e-5;

fn regressors() -> Matrix {
    let column = |value: fn(f64) -> f64| (0..24).map(|t| value(f64::from(t))).collect();
    vec![
        column(|_| 1.0),
        column(|t| (t + 1.0) / 8.0),
        column(|t| t % 2.0),
    ]
}

/// It starts far from the estimates.
pub fn model(y: &[f64]) -> Call {
    Call::new("glm")
        .with_text("family", "negbin")
        .with_text("link", "log")
        .with("is_quasi", &[0.0])
        .with("is_dispersion_free", &[1.0])
        .with("response", y)
        .with("size", &[1.0; 24])
        .with("offset", &[0.0; 24])
        .with("linear_predictor", &[0.0; 24])
        .with("dispersion", &[0.0])
        .on(fixed_regressors(&regressors()))
}

pub fn counts() -> Column {
    COUNTS.map(f64::from).to_vec()
}

/// Each diagnostic with its first values.
pub fn references() -> Vec<(Call, Column)> {
    let x = regressors();
    let added = Call::new("added_terms").on(fixed_regressors(&products(&x)));
    let picture = Call::new("picture").with("axis", &x[2]);
    let picture = picture.with("side", &[0.0; COUNTS.len()]);
    let indicators = [
        -0.187304333,
        -0.448127251,
        -1.093767222,
        -0.173070112,
        -0.254856769,
    ];
    vec![
        (added, vec![0.576987051]),
        (Call::new("curvature"), vec![0.576987051]),
        (Call::new("deviance_skewness"), vec![-0.071467496]),
        (Call::new("dispersion"), vec![-0.076857624]),
        (Call::new("export_residuals"), vec![-0.695088135]),
        (Call::new("information_lancaster"), vec![7.37737016]),
        (Call::new("information_matrix"), indicators.to_vec()),
        (Call::new("link"), vec![0.574298832]),
        (Call::new("outlier"), vec![2.449116686]),
        (
            picture.with_text("of", "residual"),
            vec![0.004996447, 0.001449705],
        ),
        (Call::new("variance_function"), vec![-0.528364973]),
        (Call::new("zeros"), vec![0.662899896]),
    ]
}

#[test]
fn the_estimates_are_those_of_glm_nb() {
    let details = build(&model(&counts()), &[]).unwrap().details;
    let eta = detail(&details, "linear_predictor");
    let ours = [eta[0], eta[23], detail(&details, "dispersion")[0]];
    assert_agree(
        &ours,
        &[-0.310598176, 2.903281223, 0.705520311],
        1e-7,
        "estimates",
    );
}

#[test]
fn the_counts_give_their_references_as_data_and_as_a_draw() {
    let other: Column = counts().into_iter().rev().collect();
    for (call, expected) in references() {
        let requests = [call.clone()];
        let data = observe(&build(&model(&counts()), &requests).unwrap());
        let draws = simulate(
            &build(&model(&other), &requests).unwrap(),
            &[vec![counts()]],
            Source::Data,
        );
        for values in [&data, &draws[0]] {
            assert_agree(&values[..expected.len()], &expected, SEARCH, call.name);
        }
    }
}
