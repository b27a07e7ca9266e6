//! The entry point for the filter of an ARIMA model.

use crate::convert::{self, columns, field, reals};
use crate::session::run;
use combitest_core::numeric::arima::{Arima, Direction};
use combitest_core::Error;
use extendr_api::prelude::*;

/// Filters each column of `values` with its own column of the model's `ar` and `ma`. It gives the
/// transformed `values` and the innovations' `variances`.
#[extendr]
fn core_arima_filter(values: Robj, model: Robj, to_series: bool, session: Robj) -> Robj {
    run(&session, |control| {
        convert::check_room(&[&values], 4, 0);
        let [ar, ma, differences] = ["ar", "ma", "differences"].map(|name| field(&model, name));
        let (ar, ma, differences) = (columns(&ar)?, columns(&ma)?, reals(&differences)?);
        let (rows, watch) = (values.nrows(), control.watch());
        let mut values = reals(&values)?.to_vec();
        if ar.len() != ma.len() || values.len() != rows * ar.len() {
            return Err(Error::Invalid("expected a model for each series".into()));
        }
        let mut variances = vec![0.0; values.len()];
        let direction = match to_series {
            true => Direction::ToSeries,
            false => Direction::ToInnovations,
        };
        let series = values.chunks_mut(rows).zip(variances.chunks_mut(rows));
        for ((values, variances), (ar, ma)) in series.zip(ar.into_iter().zip(ma)) {
            let model = Arima {
                ar,
                ma,
                differences,
            };
            model.filter(direction, values, variances, &watch)?;
        }
        let as_matrix = |all: &[f64]| {
            convert::matrix(rows, all.len() / rows, &watch, |row, j| all[j * rows + row])
        };
        let (values, variances) = (as_matrix(&values)?, as_matrix(&variances)?);
        Ok(list!(values = values, variances = variances).into())
    })
}

extendr_module! {
    mod arima;
    fn core_arima_filter;
}
