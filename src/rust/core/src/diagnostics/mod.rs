//! Statistics of regression residuals. To add one, write its file and register it in [`REGISTRY`].

mod acf;
mod breusch_godfrey;
mod breusch_pagan;
mod durbin_watson;
mod engle;
mod export;
mod hosking;
pub(crate) mod information;
mod largest;
mod lee_king;
mod ling_li;
mod ljung_box;
mod mardia;
mod moments;
mod neyman;
mod one_sided;
mod outlier;
mod reset;
mod sup_f;
mod variance_ratio;

use crate::engine::{Output, Source, Watch};
use crate::models::{Design, Regressors};
use crate::numeric::{Basis, Lanes, ROUNDING};
use crate::{Error, Result, Settings};

/// A batch of standardised residuals: orthogonal columns whose mean square is 1.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub residuals: &'a [Lanes],
    pub rows: usize,
    /// The first equation's root mean square before standardising, in the units of `source`.
    pub rms: Lanes,
    pub source: Source,
    pub watch: &'a Watch<'a>,
}

/// A diagnostic made ready for one design. It validates once, so that `evaluate` need not.
pub trait Statistic: Send + Sync {
    fn outputs(&self) -> Vec<Output>;

    /// Writes one value per output, or NaN where the statistic is undefined.
    fn evaluate(&self, sample: &Sample, scratch: &mut Vec<Lanes>, out: &mut [Lanes]) -> Result<()>;

    fn width(&self) -> usize {
        self.outputs().len()
    }

    /// For a test of added regressors, an orthonormal basis of what they add.
    fn added(&self) -> Option<&Basis> {
        None
    }

    /// For a maximum over equations, the first lane's value in each.
    fn by_equation(&self, _: &Sample, _: &mut Vec<Lanes>) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }
}

/// What a diagnostic is prepared from.
pub struct Context<'a> {
    pub design: &'a Design<'a>,
    pub settings: &'a Settings,
    /// The diagnostic's own regressors; it has none if the matrix is empty.
    pub regressors: &'a Regressors<'a>,
    pub watch: &'a Watch<'a>,
}

impl Context<'_> {
    /// The `lags` setting, given the number of rows that so many lags need.
    fn lags(&self, rows_needed: impl Fn(usize) -> usize) -> Result<usize> {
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

type Entry = (&'static str, fn(&Context) -> Prepared, Scope, Reads);

#[rustfmt::skip]
const REGISTRY: &[Entry] = &[
    ("acf", acf::prepare, Scope::Single, Reads::Residuals),
    ("breusch_godfrey", breusch_godfrey::prepare, Scope::Each, Reads::Design),
    ("breusch_pagan", breusch_pagan::prepare, Scope::Each, Reads::Design),
    ("durbin_watson", durbin_watson::prepare, Scope::Single, Reads::Residuals),
    ("engle", engle::prepare, Scope::Each, Reads::Residuals),
    ("export_design", export::prepare_design, Scope::System, Reads::Design),
    ("export_residuals", export::prepare_residuals, Scope::System, Reads::Residuals),
    ("hosking", hosking::prepare, Scope::System, Reads::Residuals),
    ("hosking_arch", hosking::prepare_arch, Scope::System, Reads::Residuals),
    ("information_matrix", information::prepare, Scope::Single, Reads::Design),
    ("information_lancaster", information::prepare_lancaster, Scope::Single, Reads::Design),
    ("information_split", information::prepare_split, Scope::Single, Reads::Design),
    ("jarque_bera", moments::prepare_jarque_bera, Scope::Each, Reads::Residuals),
    ("lee_king", lee_king::prepare, Scope::Each, Reads::Residuals),
    ("ling_li", ling_li::prepare, Scope::System, Reads::Residuals),
    ("ljung_box", ljung_box::prepare, Scope::Each, Reads::Residuals),
    ("mardia_kurtosis", mardia::prepare_kurtosis, Scope::System, Reads::Residuals),
    ("mardia_skewness", mardia::prepare_skewness, Scope::System, Reads::Residuals),
    ("minp_arch", one_sided::prepare_arch, Scope::Single, Reads::Residuals),
    ("minp_linear", one_sided::prepare_linear, Scope::Single, Reads::Design),
    ("minp_random_coef", one_sided::prepare_random_coef, Scope::Single, Reads::Residuals),
    ("moments", moments::prepare, Scope::Single, Reads::Residuals),
    ("neyman", neyman::prepare, Scope::Each, Reads::Residuals),
    ("outlier", outlier::prepare, Scope::Each, Reads::Design),
    ("reset", reset::prepare, Scope::Single, Reads::Design),
    ("sup_f", sup_f::prepare, Scope::Each, Reads::Design),
    ("variance_ratio", variance_ratio::prepare, Scope::Each, Reads::Residuals),
    ("white", breusch_pagan::prepare_white, Scope::Each, Reads::Design),
];

fn entry(settings: &Settings) -> Result<&'static Entry> {
    let found = REGISTRY.iter().find(|entry| entry.0 == settings.name);
    found.ok_or_else(|| Error::unknown("diagnostic", &settings.name))
}

pub fn prepare(context: &Context) -> Prepared {
    let &(_, prepare, scope, _) = entry(context.settings)?;
    let equations = context.design.equations();
    Error::unless(
        scope != Scope::Single || equations == 1,
        "a single equation",
    )?;
    let statistic = prepare(context)?;
    if scope == Scope::Each && equations > 1 {
        return Ok(Box::new(largest::Largest::new(statistic, equations)));
    }
    Ok(statistic)
}

pub fn uses_design(settings: &Settings) -> bool {
    entry(settings).is_ok_and(|entry| entry.3 == Reads::Design)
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
