//! The numerical core of combitest. It knows nothing of R.
//!
//! A test has two halves here. The [`engine`] runs an error law ([`laws`]) through a null model
//! ([`models`]) and its statistics ([`diagnostics`]) to make a matrix of draws. [`decision`] and
//! [`density`] turn that matrix into p-values without knowing where it came from.
//!
//! Imports run one way, in the order that `tests/layers.rs` states and checks. Matrices are slices
//! in column-major order unless a comment says otherwise.

#![forbid(unsafe_code)]

mod control;
pub mod decision;
pub mod density;
pub mod design;
pub mod diagnostics;
pub mod engine;
mod error;
pub mod laws;
pub mod memory;
pub mod models;
pub mod numeric;
mod output;
mod settings;
#[cfg(test)]
mod testing;

pub use control::{Control, Monitor, Unwatched, Watch};
pub use error::{Error, Result};
pub use output::{Details, Limit, Output, Tail};
pub use settings::Settings;
