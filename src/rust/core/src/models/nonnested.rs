//! Godfrey's robust joint test against nonnested rivals and autocorrelation, with both models'
//! lagged responses rebuilt in every sample.

use super::{Built, Inputs, NullModel, Workspace};
use crate::design::{Feedback, Pair, Recursion, Regression, Regressors, Residuals, Timeline};
use crate::diagnostics::Outcome;
use crate::laws::Source;
use crate::numeric::kernels::{add_scaled, dot, explained_ones, multiply, orthonormalise, sweep};
use crate::numeric::{norm, take, Basis, Lanes, RANK_TOLERANCE};
use crate::{Error, Output, Result, Watch};

/// A column as it is in the data, less its part along some fixed regressors and scaled to length
/// 1, with what is needed to move it as the response moves.
struct Column {
    values: Vec<f64>,
    scale: f64,
    feedback: Option<Feedback>,
}

impl Column {
    fn new(values: &[f64], fixed: &Basis, feedback: Option<Feedback>) -> Self {
        let rest = fixed.residual(values);
        let scale = norm(&rest).max(f64::MIN_POSITIVE).recip();
        let values = rest.iter().map(|value| value * scale).collect();
        Self {
            values,
            scale,
            feedback,
        }
    }

    /// Writes the column's changes, given those of the response.
    fn follow(&self, changes: &mut [Lanes], response: &[Lanes]) {
        match &self.feedback {
            Some(feedback) => feedback.follow(changes, response),
            None => changes.fill(Lanes::ZERO),
        }
    }

    /// Turns its changes into the column itself.
    fn rebuild(&self, changes: &mut [Lanes], fixed: &Basis, slopes: &mut [Lanes]) {
        if self.feedback.is_some() {
            fixed.project_out(changes, slopes);
        }
        for (change, value) in changes.iter_mut().zip(&self.values) {
            *change = *change * self.scale + *value;
        }
    }
}

/// A model's span: the regressors common to all samples, and those that follow the response.
struct Span {
    fixed: Basis,
    moving: Vec<Column>,
}

impl Span {
    fn new(regressors: &Regressors, rows: usize, watch: &Watch) -> Result<Self> {
        let column = |j: usize| &regressors.values[j * rows..][..rows];
        let mut fixed = Basis::with_capacity(rows, regressors.names.len());
        for j in (0..regressors.names.len()).filter(|&j| regressors.feedback_of(j).is_none()) {
            watch.spend(rows * fixed.rank())?;
            fixed.push(&[], column(j));
        }
        let moving = |f: &Feedback| Column::new(column(f.column), &fixed, Some(f.clone()));
        let moving = regressors.feedback.iter().map(moving).collect();
        Ok(Self { fixed, moving })
    }

    /// Writes the changes of the moving columns, given those of the response.
    fn follow(&self, changes: &mut [Lanes], response: &[Lanes]) {
        for (column, changes) in self.moving.iter().zip(changes.chunks_mut(response.len())) {
            column.follow(changes, response);
        }
    }

    /// Turns those changes into an orthonormal basis of the moving part.
    fn rebuild<'a>(&self, changes: &'a mut [Lanes], slopes: &mut [Lanes]) -> &'a [Lanes] {
        let rows = self.fixed.rows();
        let columns = &mut changes[..rows * self.moving.len()];
        for (column, changes) in self.moving.iter().zip(columns.chunks_mut(rows)) {
            column.rebuild(changes, &self.fixed, slopes);
        }
        orthonormalise(columns, rows, 0, 0.0);
        columns
    }

    fn project_out(&self, x: &mut [Lanes], moving: &[Lanes], slopes: &mut [Lanes]) {
        self.fixed.project_out(x, slopes);
        sweep(x, moving, 1.0);
    }
}

/// A column that the test adds to the model.
enum Added {
    /// A rival's fitted values, with the response's residuals on the rival's fixed regressors.
    Fitted(Span, Vec<f64>),
    /// One of a rival's regressors.
    Regressor(Column),
}

struct NonnestedModel {
    residuals: Residuals,
    recursion: Recursion,
    span: Span,
    added: Vec<Added>,
    /// For each lag of the residuals, the rows that are so far apart.
    lags: Vec<Vec<Pair>>,
}

/// There is one request, with the `lags` and the choice of form. Its regressors are the rivals',
/// side by side, and `rival_columns` says how many each has.
pub fn build(inputs: &Inputs, watch: &Watch) -> Result<Built> {
    let [request] = &inputs.requests[..] else {
        return Err(Error::Invalid("expected one request".to_owned()));
    };
    let (settings, regression) = (
        &request.settings,
        Regression::new(&inputs.settings, &inputs.regressors)?,
    );
    let mut first = 0;
    let next = |count: &f64| {
        let columns = first..first + *count as usize;
        first = columns.end;
        request.regressors.select(columns, regression.rows)
    };
    let rivals: Vec<Regressors> = settings
        .numbers("rival_columns")?
        .iter()
        .map(next)
        .collect();
    let timeline = Timeline::new(settings, 0..regression.rows)?;
    let lags = (1..=settings.count("lags")?).map(|lag| timeline.pairs(lag));
    let (use_fitted, lags) = (settings.flag("use_fitted")?, lags.collect());
    settings.check_all_read()?;
    let (model, outputs) = NonnestedModel::new(&regression, &rivals, use_fitted, lags, watch)?;
    Ok(Built {
        model: Box::new(model),
        outcomes: vec![Ok(Outcome {
            outputs,
            details: Vec::new(),
        })],
        details: Vec::new(),
    })
}

impl NonnestedModel {
    /// `use_fitted` chooses the J form over the F form. The outputs are the joint statistic, the
    /// nonnested part and, if there are `pairs` for lags, the autocorrelation part.
    fn new(
        regression: &Regression,
        rivals: &[Regressors],
        use_fitted: bool,
        pairs: Vec<Vec<Pair>>,
        watch: &Watch,
    ) -> Result<(Self, Vec<Output>)> {
        let (design, residuals) = regression.fit(watch)?;
        let (rows, lags) = (design.rows(), pairs.len());
        let span = Span::new(regression.regressors, rows, watch)?;
        let mut added = Vec::new();
        let mut taken = Basis::with_capacity(rows, 0);
        for (position, rival) in rivals.iter().enumerate() {
            let mut novel = Basis::with_capacity(rows, 0);
            let mut rival_basis = Basis::with_capacity(rows, 0);
            for (j, column) in rival.values.chunks_exact(rows).enumerate() {
                watch.spend(rows * (j + design.rank()))?;
                rival_basis.push(&[], column);
                novel.push(&[&design.basis], column);
                if !use_fitted && taken.push(&[&design.basis], column) {
                    let feedback = rival.feedback_of(j).cloned();
                    added.push(Added::Regressor(Column::new(column, &span.fixed, feedback)));
                }
            }
            if novel.rank() == 0 {
                return Err(Error::NestedRival(position));
            }
            if use_fitted {
                // The fitted values less the response, plus the tested model's residuals, differ
                // from the fitted values only along X and are free of the response's level.
                let rest = rival_basis.residual(regression.response).into_iter();
                let gap: Vec<f64> = residuals
                    .values
                    .iter()
                    .zip(rest)
                    .map(|(u, v)| u - v)
                    .collect();
                let floor = RANK_TOLERANCE * norm(&residuals.values);
                if taken.push_beyond(&[&design.basis], &gap, floor) {
                    let span = Span::new(rival, rows, watch)?;
                    let rest = span.fixed.residual(regression.response);
                    added.push(Added::Fitted(span, rest));
                }
            }
        }
        if added.is_empty() {
            return Err(Error::Empty(
                "the rival's fitted values add nothing to the model",
            ));
        }
        Error::unless_rows(rows, design.rank() + added.len() + lags + 1)?;
        let mut outputs = vec![
            Output::chi_square(added.len() + lags).labelled("joint"),
            Output::chi_square(added.len()).labelled("nonnested"),
        ];
        outputs.extend((lags > 0).then(|| Output::chi_square(lags).labelled("autocorrelation")));
        let recursion = regression.recursion();
        Ok((
            Self {
                residuals,
                recursion,
                span,
                added,
                lags: pairs,
            },
            outputs,
        ))
    }

    fn widest(&self, size: impl Fn(&Span) -> usize) -> usize {
        let rivals = self.added.iter().map(|added| match added {
            Added::Fitted(span, _) => size(span),
            Added::Regressor(_) => 0,
        });
        rivals.fold(size(&self.span), usize::max)
    }
}

impl NullModel for NonnestedModel {
    fn residuals(&self) -> &[f64] {
        &self.residuals.values
    }

    fn rows(&self) -> usize {
        self.residuals.rows
    }

    fn width(&self) -> usize {
        2 + usize::from(!self.lags.is_empty())
    }

    fn replicate(
        &self,
        u: &mut [Lanes],
        source: Source,
        work: &mut Workspace,
        watch: &Watch,
        out: &mut [Lanes],
    ) -> Result<()> {
        let (rows, count, lags) = (self.rows(), self.added.len(), self.lags.len());
        if source == Source::Law {
            self.residuals
                .impose_covariance(u, self.recursion.regressors.names.len());
        }
        let moving = rows * self.widest(|span| span.moving.len());
        let slopes = self.widest(|span| span.fixed.rank());
        let [response, own, rival, slopes, column, scores, rival_scores] = take(
            &mut work.model,
            [
                rows,
                moving,
                moving,
                slopes,
                rows,
                rows * (count + lags),
                rows * count,
            ],
        );
        self.recursion.run(u, self.residuals(), response, own);
        let own = self.span.rebuild(own, slopes);
        self.residuals.remove_units(u);
        let size = dot(u, u);
        self.span.project_out(u, own, slopes);
        let is_defined = dot(u, u).above(size * RANK_TOLERANCE.powi(2)) * 0.0;

        // The lags come first, so that one orthonormal basis serves their own statistic too.
        for (index, score) in scores.chunks_exact_mut(rows).enumerate() {
            watch.spend(rows * (slopes.len() + index))?;
            match index.checked_sub(lags).map(|i| &self.added[i]) {
                Some(Added::Regressor(regressor)) => {
                    regressor.follow(column, response);
                    regressor.rebuild(column, &self.span.fixed, slopes);
                }
                Some(Added::Fitted(span, rest)) => {
                    for ((cell, change), rest) in column.iter_mut().zip(&*response).zip(rest) {
                        *cell = *change + *rest;
                    }
                    self.residuals.remove_units(column);
                    span.follow(rival, response);
                    span.project_out(column, span.rebuild(rival, slopes), slopes);
                    add_scaled(column, Lanes::splat(-1.0), u);
                }
                None => {
                    column.fill(Lanes::ZERO);
                    for &[s, t] in &self.lags[index] {
                        column[t as usize] = u[s as usize];
                    }
                }
            }
            self.span.project_out(column, own, slopes);
            multiply(score, column, u, 0.0);
        }
        let (lag_scores, added_scores) = (..rows * lags, rows * lags..);
        rival_scores.copy_from_slice(&scores[added_scores.clone()]);
        orthonormalise(rival_scores, rows, 0, 0.0);
        orthonormalise(scores, rows, 0, 0.0);
        let of_lags = explained_ones(&scores[lag_scores], rows);
        out[0] = of_lags + explained_ones(&scores[added_scores], rows) + is_defined;
        out[1] = explained_ones(rival_scores, rows);
        if lags > 0 {
            out[2] = of_lags;
        }
        Ok(())
    }
}
