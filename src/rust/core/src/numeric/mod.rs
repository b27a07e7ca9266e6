//! Arithmetic shared by every model.
//!
//! Replications are simulated eight at a time, one in each lane of a [`Lanes`] value. A statistic
//! is then written as if for one sample and still fills the processor's vector registers.

mod absorbed;
pub mod arima;
mod basis;
pub mod bins;
mod columns;
mod elementary;
mod elimination;
pub mod kernels;
mod lanes;
pub mod nonnegative;
pub(crate) mod packed;
mod penalised;
mod sparse;
pub mod special;
pub mod symmetric;

pub use absorbed::Absorbed;
pub use basis::{centred, inner, norm, Basis, Candidate};
pub use columns::{Columns, BLOCK_ROWS};
pub use lanes::{take, Lanes, LANES};
pub use penalised::{Number, Penalised};
pub use sparse::Sparse;

pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// A column that keeps less than this share of its length after projection is redundant.
/// It is the rule of R's `lm()`.
pub const RANK_TOLERANCE: f64 = 1e-7;

/// A result below this share of its inputs' size is rounding error: about 450 machine epsilons.
pub const ROUNDING: f64 = 1e-13;

/// A sum of squares that falls below this share of its former value has cancelled. Subtraction
/// leaves about 1e-14 in a well-conditioned problem.
pub const CANCELLED: f64 = 1e-11;
