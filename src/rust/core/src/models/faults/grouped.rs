//! What groups change. Form and variance then take one sign for each group, which allows any
//! dependence within it; shape draws errors with the dependence that the data show.

use super::allowance::{mean, studentising};
use super::measures::{self, Measure};
use super::{Adjustment, Aspect, Place, Problem};
use crate::design::{expected_share, paired_dot, Pair, Panel};
use crate::numeric::kernels::{dot, multiply};
use crate::numeric::{inner, take, Basis, Lanes};
use std::ops::Range;

const PLOTTED_LAGS: usize = 10;
/// Simulated correlations stay below this.
const STRONGEST: f64 = 0.98;

/// The correlation of the residuals `e` over these pairs, less what the fit alone would give.
fn correlation(pairs: &[Pair], e: &[f64], basis: &Basis) -> f64 {
    let products: f64 = pairs
        .iter()
        .map(|&[s, t]| e[s as usize] * e[t as usize])
        .sum();
    (products / inner(e, e) - expected_share(pairs, basis)) * e.len() as f64 / pairs.len() as f64
}

/// The same over all pairs in a group, if the model leaves any such correlation to be seen.
fn group_correlation(problem: &Problem, panel: &Panel, e: &[f64]) -> Option<f64> {
    let is_open = panel.all_pairs() > 0.0 && !problem.has_group_effects;
    let totals = panel
        .groups
        .iter()
        .map(|group| e[group.clone()].iter().sum::<f64>().powi(2));
    is_open.then(|| (totals.sum::<f64>() / inner(e, e) - 1.0) * e.len() as f64 / panel.all_pairs())
}

fn total(values: &[Lanes], group: &Range<usize>) -> Lanes {
    values[group.clone()].iter().copied().sum()
}

/// For each set of pairs, and then for all pairs in any `groups`, the sum of the residuals' products
/// over the root of their sum of squares.
fn robust_correlations(lags: Vec<Vec<Pair>>, groups: Option<Vec<Range<usize>>>) -> Measure {
    Measure::new(
        lags.len() + usize::from(groups.is_some()),
        move |e, scratch, out| {
            let [squares] = take(scratch, [e.len()]);
            multiply(squares, e, e, 0.0);
            for (pairs, out) in lags.iter().zip(&mut *out) {
                *out = paired_dot(pairs, e, e) / paired_dot(pairs, squares, squares).sqrt();
            }
            if let Some(groups) = &groups {
                let all_pairs = |x: &[Lanes]| {
                    groups
                        .iter()
                        .map(|group| total(x, group).square())
                        .sum::<Lanes>()
                        - dot(x, x)
                };
                out[lags.len()] = all_pairs(e) / (all_pairs(squares) * 2.0).sqrt();
            }
        },
    )
}

fn correlogram(lags: Vec<Vec<Pair>>) -> Measure {
    Measure::new(lags.len(), move |e, _, out| {
        let variance = dot(e, e) / e.len() as f64;
        for (pairs, out) in lags.iter().zip(out) {
            *out = paired_dot(pairs, e, e) / (variance * pairs.len() as f64);
        }
    })
}

/// The groups' standardised means with these `ranks`.
fn sorted_means(groups: Vec<Range<usize>>, ranks: Vec<usize>) -> Measure {
    Measure::new(ranks.len(), move |e, scratch, out| {
        let [means] = take(scratch, [groups.len()]);
        for (mean, group) in means.iter_mut().zip(&groups) {
            *mean = total(e, group) / (group.len() as f64).sqrt();
        }
        measures::write_ranked(means, measures::root_mean_square(e), &ranks, out);
    })
}

/// Its places and sizes are those of its statistics: the lags, and then the whole group.
pub fn dependence(
    problem: &Problem,
    panel: &Panel,
    basis: Basis,
    residuals: &[f64],
) -> Option<Aspect> {
    let first = |count: usize| -> Vec<Vec<Pair>> {
        (1..=count)
            .map(|lag| panel.pairs(lag))
            .take_while(|pairs| !pairs.is_empty())
            .collect()
    };
    // With its own effect, a group of two rows has opposite residuals whatever its errors are.
    let is_fixed = problem.has_group_effects && panel.groups.iter().all(|group| group.len() < 3);
    let lags = first(if is_fixed { 0 } else { problem.lags });
    let whole = group_correlation(problem, panel, residuals);
    let sizes: Vec<f64> = lags
        .iter()
        .map(|pairs| correlation(pairs, residuals, &basis))
        .chain(whole)
        .collect();
    if sizes.is_empty() {
        return None;
    }
    let places = (0..lags.len())
        .map(|lag| Place::new("lag", &[lag]))
        .chain(whole.map(|_| Place::new("group", &[])))
        .collect();
    let mut details = vec![("size", sizes)];
    let picture = if lags.is_empty() {
        let (ranks, scores) = measures::spaced_ranks(panel.groups.len());
        details.push(("axis", scores));
        sorted_means(panel.groups.clone(), ranks)
    } else {
        correlogram(first(problem.lags.max(PLOTTED_LAGS)))
    };
    let test = robust_correlations(lags, whole.map(|_| panel.groups.clone()));
    let factors = studentising(&basis);
    let adjustment = Adjustment::wild(basis, problem.y.clone(), &factors);
    Some(Aspect {
        places,
        ..adjustment
            .aspect("dependence", "wild_rademacher", test, picture, details)
            .two_sided()
    })
}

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
        let share = group_correlation(problem, panel, residuals)
            .unwrap_or(0.0)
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
            let shift = total(errors, group) * (common / group.len() as f64);
            errors[group.clone()]
                .iter_mut()
                .for_each(|error| *error += shift);
        }
    }
}
