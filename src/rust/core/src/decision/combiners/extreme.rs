//! Scores from the smallest p-values alone.

use super::{by_row, Combiner, Evidence};

/// Minus the logarithm of the smallest p-value over its weight. `1 - min p` would round to 1.
pub fn minimum(row: &mut [Evidence]) -> f64 {
    row.iter()
        .map(|e| e.weight.ln() - e.log_p)
        .fold(f64::NEG_INFINITY, f64::max)
}

/// The sum of the `keep` largest terms of Fisher's weighted sum.
pub fn smallest(keep: usize) -> Combiner {
    let term = |e: &Evidence| -2.0 * e.weight * e.log_p;
    by_row(move |row| {
        row.sort_unstable_by(|a, b| term(b).total_cmp(&term(a)));
        row.iter().take(keep).map(term).sum()
    })
}
