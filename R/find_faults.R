#' Name what is wrong with a regression
#'
#' Tests each aspect of a fit under a null that allows the others to be wrong, so that one fault does
#' not pass for another. For each fault found it says where it lies, how large it is and whether the
#' standard errors suffer. It names suspect rows, and recommends one step that it has tried; see
#' [combitest-advice]. [repair_model()] takes such steps for you.
#'
#' A battery such as [combined_test()]'s cannot do this, because its statistics are calibrated under
#' the whole null: unequal variances set off its test of normality, and curvature in sorted rows its
#' test of autocorrelation. The method here is this package's own, and is in none of the papers that
#' it implements. Its level is approximate. Holm's rule holds the chance of naming any wrong aspect
#' near `level`. In a large sample nearly everything is found, so read the sizes.
#'
#' @section Least squares:
#' A wider model is estimated first, by forward selection, so that a small sample pays only for what
#' its data show. Its mean may gain squares, cubes, products, kinks and steps of the regressors; its
#' errors follow an autoregression of order `lags`; and its log scale may depend on the regressors,
#' the fitted values, the weights, time and the size of earlier residuals. The scale multiplies the
#' innovations or the whole autoregression, whichever fits better. The scale is an average over its
#' candidates, weighted by their evidence, so that no single row tips it. The result's `allowed` says
#' what the wider model took in.
#'
#' * **`form`** is tested on the filtered residuals, by their largest cosine with a square, wave or
#'   product of the variables, under wild draws. Its `size` is the share of the residual variance that
#'   this term explains.
#' * **`dependence`** is tested on the wider mean's residuals, by their largest autocorrelation with a
#'   robust variance, under wild draws. Its `size` is that autocorrelation, less what the fit alone would give.
#'   Here the mean keeps only the added terms that are still needed once dependence is allowed for.
#' * **`variance`** is tested on those residuals after the filter, by the largest correlation of their
#'   size with a variable's normal score or with that score's size, under resampled draws. Its `size`
#'   is the ratio of standard deviations between the top and bottom quarters.
#' * **`shape`** is tested on the same residuals over the fitted scale, by their skewness and the weight
#'   of their tails, both two-sided, under normal draws. Its `size` is the skewness or the kurtosis
#'   (3 for normal errors).
#'
#' `where` is the variable, product or lag with the strongest evidence. Correlated regressors can
#' stand in for each other. A factor enters through its levels, so its coding does not matter. At
#' most 40 variables and 72 terms are tried, numeric ones first, and a note says when variables were
#' left out. An aspect that the model does not have is left out: form in a saturated model, and
#' dependence with `order_by = FALSE` or when the rows are plainly sorted by the response.
#'
#' The robust standard errors are those of the sandwich call in `covariance`. That is HC3, or HC1 if
#' a row has leverage 1. When dependence is found it is Newey and West's estimator, with Andrews's
#' lag for a first-order autoregression of the residuals. It is prewhitened if there are ten rows for
#' each coefficient. It treats the rows as neighbours across any gaps in time.
#'
#' @section Groups:
#' With `group` or a plm fit, dependence is that within groups: the autocorrelations, if there is a
#' time, and the correlation of all pairs in a group, unless the model has the groups' effects. Its
#' size is measured from what the fit alone would give. There is no filter. Form and variance take one
#' wild sign for each group, which needs about twenty groups for good power; the errors for shape get
#' the estimated correlation within groups. Groups are taken to be independent of each other.
#'
#' The robust standard errors are clustered by group, and leave out the groups' and periods' own
#' effects. Variances that differ at random between groups are read as heavy tails.
#'
#' @section Generalised linear models:
#' The statistics are those of [diag_glm]. The wider model may gain squares, cubes and products, and
#' may set rows aside. Its law may gain extra variance (or, for the negative binomial and the Gamma, a
#' dispersion that is a power of the mean), extra zeros, or a lognormal shape, where Akaike's
#' criterion favours that. Each aspect is simulated with every allowance but its own.
#'
#' | Aspect | Statistic | `size` |
#' |---|---|---|
#' | `form` | `link`, and the largest score over the offset, squares and products | share of Pearson variance |
#' | `dispersion` | `dispersion`, if it is known | ratio to the model's variance |
#' | | `variance_function`, if it is estimated | power of the mean |
#' | `zeros` | `zeros` | share of the rows that are surplus zeros |
#' | `shape` | `deviance_skewness` | skewness |
#' | `outlier` | `outlier` | deviance residual |
#'
#' A family has the aspects that its default battery covers, and the rows are taken to have no order.
#'
#' @section Mixed models:
#' [combitest-mixed] describes their aspects, their wider model and their remedies.
#'
#' @section Zero-inflated and hurdle models:
#' These have the aspects `form`, `dispersion` and `outlier`; see [combitest-counts].
#'
#' @section What cannot be told apart:
#' * With lagged responses, further lags of them take the place of the filter, and dependence is
#'   Breusch and Godfrey's test. Autocorrelated errors and a missing lag are then one fault, as are
#'   ARCH and a spread that depends on the lagged response.
#' * A missing variable shows as whatever it resembles: dependence if it is persistent, and shape if
#'   it is skewed or has a few values.
#' * A scale that changes with nothing in the model looks like heavy tails.
#'
#' @section Error rates:
#' `vignette("find-faults")` has simulated rates for 56 designs with 40 to 500 rows, and
#' `vignette("glm")` for 14 more. At `level = 0.05`, a wrong aspect is typically named in 5% of samples,
#' and in at most 8% but for these cases:
#'
#' * 18%: standard deviations that differ by a factor's level, with 40 rows and ten coefficients.
#' * 10% to 12%: a standard deviation equal to a lognormal regressor, and a Poisson model with surplus zeros.
#' * About 9%, at one sample size each: a variance that is quadratic in a regressor, and unequal variances
#'   together with skewness or autocorrelation.
#'
#' @param x A fit, formula or series with one response, as described in [combitest-fits].
#' @param level A number between 0 and 1: the chance of naming any wrong aspect.
#' @param nsim A whole number: the draws for each aspect. Or `"auto"`, to draw until the faults found
#'   are settled; see [combitest-auto].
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
  asked <- new_request(check_flag(try_remedies, "try_remedies"))
  diagnose(x, asked)$faults
}

# The checked arguments of the function that calls this, which has those of `find_faults()`: the `plan` of draws,
# `lags`, `seed`, `try_remedies`, the `input` that says how to read the fit, and what the user has `written`.
new_request <- function(try_remedies, entry = parent.frame()) {
  written <- eval(quote(substitute(list(x = x, order_by = order_by, group = group, data = data))), entry)
  plan <- as_draw_plan(entry$nsim, eval(quote(missing(nsim)), entry), entry$level, entry$max_nsim)
  check_unused(c(max_nsim = !is_staged(plan) && !is.null(plan$most)), "without `nsim = \"auto\"`")
  list(
    plan = plan, lags = if (!is.null(entry$lags)) check_count(entry$lags, "lags"), seed = entry$seed,
    try_remedies = try_remedies, input = new_input(written$x, entry), written = as.list(written)[-1L]
  )
}

# The result, as `faults`, and the `advice` behind it.
diagnose <- function(x, asked) {
  with_session("Simulating", function(session) {
    design <- as_design(x, asked$input, session)
    asked$seed <- resolve_seed(asked$seed)
    examined <- examine(design, asked)
    warn_few_draws(examined$nsim, nrow(examined$faults), asked$plan$level)
    # Advice evaluates the user's formula again, which may draw random numbers.
    advice <- with_preserved_stream(advise(design, examined, asked))
    list(faults = new_faults(examined, advice, design, asked), advice = advice)
  })
}
