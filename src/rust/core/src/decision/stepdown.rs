//! Westfall and Young's min-p stepdown.

use crate::{Result, Watch};

/// For each column, the count behind its adjusted p-value. `columns` holds anything that orders
/// like a p-value.
pub fn stepdown(columns: &[&[f64]], watch: &Watch) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..columns.len()).collect();
    order.sort_by(|&a, &b| columns[a][0].total_cmp(&columns[b][0]));
    let mut minima = vec![f64::INFINITY; columns.first().map_or(0, |column| column.len())];
    let mut counts = vec![0; columns.len()];
    // From the largest p-value down, each step's set is the previous one and one more column.
    for &j in order.iter().rev() {
        watch.spend(minima.len())?;
        for (least, p) in minima.iter_mut().zip(columns[j]) {
            *least = least.min(*p);
        }
        counts[j] = minima
            .iter()
            .filter(|&&least| least <= columns[j][0])
            .count();
    }
    for pair in order.windows(2) {
        counts[pair[1]] = counts[pair[1]].max(counts[pair[0]]);
    }
    Ok(counts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{control, normals};

    #[test]
    fn counts_match_the_algorithm_as_written() {
        for seed in 0..50 {
            // Rounding makes ties, within and across columns.
            let values: Vec<f64> = normals(40 * 4, seed)
                .iter()
                .map(|v| (4.0 * v).round())
                .collect();
            let columns: Vec<&[f64]> = values.chunks(40).collect();
            let mut left = [0, 1, 2, 3];
            left.sort_by(|&a, &b| columns[a][0].total_cmp(&columns[b][0]));
            let (mut expected, mut running) = (vec![0; 4], 0);
            for (step, &j) in left.iter().enumerate() {
                let set = &left[step..];
                let hit = |row: &usize| set.iter().any(|&i| columns[i][*row] <= columns[j][0]);
                running = running.max((0..40).filter(hit).count());
                expected[j] = running;
            }
            assert_eq!(
                stepdown(&columns, &control(1).watch()),
                Ok(expected.to_vec())
            );
        }
    }
}
