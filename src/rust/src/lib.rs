//! The binding between R and the core. It converts and calls, and does no statistics.
//!
//! Every entry point returns failures as values, which R raises as classed conditions. R has
//! checked all arguments by the time they arrive.

mod arima;
mod convert;
mod decision;
mod density;
mod models;
mod search;
mod session;

use extendr_api::prelude::*;

extendr_module! {
    mod combitest;
    use arima;
    use decision;
    use density;
    use models;
    use search;
    use session;
}
