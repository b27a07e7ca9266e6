//! The diagnostics as their help pages define them, grouped as those pages are.

pub mod distribution;
pub mod form;
pub mod information;
pub mod one_sided;
pub mod serial;
pub mod variance;

/// The lags of every diagnostic that has any.
pub const LAGS: usize = 4;
