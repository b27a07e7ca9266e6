//! Finds rows that were sorted by the response, throughout or within groups. Neighbouring errors
//! are then alike however sound the model is, so no test of order is exact.

use super::chance::{surprise, UNLIKELY};
use crate::numeric::{inner, norm};

/// Values that differ by less than this share of the largest are tied.
const TIED: f64 = 1e-11;
/// Where the groups are unknown, at least this share of the steps must go one way.
const LOPSIDED: f64 = 0.75;
/// A false alarm costs only a note, so somewhat less surprise will do than for a lag.
const SUSPICIOUS: f64 = UNLIKELY - 2.5;

/// The groups within which the rows are sorted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Within {
    WholeSample,
    /// Runs of rows that agree in this term.
    Term(usize),
    /// Groups that no term describes.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sorting {
    pub within: Within,
    /// How far the sorting moves the first autocorrelation, in standard errors.
    pub effect: f64,
}

/// A variable, read for whether it rises from one row to the next.
struct Steps<'a> {
    values: &'a [f64],
    slack: f64,
}

impl<'a> Steps<'a> {
    fn new(values: &'a [f64]) -> Self {
        let slack = TIED * values.iter().fold(0.0, |a: f64, v| a.max(v.abs()));
        Self { values, slack }
    }

    /// 1, 0 or -1 for the step into row `t`.
    fn sign(&self, t: usize) -> i8 {
        let step = self.values[t] - self.values[t - 1];
        i8::from(step > self.slack) - i8::from(step < -self.slack)
    }

    /// Whether all the steps that stay inside a group go one way.
    fn is_monotone(&self, joined: &impl Fn(usize) -> bool) -> bool {
        let steps = (1..self.values.len()).filter(|&t| joined(t));
        let mut signs = steps.map(|t| self.sign(t)).filter(|&sign| sign != 0);
        signs.next().is_none_or(|first| signs.all(|s| s == first))
    }
}

struct Rows<'a> {
    response: Steps<'a>,
    residuals: &'a [f64],
    /// The variables that could account for the order.
    known: Vec<Steps<'a>>,
}

/// `columns` are the regressors and any keys of the order, and `terms` says which belong together.
pub fn search(
    response: &[f64],
    residuals: &[f64],
    columns: &[&[f64]],
    terms: &[usize],
) -> Option<Sorting> {
    let fitted: Vec<f64> = response.iter().zip(residuals).map(|(y, e)| y - e).collect();
    let mut known: Vec<Steps> = columns.iter().map(|column| Steps::new(column)).collect();
    let response = Steps::new(response);
    known.push(Steps {
        values: &fitted,
        slack: response.slack,
    });
    let mut rows = Rows {
        response,
        residuals,
        known,
    };
    let in_term = |(index, &term): (usize, &usize)| {
        let width = terms[index..].iter().take_while(|&&t| t == term).count();
        let own = &rows.known[index..index + width];
        rows.sorted(Within::Term(term), |t| own.iter().all(|c| c.sign(t) == 0))
    };
    let starts = (terms.iter().enumerate()).filter(|&(j, term)| j == 0 || terms[j - 1] != *term);
    let found = (rows.sorted(Within::WholeSample, |_| true))
        .or_else(|| starts.into_iter().find_map(in_term))
        .or_else(|| [1, -1].into_iter().find_map(|way| rows.lopsided(way)));
    found.or_else(|| {
        rows.response = Steps::new(residuals);
        rows.sorted(Within::WholeSample, |_| true)
    })
}

impl Rows<'_> {
    fn steps(&self) -> std::ops::Range<usize> {
        1..self.residuals.len()
    }

    /// Whether a step is left unexplained by the known variables that are in order within the
    /// groups, as time is in a series that only ever grows.
    fn unexplained(&self, joined: &impl Fn(usize) -> bool) -> impl Fn(usize) -> bool + '_ {
        let in_order = self.known.iter().filter(|c| c.is_monotone(joined));
        let in_order: Vec<&Steps> = in_order.collect();
        move |t| in_order.iter().all(|column| column.sign(t) == 0)
    }

    /// For groups in which the response is in perfect order. `joined(t)` is whether row `t`
    /// continues a group. The surprise is the logarithm of the number of possible orders.
    fn sorted(&self, within: Within, joined: impl Fn(usize) -> bool) -> Option<Sorting> {
        if !self.response.is_monotone(&joined) || !self.steps().any(&joined) {
            return None;
        }
        let unexplained = self.unexplained(&joined);
        let (mut in_group, mut in_tie, mut orders) = (1.0_f64, 1.0, 0.0);
        for t in self.steps() {
            let continues = joined(t) && unexplained(t);
            let is_tied = continues && self.response.sign(t) == 0;
            in_group = if continues { in_group + 1.0 } else { 1.0 };
            in_tie = if is_tied { in_tie + 1.0 } else { 1.0 };
            orders += (in_group / in_tie).ln();
        }
        (orders > SUSPICIOUS).then(|| Sorting {
            within,
            effect: self.effect(&joined),
        })
    }

    /// For unknown groups. Where the step in the errors outweighs that in the fitted values, the
    /// response should go either way equally often, whatever the trend or the autocorrelation.
    fn lopsided(&self, way: i8) -> Option<Sorting> {
        let (y, e) = (self.response.values, self.residuals);
        let is_open = |&t: &usize| {
            let noise = e[t] - e[t - 1];
            noise.abs() > (y[t] - y[t - 1] - noise).abs() + self.response.slack
        };
        let is_lopsided = |counted: &dyn Fn(usize) -> bool| {
            let open = || self.steps().filter(is_open).filter(|&t| counted(t));
            let along = open().filter(|&t| self.response.sign(t) == way).count();
            let total = open().count();
            along as f64 >= LOPSIDED * total as f64 && surprise(along, total, 0.5) > SUSPICIOUS
        };
        let joined = |t: usize| self.response.sign(t) != -way;
        // In a panel, time rises with a growing response in nearly every run.
        let keeps_pace = |column: &Steps| {
            let steps = || self.steps().filter(|&t| joined(t));
            let net: i64 = steps().map(|t| i64::from(column.sign(t))).sum();
            net.unsigned_abs() as f64 >= LOPSIDED * steps().count() as f64
        };
        let is_sorted = is_lopsided(&|_| true)
            && !self.known.iter().any(keeps_pace)
            && is_lopsided(&self.unexplained(&joined));
        is_sorted.then(|| Sorting {
            within: Within::Unknown,
            effect: self.effect(&joined),
        })
    }

    /// The part of the residuals that follows the response within a group is in order. This is
    /// its autocovariance, less what shuffling each group would give.
    fn effect(&self, joined: &impl Fn(usize) -> bool) -> f64 {
        let (y, rows) = (self.response.values, self.residuals.len());
        let unit = norm(self.residuals);
        let (mut ordered, mut shuffled, mut start) = (Vec::with_capacity(rows), 0.0, 0);
        for end in (1..=rows).filter(|&t| t == rows || !joined(t)) {
            let size = (end - start) as f64;
            let mean = y[start..end].iter().sum::<f64>() / size;
            ordered.extend(y[start..end].iter().map(|y| (y - mean) / unit));
            shuffled -= norm(&ordered[start..]).powi(2) / size;
            start = end;
        }
        let slope = inner(&ordered, self.residuals) / unit / inner(&ordered, &ordered);
        (slope * slope * (inner(&ordered, &ordered[1..]) - shuffled) * (rows as f64).sqrt()).abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    /// Searches `y = x + e` with its rows sorted by the response within groups of `size`.
    fn within_groups(size: usize, is_known: bool) -> Option<Sorting> {
        let (x, e) = (normals(400, 1), normals(400, 2));
        let mut rows: Vec<usize> = (0..400).collect();
        for group in rows.chunks_mut(size) {
            group.sort_by(|&a, &b| (x[a] + e[a]).total_cmp(&(x[b] + e[b])));
        }
        let each = |f: &dyn Fn(usize) -> f64| rows.iter().map(|&t| f(t)).collect::<Vec<f64>>();
        let (y, group) = (each(&|t| x[t] + e[t]), each(&|t| (t / size % 2) as f64));
        let (x, e) = (each(&|t| x[t]), each(&|t| e[t]));
        let count = 1 + usize::from(is_known);
        search(&y, &e, &[&x[..], &group][..count], &[1, 2][..count])
    }

    #[test]
    fn sorting_is_found_with_its_groups() {
        let within = |size, is_known| within_groups(size, is_known).map(|found| found.within);
        assert_eq!(within(400, false), Some(Within::WholeSample));
        assert_eq!(within(3, true), Some(Within::Term(2)));
        assert_eq!(within(20, false), Some(Within::Unknown));
        assert_eq!(within(1, true), None);
    }

    #[test]
    fn a_full_sort_gives_an_autocorrelation_of_one_less_r_squared() {
        // R-squared is 1/2, with a standard error of 0.035.
        let effect = within_groups(400, false).unwrap().effect;
        assert_close(effect / 20.0, 0.5, 0.12);
    }

    #[test]
    fn growth_over_time_is_not_sorting() {
        let time: Vec<f64> = (0..60).map(f64::from).collect();
        let y: Vec<f64> = time.iter().map(|t| (t / 10.0).exp()).collect();
        let e: Vec<f64> = y.iter().zip(&time).map(|(y, t)| y - 4.0 * t).collect();
        assert_eq!(search(&y, &e, &[&time], &[1]), None);
    }
}
