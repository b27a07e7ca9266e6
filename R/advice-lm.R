# Advice for least squares: the methods that advice.R asks for.

#' @export
advise.linear_design <- function(design, examined, asked) { # nolint: object_name_linter.
  advise_regression(design, examined, asked)
}

#' @export
working_fit.linear_design <- function(design) { # nolint: object_name_linter.
  is_within <- !is.null(design$ordering$panel)
  x <- if (is_within) within_regressors(design) else list(values = design$x$values, columns = seq_along(design$x$names))
  e <- drop(design$unweighted$residuals) * design$row_scale
  counts <- tabulate(match(design$unweighted$y, design$unweighted$y))
  for_scale <- scale_variables(design, has_time_order(design))
  variables <- fault_variables(design, list(`fitted values` = fitted_index(design)), for_scale)
  new_regression(
    design, x$values, e, design$row_scale, 1, variables, x$columns, dispersion = design[["dispersion"]],
    is_within = is_within, least_spread = 0, steps = 1,
    # Beside a value that most rows share, every other would stand out.
    screened = if (sum(counts > 0) >= 5L && max(counts) <= length(e) / 2) e
  )
}

#' @export
fit_without.linear_design <- function(design, out) { # nolint: object_name_linter.
  e <- drop(design$unweighted$residuals) * design$row_scale
  refit <- least_squares_without(design, design$x$values, e, out)
  y <- drop(design$unweighted$y)[out]
  df <- design$source$fit[["within_df"]] %||% (length(e) - ncol(design$x$values))
  spread <- vector_length(refit$residuals[-out]) / sqrt(df - length(out))
  list(
    coefficients = design$coefficients + refit$coefficients, observed = y,
    expected = y - refit$residuals[out] / design$row_scale[out], distance = abs(refit$residuals[out]) / spread,
    spread = spread / (vector_length(e) / sqrt(df))
  )
}

# The `coefficients` of weighted columns without the rows `out`, and the `residuals` of all rows. Those rows get a
# negligible weight, so that every level of a fixed effect keeps its estimate.
least_squares_without <- function(design, x, y, out) {
  factors <- replace(rep(1, length(y)), out, 1e-6)
  values <- cbind(y, x) * factors
  design$row_scale <- design$row_scale * factors
  if (is.null(design$effects$terms)) values <- without_effects(values, design)
  fit <- stats::lm.fit(values[, -1L, drop = FALSE], values[, 1L])
  list(coefficients = unname(fit$coefficients), residuals = unname(fit$residuals) / factors)
}

#' @export
cost_function.linear_design <- function(design, case, out) { # nolint: object_name_linter.
  kept <- setdiff(seq_along(design$rows), out)
  errors <- error_structure(case, kept)
  y <- drop(design$unweighted$y)[kept]
  # A zero stands for the interval that rounds to it.
  log_y <- if (min(y) >= 0) log(pmax(y, min(y[y > 0]) / 4))
  function(rival, fit) {
    fit <- as_least_squares(fit)
    e <- plain(fit$residuals)[design$rows] * design$row_scale
    fitted <- plain(fit$fitted.values)[design$rows]
    x <- (fit[["x"]] %||% model_matrix(fit, fit$model))[design$rows, , drop = FALSE] * design$row_scale
    if (length(out) > 0L) {
      all_rows <- e
      e <- least_squares_without(design, x, e, out)$residuals
      fitted <- fitted + (all_rows - e) / design$row_scale
    }
    power <- rival$power
    # A reciprocal that is fitted below zero would predict through a pole.
    if (power < 0 && min(fitted) <= 0) {
      return(NA_real_)
    }
    if (is.null(design$effects$terms)) x <- without_effects(x, design)
    stretch <- if (power == 1) 0 else (power - 1) * log_y + log(if (power == 0) 1 else abs(power))
    price <- fit$rank * log(length(kept)) / length(kept)
    normal_costs(e[kept], x[kept, , drop = FALSE], fitted[kept], errors) - 2 * stretch + price
  }
}

# The fit with the residuals, fitted values, rank and model frame of `lm()`.
as_least_squares <- function(fit) UseMethod("as_least_squares")

#' @export
as_least_squares.default <- function(fit) fit

# The logarithm is the easiest to read, so the others must do better by `spent`, and by 4% of the variance.
response_scales <- list(
  list(words = "take the logarithm of the response", power = 0, spent = 0, code = quote(log(y))),
  list(words = "take the square root of the response", power = 0.5, spent = 2, code = quote(sqrt(y))),
  list(words = "take the reciprocal of the response", power = -1, spent = 4, code = quote(I(1 / y)))
)

#' @export
scale_rivals.linear_design <- function(design, case) { # nolint: object_name_linter.
  y <- drop(design$unweighted$y)
  response <- case$bench$call$formula[[2L]]
  if (!is_transformable(design) || is_transformed(response)) {
    return(list())
  }
  inner <- if (is_call_to(response, "I")) response[[2L]] else response
  lapply(Filter(function(scale) min(y) > 0 || (min(y) == 0 && scale$power > 0), response_scales), function(scale) {
    change <- function(call) {
      call$formula[[2L]] <- do.call(substitute, list(scale$code, list(y = inner)))
      call
    }
    new_rival(scale$words, change, max(scale$spent, (scale$power != 0) * 0.04 * length(y)), power = scale$power)
  })
}

# Over a narrow range a transformation is only a hard way to write a bend.
is_transformable <- function(design) {
  y <- drop(design$unweighted$y)
  length(unique(y)) >= min(10, length(y) / 2) && max(y) > 2 * min(y) && is.null(design$offset) &&
    length(lagged_columns(design)) == 0L
}

has_many_zeros <- function(y) min(y) == 0 && mean(y == 0) > 0.2

# Whether a response is a root, logarithm, power or reciprocal already.
is_transformed <- function(code) {
  while (is_call_to(code, c("I", "("))) code <- code[[2L]]
  any(grepl("^(log|sqrt$|\\^$|asin|qlogis$|bcPower$|BoxCox$)", setdiff(all.names(code), all.vars(code)))) ||
    (is_call_to(code, "/") && is.numeric(code[[2L]]))
}

#' @export
first_step.linear_design <- function(design, case) { # nolint: object_name_linter.
  y <- drop(design$unweighted$y)
  if (all(y %in% 0:1) || has_many_zeros(y)) {
    # The normal likelihood cannot compare rivals for such a response.
    other <- if ("form" %in% case$found) other_family_step(case)
    squares <- function(fit) sum((design$row_scale * (y - plain(fit$fitted.values)[design$rows]))^2)
    is_worse <- !is.null(other$fit) && squares(other$fit) > 1.02 * squares(design$source$fit)
    c(if (!is_worse) other, list(stands_alone = TRUE))
  } else if (is.null(case$findings$dependence) || !is.null(design$ordering$panel)) {
    NULL
  } else if (length(lagged_columns(design)) > 0L) {
    if ("dependence" %in% case$found) missing_lag_step(case, case$findings$dependence$lag)
  } else {
    stacked_series_caution(case) %||% if (is_spurious(case)) differences_step(case)
  }
}

# A model of the mean that stays within the response's range, if that is 0 or 1 or often 0.
other_family_step <- function(case) {
  design <- case$design
  y <- drop(design$unweighted$y)
  is_binary <- all(y %in% 0:1)
  if ((is_binary || has_many_zeros(y)) && is.null(design$offset) && is.null(design$source$fit[["index"]])) {
    # Weights that are precisions are no numbers of trials.
    family <- if (!is_binary) quote(quasipoisson) else if (design$is_weighted) quote(quasibinomial) else quote(binomial)
    words <- sprintf("fit a %s", if (is_binary) "logit" else "log-linear mean")
    new_step(words, with_fitter(case$bench$call, quote(glm), family = family), c("form", "variance", "shape"), case)
  }
}

#' @export
lasting_remedy.linear_design <- function(design, aspect, case) { # nolint: object_name_linter.
  switch(aspect, shape = shape_remedy(case), dependence = dependence_remedy(case), robust_remedy(case))
}

shape_remedy <- function(case) {
  other <- other_family_step(case)
  if (!is.null(other)) {
    reason <- if (all(case$design$unweighted$y %in% 0:1)) "The response is 0 or 1" else "The response has many zeros"
    advice <- sprintf("%s, which explains this. To keep predictions within its range, %s", reason, other$words)
    return(new_remedy(paste0(advice, if (other$is_tried) ":" else ". ", other$excuse), other$code, other$is_tried))
  }
  is_small <- all(abs(case$findings$shape$moments - c(0, 3)) < c(0.5, 1))
  advice <- if (is_small) {
    "It is detectable but small. For exact prediction intervals, take them from the residuals:"
  } else {
    "This matters for tests only in a small sample. Take prediction intervals from the residuals:"
  }
  new_remedy(advice, code_of(bquote(quantile(residuals(.(case$errors$name)), c(0.025, 0.975), na.rm = TRUE))))
}
