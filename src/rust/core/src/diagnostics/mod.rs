//! Statistics of a model's residuals or scores. To add one, write its file and register it in [`REGISTRY`].

mod acf;
mod battery;
mod breusch_godfrey;
mod breusch_pagan;
mod curvature;
mod durbin_watson;
mod engle;
mod export;
mod gaps;
mod glm;
mod hosking;
mod information;
mod largest;
mod lee_king;
mod ling_li;
mod ljung_box;
mod mardia;
mod mixed;
mod moments;
mod neyman;
mod normal_scale;
mod one_sided;
mod outlier;
mod panel;
mod reset;
mod sup_f;
mod variance_ratio;

pub(crate) use battery::Battery;
pub use battery::{Outcome, Request};
pub(crate) use glm::spread::excess;
pub use glm::Refit;
pub use information::Summands;
pub use mixed::Conditional;

use crate::design::{standardise, Design, Moving, Regressors, Residuals};
use crate::laws::Source;
use crate::numeric::{Lanes, ROUNDING};
use crate::{Details, Error, Output, Result, Settings, Watch};

/// What a diagnostic needs of a model. A model lists those that it offers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    /// Standardised residuals, whatever they come from.
    Residuals,
    /// Residuals that would be standard normal before they were standardised.
    NormalScale,
    /// Residuals that are orthogonal to the regressors.
    LeastSquares,
    /// The derivatives of a normal likelihood, censored or not.
    Likelihood,
    /// A generalised linear model's mean and weights.
    Mean,
    /// Its whole distribution.
    Family,
    /// Standardised residuals in groups. A model offers them by having a panel.
    Groups,
    /// A mixed model's estimated effects, and its residuals given those.
    Conditional,
    /// The distribution of its counts, given those effects.
    ConditionalCounts,
}

impl Needs {
    /// What a linear regression offers.
    pub const OF_LEAST_SQUARES: &[Self] = &[Self::Residuals, Self::LeastSquares, Self::Likelihood];
}

/// A batch of fitted samples.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// Orthogonal columns whose mean square is 1, one for each equation.
    pub residuals: &'a [Lanes],
    pub rows: usize,
    /// The first equation's root mean square before standardising, in the units of `source`.
    pub rms: Lanes,
    pub source: Source,
    /// The likelihood's derivatives, where they are not the usual functions of the residuals.
    pub summands: Option<Summands<'a>>,
    /// The fits, if they are of a generalised linear model.
    pub refit: Option<&'a Refit<'a>>,
    /// The fits, if they are of a mixed model.
    pub conditional: Option<&'a Conditional<'a>>,
    pub watch: &'a Watch<'a>,
}

impl<'a> Sample<'a> {
    /// Standardises a regression's `errors` after `project` has taken the regressors out of them.
    pub(crate) fn of_errors(
        data: &Residuals,
        errors: &'a mut [Lanes],
        source: Source,
        watch: &'a Watch,
        project: impl FnMut(&mut [Lanes]) -> Lanes,
    ) -> Self {
        let mut unit = 1.0;
        if source == Source::Data {
            data.remove_units(errors);
            unit = data.unit(0);
        }
        Self {
            rms: standardise(errors, data.rows, project) * unit,
            residuals: errors,
            rows: data.rows,
            source,
            summands: None,
            refit: None,
            conditional: None,
            watch,
        }
    }
}

/// A diagnostic made ready for one design. It validates once, so that `evaluate` need not.
pub trait Statistic: Send + Sync {
    fn outputs(&self) -> Vec<Output>;

    /// Writes one value per output, or NaN where the statistic is undefined.
    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()>;

    fn width(&self) -> usize {
        self.outputs().len()
    }

    /// Whether it has its own [`Self::evaluate_moving`]. If not, regressors that differ between the
    /// lanes make it be prepared again for each, which is much slower.
    fn can_move(&self) -> bool {
        false
    }

    /// Evaluates on these regressors, in place of the design's.
    fn evaluate_moving(
        &self,
        sample: &Sample,
        _: &Moving,
        scratch: &mut Vec<Lanes>,
        out: &mut [Lanes],
    ) -> Result<()> {
        self.evaluate(sample, scratch, out)
    }

    /// What else there is to say about the sample in the first lane.
    fn details(&self, _: &Sample, _: &mut Vec<Lanes>) -> Result<Details> {
        Ok(Details::new())
    }

    /// For a test of added regressors, each row's leverage on them in that sample.
    fn leverages(&self, _: &Sample) -> Option<Vec<f64>> {
        None
    }
}

/// What a diagnostic is prepared from.
pub struct Context<'a> {
    pub design: &'a Design<'a>,
    pub settings: &'a Settings<'a>,
    /// The diagnostic's own regressors; it has none if the matrix is empty.
    pub regressors: &'a Regressors<'a>,
    pub watch: &'a Watch<'a>,
}

impl Context<'_> {
    /// The `lags` setting, given the number of rows that so many lags need.
    fn lags(&self, rows_needed: impl Fn(usize) -> usize) -> Result<usize> {
        self.design.check_one_series()?;
        let lags = self.settings.count("lags")?;
        Error::unless(lags > 0, "at least one lag")?;
        Error::unless_rows(self.design.rows(), rows_needed(lags))?;
        Ok(lags)
    }
}

type Prepared = Result<Box<dyn Statistic>>;

/// How a statistic meets a model with several equations.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// It does not.
    Single,
    /// It runs on each, and the most extreme value counts.
    Each,
    /// It takes them together.
    System,
}

/// Whether a statistic looks at the regressors, and so must follow any that are rebuilt.
#[derive(Clone, Copy, PartialEq)]
enum Reads {
    Residuals,
    Design,
}

type Entry = (&'static str, fn(&Context) -> Prepared, Needs, Scope, Reads);

/// A name may stand twice. A model gets the first entry whose needs it offers.
#[rustfmt::skip]
const REGISTRY: &[Entry] = &[
    ("added_terms", mixed::scores::prepare, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("effects_shape", mixed::shape::prepare_effects_shape, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("error_shape", mixed::shape::prepare_error_shape, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("export_conditional", mixed::export::prepare, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("group_mean", mixed::scores::prepare, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("group_variance", mixed::spread::prepare_groups, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("outlying_group", mixed::shape::prepare_outlying_group, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("outlying_row", mixed::shape::prepare_outlying_row, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("random_slope", mixed::groups::prepare_slope, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("variance_trend", mixed::spread::prepare_trend, Needs::Conditional, Scope::Single, Reads::Residuals),
    ("within_acf", mixed::groups::prepare_autocorrelation, Needs::Conditional, Scope::Single, Reads::Residuals),

    ("dispersion", glm::spread::prepare_dispersion, Needs::ConditionalCounts, Scope::Single, Reads::Residuals),
    ("outlier", glm::deviance::prepare_outlier, Needs::ConditionalCounts, Scope::Single, Reads::Residuals),
    ("variance_function", glm::spread::prepare_variance_function, Needs::ConditionalCounts, Scope::Single, Reads::Residuals),
    ("zeros", glm::spread::prepare_zeros, Needs::ConditionalCounts, Scope::Single, Reads::Residuals),

    ("added_terms", glm::scores::prepare_added, Needs::Mean, Scope::Single, Reads::Design),
    ("curvature", glm::scores::prepare_curvature, Needs::Mean, Scope::Single, Reads::Design),
    ("deviance_skewness", glm::deviance::prepare_skewness, Needs::Family, Scope::Single, Reads::Design),
    ("dispersion", glm::spread::prepare_dispersion, Needs::Family, Scope::Single, Reads::Design),
    ("export_residuals", glm::export::prepare_sample, Needs::Family, Scope::Single, Reads::Design),
    ("information_lancaster", glm::information::prepare_lancaster, Needs::Family, Scope::Single, Reads::Design),
    ("information_matrix", glm::information::prepare, Needs::Family, Scope::Single, Reads::Design),
    ("link", glm::scores::prepare_link, Needs::Mean, Scope::Single, Reads::Design),
    ("outlier", glm::deviance::prepare_outlier, Needs::Family, Scope::Single, Reads::Design),
    ("picture", glm::export::prepare_picture, Needs::Mean, Scope::Single, Reads::Design),
    ("variance_function", glm::spread::prepare_variance_function, Needs::Family, Scope::Single, Reads::Design),
    ("zeros", glm::spread::prepare_zeros, Needs::Family, Scope::Single, Reads::Design),

    ("dispersion", normal_scale::prepare_dispersion, Needs::NormalScale, Scope::Single, Reads::Residuals),
    ("export_residuals", normal_scale::prepare_export, Needs::NormalScale, Scope::Single, Reads::Design),

    ("acf", panel::serial::prepare_acf, Needs::Groups, Scope::Single, Reads::Residuals),
    ("breusch_godfrey", panel::serial::prepare_breusch_godfrey, Needs::Groups, Scope::Each, Reads::Residuals),
    ("cross_dependence", panel::dependence::prepare_cross_dependence, Needs::Groups, Scope::Single, Reads::Residuals),
    ("durbin_watson", panel::serial::prepare_durbin_watson, Needs::Groups, Scope::Single, Reads::Residuals),
    ("engle", panel::serial::prepare_engle, Needs::Groups, Scope::Each, Reads::Residuals),
    ("group_effect", panel::dependence::prepare_group_effect, Needs::Groups, Scope::Each, Reads::Residuals),
    ("hosking", panel::serial::prepare_hosking, Needs::Groups, Scope::System, Reads::Residuals),
    ("ljung_box", panel::serial::prepare_ljung_box, Needs::Groups, Scope::Each, Reads::Residuals),
    ("variance_ratio", panel::serial::prepare_variance_ratio, Needs::Groups, Scope::Each, Reads::Residuals),

    ("acf", acf::prepare, Needs::Residuals, Scope::Single, Reads::Residuals),
    ("breusch_godfrey", breusch_godfrey::prepare, Needs::LeastSquares, Scope::Each, Reads::Design),
    ("breusch_pagan", breusch_pagan::prepare, Needs::Residuals, Scope::Each, Reads::Design),
    ("curvature", curvature::prepare, Needs::LeastSquares, Scope::Single, Reads::Design),
    ("durbin_watson", durbin_watson::prepare, Needs::LeastSquares, Scope::Single, Reads::Residuals),
    ("engle", engle::prepare, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("export_design", export::prepare_design, Needs::Residuals, Scope::System, Reads::Design),
    ("export_residuals", export::prepare_residuals, Needs::Residuals, Scope::System, Reads::Residuals),
    ("hosking", hosking::prepare, Needs::Residuals, Scope::System, Reads::Residuals),
    ("hosking_arch", hosking::prepare_arch, Needs::Residuals, Scope::System, Reads::Residuals),
    ("information_matrix", information::prepare, Needs::Likelihood, Scope::Single, Reads::Design),
    ("information_lancaster", information::prepare_lancaster, Needs::Likelihood, Scope::Single, Reads::Design),
    ("information_split", information::prepare_split, Needs::LeastSquares, Scope::Single, Reads::Design),
    ("jarque_bera", moments::prepare_jarque_bera, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("lee_king", lee_king::prepare, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("ling_li", ling_li::prepare, Needs::Residuals, Scope::System, Reads::Residuals),
    ("ljung_box", ljung_box::prepare, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("mardia_kurtosis", mardia::prepare_kurtosis, Needs::Residuals, Scope::System, Reads::Residuals),
    ("mardia_skewness", mardia::prepare_skewness, Needs::Residuals, Scope::System, Reads::Residuals),
    ("minp_arch", one_sided::arch::prepare, Needs::LeastSquares, Scope::Single, Reads::Residuals),
    ("minp_linear", one_sided::fixed::prepare_linear, Needs::LeastSquares, Scope::Single, Reads::Design),
    ("minp_random_coef", one_sided::fixed::prepare_random_coef, Needs::LeastSquares, Scope::Single, Reads::Residuals),
    ("moments", moments::prepare, Needs::Residuals, Scope::Single, Reads::Residuals),
    ("neyman", neyman::prepare, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("outlier", outlier::prepare, Needs::LeastSquares, Scope::Each, Reads::Design),
    ("reset", reset::prepare, Needs::LeastSquares, Scope::Single, Reads::Design),
    ("sup_f", sup_f::prepare, Needs::LeastSquares, Scope::Each, Reads::Design),
    ("variance_ratio", variance_ratio::prepare, Needs::Residuals, Scope::Each, Reads::Residuals),
    ("white", breusch_pagan::prepare_white, Needs::Residuals, Scope::Each, Reads::Design),
];

fn entry(context: &Context, offers: &[Needs]) -> Result<&'static Entry> {
    let (settings, has_groups) = (context.settings, context.design.panel.is_some());
    let is_offered = |needs: Needs| match needs {
        Needs::Groups => has_groups && offers.contains(&Needs::Residuals),
        _ => offers.contains(&needs),
    };
    let mut named = REGISTRY
        .iter()
        .filter(|entry| entry.0 == settings.name)
        .peekable();
    named
        .peek()
        .ok_or_else(|| Error::unknown("diagnostic", &settings.name))?;
    (named.find(|entry| is_offered(entry.2))).ok_or(Error::Unsuitable(
        "it is not defined for this kind of model",
    ))
}

/// Prepares the diagnostic named in the context, for a model that `offers` these.
pub fn prepare(context: &Context, offers: &[Needs]) -> Prepared {
    let &(_, prepare, needs, scope, _) = entry(context, offers)?;
    let equations = context.design.equations();
    if scope == Scope::Single && equations > 1 {
        return Err(Error::Unsuitable(
            "it is defined for a single equation only",
        ));
    }
    let statistic = if context.settings.has("time") {
        gaps::prepare(context, prepare, needs)?
    } else {
        prepare(context)?
    };
    context.settings.check_all_read()?;
    if scope == Scope::Each && equations > 1 {
        return Ok(Box::new(largest::Largest::new(statistic, equations)));
    }
    Ok(statistic)
}

/// `df * explained / (rows - explained)`, the form of an F or squared t statistic on standardised
/// residuals. The denominator is kept positive when the added terms explain everything.
fn explained_over_rest(explained: Lanes, rows: usize, df: usize) -> Lanes {
    let rest = Lanes::splat(rows as f64) - explained;
    explained * df as f64 / rest.max(Lanes::splat(rows as f64 * f64::EPSILON))
}

/// The sum of squares below which `rows` squared residuals are constant but for rounding error.
fn constant_squares(rows: usize) -> Lanes {
    Lanes::splat(rows as f64 * ROUNDING)
}
