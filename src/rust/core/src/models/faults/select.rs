//! Forward selection. A fixed wide model would cost small samples their power, whereas this adds
//! few columns or none unless the data call for them.

use crate::numeric::{inner, Basis};
use crate::{Result, Watch};

const MOST_ADDED: usize = 30;
/// Residual degrees of freedom for each column that may be added.
const DF_PER_COLUMN: usize = 5;
/// A column that keeps less than this share of its sum of squares is redundant, and gains that
/// differ by less are equal.
pub const NEGLIGIBLE: f64 = 1e-8;

/// A blended column is left out below the first chance of belonging, and is believed in full from the second.
const CHANCES: [f64; 2] = [0.2, 0.8];
const LEAST_SHARE: f64 = 0.05;

/// What each of some columns would add to a growing basis.
struct Scan<C> {
    column: C,
    /// Each column's sum of squares in the first `counted` columns of the basis and any absorbed effects.
    explained: Vec<f64>,
    counted: Option<usize>,
}

#[derive(Clone, Copy, Default)]
struct Score {
    /// The F statistic, or 0 if the column is redundant.
    f: f64,
    /// The factor that gives its new part unit length and a positive slope.
    factor: f64,
}

impl<C: Fn(usize) -> Vec<f64>> Scan<C> {
    fn new(count: usize, column: C) -> Self {
        Self {
            column,
            explained: vec![0.0; count],
            counted: None,
        }
    }

    fn scores(&mut self, basis: &Basis, response: &[f64], watch: &Watch) -> Result<Vec<Score>> {
        let rest = basis.residual(response);
        let (total, df) = (
            inner(&rest, &rest),
            (basis.rows() - basis.rank() - 1) as f64,
        );
        let counted = self.counted.replace(basis.count());
        let mut scores = vec![Score::default(); self.explained.len()];
        for (j, (explained, score)) in self.explained.iter_mut().zip(&mut scores).enumerate() {
            watch.spend(rest.len() * (8 + basis.count() - counted.unwrap_or(0)))?;
            let values = (self.column)(j);
            if let (Some(absorbed), None) = (basis.absorbed(), counted) {
                let mut scratch = vec![0.0; absorbed.scratch()];
                let parts = absorbed.coordinates(&values, &mut scratch);
                *explained = inner(parts, parts);
            }
            let new = basis.columns().skip(counted.unwrap_or(0));
            *explained += new.map(|q| inner(q, &values).powi(2)).sum::<f64>();
            let (size, product) = (inner(&values, &values), inner(&values, &rest));
            if size - *explained > NEGLIGIBLE * size && product != 0.0 {
                let gain = product * product / (size - *explained);
                score.f = df * gain / (total - gain).max(f64::EPSILON * total);
                score.factor = product.signum() / (size - *explained).sqrt();
            }
        }
        Ok(scores)
    }
}

fn most_added(basis: &Basis) -> usize {
    MOST_ADDED.min((basis.rows() - basis.rank()) / DF_PER_COLUMN)
}

/// The position of the largest value. The first of equals is the plainer column.
fn largest(values: impl Iterator<Item = f64>) -> Option<(usize, f64)> {
    (values.enumerate()).reduce(|a, b| {
        if b.1 > a.1 + NEGLIGIBLE * a.1.abs() {
            b
        } else {
            a
        }
    })
}

/// Adds to `basis` the best of `count` columns while its F statistic for `response` exceeds `penalty`,
/// and returns those chosen.
pub fn forward(
    basis: &mut Basis,
    count: usize,
    column: impl Fn(usize) -> Vec<f64>,
    response: &[f64],
    penalty: f64,
    watch: &Watch,
) -> Result<Vec<usize>> {
    let (mut scan, mut chosen) = (Scan::new(count, &column), Vec::new());
    for _ in 0..most_added(basis) {
        match largest(
            scan.scores(basis, response, watch)?
                .iter()
                .map(|score| score.f),
        ) {
            Some((best, f)) if f > penalty && basis.push(&[], &column(best)) => chosen.push(best),
            _ => break,
        }
    }
    Ok(chosen)
}

/// A column that [`blend`] added: the candidate with the most weight in it, and the share of its
/// estimate to believe.
pub struct Blended {
    pub leader: usize,
    pub share: f64,
}

/// Forward selection that changes smoothly with the data. A column's odds are `exp((F - penalty) / 2)`,
/// and a step's share follows from their sum. It adds a mean of the columns, weighted by their squared
/// odds, since a broader mean would fit more noise than one column can.
/// `target` gives the response, which may depend on what has been added.
pub fn blend(
    basis: &mut Basis,
    penalties: &[f64],
    column: impl Fn(usize) -> Vec<f64>,
    target: impl Fn(&Basis) -> Vec<f64>,
    watch: &Watch,
) -> Result<Vec<Blended>> {
    let (mut scan, mut added, mut share) = (Scan::new(penalties.len(), &column), Vec::new(), 1.0);
    for _ in 0..most_added(basis) {
        let scores = scan.scores(basis, &target(basis), watch)?;
        let log_odds = scores
            .iter()
            .zip(penalties)
            .map(|(score, penalty)| (score.f - penalty) / 2.0);
        let Some((leader, top)) = largest(log_odds.clone()) else {
            break;
        };
        let weights: Vec<f64> = log_odds.map(|log_odds| (log_odds - top).exp()).collect();
        let chance = 1.0 / (1.0 + (-top).exp() / weights.iter().sum::<f64>());
        share *= ((chance - CHANCES[0]) / (CHANCES[1] - CHANCES[0])).min(1.0);
        if share < LEAST_SHARE {
            break;
        }
        let mut mean = vec![0.0; basis.rows()];
        for (j, weight) in weights
            .iter()
            .enumerate()
            .filter(|(_, &weight)| weight > 0.01)
        {
            watch.spend(8 * mean.len())?;
            let factor = weight * weight * scores[j].factor;
            (mean.iter_mut().zip(column(j))).for_each(|(sum, value)| *sum += factor * value);
        }
        if !basis.push(&[], &mean) {
            break;
        }
        added.push(Blended { leader, share });
    }
    Ok(added)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{control, normals};

    #[test]
    fn the_columns_that_matter_are_chosen_in_order_and_once() {
        // Column 6 repeats column 1.
        let column = |j: usize| normals(200, j as u64 % 5);
        let (noise, large, small) = (normals(200, 9), column(3), column(1));
        let y: Vec<f64> = (0..200)
            .map(|t| 2.0 * large[t] + small[t] + noise[t])
            .collect();
        let mut basis = Basis::with_capacity(200, 0);
        let chosen = forward(&mut basis, 7, column, &y, 10.0, &control(1).watch());
        assert_eq!((chosen, basis.rank()), (Ok(vec![3, 1]), 2));
    }
}
