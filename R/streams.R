# The core has generators of its own, keyed by one number and a stream.

streams <- c(draws = 0, pretest_means = 1, pretest = 2, bandwidth = 3, scores = 4)

# Takes the key from R's stream unless the user has given one.
resolve_seed <- function(seed) {
  if (is.null(seed)) {
    return(sum(floor(stats::runif(2L) * 2^26) * c(1, 2^26)))
  }
  if (!(is_number(seed) && are_whole(seed))) refuse_argument("seed", "a whole number or NULL", seed)
  as.double(seed) + 0
}

# Evaluates `code`, then puts R's generator back as it was.
with_preserved_stream <- function(code) {
  saved <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(do.call(RNGkind, as.list(kinds)))
      rm(list = ".Random.seed", envir = globalenv())
    } else {
      set_stream(saved)
    }
  })
  code
}

set_stream <- function(stream) assign(".Random.seed", stream, globalenv()) # nolint: object_name_linter.

# Evaluates `code`, which may draw in R, under a key from `resolve_seed()`.
with_seed <- function(seed, code, kind = "Mersenne-Twister") {
  force(seed)
  with_preserved_stream({
    set.seed(seed %% .Machine$integer.max, kind, "Inversion", "Rejection")
    code
  })
}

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

# What a parallel worker needs in order to run the user's functions.

# A function travels with its own environments, but not with the workspace or attached packages.
# future's own search misses the variables of formulas, and sends a closure's variable in place of the
# workspace's of the same name.
# Returns the workspace `variables` that `value` uses, and its `packages` in the order of attaching.
worker_needs <- function(value) {
  found <- new.env(parent = emptyenv())
  found$variables <- list()
  visit_value(value, found)
  list(variables = found$variables, packages = intersect(rev(.packages()), found$packages))
}

visit_value <- function(value, found) {
  if (is.list(value) && !is.data.frame(value)) {
    for (part in Filter(is.recursive, unclass(value))) visit_value(part, found)
  } else if (is_user_code(value) && !any(vapply(found$seen, identical, NA, value))) {
    found$seen <- c(found$seen, list(value))
    names <- if (is.function(value)) globals::findGlobals(value, envir = baseenv()) else all.names(value)
    for (name in unique(names)) visit_name(name, environment(value), found)
  }
}

is_user_code <- function(value) {
  home <- if (is.function(value) || inherits(value, "formula")) environment(value)
  is.environment(home) && !isNamespace(home)
}

visit_name <- function(name, home, found) {
  is_sent <- TRUE
  while (!identical(home, emptyenv()) && !isNamespace(home)) {
    is_sent <- is_sent && !identical(home, globalenv())
    if (exists(name, home, inherits = FALSE) && visit_binding(name, home, is_sent, found)) break
    home <- parent.env(home)
  }
}

# Returns whether the search for `name` is over. A call passes over variables that are not functions.
visit_binding <- function(name, home, is_sent, found) {
  place <- environmentName(home)
  # Reading an argument also evaluates it here, where its own variables exist.
  value <- tryCatch(get(name, home, inherits = FALSE), error = function(error) NULL)
  if (startsWith(place, "package:") || place == "base") {
    found$packages <- c(found$packages, sub("package:", "", place, fixed = TRUE))
  } else {
    if (!is_sent && !name %in% names(found$variables)) found$variables[name] <- list(value)
    visit_value(value, found)
  }
  is.function(value)
}
