//! Null models: how errors become a sample, and the sample a fit.

mod censored_fit;
mod feedback;
mod linear;
mod nonnested;
mod regression;
mod tobit;

pub use feedback::{Feedback, Regressors, Term};
pub use linear::{LinearModel, Request};
pub use nonnested::NonnestedModel;
pub use regression::{Design, Regression};
pub use tobit::{Censored, TobitModel};
