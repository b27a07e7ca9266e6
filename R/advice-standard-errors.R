# A fit's usual standard errors beside robust ones, and the code that gives those.

# The table of `standard_errors` and whether their difference `is_harmless`, the `robust` covariance if the model has
# one, and the usual `correlation` and `df`. `found` has the findings of the faults found.
describe_errors <- function(design, regression, found) {
  robust <- if (!is.null(regression$scores)) robust_covariance(regression, found$dependence$lag)
  factor <- covariance_call(design$reading$fit, robust, design, quote(tested))[["factor"]] %||% 1
  errors <- (robust$errors %||% NA_real_) * sqrt(factor) + numeric(length(regression$names))
  table <- new_frame(
    term = regression$names, estimate = unname(regression$estimates), classical = regression$classical, robust = errors,
    ratio = errors / regression$classical
  )
  list(
    standard_errors = table, is_harmless = all(abs(table$ratio - 1) < 0.1, na.rm = TRUE), robust = robust,
    correlation = regression$correlation, df = regression$test_df
  )
}

# The standard `errors` and their `correlation`, the `type` of estimator, and the `df` for an interval. They are
# clustered if there are clusters, Newey and West's if there is dependence at `lag`, and HC3 otherwise.
robust_covariance <- function(regression, lag) {
  scores <- regression$scores
  groups <- regression$clusters
  count <- nrow(scores)
  estimate <- if (!is.null(groups)) {
    list(type = "cluster", meat = crossprod(rowsum(scores, groups)) / (1 - 1 / max(groups)), df = max(groups) - 1)
  } else if (!is.null(lag)) {
    newey_west(scores, regression$e / regression$spread, lag, count / regression$df)
  } else if (max(regression$leverage) < full_leverage && !regression$is_rough) {
    list(type = "HC3", meat = crossprod(scores / (1 - regression$leverage)))
  } else {
    list(type = "HC1", meat = crossprod(scores) * count / regression$df)
  }
  # In these units, no square can overflow.
  units <- row_lengths(regression$influence)
  loadings <- regression$influence / units
  relative <- loadings %*% tcrossprod(estimate$meat, loadings)
  ratios <- sqrt(pmax(diag(relative), 0))
  c(estimate[names(estimate) != "meat"], list(
    errors = ratios * units, correlation = relative / pmax(outer(ratios, ratios), .Machine$double.xmin)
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

# The calls of the robust `covariance` and of a `test` with it. They are of a fit called `name`, which any `setup` line
# makes. A fit that has no robust covariance here may offer one of its own, which is `unmeasured`.
errors_code <- function(design, robust, bench) {
  naming <- fit_naming(design, bench)
  code <- covariance_call(design$reading$fit, robust, design, naming$name)
  test <- if (!is.null(code[["call"]])) code[["test"]] %||% bquote(lmtest::coeftest(.(naming$name), .(code$call)))
  if (is.null(code[["test"]]) && !is.null(robust[["df"]])) test$df <- signif(robust$df, 3L)
  c(naming, list(covariance = code[["call"]], test = test, unmeasured = code[["unmeasured"]]))
}

fit_naming <- function(design, bench) {
  reading <- design$reading
  call <- reading$plain_call %||% reading$call
  if (is.call(call) && is.null(design[["groupings"]])) call <- readable_call(call, design)
  if (is.null(reading$plain_call) && identical(call, reading$call) && identical(bench$name, reading$input$expression)) {
    return(list(name = bench$name))
  }
  if ("formula" %in% names(call) && !is_call_to(call$formula, "~")) call$formula <- reading$formula
  if (":=" %in% called_functions(call$data)) call$data <- without_updates(call$data)
  # A call that holds its data by value is no use as code.
  is_usable <- is.call(call) && length(deparse(call, 500L, nlines = 2L)) == 1L && describes_fit(bench)
  list(name = quote(tested), setup = if (is_usable) paste("tested <-", code_of(call)) else "# `tested` is the fit.")
}

# The call in a form that sandwich reads rightly, unlike zero weights or frequency weights.
readable_call <- function(call, design) {
  call$qr <- NULL
  if (anyDuplicated(design$rows)) {
    call <- with_repeated_rows(call)
  } else if (length(design$rows) < nrow(design$reading$response) && !is.null(call$weights)) {
    call$weights <- bquote(replace(.(call$weights), .(call$weights) == 0, NA))
  }
  call
}

# sandwich serves regressions, and `vcov_clustered()` mixed models.
#' @export
covariance_call.default <- function(fit, robust, design, name) {
  written <- design$reading$input$written
  if (is.null(robust)) {
    NULL
  } else if (!is.null(design[["groupings"]])) {
    call <- bquote(combitest::vcov_clustered(.(name)))
    call$prior_weights <- design$reading$input$given$prior_weights
    list(call = call, test = bquote(sqrt(diag(.(call)))))
  } else if (robust$type == "cluster") {
    clustered_call(design, name, written)
  } else if (robust$type == "HAC") {
    rank <- as.call(c(quote(combitest::time_rank), name, written$order_by, written$data))
    list(call = with_arguments(
      bquote(sandwich::NeweyWest(.(name))), lag = as.double(robust$lag), prewhite = robust$is_prewhitened,
      adjust = TRUE, order.by = if (is.unsorted(design$rows)) rank
    ))
  } else {
    list(call = bquote(sandwich::vcovHC(.(name), type = .(robust$type))))
  }
}

clustered_call <- function(design, name, written) {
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
