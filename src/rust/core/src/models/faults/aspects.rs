//! The aspects: which residuals each looks at, what it measures and how its errors are drawn.

use super::allowance::{mean, studentising, Allowance};
use super::candidates::{Candidate, Place, Probe, Variables};
use super::measures::{self, Measure};
use super::probes::Probes;
use super::{dependence, grouped, volatility, Adjustment, Aspect, Examination, Measured, Problem};
use crate::numeric::bins::{bin_numbers, bins, bins_by_side};
use crate::numeric::{centred, norm, Basis};
use crate::{Details, Limit, Output, Result, Tail, Watch};
use std::sync::Arc;

/// A log scale whose standard deviation is below the first cannot misjudge a row by much, so kurtosis
/// is safe. At the second it has given way to Geary's ratio.
const UNEVEN_SCALE: [f64; 2] = [0.1, 0.3];

pub fn build(problem: &Problem, watch: &Watch) -> Result<Examination> {
    let (variables, lags) = (&problem.variables, problem.series_lags());
    let mut allowance = Allowance::new(problem, problem.x.clone(), 0);
    let probes = Probes::new(&allowance, variables.probes(true), watch)?.1;
    let candidates = [probes.clone(), variables.bends(true)].concat();

    // Dependence is what a filter would remove, so its mean is chosen without one.
    let (_, basis) = allowance.choose_mean(&candidates, watch)?;
    if allowance.is_exhausted(&basis, watch)? {
        let form = form(problem, &allowance, probes, watch)?;
        return Ok(Examination::new([form], allowance));
    }
    let confirmed = dependence::confirmed_mean(problem, &allowance, watch)?;
    let residuals = confirmed.tested.residual(&problem.y);
    let dependence = dependence::aspect(problem, confirmed);

    // With lagged responses a filter is not valid. Further lags of everything take its place.
    let mut order = lags;
    allowance = Allowance::new(problem, problem.x.clone(), 0);
    if !problem.lagged.is_empty() {
        let own = problem.lagged.iter().map(|&j| &problem.x[j]);
        let further = [&problem.y, &residuals].into_iter().chain(own);
        let further =
            further.flat_map(|column| (1..=lags).map(|lag| problem.timeline.lagged(column, lag)));
        let x = problem.x.iter().cloned().chain(further);
        allowance = Allowance::new(
            problem,
            x.map(|column| column[lags..].to_vec()).collect(),
            lags,
        );
        order = 0;
    }
    allowance.estimate(&candidates, order, watch)?;
    let (volatility, has_spells) = match problem.series_lags() {
        0 => (None, false),
        _ => volatility::aspect(&allowance, watch)
            .map(|(aspect, is_clear)| (Some(aspect), is_clear))?,
    };
    let aspects = [
        form(problem, &allowance, probes, watch)?,
        dependence,
        variance(problem, &allowance, has_spells, watch)?,
        Some(shape(problem, &allowance, watch)?),
        volatility,
    ];
    Ok(Examination::new(aspects, allowance))
}

impl Examination {
    fn new(aspects: impl IntoIterator<Item = Option<Aspect>>, allowance: Allowance) -> Self {
        Self {
            aspects: aspects.into_iter().flatten().collect(),
            mean: allowance.mean_places,
            scale: allowance.scale_places,
        }
    }
}

impl Adjustment {
    /// Plain residuals, with wild errors from those times `factors`.
    pub fn wild(basis: Basis, response: Vec<f64>, factors: &[f64]) -> Self {
        let errors = basis.residual(&response).into_iter().zip(factors);
        Self {
            errors: errors.map(|(e, factor)| e * factor).collect(),
            basis,
            response,
            factors: None,
            scale: None,
            colouring: None,
        }
    }

    /// A test with one statistic is one-sided, since that is already a largest absolute value.
    pub fn aspect(
        self,
        name: &'static str,
        law: &'static str,
        test: Measure,
        picture: Measure,
        details: Details,
    ) -> Aspect {
        let shared = Arc::new(self);
        Aspect {
            name,
            law,
            by_groups: false,
            outputs: vec![Output::new(Tail::Upper, Limit::Unknown); test.width],
            test: Box::new(Measured(Arc::clone(&shared), test)),
            picture: Box::new(Measured(shared, picture)),
            places: Vec::new(),
            details,
        }
    }
}

impl Aspect {
    pub(super) fn two_sided(mut self) -> Self {
        self.outputs
            .iter_mut()
            .for_each(|output| output.tail = Tail::Both);
        self
    }
}

/// Each row's `bin`, counted from 1, and its plotted value among the `residuals`, which are in this `unit`.
fn plotted_rows(bins: &[usize], residuals: &[f64], unit: f64) -> Details {
    let residuals = residuals.iter().map(|e| e / unit).collect();
    vec![("bin", bin_numbers(bins)), ("residuals", residuals)]
}

fn root_mean_square(values: &[f64]) -> f64 {
    norm(values) / (values.len() as f64).sqrt()
}

/// The bins in which the last `rows` are drawn. A product has one set for each half of its second variable.
fn form_bins(place: &Place, variables: &Variables, rows: usize) -> Vec<usize> {
    let Some(axis) = variables.axis(place) else {
        return vec![0; rows];
    };
    let skipped = axis.len() - rows;
    match (place.kind, &place.variables[..]) {
        ("product", &[_, second]) => bins_by_side(
            &axis[skipped..],
            &variables.columns[second].scores[skipped..],
        ),
        _ => bins(&axis[skipped..]),
    }
}

/// Errors come from the residuals of the model as it is, which keeps the level under any variances.
fn form(
    problem: &Problem,
    allowance: &Allowance,
    probes: Vec<Probe>,
    watch: &Watch,
) -> Result<Option<Aspect>> {
    let (probes, _, basis) = Probes::new(allowance, probes.into_iter(), watch)?;
    // A group's own effect takes as much from every draw as from the data, and needs no correction.
    let mut inflation = basis.inflation();
    if let Some(absorbed) = basis.absorbed().filter(|_| problem.by_groups()) {
        (inflation.iter_mut().enumerate())
            .for_each(|(t, factor)| *factor *= 1.0 - absorbed.hat(t, t));
    }
    let adjustment = Adjustment::wild(basis, allowance.filtered(allowance.response()), &inflation);
    let residuals = adjustment.observed();
    let strongest = probes.strongest(&residuals, problem);
    let Some(&shown) = strongest.first() else {
        return Ok(None);
    };
    let bins = form_bins(&probes.places[shown], &problem.variables, residuals.len());
    let mut details = plotted_rows(&bins, &residuals, root_mean_square(&residuals));
    details.push(("size", vec![probes.share(shown, &residuals)]));
    let picture = measures::bin_means(bins, false);
    let places = strongest
        .iter()
        .map(|&j| probes.places[j].clone())
        .collect();
    let test = measures::largest_cosine(probes.columns);
    let aspect = adjustment.aspect("form", "wild_rademacher", test, picture, details);
    Ok(Some(Aspect {
        places,
        by_groups: problem.by_groups(),
        ..aspect
    }))
}

/// In a series that `has_spells` of large errors, sizes get their signs in blocks, as those of groups do.
fn variance(
    problem: &Problem,
    allowance: &Allowance,
    has_spells: bool,
    watch: &Watch,
) -> Result<Option<Aspect>> {
    let basis = allowance.basis(&allowance.added, Allowance::filtered, watch)?;
    let (mut probes, mut axes) = (Probes::empty(basis.rows()), Vec::new());
    let levels = allowance
        .drivers
        .iter()
        .map(|(place, d)| (place.clone(), d, Candidate::Plain(&d.scores)));
    // Under fixed effects, autocorrelation alone widens the residuals at both ends of time.
    let is_time = |place: &Place| {
        problem.by_groups()
            && problem.lags > 0
            && place.variables == [problem.variables.columns.len() - 1]
    };
    let curved = (allowance.drivers.iter())
        .filter(|(place, d)| place.kind == "level" && d.is_continuous() && !is_time(place));
    let extremes = curved.map(|(place, d)| {
        (
            Place::new("extremes", &place.variables),
            d,
            Candidate::Kink(&d.scores, 0.0),
        )
    });
    for (place, driver, candidate) in levels.chain(extremes) {
        let column = candidate.values(basis.rows());
        if probes.push(place, &centred(&column), norm(&column)) {
            axes.push(&driver.scores);
        }
    }
    let factors = studentising(&basis);
    let mut adjustment =
        Adjustment::wild(basis, allowance.filtered(allowance.response()), &factors);
    adjustment.factors = Some(factors);
    let sizes: Vec<f64> = adjustment.errors.iter().map(|e| e.abs()).collect();
    let Some(&shown) = probes.strongest(&sizes, problem).first() else {
        return Ok(None);
    };
    let (bins, unit) = (bins(axes[shown]), root_mean_square(&sizes));
    let mut details = plotted_rows(&bins, &sizes, unit);
    let is_signed = problem.by_groups() || has_spells;
    let picture = measures::bin_means(bins, !is_signed);
    details.extend(has_spells.then(|| ("blocks", volatility::blocks(sizes.len()))));
    details.push((
        "size",
        vec![ratio_of_ends(probes.columns.column(shown), &sizes)],
    ));
    let (law, test, picture) = if is_signed {
        adjustment = grouped::of_sizes(&adjustment.errors);
        // These residuals are the sizes less their mean, which the picture puts back.
        let (level, spread) = (
            mean(&adjustment.response),
            root_mean_square(&adjustment.errors),
        );
        let picture = picture.mapped(move |value| ((level + spread * value) / unit).max(0.0));
        (
            "wild_rademacher",
            measures::largest_cosine(probes.columns),
            picture,
        )
    } else {
        (
            "bootstrap",
            measures::largest_correlation(probes.columns),
            picture,
        )
    };
    let places = vec![probes.places[shown].clone()];
    let aspect = adjustment.aspect("variance", law, test, picture, details);
    Ok(Some(Aspect {
        places,
        by_groups: problem.by_groups(),
        ..aspect
    }))
}

/// The root mean square of `sizes` in the top quarter of `probe`, over that in the bottom quarter.
fn ratio_of_ends(probe: &[f64], sizes: &[f64]) -> f64 {
    /// Normal scores at mirrored ranks differ in size by rounding error.
    const TIED: f64 = 1e-12;
    let in_top = |sign: f64| {
        let mut sorted: Vec<f64> = probe.iter().map(|value| sign * value).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let edge = sorted[sorted.len() - sorted.len().div_ceil(4)];
        let pairs = probe.iter().map(|value| sign * value).zip(sizes);
        let inside = pairs.filter(|&(value, _)| value >= edge - TIED && value > sorted[0] + TIED);
        mean(&inside.map(|(_, size)| size * size).collect::<Vec<f64>>()).sqrt()
    };
    in_top(1.0) / in_top(-1.0)
}

fn shape(problem: &Problem, allowance: &Allowance, watch: &Watch) -> Result<Aspect> {
    let basis = allowance.basis(&allowance.added, Allowance::whitened, watch)?;
    let rows = basis.rows();
    let scale = &allowance.scale_columns;
    let logs: Vec<f64> = allowance.scale.iter().map(|s| s.ln()).collect();
    let [even, uneven] = UNEVEN_SCALE;
    let unevenness = ((root_mean_square(&logs) - even) / (uneven - even)).clamp(0.0, 1.0);
    let mut adjustment = Adjustment {
        colouring: None,
        factors: Some(studentising(&basis)),
        basis,
        response: allowance.whitened(allowance.response()),
        errors: vec![0.0; rows],
        scale: (scale.count() > 0).then(|| scale.clone()),
    };
    let residuals = centred(&adjustment.observed());
    let unit = root_mean_square(&residuals);
    let moment = |power: i32| {
        residuals
            .iter()
            .map(|e| (e / unit).powi(power))
            .sum::<f64>()
            / rows as f64
    };

    let (ranks, scores) = measures::spaced_ranks(rows);
    let details = vec![
        ("size", vec![moment(3), moment(4)]),
        ("axis", scores),
        ("residuals", residuals.iter().map(|e| e / unit).collect()),
    ];
    let colouring = |panel| grouped::Colouring::fit(problem, panel, &residuals, &adjustment.basis);
    adjustment.colouring = problem.panel.as_ref().map(colouring);
    let (test, picture) = (
        measures::shape(unevenness),
        measures::order_statistics(ranks),
    );
    Ok(adjustment
        .aspect("shape", "normal", test, picture, details)
        .two_sided())
}
