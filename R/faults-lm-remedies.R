# Whether the faults of a least-squares fit matter, and R code that mends each.

#' @export
advise.linear_design <- function(design, found, asked) { # nolint: object_name_linter.
  names <- fit_naming(design, asked$written)
  e <- drop(design$unweighted$residuals) * design$row_scale
  if (is.null(design$ordering$panel)) {
    errors <- robust_errors(design, design$x$values, e, found$dependence$lag)
    covariance <- covariance_code(errors, design, names$fit, asked$written)
  } else {
    x <- within_regressors(design)
    errors <- robust_errors(design, x$values, e, columns = x$columns)
    clustered <- cluster_covariance(design$source$fit, design, names$fit, asked$written)
    errors$table[c("robust", "ratio")] <- errors$table[c("robust", "ratio")] * sqrt(clustered$factor)
    covariance <- clustered$code
  }
  case <- list(
    design = design, fit = names$fit, test = sprintf("lmtest::coeftest(%s, %s)", names$fit, covariance),
    is_harmless = all(abs(errors$table$ratio - 1) < 0.1),
    prefers_log = length(found) > 0L && prefers_log(design, errors$decomposition)
  )
  remedies <- list(form = mend_form, dependence = mend_dependence, variance = robust_remedy, shape = mend_shape)
  list(
    standard_errors = errors$table, covariance = covariance, setup = names$setup,
    remedies = lapply(names(found), function(name) remedies[[name]](found[[name]], case))
  )
}

code_of <- function(expression) paste(trimws(deparse(expression, 500L, backtick = TRUE)), collapse = " ")

# What the code calls the `fit`, and the `setup` line that makes it if the user has no name for it.
fit_naming <- function(design, written) {
  call <- design$call
  if (is.call(call)) call <- readable_call(call, design, written)
  if (identical(call, design$source$fit[["call"]]) && is.name(written$x) && !identical(written$x, quote(.))) {
    return(list(fit = code_of(written$x)))
  }
  # A call that holds its data by value is no use as code.
  is_short <- is.call(call) && length(deparse(call, 500L, nlines = 2L)) == 1L
  list(fit = "tested", setup = if (is_short) paste("tested <-", code_of(call)) else "# `tested` is the fit.")
}

# The fit's call in a form that sandwich reads rightly, which aov() and zero weights are not.
readable_call <- function(call, design, written) {
  fit <- design$source$fit
  if (inherits(fit, "aov")) call[[1L]] <- quote(lm)
  if (any((fit[["prior.weights"]] %||% fit[["weights"]]) == 0) && !is.null(call$weights)) {
    call$weights <- bquote(replace(.(call$weights), .(call$weights) == 0, NA))
  }
  if (identical(call$data, quote(.data))) call$data <- written$data
  call
}

covariance_code <- function(errors, design, fit, written) {
  if (is.null(errors[["lag"]])) {
    return(sprintf("sandwich::vcovHC(%s, type = \"%s\")", fit, errors$type))
  }
  order <- if (is.unsorted(design$rows)) {
    given <- lapply(Filter(Negate(is.null), written[c("order_by", "data")]), name_of)
    sprintf(", order.by = combitest::time_rank(%s, %s)", fit, toString(given))
  }
  paste0(sprintf("sandwich::NeweyWest(%s, lag = %d, prewhite = FALSE, adjust = TRUE", fit, errors$lag), order, ")")
}

# The `code` of a clustered covariance, and its `factor` beyond that for the number of groups.
cluster_covariance <- function(fit, design, name, written) UseMethod("cluster_covariance")

#' @export
cluster_covariance.default <- function(fit, design, name, written) {
  group <- cluster_code(design$ordering$given, name) %||% name_of(written$group)
  # Counting the groups' own effects as coefficients would overstate the errors.
  has_effects <- any(vapply(design$effects$levels, is_same_partition, NA, design$ordering$panel$group))
  rows <- length(design$rows)
  list(
    code = sprintf(
      "sandwich::vcovCL(%s, cluster = %s, type = \"%s\")", name, group, if (has_effects) "HC0" else "HC1"
    ),
    factor = if (has_effects) 1 else (rows - 1) / (rows - ncol(design$x$values))
  )
}

# sandwich reads a formula rightly only if it is one name: it takes several as crossed clusterings.
cluster_code <- function(group, fit) {
  if (is.null(group) || is.name(group[[2L]])) {
    return(if (!is.null(group)) code_of(group))
  }
  keys <- vapply(as.list(attr(stats::terms(group), "variables"))[-1L], code_of, "")
  variables <- paste(backticked(all.vars(group)), collapse = " + ")
  sprintf("with(expand.model.frame(%s, ~%s), paste(%s))", fit, variables, toString(keys))
}

updated <- function(case, change) sprintf("update(%s, %s)", case$fit, change)

# Whether the likelihood of the logged response is clearly higher, as in Box and Cox's comparison.
prefers_log <- function(design, decomposition) {
  y <- drop(design$unweighted$y)
  if (any(y <= 0) || !is.null(design$offset) || length(lagged_columns(design)) > 0L) {
    return(FALSE)
  }
  unit <- exp(mean(log(y)))
  scales <- cbind(y / unit, log(y)) * design$row_scale
  if (!is.null(design$ordering$panel)) scales <- without_effects(scales, design)
  squares <- colSums(qr.resid(decomposition, scales)^2)
  isTRUE(length(y) * log(squares[1L] / squares[2L]) > 10)
}

log_remedy <- function(case) {
  new_remedy("The logarithm of the response fits better, and may mend other faults too:", updated(case, "log(.) ~ ."))
}

mend_form <- function(aspect, case) {
  place <- aspect$places[[1L]]
  if (place$kind == "intercept" || (place$kind != "offset" && !is.null(place$of[[1L]]$term))) {
    return(widening_remedy(place, case))
  }
  if (case$prefers_log) {
    return(log_remedy(case))
  }
  if (length(aspect$places) > 1L) {
    return(widening_remedy(aspect$places[[2L]], case))
  }
  code <- sprintf("plot(fitted(%1$s), residuals(%1$s))", case$fit)
  new_remedy("No one regressor accounts for it. Check the offset and the response's scale:", code)
}

widening_remedy <- function(place, case) {
  new_remedy(
    "Coefficients and predictions are biased, which robust standard errors cannot mend. Widen the model:",
    updated(case, paste(". ~ .", if (place$kind == "intercept") "+ 1" else added_terms(place)))
  )
}

added_terms <- function(place) {
  first <- place$of[[1L]]
  if (place$kind == "product" && !identical(first$term, place$of[[2L]]$term)) {
    return(sprintf("+ %s:%s", first$term, place$of[[2L]]$term))
  }
  if (!is.null(first$basis) && is.call(first$basis$call)) {
    inside <- code_of(first$basis$call[[2L]])
    return(sprintf("- %s + splines::ns(%s, df = %d)", first$term, inside, first$basis$width + 2L))
  }
  if (place$kind == "wave") {
    return(paste(sprintf("+ pmax(%s, %s)", first$code, inner_knots(first$values)), collapse = " "))
  }
  # Far from zero, lm() would take the square for a copy of the variable.
  centre <- if (abs(mean(first$values)) > 100 * stats::sd(first$values)) signif(mean(first$values), 7L)
  sprintf("+ I(%s^2)", if (is.null(centre)) first$code else sprintf("(%s - %s)", first$code, centre))
}

# Up to four values inside the range, at which a slope may change, with as few digits as will do.
inner_knots <- function(values) {
  inside <- values[values > min(values) & values < max(values)]
  knots <- stats::quantile(inside, 1:4 / 5, names = FALSE, type = 1L)
  gap <- min(diff(unique(c(min(values), knots, max(values)))))
  as.character(unique(round(knots, 1 - floor(log10(gap)))))
}

mend_dependence <- function(aspect, case) {
  design <- case$design
  if (length(lagged_columns(design)) == 0L || !design$can_recurse) {
    return(robust_remedy(aspect, case))
  }
  advice <- "With lagged responses this biases the coefficients, which robust standard errors cannot mend."
  lags <- unlist(lapply(design$x$feedback, `[[`, "lag"))
  lag <- setdiff(seq(aspect$lag, aspect$lag + length(lags)), lags)[1L]
  if (is.unsorted(design$rows)) {
    return(new_remedy(sprintf("%s Add lag %d of the response to the data. Until then:", advice, lag), case$test))
  }
  term <- lag_code(design$source$fit, code_of(design$source$fit$terms[[2L]]), lag)
  new_remedy(paste(advice, "Add a lag:"), updated(case, paste(". ~ . +", term)))
}

# A formula term for a lag of `variable`.
lag_code <- function(fit, variable, lag) UseMethod("lag_code")

#' @export
lag_code.default <- function(fit, variable, lag) sprintf("head(c(rep(NA, %d), %s), -%1$d)", lag, variable)

robust_remedy <- function(aspect, case) {
  advice <- if (case$is_harmless) {
    "It matters little here, for the usual standard errors are within 10% of robust ones:"
  } else {
    "It makes the usual standard errors wrong. Use robust ones:"
  }
  new_remedy(advice, case$test)
}

mend_shape <- function(aspect, case) {
  if (all(case$design$unweighted$y %in% 0:1)) {
    code <- sprintf("glm(formula(%1$s), binomial, eval(%1$s$call$data))", case$fit)
    return(new_remedy("The response is 0 or 1, so this is to be expected. Try a logit:", code))
  }
  if (case$prefers_log && aspect$moments[["skewness"]] > 0) {
    return(log_remedy(case))
  }
  advice <- "This matters for prediction intervals, and for tests only in a small sample."
  if (aspect$measure == "kurtosis" && aspect$size > 3) {
    code <- sprintf("head(sort(abs(c(residuals(%s))), decreasing = TRUE))", case$fit)
    new_remedy(paste(advice, "Check the rows with the largest residuals:"), code)
  } else {
    code <- sprintf("quantile(residuals(%s), c(0.025, 0.975), na.rm = TRUE)", case$fit)
    new_remedy(paste(advice, "Take those intervals from the residuals:"), code)
  }
}
