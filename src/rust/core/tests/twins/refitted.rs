//! `?refittable`: samples that arrive as residuals and fitted values.

use crate::algebra::*;
use crate::harness::*;
use crate::regression::fixed_regressors;
use combitest_core::laws::Source;

const ROWS: usize = 37;

fn regressors() -> Matrix {
    with_constant(&noise(ROWS, 2, 1))
}

/// The dispersion, Breusch-Pagan and RESET statistics, the seasonal Ljung-Box, and the export.
fn definitions(sample: &[Column]) -> Column {
    let (e, fitted, n) = (&sample[0], &sample[1], ROWS as f64);
    let x = [regressors(), vec![fitted.clone()]].concat();
    let wider = [x.clone(), vec![squares(fitted)]].concat();
    let reset = (rss(e, &x) / rss(e, &wider) - 1.0) * (ROWS - wider.len()) as f64;
    let z = centred(e);
    let term =
        |lag: usize| (dot(&z[lag..], &z[..ROWS - lag]) / dot(&z, &z)).powi(2) / (n - lag as f64);
    let statistics = vec![
        (sum_of_squares(e) / n - 1.0) * (n / 2.0).sqrt(),
        n_r_squared(&squares(e), &x[1..]),
        reset,
        n * (n + 2.0) * (term(4) + term(8)),
    ];
    [statistics, sample.concat()].concat()
}

#[test]
fn each_sample_brings_its_own_fitted_values() {
    let data = noise(ROWS, 2, 2);
    let model = Call::new("refitted")
        .with("residuals", &data[0])
        .with("fitted", &data[1]);
    let calls = [
        Call::new("dispersion"),
        Call::new("breusch_pagan"),
        Call::new("reset").with("powers", &[2.0]),
        Call::new("ljung_box")
            .with("lags", &[2.0])
            .with("period", &[4.0]),
        Call::new("export_residuals"),
    ];
    let built = build(&model.on(fixed_regressors(&regressors())), &calls).unwrap();
    assert_agree(&observe(&built), &definitions(&data), ROUNDING, "the data");
    let samples = error_samples(ROWS, 2);
    for (draw, sample) in simulate(&built, &samples, Source::Data)
        .iter()
        .zip(&samples)
    {
        assert_agree(draw, &definitions(sample), ROUNDING, "a sample");
    }
}
