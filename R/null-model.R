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

# Draws from a prepared model.

# Share of simulated samples that may be redrawn before the test no longer describes the model.
redraw_limit <- 0.25

# Numbers exchanged with the core at a time, when R draws errors or computes statistics.
chunk_size <- 2^19

# The core's batch of replications; a chunk must start on one.
batch_size <- 8

# From this many draws on, the seed should not matter.
steady_draws <- 999

# `nsim` draws as a null sample. `errors` is a single law, unless the model has its own. The smallest of many p-values
# lies so far out in their tails that a sample's own ranks are too rough to compare them. A model that `is_scored_apart`
# compares them in a second sample, which is the same for every seed.
draw_null <- function(model, errors, nsim, seed, stream = "draws") {
  check_draws_fit(nsim, length(model$observed))
  sample <- as_null_sample(draw_range(model, errors, c(seed, streams[[stream]]), c(0, nsim)), model, nsim)
  if (isTRUE(model[["is_scored_apart"]]) && nsim >= steady_draws) {
    sample$about$scoring_draws <- draw_range(model, errors, c(0, streams[["scores"]]), c(0, nsim))$values
    colnames(sample$about$scoring_draws) <- colnames(sample$draws)
  }
  sample
}

# Extends what was `drawn` to at least `nsim` rows, in whole batches so that it can be extended again.
draw_more <- function(drawn, model, errors, nsim, seed) {
  check_draws_fit(nsim, length(model$observed))
  done <- NROW(drawn$values)
  if (nsim <= done) {
    return(drawn)
  }
  count <- batch_size * ceiling((nsim - done) / batch_size)
  join_draws(list(drawn, draw_range(model, errors, c(seed, streams[["draws"]]), c(done, count))))
}

# The replications in `range` (the number to skip, then the count): their `values`, how many samples
# were `redrawn`, and the texts of any `failures` and `warnings` from refits in R.
draw_range <- function(model, errors, key, range) {
  errors <- model$law %||% errors
  if (errors$name != "supplied" && is.null(model$custom)) {
    return(simulate_in_core(model, errors, key, range))
  }
  with_seed(key[1L] + range[1L], draw_in_chunks(model, errors, key, range))
}

join_draws <- function(parts) {
  field <- function(name) lapply(parts, `[[`, name)
  list(
    values = do.call(rbind, field("values")), redrawn = sum(unlist(field("redrawn"))),
    failures = unlist(field("failures")), warnings = unlist(field("warnings"))
  )
}

as_null_sample <- function(drawn, model, nsim) {
  about <- model$about
  about$redrawn <- drawn$redrawn
  if (drawn$redrawn > 0) {
    share <- drawn$redrawn / (nrow(drawn$values) + drawn$redrawn)
    if (share > model$redraw_limit) refuse_redraws(sprintf("%.0f%%", 100 * share), drawn$failures)
    about$exact <- FALSE
    about$notes <- c(about$notes, sprintf(
      "Redrawn for having no estimate or an undefined statistic: %s.",
      counted(drawn$redrawn, "simulated sample")
    ))
  }
  if (length(drawn$warnings) > 0L) {
    problem <- sprintf("%d of %s gave warnings.", length(drawn$warnings), counted(nrow(drawn$values), "refit"))
    warn("refit", problem, paste("The first:", drawn$warnings[1L]))
  }
  values <- if (nsim < nrow(drawn$values)) drawn$values[seq_len(nsim), , drop = FALSE] else drawn$values
  new_null_sample(model$observed, values, model$outputs, about)
}

simulate_in_core <- function(model, errors, key, range) {
  call_core(model$design$session, core_simulate, model$handle, core_law(errors), key, range)
}

draw_in_chunks <- function(model, errors, key, range) {
  design <- model$design
  per_sample <- max(length(design$rows) * length(design$equations), model$custom$exported)
  size <- batch_size * max(1, min(32, (errors$chunk_size %||% chunk_size) %/% (batch_size * per_sample)))
  end <- sum(range)
  join_draws(map_with_progress(design$session, seq(range[1L], end - 1, by = size), function(skip) {
    drawn <- (errors[["draw_chunk"]] %||% draw_chunk)(errors, model, key, c(skip, min(size, end - skip)))
    undefined <- which(!is.finite(rowSums(drawn$values)))
    if (length(undefined) > 0L) {
      abort(
        "non_finite",
        sprintf("The %s give undefined statistics in replication %d.", errors$label, skip + undefined[1L]),
        "They must vary, and must not lie in the span of the regressors."
      )
    }
    if (!is.null(model$custom)) drawn$values <- with_custom(drawn$values, model$custom, skip + 1)
    drawn
  }))
}

# What `draw_range()` gives for one chunk, before any custom statistics.
draw_chunk <- function(errors, model, key, range) {
  supply <- errors[["supply"]] %||% supply_custom
  supplied <- if (errors$name == "supplied") supply(errors, model$design, key[1L], range[1L] + seq_len(range[2L]))
  errors$values <- supplied$values
  drawn <- c(simulate_in_core(model, errors, key, range), supplied[c("failures", "warnings")])
  drawn$redrawn <- drawn$redrawn + length(supplied$failures)
  drawn
}

# The `values` of these replications, one after another. Another law may add the texts of `failures` and `warnings`.
supply_custom <- function(errors, design, seed, replications) {
  shape <- c(length(design$rows), length(design$equations))
  draw <- function(replication) {
    values <- withCallingHandlers(errors$fun(shape[1L]), error = function(error) {
      message <- sprintf("The function in `errors_custom()` failed on replication %d.", replication)
      abort("custom", message, parent = error)
    })
    fits <- NROW(values) == shape[1L] && NCOL(values) %in% c(1L, shape[2L])
    if (!is.numeric(values) || !fits) {
      abort("custom", sprintf(
        "The function in `errors_custom()` must return %d numbers, but returned %s on replication %d.",
        shape[1L], described(values), replication
      ))
    }
    if (!all(is.finite(values))) {
      abort("non_finite", sprintf(
        "The function in `errors_custom()` returned non-finite values on replication %d.", replication
      ))
    }
    values
  }
  samples <- lapply(replications, function(replication) {
    values <- draw(replication)
    while (length(values) < prod(shape)) values <- c(values, draw(replication))
    values
  })
  list(values = plain(unlist(samples, use.names = FALSE)))
}
