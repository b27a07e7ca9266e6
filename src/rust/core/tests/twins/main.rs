//! Every diagnostic and null model against a slow twin that follows its definition on the R help
//! pages. The twins share no arithmetic with the crate, and reach it through its public API only.
//!
//! A new diagnostic needs a function in `definitions` and a line in `catalogue`.

mod algebra;
mod catalogue;
mod definitions;
mod glm;
mod harness;
mod linear;
mod mixed;
mod nonnested;
mod panel;
mod refitted;
mod refusals;
mod regression;
mod tobit;
