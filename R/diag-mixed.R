#' Diagnostics for mixed models
#'
#' For the `tests` argument of [combined_test()] and [kza_test()], with the fits of [combitest-mixed].
#' Each can also be given by name, without `diag_`. None has a textbook p-value, and
#' `vignette("methods")` has their formulas in full.
#'
#' The residuals are conditional on the estimated effects. A standardised residual or effect is one
#' that has been divided by its own standard deviation under the model.
#'
#' * `random_slope` has a statistic for each regressor that varies within the levels of a grouping factor
#'   and has no random slope there. With \eqn{s_g} the score of level \eqn{g} for a slope of its own, in
#'   the regressor centred within that level, the statistic is \eqn{\sum_g s_g^2}, turned into a normal
#'   score by Wilson and Hilferty's formula. A factor sums over its levels. At most 12 slopes are tested,
#'   numeric regressors first.
#' * `group_mean` asks whether the effects are correlated with a regressor. It is the largest absolute
#'   score statistic for adding a regressor's group means to the fixed effects (Mundlak, 1978).
#' * `effects_shape` is \eqn{\sqrt{z_3^2 + z_4^2}}, where \eqn{z_3} is the normal score of the standardised
#'   effects' skewness, and \eqn{z_4} that of their log kurtosis, or 0 if their tails are light.
#' * `outlying_group` is the normal score of the most extreme standardised effect, judged by the mean and
#'   spread of the others. This and `effects_shape` take the largest value over the random intercepts and
#'   slopes that have five levels or more. A correlated slope counts by the part that the intercept does
#'   not predict.
#' * `variance_trend` is \eqn{\sqrt{n}} times the largest absolute correlation of the squared standardised
#'   residuals with the fitted values, or with the normal scores of a regressor, the weights or the time,
#'   or with the absolute values of those scores.
#' * `group_variance` has a statistic for each grouping factor: the share of the variance of those
#'   squares that lies between its levels, as a normal score. In both, no residual counts for more than 3.5
#'   times the mean absolute one, so that one outlier cannot decide.
#' * `within_acf` is the correlation of standardised residuals that are one step apart in time in the same
#'   group. It is two-sided. The estimated effects make it negative, which the simulation allows for.
#'
#' @param lags A whole number. `within_acf` has a statistic for each lag up to it. It does not take the `lags` of
#'   [combined_test()].
#' @inherit diag_serial return
#' @references Mundlak, Y. (1978). On the pooling of time series and cross section data. *Econometrica*,
#'   46, 69-85.
#' @family diagnostics
#' @seealso `vignette("mixed-models")`
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' combined_test(fit, list("random_slope", diag_within_acf(2)), nsim = 999, seed = 1)
#' @name diag_mixed
NULL

#' @rdname diag_mixed
#' @export
diag_random_slope <- function() new_diagnostic("random_slope", "a missing random slope")

#' @rdname diag_mixed
#' @export
diag_group_mean <- function() new_diagnostic("group_mean", "effects that are correlated with a regressor")

#' @rdname diag_mixed
#' @export
diag_effects_shape <- function() new_diagnostic("effects_shape", "skewed or heavy-tailed effects", "distribution")

#' @rdname diag_mixed
#' @export
diag_outlying_group <- function() new_diagnostic("outlying_group", "an outlying group", "distribution")

#' @rdname diag_mixed
#' @export
diag_variance_trend <- function() new_diagnostic("variance_trend", "a variance that follows a variable", "variance")

#' @rdname diag_mixed
#' @export
diag_group_variance <- function() new_diagnostic("group_variance", "variances that differ by group", "variance")

#' @rdname diag_mixed
#' @export
diag_within_acf <- function(lags = 1) {
  new_diagnostic(
    "within_acf", "autocorrelation within groups", largest_lag = check_count(lags, "lags", most = 100),
    reads_groups = TRUE
  )
}
