# What the tests need of a model class. A class has methods of the generics below, in `fit-<class>.R`;
# nothing else asks which kind of model it has. Those for `find_faults()` are in faults-aspects.R.
#
# `input` has the user's arguments that say how to read the fit, the `expression` that gave it, the
# test's `caller` and, if it is not `x`, the `argument` that holds it.
#
# A design is a classed list with at least
#   x           the regressors: `values`, `names` and `feedback`
#   rows        which of the fit's rows are used, in time order
#   equations   the names of the responses
#   ordering    as design-order.R describes it
#   name        what the printout calls the data
#   session     the session that it was read in

#' Fits that the tests accept
#'
#' How a fitted model becomes the numbers that are tested. The tests read what the fit stored, so
#' they work after the data have been changed or removed, and on fits read with [readRDS()].
#'
#' @section Least squares:
#' Fits from [lm()], [aov()], `dynlm::dynlm()` and `forecast::tslm()` are accepted, with one
#' response or several. A formula is fitted by [lm()] on `data`. A numeric vector or time series is
#' read as `lm(x ~ 1)`, and a matrix as the same with several responses. Other classes that inherit
#' from `lm`, such as `rlm`, are refused until they are plugged in; see [refittable()]. Mixed models,
#' `gam` fits and random-effects panels have their own page, [combitest-mixed].
#'
#' * Weights are precisions. Every statistic is that of the regression of \eqn{\sqrt{w} y} on
#'   \eqn{\sqrt{w} X}, but for [diag_curvature()], and rows with zero weight are dropped.
#' * Offsets are subtracted from the response. Aliased columns are dropped.
#' * Rows that the fit left out are left out here, and leave gaps in time.
#' * At least 3 residual degrees of freedom are needed, and more than there are equations. A fit
#'   whose residuals are below `1e-13` of the response is refused as perfect.
#' * Residuals of another fit are not independent, so they bring a warning and `exact = FALSE`. They
#'   are known by the call that gave them, or in a series by a mean of exactly zero. Weights that
#'   rise or fall with the response, such as `1 / y^2`, are treated in the same way.
#' * A model frame that was changed in place, as data.table can do, is ignored. A fit whose weights
#'   or offset were changed in that way is refused.
#'
#' @section Extra variables:
#' `order_by` and `regressors` take a one-sided formula, or values. Values must have one row for
#' each row of the fit, or of its data before `subset` and missing values were applied. A formula's
#' variables are taken from the fit's model frame when they are all there. Otherwise they come from
#' `data` or the data named in the fit's call, whose response must still match the fit. A dot stands
#' for the data's variables other than the response. `regressors` made from the response or the
#' residuals are refused.
#'
#' @section Row order:
#' Tests of lags and breaks take row order as time order, unless `order_by` gives another. In a
#' cross-section, correlated neighbours mean that the rows are clustered or sorted.
#' `order_by = FALSE` says that the rows have no order, and leaves those tests out of a default
#' battery.
#'
#' * A formula lists keys, the first sorting first: `~ year + month`. Arithmetic, as in
#'   `~ year + month / 12` or `~ -age`, is taken as written.
#' * Text and factors that hold dates are sorted as dates, in any common layout, and refused if two
#'   layouts give different orders. So are digits such as 201901, 012019 and 31012019.
#'   Otherwise a factor whose levels are not alphabetical keeps their
#'   order. Other labels are sorted alphabetically, and in the last key `"t9"` comes before `"t10"`.
#' * Tied rows keep their order. Ties bring a note, and a warning if they are over a quarter of the
#'   rows.
#' * If the rows are sorted by the response, throughout or within groups, no test of their order is
#'   exact. That brings a note, and a warning if the whole sample is sorted or the autocorrelation
#'   is moved by a standard error. Sorting within groups that are not in the model is found only if
#'   they have about ten rows or more. A response that grows steadily can look the same, unless a
#'   regressor or `order_by` gives the time.
#'
#' @section Gaps in time:
#' A lag keeps its length across a gap: lag 12 of a monthly series is always a year. Rows that are missing
#' or have zero weight leave gaps. So do times that are absent from `order_by` or from a zoo series' index,
#' if the steps between the times are multiples of the shortest and a third of them are that short. Steps
#' that the calendar always skips, such as weekends or that from 2019.4 to 2020.1, are not gaps.
#'
#' Tests of lags are computed over the whole span of time, in which a missing residual is 0 and its square
#' is the mean square. A gap counts as no longer than the longest lag. The simulation has the same gaps, so
#' its p-values hold; the textbook ones suit gaps at random. If rows are missing and their times cannot be
#' told, there is a warning. Newey and West's standard errors, like sandwich's, close the gaps.
#'
#' @section Panels and clusters:
#' `group` puts the rows in groups, and is given like `order_by`; several variables mean their
#' combinations. `order_by` is then the time within a group, and row order no longer matters. Without
#' a time, the default battery tests for a group effect in place of lags. [diag_panel] has the
#' statistics, and [errors] the resampling schemes.
#'
#' * Groups may have any sizes, one row included. A duplicate time in a group is an error.
#' * The median step between a group's times is one lag. A step of 1.5 times that or more is a gap,
#'   which lags do not cross.
#' * Pooling and within fits from `plm::plm()` are accepted, with individual, time or two-way effects.
#'   Their index gives the group and the time. Random-effects fits are mixed models. Instruments,
#'   other estimators and weighted within fits are refused.
#' * Dynamic panels are refused, unless `response_lags = FALSE`. They are known by their formula, or
#'   by a column that rises or falls with one of the last four responses of its group.
#'
#' Up to two factors with 12 levels or more are absorbed through their levels' sums, with or without
#' `group`, so a draw costs little more than without them. The results are the same. `white`, `sup_f`,
#' the information matrix and, without `group`, `breusch_godfrey` and `durbin_watson` need the dummies:
#' they are slower on `lm()` fits, and refused for within fits. `curvature` has no products with the
#' effects of a within fit.
#'
#' @section Lagged responses:
#' Regressors built from past responses are found from their values and rebuilt in every simulated
#' sample. That is a bootstrap, so the result has `exact = FALSE`. The printout lists what was
#' found. Errors from a parametric law are scaled to the estimated covariance.
#'
#' These are rebuilt, in any units:
#' * a lag of any response, up to half the sample and at most 1000, even if it was rounded (a column
#'   so plain that it could match by chance, such as a few small whole numbers, is passed over);
#' * a weighted sum of the first 13 lags (fewer in short samples), such as a lagged difference;
#' * a lagged level, when the response is a difference over 1, 2, 4 or 12 periods;
#' * a mixture of lags with other regressors, such as an error-correction term, when those
#'   regressors or their differences are in the model too (among its first 30 varied columns).
#'
#' These are refused: common transformations of a lag and its products with other regressors; other
#' terms whose formula shows a lag; leads; and lags that hold in most rows only, as in a panel or
#' across missing rows.
#'
#' These are held fixed, with a warning and `exact = FALSE`: any other term computed from the
#' response or its level; a column that the last response all but determines, or that rises or falls with a
#' lagged response in most rows; and one that holds
#' the responses of other rows, as a lag does when the rows are not in time order. A weaker
#' dependence on past responses, computed before fitting, cannot be recognised.
#'
#' `response_lags` overrides the search. Give a named vector such as `c(y1 = 1, y4 = 4)`, whose
#' names are coefficients; or lags alone, as in `c(1, 4)`; or `FALSE` to treat every regressor as
#' fixed. Declarations are checked against the values.
#'
#' @section Generalised linear models:
#' Fits from [glm()] and `MASS::glm.nb()` are accepted, with any of R's standard families and links.
#' [diag_glm] has their diagnostics. Responses are drawn at the estimates and refitted, theta and the
#' Gamma's shape included, so the tests are not exact. A Gaussian fit with the identity link is least
#' squares, and gets the exact test. The rules above for rows, offsets and extra variables hold.
#'
#' * **Weights.** Whole weights on binomial proportions are trials, and the weights of other quasi
#'   families are precisions. Any others need `prior_weights`. With `"frequency"` each row is
#'   repeated, and the rows have no order. With `"precision"`, the response times its weight is the
#'   binomial or Poisson count, and a Gamma's shape is in proportion to the weight.
#' * **Quasi families** are tested for their mean only, as are the inverse Gaussian and a Gaussian with
#'   another link. Nothing is refitted: each draw gives random signs to the rows' scores, or to whole
#'   groups with `group`. That holds the level whatever the variance. Scores are first inflated for their
#'   leverage as in the HC4 covariance, which makes the test conservative in small samples. Other families
#'   refuse counts that are not whole.
#' * **A fixed `dispersion`** in the family object gives the usual standard errors. A Gamma's is used in the
#'   draws and tested. In any other family it is not tested, and a warning compares it with Pearson's estimate.
#' * **Survival times.** Counts of 0 or 1 with a varying exposure are usually survival times, whose exposure
#'   is part of the outcome. They are refused if Poisson counts would surely exceed 1, and else bring a warning.
#' * **Separation.** A perfect fit is refused, and such samples are redrawn and counted in `redrawn`.
#'   Cells of all zeros or all ones are kept, with a note.
#' * **The link's range.** Steps that leave it are halved, and samples that still fail are redrawn.
#'   A fit at the edge of the range brings a warning.
#' * **Theta.** If its estimate is infinite, the fit is tested as a Poisson regression, with a message.
#'   A theta given to `MASS::negative.binomial()` stays fixed.
#' * **Refused:** a fit more than a tenth of a standard error from the maximum of its likelihood; a
#'   coefficient for every row; a binary model with a free probability for every pattern of its
#'   regressors; and regressors or offsets built from past responses, unless `response_lags = FALSE`.
#'
#' @section Tobit models:
#' Fits from `AER::tobit()` and Gaussian fits from `survival::survreg()` are accepted, censored on
#' the left, the right or both. Their one diagnostic is [diag_information_matrix()]. Samples are
#' drawn at the estimates and refitted, so the tests are not exact.
#'
#' The limits come from the call to `tobit()`, or from the censored values of a `survreg` fit. Give
#' `left` and `right` when they vary by row, or when a `survreg` fit has a limit that no observation
#' reached. These fits do not store their regressors unless made with `x = TRUE` or `model = TRUE`,
#' so regressors are recovered from the data and checked against the fit's linear predictors.
#' Weights, strata, penalties, a fixed scale and unconverged fits are refused.
#'
#' A sample has no estimate if its uncensored rows leave the regressors and response collinear. Such
#' samples are redrawn and counted in `redrawn`. The test stops if over a quarter of them fail.
#'
#' @section Nonlinear least squares:
#' A fit from [nls()] is tested as the regression on its gradient at the estimates, with the
#' diagnostics and error laws of least squares. Nothing is refitted, so it is as fast, but not exact.
#' The default RESET has the powers 2 to 4. Fits that have not converged, have a parameter at its bound
#' or have no response are refused, as are variables built from past responses.
#'
#' @section Likelihood models:
#' These are refitted by a few scoring steps, and each family has a page of its own.
#'
#' * [combitest-counts]: `pscl::zeroinfl()` and `pscl::hurdle()`.
#' * [combitest-ordinal]: `MASS::polr()` and `ordinal::clm()`.
#' * [combitest-arima]: [arima()] and `forecast::Arima()`.
#'
#' Any other class that can be simulated and refitted can be plugged in with [refittable()].
#'
#' @name combitest-fits
#' @examples
#' # The lag is found from its values, and the lake is simulated recursively.
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98])
#' combined_test(lm(level ~ last_year, lake), nsim = 999, seed = 1)
NULL

# The arguments that say how to read a fit. A test has those that it offers under these names.
input_arguments <- c("order_by", "response_lags", "data", "left", "right", "prior_weights", "group")

# The input of the test that calls this.
new_input <- function(expression, test = parent.frame()) {
  caller <- do.call(parent.frame, list(), envir = test)
  c(list(expression = expression, caller = caller), mget(input_arguments, test, ifnotfound = list(NULL)))
}

# The one place where a fit becomes numbers.
as_design <- function(x, input = list(), session = new_session()) {
  plugged <- if (has_method("as_refittable", x)) as_refittable(x, data = lookup_place(input))
  if (is.null(plugged)) UseMethod("as_design") else refitted_design(plugged, x, input, session)
}

# Whether one of the object's classes has a method of its own. Those that users write outrank our readers.
has_method <- function(generic, x) {
  method_for <- function(class) utils::getS3method(generic, class, optional = TRUE, envir = topenv())
  !is.null(Find(Negate(is.null), lapply(.class2(x), method_for)))
}

lookup_place <- function(input) {
  data <- if (!is.null(input$data)) recall_data(input)
  list2env(as.list(data), parent = input$caller %||% globalenv())
}

# The diagnostics, or their names, that run when the user gives none.
default_tests <- function(design) UseMethod("default_tests")

# A diagnostic as a list of those that it stands for in this design, with any settings that the design gives them.
for_design <- function(design, test) UseMethod("for_design")

#' @export
for_design.default <- function(design, test) list(test)

# Calls `core_fit()` with the model's numbers, and words its failures. May add `estimates`, a
# `redraw_limit`, a `law` to draw from in place of the user's, the rough `cost` of a draw beside one of
# least squares, and `draws`: its own default `nsim` and `most`.
fit_in_core <- function(design, requests, errors) UseMethod("fit_in_core")

# What a result says of its assumptions: `exact`, `notes` and any fields of the class's own, such as
# its default combiner, `combine`, and that combiner's `weights`.
describe_model <- function(design, battery, errors) UseMethod("describe_model")

# For a class that offers residuals: a function from an exported sample to the arguments of a
# custom statistic, with the residuals' `scale` as an attribute. `details` are the core's.
sample_reader <- function(design, details) UseMethod("sample_reader")

# The design, if it is one equation fitted by least squares, as some tests require.
as_regression <- function(design, argument = "x") UseMethod("as_regression")

#' @export
as_design.default <- function(x, input = list(), session = new_session()) {
  if (is.numeric(x) && length(dim(x)) <= 2L) {
    return(series_design(x, input, session))
  }
  refitted_design(as_refittable(x) %||% refuse_model(x, input), x, input, session)
}

#' @export
as_regression.default <- function(design, argument = "x") {
  abort("unsupported_model", sprintf("`%s` must be a least-squares fit of one response.", argument))
}

# Refuses the parts of `input` that a class does not read.
check_input <- function(input, used, class) {
  optional <- setdiff(names(input), c(used, "data", "expression", "caller", "argument"))
  check_unused(!vapply(input[optional], is.null, NA), paste("with", class))
}

name_of <- function(expression) {
  if (!is.language(expression)) {
    return("the data")
  }
  attributes(expression) <- NULL
  text <- deparse(expression, width.cutoff = 200L, backtick = TRUE, control = NULL, nlines = 2L)
  if (length(text) > 1L) paste(text[1L], "...") else text
}

check_residual_df <- function(df, equations) {
  if (df < 3L || equations == 0L) {
    abort(
      "too_few_rows",
      sprintf("The tests need at least 3 residual degrees of freedom, not %d.", max(df, 0L)),
      "Use more observations or fewer regressors."
    )
  }
  if (equations >= df) {
    abort(
      "too_many_equations",
      sprintf("There must be fewer equations than the %d residual degrees of freedom, not %d.",
              df, equations),
      "Use more observations, or test fewer equations together."
    )
  }
}

row_notes <- function(fit, weights) {
  omitted <- length(fit[["na.action"]])
  c(
    if (omitted > 0L) sprintf("Left out for missing values: %s.", counted(omitted, "row")),
    if (!is.null(weights)) "Weights are taken as precisions.",
    if (any(weights == 0)) sprintf("Left out for zero weight: %s.", counted(sum(weights == 0), "row"))
  )
}
