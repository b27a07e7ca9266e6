#' Find what is wrong with a regression
#'
#' Names the faults of a fitted model, says where each lies and how large it is, and shows whether the standard errors
#' suffer. It also lists suspect rows, and recommends one step that it has tried. [repair_model()] takes such steps for
#' you.
#'
#' Each way in which the model could be wrong is called an *aspect*. A linear regression has its functional `form`,
#' `dependence` between the errors, their `variance`, their `volatility` in time and their `shape`. The pages in
#' [combitest-fits] list the aspects of each family of models.
#' Linear, generalised linear, mixed, zero-inflated and hurdle models are examined.
#'
#' Ordinary diagnostics cannot name a fault, because each assumes that nothing else is wrong. Unequal variances set off
#' a test of normality, and curvature in sorted rows sets off a test of autocorrelation. Here each aspect is tested
#' while allowing for the others, and Holm's method adjusts the p-values for their number.
#'
#' The method is this package's own, and `vignette("methods")` specifies it. Its level is approximate:
#' `vignette("find-faults")` shows how often it names a fault that is not there.
#'
#' @section Reading the result:
#' The first sentence names the faults found. The table has a row for each aspect, whether or not it is at fault.
#'
#' * `p.adjusted` decides. An aspect is at fault if this is at most `level`.
#' * `where` is the variable, interaction, lag or row with the strongest evidence. Correlated regressors can stand in
#'   for each other. A factor enters through its levels, so its coding does not matter.
#'   For the shape of the errors it is their `symmetry` or their `tails`.
#' * The effect size says how large the fault is, after allowing for the others. In a large sample nearly every aspect
#'   is significant, so judge by this and by the robust standard errors.
#'
#' Take the recommended step first, and then test again, because one step often removes several faults. If there is no
#' such step, each fault's paragraph says what to do. [combitest-advice] explains the
#' advice, and [combitest-faults] the plot and the fields.
#'
#' @section What cannot be told apart:
#' * A missing variable shows as whatever it resembles. That is dependence if it is persistent, and shape if it is
#'   skewed or has only a few values. If it leaves no pattern in the residuals, it is not seen at all.
#' * When two faults leave the same pattern, the one that explains it better is named, and the other gets a large
#'   p-value. A note says so for the usual pairs.
#' * A variance that changes with nothing in the model looks like heavy tails.
#' * With lagged responses, autocorrelated errors and a missing lag are one fault. So are ARCH and a variance that
#'   depends on the lagged response.
#' * Over-dispersion brings many zeros, so extra zeros are named only if they explain the data clearly better.
#'
#' At most 40 variables and 72 added terms are tried, numeric ones first. A note says if any variables were left out.
#'
#' @param x A fit, formula or series with one response, as described in [combitest-fits].
#' @param level A number between 0 and 1: the intended chance of naming any fault that is not there.
#' @param nsim A whole number: the number of simulated samples for each aspect. Or `"auto"`, to simulate until it is
#'   clear which faults are found; see [combitest-auto].
#' @param max_nsim `NULL` for 99,999, or a whole number: the most draws for an aspect with `nsim = "auto"`.
#' @param try_remedies `TRUE` or `FALSE`: whether to fit rival models. `FALSE` saves their time, and
#'   leaves the p-values as they are.
#' @param lags `NULL` for 1, or a whole number: the autocorrelations to test and to allow for. For
#'   seasonal data use at least the period.
#' @inheritParams combined_test
#' @return An object of class `combitest_faults`; see [combitest-faults].
#' @seealso [repair_model()], `vignette("find-faults")`, `vignette("glm")`, `vignette("mixed-models")`
#' @examples
#' find_faults(lm(Volume ~ Girth + Height, trees), order_by = FALSE, seed = 1)
#' find_faults(lm(LakeHuron ~ time(LakeHuron)), lags = 2, seed = 1)
#' find_faults(glm(breaks ~ wool + tension, poisson, warpbreaks), seed = 1)
#' @export
find_faults <- function(x, level = 0.05, nsim = 1999, seed = NULL, ..., lags = NULL, order_by = NULL,
                        response_lags = NULL, data = NULL, prior_weights = NULL, group = NULL, max_nsim = NULL,
                        try_remedies = TRUE) {
  check_dots(...)
  asked <- new_request(nsim, missing(nsim), level, max_nsim, lags, seed, check_flag(try_remedies, "try_remedies"))
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data,
    prior_weights = prior_weights, group = group, written = substitute(list(order_by, group, data))
  )
  diagnose(x, input, asked)$faults
}

# The checked arguments of `find_faults()`: the `plan` of draws, `lags`, `seed` and `try_remedies`.
new_request <- function(nsim, is_default, level, max_nsim, lags, seed, try_remedies) {
  plan <- as_draw_plan(nsim, is_default, level, max_nsim)
  check_unused(c(max_nsim = !is_staged(plan) && !is.null(plan$most)), "without `nsim = \"auto\"`")
  list(plan = plan, lags = if (!is.null(lags)) check_count(lags, "lags"), seed = seed, try_remedies = try_remedies)
}

# The result, as `faults`, and the `advice` behind it.
diagnose <- function(x, input, asked) {
  with_session("Simulating", function(session) {
    design <- as_design(x, input, session)
    asked$seed <- resolve_seed(asked$seed)
    examined <- examine(design, asked)
    warn_few_draws(examined$nsim, nrow(examined$faults), asked$plan$level)
    # Advice evaluates the user's formula again, which may draw random numbers.
    advice <- with_preserved_stream(advise(design, examined, asked))
    doubts <- unname(design$notes[names(design$notes) == "doubt"])
    list(faults = new_faults(examined, advice, design, asked), advice = advice, doubts = doubts)
  })
}
