//! Correlation within groups (Honda) and between them (Pesaran).

use super::{panel, statistic};
use crate::design::Panel;
use crate::diagnostics::{Context, Prepared};
use crate::numeric::kernels::dot;
use crate::numeric::{take, Lanes, CANCELLED};
use crate::{Error, Output, Tail};
use std::collections::BTreeMap;

pub fn prepare_group_effect(context: &Context) -> Prepared {
    let (panel, design) = (panel(context)?, context.design);
    let (groups, pairs) = (panel.groups.clone(), panel.all_pairs());
    if pairs == 0.0 {
        return Err(Error::Empty("no group has two rows"));
    }
    if panel.is_absorbed_by(&design.basis, design.row_scale) {
        return Err(Error::Empty("the model has an effect for every group"));
    }
    statistic(
        vec![Output::normal(Tail::Upper, 0.0, 1.0)],
        move |sample, _, out| {
            let total = |group: &std::ops::Range<usize>| {
                sample.residuals[group.clone()]
                    .iter()
                    .copied()
                    .sum::<Lanes>()
            };
            let squares: Lanes = groups.iter().map(|group| total(group).square()).sum();
            out[0] = (squares - sample.rows as f64) / (2.0 * pairs).sqrt();
            Ok(())
        },
    )
}

/// The groups that are seen in the same periods, by their first rows.
struct Pattern {
    periods: Vec<u64>,
    starts: Vec<usize>,
}

fn patterns(panel: &Panel) -> Vec<Pattern> {
    let mut starts: BTreeMap<Vec<u64>, Vec<usize>> = BTreeMap::new();
    for group in panel.groups.iter().filter(|group| group.len() > 1) {
        let periods = panel.period[group.clone()]
            .iter()
            .map(|&period| period as u64);
        starts
            .entry(periods.collect())
            .or_default()
            .push(group.start);
    }
    starts
        .into_iter()
        .map(|(periods, starts)| Pattern { periods, starts })
        .collect()
}

/// Lists, for each of two patterns, where the periods that they share are in it.
fn shared(a: &Pattern, b: &Pattern, places: &mut [Vec<usize>; 2]) {
    places.iter_mut().for_each(Vec::clear);
    let mut j = 0;
    for (i, period) in a.periods.iter().enumerate() {
        j += b.periods[j..]
            .iter()
            .take_while(|&other| other < period)
            .count();
        if b.periods.get(j) == Some(period) {
            places[0].push(i);
            places[1].push(j);
        }
    }
}

impl Pattern {
    /// Sums its groups' residuals at these `places`, each group's centred and at unit length, and
    /// counts the groups that vary there.
    fn sum_standardised(&self, e: &[Lanes], places: &[usize], sums: &mut [Lanes]) -> Lanes {
        let mut varying = Lanes::ZERO;
        sums.fill(Lanes::ZERO);
        for own in self.starts.iter().map(|&start| &e[start..]) {
            let mean = places.iter().map(|&i| own[i]).sum::<Lanes>() / places.len() as f64;
            let squares: Lanes = places.iter().map(|&i| (own[i] - mean).square()).sum();
            let factor = squares.map(|squares| {
                if squares <= CANCELLED * CANCELLED {
                    0.0
                } else {
                    squares.sqrt().recip()
                }
            });
            sums.iter_mut()
                .zip(places)
                .for_each(|(sum, &i)| *sum += (own[i] - mean) * factor);
            varying += squares * factor.square();
        }
        varying
    }
}

/// The correlations of all pairs from two patterns sum to one inner product, so a balanced panel
/// costs one pass over its rows.
pub fn prepare_cross_dependence(context: &Context) -> Prepared {
    let (patterns, mut places, mut pairs) = (patterns(panel(context)?), Default::default(), 0);
    for (i, a) in patterns.iter().enumerate() {
        context.watch.spend(i * a.periods.len())?;
        pairs += a.starts.len() * (a.starts.len() - 1) / 2;
        for b in &patterns[..i] {
            shared(a, b, &mut places);
            pairs += usize::from(places[0].len() > 1) * a.starts.len() * b.starts.len();
        }
    }
    if pairs == 0 {
        return Err(Error::Empty("no two groups share two periods"));
    }
    statistic(
        vec![Output::normal(Tail::Both, 0.0, 1.0)],
        move |sample, scratch, out| {
            let (e, mut places, mut total) = (sample.residuals, Default::default(), Lanes::ZERO);
            for (i, a) in patterns.iter().enumerate() {
                for (j, b) in patterns[..=i].iter().enumerate() {
                    sample
                        .watch
                        .spend(8 * a.periods.len() * (a.starts.len() + b.starts.len()))?;
                    shared(a, b, &mut places);
                    let [of_a, of_b] = take(scratch, [places[0].len(); 2]);
                    if of_a.len() < 2 {
                        continue;
                    }
                    let varying = a.sum_standardised(e, &places[0], of_a);
                    let correlations = if i == j {
                        (dot(of_a, of_a) - varying) / 2.0
                    } else {
                        b.sum_standardised(e, &places[1], of_b);
                        dot(of_a, of_b)
                    };
                    total += correlations * (of_a.len() as f64).sqrt();
                }
            }
            out[0] = total / (pairs as f64).sqrt();
            Ok(())
        },
    )
}
