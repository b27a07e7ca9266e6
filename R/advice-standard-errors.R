# A fit's usual standard errors beside robust ones, and the sandwich call that gives those.

# The table of `standard_errors` and whether their difference `is_harmless`; the `robust` covariance; and the code of
# that `covariance` and of a `test` with it, which runs after any `setup`. `found` has the findings of the faults found.
describe_errors <- function(design, regression, found, written) {
  robust <- robust_covariance(design, regression, found$dependence$lag)
  naming <- fit_naming(design, written)
  if (robust$type == "cluster") {
    clustered <- cluster_covariance(design$source$fit, design, naming$fit, written)
    robust$errors <- robust$errors * sqrt(clustered$factor)
  }
  code <- if (robust$type == "cluster") clustered$call else covariance_call(robust, design, naming$fit, written)
  columns <- regression$columns
  table <- error_table(design$x$names[columns], design$coefficients[columns], regression$classical, robust$errors)
  test <- bquote(lmtest::coeftest(.(naming$fit), .(code)))
  if (!is.null(robust[["df"]])) test$df <- signif(robust$df, 3L)
  list(
    standard_errors = table, is_harmless = all(abs(table$ratio - 1) < 0.1, na.rm = TRUE), robust = robust,
    covariance = code_of(code), test = code_of(test), setup = naming$setup,
    name = naming$fit, classical_correlation = tcrossprod(regression$inverse_root / regression$unit_errors),
    df = if (is.null(regression[["dispersion"]])) regression$df else Inf
  )
}

error_table <- function(terms, estimates, classical, robust) {
  new_frame(
    term = terms, estimate = unname(estimates), classical = unname(classical), robust = unname(robust),
    ratio = unname(robust / classical)
  )
}

# The standard `errors` and their `correlation`, the `type` of estimator, and the `df` for an interval. They are
# clustered if the design has groups, Newey and West's if there is dependence at `lag`, and HC3 otherwise.
robust_covariance <- function(design, regression, lag) {
  e <- regression$e / regression$spread
  scores <- regression$q * e
  groups <- design$ordering$panel$group
  count <- nrow(scores)
  estimate <- if (!is.null(groups)) {
    list(type = "cluster", meat = crossprod(rowsum(scores, groups)) / (1 - 1 / max(groups)), df = max(groups) - 1)
  } else if (!is.null(lag)) {
    newey_west(scores, e, lag, count / regression$df)
  } else if (max(regression$leverage) < full_leverage) {
    list(type = "HC3", meat = crossprod(scores / (1 - regression$leverage)))
  } else {
    list(type = "HC1", meat = crossprod(scores) * count / regression$df)
  }
  # In units of the usual standard errors, no square can overflow.
  loadings <- regression$inverse_root / regression$unit_errors
  relative <- loadings %*% tcrossprod(estimate$meat, loadings)
  ratios <- sqrt(pmax(diag(relative), 0))
  c(estimate[names(estimate) != "meat"], list(
    errors = ratios * regression$unit_errors * regression$spread,
    correlation = relative / pmax(outer(ratios, ratios), .Machine$double.xmin)
  ))
}

# Prewhitening by a vector autoregression (Andrews and Monahan, 1992) needs this many rows for each coefficient.
rows_to_prewhiten <- 10

newey_west <- function(scores, e, lag, adjustment) {
  count <- nrow(scores)
  rho <- first_autocorrelation(e)
  recolouring <- diag(ncol(scores))
  fit <- if (ncol(scores) %in% seq_len(count / rows_to_prewhiten)) {
    stats::lm.fit(scores[-count, , drop = FALSE], scores[-1L, , drop = FALSE], tol = 1e-5)
  }
  is_prewhitened <- identical(fit$rank, ncol(scores))
  if (is_prewhitened) {
    scores <- as.matrix(fit$residuals)
    recolouring <- solve(recolouring - fit$coefficients)
    e <- e[-1L] - rho * e[-count]
  }
  lag <- max(lag, andrews_lag(e))
  list(
    type = "HAC", lag = lag, is_prewhitened = is_prewhitened,
    meat = crossprod(moving_sums(scores, lag) %*% recolouring) / (lag + 1) * adjustment,
    # Half those of an autoregression's estimated long-run variance, since scores are products and vary more.
    df = max(3, min(count, count * (1 - rho) / (4 * (1 + rho))))
  )
}

first_autocorrelation <- function(e) sum(e[-1L] * e[-length(e)]) / sum(e^2)

# The Bartlett lag of Andrews (1991) for a first-order autoregression, within a third of the sample.
andrews_lag <- function(e) {
  rho <- first_autocorrelation(e)
  floor(min(1.1447 * (4 * rho^2 / (1 - rho^2)^2 * length(e))^(1 / 3), length(e) / 3))
}

# Bartlett's weighted sum of autocovariances is the mean cross-product of these, which takes one pass.
moving_sums <- function(scores, lag) {
  sums <- function(j) diff(cumsum(c(numeric(lag + 1), scores[, j], numeric(lag))), lag + 1)
  vapply(seq_len(ncol(scores)), sums, numeric(nrow(scores) + lag))
}

# What the code calls the `fit`, and the `setup` line that makes it if the user has no name for it.
fit_naming <- function(design, written) {
  call <- design$call
  if (is.call(call)) call <- readable_call(call, design, written)
  if (identical(call, design$source$fit[["call"]]) && is.name(written$x) && !identical(written$x, quote(.))) {
    return(list(fit = written$x))
  }
  # A call that holds its data by value is no use as code.
  is_short <- is.call(call) && length(deparse(call, 500L, nlines = 2L)) == 1L
  list(fit = quote(tested), setup = if (is_short) paste("tested <-", code_of(call)) else "# `tested` is the fit.")
}

# The fit's call in a form that sandwich reads rightly, unlike aov(), zero weights or frequency weights.
readable_call <- function(call, design, written) {
  fit <- design$source$fit
  if (inherits(fit, "aov")) call[[1L]] <- quote(lm)
  call$qr <- NULL
  if (anyDuplicated(design$rows)) {
    call <- with_repeated_rows(call)
  } else if (any((fit[["prior.weights"]] %||% fit[["weights"]]) == 0) && !is.null(call$weights)) {
    call$weights <- bquote(replace(.(call$weights), .(call$weights) == 0, NA))
  }
  if (identical(call$data, quote(.data))) call$data <- written$data
  call
}

covariance_call <- function(robust, design, fit, written) {
  if (robust$type != "HAC") {
    return(bquote(sandwich::vcovHC(.(fit), type = .(robust$type))))
  }
  rank <- as.call(c(quote(combitest::time_rank), fit, written$order_by, written$data))
  with_arguments(
    bquote(sandwich::NeweyWest(.(fit))), lag = as.double(robust$lag), prewhite = robust$is_prewhitened, adjust = TRUE,
    order.by = if (is.unsorted(design$rows)) rank
  )
}

# The `call` of a clustered covariance, and its `factor` beyond that for the number of groups.
cluster_covariance <- function(fit, design, name, written) UseMethod("cluster_covariance")

#' @export
cluster_covariance.default <- function(fit, design, name, written) {
  # sandwich takes several variables as crossed clusterings, and cannot match a vector to a subset.
  group <- design$ordering$given
  if (!is.name(group[[2L]]) || !is.null(written$data)) {
    group <- as.call(c(quote(combitest::row_groups), name, group %||% written$group, written$data))
  }
  # Counting the groups' own effects as coefficients would overstate the errors.
  has_effects <- any(vapply(design$effects$levels, is_same_partition, NA, design$ordering$panel$group))
  rows <- length(design$rows)
  list(
    call = bquote(sandwich::vcovCL(.(name), cluster = .(group), type = .(if (has_effects) "HC0" else "HC1"))),
    factor = if (has_effects) 1 else (rows - 1) / (rows - ncol(design$x$values))
  )
}
