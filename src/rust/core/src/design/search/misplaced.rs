//! Columns that hold the responses of other rows, but not as one unbroken lag.

use super::chance::{surprise, UNLIKELY};
use super::line_match::{has_five_values, Target};
use super::{Finding, Responses, LONGEST_INNER_LAG, SCREEN_ROWS};
use crate::numeric::packed::vectorized;
use crate::numeric::ROUNDING;
use statrs::function::factorial::{ln_binomial, ln_factorial};

/// Values agree if they differ by less than this share of a usual step, which allows for rounding.
const OF_STEP: f64 = 0.01;
/// The longest lag that is looked for under a transformation.
const LONGEST_PANEL_LAG: usize = 4;
/// Values of a column that are looked up among the responses, after a first look at fewer.
const LOOKED_UP: [usize; 2] = [8, 64];

fn differences(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Whether `x` equals `shifted` in most rows, and more often than it equals `unshifted`.
fn repeats(x: &[f64], shifted: &[f64], unshifted: &[f64], slack: f64) -> bool {
    let is_same = |a: f64, b: f64| (a - b).abs() <= slack;
    let agrees = |t: &usize| is_same(x[*t], shifted[*t]);
    if 5 * (0..x.len()).filter(agrees).count() <= 2 * x.len() {
        return false;
    }
    // Discrete variables agree often by chance, and runs of their commonest value more often still.
    let partners = |a: f64| shifted.iter().filter(|&&b| is_same(a, b)).count();
    let partners: Vec<usize> = x.iter().map(|&a| partners(a)).collect();
    let commonest = x[(0..x.len()).max_by_key(|&t| partners[t]).unwrap_or(0)];
    let rows = || (0..x.len()).filter(|&t| !is_same(x[t], commonest));
    let (count, trials) = (rows().filter(agrees).count(), rows().count());
    let chance = rows().map(|t| partners[t]).sum::<usize>() as f64 / (trials as f64).powi(2);
    // Variables that track each other agree at lag 0 too, or only where the response barely moves.
    let moves = rows()
        .filter(agrees)
        .map(|t| (unshifted[t] - shifted[t]).abs());
    5 * count > 2 * trials
        && surprise(count, trials, chance) > UNLIKELY
        && count > rows().filter(|&t| is_same(x[t], unshifted[t])).count()
        && has_five_values(moves, slack)
}

/// Looks for a column that repeats a shifted response in most of the first rows: as it is, as a
/// level under a differenced response, or with a constant added to each stretch.
pub fn shifted(responses: &Responses, target: &Target, column: usize) -> Option<Finding> {
    let rows = responses.rows.min(SCREEN_ROWS);
    let (x, changes) = (&target.values[..rows], differences(&target.values[..rows]));
    responses.columns().find_map(|(equation, y)| {
        let rounding = OF_STEP * target.usual_step.min(responses.noise[equation]);
        let slack = rounding.max(1e-10 * target.range());
        let (y, steps) = (&y[..rows], differences(&y[..rows]));
        (1..=LONGEST_INNER_LAG.min(rows / 2)).find_map(|gap| {
            let lags = |x: &[f64], y: &[f64]| repeats(&x[gap..], y, &y[gap..], slack);
            if lags(x, y) || lags(&changes, &y[1..]) || lags(&changes, &steps) {
                return Some(Finding::Broken(column));
            }
            repeats(&x[..rows - gap], &y[gap..], y, slack).then_some(Finding::Lead(column))
        })
    })
}

/// Whether a column rises or falls with a lagged response in most of the first rows, as a panel's lag
/// does in any units and under any such transformation. Under a differenced response its changes do.
pub fn is_transformed_stretch(responses: &Responses, target: &Target) -> bool {
    let x = &target.values[..responses.rows.min(SCREEN_ROWS)];
    let follows = |x: &[f64], y: &[f64]| {
        let unshifted = longest_monotone(x, y);
        (1..=LONGEST_PANEL_LAG.min(x.len() / 2)).any(|lag| {
            let (count, trials) = (longest_monotone(&x[lag..], y), x.len() - lag);
            // The expected number of monotone subsets of that size, in unrelated columns.
            let log_chance = ln_binomial(trials as u64, count as u64) - ln_factorial(count as u64);
            // Variables that merely track each other are nearly as monotone without the lag.
            5 * count > 2 * trials && 2 * count > 3 * unshifted && -log_chance > UNLIKELY
        })
    };
    (responses.columns()).any(|(_, y)| follows(x, y) || follows(&differences(x), &y[1..]))
}

/// The most rows in which `x` strictly rises with `y`, or strictly falls.
fn longest_monotone(x: &[f64], y: &[f64]) -> usize {
    let rising = |sign: f64| {
        let mut points: Vec<(f64, f64)> = y.iter().zip(x).map(|(y, x)| (*y, sign * x)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        // The lowest end of a rising sequence of each length.
        let mut ends: Vec<f64> = Vec::new();
        for (_, value) in points {
            match ends.partition_point(|&end| end < value) {
                length if length == ends.len() => ends.push(value),
                length => ends[length] = value,
            }
        }
        ends.len()
    };
    rising(1.0).max(rising(-1.0))
}

/// Whether most values of a column are the responses of other rows, in any order. Under a
/// differenced response they are the sums of the response and the column.
pub fn is_scattered(responses: &Responses, target: &Target) -> bool {
    responses.columns().any(|(_, y)| {
        let x = target.values;
        is_drawn_from(x, y) || {
            let levels: Vec<f64> = y.iter().zip(x).map(|(y, x)| y + x).collect();
            is_drawn_from(x, &levels)
        }
    })
}

/// How often each value is in the pool, which is read once.
fn matches(values: &[f64], pool: &[f64]) -> Vec<usize> {
    let mut counts = vec![0; values.len()];
    vectorized!(ref |_simd| for piece in pool.chunks(1024) {
        for (count, value) in counts.iter_mut().zip(values) {
            let slack = 10.0 * ROUNDING * value.abs();
            for other in piece {
                *count += usize::from((other - value).abs() <= slack);
            }
        }
    });
    counts
}

fn is_drawn_from(x: &[f64], pool: &[f64]) -> bool {
    let spaced = |count: usize| (0..x.len()).step_by(x.len().div_ceil(count));
    // A value that is in the pool once, and not in its own row, has one clear source.
    let borrowed = |count: usize| -> Vec<f64> {
        let rows = spaced(count).filter(|&t| (pool[t] - x[t]).abs() > 1e-9 * x[t].abs());
        let values: Vec<f64> = rows.map(|t| x[t]).collect();
        let counted = matches(&values, pool).into_iter().zip(values);
        counted
            .filter(|pair| pair.0 == 1)
            .map(|pair| pair.1)
            .collect()
    };
    if borrowed(LOOKED_UP[0]).len() < 2 {
        return false;
    }
    let mut found = borrowed(LOOKED_UP[1]);
    found.sort_by(f64::total_cmp);
    found.dedup();
    // Rounded values meet by chance. How often is seen from decoys on the same grid, made by
    // reflecting each value of the pool in its neighbour.
    let mut sorted = pool.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let pairs = sorted
        .windows(2)
        .step_by(sorted.len().div_ceil(LOOKED_UP[1]));
    let decoys: Vec<f64> = pairs.map(|pair| 2.0 * pair[1] - pair[0]).collect();
    let (tried, trials) = (decoys.len(), spaced(LOOKED_UP[1]).len());
    let hits = matches(&decoys, pool)
        .iter()
        .filter(|&&count| count > 0)
        .count();
    let chance = (hits + 1) as f64 / (tried + 1) as f64;
    2 * found.len() > trials && surprise(found.len(), trials, chance) > 2.0 * UNLIKELY
}
