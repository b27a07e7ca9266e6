# The aspects of a least-squares fit, as the core prepares them.

#' @export
list_aspects.linear_design <- function(design, asked) { # nolint: object_name_linter.
  order <- fault_order(design, asked$lags)
  index <- list(`fitted values` = fitted_index(design))
  variables <- fault_variables(design, index, scale_variables(design, order$lags > 0))
  lagged <- lagged_columns(design)
  wide <- prepare_aspects(design, variables, order$lags, lagged, asked)
  prepared <- wide$aspects
  is_defined <- vapply(prepared, function(aspect) all(is.finite(aspect$test$observed)), NA)
  if (!any(is_defined)) check_defined(c(shape = NA))
  list(
    method = "Faults of a least-squares fit", aspects = lapply(prepared[is_defined], as_aspect, variables, design),
    allowed = c(
      allowed_terms(wide$mean, variables), allowed_scale(wide$scale, variables),
      allowed_dependence(design, order$lags, lagged)
    ),
    notes = c(
      untested_note(names(prepared), is_defined), order$notes, left_out_note(variables),
      lagged_note(design$x$names[lagged]), design$doubts, design$notes
    )
  )
}

# The `lags` to use, 0 if the rows have no order that can be tested, and the `notes` on that.
fault_order <- function(design, lags) {
  if (!is.null(lags)) check_has_order(design, "`lags`")
  check_size(list(lags = lags), design)
  ordering <- design$ordering
  is_recursive <- length(design$x$feedback) > 0L
  if (!is.null(ordering$panel)) warn_few_groups(ordering$panel)
  if (is_unordered(design) && is.null(lags)) {
    return(list(lags = 0))
  }
  if (is_sorted_by_response(design)) {
    problem <- paste0(sorting_problem(ordering$sorting), ", so dependence is neither tested nor allowed for.")
    warn("sorted", problem, sorting_hint)
    return(list(lags = 0, notes = c(doubt = problem)))
  }
  lags <- lags %||% 1
  list(lags = lags, notes = describe_order(ordering, "lags", lags, is_recursive)$notes)
}

is_sorted_by_response <- function(design) length(design$x$feedback) == 0L && is_strong_sorting(design$ordering$sorting)

has_time_order <- function(design) !is_unordered(design) && !is_sorted_by_response(design)

# What the scale may depend on, and the mean may not.
scale_variables <- function(design, has_time) {
  ordering <- design$ordering
  time <- list(as.double(ordering$panel$period %||% ordering[["position"]] %||% seq_along(design$rows)))
  names(time) <- if (ordering$by == "keys") "time" else "row number"
  c(if (design$is_weighted) list(weights = design$row_scale^2), if (has_time) time)
}

# The fitted values without any fixed effects, whose estimates hold a share of their rows' errors.
fitted_index <- function(design) {
  slopes <- replace(design$coefficients, design$effects$columns, 0)
  drop(design$x$values %*% slopes) / design$row_scale + drop(design$offset %||% 0)
}

# The core's correlogram has at least this many.
plotted_lags <- 10

prepare_aspects <- function(design, variables, lags, lagged, asked) {
  session <- design$session
  columns <- 6 * length(variables) + 4 * ncol(design$x$values) + 200
  check_memory(
    8 * length(design$rows) * (columns + 8 * lags * (2 + length(lagged))), "Finding the faults", "Use fewer rows."
  )
  panel <- design$ordering$panel
  if (!is.null(panel)) lagged <- NULL
  # A filter would spoil the dummies' form.
  effects <- if (!is.null(panel) || lags + length(lagged) == 0) effects_settings(design$effects)
  time <- if (lags > 0) time_setting(design$ordering, max(lags, plotted_lags))
  settings <- c(
    regression_settings(design), effects, panel, time,
    search_settings(variables, design$offset, knots = asked$knots %||% most_knots),
    list(lags = lags, lagged = as.double(lagged), left_out = as.double(asked$left_out))
  )
  explain <- function(kind, detail) {
    explain_residuals(kind, detail, design)
    if (kind == "too_few_rows") {
      abort(
        "too_few_rows", sprintf("The faults cannot be told apart: %s.", too_few_rows_reason(detail, design)),
        if (lags > 1) "Use fewer `lags`." else "For a cross-section, `order_by = FALSE` needs fewer."
      )
    }
  }
  model <- list(name = "faults", settings = settings, regressors = design$x)
  wide <- call_core(session, core_aspects, model, explain = explain)
  for (aspect in wide$aspects) session$handles <- c(session$handles, aspect$test$handle, aspect$picture$handle)
  names(wide$aspects) <- vapply(wide$aspects, `[[`, "", "name")
  wide
}

as_aspect <- function(prepared, variables, design) {
  groups <- if (prepared$by_groups) design$ordering$panel$group[prepared$details$rows] else prepared$details[["blocks"]]
  as_model <- function(part, tail) {
    list(
      design = design, handle = part$handle, observed = part$observed, redraw_limit = redraw_limit, cost = 4,
      outputs = unknown_limits(as.character(seq_along(part$observed)), rep_len(tail, length(part$observed))),
      law = new_errors(prepared$law, prepared$law, group = groups)
    )
  }
  places <- with_variables(prepared$places, variables)
  describe <- switch(prepared$name,
    form = describe_form, dependence = describe_dependence, variance = describe_variance,
    volatility = describe_volatility, shape = describe_shape
  )
  new_aspect(as_model(prepared$test, prepared$outputs$tail), as_model(prepared$picture, "both"), function(strongest) {
    describe(c(prepared$details, list(places = places, variables = variables, offset = design$offset)), strongest)
  })
}

untested_note <- function(prepared, is_defined) {
  c(
    if (identical(prepared, "form")) "The wider mean fits the response exactly, so the errors have nothing to test.",
    if (!all(is_defined)) {
      sprintf("Not tested, being undefined for these residuals: %s.", toString(prepared[!is_defined]))
    }
  )
}

lagged_note <- function(names) {
  if (length(names) > 0L) {
    sprintf(
      "Built from past responses: %s. Autocorrelated errors cannot be told from a missing lag.",
      toString(names, width = 200L)
    )
  }
}

# What the core found in each aspect of a least-squares fit, as words, sizes and axes. `found` has the
# core's details and places, the `variables` and the `offset`. `strongest` is the position of the most extreme
# statistic.

describe_form <- function(found, strongest) {
  axes <- residual_axes(found, form_axis(found$places[[1L]], found$variables, found$offset, found$rows), "residual")
  form_finding(found$places, found$size, "residual variance", axes)
}

describe_dependence <- function(found, strongest) {
  lag <- found$places[[strongest]]$variables
  size <- found$size[strongest]
  axes <- if (is.null(found$axis)) {
    list(x = found$lags, xlab = "lag", ylab = "autocorrelation")
  } else {
    list(x = found$axis, xlab = "normal quantile", ylab = "group's mean residual")
  }
  if (length(lag) == 0L) {
    description <- sprintf("residuals of the same group have a correlation of %s", two_digits(size))
    return(new_finding("group", size, "correlation", description, axes))
  }
  description <- sprintf("the residuals have an autocorrelation of %s at lag %d", two_digits(size), lag)
  new_finding(paste("lag", lag), size, "autocorrelation", description, axes, lag = lag)
}

describe_variance <- function(found, strongest) {
  place <- found$places[[1L]]
  variable <- place$of[[1L]]
  axes <- residual_axes(found, replace(variable, "values", list(variable$values[found$rows])), "absolute residual")
  spread_finding(variable, variable_name(variable), place$kind, found$size, axes)
}

describe_volatility <- function(found, strongest) {
  description <- sprintf(
    "large errors come in spells (ARCH), and their standardised sizes have an autocorrelation of %s",
    two_digits(found$size)
  )
  axes <- list(x = found$lags, xlab = "lag", ylab = "autocorrelation of the absolute residuals")
  new_finding(c("last error", "recent errors")[strongest], found$size, "autocorrelation", description, axes)
}

describe_shape <- function(found, strongest) {
  scores <- stats::qnorm((rank(found$residuals, ties.method = "first") - 0.5) / length(found$residuals))
  points <- list(rows = found$rows, x = scores, y = found$residuals, is_hidden = TRUE)
  axes <- list(x = found$axis, xlab = "normal quantile", ylab = "residual quantile", points = points)
  shape_finding(stats::setNames(found$size, c("skewness", "kurtosis")), strongest, axes)
}

residual_axes <- function(found, axis, ylab) {
  c(binned_axes(axis, found$bin, ylab), list(points = list(rows = found$rows, x = axis$values, y = found$residuals)))
}

allowed_scale <- function(places, variables) {
  name <- function(place) {
    if (place$kind == "history") "the size of earlier residuals" else variable_name(place$of[[1L]])
  }
  sprintf("a spread that depends on %s", unique(vapply(with_variables(places, variables), name, "")))
}

allowed_dependence <- function(design, lags, lagged) {
  if (!is.null(design$ordering$panel)) {
    "dependence within groups"
  } else if (lags > 0 && length(lagged) > 0L) {
    counted(lags, "further lag")
  } else if (lags > 0) {
    sprintf("autocorrelation of order %d", lags)
  }
}
