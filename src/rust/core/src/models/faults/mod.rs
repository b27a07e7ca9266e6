//! Tests of a least-squares fit, each under a null that allows the faults of the others.
//!
//! The allowances are estimated once, from the data ([`allowance`]). Each aspect is then a null
//! model with fixed regressors and an error law of its own ([`aspects`]).

mod allowance;
mod aspects;
mod candidates;
mod dependence;
mod filter;
mod grouped;
mod measures;
mod probes;
mod search;
mod select;
mod spread;
mod suspects;
mod trimmed;
mod volatility;

use super::{Inputs, NullModel, Workspace};
use crate::design::{Effects, Pair, Panel, Regression, Timeline};
use crate::laws::Source;
use crate::numeric::kernels::{broadcast, first_lane};
use crate::numeric::{take, Basis, Columns, Lanes};
use crate::{Details, Error, Output, Result, Watch};
use candidates::Variables;
use measures::Measure;
use std::sync::Arc;

pub use candidates::Place;
pub use search::{search_mean, MeanSearch};
pub use suspects::find_suspects;

/// The aspects that a fit has, and what the wider model took into its `mean` and its `scale`.
pub struct Examination {
    pub aspects: Vec<Aspect>,
    pub mean: Vec<Place>,
    pub scale: Vec<Place>,
}

pub struct Aspect {
    pub name: &'static str,
    /// The error law that both models must be simulated with.
    pub law: &'static str,
    /// Whether that law must act on whole groups.
    pub by_groups: bool,
    pub test: Box<dyn NullModel>,
    pub outputs: Vec<Output>,
    /// A summary of the adjusted residuals, whose draws give a plot its envelope.
    pub picture: Box<dyn NullModel>,
    /// Where the test looks. For form and variance, the place to report is first.
    pub places: Vec<Place>,
    pub details: Details,
}

/// The weighted regression, in units of its residuals, on the rows that it does not fit exactly.
struct Problem {
    y: Vec<f64>,
    x: Vec<Vec<f64>>,
    row_scale: Vec<f64>,
    variables: Variables,
    /// 0 if the rows have no order.
    lags: usize,
    /// The columns of `x` that are built from past responses.
    lagged: Vec<usize>,
    /// Absorbed effects, whose dummies are then not in `x`.
    effects: Option<Effects>,
    panel: Option<Panel>,
    has_group_effects: bool,
    timeline: Timeline,
    /// The F statistic that a column must reach to enter the mean.
    penalty: f64,
    /// The design's rows that it has, counted from 1.
    rows: Vec<f64>,
}

impl Problem {
    /// Beside the regression, the settings hold the `lags`, the `lagged` columns and any rows
    /// `left_out` (both counted from 1), the `penalty` and the variables that [`Variables::new`] describes.
    fn new(inputs: &Inputs, watch: &Watch) -> Result<Self> {
        let settings = &inputs.settings;
        let regression = Regression::new(settings, &inputs.regressors)?;
        let (design, residuals) = regression.fit(watch)?;
        Error::unless(residuals.equations() == 1, "a single equation")?;
        let mut inflation = design.basis.inflation();
        if settings.has("left_out") {
            for &row in settings.numbers("left_out")? {
                inflation[row as usize - 1] = 0.0;
            }
        }
        let rows: Vec<usize> = (0..design.rows()).filter(|&t| inflation[t] > 0.0).collect();
        let kept = |values: &[f64], unit: f64| rows.iter().map(|&t| values[t] / unit).collect();
        let lagged = settings.numbers("lagged")?.iter();
        let lagged: Vec<usize> = lagged.map(|&column| column as usize - 1).collect();
        let absorbed = design.basis.absorbed().and(regression.effects.as_ref());
        let columns: Vec<&[f64]> = match absorbed {
            Some(_) => design.basis.columns().collect(),
            None => design.x.chunks_exact(design.rows()).collect(),
        };
        let problem = Self {
            effects: absorbed.map(|effects| effects.on_rows(&rows)),
            panel: Panel::new(settings, rows.iter().copied())?,
            timeline: Timeline::new(settings, rows.iter().copied())?,
            has_group_effects: (design.panel.as_ref())
                .is_some_and(|panel| panel.is_absorbed_by(&design.basis, design.row_scale)),
            // Only lags of the response see its level, and without it fewer digits are lost.
            y: kept(
                if lagged.is_empty() {
                    &residuals.values
                } else {
                    regression.response
                },
                residuals.unit(0),
            ),
            x: columns
                .into_iter()
                .map(|column| kept(column, 1.0))
                .collect(),
            row_scale: kept(design.row_scale, 1.0),
            variables: Variables::new(settings, design.rows(), &rows)?,
            lags: settings.count("lags")?,
            lagged,
            penalty: settings.number("penalty")?,
            rows: rows.iter().map(|&t| (t + 1) as f64).collect(),
        };
        settings.check_all_read()?;
        let is_filtered = problem.series_lags() > 0 || !problem.lagged.is_empty();
        Error::unless(
            problem.effects.is_none() || !is_filtered,
            "no effects under a filter",
        )?;
        if is_filtered {
            let per_lag = if problem.lagged.is_empty() {
                2
            } else {
                3 + problem.lagged.len()
            };
            let needed = design.rank() + per_lag * problem.series_lags() + 3;
            Error::unless_rows(design.rows(), needed)?;
        }
        Ok(problem)
    }

    /// The lags of the one series that the rows make, if they do.
    fn series_lags(&self) -> usize {
        if self.panel.is_some() {
            0
        } else {
            self.lags
        }
    }

    /// The groups, if the model leaves any correlation within them to be seen.
    fn open_groups(&self) -> Option<&Panel> {
        (self.panel.as_ref()).filter(|panel| panel.all_pairs() > 0.0 && !self.has_group_effects)
    }

    /// The rows that are `lag` steps apart.
    fn pairs(&self, lag: usize) -> Vec<Pair> {
        match &self.panel {
            Some(panel) => panel.pairs(lag),
            None => self.timeline.pairs(lag),
        }
    }

    /// Whether the signs of whole groups are drawn, and not those of rows.
    fn by_groups(&self) -> bool {
        self.panel.is_some()
    }
}

pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Examination> {
    let problem = Problem::new(inputs, watch)?;
    let mut examination = aspects::build(&problem, watch)?;
    for aspect in &mut examination.aspects {
        let skipped = problem.rows.len() - aspect.test.rows();
        aspect
            .details
            .push(("rows", problem.rows[skipped..].to_vec()));
    }
    Ok(examination)
}

/// How errors become the residuals that one aspect looks at.
struct Adjustment {
    basis: Basis,
    response: Vec<f64>,
    /// What the error law draws from.
    errors: Vec<f64>,
    /// Each residual's factor, if any.
    factors: Option<Vec<f64>>,
    /// The orthogonal columns of a log scale to be fitted again, beside the constant.
    scale: Option<Columns>,
    /// The dependence that a law's errors get.
    colouring: Option<grouped::Colouring>,
}

impl Adjustment {
    fn apply(&self, errors: &mut [Lanes], scratch: &mut Vec<Lanes>) {
        let [slopes] = take(scratch, [self.basis.scratch()]);
        self.basis.project_out(errors, slopes);
        if let Some(factors) = &self.factors {
            measures::multiply_rows(errors, factors);
        }
        if let Some(scale) = &self.scale {
            measures::remove_scale(errors, scale, scratch);
        }
    }

    /// The data's adjusted residuals.
    fn observed(&self) -> Vec<f64> {
        let mut lanes = vec![Lanes::ZERO; self.response.len()];
        broadcast(&mut lanes, &self.response, 1.0);
        self.apply(&mut lanes, &mut Vec::new());
        first_lane(&lanes)
    }
}

struct Measured(Arc<Adjustment>, Measure);

impl NullModel for Measured {
    fn residuals(&self) -> &[f64] {
        &self.0.errors
    }

    fn rows(&self) -> usize {
        self.0.response.len()
    }

    fn width(&self) -> usize {
        self.1.width
    }

    fn observe(&self, work: &mut Workspace, watch: &Watch, out: &mut [Lanes]) -> Result<()> {
        let mut response = vec![Lanes::ZERO; self.rows()];
        broadcast(&mut response, &self.0.response, 1.0);
        self.replicate(&mut response, Source::Data, work, watch, out)
    }

    fn replicate(
        &self,
        errors: &mut [Lanes],
        source: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        watch.spend(errors.len() * (64 + self.0.basis.count() + out.len()))?;
        if let (Some(colouring), Source::Law) = (&self.0.colouring, source) {
            colouring.apply(errors);
        }
        self.0.apply(errors, &mut work.model);
        (self.1.evaluate)(errors, &mut work.model, out);
        Ok(())
    }
}
