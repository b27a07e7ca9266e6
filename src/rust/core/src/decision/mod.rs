//! From a matrix of statistics to p-values.
//!
//! Row 0 is the data and the other rows are draws. Every rule treats all rows alike, which is
//! what makes the level exact. Tail probabilities are carried as logarithms.

pub mod combiners;
mod marginal;
mod stepdown;

pub use marginal::{calibrate, calibrate_new, Marginal};
pub use stepdown::stepdown;

/// Which values of a statistic count against the null.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    Upper,
    Lower,
    /// Either tail, with equal probability in each.
    Both,
    /// Large absolute values.
    Absolute,
}

/// Values that differ by less than this share of their spread are tied. Resampling gives one
/// sample by several routes, and sums of the same terms in another order, which differ in rounding.
const TIED: f64 = 1e-10;

/// The number of rows at least as extreme as row 0, itself included. Rows whose `scores` tie with
/// it are compared on `tie_break`.
pub fn count_extreme(scores: &[f64], tie_break: &[f64]) -> usize {
    let near = |a: f64, b: f64| a == b || (a - b).abs() <= TIED * a.abs().min(b.abs());
    let is_extreme = |&(&score, &second): &(&f64, &f64)| {
        if near(score, scores[0]) {
            second > tie_break[0] || near(second, tie_break[0])
        } else {
            score > scores[0]
        }
    };
    scores.iter().zip(tie_break).filter(is_extreme).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_go_to_the_second_score_and_then_count_against_rejection() {
        let scores = [0.3, 0.1 + 0.2, 0.3, 0.3, 0.4, 0.2];
        assert_eq!(count_extreme(&scores, &[1.0, 1.0, 2.0, 0.0, 0.0, 9.0]), 4);
        assert_eq!(
            count_extreme(&[f64::INFINITY, 1e300, f64::INFINITY], &[0.0; 3]),
            2
        );
    }
}
