//! Rules that make one score of several p-values (Bjerkander, Dovern and Manner, section 2).
//! To add one, write its file and register it in [`build`].

mod extreme;
mod gamma;
mod sums;

use crate::engine::Control;
use crate::{Error, Result, Settings};

/// Rows scored in one task.
const TASK_ROWS: usize = 2048;

/// A p-value and its weight. Weights are positive.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub log_p: f64,
    pub weight: f64,
}

/// A score that is large under the alternative. It may reorder the row.
type Combiner = Box<dyn Fn(&mut [Evidence]) -> f64 + Sync>;

fn build(settings: &Settings) -> Result<Combiner> {
    let threshold = || settings.number("threshold").map(f64::ln);
    Ok(match settings.name.as_str() {
        "chisq" => sums::truncated(sums::chi_square, 0.0),
        "fisher" => sums::truncated(sums::fisher, 0.0),
        "truncated_chisq" => sums::truncated(sums::chi_square, threshold()?),
        "truncated_fisher" => sums::truncated(sums::fisher, threshold()?),
        "stouffer" => Box::new(sums::stouffer),
        "min" => Box::new(extreme::minimum),
        "smallest" => extreme::smallest(settings.count("keep")?),
        "gamma" => Box::new(gamma::log_sum),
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
    let used: Vec<_> = log_p
        .iter()
        .zip(weights)
        .filter(|&(_, &weight)| weight > 0.0)
        .collect();
    let mut scores = vec![0.0; log_p.first().map_or(0, |column| column.len())];
    let tasks = scores.chunks_mut(TASK_ROWS).enumerate();
    control.for_each(
        0.0..1.0,
        tasks,
        |(task, scores), row: &mut Vec<Evidence>, _| {
            for (index, score) in (task * TASK_ROWS..).zip(scores) {
                row.clear();
                row.extend(used.iter().map(|&(p, &weight)| Evidence {
                    log_p: p[index],
                    weight,
                }));
                *score = combiner(row);
            }
            Ok(())
        },
    )?;
    Ok(scores)
}
