//! Entry points for building null models and simulating them.

use crate::convert::{self, elements, field, number, outputs_to_r, reals, HeldRegressors};
use crate::session::{failure, run};
use combitest_core::engine::{self, NullModel};
use combitest_core::laws;
use combitest_core::models::{
    Censored, LinearModel, NonnestedModel, Regression, Request, TobitModel,
};
use combitest_core::search::sorting::{self, Within};
use combitest_core::search::{Finding, Responses};
use combitest_core::Result as Outcome;
use extendr_api::prelude::*;

/// A prepared model, or nothing once R has released it.
struct Handle(Option<Box<dyn NullModel>>);

impl std::fmt::Debug for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("null model")
    }
}

fn handle(model: impl NullModel + 'static) -> Robj {
    ExternalPtr::new(Handle(Some(Box::new(model)))).into()
}

fn pointer(handle: Robj) -> Outcome<ExternalPtr<Handle>> {
    handle
        .try_into()
        .map_err(|_| convert::wrong_type("a model"))
}

fn with_regression<T>(design: &Robj, job: impl FnOnce(&Regression) -> Outcome<T>) -> Outcome<T> {
    let x = HeldRegressors::new(field(design, "x"));
    let [response, coefficients, row_scale, magnitude] =
        ["response", "coefficients", "row_scale", "magnitude"].map(|name| field(design, name));
    job(&Regression {
        rows: row_scale.len(),
        regressors: x.borrow()?,
        response: reals(&response)?,
        coefficients: reals(&coefficients)?,
        row_scale: reals(&row_scale)?,
        magnitude: reals(&magnitude)?,
    })
}

#[extendr]
fn core_linear_model(design: Robj, requests: Robj, is_wild: bool, session: Robj) -> Robj {
    run(&session, |control| {
        let lists = elements(&requests);
        let held: Vec<_> = lists
            .iter()
            .map(|r| HeldRegressors::new(field(r, "regressors")))
            .collect();
        let mut requests = Vec::new();
        for (list, held) in lists.iter().zip(&held) {
            requests.push(Request {
                settings: convert::settings(list)?,
                regressors: held.borrow()?,
            });
        }
        let watch = control.watch();
        let (model, outcomes) =
            with_regression(&design, |r| LinearModel::new(r, &requests, &watch))?;
        let outcomes = outcomes
            .iter()
            .map(|o| o.as_ref().map_or_else(failure, |o| outputs_to_r(o)));
        Ok(list!(
            outcomes = List::from_values(outcomes),
            observed = engine::observe(&model, control)?,
            by_equation = List::from_values(model.by_equation(&watch)?),
            concentration = if is_wild {
                model.concentration()
            } else {
                Vec::new()
            },
            cholesky = model.cholesky().to_vec(),
            handle = handle(model)
        )
        .into())
    })
}

#[extendr]
fn core_nonnested_model(
    design: Robj,
    rivals: Robj,
    use_fitted: bool,
    lags: f64,
    session: Robj,
) -> Robj {
    run(&session, |control| {
        let held: Vec<_> = elements(&rivals)
            .into_iter()
            .map(HeldRegressors::new)
            .collect();
        let rivals = held
            .iter()
            .map(HeldRegressors::borrow)
            .collect::<Outcome<Vec<_>>>()?;
        let (model, outputs) = with_regression(&design, |regression| {
            NonnestedModel::new(
                regression,
                &rivals,
                use_fitted,
                lags as usize,
                &control.watch(),
            )
        })?;
        let observed = engine::observe(&model, control)?;
        Ok(list!(
            outputs = outputs_to_r(&outputs),
            observed = observed,
            handle = handle(model)
        )
        .into())
    })
}

#[extendr]
fn core_tobit_model(design: Robj, with_lancaster: bool, session: Robj) -> Robj {
    run(&session, |control| {
        let held = HeldRegressors::new(field(&design, "x"));
        let x = held.borrow()?;
        let [response, lower, upper, predictor] =
            ["response", "lower", "upper", "linear_predictor"].map(|name| field(&design, name));
        let data = Censored {
            x: &x.values,
            names: &x.names,
            response: reals(&response)?,
            lower: reals(&lower)?,
            upper: reals(&upper)?,
            linear_predictor: reals(&predictor)?,
            scale: number(&field(&design, "scale"))?,
        };
        let (model, outputs) = TobitModel::new(&data, with_lancaster, &control.watch())?;
        Ok(list!(
            outputs = outputs_to_r(&outputs),
            observed = engine::observe(&model, control)?,
            linear_predictor = model.linear_predictor.clone(),
            scale = model.scale,
            handle = handle(model)
        )
        .into())
    })
}

/// The replications in `range` (the number to skip, then the count), as a matrix with a row for
/// each. Setting its `dimnames` here spares R a copy.
#[extendr]
fn core_simulate(
    handle: Robj,
    law: Robj,
    seed: Robj,
    range: Robj,
    dimnames: Robj,
    session: Robj,
) -> Robj {
    run(&session, |control| {
        let pointer = pointer(handle)?;
        let model = pointer
            .0
            .as_deref()
            .ok_or_else(|| convert::wrong_type("a live model"))?;
        let settings = convert::settings(&law)?;
        let (law, seed) = (laws::build(&settings)?, convert::seed(&seed)?);
        let &[skip, count] = reals(&range)? else {
            return Err(convert::wrong_type("a range"));
        };
        let range = skip as usize..(skip + count) as usize;
        let draws = engine::simulate(model, law.as_ref(), seed, range, control)?;
        let width = model.width();
        let mut values = convert::matrix(count as usize, width, |row, j| {
            draws.values[row * width + j]
        });
        values
            .set_attrib(dimnames_symbol(), dimnames)
            .map_err(|_| convert::wrong_type("a label per statistic"))?;
        Ok(list!(values = values, redrawn = draws.redrawn as f64).into())
    })
}

/// Frees a model now. R's collector does not know its size and might wait.
#[extendr]
fn core_release(handle: Robj) {
    if let Ok(mut pointer) = pointer(handle) {
        pointer.0 = None;
    }
}

#[extendr]
fn core_find_lags(x: Robj, responses: Robj, noise: Robj, session: Robj) -> Robj {
    run(&session, |control| {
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
    mod models;
    fn core_linear_model;
    fn core_nonnested_model;
    fn core_tobit_model;
    fn core_simulate;
    fn core_release;
    fn core_find_lags;
    fn core_find_sorting;
}
