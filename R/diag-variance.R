#' Diagnostics for heteroskedasticity and ARCH
#'
#' For the `tests` argument of [combined_test()] and [kza_test()]. Each can also be given by name,
#' without `diag_`. None can be used with [errors_wild()]. Those with `lags` take the rows to be in
#' time order.
#'
#' With \eqn{n} residuals \eqn{e_t}, scaled to mean square 1, and \eqn{G} lags:
#' * `breusch_pagan`: \eqn{n R^2} of \eqn{e_t^2} on a constant and the regressors. This is Koenker's
#'   form, as in `lmtest::bptest()`; the constant is included even if the model has none.
#' * `white`: the same on the regressors, their squares and their products. Redundant terms are
#'   dropped, and the degrees of freedom count the rest.
#' * `engle`: \eqn{(n - G) R^2} of \eqn{e_t^2} on a constant and its \eqn{G} lags.
#' * `lee_king`: \eqn{\sqrt{n - G} \sum a_t b_t / \sqrt{\sum a_t^2 \sum (b_t - \bar b)^2}} over
#'   \eqn{t > G}, with \eqn{a_t = e_t^2 - 1} and \eqn{b_t = \sum_j e_{t-j}^2}. Large values reject.
#' * `hosking_arch`: the statistic of [diag_hosking()] on the centred squares.
#' * `ling_li`: \eqn{n \sum_j R_j^2}, where \eqn{R_j} are the autocorrelations of the squared
#'   lengths of the standardised residual rows. Dufour, Khalaf and Beaulieu print one term only.
#'
#' @param regressors `NULL` for the model's own regressors, a one-sided formula, or a numeric vector
#'   or matrix. They are matched to the fit's rows as described in [combitest-fits], and are used as
#'   given, without the fit's weights.
#' @param lags A whole number, or `NULL` to take the test's `lags`.
#' @inherit diag_serial return references
#' @family diagnostics
#' @examples
#' fit <- lm(mpg ~ wt + hp, mtcars)
#' combined_test(fit, list("white", diag_breusch_pagan(~ qsec + factor(cyl))), seed = 1)
#'
#' returns <- diff(log(EuStockMarkets[1:251, "FTSE"]))
#' combined_test(returns, c("engle", "lee_king"), lags = 5, errors = errors_permutation(), seed = 1)
#' @name diag_variance
NULL

#' @rdname diag_variance
#' @export
diag_breusch_pagan <- function(regressors = NULL) {
  regressors <- check_regressors(regressors)
  new_diagnostic("breusch_pagan", "heteroskedasticity", "variance", regressors = regressors, takes_regressors = TRUE)
}

#' @rdname diag_variance
#' @export
diag_white <- function() {
  new_diagnostic("white", "heteroskedasticity", "variance", terms = product_terms)
}

# Columns that are never nonzero together, as the dummies of one factor are, have no product.
product_terms <- function(x, lags) {
  is_sparse <- colSums(x != 0) <= nrow(x) / 2
  sparse <- x[, is_sparse, drop = FALSE] != 0
  overlaps <- vapply(seq_len(ncol(sparse)), function(j) sum(colSums(sparse[sparse[, j], , drop = FALSE]) > 0), 0)
  ncol(x) * (ncol(x) + 1) / 2 - sum(ncol(sparse) - overlaps) / 2
}

new_arch_diagnostic <- function(name, lags, ...) {
  new_lag_diagnostic(name, "ARCH effects", lags, aspect = "variance", ...)
}

#' @rdname diag_variance
#' @export
diag_engle <- function(lags = NULL) new_arch_diagnostic("engle", lags, terms = lag_terms, copies = 8)

#' @rdname diag_variance
#' @export
diag_lee_king <- function(lags = NULL) new_arch_diagnostic("lee_king", lags)

#' @rdname diag_variance
#' @export
diag_hosking_arch <- function(lags = NULL) new_arch_diagnostic("hosking_arch", lags)

#' @rdname diag_variance
#' @export
diag_ling_li <- function(lags = NULL) new_arch_diagnostic("ling_li", lags)
