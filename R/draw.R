# Draws from a prepared model.

# Share of simulated samples that may be redrawn before the test no longer describes the model.
redraw_limit <- 0.25

# Numbers exchanged with the core at a time, when R draws errors or computes statistics.
chunk_size <- 2^19

# The core's batch of replications; a chunk must start on one.
batch_size <- 8

# `nsim` draws as a null sample. `errors` is a single law, unless the model has its own.
draw_null <- function(model, errors, nsim, seed, stream = "draws") {
  check_draws_fit(nsim, length(model$observed))
  errors <- model$law %||% errors
  key <- c(seed, streams[[stream]])
  drawn <- if (is.null(errors$fun) && is.null(model$custom)) {
    simulate_in_core(model, errors, key, c(0, nsim), list(NULL, model$outputs$label))
  } else {
    with_seed(seed, draw_in_chunks(model, errors, nsim, key))
  }
  about <- model$about
  about$redrawn <- drawn$redrawn
  if (drawn$redrawn > 0) {
    share <- drawn$redrawn / (nsim + drawn$redrawn)
    if (share > model$redraw_limit) refuse_redraws(sprintf("%.0f%%", 100 * share))
    about$exact <- FALSE
    about$notes <- c(about$notes, sprintf(
      "Redrawn for having no estimate or an undefined statistic: %s.",
      counted(drawn$redrawn, "simulated sample")
    ))
  }
  new_null_sample(model$observed, drawn$values, model$outputs, about)
}

simulate_in_core <- function(model, errors, key, range, dimnames = NULL) {
  call_core(model$design$session, core_simulate, model$handle, core_law(errors), key, range, dimnames)
}

refuse_redraws <- function(share) {
  abort(
    "too_many_redraws",
    sprintf("%s of the simulated samples had no estimate or an undefined statistic.", share),
    "The sample is too small, too heavily censored or nearly separated, or its errors or dynamics too extreme."
  )
}

draw_in_chunks <- function(model, errors, nsim, key) {
  shape <- c(length(model$design$rows), length(model$design$equations))
  per_sample <- max(prod(shape), model$custom$exported)
  size <- batch_size * max(1, min(32, chunk_size %/% (batch_size * per_sample)))
  chunks <- map_with_progress(model$design$session, seq(0, nsim - 1, by = size), function(skip) {
    count <- min(size, nsim - skip)
    if (!is.null(errors$fun)) errors$values <- custom_errors(errors, shape, skip + seq_len(count))
    drawn <- simulate_in_core(model, errors, key, c(skip, count))
    undefined <- which(!is.finite(rowSums(drawn$values)))
    if (length(undefined) > 0L) {
      abort(
        "non_finite",
        sprintf("The custom errors of replication %d give undefined statistics.", skip + undefined[1L]),
        "The errors must vary, and must not lie in the span of the regressors."
      )
    }
    if (!is.null(model$custom)) drawn$values <- with_custom(drawn$values, model$custom, skip + 1)
    drawn
  })
  list(
    values = do.call(rbind, lapply(chunks, `[[`, "values")),
    redrawn = sum(vapply(chunks, `[[`, 0, "redrawn"))
  )
}

# Errors of the given shape for each replication, one after another.
custom_errors <- function(errors, shape, replications) {
  draw <- function(replication) {
    values <- withCallingHandlers(errors$fun(shape[1L]), error = function(error) {
      message <- sprintf("The custom error law failed on replication %d.", replication)
      abort("custom", message, parent = error)
    })
    fits <- NROW(values) == shape[1L] && NCOL(values) %in% c(1L, shape[2L])
    if (!is.numeric(values) || !fits) {
      abort("custom", sprintf(
        "The custom error law must return %d numbers, but returned %s on replication %d.",
        shape[1L], described(values), replication
      ))
    }
    if (!all(is.finite(values))) {
      abort("non_finite", sprintf(
        "The custom error law returned non-finite values on replication %d.", replication
      ))
    }
    values
  }
  plain(unlist(lapply(replications, function(replication) {
    values <- draw(replication)
    while (length(values) < prod(shape)) values <- c(values, draw(replication))
    values
  }), use.names = FALSE))
}
