//! The frame around every call: progress and interrupts in, failures and panics out.

use crate::convert::{field, number};
use combitest_core::{Control, Error, Monitor, Result};
use extendr_api::prelude::*;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// An R function of the share done, which returns `TRUE` to go on.
struct Tick(Robj);

impl Monitor for Tick {
    fn proceed(&self, done: f64) -> bool {
        // `call` runs under R_tryEval, so no R error or interrupt jumps across Rust frames.
        self.0
            .call(pairlist!(done))
            .is_ok_and(|answer| answer.as_bool() == Some(true))
    }
}

/// A failure as R sees it. Positions are counted from 1.
pub fn failure(error: &Error) -> Robj {
    let (kind, detail): (&str, Robj) = match error {
        Error::Interrupted => ("interrupted", ().into()),
        Error::PerfectFit(equation) => ("perfect_fit", (equation + 1).into()),
        Error::CollinearResponse(equation) => ("collinear_response", (equation + 1).into()),
        Error::Empty(reason) => ("empty", (*reason).into()),
        Error::Unsuitable(reason) => ("unsuitable", (*reason).into()),
        Error::TooFewRows(needed) => ("too_few_rows", (*needed).into()),
        Error::Collinear => ("collinear", ().into()),
        Error::NestedRival(position) => ("nested", (position + 1).into()),
        Error::NoEstimate => ("no_estimate", ().into()),
        Error::TooManyRedraws => ("too_many_redraws", ().into()),
        Error::BandwidthCollapsed => ("bandwidth", ().into()),
        Error::Invalid(message) => ("internal", message.into()),
    };
    let mut value: Robj = list!(kind = kind, detail = detail).into();
    value.set_class(["core_failure"]).ok();
    value
}

/// Runs a job under `session`, a list with `threads` and `tick`.
pub fn run(session: &Robj, job: impl FnOnce(&Control) -> Result<Robj>) -> Robj {
    // The hook belongs to this library's own copy of the standard library. Without it a bug's
    // panic would print a Rust trace as well as the R error.
    static QUIET: Once = Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|_| {})));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        let tick = Tick(field(session, "tick"));
        job(&Control::new(
            number(&field(session, "threads"))? as usize,
            &tick,
        ))
    }));
    let outcome = outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(Error::Invalid(text.unwrap_or("unknown cause").to_owned()))
    });
    outcome.unwrap_or_else(|error| failure(&error))
}
