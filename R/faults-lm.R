# The four aspects of a least-squares fit: their tests, and the words and pictures for them.

#' @export
examine.linear_design <- function(design, run) { # nolint: object_name_linter.
  if (length(design$equations) > 1L) as_regression.default(design)
  order <- fault_order(design, run$lags)
  variables <- fault_variables(design, order$lags > 0)
  lagged <- lagged_columns(design)
  prepared <- prepare_aspects(design, variables, order$lags, lagged)
  is_defined <- vapply(prepared, function(aspect) all(is.finite(aspect$test$observed)), NA)
  aspects <- map_with_progress(design$session, prepared[is_defined], function(aspect) {
    test_aspect(aspect, variables, run, design)
  })
  names(aspects) <- names(prepared)[is_defined]
  if (length(aspects) == 0L) check_defined(c(shape = NA))
  list(
    method = "Faults of a least-squares fit", aspects = aspects,
    notes = c(
      untested_note(names(prepared), is_defined), order$notes, left_out_note(attr(variables, "left_out")),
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
  if (ordering$by == "none" || (serial_default(design) == "group_effect" && is.null(lags))) {
    return(list(lags = 0))
  }
  if (!is_recursive && is_strong_sorting(ordering$sorting)) {
    problem <- paste0(sorting_problem(ordering$sorting), ", so dependence is neither tested nor allowed for.")
    warn("sorted", problem, sorting_hint)
    return(list(lags = 0, notes = problem))
  }
  lags <- lags %||% 1
  list(lags = lags, notes = describe_order(ordering, "lags", lags, is_recursive)$notes)
}

lagged_columns <- function(design) {
  x <- design$x
  check_declared_found(design$response_lags, list(x))
  sort(union(columns_of(x$feedback), match(c(x$fixed, x$suspect), x$names)))
}

# The regressors, then what else the mean may depend on, then what the scale alone may.
fault_variables <- function(design, is_ordered) {
  regressors <- regressor_variables(design)
  other <- function(values, label, phrase = paste("the", label)) {
    list(list(values = values, label = label, phrase = phrase))
  }
  has_index <- length(regressors) > 1L || !is.null(design$offset)
  fitted <- if (has_index) other(fitted_index(design), "fitted values")
  time <- if (design$ordering$by == "keys") "time" else "row number"
  times <- as.double(design$ordering$panel$period %||% design$ordering[["position"]] %||% seq_along(design$rows))
  structure(
    c(
      regressors, fitted, if (design$is_weighted) other(design$row_scale^2, "weights"),
      if (is_ordered) other(times, time)
    ),
    regressors = length(regressors), in_mean = length(regressors) + has_index, left_out = attr(regressors, "left_out")
  )
}

# The fitted values without any fixed effects, whose estimates hold a share of their rows' errors.
fitted_index <- function(design) {
  slopes <- replace(design$coefficients, design$effects$columns, 0)
  drop(design$x$values %*% slopes) / design$row_scale + drop(design$offset %||% 0)
}

# The core's correlogram has at least this many.
plotted_lags <- 10

prepare_aspects <- function(design, variables, lags, lagged) {
  session <- design$session
  columns <- 6 * length(variables) + 4 * ncol(design$x$values) + 200
  check_memory(
    8 * length(design$rows) * (columns + 8 * lags * (2 + length(lagged))), "Finding the faults", "Use fewer rows."
  )
  # Indicators of one factor have no product.
  terms <- vapply(variables[seq_len(attr(variables, "regressors"))], function(v) v[["code"]] %||% v$term, "")
  panel <- design$ordering$panel
  if (!is.null(panel)) lagged <- NULL
  # A filter would spoil the dummies' form.
  effects <- if (!is.null(panel) || lags + length(lagged) == 0) effects_settings(design$effects)
  time <- if (lags > 0) time_setting(design$ordering, max(lags, plotted_lags))
  settings <- c(regression_settings(design), effects, panel, time, list(
    lags = lags, lagged = as.double(lagged), terms = as.double(match(terms, terms)),
    in_mean = attr(variables, "in_mean"),
    variables = as.double(unlist(lapply(variables, `[[`, "values"), use.names = FALSE))
  ))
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
  aspects <- call_core(session, core_aspects, model, explain = explain)
  for (aspect in aspects) session$handles <- c(session$handles, aspect$test$handle, aspect$picture$handle)
  stats::setNames(aspects, vapply(aspects, `[[`, "", "name"))
}

test_aspect <- function(aspect, variables, run, design) {
  groups <- if (aspect$by_groups) design$ordering$panel$group[aspect$details$rows]
  law <- list(name = aspect$law, settings = list(group = groups))
  draw <- function(prepared, nsim) draw_rows_of(prepared, law, nsim, run, design$session)
  rows <- list(draw(aspect$test, run$nsim), draw(aspect$picture, envelope_draws))
  scores <- rows[[1L]]
  if (aspect$outputs$tail[1L] == "both") {
    distances <- deviations(scores)
    aspect$strongest <- which.max(distances[1L, ])
    scores <- largest_by_row(distances)
  }
  aspect$picture <- envelope(rows[[2L]])
  aspect$places <- lapply(aspect$places, function(place) c(place, list(of = variables[place$variables])))
  word <- switch(aspect$name, form = word_form, dependence = word_dependence, variance = word_variance, word_shape)
  c(list(p.value = share_as_extreme(scores)), word(aspect))
}

untested_note <- function(prepared, is_defined) {
  c(
    if (identical(prepared, "form")) "The wider mean fits the response exactly, so the errors have nothing to test.",
    if (!all(is_defined)) {
      sprintf("Not tested, being undefined for these residuals: %s.", toString(prepared[!is_defined]))
    }
  )
}

left_out_note <- function(terms) {
  if (length(terms) > 0L) {
    sprintf("Only %d variables and levels are searched. Left out, in whole or in part: %s.", most_variables,
            toString(terms, width = 200L))
  }
}

lagged_note <- function(names) {
  if (length(names) > 0L) {
    sprintf(
      "Built from past responses: %s. Autocorrelated errors cannot be told from a missing lag.",
      toString(names, width = 200L)
    )
  }
}
