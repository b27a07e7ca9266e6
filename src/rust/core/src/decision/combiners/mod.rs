//! Rules that make one score of several p-values (Bjerkander, Dovern and Manner, section 2).
//! To add one, write its file and register it in [`build`].

mod extreme;
mod gamma;
mod sums;

use crate::{Control, Error, Result, Settings};

/// Rows scored in one task.
const TASK_ROWS: usize = 2048;

/// A p-value and its weight. Weights are positive.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub log_p: f64,
    pub weight: f64,
}

/// Given columns of log p-values with their weights, writes each row's score over a zero. Scores
/// are large under the alternative.
type Combiner = Box<dyn Fn(&[(&[f64], f64)], &mut [f64]) + Sync>;

/// A combiner from the score of one row, which it may reorder.
fn by_row(score: impl Fn(&mut [Evidence]) -> f64 + Sync + 'static) -> Combiner {
    Box::new(move |columns, scores| {
        let mut row = Vec::with_capacity(columns.len());
        for (index, out) in scores.iter_mut().enumerate() {
            row.clear();
            row.extend(columns.iter().map(|&(log_p, weight)| Evidence {
                log_p: log_p[index],
                weight,
            }));
            *out = score(&mut row);
        }
    })
}

fn build(settings: &Settings) -> Result<Combiner> {
    let threshold = || settings.number("threshold").map(f64::ln);
    Ok(match settings.name.as_str() {
        "chisq" => sums::truncated(sums::chi_square, 0.0),
        "fisher" => sums::truncated(sums::fisher, 0.0),
        "truncated_chisq" => sums::truncated(sums::chi_square, threshold()?),
        "truncated_fisher" => sums::truncated(sums::fisher, threshold()?),
        "stouffer" => by_row(sums::stouffer),
        "min" => by_row(extreme::minimum),
        "smallest" => extreme::smallest(settings.count("keep")?),
        "gamma" => by_row(gamma::log_sum),
        name => return Err(Error::unknown("combiner", name)),
    })
}

/// Every row's score. A column with weight 0 is left out.
pub fn combine(
    settings: &Settings,
    log_p: &[&[f64]],
    weights: &[f64],
    control: &Control,
) -> Result<Vec<f64>> {
    let combiner = build(settings)?;
    settings.check_all_read()?;
    let used: Vec<_> = log_p
        .iter()
        .zip(weights)
        .filter(|&(_, &weight)| weight > 0.0)
        .collect();
    let mut scores = vec![0.0; log_p.first().map_or(0, |column| column.len())];
    let tasks = scores.chunks_mut(TASK_ROWS).enumerate();
    control.for_each(0.0..1.0, tasks, |(task, scores), (): &mut (), _| {
        let rows = task * TASK_ROWS..task * TASK_ROWS + scores.len();
        let columns = used.iter().map(|&(p, &weight)| (&p[rows.clone()], weight));
        combiner(&columns.collect::<Vec<_>>(), scores);
        Ok(())
    })?;
    Ok(scores)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, control};

    const NAMES: [&str; 8] = [
        "chisq",
        "fisher",
        "truncated_chisq",
        "truncated_fisher",
        "stouffer",
        "min",
        "smallest",
        "gamma",
    ];

    fn scores(name: &str, p: &[&[f64]], weights: &[f64]) -> Vec<f64> {
        let settings = match name {
            "smallest" => Settings::new(name).with("keep", &[2.0]),
            _ if name.starts_with("truncated") => Settings::new(name).with("threshold", &[0.05]),
            _ => Settings::new(name),
        };
        let logs = |column: &&[f64]| column.iter().map(|p| p.ln()).collect();
        let log_p: Vec<Vec<f64>> = p.iter().map(logs).collect();
        let columns: Vec<&[f64]> = log_p.iter().map(Vec::as_slice).collect();
        combine(&settings, &columns, weights, &control(1)).unwrap()
    }

    #[test]
    fn every_score_rises_as_the_smallest_p_value_falls() {
        // Enough rows for more than one task.
        let rows = TASK_ROWS + 100;
        let falling: Vec<f64> = (1..=rows).map(|i| 0.05 / i as f64).collect();
        let fixed = vec![0.3; rows];
        for name in NAMES {
            let scores = scores(name, &[&fixed, &falling, &fixed], &[1.0; 3]);
            assert!(scores.windows(2).all(|pair| pair[0] < pair[1]), "{name}");
        }
    }

    #[test]
    fn a_weight_of_zero_leaves_its_column_out() {
        for name in NAMES {
            assert_eq!(
                scores(name, &[&[0.02], &[1e-9], &[0.4]], &[1.5, 0.0, 0.5]),
                scores(name, &[&[0.02], &[0.4]], &[1.5, 0.5]),
                "{name}"
            );
        }
    }

    #[test]
    fn truncation_keeps_a_p_value_at_the_threshold_and_none_above() {
        let found = scores("truncated_fisher", &[&[0.05, 0.050001]], &[1.0]);
        assert_close(found[0], -2.0 * 0.05_f64.ln(), 1e-14);
        assert_eq!(found[1], 0.0);
    }
}
