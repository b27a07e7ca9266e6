//! What groups change. Form and variance then take one sign for each group, which allows any
//! dependence within it; shape draws errors with the dependence that the data show.

use super::allowance::mean;
use super::dependence::{correlation, group_correlation};
use super::{Adjustment, Problem};
use crate::design::Panel;
use crate::numeric::kernels::sum;
use crate::numeric::{Basis, Lanes};
use std::ops::Range;

/// Simulated correlations stay below this.
const STRONGEST: f64 = 0.98;

/// A regression of the residuals' sizes on a constant. They are purged of the residuals themselves,
/// after Im (2000), or the estimated coefficients would matter under skewed errors.
pub fn of_sizes(residuals: &[f64]) -> Adjustment {
    let lean = mean(&residuals.iter().map(|e| e.signum()).collect::<Vec<f64>>());
    let sizes = residuals.iter().map(|e| e.abs() - lean * e).collect();
    Adjustment::wild(
        super::allowance::constant(residuals.len()),
        sizes,
        &vec![1.0; residuals.len()],
    )
}

/// Gives white errors an autoregression within each group, and a common part.
pub struct Colouring {
    groups: Vec<Range<usize>>,
    /// Each row's coefficient on the row before.
    memory: Vec<f64>,
    /// For each group, how much of its mean is added to it.
    common: Vec<f64>,
}

impl Colouring {
    pub fn fit(problem: &Problem, panel: &Panel, residuals: &[f64], basis: &Basis) -> Self {
        let share = (problem.open_groups())
            .map_or(0.0, |panel| group_correlation(panel, residuals))
            .clamp(0.0, STRONGEST);
        let pairs = panel.pairs(1);
        let neighbours = if problem.lags > 0 && !pairs.is_empty() {
            correlation(&pairs, residuals, basis)
        } else {
            share
        };
        let rho = ((neighbours - share) / (1.0 - share)).clamp(-STRONGEST, STRONGEST);
        let mut memory = vec![0.0; residuals.len()];
        for t in panel
            .groups
            .iter()
            .flat_map(|group| group.start + 1..group.end)
        {
            memory[t] = rho.powi((panel.position[t] - panel.position[t - 1]) as i32);
        }
        let common = |group: &Range<usize>| {
            let variance_of_mean = ((1.0 + rho) / ((1.0 - rho) * group.len() as f64)).min(1.0);
            (1.0 + share / ((1.0 - share) * variance_of_mean)).sqrt() - 1.0
        };
        Self {
            groups: panel.groups.clone(),
            memory,
            common: panel.groups.iter().map(common).collect(),
        }
    }

    pub fn apply(&self, errors: &mut [Lanes]) {
        for (t, &memory) in self.memory.iter().enumerate().skip(1) {
            errors[t] = errors[t - 1] * memory + errors[t] * (1.0 - memory * memory).sqrt();
        }
        for (group, common) in self.groups.iter().zip(&self.common) {
            let shift = sum(&errors[group.clone()]) * (common / group.len() as f64);
            errors[group.clone()]
                .iter_mut()
                .for_each(|error| *error += shift);
        }
    }
}
