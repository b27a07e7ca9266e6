# From the `tests` argument to a checked list of diagnostics.

as_diagnostics <- function(tests) {
  if (inherits(tests, "combitest_diagnostic")) tests <- list(tests)
  check_tests(tests)
  labels <- names(tests) %||% character(length(tests))
  unlist(Map(as_labelled_diagnostics, tests, labels, USE.NAMES = FALSE), recursive = FALSE)
}

# One item of `tests`, as a list of diagnostics.
as_labelled_diagnostics <- function(test, label) {
  if (is.character(test) && length(test) == 1L) {
    test <- state$diagnostics[[check_choice(test, "tests", names(state$diagnostics))]]
  }
  if (!inherits(test, "combitest_diagnostic")) {
    return(as_diagnostics(test))
  }
  if (!is.na(label) && nzchar(label)) test$label <- label
  list(test)
}

check_tests <- function(tests) {
  if (is.data.frame(tests)) refuse_argument("tests", "diagnostics", tests, "Pass the data by name, as `data =`.")
  if (all(c("name", "fault", "aspect") %in% names(tests))) {
    abort("argument", "`c()` has taken apart the diagnostics in `tests`.", "Mix names and `diag_*()` with `list()`.")
  }
  if (!(is.character(tests) || is.list(tests)) || length(tests) == 0L) {
    refuse_argument("tests", "names of diagnostics, `diag_*()` objects or a list of them", tests)
  }
}

default_battery <- function(design) {
  battery <- as_diagnostics(default_tests(design))
  if (design$ordering$by == "none") battery <- Filter(function(test) is.null(test$order), battery)
  if (length(battery) == 0L) check_has_order(design, "Every default diagnostic for this model")
  battery
}

# The diagnostics with their lags, regressors and labels settled. One that does not suit has a
# `problem`, which drops it from a default battery and is an error otherwise.
as_battery <- function(tests, design, errors, lags, regressors) {
  battery <- if (is.null(tests)) default_battery(design) else as_diagnostics(tests)
  battery <- do.call(c, lapply(battery, adapt_test, design = design))
  if (!is.null(lags)) lags <- check_count(lags, "lags")
  check_regressors(regressors)
  unused <- c(
    lags = !is.null(lags) && !any(vapply(battery, lacks_lags, NA)),
    regressors = !is.null(regressors) && !any(vapply(battery, lacks_regressors, NA)),
    group = is_group_idle(design, battery, errors)
  )
  battery <- lapply(battery, settle_diagnostic, design, errors, lags, regressors)
  if (any(unused)) {
    warn("unused", sprintf("%s has no effect on these diagnostics.", ticked(names(which(unused)))))
  }
  label_battery(battery)
}

lacks_lags <- function(test) !is.null(test$least_lags) && is.null(test[["lags"]])

lacks_regressors <- function(test) isTRUE(test$takes_regressors) && is.null(test$regressors)

settle_diagnostic <- function(test, design, errors, lags, regressors) {
  if (lacks_lags(test)) {
    test$lags <- lags %||% design[["lags"]] %||% max(test$least_lags, min(length(design$equations), 2))
  }
  if (lacks_regressors(test)) test$regressors <- regressors
  test$problem <- test[["problem"]] %||% find_problem(test, design, errors)
  if (is.null(test$problem)) test$regressors <- own_regressors(test$regressors, design)
  test
}

is_group_idle <- function(design, battery, errors) {
  is_given <- !is.null(design$ordering$panel) && is.null(design$reading$index) &&
    is.null(design$ordering$is_implied)
  is_given && !is_resampled(errors) && !isTRUE(design$family$is_quasi) &&
    length(unlist(lapply(battery, `[`, c("order", "needs", "reads_groups")))) == 0L
}

label_battery <- function(battery) {
  labels <- vapply(battery, function(test) test$label %||% test$name, "")
  for (i in which(labels %in% labels[duplicated(labels)])) {
    lags <- battery[[i]][["lags"]]
    if (!is.null(lags)) labels[i] <- sprintf("%s(%d)", labels[i], lags)
  }
  labels <- make.unique(labels, "_")
  Map(replace, battery, "label", labels)
}

new_problem <- function(cause, reason, hint = NULL) list(cause = cause, reason = reason, hint = hint)

find_problem <- function(test, design, errors) {
  if (!is.null(test$order)) check_has_order(design, ticked(test$name))
  check_has_groups(test, design)
  check_size(test, design)
  copied <- if (is_resampled(errors)) intersect(test$aspect, errors$cannot_test)
  if (length(copied) > 0L) {
    new_problem(
      "unsuitable",
      sprintf("%s copy the data's %s, so they cannot be used to test it", errors$label, copied[1L]),
      "Leave this diagnostic out, or use a distribution such as `errors_normal()`."
    )
  } else if (isTRUE(test$is_class_own) && !has_own_statistic(design, test$name)) {
    new_problem("unsuitable", "it is not defined for this kind of model")
  } else if (any(test[["lags"]] < test$least_lags)) {
    new_problem("argument", sprintf("it needs `lags` of at least %d", test$least_lags))
  }
}

check_has_groups <- function(test, design) {
  for (argument in test[["needs"]]) {
    is_given <- switch(argument, group = !is.null(design$ordering$panel), order_by = design$ordering$by == "keys")
    if (!is_given) abort("unsuitable", sprintf("`%s` needs `%s`.", test$name, argument))
  }
}

check_size <- function(test, design) {
  rows <- length(design$rows)
  if (any(test[["lags"]] >= rows)) {
    abort(
      "too_few_rows",
      sprintf("`lags` must be below the %d residuals available, not %s.", rows, whole(test$lags))
    )
  }
  if (!is.null(test$terms)) {
    terms <- test$terms(design$x$values, test[["lags"]])
    check_memory(
      8 * terms * max(terms, rows) * (test$copies %||% 1),
      sprintf("`%s`, with its %s,", test$name, counted(terms, "auxiliary regressor")),
      "Choose a smaller diagnostic."
    )
  }
}

# Reports each problem and returns the diagnostics that have none.
drop_problems <- function(battery, is_default) {
  has_problem <- lengths(lapply(battery, `[[`, "problem")) > 0L
  if (is_default && all(has_problem)) refuse_empty_battery(lapply(battery, `[[`, "problem"))
  for (test in battery[has_problem]) {
    if (isTRUE(test$is_optional)) next
    problem <- test$problem
    # Too many lags are the user's choice, even in a default battery.
    is_chosen <- problem$cause == "too_few_rows" && !is.null(test[["lags"]])
    if (!is_default || is_chosen) {
      message <- sprintf("`%s` cannot be used here: %s.", test$label, problem$reason)
      abort(problem$cause, message, problem$hint)
    }
    inform("dropped", sprintf("Dropped `%s`: %s.", test$label, problem$reason))
  }
  battery[!has_problem]
}

refuse_empty_battery <- function(problems) {
  reasons <- paste(unique(vapply(problems, `[[`, "", "reason")), collapse = "; ")
  abort(
    problems[[1L]]$cause, sprintf("None of the default diagnostics can say anything about this model: %s.", reasons),
    problems[[1L]]$hint %||% "Test a model with more regressors, or choose `tests` from ?`combitest-diagnostics`."
  )
}

# A diagnostic's own regressors, in the design's row order. They are not weighted.
own_regressors <- function(regressors, design) {
  if (is.null(regressors)) {
    return(NULL)
  }
  reading <- design$reading
  if (inherits(regressors, "formula")) {
    given <- formula_variables(regressors, reading, "regressors")
  } else {
    frame <- if (is.data.frame(regressors)) regressors else as.data.frame(matrix(plain(regressors), NROW(regressors)))
    given <- list(frame = frame, at = matching_rows(nrow(frame), reading, "regressors"))
  }
  frame <- check_complete(given$frame[given$at, , drop = FALSE], "regressors")
  values <- tryCatch(
    stats::model.matrix(attr(frame, "terms") %||% ~., frame),
    error = function(error) abort("argument", "`regressors` do not form a matrix.", parent = error)
  )
  values <- values[match(design$rows, reading$rows), , drop = FALSE]
  if (ncol(values) == 0L) abort("argument", "`regressors` has no columns.")
  x <- with_feedback(list(values = values, names = colnames(values)), design, is_weighted = FALSE)
  check_no_leak(x, attr(frame, "terms"), design)
  x
}

check_regressors <- function(regressors) {
  is_values <- (is.numeric(regressors) || is.logical(regressors)) && length(dim(regressors)) <= 2L
  is_described <- inherits(regressors, "formula") || is.data.frame(regressors)
  if (!(is.null(regressors) || is_values || is_described)) {
    refuse_argument("regressors", "a one-sided formula or a numeric matrix", regressors)
  }
  regressors
}

#' @export
adapt_test.default <- function(design, test) list(test) # nolint: object_name_linter.

has_own_statistic <- function(design, name) name %in% design[["own_statistics"]]
