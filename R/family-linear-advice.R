# Advice for least squares.

#' @export
working_fit.linear_design <- function(design) { # nolint: object_name_linter.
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
judge.linear_design <- function(design, case, out) { # nolint: object_name_linter.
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
offer_rivals.linear_design <- function(design, stage, case) { # nolint: object_name_linter.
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
lasting_remedy.linear_design <- function(design, aspect, case) { # nolint: object_name_linter.
  switch(aspect,
    shape = shape_remedy(case), dependence = dependence_remedy(case),
    volatility = robust_remedy(case, "Forecast intervals need a model of it, such as GARCH.")
  )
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

# The normal likelihood on which rivals of a least-squares fit are compared. In every model the errors may be
# autocorrelated, grouped, uneven or skewed, each at the price of a coefficient. A rival then gets no credit for
# what robust standard errors would mend.

# The most regressors that the spread may follow.
most_drivers <- 8L

# For the rows `kept`: the `previous` row at each lag that is allowed for, their `groups`, and the `drivers` of spread.
error_structure <- function(case, kept) {
  ordering <- case$design$ordering
  dependence <- case$findings$dependence
  position <- (ordering$panel$position %||% ordering[["position"]] %||% seq_along(case$design$rows))[kept]
  groups <- ordering$panel$group[kept]
  has_time <- !is.null(dependence) && (is.null(groups) || ordering$by == "keys")
  previous <- lapply(if (has_time) union(1, dependence$lag), function(lag) {
    at <- match(position - lag, position)
    replace(at, which(groups[at] != groups), NA)
  })
  variables <- case$regression$all_variables
  is_uneven <- vapply(variables, `[[`, "", "label") %in% c(case$findings$variance$where, "fitted values")
  variables <- utils::head(variables[order(!is_uneven)], most_drivers)
  drivers <- lapply(variables, function(variable) spread_drivers(variable$values[kept]))
  list(previous = previous, groups = groups, drivers = do.call(cbind, drivers))
}

# A variable's normal scores and their sizes, centred and of unit length.
spread_drivers <- function(values) {
  scores <- stats::qnorm((rank(signif(values - min(values), 9L)) - 0.5) / length(values))
  drivers <- cbind(scores - mean(scores), abs(scores) - mean(abs(scores)))
  drivers / down_columns(pmax(sqrt(colSums(drivers^2)), 1e-6), drivers)
}

# Each row's share in minus twice the log likelihood of the residuals `e` on `x`, with the price of what is allowed.
normal_costs <- function(e, x, fitted, errors) {
  count <- length(e)
  # An exact fit must not give the logarithm of rounding error a say.
  unit <- max(vector_length(e), 1e-9 * vector_length(fitted)) / sqrt(count)
  allowances <- c(
    lapply(errors$previous, function(previous) function(z) undo_autocorrelation(z, previous)),
    if (!is.null(errors$groups)) function(z) undo_group_effects(z, errors$groups),
    if (!is.null(errors$drivers)) rep(list(function(z) undo_spread(z, errors$drivers)), 2L), undo_skewness
  )
  z <- e / unit
  costs <- rep(2 * log(unit), count)
  price <- log(max(count, 50)) / count
  for (allow in if (mean(z^2) > 0.5) allowances) {
    undone <- allow(z)
    own <- undone[["z"]] %||% drop(undone$apply(cbind(z)))
    change <- function() log(mean(own^2)) - 2 * undone$log_slope + price
    if (!isTRUE(mean(change()) < price / 2)) next
    # Least squares is inefficient under such errors, and a rival could win by luck unless it is refitted.
    own_x <- if (is.null(undone$apply)) x else undone$apply(x)
    if (!is.null(undone$apply)) own <- stats::.lm.fit(own_x, own)$residuals
    if (mean(change()) < 0) {
      costs <- costs + change()
      z <- own / sqrt(mean(own^2))
      x <- own_x
    }
  }
  costs + z^2
}

# Each of these takes one feature out of the errors `z`. It gives each row's `log_slope` in that transformation and,
# if that is linear, a function to `apply` it to the columns of a matrix; otherwise the new `z`.

undo_autocorrelation <- function(z, previous) {
  is_first <- is.na(previous)
  rho <- 2 * sum(z * z[previous], na.rm = TRUE) / sum(z^2 + z[previous]^2, na.rm = TRUE)
  factors <- ifelse(is_first, sqrt(max(1 - rho^2, 1e-8)), 1)
  previous[is_first] <- 1L
  list(log_slope = log(factors), apply = function(x) x * factors - rho * (!is_first) * x[previous, , drop = FALSE])
}

undo_group_effects <- function(z, groups) {
  groups <- match(groups, unique(groups))
  sizes <- tabulate(groups)[groups]
  means <- function(x) rowsum(x, groups)[groups, , drop = FALSE] / sizes
  within <- sum((z - means(z))^2) / (length(z) - max(groups))
  left <- 1 / sqrt(1 + sizes * max(0, mean(z^2) / within - 1))
  list(log_slope = log(left) / sizes, apply = function(x) x - (1 - left) * means(x))
}

# A log-linear spread in the best of the `drivers`, by Newton's steps.
undo_spread <- function(z, drivers) {
  driver <- drivers[, which.max(abs(crossprod(drivers, sqrt(abs(z)))))] * sqrt(length(z))
  slope <- 0
  for (step in 1:5) {
    weights <- z^2 * exp(-2 * slope * driver)
    centre <- sum(weights * driver) / sum(weights)
    move <- centre / (2 * max(sum(weights * (driver - centre)^2) / sum(weights), 0.5))
    slope <- slope + move
    if (abs(move) < 0.01) break
  }
  list(log_slope = -slope * driver, apply = function(x) x * exp(-slope * driver))
}

# Yeo and Johnson's (2000) transformation, whose power is 1 + `bend`.
undo_skewness <- function(z) {
  signs <- sign(z)
  logs <- log1p(abs(z))
  bent <- function(bend) {
    powers <- 1 + bend * signs
    values <- signs * expm1(powers * logs) / powers
    values - mean(values) + mean(z)
  }
  slope <- mean(signs * logs)
  bend <- stats::optimize(function(bend) log(mean(bent(bend)^2)) - 2 * bend * slope, c(-1.7, 1.6), tol = 0.05)$minimum
  list(z = bent(bend), log_slope = bend * signs * logs)
}
