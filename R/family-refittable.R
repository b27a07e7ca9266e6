#' Test any model that can be simulated and refitted
#'
#' `refittable()` describes a fitted model by how to simulate its response and how to refit it.
#' [combined_test()], [kza_test()], [simulate_null()] and [observed_statistics()] take the result in
#' place of a fit. To have them take the fit itself, give its class a method of `as_refittable()` that
#' returns that description. The package does so for several classes; see [combitest-fits]. Your own method
#' for `polr` or `clm` fits takes the place of the package's.
#'
#' Responses are drawn at the estimates and refitted in R. The data are refitted in the same way, and
#' must give back `loglik` to within 0.01. The level is approximate. Refits are slow, so `nsim` is
#' `"auto"` by default; see [combitest-auto]. If you can write down the likelihood, [refit_by_scoring()] does the
#' refits for you.
#'
#' Your own refits follow the plan of the future package as [power_study()] does, and the result does not
#' depend on it. One that stops with an error, or gives non-finite values, is drawn again and counted
#' in `redrawn`. The test stops if over a quarter fail. Warnings from the refits are reported once.
#'
#' @section Diagnostics:
#' Those of [diag_serial], [diag_variance], [diag_distribution], [diag_form] and [diag_panel] apply,
#' but for the information matrix. They read the residuals, with a constant and the `regressors` as the
#' model matrix, and have no textbook p-value.
#'
#' * `breusch_pagan`, `breusch_godfrey` and `reset` also use each sample's own fitted values.
#' * Tests of form, `outlier`, `breusch_godfrey` and `durbin_watson` first take the regressors and the
#'   fitted values out of the residuals.
#' * `dispersion` is \eqn{(\sum r^2 / n - 1) \sqrt{n / 2}}, two-sided, and suits models with no free
#'   scale. The others do not depend on the scale.
#' * A [diag_custom()] statistic gets the residuals, with `x` and each sample's `fitted` values.
#'
#' With `order_by` or `group`, a test of dependence joins the default diagnostics if they have none.
#'
#' @param response A numeric vector: the observed response, as `refit` takes it.
#' @param simulate A function of no arguments that draws a response from the fitted model. It must not set
#'   a seed; the tests do that.
#' @param refit A function of a response. It returns a list with the `residuals`, near standard normal
#'   if the model is right; the `fitted` values; and, at least for the observed response, the `loglik`.
#'   Build it from what the fit stored: `update()` may find other data. Or the result of [refit_by_scoring()].
#' @param loglik A number: the fit's log-likelihood, or whatever criterion on that scale it maximised.
#' @param regressors `NULL`, or a numeric matrix with a row for each residual.
#' @param tests The default diagnostics, in any form that [combined_test()] takes.
#' @param ... Must be empty in `refittable()`. Methods of `as_refittable()` should accept it.
#' @param frame `NULL`, or the fit's model frame, so that `order_by` and `group` can be formulas.
#' @param lags `NULL`, or a whole number: the default for the tests' `lags`.
#' @param is_dynamic `TRUE` if `simulate` draws a time series with its dependence on the past. The
#'   response may then be longer than the residuals and have missing values. If `FALSE`, regressors
#'   built from past responses are refused.
#' @param rows `NULL`, or rising whole numbers: the responses that have a residual, if some have none. Lags
#'   keep their length across the others. For a time series the default is the last responses that are not
#'   missing; for any other model, `frame` must still have a row for each response.
#' @return `refittable()` returns an object of that class. `as_refittable()` returns one, or `NULL` for a
#'   class with no method. `quantile_residuals()` returns Dunn and Smyth's randomised quantile residuals,
#'   which are standard normal for a discrete response under its true distribution, cut off at about 8.
#' @seealso `vignette("other-models")`
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # A new class: Weibull regressions without censoring.
#' as_refittable.weibull <- function(x, ...) {
#'   regressors <- x$x
#'   refittable(
#'     response = x$y[, "time"],
#'     simulate = function() rweibull(nrow(regressors), 1 / x$scale, exp(x$linear.predictors)),
#'     refit = function(time) {
#'       fit <- survival::survreg(survival::Surv(time) ~ 0 + regressors)
#'       chances <- pweibull(time, 1 / fit$scale, exp(fit$linear.predictors))
#'       list(residuals = qnorm(chances), fitted = fit$linear.predictors, loglik = logLik(fit))
#'     },
#'     loglik = logLik(x), regressors = regressors
#'   )
#' }
#' .S3method("as_refittable", "weibull")
#' fit <- survival::survreg(survival::Surv(Volume) ~ Girth + Height, trees, x = TRUE)
#' combined_test(structure(fit, class = c("weibull", class(fit))), seed = 1)
#' @export
refittable <- function(response, simulate, refit, loglik, regressors = NULL,
                       tests = c("reset", "curvature", "breusch_pagan", "neyman"), ..., frame = NULL, lags = NULL,
                       is_dynamic = FALSE, rows = NULL) {
  check_dots(...)
  absent <- c("response", "simulate", "refit", "loglik")[
    c(missing(response), missing(simulate), missing(refit), missing(loglik))
  ]
  if (length(absent) > 0L) abort("argument", sprintf("%s must be given.", ticked(absent)))
  is_dynamic <- check_flag(is_dynamic, "is_dynamic")
  check_refittable_data(if (is_dynamic) response[!is.na(response)] else response, loglik, regressors, frame)
  as_diagnostics(tests)
  check_function(simulate, "simulate")
  if (inherits(refit, "combitest_scoring")) refit <- scoring_refit(refit, response, plain(loglik))
  structure(
    list(
      response = response, simulate = simulate, refit = check_function(refit, "refit"),
      loglik = plain(loglik), regressors = if (length(regressors) > 0L) as.matrix(regressors), tests = tests,
      frame = frame, lags = if (!is.null(lags)) check_count(lags, "lags"), is_dynamic = is_dynamic,
      rows = check_response_rows(rows, length(response))
    ),
    class = "refittable"
  )
}

check_refittable_data <- function(response, loglik, regressors, frame) {
  if (!are_finite(response) || NCOL(response) != 1L) refuse_argument("response", "a vector of finite numbers", response)
  if (!is_number(loglik)) refuse_argument("loglik", "a number", loglik)
  if (length(regressors) > 0L && !are_finite(regressors)) {
    refuse_argument("regressors", "a matrix of finite numbers", regressors)
  }
  if (!is.null(frame) && is.null(attr(frame, "terms"))) refuse_argument("frame", "a model frame", frame)
}

check_response_rows <- function(rows, count) {
  if (!is.null(rows) && !(are_whole(rows) && are_within(rows, 0, count) && !is.unsorted(rows, strictly = TRUE))) {
    refuse_argument("rows", sprintf("rising whole numbers from 1 to %d", count), rows)
  }
  rows
}

#' @rdname refittable
#' @param x A fit.
#' @param data An environment in which to look for variables that the fit did not store. The tests pass
#'   their own `data`, enclosed by the place that they were called from.
#' @export
as_refittable <- function(x, ..., data = parent.frame()) UseMethod("as_refittable")

#' @export
as_refittable.default <- function(x, ...) if (inherits(x, "refittable")) x else default_refittable(x)

#' @export
default_refittable.default <- function(x) NULL # nolint: object_name_linter.

#' @rdname refittable
#' @param below,up_to Numeric vectors: the chances of a response below the observed one, and of one at
#'   or below it.
#' @export
quantile_residuals <- function(below, up_to) {
  if (!are_within(below, -1e-9, 1 + 1e-9)) refuse_argument("below", "probabilities", below)
  if (length(up_to) != length(below) || !are_within(up_to - below, -1e-9, 1) || any(up_to > 1 + 1e-9)) {
    refuse_argument("up_to", "a probability for each in `below`, and no smaller", up_to)
  }
  stats::qnorm(pmin(pmax(below + stats::runif(length(below)) * (up_to - below), 1e-15), 1 - 1e-15))
}

#' @export
print.refittable <- function(x, ...) {
  cat("<refittable model> ", counted(length(x$response), "response"), "\n", sep = "")
  invisible(x)
}

#' Refit a likelihood model by scoring steps
#'
#' Give the result to [refittable()] as its `refit`. The package then refits each simulated sample by a few
#' steps from the estimates, so the model needs no optimiser of its own. The fits in [combitest-counts],
#' [combitest-ordinal] and [combitest-arima] are refitted in this way.
#'
#' @section The steps:
#' The first step is Newton's, with the Hessian of the observed data. Later steps correct that Hessian by the
#' BFGS formula, and a step that lowers the likelihood is halved. A sample is settled when a further step
#' promises less than 0.002 of log-likelihood. One that is not settled after 200 steps, or after 12 halvings of
#' one step, is drawn again and counted in `redrawn`. The steps run in the calling process, whatever the plan of
#' the future package.
#'
#' The observed data go through the same steps. The log-likelihood at `estimates` must be the `loglik` given to
#' [refittable()], to within 0.01. If the steps then gain more than 0.5, which puts the estimates a standard error from
#' the maximum, there is a warning. A gain of more than 5 is an error.
#'
#' Use parameters that have no limits, such as the logarithm of a variance, because a sample whose maximum lies at a
#' limit is never settled. An estimate at a boundary is then far out on a plateau of the likelihood. Most samples
#' leave it there, so the test is that of the simpler model at the boundary, and a note says that the likelihood is
#' flat. An estimate that is exactly at a limit is held fixed, with the same note.
#'
#' @param estimates A numeric vector: the parameters at which the fit's likelihood is largest.
#' @param loglik A function of the parameters and a response, which returns the log-likelihood. For impossible
#'   parameters it may return `NaN` or `-Inf`, or stop.
#' @param residuals A function of the same arguments. It returns a list with the `residuals` and the `fitted`
#'   values, as the `refit` of [refittable()] does.
#' @param score `NULL` for numerical derivatives, or a function of the same arguments that returns the gradient of
#'   the log-likelihood. It is checked against `loglik`.
#' @return An object of class `combitest_scoring`, for the `refit` of [refittable()].
#' @seealso `vignette("other-models")`
#' @examplesIf requireNamespace("boot", quietly = TRUE)
#' # Are the days between coal mining disasters exponential?
#' days <- diff(boot::coal$date[1:70]) * 365
#' model <- refittable(
#'   days, function() rexp(length(days), 1 / mean(days)),
#'   refit_by_scoring(
#'     -log(mean(days)),
#'     loglik = function(p, y) sum(p - exp(p) * y),
#'     residuals = function(p, y) list(residuals = qnorm(pexp(y, exp(p))), fitted = rep(exp(-p), length(y))),
#'     score = function(p, y) sum(1 - exp(p) * y)
#'   ),
#'   loglik = sum(dexp(days, 1 / mean(days), log = TRUE)), tests = c("dispersion", "neyman", "ljung_box")
#' )
#' combined_test(model, seed = 1)
#' @export
refit_by_scoring <- function(estimates, loglik, residuals, score = NULL) {
  absent <- c("estimates", "loglik", "residuals")[c(missing(estimates), missing(loglik), missing(residuals))]
  if (length(absent) > 0L) abort("argument", sprintf("%s must be given.", ticked(absent)))
  if (!are_finite(estimates)) refuse_argument("estimates", "a vector of finite numbers", estimates)
  given <- list(loglik = check_function(loglik, "loglik"), residuals = check_function(residuals, "residuals"))
  if (!is.null(score)) given$score <- check_function(score, "score")
  named <- function(parameters) stats::setNames(parameters, names(estimates))
  # A sample for which `fun` fails gets missing values.
  for_each <- function(fun, width, parameters, y) {
    one <- function(j) tryCatch(plain(fun(named(parameters[, j]), y[, j])), error = function(error) NULL)
    values <- lapply(seq_len(ncol(y)), one)
    matrix(unlist(replace(values, lengths(values) != width, list(rep(NA_real_, width)))), width)
  }
  new_likelihood(
    named(plain(estimates)),
    evaluate = function(parameters, y, needs_score) {
      list(
        loglik = drop(for_each(loglik, 1L, parameters, y)),
        score = if (needs_score && !is.null(score)) for_each(score, length(estimates), parameters, y)
      )
    },
    read = function(parameters, data, y) {
      refits <- lapply(seq_len(ncol(y)), function(j) attempt(checked_refit(residuals(named(parameters[, j]), y[, j]))))
      bind_refits(refits)
    },
    given = given
  )
}

# The `residuals` and `fitted` values of these attempts, a column for each, with their `errors` and `warnings`.
bind_refits <- function(refits) {
  field <- function(name) unlist(lapply(refits, `[[`, name), use.names = FALSE)
  bind <- function(name) {
    columns <- lapply(refits, function(refit) refit$value[[name]])
    rows <- max(lengths(columns), 1L)
    matrix(unlist(replace(columns, lengths(columns) != rows, list(rep(NA_real_, rows)))), rows)
  }
  list(residuals = bind("residuals"), fitted = bind("fitted"), errors = field("error"), warnings = field("warning"))
}

#' @export
print.combitest_scoring <- function(x, ...) {
  cat("<refit by scoring> ", counted(length(x$estimates), "parameter"), "\n", sep = "")
  invisible(x)
}
