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
