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

/// Adds to `basis` the best of `count` columns while its F statistic exceeds `penalty`, and returns
/// those chosen. `target` gives the response, which may depend on the basis so far.
pub fn forward(
    basis: &mut Basis,
    count: usize,
    column: impl Fn(usize) -> Vec<f64>,
    target: impl Fn(&Basis) -> Vec<f64>,
    penalty: f64,
    watch: &Watch,
) -> Result<Vec<usize>> {
    let most = MOST_ADDED.min((basis.rows() - basis.rank()) / DF_PER_COLUMN);
    let (mut chosen, mut explained, mut counted) = (Vec::new(), vec![0.0; count], 0);
    while chosen.len() < most {
        let rest = basis.residual(&target(basis));
        let mut best = (0, 0.0);
        for (j, explained) in explained.iter_mut().enumerate() {
            watch.spend(rest.len() * (8 + basis.count() - counted))?;
            let values = column(j);
            if let (Some(absorbed), true) = (basis.absorbed(), chosen.is_empty()) {
                let mut scratch = vec![0.0; absorbed.scratch()];
                *explained = absorbed
                    .coordinates(&values, &mut scratch)
                    .iter()
                    .map(|part| part * part)
                    .sum();
            }
            let new = basis.columns().skip(counted);
            *explained += new.map(|q| inner(q, &values).powi(2)).sum::<f64>();
            let size = inner(&values, &values);
            let gain = inner(&values, &rest).powi(2) / (size - *explained);
            if size - *explained > NEGLIGIBLE * size && gain > best.1 * (1.0 + NEGLIGIBLE) {
                best = (j, gain);
            }
        }
        counted = basis.count();
        let df = (basis.rows() - basis.rank() - 1) as f64;
        let is_wanted = best.1 * df > penalty * (inner(&rest, &rest) - best.1).max(0.0);
        if !(is_wanted && basis.push(&[], &column(best.0))) {
            break;
        }
        chosen.push(best.0);
    }
    Ok(chosen)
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
        let chosen = forward(
            &mut basis,
            7,
            column,
            |_| y.clone(),
            10.0,
            &control(1).watch(),
        );
        assert_eq!((chosen, basis.rank()), (Ok(vec![3, 1]), 2));
    }
}
