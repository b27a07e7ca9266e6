//! Entry points for building null models and simulating them.

use crate::convert::{self, details_to_r, elements, field, reals, HeldRegressors, HeldSettings};
use crate::session::{failure, run};
use combitest_core::design::Effects;
use combitest_core::diagnostics::Request;
use combitest_core::models::{self, faults, Inputs, NullModel};
use combitest_core::Result as Outcome;
use combitest_core::{engine, laws, memory};
use extendr_api::prelude::*;

/// A prepared model, or nothing once R has released it.
struct Handle(Option<Box<dyn NullModel>>);

impl std::fmt::Debug for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("null model")
    }
}

fn pointer(handle: Robj) -> Outcome<ExternalPtr<Handle>> {
    handle
        .try_into()
        .map_err(|_| convert::wrong_type("a model"))
}

fn handle(model: Box<dyn NullModel>) -> Robj {
    ExternalPtr::new(Handle(Some(model))).into()
}

/// `model` and each of the `requests` are lists with a `name`, `settings` and `regressors`.
fn with_inputs<T>(
    model: &Robj,
    requests: &Robj,
    job: impl FnOnce(&Inputs) -> Outcome<T>,
) -> Outcome<T> {
    // A model copies its columns a few times, and holds a few vectors of a batch each.
    convert::check_room(&[model, requests], 6, 400);
    let hold = |list: &Robj| {
        (
            HeldSettings::new(list),
            HeldRegressors::new(field(list, "regressors")),
        )
    };
    let (settings, regressors) = hold(model);
    let held: Vec<_> = elements(requests).iter().map(hold).collect();
    let mut inputs = Inputs {
        settings: settings.borrow()?,
        regressors: regressors.borrow()?,
        requests: Vec::new(),
    };
    for (settings, regressors) in &held {
        inputs.requests.push(Request {
            settings: settings.borrow()?,
            regressors: regressors.borrow()?,
        });
    }
    job(&inputs)
}

#[extendr]
fn core_model(model: Robj, requests: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let built = with_inputs(&model, &requests, |inputs| {
            models::build(inputs, &control.watch())
        })?;
        let outcomes = built.outcomes.into_iter().map(|outcome| match outcome {
            Ok(outcome) => list!(
                outputs = convert::outputs_to_r(&outcome.outputs),
                details = details_to_r(outcome.details)
            )
            .into(),
            Err(error) => failure(&error),
        });
        Ok(list!(
            outcomes = List::from_values(outcomes),
            details = details_to_r(built.details),
            observed = convert::vector(&engine::observe(built.model.as_ref(), control)?),
            handle = handle(built.model)
        )
        .into())
    })
}

fn places(places: &[faults::Place]) -> List {
    List::from_values(places.iter().map(|place| {
        let variables = place.variables.iter().map(|&j| (j + 1) as f64);
        list!(kind = place.kind, variables = variables.collect_robj())
    }))
}

#[extendr]
fn core_search_mean(model: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let found = with_inputs(&model, &Robj::default(), |inputs| {
            faults::search_mean(inputs, &control.watch())
        })?;
        Ok(list!(
            places = places(&found.places),
            mean = places(&found.mean),
            details = details_to_r(found.details)
        )
        .into())
    })
}

#[extendr]
fn core_suspects(model: Robj, least_spread: f64, session: Robj) -> Robj {
    run(&session, |control| {
        let found = with_inputs(&model, &Robj::default(), |inputs| {
            faults::find_suspects(inputs, least_spread, &control.watch())
        })?;
        Ok(convert::vector(&found))
    })
}

/// The `aspects` of a least-squares fit, each with a `test` and a `picture` to simulate.
#[extendr]
fn core_aspects(model: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let found = with_inputs(&model, &Robj::default(), |inputs| {
            faults::build(inputs, &control.watch())
        })?;
        let prepared = |model: Box<dyn NullModel>| -> Outcome<List> {
            let observed = engine::observe(model.as_ref(), control)?;
            Ok(list!(
                observed = convert::vector(&observed),
                handle = handle(model)
            ))
        };
        let convert = |aspect: faults::Aspect| -> Outcome<List> {
            Ok(list!(
                name = aspect.name,
                law = aspect.law,
                by_groups = aspect.by_groups,
                test = prepared(aspect.test)?,
                outputs = convert::outputs_to_r(&aspect.outputs),
                picture = prepared(aspect.picture)?,
                places = places(&aspect.places),
                details = details_to_r(aspect.details)
            ))
        };
        let aspects: Outcome<Vec<List>> = found.aspects.into_iter().map(convert).collect();
        Ok(list!(
            aspects = List::from_values(aspects?),
            mean = places(&found.mean),
            scale = places(&found.scale)
        )
        .into())
    })
}

/// Columns less their fixed effects. The `request` has a `name` and `settings`.
#[extendr]
fn core_remove_effects(request: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        convert::check_room(&[&request], 4, 0);
        Ok(convert::vector(&Effects::remove(
            &HeldSettings::new(&request).borrow()?,
            &control.watch(),
        )?))
    })
}

/// The replications in `range` (the number to skip, then the count), as a matrix with a row for
/// each.
#[extendr]
fn core_simulate(handle: Robj, law: Robj, seed: Robj, range: Robj, session: Robj) -> Robj {
    run(&session, |control| {
        let pointer = pointer(handle)?;
        let model = pointer
            .0
            .as_deref()
            .ok_or_else(|| convert::wrong_type("a live model"))?;
        // Laws and models keep a few numbers for each row.
        memory::check_room(256 * model.residuals().len());
        let held = HeldSettings::new(&law);
        let settings = held.borrow()?;
        let (law, seed) = (laws::build(&settings)?, convert::seed(&seed)?);
        let &[skip, count] = reals(&range)? else {
            return Err(convert::wrong_type("a range"));
        };
        let range = skip as usize..(skip + count) as usize;
        let draws = engine::simulate(model, law.as_ref(), seed, range, control)?;
        let width = model.width();
        let values = convert::matrix(count as usize, width, &control.watch(), |row, j| {
            draws.values[row * width + j]
        })?;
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

extendr_module! {
    mod models;
    fn core_model;
    fn core_aspects;
    fn core_search_mean;
    fn core_suspects;
    fn core_remove_effects;
    fn core_simulate;
    fn core_release;
}
