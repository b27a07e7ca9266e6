#' Robust covariances for a mixed model
#'
#' `vcov_clustered()` gives the covariance of the fixed effects that stays valid when the model has the dependence or
#' the variances within groups wrong, as when a random slope is missing. It needs the mean to be right, and the groups
#' to be independent of each other.
#'
#' The clusters are the levels of the grouping factor that all the others are nested in. With \eqn{G}
#' of them, the usual covariance \eqn{B} and each cluster's score \eqn{s_g}, the estimate is
#' \eqn{G / (G - 1) \, B (\sum_g s_g s_g') B}, known as CR1. For counts, \eqn{B} and the scores are those
#' of the linear mixed model that approximates the fit at its estimates. The standard errors are too
#' small when there are few clusters, so use Student's distribution with \eqn{G - 1} degrees of freedom.
#' Fewer than ten clusters are refused, as are crossed effects and smooths.
#'
#' `vcov_robust()` serves those models too, but allows only for unequal variances or a wrong dispersion, and not for
#' dependence. With the rows' covariance \eqn{V}, \eqn{A = V^{-1} X} and the standardised residuals \eqn{r_i}, it is
#' \eqn{B + B A' \mathrm{diag}(r_i^2 - 1) A B} in units of the error variance. It needs the Matrix package.
#'
#' @param x A mixed model, as described in [combitest-mixed].
#' @param data `NULL`, or the data frame of an `lme()` fit that did not keep it.
#' @param prior_weights `NULL`, or a string that says what the fit's weights are, as in [combined_test()].
#' @return A matrix with a row and a column for each fixed effect.
#' @references Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear
#'   models. *Biometrika*, 73, 13-22.
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' # Without its random slope, the model has half the standard error that it should have for Days.
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' sqrt(cbind(usual = diag(as.matrix(vcov(fit))), clustered = diag(vcov_clustered(fit))))
#' @export
vcov_clustered <- function(x, data = NULL, prior_weights = NULL) {
  regression <- mixed_working_fit(x, substitute(x), data, prior_weights)
  if (is.null(regression$clusters)) {
    abort(
      "unsuitable",
      sprintf("The model has no factor with at least %d levels that holds all its random effects.", few_groups),
      "Crossed effects and smooths tie the groups together. `vcov_robust()` allows for unequal variances alone."
    )
  }
  as_covariance(robust_covariance(regression, NULL), regression$names)
}

#' @rdname vcov_clustered
#' @export
vcov_robust <- function(x, data = NULL, prior_weights = NULL) {
  regression <- mixed_working_fit(x, substitute(x), data, prior_weights)
  as_covariance(regression$uneven() %||% abort("missing_package", "This needs the Matrix package."), regression$names)
}

mixed_working_fit <- function(x, expression, data, prior_weights) {
  input <- new_input(expression, order_by = FALSE, response_lags = FALSE, data = data, prior_weights = prior_weights)
  reading <- if (is.object(x)) read_fit(x, input)
  if (!identical(reading$kind, "mixed")) refuse_argument("x", "a mixed model", x)
  working_fit(new_design(check_reading(reading), new_session()))
}

as_covariance <- function(robust, names) {
  structure(robust$correlation * tcrossprod(robust$errors), dimnames = list(names, names))
}
