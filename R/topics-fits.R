#' The models that can be tested
#'
#' Pass a fitted model to [combined_test()], [kza_test()], [find_faults()] or [repair_model()]. Each family of models
#' has a page of its own, with an example, its default diagnostics and its limits.
#'
#' | Page | Fits |
#' |---|---|
#' | [Linear regressions][combitest-lm] | [lm()] and [aov()], with one response or several; a formula; a series |
#' | [Time series regressions][combitest-time] | the same with ordered rows or lagged responses; `dynlm()`, `tslm()` |
#' | [Panels and clusters][combitest-panels] | `lm()` with `group`; pooling and within fits from `plm()` |
#' | [Generalised linear models][combitest-glm] | [glm()], `MASS::glm.nb()` |
#' | [Mixed and additive models][combitest-mixed] | lme4, nlme, glmmTMB, mgcv and random-effects `plm()` |
#' | [Zero-inflated and hurdle models][combitest-counts] | `pscl::zeroinfl()`, `pscl::hurdle()` |
#' | [Ordinal models][combitest-ordinal] | `MASS::polr()`, `ordinal::clm()` |
#' | [Tobit models][combitest-tobit] | `AER::tobit()`, Gaussian `survival::survreg()` |
#' | [Nonlinear least squares][combitest-nls] | [nls()] |
#' | [ARIMA models][combitest-arima] | [arima()], `forecast::Arima()` |
#'
#' Other classes are refused, even those that inherit from `lm`, as `rlm` does. Any model that can be simulated and
#' refitted can be added with [refittable()].
#'
#' The tests read what the fit has stored, so they work after the data have been changed or removed, and on fits read
#' with [readRDS()]. They use the same rows as the fit did. Code in the call's `data`, such as `read.csv(file)`, is run
#' again at most once, and only if the fit has not stored what is needed.
#'
#' Each argument in a fitting function's manual is either honoured, or has no bearing on the tests, or is refused by
#' name. Any other argument in the fit's call brings a warning and a note, since it might change the model.
#'
#' @section Variables outside the model:
#' The arguments `order_by`, `group` and `regressors` take a one-sided formula, such as `~ year`, or the values
#' themselves. Values must have one row for each row of the fit, or for each row of its data before `subset` and missing
#' values removed any.
#'
#' A formula's variables are taken from the fit's model frame if they are all there. Otherwise they come from `data`, or
#' from the data named in the fit's call, whose response must still match the fit. A dot stands for all the variables
#' but the response. `regressors` that were computed from the response or the residuals are refused.
#'
#' @name combitest-fits
#' @examples
#' fit <- lm(Employed ~ GNP, longley)
#' combined_test(fit, order_by = ~Year, seed = 1)
NULL

#' Linear regressions
#'
#' @description
#' ```r
#' fit <- lm(Ozone ~ Wind + Temp, airquality)
#' combined_test(fit, order_by = FALSE)
#' find_faults(fit, order_by = FALSE)
#' repair_model(fit, order_by = FALSE)
#' ```
#'
#' Fits from [lm()] and [aov()] are accepted. A formula is fitted by `lm()` on `data`. A numeric vector or time series
#' is read as `lm(x ~ 1)`, and a matrix as the same with several responses.
#'
#' A formula is refused if `lm()` would misread it: if it has a bar, as in `y ~ x | z` or `(1 | g)`, a second tilde,
#' another function's term such as `s()` or `Error()`, or a `stats::lag()` that moves no values. A fit that holds such a
#' term is tested as it was fitted, with a warning. So is `x^2` outside `I()`. Write a logical "or" as `I(a | b)`.
#'
#' `order_by = FALSE` says that the rows are not a time series. Without it their order is taken as the order in time;
#' see [combitest-time]. For rows that come in groups, see [combitest-panels].
#'
#' @section The default test:
#' | Diagnostic | What it looks for |
#' |---|---|
#' | [`ljung_box`][diag_serial] | autocorrelation; it is left out with `order_by = FALSE` |
#' | [`breusch_pagan`][diag_variance] | a variance that depends on the regressors |
#' | [`neyman`][diag_distribution] | non-normal errors |
#' | [`reset`][diag_form] | curvature in the fitted values |
#'
#' The test is exact if the regressors are fixed and the errors have the distribution given in `errors`. A fit with
#' several responses has tests of autocorrelation and ARCH instead, as [combined_test()] describes. [find_faults()]
#' needs a single response.
#'
#' @section Faults:
#' | Aspect | Fault | Effect size |
#' |---|---|---|
#' | `form` | curvature, or a missing interaction | the share of the residual variance that one added term explains |
#' | `dependence` | errors that are correlated in time or within groups | their correlation |
#' | `variance` | unequal variances | the ratio of standard deviations between a variable's top and bottom quarters |
#' | `shape` | skewed, heavy-tailed or light-tailed errors | the skewness, or the kurtosis (3 if normal) |
#' | `volatility` | spells of large and of small errors (ARCH) | the autocorrelation of their standardised sizes |
#'
#' An aspect that the model cannot have is left out. That is form in a saturated model, dependence if the rows have
#' no order or are plainly sorted by the response, and volatility unless they are a single series. The robust standard
#' errors are HC3, or HC1 if a row has leverage 1. They are Newey and West's if dependence is found.
#'
#' @section Weights, offsets and limits:
#' * Weights are precisions. Every statistic but [diag_curvature()] is that of the regression of \eqn{\sqrt{w} y} on
#'   \eqn{\sqrt{w} X}. Rows with zero weight are dropped.
#' * Offsets are subtracted from the response, and aliased columns are dropped.
#' * There must be at least 3 residual degrees of freedom, and more than there are responses. A fit is refused as
#'   perfect if its residuals are below `1e-13` of the response.
#' * The residuals of another fit are not independent, so as a response they bring a warning and `exact = FALSE`. They
#'   are recognised by the call that gave them or, in a series, by a mean of exactly zero. Weights that rise or fall
#'   with the response, such as `1 / y^2`, bring the same.
#' * A model frame that was changed in place, as data.table can do, is ignored. A fit is refused if its weights or its
#'   offset were changed in that way.
#'
#' @name combitest-lm
#' @seealso `vignette("combitest")`, `vignette("find-faults")`
#' @examples
#' fit <- lm(Ozone ~ Wind + Temp, airquality)
#' combined_test(fit, order_by = FALSE, seed = 1)
#' find_faults(fit, order_by = FALSE, seed = 1)
NULL

#' Time series regressions
#'
#' @description
#' ```r
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98], year = 1876:1972)
#' fit <- lm(level ~ last_year, lake)
#' combined_test(fit, order_by = ~year, lags = 2)
#' ```
#'
#' Tests of autocorrelation, ARCH and breaks need the rows' order in time. They use the order of the rows unless
#' `order_by` gives another. Fits from `dynlm::dynlm()` and `forecast::tslm()` are accepted as well as those in
#' [combitest-lm].
#'
#' If the rows are not a time series, give `order_by = FALSE`, which leaves those tests out of the default. Correlated
#' neighbours in a cross-section mean only that the rows are clustered or sorted.
#'
#' @section Giving the time:
#' * A formula lists the variables to sort by, as in `~ year + month`. Arithmetic, as in `~ year + month / 12` or
#'   `~ -age`, is taken as written.
#' * Text and factors that hold dates are sorted as dates, in any common layout. So are digits such as 201901, 012019
#'   and 31012019. They are refused if two layouts would give different orders.
#' * Any other factor keeps the order of its levels, if that is not alphabetical. Other labels are sorted
#'   alphabetically, except that `"t9"` comes before `"t10"` in the last variable.
#' * Tied rows keep their order. Ties bring a note, and a warning if they are over a quarter of the rows.
#'
#' If the rows are sorted by the response, throughout or within groups, no test of their order is exact. That brings a
#' note. It also brings a warning if the whole sample is sorted, or if the sorting moves the autocorrelation by a
#' standard error. Sorting within groups that are not in the model is noticed only if they have about ten rows or more.
#' A response that grows steadily can look sorted too, unless a regressor or `order_by` gives the time.
#'
#' @section Gaps:
#' A lag keeps its length across a gap, so lag 12 of a monthly series is always a year. Rows that are missing or have
#' zero weight leave gaps. So do times that are absent from `order_by` or from a zoo series' index, provided that the
#' steps between the times are multiples of the shortest, and that a third of them are that short. Steps that the
#' calendar always skips, such as weekends or that from 2019.4 to 2020.1, are not gaps.
#'
#' The tests run over the whole span of time, in which a missing residual is 0 and its square is the mean square. A gap
#' counts as no longer than the longest lag. The simulated samples have the same gaps, so their p-values hold; the
#' textbook ones suit gaps at random. There is a warning if rows are missing and their times cannot be told. Newey and
#' West's standard errors, like those of the sandwich package, treat the rows on both sides of a gap as neighbours.
#'
#' @section Lagged responses:
#' Regressors that are built from past responses are recognised from their values, and are rebuilt in every simulated
#' sample. That is a bootstrap, so the level is approximate. The printout lists what was recognised. Errors from a given
#' distribution are scaled to the estimated covariance.
#'
#' Explosive estimates bring a warning. In one equation of a vector autoregression, the response's own lags can have a
#' root above 1 although the system is stable. That has a warning of its own, because the other series are held fixed.
#' Test the equations together instead, as in `lm(cbind(y, z) ~ y1 + z1)`.
#'
#' These are rebuilt, in any units:
#' * a lag of any response, up to half the sample and at most 1000, even if it was rounded (a column that could match by
#'   chance, such as one of a few small whole numbers, is passed over);
#' * a weighted sum of the first 13 lags (fewer in short samples), such as a lagged difference;
#' * a lagged level, when the response is a difference over 1, 2, 4 or 12 periods;
#' * a mixture of lags with other regressors, such as an error-correction term, if those regressors or their differences
#'   are among the model's first 30 columns that vary.
#'
#' These are refused:
#' * common transformations of a lag, its products with other regressors, and other terms whose formula shows a lag;
#' * leads;
#' * lags that hold in most rows only, as in a panel or across missing rows.
#'
#' These are held fixed, with a warning and `exact = FALSE`:
#' * any other term that is computed from the response or its level;
#' * a column that the last response all but determines, or that rises or falls with a lagged response in most rows;
#' * a column that holds the responses of other rows, as a lag does when the rows are not in time order.
#'
#' A weaker dependence on past responses cannot be recognised if it was computed before the fit.
#'
#' `response_lags` overrides the search, and is checked against the values. Give a vector such as `c(y1 = 1, y4 = 4)`,
#' whose names are coefficients, or the lags alone, as in `c(1, 4)`. `FALSE` treats every regressor as fixed.
#'
#' @name combitest-time
#' @seealso [combitest-arima], [nonnested_test()]
#' @examples
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98], year = 1876:1972)
#' combined_test(lm(level ~ last_year, lake), order_by = ~year, lags = 2, nsim = 999, seed = 1)
NULL

#' Panels and clusters
#'
#' @description
#' ```r
#' fit <- lm(weight ~ Time + Diet, ChickWeight)
#' combined_test(fit, group = ~Chick, order_by = ~Time)
#' find_faults(fit, group = ~Chick, order_by = ~Time)
#' ```
#'
#' `group` puts the rows in groups, such as firms or schools. Several variables in it mean their combinations.
#' `order_by` is then the time within a group, and the order of the rows no longer matters. Without a time, the default
#' test looks for a group effect in place of autocorrelation. [diag_panel] has the statistics, and [errors] the ways to
#' resample.
#'
#' Pooling and within fits from `plm::plm()` are accepted, with individual, time or two-way effects. Their index gives
#' the group and the time. Random-effects fits are [mixed models][combitest-mixed].
#'
#' @section Faults:
#' [find_faults()] has the aspects in [combitest-lm]. Dependence is that within groups. It covers the autocorrelations,
#' if there is a time, and the correlation of all the rows of a group, unless the model has the groups' effects. Its
#' effect size is corrected for the negative correlation that fixed effects give the residuals.
#'
#' The groups are taken to be independent of each other, and the tests of form and variance need about twenty of them
#' for good power. Variances that differ at random between groups are read as heavy tails. The robust standard errors
#' are clustered by group, and leave out the groups' and the periods' own effects.
#'
#' @section Limits:
#' * A group may have any number of rows, even one. A repeated time in a group is an error.
#' * The median step between a group's times is one lag. A step of 1.5 times that or more is a gap, which lags do not
#'   cross.
#' * Instruments, plm's other estimators and weighted within fits are refused.
#' * Dynamic panels are refused, unless `response_lags = FALSE`. They are recognised by their formula, or by a column
#'   that rises or falls with one of the last four responses of its group.
#'
#' @section Many fixed effects:
#' Up to two factors with 12 levels or more are absorbed, with or without `group`. A simulated sample then costs little
#' more than without them, and the results are the same. `white`, `sup_f` and the information matrix test need the
#' dummies, as `breusch_godfrey` and `durbin_watson` do without `group`. They are therefore slower on `lm()` fits, and
#' are refused for within fits. `curvature` tries no products with the effects of a within fit.
#'
#' @name combitest-panels
#' @seealso `vignette("other-models")`
#' @examples
#' fit <- lm(weight ~ Time + Diet, ChickWeight)
#' find_faults(fit, group = ~Chick, order_by = ~Time, nsim = 399, seed = 1)
NULL

#' Generalised linear models
#'
#' @description
#' ```r
#' fit <- glm(Days ~ Eth + Sex + Age + Lrn, poisson, MASS::quine)
#' combined_test(fit)
#' find_faults(fit)
#' repair_model(fit)
#' ```
#'
#' Fits from [glm()] and `MASS::glm.nb()` are accepted, with any of R's standard families and links. Responses are
#' simulated at the estimates and refitted, theta and the Gamma's shape included, so the level is approximate. The rows
#' are taken to have no order, so `order_by` is not needed. A Gaussian fit with the identity link is a
#' [linear regression][combitest-lm], and gets the exact test.
#'
#' @section The default test:
#' Every family has `link` and `curvature`, which test the form of the mean. `zeros` counts only the zeros that
#' over-dispersion does not explain. [diag_glm] has the formulas.
#'
#' | Family | Further diagnostics |
#' |---|---|
#' | binary | `outlier` |
#' | grouped binomial | `outlier`, `dispersion` |
#' | Poisson | `outlier`, `dispersion`, `zeros` |
#' | negative binomial | `outlier`, `variance_function`, `zeros`; with a fixed theta, `dispersion` |
#' | Gamma | `outlier`, `variance_function`, `deviance_skewness`; with a fixed dispersion, `dispersion` |
#' | quasi, inverse Gaussian, and Gaussian with another link | none |
#'
#' @section Faults:
#' A family has the aspects for which it has a default diagnostic. The robust standard errors are HC3.
#'
#' | Aspect | Fault | Diagnostic | Effect size |
#' |---|---|---|---|
#' | `form` | a wrong link, curvature or an interaction | `link`, added terms | share of the residual variance |
#' | `dispersion` | too much or too little variance | `dispersion` | ratio to the model's variance |
#' | | a dispersion that changes with the mean | `variance_function` | its power of the mean |
#' | `zeros` | too many zeros | `zeros` | `surplus share`: the extra zeros, as a share of the rows |
#' | `shape` | a skewness that is not the Gamma's | `deviance_skewness` | skewness of the deviance residuals |
#' | `outlier` | a row far from its fitted mean | `outlier` | its deviance residual |
#'
#' @section Weights:
#' Whole weights on binomial proportions are numbers of trials, and the weights of other quasi families are precisions.
#' Any others need the argument `prior_weights`. With `"frequency"`, each row is repeated. With `"precision"`, the
#' response times its weight is the binomial or Poisson count, and a Gamma's shape is in proportion to the weight.
#'
#' @section Quasi families:
#' These are tested for their mean only, as are the inverse Gaussian and a Gaussian with another link. Nothing is
#' refitted. Each simulated sample gives random signs to the rows' scores, or to whole groups with `group`, which holds
#' the level whatever the variance. The scores are first inflated for their leverage as in the HC4 covariance, so the
#' test is conservative in small samples. The other families refuse counts that are not whole.
#'
#' @section Special cases:
#' * **A fixed `dispersion`** in the family object gives the usual standard errors. A Gamma's is used in the simulation,
#'   and is tested. In any other family it is not tested, and a warning compares it with Pearson's estimate.
#' * **Theta.** If its estimate is infinite, the fit is tested as a Poisson regression, with a message. A theta that is
#'   given to `MASS::negative.binomial()` stays fixed.
#' * **Survival times.** Counts of 0 or 1 with a varying exposure are usually survival times, whose exposure is part of
#'   the outcome. They are refused if Poisson counts would surely exceed 1, and otherwise bring a warning.
#' * **Separation.** A perfect fit is refused. A simulated sample with one is drawn again, and counted in `redrawn`.
#'   Cells of all zeros or all ones are kept, with a note.
#' * **The link's range.** A fit at the edge of the range brings a warning. In a refit, a step that leaves the range is
#'   halved, and a sample that still fails is drawn again.
#'
#' A fit is refused if it is more than a tenth of a standard error from the maximum of its likelihood, if it has a
#' coefficient for every row, or if it is binary with a free probability for every pattern of its regressors. Regressors
#' and offsets that are built from past responses are refused too, unless `response_lags = FALSE`.
#'
#' @name combitest-glm
#' @seealso `vignette("glm")`
#' @examples
#' fit <- glm(breaks ~ wool + tension, poisson, warpbreaks)
#' combined_test(fit, nsim = 999, seed = 1)
#' find_faults(fit, nsim = 399, seed = 1)
NULL
