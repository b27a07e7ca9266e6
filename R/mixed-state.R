# A mixed model at some estimates, and the core's model for it.
#
# A design's `state` has
#   fixed        orthogonal columns of mean square 1, which span the fixed effects
#   mean         the fixed part of the linear predictor, with any offset
#   terms        the random terms, as mixed-terms.R describes them
#   family       as from `mixed_family()`
# and what a wider model may change:
#   spread       each row's standard deviation, beyond what its weight says
#   rho          the errors' autocorrelation in the design's `time`
#   error_pool   errors to resample, in place of normal ones
#   zero_share   the share of the counts that are zeros regardless of their mean

new_state <- function(x, mean, terms, family) {
  list(
    fixed = unit_columns(x), mean = mean, terms = terms, family = family, spread = 1, rho = 0, error_pool = numeric(),
    zero_share = 0
  )
}

unit_columns <- function(x) {
  decomposition <- qr(x)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE] * sqrt(nrow(x))
}

is_linear_mixed <- function(design) design$family$name == "gaussian"

# In every sample of counts the variances take so many steps towards their estimates.
count_variance_steps <- 4

# Each row's error is the `share` of that of its `previous` row, and an innovation that its `factor` standardises.
error_filter <- function(design) {
  time <- design$time
  share <- if (design$state$rho != 0) ifelse(time$gap > 0, design$state$rho^time$gap, 0) else 0
  list(previous = time$previous, share = share, factor = 1 / sqrt(1 - share^2))
}

row_scale_of <- function(design) if (is_linear_mixed(design)) sqrt(design$weights) / design$state$spread else 1

# The columns in `values` after the changes that make a linear model's errors independent and equal in variance.
whitened <- function(values, design) {
  values <- as.matrix(values) * row_scale_of(design)
  if (design$state$rho == 0) {
    return(values)
  }
  filter <- error_filter(design)
  (values - filter$share * values[filter$previous, , drop = FALSE]) * filter$factor
}

whitened_terms <- function(design) {
  settings <- term_settings(design$state$terms)
  loading <- settings$loading * row_scale_of(design)
  if (design$state$rho != 0) {
    filter <- error_filter(design)
    settings$effect <- cbind(settings$effect, settings$effect[filter$previous, , drop = FALSE])
    loading <- cbind(loading, -filter$share * loading[filter$previous, , drop = FALSE]) * filter$factor
  }
  replace(settings, "loading", list(loading))
}

# The core's model for the design's state, after at most so many `steps` for the variances.
build_mixed <- function(design, requests = list(), steps = if (is_linear_mixed(design)) 0 else count_variance_steps) {
  state <- design$state
  own <- if (is_linear_mixed(design)) {
    list(
      response = whitened(design$response - state$mean, design), error_pool = state$error_pool,
      row_scale = row_scale_of(design)
    )
  } else {
    c(
      list(response = design$response, size = design$weights, family = state$family$name),
      state["zero_share"], state$family[c("link", "dispersion", "is_dispersion_free")]
    )
  }
  settings <- c(
    own, whitened_terms(design), design$ordering$panel,
    list(fixed_columns = whitened(state$fixed, design), fixed_mean = state$mean, variance_steps = steps)
  )
  requests <- lapply(requests, function(request) {
    in_mean <- intersect(names(request$settings), c("columns", "constant"))
    request$settings[in_mean] <- lapply(request$settings[in_mean], whitened, design)
    request
  })
  core_fit(if (is_linear_mixed(design)) "linear_mixed" else "count_mixed", settings, design, requests, explain_mixed)
}

explain_mixed <- function(kind, detail) {
  switch(kind,
    perfect_fit = abort("perfect_fit", "The model fits the response exactly, so its errors cannot be tested."),
    no_estimate = abort(
      "no_estimate", "The random effects have no stable estimate at the fit's parameters.",
      "The fit may be separated, or may not have converged."
    )
  )
}

# What the core reports of the data under the design's state.
solve_mixed <- function(design, steps = 0) {
  built <- build_mixed(without_regressors(design), steps = steps)
  core_release(built$handle)
  built$details
}

# The regressors serve only the diagnostics that any model has, and are costly to factor.
without_regressors <- function(design) {
  replace(design, "x", list(list(values = matrix(1, length(design$rows)), names = "(Intercept)")))
}

# The design with its state moved to the `estimates` that so many `steps` for the variances reach.
refitted_mixed <- function(design, steps = 12) {
  estimates <- solve_mixed(design, steps)
  state <- design$state
  state$terms <- rescaled_terms(state$terms, estimates$scales)
  state$mean <- state$mean + drop(state$fixed %*% estimates$coefficients) * error_sd(estimates)
  state$family$dispersion <- estimates[["dispersion"]] %||% 1
  design[c("state", "estimates")] <- list(state, estimates)
  design
}

# A direction of a smooth is held if the data tell this many times as much about it as the penalty does.
held_information <- 9

# Curves drawn from a penalty alone can be far from the data's, and counts then have other variances, or overflow. So
# the directions that the data determine become fixed columns, and only the others are drawn.
with_held_curves <- function(design) {
  for (k in seq_along(design$state$terms)) {
    term <- design$state$terms[[k]]
    if (any(term$effect[, 1L] != 1L)) next
    axes <- svd(term$loading * sqrt(design$estimates$weights), nu = 0L)
    is_held <- axes$d^2 > held_information
    if (!any(is_held)) next
    columns <- term$loading %*% axes$v
    design$state$fixed <- unit_columns(cbind(design$state$fixed, columns[, is_held, drop = FALSE]))
    rest <- if (all(is_held)) columns[, 1L, drop = FALSE] * sqrt(variance_floor) / axes$d[1L] else columns[, !is_held]
    rest <- as.matrix(rest)
    design$state$terms[[k]] <- new_core_term(term$effect[, 1L], rest, list(new_component(labels = seq_len(ncol(rest)))))
  }
  # The ridge on the coefficients pulls towards the start, so the second fit has far less of it.
  refitted_mixed(refitted_mixed(design, 0), 0)
}

error_sd <- function(estimates) estimates[["sigma"]] %||% 1

# Minus twice a linear model's log-likelihood at its estimates, less a constant. A `restricted` one compares only
# models with the same fixed effects.
mixed_deviance <- function(design, is_restricted) {
  estimates <- design$estimates
  df <- length(design$rows) - ncol(design$state$fixed)
  count <- if (is_restricted) df else length(design$rows)
  jacobian <- sum(log(row_scale_of(design) * error_filter(design)$factor))
  sum(estimates$log_determinants[c(TRUE, is_restricted)]) + count * log(estimates$sigma^2 * df / count) - 2 * jacobian
}
