# A design and its diagnostics, prepared in the core and evaluated on the data.
#
# A model is a list with its `design`; the core's `handle`; the `observed` statistics and their
# `outputs` (parallel vectors that describe them); and `about`, what a result says of its assumptions.

build_model <- function(design, battery, errors, is_default = FALSE) {
  requested <- gather(battery, "label")
  battery <- drop_problems(battery, is_default)
  is_native <- !are_custom(battery)
  requests <- c(lapply(battery[is_native], as_request), if (!all(is_native)) export_requests(design))
  built <- fit_in_core(design, requests, errors)
  battery <- drop_problems(with_outcomes(battery, is_native, built$outcomes, design), is_default)
  errors <- built$law %||% law_for_groups(errors, design, battery)
  model <- list(
    design = design, battery = battery, handle = built$handle, observed = built$observed, outputs = built$outputs,
    estimates = built$estimates, law = if (!is.null(built$law) || !is.null(errors[["group"]])) errors,
    redraw_limit = built$redraw_limit %||% redraw_limit, cost = built$cost %||% 1
  )
  if (!all(is_native)) model <- with_custom_statistics(model, built$details)
  model$outputs <- with_owners(model$outputs, model$battery)
  names(model$observed) <- model$outputs$label
  check_defined(model$observed)
  about <- describe_model(design, battery, errors)
  notes <- NULL
  for (test in battery) if (!is.null(test[["note"]])) notes <- c(notes, test[["note"]](test, design))
  about$notes <- c(notes, about$notes)
  if (length(design$equations) > 1L) about$equations <- equation_table(model)
  model$about <- c(about, list(errors = errors$label, requested = requested, nobs = length(design$rows)))
  model
}

as_request <- function(test) {
  list(name = test$name, settings = c(test$settings, list(lags = test[["lags"]])), regressors = test$regressors)
}

# Builds the core's model `name`, whose memory is then tied to the session.
core_fit <- function(name, settings, design, requests, explain) {
  session <- design$session
  model <- list(name = name, settings = settings, regressors = design$x)
  own <- new_session("Preparing", session$threads)
  on.exit(end_session(own))
  built <- call_core(own, core_model, model, requests, explain = explain)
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

# Gives each diagnostic the core's `details`, or a `problem`. A custom statistic suits the model if the
# export of its samples does.
with_outcomes <- function(battery, is_native, outcomes, design) {
  at <- cumsum(is_native)
  at[!is_native] <- sum(is_native) + 1L
  for (i in seq_along(battery)) {
    outcome <- outcomes[[at[i]]]
    if (is_failure(outcome)) {
      battery[[i]]$problem <- as_problem(outcome, battery[[i]], design)
    } else if (is_native[i]) {
      battery[[i]]$details <- outcome
    }
  }
  battery
}

as_problem <- function(failure, test, design) {
  switch(failure$kind,
    too_few_rows = new_problem(
      "too_few_rows", too_few_rows_reason(failure$detail, design),
      if (is.null(test[["lags"]])) "Use fewer terms or more data." else "Use fewer `lags`."
    ),
    collinear = new_problem("collinear", test$if_collinear, "Test fewer terms, or centre them."),
    new_problem(failure$kind, failure$detail)
  )
}

# The number of statistics that each diagnostic gives.
widths_of <- function(battery) gather(battery, c("details", "width"))

# The outputs with distinct labels, and the `owner` and `fault` of each one's diagnostic.
with_owners <- function(outputs, battery) {
  widths <- widths_of(battery)
  is_blank <- !nzchar(outputs$label)
  outputs$label[is_blank] <- rep.int(gather(battery, "label"), widths)[is_blank]
  outputs$label <- make.unique(outputs$label, "_")
  c(outputs, list(owner = rep.int(gather(battery, "name"), widths), fault = rep.int(gather(battery, "fault"), widths)))
}

# Each equation's own value of the statistics that are the largest over the equations.
equation_table <- function(model) {
  equations <- model$design$equations
  parts <- lapply(model$battery, function(test) test$details$by_equation)
  rows <- rep(which(rep(lengths(parts) > 0L, widths_of(model$battery))), each = length(equations))
  if (length(rows) == 0L) {
    return(NULL)
  }
  outputs <- lapply(model$outputs, `[`, rows)
  outputs$maximum_of <- outputs$maximum_of / length(equations)
  new_frame(
    test = outputs$label,
    equation = rep_len(equations, length(rows)),
    statistic = unlist(parts),
    p.asymptotic = exp(asymptotic_log_p(unlist(parts), outputs))
  )
}
