//! Columns that mix past responses with other regressors, as an error-correction term does, and
//! columns that the last response all but determines, by whatever rule.

use super::chance::UNLIKELY;
use super::line_match::{Target, OF_NOISE};
use super::span::Span;
use super::{Finding, Responses, SCREEN_ROWS};
use crate::design::{Feedback, Term};
use crate::numeric::{centred, norm, Basis};

const LONGEST_LAG: usize = 4;
/// Columns beyond this many are not examined, since the cost grows with their square.
const MOST_COLUMNS: usize = 30;
/// A column is suspect if the last response explains this share of what is new in it.
const EXPLAINED: f64 = 0.8;
/// The least robust t-ratio of that relation. One outlier in each series would give 1.
const WIDESPREAD: f64 = 3.0;
/// Weights that differ by less than this share are equal.
const SAME_WEIGHT: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
enum Series {
    Response {
        equation: usize,
        lag: usize,
    },
    /// A regressor in the row before.
    Previous(usize),
    Current(usize),
}

/// `open` are the columns, with their positions, of which nothing is known yet.
pub fn search(responses: &Responses, open: &[(usize, Target)]) -> Vec<Finding> {
    let (rows, equations) = (responses.rows, responses.noise.len());
    let longest = LONGEST_LAG.min(rows / (8 * equations)).max(1);
    let first = rows.saturating_sub(SCREEN_ROWS).max(longest);
    // At least half the rows must be spare, so that an exact fit is no accident.
    let affordable = ((rows - first) / 2).saturating_sub(2 + longest * equations) / 2;
    let open = &open[..open.len().min(affordable).min(MOST_COLUMNS)];
    if open.is_empty() {
        return Vec::new();
    }
    let window = |lag: usize| first - lag..rows - lag;
    let mut span = Span::new(rows - first, longest * equations + 2 * open.len());
    let push_responses = |span: &mut Span<Series>, lag: usize| {
        for (equation, y) in responses.columns() {
            span.push(Series::Response { equation, lag }, &y[window(lag)]);
        }
    };
    (2..=longest).for_each(|lag| push_responses(&mut span, lag));
    for (column, target) in open {
        span.push(Series::Previous(*column), &target.values[window(1)]);
    }
    let earlier = span.basis.clone();
    push_responses(&mut span, 1);
    let past = span.basis.clone();

    let mut findings = Vec::new();
    let mut suspects = Vec::new();
    for (column, target) in open {
        let values = &target.values[window(0)];
        if let Some(mut relation) = span.weights(values, target.range()) {
            let noise = relation.iter().map(|(series, weight)| match series {
                Series::Response { equation, .. } => weight.abs() * responses.noise[*equation],
                _ => 0.0,
            });
            if span.misfit(values) < OF_NOISE * noise.sum::<f64>() {
                relation.push((Series::Current(*column), -1.0));
                findings.extend(solve(&relation).map(|finding| (finding, relation)));
            }
        } else {
            span.push(Series::Current(*column), values);
            if follows_last_response(values, &earlier, &past) {
                suspects.push(*column);
            }
        }
    }
    let moving: Vec<usize> = findings.iter().map(|(f, _)| f.column()).collect();
    // Holding the other regressors fixed is right only if none of them moves.
    let checked = findings.into_iter().map(|(finding, relation)| {
        let own = finding.column();
        let leans = relation.iter().any(|(series, _)| {
            matches!(series, Series::Previous(j) | Series::Current(j) if *j != own && moving.contains(j))
        });
        if leans {
            Finding::Suspect(own)
        } else {
            finding
        }
    });
    let suspects = suspects.into_iter().filter(|j| !moving.contains(j));
    checked.chain(suspects.map(Finding::Suspect)).collect()
}

/// Reads a weighted sum that is constant as the rule for one of its current regressors: the only
/// one, or the one that enters as a difference.
fn solve(relation: &[(Series, f64)]) -> Option<Finding> {
    let weight = |wanted: Series| {
        let found = relation.iter().find(|(series, _)| *series == wanted);
        found.map_or(0.0, |(_, weight)| *weight)
    };
    let current: Vec<usize> = (relation.iter())
        .filter_map(|(series, _)| match series {
            Series::Current(column) => Some(*column),
            _ => None,
        })
        .collect();
    let persistence = |j: usize| -weight(Series::Previous(j)) / weight(Series::Current(j));
    let is_level = |j: &usize| (persistence(*j) - 1.0).abs() < SAME_WEIGHT;
    let levels: Vec<usize> = current.iter().copied().filter(is_level).collect();
    let column = *levels.last().or(current.last())?;
    let terms: Vec<Term> = (relation.iter())
        .filter_map(|&(series, own)| match series {
            Series::Response { equation, lag } => Some(Term {
                equation,
                lag,
                coefficient: -own / weight(Series::Current(column)),
            }),
            _ => None,
        })
        .collect();
    let is_clear = levels.len() == 1 || (current.len() == 1 && persistence(column) == 0.0);
    Some(match is_clear {
        true => Finding::Linear(Feedback {
            column,
            carry: levels.len(),
            terms,
        }),
        false => Finding::Suspect(column),
    })
}

/// Whether the part of `values` outside `earlier` lies mostly in `past`, which adds the last
/// responses to it, and does so in many rows.
fn follows_last_response(values: &[f64], earlier: &Basis, past: &Basis) -> bool {
    let new = earlier.residual(&centred(values));
    let rest = past.residual(&new);
    let length = norm(&new);
    let unexplained = (norm(&rest) / length).powi(2);
    let spare = (past.rows() - past.rank()) as f64;
    let products: Vec<f64> = (new.iter().zip(&rest))
        .map(|(new, rest)| new / length * (new - rest) / length)
        .collect();
    unexplained < 1.0 - EXPLAINED
        && -unexplained.ln() * spare / 2.0 > UNLIKELY + 2.0 * (past.rank() - earlier.rank()) as f64
        && products.iter().sum::<f64>() > WIDESPREAD * norm(&products)
}
