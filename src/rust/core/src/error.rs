//! Failures, as values that the caller words for its users.

/// Why a job could not be done.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The monitor asked for the job to stop.
    Interrupted,
    /// The system refused the memory that the job needs.
    OutOfMemory,
    /// The residuals of this equation (counted from 0) are rounding error.
    PerfectFit(usize),
    /// The residuals of this equation are a linear combination of earlier ones.
    CollinearResponse(usize),
    /// The diagnostic has nothing to test in this model, for the reason given.
    Empty(&'static str),
    /// The diagnostic is not defined for this kind of model, for the reason given.
    Unsuitable(&'static str),
    /// The statistic needs this many observations.
    TooFewRows(usize),
    /// Regressors that must be independent are not.
    Collinear,
    /// The rival model at this position adds nothing to the tested one.
    NestedRival(usize),
    /// The likelihood has no unique maximum.
    NoEstimate,
    /// Simulated samples kept giving undefined statistics.
    TooManyRedraws,
    /// The bandwidth search ran to zero, as it does on repeated points.
    BandwidthCollapsed,
    /// The caller broke a precondition.
    Invalid(String),
}

/// The result of any fallible step.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The error that a job gave up with, or the text of a bug's panic.
    pub fn from_panic(payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        let own = payload.downcast_ref::<Self>().cloned();
        own.unwrap_or_else(|| Self::Invalid(text.unwrap_or("unknown cause").to_owned()))
    }

    pub(crate) fn unknown(kind: &str, name: &str) -> Self {
        Self::Invalid(format!("unknown {kind} `{name}`"))
    }

    pub(crate) fn unless(condition: bool, expectation: &str) -> Result<()> {
        if condition {
            Ok(())
        } else {
            Err(Self::Invalid(format!("expected {expectation}")))
        }
    }

    pub(crate) fn unless_rows(rows: usize, needed: usize) -> Result<()> {
        if rows >= needed {
            Ok(())
        } else {
            Err(Self::TooFewRows(needed))
        }
    }
}
