# Results saved without a level are read at 5%.
level_of <- function(result) result[["level"]] %||% 0.05

at_level <- function(result) sprintf("at the %g%% level", 100 * level_of(result))

# The tolerance keeps a sum such as 0.025 + 0.025 from missing its level by rounding.
rejects <- function(p, level) p <= level * (1 + 1e-12)

#' @rdname combitest-results
#' @export
print.combitest <- function(x, digits = 4, ...) {
  digits <- check_count(digits, "digits", most = 15)
  variant <- variant_note(x)
  title <- if (is.null(variant)) x$method else sub(" [(].*", "", x$method)
  cat("\n", paste0(strwrap(title, prefix = "\t"), "\n"), "\n", sep = "")
  cat("data:  ", x$data.name, "\n", sep = "")
  cat(
    names(x$statistic), " = ", format(x$statistic, digits = digits),
    ", p-value = ", format(x$p.value, digits = digits, scientific = FALSE),
    if (isTRUE(x$p.asymptotic >= 0)) {
      sprintf(" (chi-square with %d df: %s)", x$parameter, format_p(x$p.asymptotic, digits))
    },
    "\n", sep = ""
  )
  wrap(sprintf(
    "%s level, from %s with %s", if (x$exact) "exact" else "approximate",
    counted(x$nsim, "draw"), x$errors
  ))
  cat("\n")
  print_table(x$components, digits)
  if (!is.null(x$comparison)) {
    cat("\nOther global tests on the same draws:\n")
    print_table(x$comparison, digits)
  }
  cat("\n")
  wrap(reading(x))
  wrap(sprintf("* %s", c(x$notes, variant)), exdent = 2L)
  invisible(x)
}

# The options in a method's name mean nothing to a newcomer, so they go last, with what they do.
variant_note <- function(x) {
  meaning <- switch(class(x)[1L],
    combitest_combined = c(
      "merges the rows' p-values into one score, and ranks it among simulated scores", "combined_test"
    ),
    combitest_kza = c("ranks the null density at the data among those at the draws", "kza_test")
  )
  if (!is.null(meaning)) {
    sprintf("The test %s (%s; see ?%s).", meaning[1L], sub("^[^(]*[(](.*)[)]$", "\\1", x$method), meaning[2L])
  }
}

wrap <- function(text, ...) writeLines(strwrap(text, min(getOption("width"), 100L), ...))

format_p <- function(p, digits) {
  text <- formatC(p, digits, format = "f")
  text[which(p < 10^-digits)] <- paste0("<", formatC(10^-digits, digits, format = "f"))
  replace(text, is.na(p), "")
}

# The first column labels the rows. Columns with nothing in them are left out.
print_table <- function(frame, digits) {
  shown <- Filter(function(column) !all(is.na(column)), as.list(frame)[-1L])
  cells <- lapply(names(shown), function(name) {
    if (startsWith(name, "p.")) {
      return(format_p(shown[[name]], digits))
    }
    vapply(shown[[name]], format, "", digits = digits, USE.NAMES = FALSE)
  })
  cells <- matrix(unlist(cells), nrow(frame), dimnames = list(frame[[1L]], names(shown)))
  print(cells, quote = FALSE, right = TRUE)
}

reading <- function(x) {
  if (!is.null(x$pretest) && length(x$df_set) == 0L) {
    return(paste(
      "The Student family is rejected: no degrees of freedom tried fit the skewness and kurtosis",
      "of the residuals. This says nothing about the other faults."
    ))
  }
  if (inherits(x, "combitest_minp")) {
    return(minp_reading(x))
  }
  extreme <- x$components$test[rejects(x$components$p.adjusted, level_of(x))]
  listed <- if (length(extreme) > 0L) sprintf("Extreme statistics: %s.", toString(extreme))
  if (!rejects(x$p.value, level_of(x))) {
    return(paste(sprintf("The model is not rejected %s.", at_level(x)), listed))
  }
  paste(
    sprintf("The model is rejected %s.", at_level(x)),
    listed %||% sprintf(
      "No statistic is extreme by itself; the nearest is %s.", x$components$test[which.min(x$components$p.value)]
    ),
    if (!all(is.na(x$null_sample$outputs$fault))) "One fault can set off the tests for others.",
    if (isTRUE(x$null_sample$about$has_aspects)) "Use find_faults() to name it."
  )
}

minp_reading <- function(x) {
  if (!rejects(x$p.value, level_of(x))) {
    sprintf("The global null is not rejected %s, and nothing is selected.", at_level(x))
  } else if (length(x$selected) == 0L) {
    sprintf("The global test rejects %s without naming any component.", at_level(x))
  } else {
    sprintf("The global test rejects %s. Selected: %s.", at_level(x), toString(x$selected))
  }
}

#' @export
print.summary.combitest <- function(x, digits = 4, ...) {
  print(x$result, digits = digits)
  cat("\n")
  wrap(sprintf(
    "Monte Carlo standard error of the p-value: %s (95%% interval %s to %s).",
    format(x$standard_error, digits = 2L), format_p(x$interval[1L], digits),
    format_p(x$interval[2L], digits)
  ))
  at <- if (!is.null(x$result[["df"]])) sprintf(", at df = %g only", x$result[["df"]])
  cat("\nCombiners on the same draws", at, ":\n", sep = "")
  print_table(x$combiners, digits)
  invisible(x)
}
