# Argument checks. Each returns the value in the form that the rest of the package expects.

refuse_argument <- function(name, needed, value, hint = NULL) {
  abort("argument", sprintf("`%s` must be %s, not %s.", name, needed, described(value)), hint)
}

is_number <- function(value) is.numeric(value) && length(value) == 1L && !is.na(value)

are_finite <- function(values) is.numeric(values) && length(values) > 0L && all(is.finite(values))

are_whole <- function(values) is.numeric(values) && all(is.finite(values) & values == round(values))

# One or more numbers above `low` and at most `high`.
are_within <- function(values, low, high) {
  is.numeric(values) && length(values) > 0L && isTRUE(all(values > low & values <= high))
}

are_distinct <- function(names) !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)

check_count <- function(value, name, least = 1, most = Inf) {
  if (!(is_number(value) && are_whole(value) && value >= least && value <= most)) {
    range <- if (is.finite(most)) paste("from", least, "to", most) else paste("of at least", least)
    refuse_argument(name, paste("a whole number", range), value)
  }
  as.double(value)
}

check_between <- function(value, name, low, high) {
  if (!(is_number(value) && value > low && value < high)) {
    refuse_argument(name, sprintf("a number above %g and below %g", low, high), value)
  }
  as.double(value)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) refuse_argument(name, "TRUE or FALSE", value)
  isTRUE(value)
}

check_function <- function(value, name) {
  if (!is.function(value)) refuse_argument(name, "a function", value)
  value
}

check_string <- function(value, name) {
  if (!(is.character(value) && length(value) == 1L && !is.na(value) && nzchar(value))) {
    refuse_argument(name, "a single string", value)
  }
  as.vector(value)
}

check_choice <- function(value, name, choices) {
  value <- check_string(value, name)
  if (!value %in% choices) {
    abort("argument", sprintf("`%s` cannot be \"%s\".", name, value), suggest(value, choices))
  }
  value
}

check_choices <- function(values, name, choices) {
  if (!is.character(values) || length(values) == 0L) refuse_argument(name, "strings", values)
  vapply(values, check_choice, "", name, choices, USE.NAMES = FALSE)
}

# Refuses anything in the caller's `...`, without evaluating it.
check_dots <- function(...) {
  if (...length() == 0L) {
    return(invisible())
  }
  name <- ...names()[1L]
  if (is.null(name) || is.na(name) || !nzchar(name)) {
    abort("argument", "There are too many unnamed arguments.", "Name the later ones.")
  }
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  abort("argument", sprintf("There is no argument `%s` here.", name), suggest(name, known, ticked))
}

# Values of other packages' arguments that ask for what the methods give anyway.
harmless_arguments <- list(
  conf.int = FALSE, exponentiate = FALSE, complete = TRUE, use.fallback = c(TRUE, FALSE), effects = "fixed",
  verbose = c(TRUE, FALSE)
)

# Warns of the named arguments in a method's `...`. Table packages pass their own, so they cannot be refused.
warn_ignored <- function(...) {
  names <- ...names()
  is_harmless <- function(i) {
    value <- tryCatch(...elt(i), error = function(error) NA)
    is.null(value) || any(vapply(harmless_arguments[[names[i]]], identical, NA, value))
  }
  ignored <- names[Filter(Negate(is_harmless), which(nzchar(names) & !is.na(names)))]
  # A level means nothing unless intervals are asked for.
  if (!"conf.int" %in% ignored) ignored <- setdiff(ignored, "conf.level")
  if (length(ignored) > 0L) {
    warn("ignored_argument", sprintf("This method ignores %s.", ticked(ignored)), "Its help page has its arguments.")
  }
}

# Refuses arguments that were given but have no meaning; `given` is a named logical vector.
check_unused <- function(given, reason) {
  if (any(given)) {
    abort("argument", sprintf("%s cannot be used %s.", ticked(names(given)[given]), reason))
  }
}

check_memory <- function(bytes, what, hint) {
  limit <- getOption("combitest.memory_limit", 4e9)
  if (!(is_number(limit) && limit > 0)) {
    refuse_argument("options(combitest.memory_limit)", "a number of bytes", limit)
  }
  if (bytes > limit) {
    gigabytes <- function(bytes) whole(signif(bytes / 1e9, 2))
    abort(
      "memory",
      sprintf(
        "%s would need about %s GB of memory, over the limit of %s GB.",
        what, gigabytes(bytes), gigabytes(limit)
      ),
      paste(hint, "Or raise `options(combitest.memory_limit =)`.")
    )
  }
}

size_hint <- function(session) paste0("Use fewer rows or regressors", if (session$threads > 1) ", or one thread", ".")

# The draws are held several times over while they are ranked.
check_draws_fit <- function(nsim, statistics) {
  what <- function() sprintf("%s of %s", counted(nsim, "draw"), counted(statistics, "statistic"))
  check_memory(56 * nsim * statistics, what(), "Lower `nsim`.")
  if (nsim >= .Machine$integer.max) refuse_argument("nsim", "below 2^31 draws in all", nsim)
}

# With fewer than `sides / level` draws for each test, the smallest p-values tie so often that nothing
# can be singled out.
warn_few_draws <- function(nsim, tests, level, sides = 1) {
  per_test <- ceiling(sides / level - 1e-9)
  if (nsim + 1 < per_test * tests) {
    warn(
      "few_draws",
      sprintf("`nsim` = %s is too small for %s at the %g%% level.", nsim, counted(tests, "test"), 100 * level),
      sprintf("Use at least %s; 999 or more is better.", per_test * tests - 1)
    )
  }
}

is_whole_number <- function(values) all(abs(values - round(values)) < 1e-6)

# The position of each label among an argument's names.
match_names <- function(labels, names, argument) {
  at <- match(labels, names)
  if (anyNA(at)) {
    abort("argument", sprintf(
      "`%s` must be named after %s, not %s.", argument, ticked(labels), ticked(names)
    ))
  }
  at
}

check_residual_df <- function(df, equations) {
  if (df < 3L || equations == 0L) {
    abort(
      "too_few_rows",
      sprintf("The tests need at least 3 residual degrees of freedom, not %d.", max(df, 0L)),
      "Use more observations or fewer regressors."
    )
  }
  if (equations >= df) {
    abort(
      "too_many_equations",
      sprintf("There must be fewer equations than the %d residual degrees of freedom, not %d.",
              df, equations),
      "Use more observations, or test fewer equations together."
    )
  }
}
