//! Moves each sample along its random effects until its scores for the variances equal the data's.
//! The samples are then alike in all that the estimates of the variances depend on.

use crate::design::RandomEffects;
use crate::numeric::kernels::{add_scaled, dot};
use crate::numeric::{symmetric, take, Lanes, Penalised};
use crate::{Result, Watch};
use std::ops::Range;

const MOST_STEPS: usize = 40;
/// A step of this squared length, in standard deviations of the scores, is the last. It is so short that
/// a statistic which the scores determine comes out constant, and not always a little off to one side.
const LAST_STEP: f64 = 1e-10;
/// The longest step, in those standard deviations.
const LONGEST_STEP: f64 = 2.0;
/// A term with more components is matched in its variances only, since each score costs a solve.
const MOST_CORRELATED: usize = 4;

/// The two components of a variance or a covariance.
type Pair = [Range<usize>; 2];

pub struct Matching {
    pairs: Vec<Pair>,
    /// The data's value of each quadratic form, over its residual sum of squares.
    targets: Vec<f64>,
    df: f64,
}

/// Writes the vector whose product with the effects `u` is the pair's quadratic form.
fn direction(out: &mut [Lanes], [a, b]: &Pair, u: &[Lanes]) {
    out.fill(Lanes::ZERO);
    out[a.clone()].copy_from_slice(&u[b.clone()]);
    out[b.clone()].copy_from_slice(&u[a.clone()]);
}

impl Matching {
    /// From the data's estimated effects `u`, when its residual sum of squares is `df`. Components that
    /// the fixed effects absorb are not `is_informed`.
    pub fn new(
        effects: &RandomEffects,
        is_informed: impl Fn(&Range<usize>) -> bool,
        u: &[Lanes],
        df: f64,
    ) -> Self {
        let components: Vec<_> = effects.components.iter().zip(&effects.terms).collect();
        let mut pairs = Vec::new();
        for term in components.chunk_by(|a, b| a.1 == b.1) {
            for (j, (a, _)) in term.iter().enumerate() {
                let first = if term.len() <= MOST_CORRELATED { 0 } else { j };
                let partners = term[first..=j].iter().map(|partner| partner.0);
                let informed = partners.filter(|b| is_informed(a) && is_informed(b));
                pairs.extend(informed.map(|b| [Range::clone(a), b.clone()]));
            }
        }
        let mut along = vec![Lanes::ZERO; effects.count()];
        let target = |pair: &Pair| {
            direction(&mut along, pair, u);
            dot(&along, u).0[0] / df
        };
        let targets = pairs.iter().map(target).collect();
        Self { pairs, targets, df }
    }

    /// Writes the `change` in the effects that matches samples with the estimated effects `u` and the
    /// residual sums of squares `rss`. `u` is overwritten.
    pub fn find(
        &self,
        (system, factor): (&Penalised, &[f64]),
        [change, u]: [&mut [Lanes]; 2],
        mut rss: Lanes,
        scratch: &mut Vec<Lanes>,
        watch: &Watch,
    ) -> Result<()> {
        let (m, q, size) = (self.pairs.len(), u.len(), system.size());
        let [directions, moves, root, forms, gaps, amounts, shift, moved] =
            take(scratch, [m * size, m * size, m * m, m, m, m, q, q]);
        change.fill(Lanes::ZERO);
        for _ in 0..MOST_STEPS {
            root.fill(Lanes::ZERO);
            for (j, pair) in self.pairs.iter().enumerate() {
                watch.spend(2 * system.stored() + (j + 4) * size)?;
                let (along, response) = (
                    &mut directions[j * size..][..size],
                    &mut moves[j * size..][..size],
                );
                direction(along, pair, u);
                // A change `c` in the effects moves their estimates by `U'PU c`, which is `c - H^-1 c`.
                response.copy_from_slice(along);
                system.solve(factor, response);
                (response.iter_mut().zip(&*along)).for_each(|(value, c)| *value = *c - *value);
                forms[j] = dot(along, u);
                gaps[j] = (rss * self.targets[j] - forms[j]) / 2.0;
                for k in 0..=j {
                    root[j * m + k] =
                        dot(&directions[k * size..][..q], response) - forms[j] * forms[k] / rss;
                }
            }
            symmetric::inverse_root(root, amounts);
            let distance = symmetric::solve(amounts, root, gaps) * self.df / rss;
            let share = distance.map(|distance| (LONGEST_STEP / distance.sqrt()).min(1.0));
            shift.fill(Lanes::ZERO);
            moved.fill(Lanes::ZERO);
            for (j, amount) in amounts.iter().enumerate() {
                add_scaled(shift, *amount * share, &directions[j * size..]);
                add_scaled(moved, *amount * share, &moves[j * size..]);
            }
            rss += dot(shift, u) * 2.0 + dot(shift, moved);
            add_scaled(u, Lanes::splat(1.0), moved);
            add_scaled(change, Lanes::splat(1.0), shift);
            if !distance.0.iter().any(|&distance| distance > LAST_STEP) {
                break;
            }
        }
        Ok(())
    }
}
