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
