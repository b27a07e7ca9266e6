//! From a matrix of statistics to p-values.
//!
//! Row 0 is the data and the other rows are draws. Every rule treats all rows alike, which is
//! what makes the level exact. Tail probabilities are carried as logarithms.

pub mod combiners;
mod marginal;
mod stepdown;

pub use marginal::{calibrate, calibrate_new, sorted_draws, Marginal};
pub use stepdown::stepdown;

/// Values that differ by less than this share of their spread are tied. Resampling gives one
/// sample by several routes, and sums of the same terms in another order, which differ in rounding.
const TIED: f64 = 1e-10;

fn is_near(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= TIED * a.abs().min(b.abs())
}

/// Whether a score with its tie-break is at least as extreme as the data's.
fn is_extreme((score, second): (f64, f64), data: (f64, f64)) -> bool {
    if is_near(score, data.0) {
        second > data.1 || is_near(second, data.1)
    } else {
        score > data.0
    }
}

/// The number of rows at least as extreme as row 0, itself included. Rows whose `scores` tie with
/// it are compared on `tie_break`.
pub fn count_extreme(scores: &[f64], tie_break: &[f64]) -> usize {
    let rows = scores.iter().copied().zip(tie_break.iter().copied());
    rows.filter(|&row| is_extreme(row, (scores[0], tie_break[0])))
        .count()
}

/// The same count for a new row, against draws in rising order of score and then of tie-break.
pub fn count_extreme_new(new: (f64, f64), scores: &[f64], tie_break: &[f64]) -> usize {
    let mut start = scores.partition_point(|&score| score < new.0 && !is_near(score, new.0));
    let mut count = 1;
    while scores
        .get(start)
        .is_some_and(|&score| is_near(score, new.0))
    {
        let end = scores.partition_point(|&score| score <= scores[start]);
        let is_milder = |&second: &f64| !is_extreme((scores[start], second), new);
        count += end - start - tie_break[start..end].partition_point(is_milder);
        start = end;
    }
    count + scores.len() - start
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_row_gets_the_count_that_pooling_would_give() {
        let scores = [0.0, 0.0, 0.0, 0.2, 0.3, 0.3, 0.1 + 0.2, 0.4];
        let tie_break = [1.0, 2.0, 3.0, 9.0, 0.0, 2.0, 1.0, 0.0];
        for score in [-1.0, 0.0, 0.25, 0.3, 0.5] {
            for second in [0.0, 1.0, 2.5] {
                let pooled = count_extreme(
                    &[&[score], &scores[..]].concat(),
                    &[&[second], &tie_break[..]].concat(),
                );
                assert_eq!(
                    count_extreme_new((score, second), &scores, &tie_break),
                    pooled
                );
            }
        }
    }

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
