//! Patterns within groups that the effects have left: slopes that differ, and autocorrelation.

use super::{chi_square_score, largest_of, levels, positions};
use crate::design::{paired_dot, Pair};
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::dot;
use crate::numeric::packed::{vectorized, Load};
use crate::numeric::{take, Lanes};
use crate::{Error, Tail};

/// The score for a variance of each level's slopes on the `columns`, which are first made orthogonal to
/// the `constant` within each level.
pub fn prepare_slope(context: &Context) -> Prepared {
    let ((levels, count), settings) = (levels(context)?, context.settings);
    let (columns, constant) = (
        settings.numbers("columns")?.to_vec(),
        settings.numbers("constant")?.to_vec(),
    );
    Error::unless(
        constant.len() == levels.len() && columns.len() % levels.len() == 0,
        "whole columns",
    )?;
    largest_of(1, Tail::Upper, move |fit, sample, scratch, out| {
        let [totals, centres, scores, variances] = take(scratch, [count; 4]);
        let (mut squares, mut expected, mut spread) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        for column in columns.chunks_exact(sample.rows) {
            sample.watch.spend(8 * sample.rows)?;
            totals.fill(Lanes::splat(f64::MIN_POSITIVE));
            for sums in [&mut *centres, &mut *scores, &mut *variances] {
                sums.fill(Lanes::ZERO);
            }
            vectorized!(ref |s| {
                for (t, &g) in levels.iter().enumerate() {
                    let weight = s.load(fit.weights[t]) * constant[t];
                    totals[g] += (weight * constant[t]).lanes;
                    centres[g] += (weight * column[t]).lanes;
                }
                for (centre, total) in centres.iter_mut().zip(&*totals) {
                    *centre = *centre / *total;
                }
                for (t, &g) in levels.iter().enumerate() {
                    let x = s.splat(column[t]) - s.load(centres[g]) * constant[t];
                    scores[g] += (x * s.load(fit.scores[t])).lanes;
                    variances[g] += (x * x * s.load(fit.weights[t]) * s.load(fit.freedom[t])).lanes;
                }
            });
            squares += dot(scores, scores);
            expected += variances.iter().copied().sum();
            spread += dot(variances, variances);
        }
        out[0] = chi_square_score(squares / expected, expected.square() / spread);
        Ok(())
    })
}

/// The correlation of the residuals in the `earlier` and `later` rows.
pub fn prepare_autocorrelation(context: &Context) -> Prepared {
    let (earlier, later) = (positions(context, "earlier")?, positions(context, "later")?);
    let pair = |(&s, &t): (&usize, &usize)| [s as u32, t as u32];
    let pairs: Vec<Pair> = earlier.iter().zip(&later).map(pair).collect();
    if pairs.is_empty() {
        return Err(Error::Empty("no group has two rows that many steps apart"));
    }
    largest_of(1, Tail::Both, move |fit, sample, _, out| {
        let e = fit.standardised;
        let share = pairs.len() as f64 / sample.rows as f64;
        out[0] = paired_dot(&pairs, e, e) / (dot(e, e) * share);
        Ok(())
    })
}
