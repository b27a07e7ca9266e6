#' One p-value for a set of regression diagnostics
#'
#' Tests whether anything is wrong with a fitted model. It runs several diagnostics, combines their p-values into one
#' score, and ranks that score among those of samples simulated from the model. The false alarm rate is then right,
#' however the diagnostics depend on each other and however poor their textbook p-values are. [combitest-results]
#' explains the printout. [find_faults()] says what is wrong. It examines each regressor in turn, so either function can
#' detect a fault that the other misses.
#'
#' For a linear regression, the null hypothesis is that the mean is linear in fixed regressors, and that the errors are
#' independent, with one variance and with the distribution given in `errors`. The test is then exact in finite samples.
#' For other models its level is approximate; see [combitest-fits].
#'
#' @section Ways of combining:
#' With p-values \eqn{p_j} and weights \eqn{w_j} scaled to mean 1, large scores reject:
#'
#' | `combine` | score |
#' |---|---|
#' | `"chisq"` | \eqn{\sum w_j Q(p_j)}, with \eqn{Q} the upper quantile of \eqn{\chi^2_1} |
#' | `"fisher"` | \eqn{-2 \sum w_j \log p_j} |
#' | `"min"` | \eqn{-\log \min (p_j / w_j)} |
#' | `"stouffer"` | \eqn{\sum w_j \Phi^{-1}(1 - p_j) / \sqrt{\sum w_j^2}} |
#' | `"gamma"` | \eqn{\log \sum w_j G_j}, with \eqn{G_j} the upper \eqn{p_j} quantile of gamma(\eqn{1 / p_j}) |
#' | `"truncated_fisher"`, `"truncated_chisq"` | those sums over the \eqn{p_j \le} `threshold` |
#' | `"smallest"` | the `keep` largest terms of Fisher's sum |
#'
#' `"min"` is strongest against one fault, and `"fisher"` against several mild ones. `"chisq"`
#' lies between them. Tied scores are split by Fisher's sum, so the truncated sums keep their
#' level although they are often 0. A p-value of 1 overrules all others in Stouffer's sum, which
#' brings a warning.
#'
#' @section Marginal p-values:
#' `"calibrated"` scores each statistic by its rank \eqn{r} among all \eqn{N} rows, the data
#' included, as \eqn{(r - 0.5) / N}. The top tenth is scored on an exponential tail through the
#' order statistics at ranks \eqn{N / 10} and \eqn{N / 40}, so that one gross failure can outweigh
#' the rest. `"asymptotic"` uses the textbook distributions, as Bjerkander, Dovern and Manner do.
#' Both are exact, but a diagnostic whose textbook p-value is too large then gets too little say.
#'
#' @section Several equations:
#' The default diagnostics are `ljung_box`, `variance_ratio`, `hosking`, `engle`, `lee_king` and `hosking_arch`.
#' Residuals are standardised by the Cholesky factor of their covariance, which makes each equation's
#' uncorrelated with those before it. A single-equation diagnostic is then run on every column, and its
#' most extreme value is the statistic. Each row's `p.value` is the Monte Carlo p-value of Dufour, Khalaf
#' and Beaulieu, and `p.asymptotic` is the Bonferroni or chi-square one. The overall p-value goes
#' beyond their paper.
#'
#' Results depend on the order of the equations, except for `hosking`, `ling_li` and Mardia's
#' statistics. Any order fixed beforehand gives an exact test, with most power against faults in
#' the first equations. The smallest p-value in `equations` does not by itself name the faulty one.
#'
#' @param x A fit, formula or series, as described in [combitest-fits], or a [null_sample()].
#' @param tests Names of diagnostics, `diag_*()` objects, or a list mixing them; names given in the
#'   list label the results. See [combitest-diagnostics] for them all.
#'   `NULL` gives the default for the kind of model, which its page in [combitest-fits] lists. A default that does not
#'   suit the model is dropped with a message. For a null sample, the names of the statistics to use.
#' @param combine A string naming a way of combining, or a function of a vector of p-values that
#'   returns one number, large under the alternative. `NULL` is `"chisq"`, or `"min"` for a generalised linear or mixed
#'   model.
#' @param errors An error distribution from [errors]. A generalised linear or mixed model uses its own family.
#' @param nsim A whole number: the number of simulated samples, or draws. It is best if the level times `nsim + 1` is
#'   whole. Or `"auto"`, to draw until the decision at `level` is settled; see [combitest-auto]. Where `NULL` is the
#'   default, it means 9999, or `"auto"` for a mixed or [refittable()] model.
#' @param level A number between 0 and 1: the level at which the result is read.
#' @param max_nsim `NULL`, or a whole number: the most draws for `nsim = "auto"`. The default is 99,999,
#'   or 9999 for a mixed model and 1999 for a [refittable()] one.
#' @param lags A whole number: the lags for diagnostics that were not given their own. The default
#'   is 1 for one equation (2 for `variance_ratio`) and 2 for several.
#' @param marginal A string: `"calibrated"` or `"asymptotic"`.
#' @param weights `NULL`, or non-negative numbers, one per statistic and optionally named. They
#'   affect the overall p-value only.
#' @param seed `NULL` to use R's random numbers, or a whole number, which leaves them untouched.
#' @param ... Must be empty. The arguments after it must be named in full.
#' @param threshold A number above 0 and at most 1, for the truncated sums; 0.05 by default.
#' @param keep A whole number, for `"smallest"`; 2 by default.
#' @param order_by `FALSE` if the rows are not a time series, or a one-sided formula or vector that gives their time.
#'   With `NULL`, a linear regression takes the order of the rows as the order in time. See [combitest-time].
#' @param group `NULL`, or a one-sided formula or vector that puts the rows in groups, such as firms or
#'   schools. `order_by` is then the time within a group. See [combitest-panels].
#' @param regressors `NULL`, or a one-sided formula or numeric matrix for [diag_breusch_pagan()].
#' @param response_lags `NULL` to search for lagged responses, `FALSE`, or a numeric vector of lags.
#'   See [combitest-time].
#' @param data `NULL`, or a data frame: that of a formula in `x`, or of a fit whose call no longer
#'   leads to it.
#' @param left,right `NULL`, or the censoring limits of a Tobit fit: one number, or one per row.
#' @param prior_weights `NULL`, or a string that says what the weights of a generalised linear model
#'   are: `"frequency"` or `"precision"`. See [combitest-glm].
#' @return A result of class `combitest`; see [combitest-results].
#' @references Bjerkander, L. S., Dovern, J. and Manner, H. (2024). Testing with vectors of
#'   statistics: revisiting combined hypothesis tests with an application to specification testing.
#'   CESifo Working Paper.
#'
#'   Dufour, J.-M., Khalaf, L. and Beaulieu, M.-C. (2008). Multivariate residual-based finite-sample
#'   tests for serial dependence and ARCH effects with applications to asset pricing models. Working
#'   paper.
#' @seealso `vignette("combitest")`, `vignette("bjerkander-dovern-manner")`, `vignette("dufour-khalaf-beaulieu")`
#' @examples
#' combined_test(lm(dist ~ speed, cars), order_by = FALSE, seed = 1)
#'
#' # Three markets on a fourth, over 100 days.
#' returns <- as.data.frame(100 * diff(log(EuStockMarkets[101:201, ])))
#' combined_test(lm(cbind(DAX, SMI, CAC) ~ FTSE, returns), nsim = 999, seed = 1)
#' @export
combined_test <- function(x, tests = NULL, combine = NULL, errors = errors_normal(), nsim = NULL,
                          lags = NULL, marginal = "calibrated", weights = NULL, seed = NULL, ...) {
  UseMethod("combined_test")
}

#' @rdname combined_test
#' @export
combined_test.default <- function(x, tests = NULL, combine = NULL, errors = errors_normal(),
                                  nsim = NULL, lags = NULL, marginal = "calibrated", weights = NULL,
                                  seed = NULL, ..., threshold = NULL, keep = NULL, order_by = NULL,
                                  regressors = NULL, response_lags = NULL, data = NULL, left = NULL,
                                  right = NULL, prior_weights = NULL, group = NULL, level = 0.05,
                                  max_nsim = NULL) {
  check_dots(...)
  procedure <- combining_procedure(combine, marginal, weights, threshold, keep)
  errors <- check_errors(errors)
  plan <- as_draw_plan(nsim, is.null(nsim), level, max_nsim)
  procedure$prepare <- function(design, seed) {
    model <- battery_step(tests, errors, lags, regressors)(design, seed)
    check_weights(weights, names(model$observed), model$about)
    model
  }
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data, left = left,
    right = right, prior_weights = prior_weights, group = group
  )
  run_test(x, input, procedure, errors, plan, seed)
}

#' @rdname combined_test
#' @export
combined_test.null_sample <- function(x, tests = NULL, combine = NULL, errors = errors_normal(),
                                      nsim = NULL, lags = NULL, marginal = "calibrated",
                                      weights = NULL, seed = NULL, ..., threshold = NULL,
                                      keep = NULL, level = 0.05) {
  check_dots(...)
  check_already_drawn(x, !missing(errors), nsim, lags)
  procedure <- combining_procedure(combine, marginal, weights, threshold, keep)
  expression <- substitute(x)
  run <- function() run_on_sample(x, tests, procedure, NULL, level, expression)
  # Only a function in `combine` can draw random numbers here.
  if (is.null(seed)) run() else with_seed(resolve_seed(seed), run())
}

combining_procedure <- function(combine, marginal, weights, threshold, keep) {
  combiner_named <- function(combine) as_combiner(combine, threshold, keep, weights)
  combiner <- combiner_named(combine %||% "chisq")
  marginal <- check_choice(marginal, "marginal", c("calibrated", "asymptotic"))
  list(
    class = "combitest_combined",
    inflation = combining_inflation,
    decide = function(sample, run) {
      sample <- drop_constants(sample)
      own <- if (is.null(combine)) sample$about
      chosen <- if (is.null(own[["combine"]])) combiner else combiner_named(own$combine)
      own_weights <- own[["weights"]][names(sample$observed)]
      decide_by_combining(sample, chosen, marginal, weights %||% own_weights, run$session)
    },
    finish = function(decision) {
      warn_few_draws(decision$nsim, length(decision$weights), decision$level)
      decision$method <- paste0(
        "Combined Monte Carlo test (", if (any(decision$weights != 1)) "weighted ", decision$combine,
        " combiner, ", decision$marginal, " marginals)"
      )
      decision
    }
  )
}
