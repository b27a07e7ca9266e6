//! Binomial, Poisson and negative binomial mixed models. Each sample has new effects, and the data and
//! the samples are fitted by the same few rounds of [`Modes`].

use super::modes::{Modes, Start};
use super::{add_new_effects, by_row, fixed_covariance, read_system};
use crate::design::{standardised, Family, Glm, Link};
use crate::diagnostics::{Conditional, Needs};
use crate::laws::{Batch, ErrorLaw, Source};
use crate::models::residuals::{Fitted, ResidualBattery};
use crate::models::{Built, Inputs, NullModel, Workspace};
use crate::numeric::kernels::{first_lane, in_every_lane};
use crate::numeric::packed::{fill_rows, Load};
use crate::numeric::{take, Columns, Generator, Lanes};
use crate::{Error, Result, Watch};
use rand::RngExt;
use rand_distr::{Binomial, Gamma, Poisson};
use std::sync::Arc;

struct CountModel {
    start: Start,
    response: Vec<f64>,
    /// The share of the draws that are set to zero.
    zero_share: f64,
    battery: ResidualBattery,
}

/// Calls `look` on the samples that these are the `modes` of.
fn examine<T>(
    start: &Start,
    modes: &Modes,
    space: &mut Vec<Lanes>,
    look: impl FnOnce(Fitted) -> Result<T>,
) -> Result<T> {
    let (glm, n) = (&*start.glm, start.glm.size.len());
    let [deviance, residuals, fitted, freedom, scaled, effects] =
        take(space, [n, n, n, n, n, start.effects.count()]);
    let fit = modes.refit(&[]);
    fill_rows!(deviance, |s, t| {
        let (y, mean) = (s.load(fit.y[t]), s.load(fit.mean[t]));
        residuals[t] = ((y - mean) / s.load(fit.variance[t]).sqrt()).lanes;
        fitted[t] = (mean / glm.size[t]).lanes;
        freedom[t] = Lanes::splat(1.0) - fit.leverage[t];
        scaled[t] = standardised(residuals[t], freedom[t]);
        (glm.family).deviance(y, mean, glm.size[t], s.load(fit.dispersion))
    });
    for (j, effect) in effects.iter_mut().enumerate() {
        let estimate = modes.estimates[j] * modes.penalties[j].sqrt();
        *effect = standardised(estimate, modes.reliability(j));
    }
    let conditional = Conditional {
        scores: fit.score,
        weights: fit.weight,
        freedom,
        standardised: scaled,
        fitted,
        effects,
        components: &start.effects.components,
        system: &start.system,
        solve: &|x| start.system.solve(modes.factor, x),
        has_common_weights: false,
    };
    look(Fitted {
        residuals,
        values: fitted,
        refit: Some(&modes.refit(deviance)),
        conditional: Some(&conditional),
    })
}

/// The `response` has totals, and the `fixed_mean` is on the scale of the link. The variances take so
/// many `variance_steps` in every sample.
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let settings = &inputs.settings;
    let response = settings.numbers("response")?.to_vec();
    let rows = response.len();
    let (effects, system) = read_system(settings, rows, watch)?;
    let glm = Glm {
        family: Family::named(settings.text("family")?)?,
        link: Link::named(settings.text("link")?)?,
        is_quasi: false,
        size: by_row(settings, "size", rows)?,
        offset: by_row(settings, "fixed_mean", rows)?,
        weights: Vec::new(),
        columns: Columns::with_capacity(rows, 0),
        panel: None,
    };
    Error::unless(glm.family.is_count(), "a family of counts")?;
    let offers: &[Needs] = match glm.is_bernoulli() {
        true => &[Needs::Conditional],
        false => &[Needs::Conditional, Needs::ConditionalCounts],
    };
    let start = Start {
        glm: Arc::new(glm),
        dispersion: settings.number("dispersion")?,
        is_dispersion_free: settings.flag("is_dispersion_free")?,
        rounds: settings.count("variance_steps")?,
        effects,
        system,
    };
    let (y, mut space, count) = (in_every_lane(&response), Vec::new(), start.effects.count());
    let (modes, outcome) = Modes::fit(&start, &y, &mut space, watch)?;
    if outcome.0[0].is_nan() {
        return Err(Error::NoEstimate);
    }
    let components = start.effects.components.iter();
    let scales = components.map(|component| modes.penalties[component.start].0[0].powf(-0.5));
    let mut details = vec![
        ("scales", scales.collect()),
        ("dispersion", vec![modes.dispersion.0[0]]),
        ("leverages", first_lane(modes.refit(&[]).leverage)),
        ("linear_predictor", first_lane(modes.refit(&[]).eta)),
        ("coefficients", first_lane(&modes.estimates[count..])),
        (
            "covariance",
            fixed_covariance(&start.system, modes.factor, count, watch)?,
        ),
    ];
    let (battery, outcomes) = examine(&start, &modes, &mut Vec::new(), |data| {
        details.push(("residuals", first_lane(data.residuals)));
        details.extend(data.conditional.into_iter().flat_map(Conditional::details));
        ResidualBattery::new(inputs, data, offers, Some(Arc::clone(&start.glm)), watch)
    })?;
    let model = CountModel {
        zero_share: settings.number("zero_share")?,
        start,
        response,
        battery,
    };
    Ok(Built {
        model: Box::new(model),
        outcomes,
        details,
    })
}

impl CountModel {
    /// One count with this `mean`, out of so many `trials` if it is binomial.
    fn draw(&self, mean: f64, trials: f64, rng: &mut Generator) -> Option<f64> {
        let (family, spread) = (self.start.glm.family, self.start.dispersion);
        if self.zero_share > 0.0 && rng.random::<f64>() < self.zero_share {
            return Some(0.0);
        }
        if family == Family::Binomial {
            return Some(rng.sample(Binomial::new(trials as u64, mean / trials).ok()?) as f64);
        }
        let rate = match family == Family::NegativeBinomial && spread > 0.0 {
            true => mean * rng.sample(Gamma::new(spread.recip(), spread).ok()?),
            false => mean,
        };
        Some(rng.sample(Poisson::new(rate.max(f64::MIN_POSITIVE)).ok()?))
    }
}

impl ErrorLaw for CountModel {
    fn fill(&self, batch: &mut Batch, y: &mut [Lanes]) {
        let (glm, rng) = (&*self.start.glm, &mut batch.rng);
        let (mut eta, mut slope) = (in_every_lane(&glm.offset), vec![Lanes::ZERO; y.len()]);
        add_new_effects(&self.start.effects, rng, &mut eta);
        glm.link.invert(&eta, &glm.size, y, &mut slope);
        for (y, &trials) in y.iter_mut().zip(&glm.size) {
            *y = Lanes::from_fn(|lane| self.draw(y.0[lane], trials, rng).unwrap_or(f64::NAN));
        }
    }

    fn source(&self) -> Source {
        Source::Data
    }
}

impl NullModel for CountModel {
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

    fn replicate(
        &self,
        y: &mut [Lanes],
        _: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (modes, outcome) = Modes::fit(&self.start, y, &mut work.model, watch)?;
        let scratch = [&mut work.battery, &mut work.statistic];
        examine(&self.start, &modes, &mut work.fitted, |fitted| {
            self.battery.evaluate(fitted, scratch, watch, out)
        })?;
        out.iter_mut().for_each(|value| *value += outcome);
        Ok(())
    }
}
