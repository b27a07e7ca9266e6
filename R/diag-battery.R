# From the `tests` argument to a checked list of diagnostics.

diagnostic_names <- c(
  "acf", "breusch_godfrey", "breusch_pagan", "durbin_watson", "engle", "hosking", "hosking_arch",
  "information_matrix", "jarque_bera", "lee_king", "ling_li", "ljung_box", "mardia_kurtosis",
  "mardia_skewness", "moments", "neyman", "outlier", "reset", "sup_f", "variance_ratio", "white"
)

default_tests <- list(
  single = c("ljung_box", "breusch_pagan", "neyman", "reset"),
  several = c("ljung_box", "variance_ratio", "hosking", "engle", "lee_king", "hosking_arch"),
  tobit = "information_matrix"
)

# `name` is the core's, and numbers in `...` are its settings.
# `fault` is what a rejection suggests, and `aspect` what the error law must not copy from the data.
# `order` is "lags" or "sequence" where row order matters. `terms(x, lags)` counts the auxiliary
# regressors for the memory limit, and `copies` how many times they are held.
new_diagnostic <- function(name, fault, aspect = "mean", order = NULL, is_single = FALSE,
                           terms = NULL, ...) {
  diagnostic <- list(
    name = name, fault = fault, aspect = aspect, order = order, is_single = is_single,
    terms = terms, ...
  )
  class(diagnostic) <- "combitest_diagnostic"
  diagnostic
}

# A diagnostic whose `lags` may be left to the test.
new_lag_diagnostic <- function(name, fault, lags, ..., least_lags = 1) {
  if (!is.null(lags)) lags <- check_count(lags, "lags", least_lags)
  new_diagnostic(name, fault, order = "lags", lags = lags, least_lags = least_lags, ...)
}

#' @export
print.combitest_diagnostic <- function(x, ...) {
  lags <- if (!is.null(x$lags)) paste0(", ", counted(x$lags, "lag"))
  cat("<diagnostic> ", x$label %||% x$name, ": ", x$fault, lags, "\n", sep = "")
  invisible(x)
}

#' @export
c.combitest_diagnostic <- function(...) list(...)

as_diagnostics <- function(tests) {
  if (inherits(tests, "combitest_diagnostic")) tests <- list(tests)
  if (is.data.frame(tests)) refuse_argument("tests", "diagnostics", tests, "Pass the data by name, as `data =`.")
  if (all(c("name", "fault", "aspect") %in% names(tests))) {
    abort("argument", "`c()` has taken apart the diagnostics in `tests`.", "Mix names and `diag_*()` objects with `list()`.")
  }
  if (!(is.character(tests) || is.list(tests)) || length(tests) == 0L) {
    refuse_argument("tests", "names of diagnostics, `diag_*()` objects or a list of them", tests)
  }
  battery <- list()
  for (i in seq_along(tests)) {
    test <- tests[[i]]
    if (is.character(test) && length(test) == 1L) {
      test <- state$diagnostics[[test]] %||% check_choice(test, "tests", diagnostic_names)
    }
    if (inherits(test, "combitest_diagnostic")) {
      if (isTRUE(nzchar(names(tests)[i], keepNA = TRUE))) test$label <- names(tests)[i]
      test <- list(unclass(test))
    } else {
      test <- as_diagnostics(test)
    }
    battery <- c(battery, test)
  }
  battery
}

# The diagnostics with their lags, regressors and labels settled. One that does not suit has a
# `problem`, which drops it from a default battery and is an error otherwise.
as_battery <- function(tests, design, errors, lags, regressors) {
  shape <- if (length(design$equations) > 1L) "several" else "single"
  battery <- as_diagnostics(tests %||% default_tests[[if (design$kind == "tobit") "tobit" else shape]])
  if (is.null(tests) && design$ordering$by == "none") {
    battery <- Filter(function(test) is.null(test$order), battery)
    if (length(battery) == 0L) check_has_order(design, "Every default diagnostic for several equations")
  }
  if (!is.null(lags)) lags <- check_count(lags, "lags")
  unused <- c(lags = !is.null(lags), regressors = !is.null(check_regressors(regressors)))
  for (i in seq_along(battery)) {
    test <- battery[[i]]
    if (!is.null(test$least_lags) && is.null(test[["lags"]])) {
      test$lags <- lags %||% max(test$least_lags, if (shape == "several") 2)
      unused["lags"] <- FALSE
    }
    if (test$name == "breusch_pagan" && is.null(test$regressors)) {
      test$regressors <- regressors
      unused["regressors"] <- FALSE
    }
    test$problem <- find_problem(test, design, errors)
    battery[[i]] <- test
  }
  if (any(unused)) {
    warn("unused", sprintf("%s has no effect on these diagnostics.", ticked(names(which(unused)))))
  }
  label_battery(battery)
}

label_battery <- function(battery) {
  labels <- vapply(battery, function(test) test$label %||% test$name, "")
  for (i in which(labels %in% labels[duplicated(labels)])) {
    lags <- battery[[i]][["lags"]]
    if (!is.null(lags)) labels[i] <- sprintf("%s(%d)", labels[i], lags)
  }
  labels <- make.unique(labels, "_")
  for (i in seq_along(battery)) battery[[i]]$label <- labels[i]
  battery
}

new_problem <- function(cause, reason, hint = NULL) list(cause = cause, reason = reason, hint = hint)

find_problem <- function(test, design, errors) {
  if (!is.null(test$order)) check_has_order(design, ticked(test$name))
  check_size(test, design)
  copied <- if (is_resampled(errors)) intersect(test$aspect, errors$cannot_test)
  if (design$kind == "tobit" && test$name != "information_matrix") {
    new_problem("unsuitable", "a Tobit fit has only the `information_matrix` diagnostic")
  } else if (test$is_single && length(design$equations) > 1L) {
    new_problem("unsuitable", "it is defined for a single equation only")
  } else if (length(copied) > 0L) {
    new_problem(
      "unsuitable",
      sprintf("%s copy the data's %s, so they cannot be used to test it", errors$label, copied[1L]),
      "Leave this diagnostic out, or use a law such as `errors_normal()`."
    )
  } else if (any(test[["lags"]] < test$least_lags)) {
    new_problem("argument", sprintf("it needs `lags` of at least %d", test$least_lags))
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
  for (test in battery[has_problem]) {
    problem <- test$problem
    # Too many lags are the user's choice, even in a default battery.
    is_chosen <- problem$cause == "too_few_rows" && !is.null(test[["lags"]])
    if (!is_default || is_chosen || all(has_problem)) {
      message <- sprintf("`%s` cannot be used here: %s.", test$label, problem$reason)
      abort(problem$cause, message, problem$hint)
    }
    inform("dropped", sprintf("Dropped `%s`: %s.", test$label, problem$reason))
  }
  battery[!has_problem]
}
