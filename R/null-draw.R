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
