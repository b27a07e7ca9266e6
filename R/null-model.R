# A design and its diagnostics, prepared in the core and evaluated on the data.
#
# A model is a list with its `design`; the core's `handle`; the `observed` statistics and their
# `outputs` (parallel vectors that describe them); and `about`, what a result says of its assumptions.

build_model <- function(design, battery, errors, is_default = FALSE) {
  requested <- vapply(battery, `[[`, "", "label")
  optional <- requested[vapply(battery, function(test) isTRUE(test$is_optional), NA)]
  battery <- drop_problems(battery, is_default)
  is_native <- !vapply(battery, is_custom, NA)
  requests <- c(lapply(battery[is_native], as_request, design), if (!all(is_native)) export_requests(design))
  built <- null_model(design, requests, errors)
  # A custom statistic suits the model if the export of its samples does.
  outcomes <- built$outcomes[ifelse(is_native, cumsum(is_native), sum(is_native) + 1L)]
  battery <- drop_problems(Map(with_outcome, battery, outcomes, list(design)), is_default)
  errors <- law_for_groups(built$law %||% errors, design, battery)
  model <- list(
    design = design, battery = battery, handle = built$handle, observed = built$observed, estimates = built$estimates,
    law = if (!is.null(built$law) || !is.null(errors[["group"]])) errors,
    redraw_limit = built$redraw_limit %||% redraw_limit, cost = built$cost %||% 1, draws = built[["draws"]],
    is_scored_apart = built[["is_scored_apart"]]
  )
  if (!all(is_native)) model <- with_custom_statistics(model, built$sample_reader())
  model$outputs <- join_outputs(model$battery)
  names(model$observed) <- model$outputs$label
  check_defined(model$observed)
  model$about <- c(
    describe_model(design, battery, errors),
    list(errors = errors$label, requested = requested, nobs = length(design$rows), has_aspects = design$has_aspects),
    if (length(optional) > 0L) list(optional = optional)
  )
  model$about$notes <- c(unlist(lapply(unname(battery), statistic_note, design)), model$about$notes)
  model$about$order_statistics <- order_statistics(model)
  model
}

statistic_note <- function(test, design) {
  if (!is.null(test[["note"]])) notes_on(test$label, test[["note"]](test, design))
}

# The labels of the statistics that depend on the order of the rows.
order_statistics <- function(model) {
  owners <- vapply(Filter(function(test) !is.null(test$order), model$battery), `[[`, "", "name")
  model$outputs$label[model$outputs$owner %in% owners]
}

as_request <- function(test, design) {
  settings <- c(test$settings, list(lags = test[["lags"]]))
  time <- if (identical(test$order, "lags")) time_setting(design$ordering, prod(settings$lags, settings$period))
  # A test of variance reads the squared residuals, whose mean is 1.
  filler <- if (!is.null(time) && "variance" %in% test$aspect) list(filler = 1)
  list(name = test[["core_name"]] %||% test$name, settings = c(settings, time, filler), regressors = test$regressors)
}

# Builds the core's model `name`, whose memory is then tied to the session.
core_fit <- function(name, settings, design, requests, explain) {
  session <- design$session
  model <- list(name = name, settings = settings, regressors = design$x)
  built <- with_session("Preparing", function(own) call_core(own, core_model, model, requests, explain = explain))
  session$handles <- c(session$handles, built$handle)
  built
}

check_defined <- function(observed) {
  undefined <- names(observed)[!is.finite(observed)]
  if (length(undefined) > 0L) {
    abort(
      "non_finite", sprintf("%s is undefined for these residuals.", ticked(undefined[1L])),
      "Their squares may be constant or collinear, or the data's units extreme."
    )
  }
}

too_few_rows_reason <- function(needed, design) {
  sprintf("it needs at least %d observations, and there are %d", needed, length(design$rows))
}

with_outcome <- function(test, outcome, design) {
  if (!is_failure(outcome)) {
    test[names(outcome)] <- outcome
    return(test)
  }
  test$problem <- switch(outcome$kind,
    too_few_rows = new_problem(
      "too_few_rows", too_few_rows_reason(outcome$detail, design),
      if (is.null(test[["lags"]])) "Use fewer terms or more data." else "Use fewer `lags`."
    ),
    collinear = new_problem("collinear", test$if_collinear, "Test fewer terms, or centre them."),
    new_problem(outcome$kind, outcome$detail)
  )
  test
}

# Each diagnostic's `outputs` have the fields of `unknown_limits()`, in that order.
join_outputs <- function(battery) {
  parts <- lapply(battery, `[[`, "outputs")
  joined <- do.call(Map, c(list(c), parts))
  owners <- rep(seq_along(battery), lengths(lapply(parts, `[[`, "label")))
  inherited <- function(field) vapply(battery, `[[`, "", field)[owners]
  is_blank <- !nzchar(joined$label)
  joined$label[is_blank] <- inherited("label")[is_blank]
  joined$label <- make.unique(joined$label, "_")
  c(joined, list(owner = inherited("name"), fault = inherited("fault")))
}

# The `prepare` step of the tests that take a `tests` argument.
battery_step <- function(tests, errors, lags = NULL, regressors = NULL) {
  function(design, seed) {
    battery <- as_battery(tests, design, errors, lags, regressors)
    build <- function() build_model(design, battery, errors, is_default = is.null(tests))
    # A custom statistic or a refit may draw random numbers, even on the data.
    if (is.null(seed)) build() else with_seed(seed + 1, build())
  }
}
