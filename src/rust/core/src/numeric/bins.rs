//! Bins of neighbouring rows, for plotted summaries.

/// The most points in a summary.
const MOST_BINS: usize = 12;

/// Each row's bin, counted from 0: runs in rising order of `axis`, about equal in size, that keep ties together.
pub fn bins(axis: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..axis.len()).collect();
    order.sort_by(|&a, &b| axis[a].total_cmp(&axis[b]));
    // Means of this many rows are steady enough to show a shape.
    let size = (3 * axis.len().isqrt() / 2).max(axis.len().div_ceil(MOST_BINS));
    let are_tied = |&a: &usize, &b: &usize| axis[b] - axis[a] <= 1e-10 * axis[a].abs();
    let (mut bins, mut bin, mut filled) = (vec![0; axis.len()], 0, 0);
    for tie in order.chunk_by(are_tied) {
        if filled > 0 && 2 * filled + tie.len() > 2 * size {
            (bin, filled) = (bin + 1, 0);
        }
        tie.iter().for_each(|&row| bins[row] = bin);
        filled += tie.len();
    }
    bins
}

/// The bins of the rows whose `side` is not positive, and then those of the others.
pub fn bins_by_side(axis: &[f64], side: &[f64]) -> Vec<usize> {
    let (mut all, mut first) = (vec![0; axis.len()], 0);
    for is_upper in [false, true] {
        let is_on_side = |&t: &usize| (side[t] > 0.0) == is_upper;
        let rows: Vec<usize> = (0..axis.len()).filter(is_on_side).collect();
        let own = bins(&rows.iter().map(|&t| axis[t]).collect::<Vec<f64>>());
        (rows.iter().zip(&own)).for_each(|(&t, bin)| all[t] = first + bin);
        first += bin_sizes(&own).len();
    }
    all
}

/// The number of rows in each bin.
pub fn bin_sizes(bins: &[usize]) -> Vec<f64> {
    let mut sizes = vec![0.0; bins.iter().max().map_or(0, |last| last + 1)];
    bins.iter().for_each(|&bin| sizes[bin] += 1.0);
    sizes
}

/// The bins as R counts them.
pub fn bin_numbers(bins: &[usize]) -> Vec<f64> {
    bins.iter().map(|&bin| (bin + 1) as f64).collect()
}
