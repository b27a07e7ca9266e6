//! Dependence between rows: at lags, and between all the rows of a group.

use super::allowance::{studentising, Allowance};
use super::candidates::Place;
use super::filter::Filter;
use super::measures::{self, Measure};
use super::probes::Probes;
use super::{Adjustment, Aspect, Problem};
use crate::design::{expected_share, paired_dot, Pair, Panel};
use crate::numeric::kernels::{dot, multiply, sum};
use crate::numeric::{inner, norm, take, Basis, Lanes};
use crate::{Result, Watch};
use std::ops::Range;

/// The fewest lags in a plotted correlogram, if the rows allow.
const PLOTTED_LAGS: usize = 10;
/// In a short series a filter also fits most of a true curve, so a column is confirmed at this share of
/// the usual penalty.
const SERIES_SHARE: f64 = 0.4;

/// The regressors and as many of the allowance's added columns as are needed once dependence is
/// allowed for. They were chosen as if the rows were independent, and so soak up any dependence: a few
/// steps in a regressor that is constant within groups can fit every group's effect.
pub struct ConfirmedMean {
    /// For the test, which must not take a curve for dependence.
    pub tested: Basis,
    /// For the size, which needless columns would shrink.
    measured: Basis,
}

pub fn confirmed_mean(
    problem: &Problem,
    allowance: &Allowance,
    watch: &Watch,
) -> Result<ConfirmedMean> {
    let span =
        |count: usize| allowance.basis(&allowance.added[..count], Allowance::whitened, watch);
    let mut basis = span(0)?;
    let (mut before, mut gains) = (strata(problem, &basis), Vec::new());
    for column in &allowance.added {
        watch.spend(column.len() * (8 + 4 * basis.count()))?;
        basis.push(&[], column);
        let after = strata(problem, &basis);
        let parts = (before.iter().zip(&after)).map(|(a, b)| b.df * (a.variance / b.variance).ln());
        gains.push(parts.sum::<f64>());
        before = after;
    }
    let share = if problem.by_groups() {
        1.0
    } else {
        SERIES_SHARE
    };
    Ok(ConfirmedMean {
        tested: span(best_count(&gains, share * problem.penalty))?,
        measured: span(best_count(&gains, problem.penalty))?,
    })
}

/// How many of the first `gains` give the largest sum, less a `penalty` for each.
fn best_count(gains: &[f64], penalty: f64) -> usize {
    let (mut score, mut best) = (0.0, (0.0, 0));
    for (count, gain) in (1..).zip(gains) {
        score += gain - penalty;
        if score > best.0 {
            best = (score, count);
        }
    }
    best.1
}

/// A part of the residuals that is nearly white.
struct Stratum {
    variance: f64,
    df: f64,
}

/// The variation within groups and between them, or else the innovations of the series.
fn strata(problem: &Problem, basis: &Basis) -> Vec<Stratum> {
    let mut e = basis.residual(&problem.y);
    let df = (basis.rows() - basis.rank()) as f64;
    let Some(panel) = problem.open_groups() else {
        let series = problem.timeline.spread(&e);
        Filter::fit(&series, problem.series_lags(), &problem.timeline).apply(&mut e);
        let variance = inner(&e, &e) / df;
        return vec![Stratum { variance, df }];
    };
    let between = |values: &[f64]| -> f64 {
        let part = |group: &Range<usize>| total(values, group).powi(2) / group.len() as f64;
        panel.groups.iter().map(part).sum()
    };
    let between_df =
        (panel.groups.len() as f64 - basis.columns().map(between).sum::<f64>()).max(0.0);
    let within_df = (df - between_df).max(1.0);
    let within = (inner(&e, &e) - between(&e)).max(f64::MIN_POSITIVE) / within_df;
    vec![
        Stratum {
            variance: within,
            df: within_df,
        },
        Stratum {
            variance: (between(&e) / between_df.max(1.0)).max(within),
            df: between_df,
        },
    ]
}

fn total(values: &[f64], group: &Range<usize>) -> f64 {
    values[group.clone()].iter().sum()
}

/// The correlation of the residuals `e` over these pairs, less what the fit alone would give.
pub fn correlation(pairs: &[Pair], e: &[f64], basis: &Basis) -> f64 {
    let products: f64 = pairs
        .iter()
        .map(|&[s, t]| e[s as usize] * e[t as usize])
        .sum();
    let share = products / inner(e, e) - expected_share(pairs, basis);
    (share * e.len() as f64 / pairs.len() as f64).clamp(-1.0, 1.0)
}

/// The correlation over all pairs in a group.
pub fn group_correlation(panel: &Panel, e: &[f64]) -> f64 {
    let squares: f64 = panel
        .groups
        .iter()
        .map(|group| total(e, group).powi(2))
        .sum();
    (squares / inner(e, e) - 1.0) * e.len() as f64 / panel.all_pairs()
}

/// For each set of pairs, and then for all pairs in any `groups`, the sum of the residuals' products
/// over the root of their sum of squares.
fn robust_correlations(lags: Vec<Vec<Pair>>, groups: Option<Vec<Range<usize>>>) -> Measure {
    let width = lags.len() + usize::from(groups.is_some());
    Measure::new(width, move |e, scratch, out| {
        let [squares] = take(scratch, [e.len()]);
        multiply(squares, e, e, 0.0);
        for (pairs, out) in lags.iter().zip(&mut *out) {
            *out = paired_dot(pairs, e, e) / paired_dot(pairs, squares, squares).sqrt();
        }
        if let Some(groups) = &groups {
            let all_pairs = |x: &[Lanes]| {
                let totals = groups.iter().map(|group| sum(&x[group.clone()]).square());
                totals.sum::<Lanes>() - dot(x, x)
            };
            out[lags.len()] = all_pairs(e) / (all_pairs(squares) * 2.0).sqrt();
        }
    })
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
            *mean = sum(&e[group.clone()]) / (group.len() as f64).sqrt();
        }
        measures::write_ranked(means, measures::root_mean_square(e), &ranks, out);
    })
}

/// The lags up to `most` at which some rows are apart, and those rows.
fn pairs_up_to(problem: &Problem, most: usize) -> (Vec<usize>, Vec<Vec<Pair>>) {
    let lags = (1..=most).map(|lag| (lag, problem.pairs(lag)));
    lags.filter(|(_, pairs)| !pairs.is_empty()).unzip()
}

/// Its places and sizes are those of its statistics: the lags, and then the whole group.
pub fn aspect(problem: &Problem, mean: ConfirmedMean) -> Option<Aspect> {
    let (basis, measured) = (mean.tested, mean.measured);
    let residuals = basis.residual(&problem.y);
    // With its own effect, a group of two rows has opposite residuals whatever its errors are.
    let are_pairs = |panel: &Panel| panel.groups.iter().all(|group| group.len() < 3);
    let is_fixed = problem.has_group_effects && problem.panel.as_ref().is_some_and(are_pairs);
    let (lags, pairs) = pairs_up_to(problem, if is_fixed { 0 } else { problem.lags });
    let whole = problem.open_groups();
    let (picture, axis) = if lags.is_empty() {
        let (ranks, scores) = measures::spaced_ranks(whole?.groups.len());
        (sorted_means(whole?.groups.clone(), ranks), ("axis", scores))
    } else {
        let most = problem.lags.max(PLOTTED_LAGS.min(residuals.len() / 4));
        let (shown, pairs) = pairs_up_to(problem, most);
        let shown = shown.into_iter().map(|lag| lag as f64).collect();
        (correlogram(pairs), ("lags", shown))
    };
    if !problem.lagged.is_empty() {
        return breusch_godfrey(problem, basis, &residuals, picture, axis);
    }
    let places = lags.iter().map(|lag| Place::new("lag", &[lag - 1]));
    let places = places.chain(whole.map(|_| Place::new("group", &[])));
    let rest = measured.residual(&problem.y);
    let sizes = pairs
        .iter()
        .map(|pairs| correlation(pairs, &rest, &measured));
    let sizes = sizes.chain(whole.map(|panel| group_correlation(panel, &rest)));
    let details = vec![("size", sizes.collect()), axis];
    let test = robust_correlations(pairs, whole.map(|panel| panel.groups.clone()));
    let factors = studentising(&basis);
    let adjustment = Adjustment::wild(basis, problem.y.clone(), &factors);
    let aspect = adjustment.aspect("dependence", "wild_rademacher", test, picture, details);
    Some(Aspect {
        places: places.collect(),
        ..aspect.two_sided()
    })
}

/// Breusch and Godfrey's test, with the observed lagged residuals as fixed probes.
fn breusch_godfrey(
    problem: &Problem,
    basis: Basis,
    residuals: &[f64],
    picture: Measure,
    axis: (&'static str, Vec<f64>),
) -> Option<Aspect> {
    let mut probes = Probes::empty(residuals.len());
    for lag in 1..=problem.lags {
        let column = problem.timeline.lagged(residuals, lag);
        let place = Place::new("lag", &[lag - 1]);
        probes.push(place, &basis.residual(&column), norm(&column));
    }
    let scores = (probes.columns.columns()).map(|probe| inner(probe, residuals) / norm(residuals));
    let (place, score) = (probes.places.iter().cloned().zip(scores))
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let inflation = basis.inflation();
    let adjustment = Adjustment::wild(basis, problem.y.clone(), &inflation);
    let (test, details) = (
        measures::largest_cosine(probes.columns),
        vec![("size", vec![score]), axis],
    );
    Some(Aspect {
        places: vec![place],
        ..adjustment.aspect("dependence", "wild_rademacher", test, picture, details)
    })
}
