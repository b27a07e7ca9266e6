//! Mixed models, `X b + U u` with standard normal `u`. No optimiser runs: each sample is fitted by
//! penalised least squares on one sparse pattern. The method is in R's `vignette("methods")`.

mod counts;
mod gaussian;
mod matching;
mod modes;

pub use counts::build as build_counts;
pub use gaussian::build as build_gaussian;

use crate::design::{RandomEffects, UNINFORMED};
use crate::laws::normal;
use crate::numeric::{Generator, Lanes, Number, Penalised};
use crate::{Error, Result, Settings, Watch};

/// A component with fewer effective parameters shrinks no further, so that its effects can still be judged.
const FEWEST_PARAMETERS: f64 = 1e-3;

/// The factor by which a variance changes in one of Fellner and Schall's steps, within `largest` either way.
/// Its component has so many effective `parameters`, and its estimated effects this sum of `squares`.
fn variance_change(squares: f64, parameters: f64, largest: f64) -> f64 {
    if parameters <= UNINFORMED {
        return 1.0;
    }
    let least = (FEWEST_PARAMETERS / parameters).clamp(largest.recip(), 1.0);
    (squares / parameters).min(largest).max(least)
}

/// The effects and the system of equations for them and the `fixed_columns`.
fn read_system(
    settings: &Settings,
    rows: usize,
    watch: &Watch,
) -> Result<(RandomEffects, Penalised)> {
    let (effects, fixed) = (
        RandomEffects::new(settings, rows)?,
        settings.numbers("fixed_columns")?,
    );
    Error::unless(fixed.len() % rows == 0, "whole fixed columns")?;
    let system = Penalised::new(&effects.loadings, fixed, watch)?;
    Ok((effects, system))
}

/// The setting `key`, which has one value for each row.
fn by_row(settings: &Settings, key: &str, rows: usize) -> Result<Vec<f64>> {
    let values = settings.numbers(key)?;
    Error::unless(values.len() == rows, "a value for each row")?;
    Ok(values.to_vec())
}

/// Adds new random effects to each row of `predictor`.
fn add_new_effects(effects: &RandomEffects, rng: &mut Generator, predictor: &mut [Lanes]) {
    let draw = |_| Lanes::from_fn(|_| normal::draw(rng));
    let values: Vec<Lanes> = (0..effects.count()).map(draw).collect();
    effects.loadings.add_product(predictor, 1.0, &values);
}

/// The block of `H^-1` for the coefficients from `first` on, in the first lane.
fn fixed_covariance<T: Number>(
    system: &Penalised,
    factor: &[T],
    first: usize,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (mut covariance, mut column) = (Vec::new(), vec![Lanes::ZERO; system.size()]);
    for j in first..system.size() {
        watch.spend(2 * system.stored())?;
        column.fill(Lanes::ZERO);
        column[j] = Lanes::splat(1.0);
        system.solve(factor, &mut column);
        covariance.extend(column[first..].iter().map(|value| value.0[0]));
    }
    Ok(covariance)
}

/// The logarithms of the determinants of `H`'s part for so many `effects`, and of what is left of it.
fn log_determinants<T: Number>(system: &Penalised, factor: &[T], effects: usize) -> Vec<f64> {
    let log_pivot = |j: usize| system.diagonal(factor, j).lanes().0[0].ln();
    let parts = [0..effects, effects..system.size()];
    parts.map(|part| part.map(log_pivot).sum()).to_vec()
}
