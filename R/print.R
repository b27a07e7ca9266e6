# The printout of a test: the answer, the table behind it, what to do next, and the notes.

at_level <- function(result) sprintf("at the %g%% level", 100 * level_of(result))

#' @rdname combitest-results
#' @export
print.combitest <- function(x, digits = 4, ...) {
  print_test(x, check_digits(digits), is_plain = inherits(x, general_tests))
  print_key_notes(x)
  invisible(x)
}

#' @export
print.summary.combitest <- function(x, digits = 4, ...) {
  digits <- check_digits(digits)
  result <- x$result
  print_test(result, digits, is_plain = FALSE)
  print_notes(result$notes)
  paragraph(sprintf(
    "The p-value has a Monte Carlo standard error of %s, and a 95%% interval of %s to %s.",
    format(x$standard_error, digits = 2L), format_p(x$interval[1L], digits), format_p(x$interval[2L], digits)
  ))
  if (!is.null(result$comparison)) {
    paragraph("Other global tests on the same draws:")
    print_table(result$comparison, digits)
  }
  at <- if (!is.null(result[["df"]])) sprintf(", at df = %g only", result[["df"]])
  paragraph(paste0("Ways of combining the same p-values", at, ":"))
  print_table(x$combiners, digits)
  invisible(x)
}

general_tests <- c("combitest_combined", "combitest_kza")

# A printout that `is_plain` leaves out the method's options and its statistic, which mean nothing to a newcomer.
print_test <- function(x, digits, is_plain) {
  wrap(sprintf("%s (p-value = %s).", verdict(x), format(x$p.value, digits = digits, scientific = FALSE)))
  print_caption(if (is_plain) sub(" [(].*", "", x$method) else x$method, x$data.name)
  if (!is_plain) {
    textbook <- if (isTRUE(x$p.asymptotic >= 0)) {
      sprintf(", whose textbook p-value on %d df is %s", x$parameter, format_p(x$p.asymptotic, digits))
    }
    wrap(paste0(names(x$statistic), " = ", format(x$statistic, digits = digits), textbook))
  }
  wrap(paste0(
    if (x$exact) "exact" else "approximate", " level, from ", counted(x$nsim, "draw"), " with ", x$errors,
    if (isTRUE(x[["is_settled"]])) ", which were enough to settle the answer"
  ), exdent = 2L)
  print_components(x, digits)
  reading <- if (!inherits(x, "combitest_minp")) read_components(x)
  if (length(reading) > 0L) wrap(c("", paste(reading, collapse = " ")))
}

verdict <- function(x) {
  is_rejected <- rejects(x$p.value, level_of(x))
  if (has_empty_set(x)) {
    "Student errors are rejected at all the degrees of freedom tried"
  } else if (!inherits(x, "combitest_minp")) {
    paste(if (is_rejected) "The model is rejected" else "The model is not rejected", at_level(x))
  } else if (!is_rejected) {
    paste("No effect is found", at_level(x))
  } else if (length(x$selected) == 0L) {
    sprintf("Some effect is present %s, but none can be singled out", at_level(x))
  } else {
    sprintf("An effect is found %s for %s", at_level(x), and_list(x$selected))
  }
}

has_empty_set <- function(x) !is.null(x$pretest) && length(x$df_set) == 0L

# The table, with what each diagnostic looks for if there is room.
print_components <- function(x, digits) {
  table <- x$components
  sample <- component_sample(x)
  faults <- sample$outputs$fault[match(table$test, names(sample$observed))]
  wider <- c(table, list(`looks for` = faults))
  is_known <- inherits(x, general_tests) && length(faults) > 0L && !anyNA(faults)
  print_table(if (is_known && table_width(wider, digits) < getOption("width")) wider else table, digits)
}

read_components <- function(x) {
  if (has_empty_set(x)) {
    return("None of them fits the residuals' skewness and kurtosis. This says nothing about other faults.")
  }
  table <- x$components
  extreme <- table$test[rejects(table$p.adjusted, level_of(x))]
  is_rejected <- rejects(x$p.value, level_of(x))
  c(
    if (nrow(table) == 1L) {
      NULL
    } else if (length(extreme) > 0L) {
      sprintf("After adjustment, %s %s significant.", and_list(extreme), if (length(extreme) > 1L) "are" else "is")
    } else if (is_rejected) {
      sprintf(
        "After adjustment no single row is significant; the nearest is %s.", table$test[which.min(table$p.value)]
      )
    },
    next_move(x, is_rejected)
  )
}

next_move <- function(x, is_rejected) {
  has_aspects <- isTRUE(x$null_sample$about$has_aspects)
  if (!is_rejected) {
    if (has_aspects) "The test can miss a fault. find_faults() examines each regressor in turn."
  } else if (has_aspects) {
    "One fault can set off the tests for others, so use find_faults() to see what is wrong."
  } else if (nrow(x$components) > 1L && !all(is.na(x$null_sample$outputs$fault))) {
    "One fault can set off the tests for others."
  }
}

# Paragraphs, tables and code, as every printout lays them out.

check_digits <- function(digits) check_count(digits, "digits", most = 15)

wrap <- function(text, ...) writeLines(strwrap(text, min(getOption("width"), 100L), ...))

indented <- function(text) wrap(as.character(text), indent = 2L, exdent = 2L)

paragraph <- function(text, code = NULL) {
  wrap(c("", text), exdent = 2L)
  print_code(code)
}

print_caption <- function(method, data_name) {
  paragraph(method)
  wrap(paste("data:", data_name), exdent = 2L)
}

# Long code is broken where it still parses.
print_code <- function(code) {
  width <- max(20L, getOption("width") - 20L)
  for (line in code[nzchar(code)]) {
    parsed <- if (nchar(line) > width + 16L) silently(str2lang(line))
    cat(paste0("    ", if (is.null(parsed)) line else trimws(deparse(parsed, width), "right"), "\n"), sep = "")
  }
}

format_p <- function(p, digits) {
  text <- formatC(p, digits, format = "f")
  text[which(p < 10^-digits)] <- paste0("<", formatC(10^-digits, digits, format = "f"))
  replace(text, is.na(p), "")
}

column_gap <- 2L

# The first column labels the rows.
print_table <- function(frame, digits) {
  columns <- table_columns(frame, digits)
  cells <- matrix(unlist(columns), ncol = length(columns))
  dimnames(cells) <- list(c("", as.character(frame[[1L]])), cells[1L, ])
  print(cells[-1L, , drop = FALSE], quote = FALSE, print.gap = column_gap)
}

# Each column's heading and cells, with words to the left and numbers to the right. Empty columns are left out.
table_columns <- function(frame, digits) {
  shown <- Filter(function(column) !all(is.na(column)), as.list(frame)[-1L])
  Map(function(column, name) {
    cells <- if (startsWith(name, "p.")) format_p(column, digits) else vapply(column, format, "", digits = digits)
    format(c(name, unname(cells)), justify = if (is.character(column)) "left" else "right")
  }, shown, names(shown))
}

table_width <- function(frame, digits) {
  headings <- vapply(table_columns(frame, digits), `[`, "", 1L)
  max(nchar(frame[[1L]], "width")) + sum(nchar(headings, "width") + column_gap)
}

most_notes <- 3L

# Results of earlier versions do not say which of their notes matter, so they print them all.
print_key_notes <- function(x) {
  notes <- x[["key_notes"]]
  print_notes(if (is.null(notes)) x$notes else utils::head(notes, most_notes))
  if (length(notes) > most_notes) wrap(sprintf("summary() has %s.", counted(length(notes) - most_notes, "more note")))
}

print_notes <- function(notes) {
  if (length(notes) > 0L) wrap(c("", sprintf("* %s", notes)), exdent = 2L)
}
