#' A robust test against nonnested rivals and autocorrelation
#'
#' Godfrey's joint test of a regression against a rival model and against autocorrelated errors. It
#' allows heteroskedasticity and lagged responses in both models. Autocorrelation is tested too
#' because, with lagged responses, it would make least squares and the usual J test invalid.
#'
#' Columns \eqn{A} are added to the model: the rival's fitted values (`"J"`) or those of its
#' regressors that are new (`"F"`), and the lagged residuals, with zeros before the sample. With
#' residuals \eqn{u} and \eqn{W} the residuals of \eqn{A} on the regressors, the statistic is
#' \deqn{\tau = u'W (W' \mathrm{diag}(u^2) W)^{-1} W'u,}
#' the Wald statistic with White's covariance from the restricted residuals. Each bootstrap sample
#' is generated recursively from the tested model, and the lag columns of all models are rebuilt
#' from it. The theory assumes stable dynamics, so explosive estimates bring a warning.
#'
#' The rows of `components` are the same statistic for the rival's columns alone and for the lagged
#' residuals alone. Either fault can trigger either row. The test is directional: swap the models to
#' test the rival.
#'
#' The fits must have the same response and offset, and no weights. With `lags` or lagged responses
#' their rows must be consecutive. Fits that lose different rows are put on their common sample,
#' with a message. See [combitest-time] for how lagged responses are found. The wild bootstrap
#' here is Godfrey's: the residuals are not inflated for leverage.
#'
#' @inheritParams combined_test
#' @param x A single-equation least-squares fit, or a formula: the model under test.
#' @param rival Another such fit or formula, or a list of them.
#' @param type A string: `"J"` or `"F"`.
#' @param lags A whole number: the lags of the residuals. With 0, the test is the robust J or F test
#'   alone. That is the default when `order_by` is `FALSE`.
#' @param errors An error distribution from [errors], with a single `df`.
#' @return A result of class `combitest` (see [combitest-results]). `p.asymptotic` is the chi-square
#'   p-value, with `parameter` degrees of freedom; it is unreliable in small samples.
#' @references Godfrey, L. G. (2010). Robust nonnested testing for ordinary least squares regression
#'   when some of the regressors are lagged dependent variables. University of York Discussion Paper
#'   in Economics 10/22.
#' @seealso `vignette("godfrey")`
#' @examples
#' # Quarterly revenue: prices and income, or the size of the market?
#' own <- lm(y ~ lag.quarterly.revenue + price.index + income.level, freeny)
#' rival <- lm(y ~ lag.quarterly.revenue + market.potential, freeny)
#' nonnested_test(own, rival, seed = 1)
#'
#' # US consumption, with hand-made lags and with dynlm.
#' if (requireNamespace("AER", quietly = TRUE) && require("dynlm", quietly = TRUE)) {
#'   data("USMacroG", package = "AER")
#'   growth <- 100 * diff(log(USMacroG[, c("consumption", "dpi", "gdp")]))
#'   now <- as.data.frame(growth[-1, ])
#'   now$last <- growth[-nrow(growth), "consumption"]
#'   by_hand <- nonnested_test(lm(consumption ~ last + dpi, now),
#'                             lm(consumption ~ last + gdp, now), seed = 1)
#'   with_dynlm <- nonnested_test(dynlm(consumption ~ L(consumption) + dpi, growth),
#'                                dynlm(consumption ~ L(consumption) + gdp, growth), seed = 1)
#'   rbind(glance(by_hand), glance(with_dynlm))[1:2]
#' }
#' @export
nonnested_test <- function(x, rival, type = "J", lags = 4, response_lags = NULL,
                           errors = errors_wild(), nsim = 999, seed = NULL, ..., order_by = NULL,
                           data = NULL, level = 0.05, max_nsim = NULL) {
  check_dots(...)
  if (missing(rival)) rival <- NULL
  rivals <- if (is.list(rival) && !is.object(rival)) rival else list(rival)
  if (length(rivals) == 0L) refuse_argument("rival", "a fit or a list of fits", rival)
  type <- check_choice(type, "type", c("J", "F"))
  lags <- if (missing(lags) && isFALSE(order_by)) 0 else check_count(lags, "lags", 0)
  errors <- check_errors(errors, allow_several = FALSE)
  plan <- as_draw_plan(nsim, missing(nsim), level, max_nsim)
  procedure <- list(
    class = "combitest_nonnested", as_design = rival_design,
    prepare = function(design, seed) build_model(design, list(nonnested_diagnostic(design, type, lags)), errors),
    decide = function(sample, run) {
      sample$outputs$fault <- unname(c(nonnested = "the rival", autocorrelation = "the errors")[sample$outputs$label])
      parts <- select_named(sample, setdiff(sample$outputs$label, "joint"))
      decision <- decide_by_one(select_named(sample, "joint"), parts, run$session)
      names(decision$statistic) <- paste0("tau_", type, if (lags > 0) "AC")
      decision$components <- component_table(parts, run$session)
      decision
    },
    finish = function(decision) {
      warn_few_draws(decision$nsim, 1, decision$level)
      decision$method <- paste0(
        "Robust ", type, " test against ", counted(length(rivals), "nonnested rival"),
        if (lags > 0) sprintf(" and autocorrelation (%s)", counted(lags, "lag"))
      )
      decision
    }
  )
  input <- new_input(NULL, parent.frame(), order_by = order_by, response_lags = response_lags, data = data)
  run_test(list(fits = c(list(x), unname(rivals)), has_lags = lags > 0), input, procedure, errors, plan, seed)
}

nonnested_diagnostic <- function(design, type, lags) {
  columns <- lengths(lapply(design$rivals, `[[`, "names"))
  test <- new_diagnostic(
    "nonnested", "a rival or autocorrelation", label = "nonnested", lags = lags, order = if (lags > 0) "lags",
    regressors = join_regressors(design$rivals), terms = function(...) lags + sum(columns),
    copies = 16 * design$session$threads, settings = list(use_fitted = type == "J", rival_columns = columns)
  )
  check_size(test, design)
  test
}
