//! Linear mixed models. The caller has made the errors independent and of equal variance, so one
//! factorisation serves every sample.

use super::matching::Matching;
use super::{
    add_new_effects, by_row, fixed_covariance, log_determinants, read_system, variance_change,
};
use crate::design::{standardised, RandomEffects, UNINFORMED};
use crate::diagnostics::{Conditional, Needs};
use crate::laws::{normal, Batch, ErrorLaw, Source};
use crate::models::residuals::{Fitted, ResidualBattery};
use crate::models::{Built, Inputs, NullModel, Workspace};
use crate::numeric::kernels::{dot, first_lane, in_every_lane, multiply_by, rescale};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{norm, take, Lanes, Penalised};
use crate::{memory, Error, Result, Settings, Watch};
use rand::RngExt;
use std::ops::Range;

/// The variances are re-estimated until a step gains less than this in twice the log-likelihood.
const SETTLED: f64 = 0.01;
/// No variance changes by more than this factor in a step.
const LARGEST_CHANGE: f64 = 25.0;
/// A residual sum of squares below this share of the response's is rounding error.
const PERFECT: f64 = 1e-20;

/// The model at fixed variances.
struct Solver {
    effects: RandomEffects,
    system: Penalised,
    factor: Vec<f64>,
    inverse: Vec<f64>,
    /// The variance of each estimated effect, in units of the error variance.
    effect_variances: Vec<f64>,
}

impl Solver {
    fn new(settings: &Settings, rows: usize, watch: &Watch) -> Result<Self> {
        let (effects, system) = read_system(settings, rows, watch)?;
        let mut factor = Vec::new();
        memory::grow(&mut factor, 2 * system.stored(), 0.0);
        let mut solver = Self {
            inverse: factor.split_off(system.stored()),
            effect_variances: Vec::new(),
            effects,
            system,
            factor,
        };
        solver.refresh(watch)?;
        Ok(solver)
    }

    fn df(&self) -> f64 {
        (self.system.matrix.rows() + self.effects.count()) as f64 - self.system.size() as f64
    }

    fn refresh(&mut self, watch: &Watch) -> Result<()> {
        let (system, count) = (&self.system, self.effects.count());
        let penalties: Vec<f64> = (0..system.size()).map(|j| f64::from(j < count)).collect();
        let (weights, mut work) = (
            vec![1.0; system.matrix.rows()],
            vec![0.0; 2 * system.size()],
        );
        system.factorise([&mut self.factor, &mut work], &weights, &penalties, watch)?;
        system.invert(&self.factor, [&mut self.inverse, &mut work], watch)?;
        let variance = |j: usize| 1.0 - system.diagonal(&self.inverse, j);
        self.effect_variances = (0..count).map(variance).collect();
        Ok(())
    }

    /// A component's effective number of parameters.
    fn parameters(&self, component: &Range<usize>) -> f64 {
        self.effect_variances[component.clone()].iter().sum()
    }

    /// Writes the estimated effects and coefficients, and the conditional residuals. Returns the
    /// penalised residual sum of squares.
    fn project(&self, y: &[Lanes], estimates: &mut [Lanes], residuals: &mut [Lanes]) -> Lanes {
        self.system.matrix.cross(estimates, y);
        self.system.solve(&self.factor, estimates);
        residuals.copy_from_slice(y);
        self.system.matrix.add_product(residuals, -1.0, estimates);
        let u = &estimates[..self.effects.count()];
        dot(residuals, residuals) + dot(u, u)
    }

    /// Rescales each component towards its REML estimate, by at most so many of Fellner and Schall's
    /// `steps`, and returns the factors.
    fn estimate_scales(&mut self, y: &[Lanes], steps: usize, watch: &Watch) -> Result<Vec<f64>> {
        let (mut scales, mut space) = (vec![1.0; self.effects.components.len()], Vec::new());
        let [estimates, residuals] = take(&mut space, [self.system.size(), y.len()]);
        for _ in 0..steps {
            let variance = self.project(y, estimates, residuals).0[0] / self.df();
            let (mut factors, mut gain) = (vec![1.0; self.system.size()], 0.0);
            for (component, scale) in self.effects.components.iter().zip(&mut scales) {
                let (u, parameters) = (&estimates[component.clone()], self.parameters(component));
                let change = variance_change(dot(u, u).0[0] / variance, parameters, LARGEST_CHANGE);
                factors[component.clone()].fill(change.sqrt());
                *scale *= change.sqrt();
                gain += parameters * (change - 1.0) * change.ln() / 2.0;
            }
            self.system.matrix.scale_columns(&factors);
            self.effects.loadings.scale_columns(&factors);
            self.refresh(watch)?;
            if gain < SETTLED {
                break;
            }
        }
        Ok(scales)
    }
}

/// What turns a batch of responses into fitted samples.
struct Fitter {
    solver: Solver,
    /// The fixed part of the mean, and what a unit of each row adds to that, in the data's units.
    fixed_mean: Vec<f64>,
    units: Vec<f64>,
    ones: Vec<Lanes>,
    /// One less each row's leverage, and the factor that standardises its residual.
    freedom: Vec<Lanes>,
    inflation: Vec<f64>,
}

impl Fitter {
    /// Calls `look` on the samples `y`, scaled to an estimated error variance of 1.
    fn fit<T>(
        &self,
        y: &[Lanes],
        space: &mut Vec<Lanes>,
        look: impl FnOnce(Fitted) -> Result<T>,
    ) -> Result<T> {
        let (solver, n) = (&self.solver, y.len());
        let [estimates, residuals, fitted, scaled] = take(space, [solver.system.size(), n, n, n]);
        let factor = (Lanes::splat(solver.df()) / solver.project(y, estimates, residuals)).sqrt();
        fill_rows!(fitted, |s, t| (s.load(y[t]) - s.load(residuals[t]))
            * s.load(factor)
            * self.units[t]
            + self.fixed_mean[t]);
        rescale(residuals, factor, Lanes::ZERO);
        multiply_by(scaled, residuals, &self.inflation);
        for (u, &variance) in estimates.iter_mut().zip(&solver.effect_variances) {
            *u = standardised(*u * factor, Lanes::splat(variance));
        }
        let conditional = Conditional {
            scores: residuals,
            weights: &self.ones,
            freedom: &self.freedom,
            standardised: scaled,
            fitted,
            effects: estimates,
            components: &solver.effects.components,
            system: &solver.system,
            solve: &|x| solver.system.solve(&solver.factor, x),
            has_common_weights: true,
        };
        look(Fitted {
            residuals,
            values: fitted,
            refit: None,
            conditional: Some(&conditional),
        })
    }
}

struct GaussianModel {
    fitter: Fitter,
    response: Vec<f64>,
    /// Errors to resample, or none for normal ones.
    error_pool: Vec<f64>,
    matching: Matching,
    battery: ResidualBattery,
}

/// The `response` is less the `fixed_mean`, and then times the `row_scale`. The variances take up to so
/// many `variance_steps` first. The details are in the units of that response.
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let settings = &inputs.settings;
    let given = settings.numbers("response")?;
    let (rows, unit) = (given.len(), norm(given).max(f64::MIN_POSITIVE));
    let mut response: Vec<f64> = given.iter().map(|y| y / unit).collect();
    let (mut solver, mut y) = (
        Solver::new(settings, rows, watch)?,
        in_every_lane(&response),
    );
    let scales = solver.estimate_scales(&y, settings.count("variance_steps")?, watch)?;
    let (count, size, mut space) = (solver.effects.count(), solver.system.size(), Vec::new());
    let [estimates, residuals] = take(&mut space, [size, rows]);
    let rss = solver.project(&y, estimates, residuals).0[0];
    if rss.is_nan() || rss <= PERFECT {
        return Err(Error::PerfectFit(0));
    }
    let spread = (rss / solver.df()).sqrt();
    response.iter_mut().for_each(|y| *y /= spread);
    for values in [&mut y[..], estimates, residuals] {
        rescale(values, Lanes::splat(spread.recip()), Lanes::ZERO);
    }
    let is_informed = |component: &Range<usize>| solver.parameters(component) > 10.0 * UNINFORMED;
    let matching = Matching::new(&solver.effects, is_informed, estimates, solver.df());

    let (mut leverages, mut work) = (vec![0.0; rows], vec![0.0; size]);
    let parts = [&mut leverages[..], &mut work];
    (solver.system).leverages(&solver.inverse, parts, &vec![1.0; rows], watch)?;
    let freedom: Vec<Lanes> = leverages.iter().map(|h| Lanes::splat(1.0 - h)).collect();
    let inflation = |&free: &Lanes| standardised(Lanes::splat(1.0), free).0[0];
    let sigma = spread * unit;
    let mut details = vec![
        ("sigma", vec![sigma]),
        ("scales", scales),
        ("leverages", leverages),
        ("residuals", first_lane(residuals)),
        ("coefficients", first_lane(&estimates[count..])),
        (
            "covariance",
            fixed_covariance(&solver.system, &solver.factor, count, watch)?,
        ),
        (
            "log_determinants",
            log_determinants(&solver.system, &solver.factor, count),
        ),
    ];
    let row_scale = by_row(settings, "row_scale", rows)?;
    let fitter = Fitter {
        solver,
        fixed_mean: by_row(settings, "fixed_mean", rows)?,
        units: row_scale.iter().map(|scale| sigma / scale).collect(),
        ones: vec![Lanes::splat(1.0); rows],
        inflation: freedom.iter().map(inflation).collect(),
        freedom,
    };
    let (battery, outcomes) = fitter.fit(&y, &mut space, |data| {
        details.extend(data.conditional.into_iter().flat_map(Conditional::details));
        ResidualBattery::new(inputs, data, &[Needs::Conditional], None, watch)
    })?;
    let model = GaussianModel {
        error_pool: settings.numbers("error_pool")?.to_vec(),
        fitter,
        response,
        matching,
        battery,
    };
    Ok(Built {
        model: Box::new(model),
        outcomes,
        details,
    })
}

impl GaussianModel {
    fn evaluate(
        &self,
        y: &[Lanes],
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        watch.spend(self.fitter.solver.system.cost())?;
        let scratch = [&mut work.battery, &mut work.statistic];
        (self.fitter).fit(y, &mut work.model, |fitted| {
            self.battery.evaluate(fitted, scratch, watch, out)
        })
    }
}

impl ErrorLaw for GaussianModel {
    fn fill(&self, batch: &mut Batch, y: &mut [Lanes]) {
        let (rng, pool) = (&mut batch.rng, &self.error_pool);
        y.fill_with(|| match pool.len() {
            0 => Lanes::from_fn(|_| normal::draw(rng)),
            count => Lanes::from_fn(|_| pool[rng.random_range(0..count)]),
        });
        add_new_effects(&self.fitter.solver.effects, rng, y);
    }

    fn source(&self) -> Source {
        Source::Law
    }
}

impl NullModel for GaussianModel {
    fn residuals(&self) -> &[f64] {
        &self.response
    }

    fn rows(&self) -> usize {
        self.response.len()
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn law(&self) -> Option<&dyn ErrorLaw> {
        Some(self)
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        self.evaluate(&in_every_lane(&self.response), work, watch, out)
    }

    fn replicate(
        &self,
        y: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let solver = &self.fitter.solver;
        let (system, count) = (&solver.system, solver.effects.count());
        watch.spend(system.cost())?;
        let [estimates, change, residuals] = take(&mut work.model, [system.size(), count, y.len()]);
        let rss = solver.project(y, estimates, residuals);
        let parts = [&mut *change, &mut estimates[..count]];
        (self.matching).find(
            (system, &solver.factor),
            parts,
            rss,
            &mut work.statistic,
            watch,
        )?;
        solver.effects.loadings.add_product(y, 1.0, change);
        self.evaluate(y, work, watch, out)
    }
}
