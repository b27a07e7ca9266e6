#' Cluster-robust covariance for a mixed model
#'
#' The covariance of the fixed effects that stays valid when the model has the dependence or the
#' variances within groups wrong, as when a random slope is missing. It needs the mean to be right,
#' and the groups to be independent of each other.
#'
#' The clusters are the levels of the grouping factor that all the others are nested in. With \eqn{G}
#' of them, the usual covariance \eqn{B} and each cluster's score \eqn{s_g}, the estimate is
#' \eqn{G / (G - 1) \, B (\sum_g s_g s_g') B}, known as CR1. For counts, \eqn{B} and the scores are those
#' of the linear mixed model that approximates the fit at its estimates. The standard errors are too
#' small when there are few clusters, so use Student's distribution with \eqn{G - 1} degrees of freedom.
#' Fewer than ten clusters are refused, as are crossed effects and smooths.
#'
#' @param x A mixed model, as described in [combitest-mixed].
#' @param data `NULL`, or the data frame of an `lme()` fit that did not keep it.
#' @return A matrix with a row and a column for each fixed effect.
#' @references Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear
#'   models. *Biometrika*, 73, 13-22.
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' # Without its random slope, the model has half the standard error that it should have for Days.
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' sqrt(cbind(usual = diag(as.matrix(vcov(fit))), clustered = diag(vcov_clustered(fit))))
#' @export
vcov_clustered <- function(x, data = NULL) {
  if (is.null(read_mixed(x, list(data = data)))) refuse_argument("x", "a mixed model", x)
  design <- as_design(x, list(expression = substitute(x), order_by = FALSE, response_lags = FALSE, data = data))
  clusters <- clusters_of(design)
  if (is.null(clusters)) {
    abort(
      "unsuitable",
      sprintf("The model has no factor with at least %d levels that holds all its random effects.", few_groups),
      "Crossed effects and smooths tie the groups together, and fewer groups give no usable estimate."
    )
  }
  clustered_covariance(design, clusters)
}

# Each row's cluster, or NULL if the model has no usable ones.
clusters_of <- function(design) {
  if (length(design$groupings) == 0L) {
    return(NULL)
  }
  level <- design$groupings[[length(design$groupings)]]$level
  is_inside <- function(term) is_nested(as.integer(term$group)[design$rows], level)
  if (max(level) >= few_groups && all(vapply(design$fit$terms, is_inside, NA))) level
}

clustered_covariance <- function(design, clusters) {
  estimates <- solve_mixed(design)
  fixed <- design$state$fixed
  scores <- rowsum(whitened(fixed, design) * estimates$scores, clusters)
  # The core's coefficients are those of orthogonal columns.
  to_reported <- qr.coef(qr(design$fit$x[design$rows, , drop = FALSE]), fixed)
  influence <- scores %*% matrix(estimates$covariance, ncol(fixed)) %*% t(to_reported) * error_sd(estimates)
  names <- names(design$fit$coefficients)
  structure(crossprod(influence) / (1 - 1 / max(clusters)), dimnames = list(names, names))
}

# The same as `describe_errors()`, for a mixed model. The `robust` covariance is NULL unless a fault was `found`.
mixed_errors <- function(design, found, written) {
  classical <- silently(design$fit$covariance())
  estimates <- design$fit$coefficients[nzchar(names(design$fit$coefficients))]
  classical <- classical %||% matrix(NA_real_, length(estimates), length(estimates))
  clusters <- clusters_of(design)
  robust <- if (is.null(clusters)) classical * NA else clustered_covariance(design, clusters)
  correlation <- function(covariance) covariance / tcrossprod(sqrt(diag(covariance)))
  table <- error_table(as.character(names(estimates)), estimates, sqrt(diag(classical)), sqrt(diag(robust)))
  naming <- fit_naming(design, written)
  code <- if (!is.null(clusters)) bquote(combitest::vcov_clustered(.(naming$fit)))
  list(
    standard_errors = table, is_harmless = all(abs(table$ratio - 1) < 0.1, na.rm = TRUE),
    robust = if (!is.null(clusters) && length(found) > 0L) {
      list(type = "cluster", correlation = correlation(robust), df = max(clusters) - 1)
    },
    covariance = if (!is.null(code)) code_of(code), test = if (!is.null(code)) code_of(bquote(sqrt(diag(.(code))))),
    setup = naming$setup, name = naming$fit, classical_correlation = correlation(classical),
    df = between_within_df(design, length(estimates))
  )
}

# For each of the first `count` coefficients: the levels of the coarsest grouping that has an effect for its column, or
# within whose levels that is constant, less the number of such columns. Otherwise, the rows that are left.
between_within_df <- function(design, count) {
  x <- design$fit$x[design$rows, , drop = FALSE]
  df <- rep(if (is_linear_mixed(design)) max(1, sum(1 - design$estimates$leverages)) else Inf, ncol(x))
  for (grouping in design$groupings) {
    level <- grouping$level
    within <- x - level_means(x, level)
    is_constant <- colSums(within^2) <= 1e-16 * colSums(x^2)
    slopes <- grouping$columns - level_means(grouping$columns, level)
    has_slope <- !is_constant & colSums(qr.resid(qr(slopes), within)^2) <= 1e-12 * colSums(within^2)
    df[is_constant] <- pmin(df[is_constant], max(1, max(level) - sum(is_constant)))
    df[has_slope] <- pmin(df[has_slope], max(level) - 1)
  }
  df[seq_len(count)]
}
