# Remedies are calls. A workbench holds the call that makes the fit and the place where it runs, so that a changed
# call keeps the fit's own data, rows, weights and offset.
#
# It is an environment with the `reading`, its `call` and the `name` that code has for the fit. `can_refit()` adds the
# `home` in which the call gives the fit again, and that fit's `trial`.

new_workbench <- function(reading, asked) {
  call <- if (is.call(reading$call)) reading$call else quote(lm(formula = NULL))
  if (is.function(call[[1L]])) call[[1L]] <- as.name(class(reading$fit)[1L])
  if (!"formula" %in% names(call)) names(call) <- replace(names(call) %||% character(length(call)), 2L, "formula")
  is_spelt <- is_call_to(call$formula, "~") && !"." %in% all.names(call$formula) && is.null(reading$own[["terms"]])
  formula <- if (is_spelt) call$formula else reading$formula
  attributes(formula) <- list(class = "formula", .Environment = environment(reading$terms))
  call <- with_arguments(call, formula = formula, data = without_updates(call$data))
  name <- reading$input$expression
  list2env(parent = emptyenv(), list(
    reading = reading, call = call[!names(call) %in% reading$particulars], is_checked = !asked$try_remedies,
    name = if (is.name(name) && !identical(name, quote(.))) name else quote(tested)
  ))
}

# Whether the call gives the fit again. Finding out takes a refit, so it waits until a rival is to be tried.
can_refit <- function(bench) {
  if (!bench$is_checked) {
    bench$is_checked <- TRUE
    find_home(bench)
  }
  !is.null(bench$home)
}

# The home is the formula's environment or the caller's, if need be with the user's `data`.
find_home <- function(bench) {
  reading <- bench$reading
  for (place in possible_homes(bench$call, reading)) {
    changed <- changed_variables(reading, data_value(place$call$data, place$home, reading))
    trial <- if (length(changed) == 0L) run_call(bench, place$call, home = place$home, changes_rows = TRUE)
    if (is_same_fit(trial$reading, reading)) {
      list2env(c(place, list(trial = trial)), bench)
      return(without_incomparable(bench))
    }
    bench$gives_other <- any(bench$gives_other, !is.null(trial))
  }
}

possible_homes <- function(call, reading) {
  input <- reading$input
  moved <- call
  environment(moved$formula) <- input$caller
  if (!is.null(input$given$data)) moved$data <- input$written$data
  homes <- c(environment(call$formula), input$caller, input$caller)
  places <- Map(function(call, home) list(call = call, home = home), list(call, call, moved), homes)
  if (!is.null(input$given$data) && !is_lookup(call$data)) {
    return(places[3L])
  }
  # Data that were local to a function may be out of reach, but need not have changed.
  is_lost <- function(place) is.null(data_value(place$call$data, place$home, reading))
  if (!reading$keeps_home && is.language(call$data) && all(vapply(places, is_lost, NA))) {
    remember_data(input$known, call$data, frame_as_data(reading, NULL), homes[[1L]], is_frame = TRUE)
  }
  places
}

without_incomparable <- function(bench) {
  if (any(bench$reading$incomparable %in% names(bench$call))) {
    bench$call <- bench$call[!names(bench$call) %in% bench$reading$incomparable]
    bench$trial <- run_call(bench, bench$call)
  }
}

# An optimiser that starts elsewhere stops a little apart.
is_same_fit <- function(again, reading) {
  is_near <- function(a, b, tolerance = 1e-7) isTRUE(all.equal(plain(a), plain(b), tolerance = tolerance))
  has_column <- function(j) is_near(again$x$values[, j], reading$x$values[, j], 1e-6)
  !is.null(again) && identical(dim(again$x$values), dim(reading$x$values)) &&
    is_near(residuals_of(again), residuals_of(reading), 1e-3) && identical(again$family$link, reading$family$link) &&
    all(
      again$x$names == reading$x$names, vapply(seq_along(reading$x$names), has_column, NA),
      is_near(again$response, reading$response), is_near(again$weights, reading$weights),
      again$family$is_quasi == reading$family$is_quasi
    )
}

# The fit's data, wherever the bench finds them.
bench_data <- function(bench) {
  reading <- bench$reading
  if (can_refit(bench)) as_variables(data_value(bench$call$data, bench$home, reading)) else recall_data(reading)
}

# The trial of a call: its `fit`, that fit's `reading` unless it is of a kind that is refused, and its first `warning`.
# NULL unless it converges, and has the original's rows or `changes_rows`.
run_call <- function(bench, call, changes_rows = FALSE, home = if (can_refit(bench)) bench$home) {
  if (is.null(call) || is.null(home)) {
    return(NULL)
  }
  trial <- evaluate_call(bench, call, home)
  start <- bench$reading$flat_start
  if (!is.null(start) && is.null(trial)) {
    frame <- silently(eval(with_data(bench, with_arguments(call, method = "model.frame"), home), home))
    width <- silently(ncol(stats::model.matrix(attr(frame, "terms"), frame)))
    call$start <- bquote(c(.(start), rep(0, .(width - 1))))
    if (!is.null(width)) trial <- evaluate_call(bench, call, home)
  }
  if (changes_rows || has_same_rows(trial, bench$reading)) trial
}

evaluate_call <- function(bench, call, home) {
  # Not every fitter calls its first argument `formula`.
  first <- names(formals(silently(eval(call[[1L]], home)) %||% stats::lm))[1L]
  if (first != "...") names(call)[names(call) == "formula"] <- first
  held <- silently(holding_conditions(eval(with_data(bench, call, home), home)))
  if (is.null(held)) {
    return(NULL)
  }
  fit <- held$value
  if (isS4(fit)) attr(fit, "call") <- call else fit$call <- call
  # The weights of least squares stay precisions under another family.
  input <- bench$reading$input
  if (bench$reading$kind[1L] == "linear") input$given$prior_weights <- "precision"
  reading <- unless_refused(read_fit(fit, input))
  if (reading$is_converged %||% is_number(silently(stats::AIC(fit)))) {
    list(fit = fit, call = call, reading = reading, warning = first_text(held$conditions, "warning"))
  }
}

# The call with its data by value, so that their code does not run again.
with_data <- function(bench, call, home) {
  is_code <- is.call(call$data) || is.name(call$data) && !bench$reading$keeps_home
  if (is_code) call$data <- data_value(call$data, home, bench$reading) %||% quote(stop())
  call
}

has_same_rows <- function(trial, reading) {
  names <- list(trial$reading$row_names, reading$row_names)
  count <- if (!is.null(trial)) nrow(trial$reading$response) %||% silently(stats::nobs(trial$fit))
  isTRUE(count == nrow(reading$response)) && (any(lengths(names) == 0L) || identical(names[[1L]], names[[2L]]))
}

# Whether code that is made from the call would be for the user's model, as far as is known. It would not for a fit to
# other responses, or one made in a loop whose variables have moved on.
describes_fit <- function(bench) {
  reading <- bench$reading
  changed <- if (is.null(bench$home)) changed_variables(reading, recall_data(reading))
  !is.null(bench$home) || !isTRUE(bench$gives_other) && !any(response_variables(reading) %in% changed)
}

# Why the call does not give the fit.
refit_obstacle <- function(bench) {
  changed <- changed_variables(bench$reading, recall_data(bench$reading))
  if (length(changed) > 0L) {
    sprintf("the fit's data no longer have the %s that it was made with", ticked(changed))
  } else if (isTRUE(bench$gives_other)) {
    "the fit's data or arguments have changed, and its call now gives another fit"
  } else {
    "the fit's data cannot be found or have changed"
  }
}

# Why a remedy has not been run.
untried_excuse <- function(case) {
  bench <- case$bench
  lead <- if (describes_fit(bench)) "This remedy is untried," else "This remedy is untried and has no code,"
  if (!case$asked$try_remedies && describes_fit(bench)) {
    paste(lead, "as you asked.")
  } else if (!can_refit(bench)) {
    paste0(lead, " because ", refit_obstacle(bench), ". Pass the data as `data` to try it, or refit.")
  } else {
    paste(lead, "because it failed here. A package may be missing.")
  }
}

lacks_package <- function(call) {
  is_call_to(call[[1L]], "::") && !nzchar(system.file(package = as.character(call[[1L]][[2L]])))
}

# A call as the user would type it. Data that the fit's call holds by value are taken from there.
shown_call <- function(bench, call) {
  given <- as.list(bench$reading$call)
  is_large <- function(value) !is.language(value) && !is.function(value) && (is.list(value) || length(value) > 10L)
  for (name in names(Filter(is_large, given))) {
    call <- with_replaced(call, given[[name]], call("$", call("$", bench$name, quote(call)), as.name(name)))
  }
  if (isTRUE(names(call)[2L] %in% c("formula", "fixed", "model"))) names(call)[2L] <- ""
  call
}
