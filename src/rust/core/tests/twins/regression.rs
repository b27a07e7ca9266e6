//! A linear model taken literally: responses generated row by row, and refitted from nothing.

use crate::algebra::*;
use crate::harness::{noise, Call};
use combitest_core::design::{Feedback, Regressors, Term};
use combitest_core::laws::Source;

#[derive(Clone)]
pub enum Variable {
    Fixed(Column),
    /// An equation's response, so many rows earlier.
    Lag(usize, usize),
    /// The previous level of the series whose differences are the first response.
    Level,
}

impl Variable {
    pub fn constant(rows: usize) -> Self {
        Self::Fixed(vec![1.0; rows])
    }

    pub fn random(rows: usize, seed: u64) -> Self {
        Self::Fixed(noise(rows, 1, seed).remove(0))
    }

    pub fn dummy(rows: usize, is_on: impl Fn(usize) -> bool) -> Self {
        Self::Fixed((0..rows).map(|t| f64::from(is_on(t))).collect())
    }

    pub fn is_moving(&self) -> bool {
        !matches!(self, Self::Fixed(_))
    }

    /// Values before the sample are arbitrary, and the same in every replication.
    fn at(&self, t: usize, y: &[Column]) -> f64 {
        match *self {
            Self::Fixed(ref values) => values[t],
            Self::Lag(equation, lag) if lag <= t => y[equation][t - lag],
            Self::Lag(equation, lag) => 0.4 * (equation + lag - t) as f64,
            Self::Level => 2.0 + y[0][..t].iter().sum::<f64>(),
        }
    }

    fn feedback(&self, column: usize) -> Option<Feedback> {
        let (equation, lag, carry) = match *self {
            Self::Fixed(_) => return None,
            Self::Lag(equation, lag) => (equation, lag, 0),
            Self::Level => (0, 1, 1),
        };
        let term = Term {
            equation,
            lag,
            coefficient: 1.0,
        };
        Some(Feedback {
            column,
            carry,
            terms: vec![term],
        })
    }
}

pub fn fixed_regressors(x: &[Column]) -> Regressors<'static> {
    Regressors {
        values: x.concat().into(),
        names: (0..x.len()).map(|j| format!("x{j}")).collect(),
        feedback: Vec::new(),
    }
}

/// A least-squares fit. Every row is multiplied by its `row_scale`.
#[derive(Clone)]
pub struct Fit {
    pub x: Matrix,
    /// The regressors of those diagnostics that have their own.
    pub z: Matrix,
    pub y: Matrix,
    pub coefficients: Matrix,
    pub fitted: Matrix,
    pub e: Matrix,
    pub row_scale: Column,
    pub is_in_system: bool,
}

impl Fit {
    pub fn n(&self) -> f64 {
        self.row_scale.len() as f64
    }

    pub fn k(&self) -> f64 {
        self.x.len() as f64
    }

    /// The root of the unbiased residual variance.
    pub fn s(&self) -> f64 {
        (sum_of_squares(&self.e[0]) / (self.n() - self.k())).sqrt()
    }

    /// One fit for each column of Cholesky-standardised residuals.
    pub fn equations(&self) -> Vec<Self> {
        let alone = |w: Column| Self {
            y: vec![w.clone()],
            e: vec![w],
            coefficients: Vec::new(),
            fitted: Vec::new(),
            ..self.clone()
        };
        standardised(&self.e).into_iter().map(alone).collect()
    }
}

/// A model with its data.
pub struct Regression {
    pub x: Vec<Variable>,
    pub z: Vec<Variable>,
    /// Whether the statistics depend on the errors' scale, as they do in a recursion.
    pub has_scale: bool,
    row_scale: Column,
    /// Not weighted.
    y: Matrix,
}

impl Regression {
    /// Draws data with correlated errors and stable dynamics.
    pub fn new(x: Vec<Variable>, z: Vec<Variable>, row_scale: Column, equations: usize) -> Self {
        let slope = |variable: &Variable| match variable {
            Variable::Fixed(_) => 0.8,
            Variable::Lag(..) => 0.2,
            Variable::Level => -0.4,
        };
        let coefficients = vec![x.iter().map(slope).collect(); equations];
        let shocks = noise(row_scale.len(), equations + 1, 7);
        let mixed = |own: &Column| zip(own, &shocks[0], |own, common| 2.0 * own + common);
        let errors: Matrix = shocks[1..].iter().map(mixed).collect();
        let mut model = Self {
            has_scale: x.iter().chain(&z).any(Variable::is_moving),
            x,
            z,
            row_scale,
            y: Vec::new(),
        };
        model.y = model.generate(&coefficients, &errors);
        model
    }

    fn generate(&self, coefficients: &[Column], errors: &[Column]) -> Matrix {
        let mut y = vec![Vec::new(); errors.len()];
        for (t, scale) in self.row_scale.iter().enumerate() {
            let row: Column = self.x.iter().map(|x| x.at(t, &y)).collect();
            for ((y, b), errors) in y.iter_mut().zip(coefficients).zip(errors) {
                y.push(dot(&row, b) + errors[t] / scale);
            }
        }
        y
    }

    fn columns(&self, variables: &[Variable], y: &[Column]) -> Matrix {
        let column = |x: &Variable| (0..y[0].len()).map(|t| x.at(t, y)).collect();
        let plain: Matrix = variables.iter().map(column).collect();
        weighted(&plain, &self.row_scale)
    }

    fn fit_to(&self, y: &[Column]) -> Fit {
        let (x, z) = (self.columns(&self.x, y), self.columns(&self.z, y));
        let y = weighted(y, &self.row_scale);
        let coefficients: Matrix = y.iter().map(|y| slopes(y, &x)).collect();
        Fit {
            fitted: multiply(&x, &coefficients),
            e: y.iter().map(|y| residual(y, &x)).collect(),
            is_in_system: y.len() > 1,
            row_scale: self.row_scale.clone(),
            coefficients,
            x,
            y,
            z,
        }
    }

    pub fn fit(&self) -> Fit {
        self.fit_to(&self.y)
    }

    /// The fit to the sample that the estimates and these errors generate.
    pub fn refit(&self, errors: &[Column], source: Source) -> Fit {
        let data = self.fit();
        let mut errors = errors.to_vec();
        // A law's errors then get the unbiased residual covariance.
        if source == Source::Law && self.has_scale {
            let correction = (data.n() / (data.n() - data.k())).sqrt();
            let root = scaled(&covariance_root(&data.e), correction);
            errors = multiply(&standardised(&errors), &root);
        }
        let mut fit = self.fit_to(&self.generate(&data.coefficients, &errors));
        // With fixed regressors, diagnostics keep the observed fitted values.
        if !self.x.iter().any(Variable::is_moving) {
            fit.fitted = data.fitted;
        }
        fit
    }

    pub fn regressors(&self, variables: &[Variable]) -> Regressors<'static> {
        let numbered = variables.iter().enumerate();
        Regressors {
            feedback: numbered.filter_map(|(j, x)| x.feedback(j)).collect(),
            ..fixed_regressors(&self.columns(variables, &self.y))
        }
    }

    /// The settings that the linear and the nonnested model share.
    pub fn call(&self, name: &'static str) -> Call {
        let fit = self.fit();
        let magnitude: Column = fit.y.iter().map(|y| largest(map(y, f64::abs))).collect();
        Call::new(name)
            .with("response", &fit.y.concat())
            .with("coefficients", &fit.coefficients.concat())
            .with("row_scale", &self.row_scale)
            .with("magnitude", &magnitude)
            .on(self.regressors(&self.x))
    }

    pub fn linear(&self) -> Call {
        self.call("linear").with("is_wild", &[0.0])
    }
}
