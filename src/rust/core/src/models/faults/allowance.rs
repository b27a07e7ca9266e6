//! A mean, an autoregression and a scale that are wide enough to absorb what is wrong with the
//! fit. Each is estimated given the other two.

use super::candidates::{Candidate, Place, Ranked};
use super::filter::Filter;
use super::select::forward;
use super::Problem;
use crate::numeric::{inner, Basis};
use crate::{Result, Watch};

/// The F statistic that a column must reach to enter the log scale. A missed change of scale passes
/// for heavy tails, so it is lower than the mean's.
const SCALE_PENALTY: f64 = 6.0;
const PASSES: usize = 2;
const FILTER_STEPS: usize = 3;
const SCALE_STEPS: usize = 6;
/// The weight of the last residual in a running average of their sizes.
const SMOOTHING: f64 = 0.2;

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
    pub filter: Filter,
    /// What multiplies the autoregression as a whole: 1, or the scale.
    multiplier: Vec<f64>,
    /// The scale of the filtered errors.
    pub scale: Vec<f64>,
    /// The constant and the columns chosen for the log scale.
    pub scale_basis: Basis,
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
            filter: Filter::none(),
            multiplier: vec![1.0; rows],
            scale: vec![1.0; rows],
            scale_basis: constant(rows),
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
        candidates: &[Candidate],
        watch: &Watch,
    ) -> Result<(Vec<usize>, Basis)> {
        let mut basis = self.basis(&[], Self::whitened, watch)?;
        let response = self.whitened(self.response());
        let column = |j: usize| self.whitened(&self.weighted(candidates[j]));
        let chosen = forward(
            &mut basis,
            candidates.len(),
            column,
            |_| response.clone(),
            self.problem.penalty,
            watch,
        )?;
        self.added = chosen
            .iter()
            .map(|&j| self.weighted(candidates[j]))
            .collect();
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
    pub fn estimate(
        &mut self,
        candidates: &[Candidate],
        order: usize,
        watch: &Watch,
    ) -> Result<()> {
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
        if self.filter.strength() > WEAK_FILTER && self.scale_basis.rank() > 1 {
            let mut multiplied = self.clone();
            for _ in 0..PASSES {
                multiplied.multiplier = multiplied.scale.clone();
                multiplied.refine(candidates, order, false, watch)?;
            }
            if multiplied.misfit(watch)? < self.misfit(watch)? {
                *self = multiplied;
            }
        }
        if self.problem.series_lags() > 0 {
            let [last_size, _] = histories(&self.sizes(watch)?);
            self.drivers.push((Place::new("history", &[]), last_size));
        }
        Ok(())
    }

    /// Estimates the mean, the filter and the scale in turn.
    fn refine(
        &mut self,
        candidates: &[Candidate],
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
        let columns = self.added.len() + self.scale_basis.rank();
        Ok(errors.len() as f64 * inner(&errors, &errors).ln() + SCALE_PENALTY * columns as f64)
    }

    fn fit_scale(&mut self, sizes: &[f64], histories: &[Ranked], watch: &Watch) -> Result<()> {
        let drivers = self.drivers.iter().map(|(_, driver)| driver);
        let curved = drivers.clone().filter(|driver| driver.is_continuous());
        let sharing = curved.clone().count();
        let candidates: Vec<Candidate> = (drivers.map(|d| Candidate::Plain(&d.scores)))
            .chain(
                curved
                    .clone()
                    .map(|d| Candidate::Product(&d.scores, &d.scores)),
            )
            .chain(curved.flat_map(|d| d.pieces(&d.scores, sharing)))
            .chain(histories.iter().map(|h| Candidate::Plain(&h.scores)))
            .chain(histories.iter().map(|h| Candidate::Kink(&h.scores, 0.0)))
            .collect();
        let mut basis = constant(sizes.len());
        // The root keeps one outlier from buying a column of its own.
        let target = |basis: &Basis| zip(sizes, &scale_on(basis, sizes), |a, s| (a / s).sqrt());
        let column = |j: usize| candidates[j].values(sizes.len());
        forward(
            &mut basis,
            candidates.len(),
            column,
            target,
            SCALE_PENALTY,
            watch,
        )?;
        (self.scale, self.scale_basis) = (scale_on(&basis, sizes), basis);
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

/// A log-linear fit of `sizes`, by damped scoring steps from a regression of their logarithms. Its
/// geometric mean is 1.
fn scale_on(basis: &Basis, sizes: &[f64]) -> Vec<f64> {
    if basis.rank() == 1 {
        return vec![1.0; sizes.len()];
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
    let centre = mean(&log_scale);
    log_scale.iter().map(|log| (log - centre).exp()).collect()
}
