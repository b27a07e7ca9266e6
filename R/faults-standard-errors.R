# A fit's usual standard errors, beside robust ones.

# For the weighted regressors `x`, which are these `columns` of the design's, and residuals `e`, whose
# variance is `dispersion` or else is estimated. The robust ones are clustered if the design has groups,
# Newey and West's if there is dependence at `lag`, and HC3 otherwise. Returns the `table`, the `type`
# or `lag` of the sandwich call, and the regressors' QR `decomposition`.
robust_errors <- function(design, x, e, lag = NULL, dispersion = design[["dispersion"]], columns = seq_len(ncol(x))) {
  decomposition <- qr(x, tol = 0)
  unit <- max(abs(e))
  e <- e / unit
  df <- design$source$fit[["within_df"]] %||% (nrow(x) - ncol(design$x$values))
  groups <- design$ordering$panel$group
  q <- qr.Q(decomposition)
  leverage <- rowSums(q^2)
  # Each row's effect on each coefficient, scaled so that its square cannot overflow.
  influence <- if (ncol(x) > 0L) t(backsolve(qr.R(decomposition), t(q))) else q
  sizes <- largest_by_column(influence)
  influence <- influence / down_columns(sizes, influence)
  choice <- if (!is.null(groups)) {
    list(type = "cluster")
  } else if (!is.null(lag)) {
    list(lag = max(lag, andrews_lag(e)))
  } else {
    list(type = if (max(leverage) < 1 - 1e-8) "HC3" else "HC1")
  }
  robust <- switch(choice$type %||% "HAC",
    HC3 = colSums((influence * (e / (1 - leverage)))^2),
    HC1 = colSums((influence * e)^2) * nrow(x) / df,
    cluster = colSums(rowsum(influence * e, groups)^2) * max(groups) / (max(groups) - 1),
    HAC = bartlett_sums(influence * e, choice$lag) * nrow(x) / df
  )
  classical <- colSums(influence^2) * if (is.null(dispersion)) sum(e^2) / df else dispersion / unit^2
  table <- error_table(
    design$x$names[columns], design$coefficients[columns], sqrt(classical) * sizes * unit, sqrt(robust) * sizes * unit
  )
  c(choice, list(table = table, decomposition = decomposition))
}

error_table <- function(terms, estimates, classical, robust) {
  new_frame(
    term = terms, estimate = unname(estimates), classical = unname(classical), robust = unname(robust),
    ratio = unname(robust / classical)
  )
}

# The Bartlett lag of Andrews (1991) for a first-order autoregression, within a third of the sample.
andrews_lag <- function(e) {
  rho <- sum(e[-1L] * e[-length(e)]) / sum(e^2)
  floor(min(1.1447 * (4 * rho^2 / (1 - rho^2)^2 * length(e))^(1 / 3), length(e) / 3))
}

# Bartlett's weighted sum of autocovariances is the mean square of moving sums, which takes one pass.
bartlett_sums <- function(scores, lag) {
  vapply(seq_len(ncol(scores)), function(j) {
    totals <- cumsum(c(numeric(lag + 1), scores[, j], numeric(lag)))
    sum(diff(totals, lag + 1)^2) / (lag + 1)
  }, 0)
}
