# The printout of find_faults(). Results of earlier versions lack every field from `recommended` on.

#' @rdname combitest-faults
#' @export
print.combitest_faults <- function(x, digits = 4, ...) {
  print_faults(x, check_digits(digits), is_whole = FALSE)
  print_key_notes(x)
  invisible(x)
}

#' @export
print.summary.combitest_faults <- function(x, digits = 4, ...) {
  result <- x$result
  print_faults(result, check_digits(digits), is_whole = TRUE)
  allowed <- if (length(result$allowed) > 0L) {
    sprintf("The tests allowed for these, which need not be significant: %s.", and_list(result$allowed))
  }
  print_notes(c(allowed, result$notes))
  invisible(x)
}

# Unless it `is_whole`, long tables are cut short, and a model without a fault has none.
print_faults <- function(x, digits, is_whole) {
  x <- upgraded_faults(x)
  has_table <- is_whole || length(x$found) > 0L
  wrap(verdict_on_faults(x))
  if (has_table) {
    print_caption(x$method, x$data.name)
    draws <- paste(c(if (!is.null(x$is_settled)) "up to", counted(x$nsim, "draw")), collapse = " ")
    wrap(sprintf("approximate level, from %s; each row allows for the other faults", draws), exdent = 2L)
    print_aspects(x$faults, x$facts$units, digits)
  } else {
    wrap(paste("data:", x$data.name), exdent = 2L)
  }
  if (length(x$found) == 0L) {
    paragraph(sprintf(
      "They tested %s. They can miss a small fault, and cannot see an omitted confounder.%s",
      and_list(x$faults$aspect), if (has_table) "" else " summary() has the details."
    ))
  }
  print_suspects(x, is_whole)
  for (caution in x$cautions) paragraph(paste("Caution:", caution))
  print_recommendation(x$recommended, step_reason(x))
  print_remedies(x)
  for (i in seq_len(NROW(x$questions))) paragraph(question_on(x$questions[i, ]))
  print_standard_errors(x, digits, has_table, is_whole)
}

# Why a step is recommended although no fault is found.
step_reason <- function(x) {
  if (length(x$found) == 0L && isTRUE(x$facts$gain > 0)) {
    sprintf(
      "No test is significant, but that model fits clearly better: its information criterion is lower by at least %s.",
      whole(floor(x$facts$gain))
    )
  }
}

print_aspects <- function(faults, units, digits) {
  table <- faults[c("aspect", "p.value", "p.adjusted")]
  measures <- replace(faults$measure, match(names(units), faults$aspect), vapply(units, toString, "", width = 20L))
  sizes <- sprintf("%s (%s)", vapply(faults$size, two_digits, ""), measures)
  room <- getOption("width") - table_width(c(table, list(size = sizes)), digits) - column_gap - 1L
  places <- vapply(faults$where, toString, "", width = max(10L, room))
  print_table(c(table, list(where = places, `effect size` = sizes)), digits)
}

# The faults that a result has found, with the direction of any wrong dispersion.
found_in_words <- function(x) {
  is_over <- upgraded_faults(x)$facts$is_over
  faults_in_words(x$found, c(dispersion = if (!is.null(is_over)) dispersion_words(is_over), fault_words))
}

verdict_on_faults <- function(x) {
  count <- NROW(x$suspects)
  suspects <- if (count > 0L) {
    sprintf(", %s %s %s suspect", if (length(x$found) > 0L) "and" else "but", counted(count, "row"),
            if (count > 1L) "are" else "is")
  }
  paste0("The tests find ", found_in_words(x), " ", at_level(x), suspects, ".")
}

# How many of so many rows or coefficients to print. Many would bury the findings.
count_to_print <- function(count, is_whole) if (is_whole || count <= 8L) count else 6L

print_rest <- function(count, field) if (count > 0L) cat("and ", count, " more, in $", field, "\n", sep = "")

print_suspects <- function(x, is_whole = FALSE) {
  suspects <- x$suspects
  if (NROW(suspects) == 0L) {
    return(invisible())
  }
  explanations <- c(
    outlier = "An outlier lies far from what the other rows predict.",
    `leverage 1` = "A row of leverage 1 alone determines a slope, so nothing can check it."
  )
  paragraph(paste(c(
    sprintf("Suspect rows: %s.", toString(suspects$row, width = 150L)), explanations[unique(suspects$reason)],
    lost_without_suspects(x$without_suspects), effect_of_suspects(x$without_suspects),
    "Check the data before leaving any out."
  ), collapse = " "))
  shown <- count_to_print(nrow(suspects), is_whole)
  print_table(utils::head(suspects, shown), 3L)
  print_rest(nrow(suspects) - shown, "suspects")
}

effect_of_suspects <- function(table) {
  slopes <- which(table$term != "(Intercept)" | nrow(table) == 1L)
  most <- table[slopes[which.max(abs(table$shift[slopes]))], ]
  if (nrow(most) == 0L) {
    NULL
  } else if (abs(most$shift) < 0.5) {
    paste0("Without them no ", if (anyNA(table$shift)) "other ", "slope moves by half a standard error.")
  } else {
    sprintf(
      "Without them `%s` moves most, from %s to %s, which is %s standard errors.", most$term,
      signif(most$estimate, 3L), signif(most$without, 3L), two_digits(abs(most$shift))
    )
  }
}

lost_without_suspects <- function(table) {
  lost <- table$term[is.na(table$without)]
  if (length(lost) > 0L) sprintf("Without them %s could not be estimated at all.", and_list(sprintf("`%s`", lost)))
}

print_recommendation <- function(step, reason) {
  if (!isTRUE(step$is_tried)) {
    return(invisible())
  }
  paragraph(sprintf("Recommended step: %s.", step$advice), step$code)
  outcome <- if (!step$is_examined) {
    "That fit runs, but its own faults cannot be examined here."
  } else if (length(step$remains) == 0L) {
    "No fault is found in that fit."
  } else {
    sprintf("Still wrong in that fit: %s.", paste(step$remains, collapse = "; "))
  }
  indented(paste(c(reason, outcome), collapse = " "))
  print_warning(step[["warning"]])
  print_alternative("Nearly as good", step$alternative, step$alternative_code)
}

print_warning <- function(warning) {
  if (!is.null(warning)) indented(paste("That fit gives a warning:", warning))
}

print_alternative <- function(lead, words, code) {
  if (length(words) > 0L && !is.na(words)) {
    indented(sprintf("%s: %s.", lead, words))
    print_code(code)
  }
}

# Code is shown once, with any line that sets it up.
print_remedies <- function(x) {
  remedies <- x$remedies
  shown <- if (isTRUE(x$recommended$is_tried)) x$recommended$code
  for (i in seq_along(x$found)) {
    code <- remedies$code[i]
    code <- setdiff(c(if (x$facts$needs_setup[i]) x$setup, code), shown)
    description <- x$faults$description[x$faults$aspect == x$found[i]]
    advice <- remedies$advice[i]
    is_above <- length(code) == 0L && x$facts$leads_to_code[i]
    if (is_above) advice <- paste0(substr(advice, 1L, nchar(advice) - 1L), ", as above.")
    paragraph(sprintf("%s: %s. %s", x$found[i], description, advice), code)
    print_alternative("Or", remedies$alternative[i], remedies$alternative_code[i])
    shown <- c(shown, code)
  }
}

question_on <- function(question) {
  sprintf(paste(
    "Question: should `%s` be in the model? With it, `%s` would go from %s to %s. Leave it out if it is a result or a",
    "part of the response, or if the regressors act through it."
  ), question$column, question$term, signif(question$estimate, 3L), signif(question$after, 3L))
}

# The sentence names no coefficient that the table leaves out.
print_standard_errors <- function(x, digits, has_table, is_whole) {
  errors <- x$standard_errors
  if (all(is.na(errors$ratio))) {
    return(invisible())
  }
  is_clear <- function(se, df) abs(errors$estimate) > stats::qt(1 - x$level / 2, df %||% (x$nobs - nrow(errors))) * se
  changed <- which(is_clear(errors$classical, NULL) != is_clear(errors$robust, x[["df"]]))
  matters <- all(length(changed) > 0L, any(abs(errors$ratio - 1) >= 0.1, na.rm = TRUE))
  if (!any(has_table, matters)) {
    return(invisible())
  }
  shown <- sort(utils::head(union(changed, order(-abs(log(errors$ratio)))), count_to_print(nrow(errors), is_whole)))
  named <- and_list(sprintf("`%s`", errors$term[intersect(changed, shown)]))
  if (length(changed) > length(shown)) named <- sprintf("%d coefficients, among them %s,", length(changed), named)
  paragraph(sprintf(
    "%s standard errors are %s times the usual ones. With them, %s %s significance %s.",
    if (isTRUE(x$recommended$is_tried)) "Before the recommended step, robust" else "Robust",
    paste(unique(formatC(range(errors$ratio, na.rm = TRUE), 2L, format = "f")), collapse = " to "),
    if (length(changed) > 0L) named else "no coefficient", if (length(changed) > 1L) "change" else "changes",
    at_level(x)
  ))
  if (is_whole || length(x$found) + length(changed) > 0L) {
    print_table(errors[shown, ], min(digits, 3L))
    print_rest(nrow(errors) - length(shown), "standard_errors")
    print_covariance(x)
  }
}

# Unless a remedy has shown it.
print_covariance <- function(x) {
  if (!any(x$facts$shows_covariance)) {
    wrap("The robust covariance matrix is")
    print_code(c(if (!any(x$facts$needs_setup)) x$setup, x$covariance))
  }
}
