# Advice for least squares.

#' @export
working_fit.linear_design <- function(design) {
  is_within <- !is.null(design$ordering$panel)
  x <- if (is_within) within_regressors(design) else list(values = design$x$values, columns = seq_along(design$x$names))
  e <- drop(design$unweighted$residuals) * design$row_scale
  counts <- tabulate(match(design$unweighted$y, design$unweighted$y))
  for_scale <- scale_variables(design, has_time_order(design))
  variables <- fault_variables(design, list(`fitted values` = fitted_index(design)), for_scale)
  new_regression(
    design, x$values, e, design$row_scale, 1, variables, function(out) linear_fit_without(design, e, out), x$columns,
    dispersion = design$reading$own$dispersion, is_within = is_within, least_spread = 0, steps = 1,
    # Beside a value that most rows share, every other would stand out.
    screened = if (sum(counts > 0) >= 5L && max(counts) <= length(e) / 2) e
  )
}

linear_fit_without <- function(design, e, out) {
  refit <- least_squares_without(design, design$x$values, e, out)
  y <- drop(design$unweighted$y)[out]
  df <- design$reading$df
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
judge.linear_design <- function(design, case, out) {
  kept <- setdiff(seq_along(design$rows), out)
  errors <- error_structure(case, kept)
  y <- drop(design$unweighted$y)[kept]
  function(rival, trial) {
    reading <- trial$reading
    e <- residuals_of(reading)[design$rows] * design$row_scale
    fitted <- reading$fitted[design$rows]
    x <- reading$x$values[design$at, , drop = FALSE] * design$row_scale
    if (length(out) > 0L) {
      all_rows <- e
      e <- least_squares_without(design, x, e, out)$residuals
      fitted <- fitted + (all_rows - e) / design$row_scale
    }
    # A reciprocal that is fitted below zero would predict through a pole.
    if (rival$power < 0 && min(fitted) <= 0) {
      return(NA_real_)
    }
    if (is.null(design$effects$terms)) x <- without_effects(x, design)
    price <- ncol(x) * log(length(kept)) / length(kept)
    normal_costs(e[kept], x[kept, , drop = FALSE], fitted[kept], errors) - 2 * log_stretch(y, rival$power) + price
  }
}

#' @export
offer_rivals.linear_design <- function(design, stage, case) {
  y <- drop(design$unweighted$y)
  if (stage == "scale") {
    new_offer(response_rivals(case))
  } else if (stage != "family") {
    NULL
  } else if (all(y %in% 0:1) || has_many_zeros(y)) {
    # The normal likelihood cannot compare rivals for such a response.
    rivals <- if ("form" %in% case$found) list(bounded_mean_rival(design))
    new_offer(rivals, stands_alone = TRUE, caution = season_caution(case))
  } else {
    offer <- series_offer(case) %||% new_offer()
    replace(offer, "caution", list(c(offer$caution, season_caution(case))))
  }
}

has_many_zeros <- function(y) min(y) == 0 && mean(y == 0) > 0.2

# A model of the mean that stays within the response's range, if that is 0 or 1 or often 0. It must fit about as well.
bounded_mean_rival <- function(design) {
  y <- drop(design$unweighted$y)
  is_binary <- all(y %in% 0:1)
  squares <- function(reading) sum((design$row_scale * residuals_of(reading)[design$rows])^2)
  if ((is_binary || has_many_zeros(y)) && is.null(design$offset)) {
    # Weights that are precisions are no numbers of trials.
    name <- if (!is_binary) "quasipoisson" else if (design$is_weighted) "quasibinomial" else "binomial"
    new_rival(
      sprintf("fit a %s", if (is_binary) "logit" else "log-linear mean"), list(new_edit("family", name = name)),
      aims = c("form", "variance", "shape"), is_fallback = TRUE,
      accepts = function(rival, score) squares(rival$trial$reading) <= 1.02 * squares(design$reading)
    )
  }
}

#' @export
lasting_remedy.linear_design <- function(design, aspect, case) {
  switch(aspect, shape = shape_remedy(case), dependence = dependence_remedy(case))
}

shape_remedy <- function(case) {
  rival <- bounded_mean_rival(case$design)
  if (!is.null(rival) && !is.null(rival_call(rival, case))) {
    reason <- if (all(case$design$unweighted$y %in% 0:1)) "The response is 0 or 1" else "The response has many zeros"
    words <- sprintf("%s, which explains this. To keep predictions within its range, %s", reason, rival$words)
    return(tried_remedy(words, NULL, rival$edits, case))
  }
  words <- if (all(abs(case$findings$shape$moments - c(0, 3)) < c(0.5, 1))) {
    "It is detectable but small. For exact prediction intervals, take them from the residuals"
  } else {
    "This matters for tests only in a small sample. Take prediction intervals from the residuals"
  }
  new_remedy(words, bquote(quantile(residuals(.(case$code$name)), c(0.025, 0.975), na.rm = TRUE)))
}
