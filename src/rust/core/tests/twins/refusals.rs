//! Settings that are wrong fail the build. A diagnostic that does not suit a model fails alone.

use crate::catalogue::{twins, Several};
use crate::glm;
use crate::harness::{build, observe, Call};
use crate::linear::ordinary_model;
use crate::nonnested::Contest;
use crate::tobit::Tobit;
use combitest_core::design::Regressors;
use combitest_core::{laws, Error, Result};

#[track_caller]
fn assert_invalid<T>(result: Result<T>, culprit: &str) {
    match result.err() {
        Some(Error::Invalid(text)) => assert!(text.contains(&format!("`{culprit}`")), "{text}"),
        other => panic!("`{culprit}` should be invalid, but gave {other:?}"),
    }
}

/// The call works as it is, and not with a setting more or less.
fn assert_strict<T>(call: &Call, run: impl Fn(Call) -> Result<T>) {
    assert_eq!(run(call.clone()).err(), None, "{}", call.name);
    assert_invalid(run(call.clone().with("stray", &[1.0])), "stray");
    for (key, call) in call.omissions() {
        assert_invalid(run(call), key);
    }
}

fn tobit() -> Call {
    Tobit::new(|_| 0.0, f64::INFINITY).call()
}

#[test]
fn unknown_names_are_errors() {
    let (model, unknown) = (ordinary_model(1).linear(), Call::new("unheard_of"));
    assert_invalid(build(&unknown, &[]), "unheard_of");
    assert_invalid(laws::build(&unknown.settings()), "unheard_of");
    assert_invalid(build(&model, &[unknown]), "unheard_of");
    let arch = Call::new("minp_arch").with("lags", &[1.0]);
    assert_invalid(build(&model, &[arch.with_text("covariance", "hac")]), "hac");
}

#[test]
fn every_diagnostic_takes_exactly_its_settings() {
    let model = ordinary_model(1);
    for twin in twins(&model.regressors(&model.z)) {
        assert_strict(&twin.call, |call| build(&model.linear(), &[call]));
    }
}

#[test]
fn every_model_takes_exactly_its_settings() {
    for model in [
        ordinary_model(1).linear(),
        tobit(),
        glm::model(&glm::counts()),
    ] {
        assert_strict(&model, |call| build(&call, &[]));
    }
    let contest = Contest::without_lags();
    let (model, requests) = (contest.model.call("nonnested"), [contest.request(true, 2)]);
    assert_strict(&model, |call| build(&call, &requests));
    assert_strict(&requests[0], |call| build(&model, &[call]));
}

#[test]
fn the_supplied_law_takes_exactly_its_settings() {
    let law = Call::new("supplied")
        .with("values", &[1.0])
        .with("in_data_units", &[0.0]);
    assert_strict(&law, |call| laws::build(&call.settings()).map(drop));
}

/// The calls marked false are unsuitable, and leave the values of the others as they are.
fn assert_suits(model: &Call, calls: Vec<(Call, bool)>) {
    let all: Vec<Call> = calls.iter().map(|(call, _)| call.clone()).collect();
    let built = build(model, &all).unwrap();
    assert_eq!(built.outcomes.len(), calls.len());
    let mut suitable = Vec::new();
    for ((call, suits), outcome) in calls.into_iter().zip(&built.outcomes) {
        match (suits, outcome) {
            (true, Ok(_)) => suitable.push(call),
            (false, Err(Error::Unsuitable(_))) => {}
            _ => panic!("{}: {outcome:?}", call.name),
        }
    }
    assert_eq!(observe(&built), observe(&build(model, &suitable).unwrap()));
}

#[test]
fn a_tobit_model_suits_likelihood_diagnostics_only() {
    let calls = twins(&Regressors::default()).into_iter().map(|twin| {
        let suits = ["information_matrix", "information_lancaster"].contains(&twin.call.name);
        (twin.call, suits)
    });
    assert_suits(&tobit(), calls.collect());
}

#[test]
fn several_equations_do_not_suit_diagnostics_for_one() {
    let model = ordinary_model(2);
    let twins = twins(&model.regressors(&model.z)).into_iter();
    let calls = twins.map(|twin| (twin.call, twin.several != Several::Refuses));
    let known_sigma = Call::new("neyman")
        .with("degree", &[4.0])
        .with("sigma", &[1.0]);
    assert_suits(
        &model.linear(),
        calls.chain([(known_sigma, false)]).collect(),
    );
}
