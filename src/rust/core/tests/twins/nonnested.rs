//! The nonnested model against the Wald statistic of `?nonnested_test`.

use crate::algebra::*;
use crate::harness::*;
use crate::regression::Variable::{Lag, Level};
use crate::regression::{Fit, Regression, Variable};
use combitest_core::laws::Source;

const ROWS: usize = 53;

/// A model whose `z` holds its rivals' regressors, and how many each rival has.
pub struct Contest {
    pub model: Regression,
    columns: Vec<usize>,
}

impl Contest {
    /// Each model gets a constant as well.
    fn new(own: &[Variable], rivals: &[&[Variable]]) -> Self {
        let complete = |x: &[Variable]| [&[Variable::constant(ROWS)], x].concat();
        let z = rivals.iter().flat_map(|rival| complete(rival)).collect();
        let mut model = Regression::new(complete(own), z, vec![1.0; ROWS], 1);
        // A rival's fitted values depend on the scale, even without lags.
        model.has_scale = true;
        Self {
            model,
            columns: rivals.iter().map(|rival| rival.len() + 1).collect(),
        }
    }

    pub fn without_lags() -> Self {
        Self::new(
            &[random(1), random(2)],
            &[&[random(1), random(3), random(4)]],
        )
    }

    pub fn request(&self, use_fitted: bool, lags: usize) -> Call {
        let columns: Column = self.columns.iter().map(|&count| count as f64).collect();
        Call::new("nonnested")
            .with("rival_columns", &columns)
            .with("use_fitted", &[f64::from(use_fitted)])
            .with("lags", &[lags as f64])
            .on(self.model.regressors(&self.model.z))
    }

    /// The joint statistic and its parts.
    fn twin(&self, fit: &Fit, use_fitted: bool, lags: usize) -> Column {
        let mut rest = &fit.z[..];
        let fitted = |&count: &usize| {
            let rival;
            (rival, rest) = rest.split_at(count);
            apply(rival, &slopes(&fit.y[0], rival))
        };
        let added = match use_fitted {
            true => self.columns.iter().map(fitted).collect(),
            false => beyond(&fit.x, &fit.z),
        };
        let lagged = padded_lags(&fit.e[0], lags);
        let sets = [[&added[..], &lagged].concat(), added, lagged];
        let present = sets.iter().filter(|set| !set.is_empty());
        present.map(|set| tau(fit, set)).collect()
    }

    fn check(&self) {
        let samples = error_samples(ROWS, 1);
        for (use_fitted, lags) in [(true, 0), (true, 3), (false, 0), (false, 3)] {
            let request = self.request(use_fitted, lags);
            let built = build(&self.model.call("nonnested"), &[request]).unwrap();
            let compare = |values: &[f64], fit: &Fit, sample: &str| {
                let what = format!("use_fitted = {use_fitted}, {lags} lags, in {sample}");
                assert_agree(values, &self.twin(fit, use_fitted, lags), ROUNDING, &what);
            };
            compare(&observe(&built), &self.model.fit(), "the data");
            for source in [Source::Data, Source::Law] {
                let draws = simulate(&built, &samples, source);
                for (index, errors) in samples.iter().enumerate() {
                    let sample = format!("sample {index} from {source:?}");
                    compare(&draws[index], &self.model.refit(errors, source), &sample);
                }
            }
        }
    }
}

fn tau(fit: &Fit, added: &[Column]) -> f64 {
    let w: Matrix = added.iter().map(|a| residual(a, &fit.x)).collect();
    let (score, spread) = (cross(&w, &fit.e).remove(0), weighted(&w, &fit.e[0]));
    dot(&score, &apply(&inverse(&cross(&spread, &spread)), &score))
}

fn random(seed: u64) -> Variable {
    Variable::random(ROWS, seed)
}

#[test]
fn fixed_regressors() {
    Contest::without_lags().check();
}

#[test]
fn lagged_responses_in_both_models() {
    Contest::new(
        &[Lag(0, 1), random(1)],
        &[&[Lag(0, 1), random(2), Lag(0, 2)]],
    )
    .check();
}

#[test]
fn lagged_responses_in_the_rival_only() {
    Contest::new(&[random(1)], &[&[random(2), Lag(0, 1)]]).check();
}

#[test]
fn two_rivals_that_share_a_regressor() {
    let rivals: [&[Variable]; 2] = [&[random(2), Lag(0, 2)], &[Level, random(2), random(3)]];
    Contest::new(&[Level, random(1), Lag(0, 1)], &rivals).check();
}
