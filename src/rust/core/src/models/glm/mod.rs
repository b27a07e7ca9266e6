//! Generalised linear models, refitted in every sample from the data's estimates. The "errors" that
//! a law supplies are the responses themselves, except in a [`quasi`] family.

mod dispersion;
mod quasi;
mod scoring;

use super::{Built, Inputs, NullModel, Workspace};
use crate::design::{factor, Design, Family, Glm, Link, Panel};
use crate::diagnostics::{Battery, Needs, Refit, Sample};
use crate::laws::Source;
use crate::numeric::kernels::{broadcast, dot, first_lane, in_every_lane, rescale, sum};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{take, Columns, Lanes};
use crate::{Error, Limit, Result, Settings, Watch};
use scoring::Scoring;
use std::sync::Arc;

/// The squared length, in standard errors, of the step at which a search stops.
const DRAW_TOLERANCE: f64 = 1e-12;
const DATA_TOLERANCE: f64 = 1e-20;
/// Below this sum of squared Pearson residuals the fit is perfect, as under complete separation.
const PERFECT: f64 = 1e-5;

/// A model with the estimates that each search starts from.
struct Fitter {
    glm: Arc<Glm>,
    response: Vec<f64>,
    eta: Vec<f64>,
    dispersion: f64,
    /// Whether the dispersion is estimated in each sample.
    is_free: bool,
}

struct GlmModel {
    fitter: Fitter,
    battery: Battery,
}

/// Refines another fitter's `linear_predictor` and `dispersion` for the total `response`. Reports
/// those, and each row's `mean`, `weight` and `deviance`.
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let (settings, x) = (&inputs.settings, &inputs.regressors);
    let mut fitter = Fitter::new(settings, &x.values, watch)?;
    let (rows, glm, mut space) = (fitter.eta.len(), Arc::clone(&fitter.glm), Vec::new());
    let y = in_every_lane(&fitter.response);
    let (data, outcome) = fitter.fit(&y, DATA_TOLERANCE, &mut space, watch)?;
    match outcome.0[0] {
        f64::INFINITY => return Err(Error::PerfectFit(0)),
        0.0 => {}
        _ => return Err(Error::NoEstimate),
    }
    let design = Design {
        x: &x.values,
        names: &x.names,
        basis: Arc::new(factor(&x.values, rows, watch)?),
        row_scale: &vec![1.0; rows],
        fitted: first_lane(data.mean),
        residual_length: data.rms.0[0] * (rows as f64).sqrt(),
        glm: Some(Arc::clone(&glm)),
        panel: glm.panel.clone(),
    };
    let offers: &[Needs] = match glm.is_quasi {
        true => &[Needs::Mean],
        false => &[Needs::Mean, Needs::Family, Needs::Residuals],
    };
    let (battery, mut outcomes) = Battery::new(&design, offers, false, &inputs.requests, watch)?;
    battery.describe(&sample(&data, watch), &mut outcomes)?;
    for (member, outcome) in battery.members.iter().zip(outcomes.iter_mut().flatten()) {
        // Textbook laws for least-squares residuals do not hold for Pearson's.
        if member.needs == Needs::Residuals {
            outcome
                .outputs
                .iter_mut()
                .for_each(|output| output.limit = Limit::Unknown);
        }
    }
    let (eta, dispersion) = (first_lane(data.eta), data.dispersion.0[0]);
    let details = vec![
        ("linear_predictor", eta.clone()),
        ("dispersion", vec![dispersion]),
        ("mean", design.fitted),
        ("weight", first_lane(data.weight)),
        ("deviance", first_lane(data.deviance)),
    ];
    let model: Box<dyn NullModel> = if glm.is_quasi {
        Box::new(quasi::SignFlips::new(Arc::clone(&glm), &data, battery))
    } else {
        (fitter.eta, fitter.dispersion) = (eta, dispersion);
        Box::new(GlmModel { fitter, battery })
    };
    Ok(Built {
        model,
        outcomes,
        details,
    })
}

fn sample<'a>(refit: &'a Refit, watch: &'a Watch) -> Sample<'a> {
    Sample {
        residuals: refit.standardised,
        rows: refit.y.len(),
        rms: refit.rms,
        source: Source::Data,
        summands: None,
        refit: Some(refit),
        conditional: None,
        watch,
    }
}

impl Fitter {
    fn new(settings: &Settings, x: &[f64], watch: &Watch) -> Result<Self> {
        let eta = settings.numbers("linear_predictor")?.to_vec();
        let by_row = |key: &str| -> Result<Vec<f64>> {
            let values = settings.numbers(key)?;
            Error::unless(values.len() == eta.len(), "a value for each row")?;
            Ok(values.to_vec())
        };
        let mut glm = Glm {
            family: Family::named(settings.text("family")?)?,
            link: Link::named(settings.text("link")?)?,
            is_quasi: settings.flag("is_quasi")?,
            size: by_row("size")?,
            offset: by_row("offset")?,
            weights: Vec::new(),
            columns: Columns::with_capacity(eta.len(), 0),
            panel: Panel::new(settings, 0..eta.len())?,
        };
        let dispersion = settings.number("dispersion")?;
        glm.weights = reference_weights(&glm, &eta, dispersion)?;
        glm.columns = orthonormal_under(x, &glm.weights, watch)?;
        Ok(Self {
            glm: Arc::new(glm),
            response: by_row("response")?,
            is_free: settings.flag("is_dispersion_free")?,
            dispersion,
            eta,
        })
    }

    /// The fit lives in `space`. Beside it is 0 where it is sound, infinity where it is perfect and
    /// NaN where there is no estimate.
    fn fit<'a>(
        &'a self,
        y: &'a [Lanes],
        tolerance: f64,
        space: &'a mut Vec<Lanes>,
        watch: &Watch,
    ) -> Result<(Refit<'a>, Lanes)> {
        let (glm, n, k) = (&*self.glm, y.len(), self.glm.columns.count());
        let [eta, mean, slope, variance, weight, score, column, leverage, deviance, root, vector, vectors] =
            take(space, [n, n, n, n, n, n, n, n, n, k * k, k, 3 * k]);
        broadcast(eta, &self.eta, 1.0);
        let dispersion = Lanes::splat(self.dispersion);
        let mut fit = Scoring {
            glm,
            y,
            dispersion,
            eta,
            mean,
            slope,
            variance,
            weight,
            score,
            root,
            column,
            vector,
        };
        let outcome = match self.is_free && glm.family == Family::NegativeBinomial {
            true => dispersion::maximise_with_theta(&mut fit, vectors, tolerance, watch)?,
            false => fit.maximise(vectors, tolerance, watch)?,
        };
        let (mean, dispersion) = (&*fit.mean, fit.dispersion);
        fill_rows!(deviance, |s, t| (glm.family).deviance(
            s.load(y[t]),
            s.load(mean[t]),
            glm.size[t],
            s.load(dispersion)
        ));
        if self.is_free && glm.family == Family::Gamma {
            fit.dispersion =
                (sum(deviance) / (2 * (n - k)) as f64).map(dispersion::inverse_gamma_shape);
            fit.evaluate(watch)?;
            fit.refresh_root(watch)?;
        }
        fit.leverages(leverage, watch)?;
        let (standardised, mean, variance) = (fit.column, &*fit.mean, &*fit.variance);
        fill_rows!(standardised, |s, t| (s.load(y[t]) - s.load(mean[t]))
            / s.load(variance[t]).sqrt());
        let squares = dot(standardised, standardised);
        let rms = (squares / n as f64).sqrt();
        rescale(standardised, Lanes::splat(1.0) / rms, Lanes::ZERO);
        let refit = Refit {
            glm,
            y,
            mean,
            variance,
            leverage,
            deviance,
            standardised,
            rms,
            dispersion: fit.dispersion,
            eta: fit.eta,
            slope: fit.slope,
            weight: fit.weight,
            score: fit.score,
            sandwich: fit.score,
            root: fit.root,
        };
        Ok((
            refit,
            squares.zip(outcome, |sum, outcome| {
                if sum < PERFECT {
                    f64::INFINITY
                } else {
                    outcome
                }
            }),
        ))
    }
}

/// The working weights at `eta`. Those of separated and boundary rows are reined in, because they
/// differ from sample to sample.
fn reference_weights(glm: &Glm, eta: &[f64], dispersion: f64) -> Result<Vec<f64>> {
    let (rows, mut space) = (eta.len(), Vec::new());
    let [lanes, mean, slope] = take(&mut space, [rows; 3]);
    broadcast(lanes, eta, 1.0);
    glm.link.invert(lanes, &glm.size, mean, slope);
    fill_rows!(slope, |s, t, slope| slope * slope
        / (glm.family).variance(
            s.load(mean[t]),
            glm.size[t],
            s.splat(dispersion)
        ));
    let typical = (slope.iter().map(|weight| weight.0[0].ln()).sum::<f64>() / rows as f64).exp();
    if !typical.is_normal() {
        return Err(Error::NoEstimate);
    }
    Ok(slope
        .iter()
        .map(|weight| weight.0[0].clamp(typical / 1e3, typical * 1e3))
        .collect())
}

/// Columns that span `x`, for which the information at these `weights` is the identity.
fn orthonormal_under(x: &[f64], weights: &[f64], watch: &Watch) -> Result<Columns> {
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let weighted: Vec<f64> = x
        .iter()
        .zip(roots.iter().cycle())
        .map(|(x, root)| x * root)
        .collect();
    let mut columns = Columns::with_capacity(roots.len(), x.len() / roots.len());
    for q in factor(&weighted, roots.len(), watch)?.columns() {
        columns.append(|t| q[t] / roots[t]);
    }
    Ok(columns)
}

impl NullModel for GlmModel {
    fn residuals(&self) -> &[f64] {
        &self.fitter.response
    }

    fn rows(&self) -> usize {
        self.fitter.response.len()
    }

    fn width(&self) -> usize {
        self.battery.width()
    }

    fn replicate(
        &self,
        y: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (refit, outcome) = self.fitter.fit(y, DRAW_TOLERANCE, &mut work.model, watch)?;
        self.battery
            .evaluate(&sample(&refit, watch), &mut work.statistic, out)?;
        out.iter_mut().for_each(|value| *value += outcome * 0.0);
        Ok(())
    }
}
