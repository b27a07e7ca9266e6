//! Calls into the crate, random inputs, and the comparison of results.

use crate::algebra::{Column, Matrix};
use combitest_core::design::Regressors;
use combitest_core::diagnostics::Request;
use combitest_core::laws::{self, Source};
use combitest_core::models::{self, Built, Inputs};
use combitest_core::numeric::{Generator, LANES};
use combitest_core::{engine, Control, Details, Result, Settings, Unwatched};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Both sides are exact but for rounding, which nested regressions amplify to about 1e-12.
pub const ROUNDING: f64 = 1e-10;

/// Every lane of one batch, and part of a second that reuses its scratch space.
const REPLICATIONS: usize = LANES + 3;

#[derive(Clone, Debug)]
enum Value {
    Numbers(Column),
    Text(&'static str),
}

/// Settings that can be copied and taken apart, with the regressors that go with them.
#[derive(Clone, Debug, Default)]
pub struct Call {
    pub name: &'static str,
    values: Vec<(&'static str, Value)>,
    regressors: Regressors<'static>,
}

impl Call {
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }

    pub fn with(mut self, key: &'static str, values: &[f64]) -> Self {
        self.values.push((key, Value::Numbers(values.to_vec())));
        self
    }

    pub fn with_text(mut self, key: &'static str, text: &'static str) -> Self {
        self.values.push((key, Value::Text(text)));
        self
    }

    pub fn on(self, regressors: Regressors<'static>) -> Self {
        Self { regressors, ..self }
    }

    /// The call without each of its settings in turn, and that setting's key.
    pub fn omissions(&self) -> impl Iterator<Item = (&'static str, Self)> + '_ {
        (0..self.values.len()).map(|index| {
            let mut call = self.clone();
            (call.values.remove(index).0, call)
        })
    }

    pub fn settings(&self) -> Settings<'_> {
        let mut settings = Settings::new(self.name);
        for (key, value) in &self.values {
            settings = match value {
                Value::Numbers(values) => settings.with(key, values),
                Value::Text(text) => settings.with_text(key, text),
            };
        }
        settings
    }
}

fn control() -> Control<'static> {
    Control::new(1, &Unwatched)
}

pub fn build(model: &Call, diagnostics: &[Call]) -> Result<Built> {
    let requests = diagnostics.iter().map(|call| Request {
        settings: call.settings(),
        regressors: call.regressors.clone(),
    });
    let inputs = Inputs {
        settings: model.settings(),
        regressors: model.regressors.clone(),
        requests: requests.collect(),
    };
    models::build(&inputs, &control().watch())
}

pub fn observe(built: &Built) -> Column {
    engine::observe(built.model.as_ref(), &control()).unwrap()
}

/// The statistics of each sample of errors.
pub fn simulate(built: &Built, samples: &[Matrix], source: Source) -> Matrix {
    let call = Call::new("supplied")
        .with("values", &samples.concat().concat())
        .with("in_data_units", &[f64::from(source == Source::Data)]);
    let (settings, model) = (call.settings(), built.model.as_ref());
    let law = laws::build(&settings).unwrap();
    let draws = engine::simulate(model, law.as_ref(), [0, 0], 0..samples.len(), &control());
    let values = draws.unwrap().values;
    values.chunks(model.width()).map(<[f64]>::to_vec).collect()
}

pub fn detail<'a>(details: &'a Details, key: &str) -> &'a [f64] {
    &details.iter().find(|entry| entry.0 == key).unwrap().1
}

/// Skewed columns with neither mean 0 nor variance 1, so that no centring or scaling goes unseen.
pub fn noise(rows: usize, columns: usize, seed: u64) -> Matrix {
    let mut rng = Generator::seed_from_u64(seed);
    let mut draw = || {
        let z: f64 = rng.sample(StandardNormal);
        1.3 * z + 0.15 * z * z
    };
    let column = |_| (0..rows).map(|_| draw()).collect();
    (0..columns).map(column).collect()
}

pub fn error_samples(rows: usize, equations: usize) -> Vec<Matrix> {
    let sample = |index: usize| noise(rows, equations, 1000 + index as u64);
    (0..REPLICATIONS).map(sample).collect()
}

/// The error is absolute for values below 1 and relative above. NaN never agrees.
#[track_caller]
pub fn assert_agree(actual: &[f64], twin: &[f64], tolerance: f64, what: &str) {
    assert_eq!(actual.len(), twin.len(), "{what}: the number of values");
    for (index, (actual, twin)) in actual.iter().zip(twin).enumerate() {
        assert!(
            (actual - twin).abs() <= tolerance * twin.abs().max(1.0),
            "{what}, value {index}: {actual}, but its twin gives {twin}"
        );
    }
}
