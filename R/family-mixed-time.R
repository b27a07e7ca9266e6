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
  if (!is.null(time$variable)) {
    sprintf(
      "Dependence is tested within %s, in the order of %s. Set another time with order_by.",
      ticked(time$grouping$name), variable_name(time$variable)
    )
  } else if (is.null(time) && design$ordering$by == "rows") {
    "Dependence in time is not tested. If the rows have a time, give it as order_by."
  }
}
