//! Entry points for kernel densities. Where `at` is `NULL`, each point is left out in turn.

use crate::convert::{self, reals};
use crate::session::run;
use combitest_core::density::{bandwidth, At, Estimate};
use extendr_api::prelude::*;

/// A cloud holds its points three times, and each gets a result.
fn check_room(points: &[&Robj]) {
    convert::check_room(points, 6, 96);
}

fn places(at: &Robj) -> combitest_core::Result<At<'_>> {
    Ok(if at.is_null() {
        At::LeaveOneOut
    } else {
        At::Points(reals(at)?)
    })
}

#[extendr]
fn core_log_density(points: Robj, bandwidth: Robj, at: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        check_room(&[&points, &at]);
        let estimate = Estimate::new(reals(&points)?, reals(&bandwidth)?, control)?;
        Ok(convert::vector(&estimate.log_densities(
            places(&at)?,
            0.0..1.0,
            control,
        )?))
    })
}

#[extendr]
fn core_count_density(
    points: Robj,
    bandwidth: Robj,
    at: Robj,
    threshold: f64,
    session: Robj,
) -> Robj {
    run(&session, |control| {
        check_room(&[&points, &at]);
        let estimate = Estimate::new(reals(&points)?, reals(&bandwidth)?, control)?;
        Ok((estimate.count_at_most(threshold, places(&at)?, control)? as f64).into())
    })
}

#[extendr]
fn core_bandwidth(points: Robj, rule: &str, seed: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        check_room(&[&points]);
        let (values, dimension) = (reals(&points)?, points.ncols());
        let chosen = match rule {
            "nrr" => bandwidth::normal_reference(points.nrows(), dimension),
            "cv" => bandwidth::cross_validation(values, dimension, 0.0..1.0, control)?,
            "mcmc" => bandwidth::mcmc(values, dimension, convert::seed(&seed)?[0], control)?,
            _ => return Err(convert::wrong_type("a bandwidth rule")),
        };
        Ok(chosen.into())
    })
}

extendr_module! {
    mod density;
    fn core_log_density;
    fn core_count_density;
    fn core_bandwidth;
}
