# A mixed model at some estimates, and the core's model for it.
#
# A design's `state` has
#   fixed        orthogonal columns of mean square 1, which span the fixed effects
#   mean         the fixed part of the linear predictor, with any offset
#   terms        the random terms, as described below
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
without_regressors <- function(design) replace(design, "x", list(constant_only(length(design$rows))))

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

# A given variance may be a mere tuning value, and samples drawn with it would be nothing like the data.
at_estimated_variances <- function(design) {
  if (length(design$reading$own$given) > 0L) refitted_mixed(design, 40) else design
}

# The core's model draws its own samples.
mixed_law <- function() new_errors("normal", "responses from the fitted model")

mixed_note <- function(design) {
  if (is_quasi_mixed(design)) {
    return(c("In this family only the mean is tested.", method = "Samples are drawn for the working response."))
  }
  fitting <- if (is_linear_mixed(design)) "matched to the data's variances" else "refitted in a few steps"
  c(method = sprintf("Samples are drawn with new random effects and %s, so the level is approximate.", fitting))
}

is_additive <- function(design) any(vapply(design$reading$own$random, function(term) is.null(term$code), NA))

working_weights <- function(design) if (is_linear_mixed(design)) design$weights else design$estimates$weights

# Random terms as the core takes them: loadings on effects that are independent and standard normal.
#
# Such a term has the matrices `effect` and `loading`, which list each row's entries, and `components`: the runs of
# effects that share a variance. Each of those has its effects' `labels`, and may have the `grouping` and the `column`
# that it belongs to.

# A variance is raised by this share of what one level's data could tell, so that a singular fit needs no rule.
variance_floor <- 1e-6

# A term with more columns than this, and than it has levels, must owe its covariance to a structure.
most_unstructured <- 4L

# The core's terms for a reader's term, on these `rows` of the fit, which have these `weights`.
as_core_terms <- function(term, rows, weights) {
  group <- factor(term$group[rows])
  columns <- term$columns[rows, , drop = FALSE]
  covariance <- term$covariance
  variances <- diag(covariance)
  information <- colSums(weights * columns^2) / nlevels(group)
  floors <- variance_floor / ifelse(information > 0, information, 1) + 1e-10 * variances
  name <- if (!is.null(term$code)) code_of(term$code)
  # A few long series, or one set of related effects, cannot tell a variance for each column.
  if (!is.null(name) && (nlevels(group) == 1L || ncol(columns) > max(nlevels(group), most_unstructured))) {
    loading <- columns %*% t(chol(covariance + diag(floors, length(floors))))
    return(list(new_core_term(group, loading, list(new_component(labels = seq_len(nlevels(group) * ncol(columns)))))))
  }
  if (any(covariance[lower.tri(covariance)] != 0)) {
    loading <- columns %*% t(chol(covariance + diag(floors)))
    components <- lapply(colnames(columns), new_component, labels = levels(group), grouping = name)
    return(list(new_core_term(group, loading, components)))
  }
  # Independent effects of one variance, such as a smooth's, are one sample from it.
  class <- ifelse(variances > 0, match(signif(variances, 10L), signif(variances, 10L)), -seq_along(variances))
  lapply(unname(split(seq_along(variances), factor(class, unique(class)))), function(same) {
    loading <- columns[, same, drop = FALSE] * sqrt(variances[same[1L]] + min(floors[same]))
    names <- colnames(columns)[same] %||% character(length(same))
    labels <- if (length(same) > 1L) outer(levels(group), names, paste) else levels(group)
    new_core_term(group, loading, list(new_component(toString(names, width = 40L), c(labels), name)))
  })
}

new_component <- function(column = NULL, labels, grouping = NULL) {
  list(column = column, labels = labels, grouping = grouping)
}

# Each level of `group` has an effect for each column of `loading`.
new_core_term <- function(group, loading, components) {
  effect <- as.integer(group) + max(as.integer(group)) * (col(loading) - 1L)
  list(effect = effect, loading = unname(loading), components = components)
}

# A term whose `columns` have independent effects for each `level`. Its variance is a start for estimating it, at which
# a level's data and the variance are about equally informative.
trial_term <- function(level, columns, weights) {
  unit <- sqrt(max(level) * ncol(columns) / sum(weights * columns^2))
  term <- new_core_term(level, columns * unit, list(new_component(labels = seq_len(max(level) * ncol(columns)))))
  c(term, list(unit = unit))
}

components_of <- function(terms) do.call(c, lapply(terms, `[[`, "components"))

component_sizes <- function(terms) lengths(lapply(components_of(terms), `[[`, "labels"))

# The positions of a component's effects among all.
effects_of <- function(component, terms) {
  sizes <- component_sizes(terms)
  sum(sizes[seq_len(component - 1L)]) + seq_len(sizes[component])
}

# The terms side by side, as the core's settings.
term_settings <- function(terms) {
  counts <- vapply(terms, function(term) sum(component_sizes(list(term))), 0)
  effects <- Map(function(term, before) term$effect + before, terms, cumsum(counts) - counts)
  list(
    effect = do.call(cbind, effects), loading = do.call(cbind, lapply(terms, `[[`, "loading")),
    component_sizes = as.double(component_sizes(terms)),
    component_terms = as.double(rep(seq_along(terms), lengths(lapply(terms, `[[`, "components"))))
  )
}

# The terms with each component's standard deviation multiplied by one of the `scales`.
rescaled_terms <- function(terms, scales) {
  counts <- lengths(lapply(terms, `[[`, "components"))
  Map(function(term, own) {
    term$loading <- term$loading * down_columns(rep_len(own, ncol(term$loading)), term$loading)
    if (!is.null(term[["unit"]])) term$unit <- term$unit * own
    term
  }, terms, split(scales, rep(seq_along(terms), counts)))
}

# The distinct factors that group the `rows`, the finest first. Each has its `name` and `code`, each row's `level`, the
# levels' `labels`, and the `columns` that have an effect for each level.
as_groupings <- function(terms, rows) {
  terms <- Filter(function(term) !is.null(term$code), terms)
  groups <- lapply(terms, function(term) factor(term$group[rows]))
  partitions <- lapply(groups, function(group) match(group, group))
  first <- vapply(partitions, function(one) Position(function(other) identical(one, other), partitions), 0L)
  groupings <- lapply(unique(first), function(k) {
    list(
      name = code_of(terms[[k]]$code), code = terms[[k]]$code, level = as.integer(groups[[k]]),
      labels = levels(groups[[k]]),
      columns = do.call(cbind, lapply(terms[first == k], `[[`, "columns"))[rows, , drop = FALSE]
    )
  })
  counts <- lengths(lapply(groupings, `[[`, "labels"))
  groupings[order(-counts)][sort(counts, TRUE) > 1L & sort(counts, TRUE) < length(rows)]
}

is_quasi_mixed <- function(design) design$reading$family$is_quasi
