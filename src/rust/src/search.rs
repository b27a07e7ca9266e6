//! Entry points for the searches of the design step.

use crate::convert::{self, reals};
use crate::session::run;
use combitest_core::design::search::sorting::{self, Within};
use combitest_core::design::search::{Finding, Responses};
use extendr_api::prelude::*;

#[extendr]
fn core_find_lags(x: Robj, responses: Robj, noise: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        convert::check_room(&[&responses], 16, 0);
        let (values, noise) = (reals(&responses)?, reals(&noise)?);
        let responses = Responses {
            rows: values.len() / noise.len(),
            values,
            noise,
        };
        let findings = responses.search(reals(&x)?, &control.watch())?;
        let other = |kind: &str, column: &usize| list!(kind = kind, column = column + 1).into();
        let describe = |finding: &Finding| match finding {
            Finding::Linear(feedback) => convert::feedback_to_r(feedback),
            Finding::Nonlinear(column) => other("nonlinear", column),
            Finding::Broken(column) => other("broken", column),
            Finding::Lead(column) => other("lead", column),
            Finding::Scattered(column) => other("scattered", column),
            Finding::Suspect(column) => other("suspect", column),
        };
        Ok(List::from_values(findings.iter().map(describe)).into())
    })
}

/// `NULL`, or the `term` that the rows are sorted within (0 for none, `NaN` if unknown).
#[extendr]
fn core_find_sorting(
    y: Robj,
    residuals: Robj,
    x: Robj,
    keys: Robj,
    terms: Robj,
    session: Robj,
) -> Robj {
    run(&session, |_| {
        convert::check_room(&[&y], 0, 128);
        let (y, residuals) = (convert::columns(&y)?, convert::columns(&residuals)?);
        let columns = [convert::columns(&x)?, convert::columns(&keys)?].concat();
        let terms: Vec<usize> = convert::numbers(&terms)?
            .iter()
            .map(|&t| t as usize)
            .collect();
        let mut equations = y.iter().zip(residuals);
        let found = equations.find_map(|(y, e)| sorting::search(y, e, &columns, &terms));
        Ok(found.map_or_else(Robj::default, |found| {
            let term = match found.within {
                Within::WholeSample => 0.0,
                Within::Term(term) => term as f64,
                Within::Unknown => f64::NAN,
            };
            list!(term = term, effect = found.effect).into()
        }))
    })
}

extendr_module! {
    mod search;
    fn core_find_lags;
    fn core_find_sorting;
}
