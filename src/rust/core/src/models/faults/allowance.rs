//! A mean, an autoregression and a scale that are wide enough to absorb what is wrong with the
//! fit. Each is estimated given the other two.

use super::candidates::{Candidate, Place, Probe, Ranked};
use super::filter::Filter;
use super::select::{blend, forward};
use super::Problem;
use crate::numeric::{centred, inner, Basis, Columns};
use crate::{Result, Watch};

/// Minus twice the log of the prior odds that the scale needs another column, whichever it is. A missed
/// change of scale passes for heavy tails, so they are lenient.
const SCALE_PENALTY: f64 = 4.5;
/// A variable's kinks and steps share their odds, though not in full, since neighbours are alike.
const PIECE_PENALTY: f64 = 1.5;
/// The price of a column, when two whole allowances are compared.
const COLUMN_PENALTY: f64 = 6.0;
const PASSES: usize = 2;
const FILTER_STEPS: usize = 3;
const SCALE_STEPS: usize = 6;
/// The weight of the last residual in a running average of their sizes.
pub const SMOOTHING: f64 = 0.2;

/// Under a weaker filter it hardly matters whether the scale comes before it or after.
const WEAK_FILTER: f64 = 0.15;

#[derive(Clone)]
pub struct Allowance<'a> {
    problem: &'a Problem,
    /// The regressors, on all rows but the first `skipped`.
    pub x: Vec<Vec<f64>>,
    skipped: usize,
    /// The columns chosen for the mean.
    pub added: Vec<Vec<f64>>,
    /// What those columns stand for, and what those of the scale do.
    pub mean_places: Vec<Place>,
    pub scale_places: Vec<Place>,
    pub filter: Filter,
    /// What multiplies the autoregression as a whole: 1, or the scale.
    multiplier: Vec<f64>,
    /// The scale of the filtered errors.
    pub scale: Vec<f64>,
    /// The orthogonal columns of the log scale, beside the constant. Their squared lengths are the
    /// shares of their estimates that are believed.
    pub scale_columns: Columns,
    /// The variables that the scale may depend on, each with the place that it stands for.
    pub drivers: Vec<(Place, Ranked)>,
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn zip(a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect()
}

/// `1 / sqrt(1 - leverage)`, which gives residuals one variance.
pub fn studentising(basis: &Basis) -> Vec<f64> {
    basis.inflation().into_iter().map(f64::sqrt).collect()
}

impl<'a> Allowance<'a> {
    /// No allowance yet.
    pub fn new(problem: &'a Problem, x: Vec<Vec<f64>>, skipped: usize) -> Self {
        let rows = problem.y.len() - skipped;
        Self {
            problem,
            x,
            skipped,
            added: Vec::new(),
            mean_places: Vec::new(),
            scale_places: Vec::new(),
            filter: Filter::none(),
            multiplier: vec![1.0; rows],
            scale: vec![1.0; rows],
            scale_columns: Columns::with_capacity(rows, 0),
            drivers: Vec::new(),
        }
    }

    pub fn response(&self) -> &'a [f64] {
        &self.problem.y[self.skipped..]
    }

    /// A candidate for the mean, as a weighted column.
    pub fn weighted(&self, candidate: Candidate) -> Vec<f64> {
        let scale = &self.problem.row_scale;
        zip(
            &candidate.values(scale.len())[self.skipped..],
            &scale[self.skipped..],
            |a, b| a * b,
        )
    }

    pub fn filtered(&self, column: &[f64]) -> Vec<f64> {
        let mut values = zip(column, &self.multiplier, |a, b| a / b);
        self.filter.apply(&mut values);
        zip(&values, &self.multiplier, |a, b| a * b)
    }

    /// A column as it is in the regression whose errors are white and of one variance.
    pub fn whitened(&self, column: &[f64]) -> Vec<f64> {
        zip(&self.filtered(column), &self.scale, |a, b| a / b)
    }

    /// The span of the transformed regressors and `added`.
    pub fn basis(
        &self,
        added: &[Vec<f64>],
        transform: fn(&Self, &[f64]) -> Vec<f64>,
        watch: &Watch,
    ) -> Result<Basis> {
        let mut basis = match &self.problem.effects {
            Some(effects) => effects.basis(&transform(self, &self.problem.row_scale), watch)?,
            None => Basis::with_capacity(self.scale.len(), self.x.len() + added.len()),
        };
        for column in self.x.iter().chain(added) {
            watch.spend(column.len() * (8 + 4 * basis.count()))?;
            basis.push(&[], &transform(self, column));
        }
        Ok(basis)
    }

    /// Chooses the added columns afresh. Returns their positions, and the whitened span.
    pub fn choose_mean(
        &mut self,
        candidates: &[Probe],
        watch: &Watch,
    ) -> Result<(Vec<usize>, Basis)> {
        let mut basis = self.basis(&[], Self::whitened, watch)?;
        let response = self.whitened(self.response());
        let column = |j: usize| self.whitened(&self.weighted(candidates[j].1));
        let chosen = forward(
            &mut basis,
            candidates.len(),
            column,
            &response,
            self.problem.penalty,
            watch,
        )?;
        self.added = chosen
            .iter()
            .map(|&j| self.weighted(candidates[j].1))
            .collect();
        self.mean_places = chosen.iter().map(|&j| candidates[j].0.clone()).collect();
        Ok((chosen, basis))
    }

    /// The filtered residuals of generalised least squares, with its span.
    fn innovations(&self, watch: &Watch) -> Result<(Vec<f64>, Basis)> {
        let basis = self.basis(&self.added, Self::whitened, watch)?;
        let residuals = basis.residual(&self.whitened(self.response()));
        Ok((zip(&residuals, &self.scale, |e, s| e * s), basis))
    }

    fn fit_filter(&mut self, order: usize, watch: &Watch) -> Result<()> {
        for _ in 0..if order > 0 { FILTER_STEPS } else { 0 } {
            let innovations = zip(&self.innovations(watch)?.0, &self.multiplier, |a, b| a / b);
            let timeline = &self.problem.timeline;
            self.filter = Filter::fit(&self.filter.undo(innovations, timeline), order, timeline);
        }
        Ok(())
    }

    /// The filter has this `order`. It is fitted first, or autocorrelation would pass for bends.
    pub fn estimate(&mut self, candidates: &[Probe], order: usize, watch: &Watch) -> Result<()> {
        let variables = self.problem.variables.columns.iter().enumerate();
        let ranked = variables.map(|(j, v)| {
            (
                Place::new("level", &[j]),
                Ranked::new(v.values[self.skipped..].to_vec()),
            )
        });
        self.drivers = ranked.filter(|(_, driver)| driver.distinct > 1).collect();
        self.fit_filter(order, watch)?;
        for _ in 0..PASSES {
            self.refine(candidates, order, self.problem.series_lags() > 0, watch)?;
        }
        if self.filter.strength() > WEAK_FILTER && self.scale_columns.count() > 0 {
            let mut multiplied = self.clone();
            for _ in 0..PASSES {
                multiplied.multiplier = multiplied.scale.clone();
                multiplied.refine(candidates, order, false, watch)?;
            }
            if multiplied.misfit(watch)? < self.misfit(watch)? {
                *self = multiplied;
            }
        }
        Ok(())
    }

    /// The same allowance with a scale that depends on the variables alone, and not on the past.
    pub fn without_memory(&self, watch: &Watch) -> Result<Self> {
        let mut steady = self.clone();
        steady.fit_scale(&self.sizes(watch)?, &[], watch)?;
        Ok(steady)
    }

    pub fn has_memory(&self) -> bool {
        (self.scale_places.iter()).any(|place| place.kind == "history")
    }

    /// Estimates the mean, the filter and the scale in turn.
    fn refine(
        &mut self,
        candidates: &[Probe],
        order: usize,
        has_memory: bool,
        watch: &Watch,
    ) -> Result<()> {
        self.choose_mean(candidates, watch)?;
        self.fit_filter(order, watch)?;
        let sizes = self.sizes(watch)?;
        let past = has_memory.then(|| histories(&sizes));
        self.fit_scale(&sizes, past.as_ref().map_or(&[], |past| past), watch)
    }

    fn sizes(&self, watch: &Watch) -> Result<Vec<f64>> {
        let (innovations, basis) = self.innovations(watch)?;
        Ok(zip(&innovations, &studentising(&basis), |e, factor| {
            e.abs() * factor
        }))
    }

    /// Minus twice the normal log likelihood, with a penalty for each column.
    fn misfit(&self, watch: &Watch) -> Result<f64> {
        let errors = zip(&self.innovations(watch)?.0, &self.scale, |e, s| e / s);
        let shares = self
            .scale_columns
            .columns()
            .map(|column| inner(column, column));
        let columns = self.added.len() as f64 + shares.sum::<f64>();
        Ok(errors.len() as f64 * inner(&errors, &errors).ln() + COLUMN_PENALTY * columns)
    }

    fn fit_scale(&mut self, sizes: &[f64], histories: &[Ranked], watch: &Watch) -> Result<()> {
        let (candidates, penalties) =
            scale_candidates(&self.drivers, histories, self.problem.variables.knots);
        let mut basis = constant(sizes.len());
        // The root keeps one outlier from buying a column of its own.
        let target = |basis: &Basis| {
            zip(sizes, &log_scale_on(basis, sizes), |a, log| {
                (a * (-log).exp()).sqrt()
            })
        };
        let column = |j: usize| candidates[j].1.values(sizes.len());
        let added = blend(&mut basis, &penalties, column, target, watch)?;
        let (estimate, mut log_scale) = (log_scale_on(&basis, sizes), vec![0.0; sizes.len()]);
        self.scale_columns = Columns::with_capacity(sizes.len(), added.len());
        for (q, blended) in basis.columns().skip(1).zip(&added) {
            let slope = blended.share * inner(q, &estimate);
            log_scale = zip(&log_scale, q, |sum, q| sum + slope * q);
            self.scale_columns.append(|t| q[t] * blended.share.sqrt());
        }
        self.scale = log_scale.into_iter().map(f64::exp).collect();
        let believed = added.iter().filter(|blended| blended.share > 0.5);
        self.scale_places = believed
            .map(|blended| candidates[blended.leader].0.clone())
            .collect();
        Ok(())
    }

    /// Whether the added columns leave nothing but rounding error.
    pub fn is_exhausted(&self, basis: &Basis, watch: &Watch) -> Result<bool> {
        let squares = |basis: &Basis| {
            let rest = basis.residual(self.response());
            inner(&rest, &rest)
        };
        Ok(!self.added.is_empty()
            && squares(basis) <= 1e-14 * squares(&self.basis(&[], Self::whitened, watch)?))
    }
}

/// What the log scale may be made of, with their penalties.
fn scale_candidates<'a>(
    drivers: &'a [(Place, Ranked)],
    histories: &'a [Ranked],
    knots: usize,
) -> (Vec<Probe<'a>>, Vec<f64>) {
    let sharing = drivers
        .iter()
        .filter(|(_, driver)| driver.is_continuous())
        .count();
    let mut families: Vec<(Place, Vec<Candidate>)> = Vec::new();
    for (place, driver) in drivers {
        let scores = &driver.scores;
        families.push((place.clone(), vec![Candidate::Plain(scores)]));
        if driver.is_continuous() {
            families.push((place.clone(), vec![Candidate::Product(scores, scores)]));
            families.push((place.clone(), driver.pieces(scores, knots / sharing)));
        }
    }
    for history in histories {
        for candidate in [
            Candidate::Plain(&history.scores),
            Candidate::Kink(&history.scores, 0.0),
        ] {
            families.push((Place::new("history", &[]), vec![candidate]));
        }
    }
    let shared = SCALE_PENALTY + 2.0 * (families.len() as f64).ln();
    let members = families.into_iter().flat_map(|(place, family)| {
        let penalty = shared + PIECE_PENALTY * (family.len() as f64).ln();
        family
            .into_iter()
            .map(move |candidate| ((place.clone(), candidate), penalty))
    });
    members.unzip()
}

/// What the past says of a row's scale: the last residual's size (ARCH), and a running average of
/// those (GARCH).
fn histories(sizes: &[f64]) -> [Ranked; 2] {
    let (start, earlier) = (mean(sizes), &sizes[..sizes.len() - 1]);
    let average = earlier.iter().scan(start, |average, size| {
        *average += SMOOTHING * (size - *average);
        Some(*average)
    });
    [
        Ranked::new([&[start], earlier].concat()),
        Ranked::new([start].into_iter().chain(average).collect()),
    ]
}

pub fn constant(rows: usize) -> Basis {
    let mut basis = Basis::with_capacity(rows, 1);
    basis.push(&[], &vec![1.0; rows]);
    basis
}

/// The centred logarithm of a log-linear fit of `sizes`, by damped scoring steps from a regression of
/// their logarithms.
fn log_scale_on(basis: &Basis, sizes: &[f64]) -> Vec<f64> {
    if basis.rank() == 1 {
        return vec![0.0; sizes.len()];
    }
    let project = |values: &[f64]| zip(values, &basis.residual(values), |a, rest| a - rest);
    let floor = 0.1 * mean(sizes);
    let mut log_scale = project(&zip(sizes, sizes, |size, _| (size + floor).ln()));
    for _ in 0..SCALE_STEPS {
        let ratios = zip(sizes, &log_scale, |size, log| size * (-log).exp());
        let usual = mean(&ratios);
        let step = project(&zip(&ratios, &ratios, |ratio, _| ratio / usual - 1.0));
        log_scale = zip(&log_scale, &step, |log, step| log + 0.7 * step.min(4.0));
    }
    centred(&log_scale)
}
