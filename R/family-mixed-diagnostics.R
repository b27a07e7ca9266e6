# What a diagnostic of a mixed model looks at: the variables, groups and times that the design offers it.

#' @export
adapt_test.mixed_design <- function(design, test) { # nolint: object_name_linter.
  is_scored <- is_additive(design) || is_quasi_mixed(design)
  adapt <- switch(test$name,
    random_slope = slope_tests, group_mean = group_mean_test, group_variance = group_variance_tests,
    variance_trend = variance_trend_test, effects_shape = , outlying_group = effects_test,
    within_acf = within_acf_tests, reset = if (is_scored) additive_reset_test,
    curvature = if (!is_linear_mixed(design) || is_scored) weighted_curvature_test
  )
  if (is_quasi_mixed(design) && !test$name %in% c("reset", "curvature", "group_mean", "random_slope", "added_terms")) {
    return(vacant(test, "a quasi family says nothing of the distribution, so only its mean is tested"))
  }
  if (is.null(adapt) || !is.null(test[["place"]])) list(test) else adapt(test, design)
}

# The test with these `settings`, aimed at a `place` that its label may name.
aimed <- function(test, place, settings, suffix = NULL) {
  test[c("place", "settings")] <- list(place, settings)
  if (!is.null(suffix)) test$label <- sprintf("%s(%s)", test$label %||% test$name, suffix)
  test
}

# The test as one that has nothing to look at.
vacant <- function(test, reason) list(replace(test, "problem", list(new_problem("empty", reason))))

# Each costs some power against the others.
most_slopes <- 12L

slope_tests <- function(test, design) {
  places <- slope_places(design)
  if (length(places) == 0L) {
    return(vacant(test, "no regressor that varies within groups could have a further random slope"))
  }
  if (length(places) > most_slopes) {
    labels <- toString(vapply(places[-seq_len(most_slopes)], `[[`, "", "label"), width = 200L)
    test$left_out <- sprintf("Only %d random slopes are tested. Left out: %s.", most_slopes, labels)
  }
  lapply(utils::head(places, most_slopes), function(place) {
    level <- as.double(place$grouping$level)
    aimed(test, place, list(level = level, columns = place$columns, constant = rep(1, length(level))), place$label)
  })
}

# The slopes that the model could gain. Each has its `grouping`, the `variable` that names it, and its `columns`: one
# for a number, and one for each level of a factor.
slope_places <- function(design) {
  terms <- vapply(design$variables, `[[`, "", "term")
  places <- lapply(unname(split(design$variables, factor(terms, unique(terms)))), function(variables) {
    columns <- vapply(variables, `[[`, design$response, "values")
    is_factor <- !is.null(variables[[1L]][["level"]])
    columns <- scale(columns, scale = !is_factor && ncol(columns) > 1L)
    groupings <- Filter(function(grouping) could_have_slope(grouping, columns, design), design$groupings)
    lapply(groupings, function(grouping) {
      label <- paste(variables[[1L]]$label, "|", grouping$name)
      list(grouping = grouping, variable = variables[[1L]], columns = columns, label = label)
    })
  })
  do.call(c, places)
}

# The columns must vary within the groups beyond the present slopes, and must leave the groups rows to spare. A
# factor must not cut them into cells that have effects already.
could_have_slope <- function(grouping, columns, design) {
  level <- grouping$level
  within <- function(values) values - level_means(values, level)
  present <- within(grouping$columns)
  present <- present[, colSums(present^2) > 1e-16 * colSums(grouping$columns^2), drop = FALSE]
  new <- qr.resid(qr(present), within(columns))
  if (sum(new^2) <= 1e-12 * sum(columns^2) || max(tabulate(level)) <= 1L + ncol(present) + qr(new)$rank) {
    return(FALSE)
  }
  cells <- joint_rank(c(list(level), asplit(columns, 2L)))
  !any(vapply(design$groupings, function(other) is_same_partition(other$level, cells), NA))
}

# Its `place` lists the `variable` and the `grouping` of each column.
group_mean_test <- function(test, design) {
  places <- do.call(c, lapply(design$groupings, function(grouping) {
    lapply(design$variables, function(variable) list(variable = variable, grouping = grouping))
  }))
  means <- vapply(places, function(place) level_means(place$variable$values, place$grouping$level), design$response)
  sizes <- vapply(places, function(place) vector_length(place$variable$values - mean(place$variable$values)), 0)
  # A group's mean of a variable that is constant in it is that variable, whether or not the model is linear in it.
  varies <- function(j) vector_length(means[, j] - places[[j]]$variable$values) > 1e-7 * sizes[j]
  new <- beyond_fixed(means - down_columns(colMeans(means), means), design, sizes)
  is_kept <- new$is_kept & vapply(seq_along(places), varies, NA)
  if (!any(is_kept)) {
    return(vacant(test, "no regressor varies both within and between groups"))
  }
  list(aimed(test, places[is_kept], list(columns = new$columns[, is_kept, drop = FALSE])))
}

# The parts of the `columns` outside the fixed effects, and whether each `is_kept` for having one beyond rounding error.
beyond_fixed <- function(columns, design, sizes = sqrt(colSums(columns^2))) {
  fixed <- design$state$fixed
  rest <- columns - fixed %*% crossprod(fixed, columns) / nrow(fixed)
  list(columns = rest, is_kept = sqrt(colSums(rest^2)) > 1e-6 * sizes)
}

# Its `place` has, for each column and then for the fitted values, the `variable` and the `kind` of its pattern.
variance_trend_test <- function(test, design) {
  time <- if (is.null(design$time$variable)) design$time
  since_start <- if (!is.null(time)) time$position - stats::ave(time$position, time$series, FUN = min)
  others <- Filter(function(values) length(unique(values)) > 1L, list(weights = design$weights, time = since_start))
  places <- do.call(c, lapply(fault_variables(design, list(), others, design$variables), function(variable) {
    kinds <- c("trend", if (length(unique(variable$values)) > 2L) "extremes")
    lapply(kinds, function(kind) list(variable = variable, kind = kind))
  }))
  settings <- list(variables = c(numeric(), unlist(lapply(places, spread_axis, design))))
  list(aimed(test, c(places, list(list(variable = list(label = "fitted values"), kind = "trend"))), settings))
}

# The column along which a `place` has the spread change.
spread_axis <- function(place, design) {
  values <- place$variable$values %||% design$estimates$fitted
  scores <- stats::qnorm((rank(signif(values - mean(values), 10L)) - 0.5) / length(values))
  if (place$kind == "extremes") abs(scores) else scores
}

group_variance_tests <- function(test, design) {
  if (length(design$groupings) == 0L) {
    return(vacant(test, "the model has no groups of rows"))
  }
  lapply(design$groupings, function(grouping) {
    aimed(test, grouping, list(level = as.double(grouping$level)), grouping$name)
  })
}

# The shape of fewer effects cannot be judged.
least_effects <- 5L

# Its `place` lists the components.
effects_test <- function(test, design) {
  is_tested <- function(component) !is.null(component$grouping) && length(component$labels) >= least_effects
  components <- which(vapply(components_of(design$state$terms), is_tested, NA))
  list(aimed(test, components, list(components = as.double(components))))
}

within_acf_tests <- function(test, design) {
  if (is.null(design$time)) {
    return(vacant(test, "it needs `order_by`, and a group with three rows"))
  }
  lags <- seq_len(test$largest_lag)
  lapply(lags, function(lag) aimed(test, lag, lagged_rows(design$time, lag), if (length(lags) > 1L) lag))
}

# A smooth is one fixed curve, and each sample has another, so the usual statistic would reject too often. The score for
# powers of the data's own predictor does not depend on the curve, once they are rid of all that the effects could fit.
# That part would measure only how far the penalty has shrunk the estimates.
additive_reset_test <- function(test, design) {
  predictor <- design$estimates[["linear_predictor"]] %||% design$estimates$fitted
  new <- beyond_fixed(outer(drop(scale(predictor)), test$settings$powers, `^`), design)
  if (!isTRUE(any(new$is_kept))) {
    return(vacant(test, "powers of the fitted values add nothing to the model"))
  }
  test$core_name <- "added_terms"
  columns <- apply(new$columns[, new$is_kept, drop = FALSE], 2L, beyond_effects, design)
  list(aimed(test, test$settings$powers, list(columns = columns)))
}

# Standard deviations that are this many times their estimates leave next to nothing of the penalty.
loose_scale <- 100

# The residuals of a `column` from the weighted regression on the fixed columns and the all but unpenalised effects.
beyond_effects <- function(column, design) {
  if (!is_linear_mixed(design)) design$weights <- pmax(design$estimates$weights, 1e-8)
  terms <- rescaled_terms(design$state$terms, rep(loose_scale, length(component_sizes(design$state$terms))))
  design[c("response", "family")] <- list(column, mixed_family())
  design$state <- new_state(design$state$fixed, numeric(length(column)), terms, design$family)
  solve_mixed(design)$residuals / sqrt(design$weights)
}

# Counts differ so much in what they tell that the terms must be weighted by it. Beside a smooth, the usual
# statistic would purge the residuals of the fitted values, and so measure the shrinkage too.
weighted_curvature_test <- function(test, design) {
  test <- added_terms_in_mean(replace(test, "note", NULL), design, with_index = FALSE)
  reason <- "squares and products of the regressors add nothing to the model"
  if (length(test$place) > 0L) list(test) else vacant(test, reason)
}

# The test as the largest score for the terms that faults-form.R tries. Its `place` lists theirs.
added_terms_in_mean <- function(test, design, with_index = TRUE) {
  index <- if (with_index) list(`fitted values` = design$state$mean)
  variables <- fault_variables(design, index, regressors = design$variables)
  is_rough <- with_index && is_linear_mixed(design)
  settings <- c(search_settings(variables, design$offset, penalty = Inf), list(is_rough = is_rough))
  rows <- length(design$rows)
  model <- search_model(design$state$fixed, design$estimates$residuals, rep(1, rows), settings)
  found <- call_core(design$session, core_search_mean, model)
  columns <- matrix(0, rows, length(found$places))
  columns[found$details$rows, order(found$details$order)] <- found$details$probes
  waves <- if (with_index) finer_waves(design)
  columns <- do.call(cbind, c(list(columns), lapply(waves, `[[`, "columns")))
  places <- c(with_variables(found$places, variables), rep(waves, vapply(waves, function(one) ncol(one$columns), 0L)))
  test$core_name <- "added_terms"
  aimed(test, places, list(columns = beyond_fixed(columns, design)$columns))
}

# A place for each variable whose smooth may have too small a basis. Its `columns` are the cosines that are too fine for
# that basis, up to three times its size.
finer_waves <- function(design) {
  sizes <- design$reading$own[["basis_sizes"]]
  places <- lapply(Filter(function(variable) variable$term %in% names(sizes), design$variables), function(variable) {
    values <- variable$values
    size <- sizes[[variable$term]]
    degrees <- seq_len(min(3 * size, size + 30, length(unique(values)) - 1, length(values) / 3))
    ranks <- match(values, sort(unique(values)))
    columns <- cos(pi * outer((ranks - 0.5) / max(ranks), degrees[degrees >= size - 1]))
    list(kind = "basis", of = list(variable), columns = columns)
  })
  Filter(function(place) ncol(place$columns) > 0L, places)
}

# The order in time of a mixed model's rows.
#
# A design's `time` has each row's `series` and its `position` in that, in steps of one lag; the `previous` row of the
# series and the `gap` since, which are the row itself and 0 for the first; the `grouping` whose levels are the series,
# if there is one; and the `variable` that gave the order, unless the user did.

# The design's `time`, or NULL if its rows have none.
mixed_time <- function(design) {
  ordering <- design$ordering
  panel <- ordering$panel
  if (ordering$by == "none") {
    NULL
  } else if (ordering$by != "keys") {
    time_in_regressors(design)
  } else if (!is.null(panel)) {
    grouping <- Find(function(grouping) is_same_partition(grouping$level, panel$group), design$groupings)
    new_time(panel$group, panel$position, grouping)
  } else if (count_ties(ordering$keys) == 0L) {
    new_time(rep(1L, length(design$rows)), ordering[["position"]] %||% seq_along(design$rows))
  }
}

# A regressor is taken for the time if it rises along the rows of every group or, failing that, if it is a schedule that
# the groups share.
time_in_regressors <- function(design) {
  variables <- c(inner_variables(design), Filter(function(variable) is.null(variable[["level"]]), design$variables))
  rises <- function(values, level) identical(order(level, values), order(level))
  is_schedule <- function(values, level) length(unique(values)) <= min(2 * max(tabulate(level)), length(level) / 3)
  for (is_time in c(rises, is_schedule)) {
    for (grouping in rev(design$groupings)) {
      level <- grouping$level
      variable <- Find(function(one) is_time(one$values, level) && are_distinct_within(one$values, level), variables)
      if (!is.null(variable)) {
        return(new_time(level, order(order(level, variable$values)), grouping, variable))
      }
    }
  }
  NULL
}

# The numbers that the formula has only inside functions, as a time may be inside a sine.
inner_variables <- function(design) {
  terms <- design$reading$terms
  codes <- regressor_codes(terms)
  names <- setdiff(unlist(lapply(codes, all.vars)), c(vapply(codes, code_of, ""), all.vars(terms[[2L]])))
  variables <- lapply(names, function(name) {
    formula <- stats::as.formula(call("~", as.name(name)), environment(terms))
    given <- unless_refused(formula_variables(formula, design$reading, "order_by"))
    values <- given$frame[[1L]][given$at][match(design$rows, design$reading$rows)]
    if (are_finite(values)) list(values = plain(values), label = name, term = backticked(name), code = backticked(name))
  })
  Filter(Negate(is.null), variables)
}

# With only two rows in each group, their correlation is the effects' variance.
new_time <- function(series, position, grouping = NULL, variable = NULL) {
  if (max(tabulate(series)) < 3L) {
    return(NULL)
  }
  sorted <- order(series, position)
  is_later <- c(FALSE, diff(series[sorted]) == 0)
  previous <- sorted[seq_along(sorted) - is_later][order(sorted)]
  list(
    series = series, position = position, previous = previous, gap = position - position[previous], grouping = grouping,
    variable = variable
  )
}

# The `earlier` and `later` rows that are `lag` steps apart in one series.
lagged_rows <- function(time, lag) {
  place <- time$series * (diff(range(time$position)) + lag + 1) + time$position
  earlier <- match(place - lag, place)
  list(earlier = as.double(earlier[!is.na(earlier)]), later = as.double(which(!is.na(earlier))))
}

time_note <- function(design) {
  time <- design$time
  if (design$reading$family$is_quasi) {
    NULL
  } else if (!is.null(time$variable)) {
    sprintf(
      "Dependence is tested within %s, in the order of %s. Set another time with order_by.",
      ticked(time$grouping$name), variable_name(time$variable)
    )
  } else if (is.null(time) && design$ordering$by == "rows") {
    "Dependence in time is not tested. If the rows have a time, give it as order_by."
  }
}
