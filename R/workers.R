# Replications in R, each with its own random numbers, under the user's future plan.

# The streams of these replications, which depend on the seed and their numbers alone.
random_streams <- function(seed, numbers) {
  stream <- with_seed(seed, globalenv()$.Random.seed, "L'Ecuyer-CMRG")
  streams <- vector("list", max(numbers))
  for (i in seq_along(streams)) streams[[i]] <- stream <- parallel::nextRNGStream(stream)
  streams[numbers]
}

# Calls `work` on the user's `functions` in each stream. Under a parallel plan the work goes out in
# rounds, with progress shown between them.
map_streams <- function(streams, work, functions, session) {
  is_parallel <- isNamespaceLoaded("future") && !inherits(future::plan("next"), "sequential")
  if (!is_parallel) {
    in_turn <- function(stream) run_in_stream(stream, work, functions)
    return(with_preserved_stream(map_with_progress(session, streams, in_turn)))
  }
  if (!requireNamespace("future.apply", quietly = TRUE)) {
    abort("missing_package", "A parallel plan needs the future.apply package.", "Install it.")
  }
  needs <- worker_needs(functions)
  rounds <- max(1, min(10, length(streams) %/% (50 * min(future::nbrOfWorkers(), 100))))
  groups <- split(streams, ceiling(seq_along(streams) / length(streams) * rounds))
  with_preserved_stream(do.call(c, map_with_progress(session, groups, function(group) {
    future.apply::future_lapply(
      group, run_in_stream, work = work, functions = functions,
      future.seed = group, future.globals = needs$variables, future.packages = needs$packages
    )
  })))
}

run_in_stream <- function(stream, work, functions) {
  set_stream(stream)
  do.call(work, functions)
}

# The `value` of `code` or the text of its `error`, with the texts of its first `warning` and `message`.
attempt <- function(code) {
  held <- holding_conditions(
    tryCatch(list(value = code), error = function(error) list(error = conditionMessage(error)))
  )
  c(held$value, warning = first_text(held$conditions, "warning"), message = first_text(held$conditions, "message"))
}
