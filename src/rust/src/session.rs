//! The frame around every call: progress and interrupts in, failures and panics out.

use crate::convert::{field, number};
use combitest_core::{Control, Error, Monitor, Result};
use extendr_api::prelude::*;
use std::ffi::{c_int, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// An R function of the share done, which returns `TRUE` to go on.
struct Tick(Robj);

extern "C" {
    fn combitest_tick(function: *mut c_void, done: f64) -> c_int;
    fn combitest_resume();
}

impl Monitor for Tick {
    fn proceed(&self, done: f64) -> bool {
        // SAFETY: only R's thread calls a monitor, the function is protected while `self` holds it, and
        // the C code in entrypoint.c always returns.
        unsafe { combitest_tick(self.0.get().cast(), done) != 0 }
    }
}

/// A failure as R sees it. Positions are counted from 1.
pub fn failure(error: &Error) -> Robj {
    let (kind, detail): (&str, Robj) = match error {
        Error::Interrupted => ("interrupted", ().into()),
        Error::OutOfMemory => ("memory", ().into()),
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
    let outcome = outcome.unwrap_or_else(|payload| Err(Error::from_panic(&*payload)));
    outcome.unwrap_or_else(|error| failure(&error))
}

/// Goes on with any jump that was held in a tick, such as an interrupt's.
#[extendr]
fn core_resume() {
    // SAFETY: R calls this straight after the job, so the jump's target still exists. No frame that it
    // leaves holds anything to drop.
    unsafe { combitest_resume() }
}

/// The processors that this process may use, given its affinity and any cgroup's quota.
#[extendr]
fn core_processors() -> f64 {
    std::thread::available_parallelism().map_or(1.0, |count| count.get() as f64)
}

extendr_module! {
    mod session;
    fn core_processors;
    fn core_resume;
}
