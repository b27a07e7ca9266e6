#' Diagnostics for the distribution of the errors
#'
#' For the `tests` argument of [combined_test()] and [kza_test()]. Each can also be given by name,
#' without `diag_`. They test the distribution given in `errors`, normal by default, and cannot be used
#' with resampled errors.
#'
#' With \eqn{n} residuals \eqn{e_t}, skewness \eqn{\sqrt{b_1}} and kurtosis \eqn{b_2}:
#' * `neyman`: \eqn{\sum_j (2j + 1) (\sum_t P_j(u_t))^2 / n}, with Legendre polynomials \eqn{P_j},
#'   \eqn{u_t = 2 \Phi(e_t / s) - 1} and \eqn{s^2} the unbiased residual variance. Its textbook
#'   chi-square p-value is far too large on residuals; the simulated one is right.
#' * `jarque_bera`: \eqn{n (b_1 / 6 + (b_2 - 3)^2 / 24)}.
#' * `moments`: the vector \eqn{(\sqrt{b_1}, b_2)}, each two-sided. For one equation only.
#' * `outlier`: the largest absolute value of [rstudent()], over the rows with leverage below 1. Its
#'   textbook p-value is Bonferroni's.
#' * `mardia_skewness`, `mardia_kurtosis`: \eqn{\sum_{s,t} d_{st}^3 / n^2} and
#'   \eqn{\sum_t d_{tt}^2 / n}, where \eqn{d_{st}} is the inner product of two rows of standardised
#'   residuals. Kurtosis is two-sided.
#'
#' @param order A whole number from 1 to 20: the number of Legendre polynomials.
#' @param sigma `NULL`, or a positive number to use in place of \eqn{s}. Bjerkander, Dovern and
#'   Manner use 1, which also tests that the errors are `sigma` times draws from their distribution.
#'   This is for reproducing their tables, and needs one equation and fixed regressors.
#' @inherit diag_serial return
#' @references Bjerkander, L. S., Dovern, J. and Manner, H. (2024). Testing with vectors of
#'   statistics: revisiting combined hypothesis tests with an application to specification testing.
#'   CESifo Working Paper.
#' @family diagnostics
#' @examples
#' combined_test(lm(stack.loss ~ ., stackloss), c("neyman", "jarque_bera", "outlier"), seed = 1)
#' @name diag_distribution
NULL

new_shape_diagnostic <- function(name, ...) {
  new_diagnostic(name, "wrong distribution", "distribution", ...)
}

#' @rdname diag_distribution
#' @export
diag_neyman <- function(order = 4, sigma = NULL) {
  if (!is.null(sigma)) sigma <- check_between(sigma, "sigma", 0, Inf)
  order <- check_count(order, "order", most = 20)
  new_shape_diagnostic(
    "neyman", settings = list(degree = order, sigma = sigma),
    if_recursive = if (!is.null(sigma)) "`diag_neyman(sigma =)` needs fixed regressors."
  )
}

#' @rdname diag_distribution
#' @export
diag_jarque_bera <- function() new_shape_diagnostic("jarque_bera")

#' @rdname diag_distribution
#' @export
diag_moments <- function() new_shape_diagnostic("moments")

#' @rdname diag_distribution
#' @export
diag_outlier <- function() new_diagnostic("outlier", "an outlier", "distribution")

#' @rdname diag_distribution
#' @export
diag_mardia_skewness <- function() new_shape_diagnostic("mardia_skewness")

#' @rdname diag_distribution
#' @export
diag_mardia_kurtosis <- function() new_shape_diagnostic("mardia_kurtosis")
