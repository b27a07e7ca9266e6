//! Each row's p-value for one statistic: its rank, continued by an exponential tail.
//!
//! Plain ranks cap what one statistic can add to a combination, so one gross failure could go
//! unnoticed. The top tenth of the values is therefore scored by its distance, on an exponential
//! law fitted through two order statistics.

use super::TIED;
use crate::{Result, Tail, Watch};

/// Values handled between looks at whether to go on: a few hundredths of a second's worth.
const PIECE: usize = 1 << 20;

/// One statistic's evidence in every row.
#[derive(Default)]
pub struct Marginal {
    /// Internal scores for combining. They are not Monte Carlo p-values.
    pub log_p: Vec<f64>,
    /// The number of rows at least as extreme, the row itself included.
    pub counts: Vec<u32>,
}

/// The upper tail of `rows` values.
struct TailRule {
    log_rows: f64,
    threshold: f64,
    log_p_at_threshold: f64,
    /// The fall in log p per unit beyond the threshold, unless the order statistics are tied.
    rate: Option<f64>,
}

impl TailRule {
    /// `largest(i)` is the value that has `i` others above it.
    fn new(rows: usize, slack: f64, largest: impl Fn(usize) -> f64) -> Self {
        let k = rows.div_ceil(10).max(2).min(rows);
        let j = k.div_ceil(4);
        let (threshold, gap) = (largest(k - 1), largest(j - 1) - largest(k - 1));
        let (k, j, log_rows) = (k as f64 - 0.5, j as f64 - 0.5, (rows as f64).ln());
        let rate = (gap > slack).then(|| (k / j).ln() / gap);
        Self {
            log_rows,
            threshold,
            log_p_at_threshold: k.ln() - log_rows,
            rate,
        }
    }

    fn log_p(&self, value: f64, count: u32) -> f64 {
        match self.rate {
            Some(rate) if value > self.threshold => {
                (self.log_p_at_threshold - (value - self.threshold) * rate).max(-1e300)
            }
            _ => (f64::from(count) - 0.5).ln() - self.log_rows,
        }
    }
}

/// Both tails of a sample, which is sorted upwards after [`orient`].
struct Calibration {
    tail: Tail,
    slack: f64,
    upper: TailRule,
    lower: TailRule,
    /// Keeps a two-sided p-value below 1, where a normal score would be infinite.
    ceiling: f64,
}

fn orient(value: f64, tail: Tail) -> f64 {
    match tail {
        Tail::Upper | Tail::Both => value,
        Tail::Lower => -value,
        Tail::Absolute => value.abs(),
    }
}

impl Calibration {
    fn new(rows: usize, sorted: impl Fn(usize) -> f64, tail: Tail) -> Self {
        // The middle half sets the scale, since a few huge values must not tie all the others.
        let (low, high) = (sorted(rows / 4), sorted(rows - 1 - rows / 4));
        let rounding = 8.0 * f64::EPSILON * low.abs().max(high.abs());
        let slack = if rows < 4 {
            0.0
        } else {
            TIED * high - TIED * low + rounding
        };
        Self {
            tail,
            slack,
            upper: TailRule::new(rows, slack, |i| sorted(rows - 1 - i)),
            lower: TailRule::new(rows, slack, |i| -sorted(i)),
            ceiling: (-0.5 / rows as f64).ln_1p(),
        }
    }

    /// The log p-value, given the counts on each side.
    fn log_p(&self, value: f64, above: u32, below: u32) -> f64 {
        if self.tail != Tail::Both {
            return self.upper.log_p(value, above);
        }
        let one_sided = match above <= below {
            true => self.upper.log_p(value, above),
            false => self.lower.log_p(-value, below),
        };
        (one_sided + std::f64::consts::LN_2).min(self.ceiling)
    }
}

/// An integer that sorts as the value does.
fn sort_key(value: f64) -> u64 {
    let bits = value.to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | (1 << 63))
}

/// Sorts in pieces, between which the job can be stopped.
fn sort_by_key<T>(values: &mut [T], key: impl Fn(&T) -> u64 + Copy, watch: &Watch) -> Result<()> {
    watch.spend(values.len())?;
    if values.len() <= PIECE {
        values.sort_unstable_by_key(key);
        return Ok(());
    }
    let (low, _, high) = values.select_nth_unstable_by_key(values.len() / 2, key);
    sort_by_key(low, key, watch)?;
    sort_by_key(high, key, watch)
}

/// The rows in rising order of their values. Sorting is faster with each row's number in
/// the last bits of its key; the few keys that then look alike are sorted again in full.
fn rising_order(values: &[f64], watch: &Watch) -> Result<Vec<u64>> {
    let mask = values.len().next_power_of_two() as u64 - 1;
    let keyed = values.iter().zip(0..);
    let mut order: Vec<u64> = keyed.map(|(&v, row)| sort_key(v) & !mask | row).collect();
    sort_by_key(&mut order, |&key| key, watch)?;
    for alike in order.chunk_by_mut(|a, b| a ^ b <= mask) {
        alike.iter_mut().for_each(|key| *key &= mask);
        if alike.len() > 1 {
            sort_by_key(alike, |&row| sort_key(values[row as usize]), watch)?;
        }
    }
    Ok(order)
}

/// Ranks every value among all of them. Without `with_scores`, `log_p` is left empty.
pub fn calibrate(values: &[f64], tail: Tail, with_scores: bool, watch: &Watch) -> Result<Marginal> {
    let rows = values.len();
    watch.spend(rows)?;
    let oriented: Vec<f64> = values.iter().map(|&value| orient(value, tail)).collect();
    let order = rising_order(&oriented, watch)?;
    let mut sorted = Vec::with_capacity(rows);
    for piece in order.chunks(PIECE) {
        watch.spend(piece.len())?;
        sorted.extend(piece.iter().map(|&row| oriented[row as usize]));
    }
    let calibration = Calibration::new(rows, |i| sorted[i], tail);

    let mut log_p = vec![0.0; if with_scores { rows } else { 0 }];
    let (mut counts, mut start) = (vec![0; rows], 0);
    for tie in sorted.chunk_by(|a, b| b - a <= calibration.slack) {
        watch.spend(8 * tie.len())?;
        let end = start + tie.len();
        let (above, below) = ((rows - start) as u32, end as u32);
        let rank = match tail {
            Tail::Both => above.min(below),
            _ => above,
        };
        let score = with_scores.then(|| calibration.log_p(tie[0], above, below));
        for &row in &order[start..end] {
            counts[row as usize] = rank;
            if let Some(score) = score {
                log_p[row as usize] = score;
            }
        }
        start = end;
    }
    if tail == Tail::Both {
        let mut at_most = vec![0; rows + 1];
        for piece in counts.chunks(PIECE) {
            watch.spend(piece.len())?;
            piece.iter().for_each(|&rank| at_most[rank as usize] += 1);
        }
        (1..=rows).for_each(|rank| at_most[rank] += at_most[rank - 1]);
        for piece in counts.chunks_mut(PIECE) {
            watch.spend(piece.len())?;
            piece
                .iter_mut()
                .for_each(|rank| *rank = at_most[*rank as usize]);
        }
    }
    Ok(Marginal { log_p, counts })
}

/// The draws as [`calibrate_new`] takes them.
pub fn sorted_draws(draws: &[f64], tail: Tail, watch: &Watch) -> Result<Vec<f64>> {
    let mut sorted: Vec<f64> = draws.iter().map(|&draw| orient(draw, tail)).collect();
    sort_by_key(&mut sorted, |&value| sort_key(value), watch)?;
    Ok(sorted)
}

/// Scores new values against draws that do not include them.
pub fn calibrate_new(
    values: &[f64],
    sorted: &[f64],
    tail: Tail,
    watch: &Watch,
) -> Result<Marginal> {
    let rows = sorted.len();
    let calibration = Calibration::new(rows, |i| sorted[i], tail);
    let score = |&value: &f64| {
        let value = orient(value, tail);
        let above = rows - sorted.partition_point(|&draw| draw < value - calibration.slack);
        let below = sorted.partition_point(|&draw| draw <= value + calibration.slack);
        let within = |count: usize| (count + 1).min(rows) as u32;
        let count = match tail {
            Tail::Both => (2 * (above.min(below) + 1)).min(rows + 1),
            _ => above + 1,
        };
        (
            calibration.log_p(value, within(above), within(below)),
            count as u32,
        )
    };
    let scores = values
        .iter()
        .map(|value| watch.spend(64).map(|()| score(value)));
    let (log_p, counts) = scores.collect::<Result<_>>()?;
    Ok(Marginal { log_p, counts })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control, normals, stopped};

    #[test]
    fn a_long_column_is_sorted_in_pieces_and_can_be_stopped() {
        let values = normals(3 * PIECE, 1);
        let order = rising_order(&values, &control(1).watch()).unwrap();
        assert!(order.iter().map(|&row| values[row as usize]).is_sorted());
        assert_eq!(
            rising_order(&values, &stopped().watch()),
            Err(crate::Error::Interrupted)
        );
    }

    fn calibrate(values: &[f64], tail: Tail) -> Marginal {
        let marginal = super::calibrate(values, tail, true, &control(1).watch()).unwrap();
        assert_eq!(
            super::calibrate(values, tail, false, &control(1).watch())
                .unwrap()
                .counts,
            marginal.counts
        );
        marginal
    }

    #[test]
    fn values_that_differ_in_their_last_bits_are_ordered() {
        let mut values = normals(500, 4);
        values.extend(normals(500, 5).iter().map(|z| -1.0 + 1e-14 * z));
        let order = rising_order(&values, &control(1).watch()).unwrap();
        let ordered: Vec<f64> = order.iter().map(|&row| values[row as usize]).collect();
        values.sort_by(f64::total_cmp);
        assert_eq!(ordered, values);
    }

    #[test]
    fn upper_tail_follows_the_written_rule() {
        let values = normals(200, 1);
        let mut sorted = values.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let (s_k, s_j) = (sorted[19], sorted[4]);
        let marginal = calibrate(&values, Tail::Upper);
        for (row, &s) in values.iter().enumerate() {
            let rank = values.iter().filter(|&&other| other >= s).count();
            let expected = match s > s_k {
                true => (19.5_f64 / 200.0).ln() - (s - s_k) / (s_j - s_k) * (19.5_f64 / 4.5).ln(),
                false => ((rank as f64 - 0.5) / 200.0).ln(),
            };
            assert_eq!(marginal.counts[row] as usize, rank);
            assert_close(marginal.log_p[row], expected, 1e-13);
        }
    }

    #[test]
    fn each_tail_counts_its_own_extremes() {
        let values = [-5.0, 1.0, 2.0, 3.0, 4.0];
        let counts = |tail| calibrate(&values, tail).counts;
        assert_eq!(counts(Tail::Lower), [1, 2, 3, 4, 5]);
        assert_eq!(counts(Tail::Both), [2, 4, 5, 4, 2]);
        assert_eq!(counts(Tail::Absolute), [1, 5, 4, 3, 2]);
        assert!(calibrate(&values, Tail::Both)
            .log_p
            .iter()
            .all(|&log_p| log_p < 0.0));
    }

    #[test]
    fn other_tails_score_as_the_upper_tail_of_their_own_extremes() {
        let values = normals(200, 6);
        let upper = |map: fn(f64) -> f64| {
            let mapped: Vec<f64> = values.iter().copied().map(map).collect();
            calibrate(&mapped, Tail::Upper).log_p
        };
        let (above, below) = (upper(|value| value), upper(|value| -value));
        assert_eq!(calibrate(&values, Tail::Lower).log_p, below);
        assert_eq!(calibrate(&values, Tail::Absolute).log_p, upper(f64::abs));
        for (row, &log_p) in calibrate(&values, Tail::Both).log_p.iter().enumerate() {
            assert_close(log_p, above[row].min(below[row]) + 2.0_f64.ln(), 1e-13);
        }
    }

    #[test]
    fn rounding_error_does_not_split_a_tie() {
        assert_eq!(
            calibrate(&[0.1 + 0.2, 0.3, 0.0, 1.0, 0.1], Tail::Upper).counts,
            [3, 3, 5, 1, 4]
        );
    }

    #[test]
    fn new_values_get_the_count_that_pooling_would_give() {
        let mut draws = normals(99, 2);
        draws.sort_by(f64::total_cmp);
        for tail in [Tail::Upper, Tail::Both] {
            for value in normals(50, 3) {
                let pooled = calibrate(&[&[value], &draws[..]].concat(), tail);
                assert_eq!(
                    calibrate_new(&[value], &draws, tail, &control(1).watch())
                        .unwrap()
                        .counts[0],
                    pooled.counts[0]
                );
            }
        }
    }
}
