# The printout of find_faults(). Results of earlier versions lack every field from `recommended` on.

#' @rdname combitest-faults
#' @export
print.combitest_faults <- function(x, digits = 4, ...) {
  digits <- check_count(digits, "digits", most = 15)
  faults <- x$faults
  cat("\n\t", x$method, "\n\ndata:  ", x$data.name, "\n", sep = "")
  draws <- paste(c(if (!is.null(x$is_settled)) "up to", counted(x$nsim, "draw")), collapse = " ")
  wrap(sprintf("approximate level, from %s for each aspect, allowing for the others", draws))
  cat("\n")
  faults$size <- paste(faults$measure, vapply(faults$size, two_digits, ""))
  faults$where <- vapply(faults$where, toString, "", width = max(10L, getOption("width") - 56L))
  print_table(faults[c("aspect", "p.value", "p.adjusted", "where", "size")], digits)
  cat("\n")
  wrap(verdict_on_faults(x))
  print_suspects(x)
  for (caution in x$cautions) paragraph(paste("Caution:", caution))
  print_recommendation(x$recommended)
  print_remedies(x)
  for (i in seq_len(NROW(x$questions))) paragraph(question_on(x$questions[i, ]))
  print_standard_errors(x, digits)
  allowed <- if (length(x$allowed) > 0L) sprintf("The tests allowed for %s.", and_list(x$allowed))
  wrap(sprintf("* %s", c(settling_note(x), allowed, x$notes)), exdent = 2L)
  invisible(x)
}

checked_words <- c(
  form = "curvature and interactions", dependence = "dependence between rows", variance = "unequal variances",
  shape = "the shape of the errors", dispersion = "the dispersion", zeros = "surplus zeros", outlier = "outliers",
  between = "effects that are correlated with a regressor", slope = "missing random slopes",
  effects = "the shape of the random effects"
)

verdict_on_faults <- function(x) {
  found <- sprintf("Found at the %g%% level:", 100 * x$level)
  if (length(x$found) > 0L) {
    return(paste0(found, " ", toString(x$found), "."))
  }
  aspects <- x$faults$aspect
  sprintf(
    "%s no fault. The tests looked at %s. They can miss a small fault, and cannot see a confounder that was left out.",
    found, and_list(ifelse(aspects %in% names(checked_words), checked_words[aspects], aspects))
  )
}

settling_note <- function(x) {
  if (isTRUE(x$is_settled)) {
    "Draws were added until the faults found were settled. The p-values are no finer than that needs."
  } else if (isFALSE(x$is_settled)) {
    "The cap on draws was reached before the faults found were settled. Raise max_nsim for more."
  }
}

paragraph <- function(text, code = NULL) {
  cat("\n")
  wrap(text, exdent = 2L)
  print_code(code)
}

# Long code is broken where it still parses.
print_code <- function(code) {
  width <- max(20L, getOption("width") - 20L)
  for (line in code[nzchar(code)]) {
    parsed <- if (nchar(line) > width + 16L) silently(str2lang(line))
    cat(paste0("    ", if (is.null(parsed)) line else trimws(deparse(parsed, width), "right"), "\n"), sep = "")
  }
}

# More rows or coefficients than this would bury the findings.
most_printed <- 6L

print_suspects <- function(x) {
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
    effect_of_suspects(x$without_suspects), "Check the data before leaving any out."
  ), collapse = " "))
  print_table(utils::head(suspects, most_printed), 3L)
  if (nrow(suspects) > most_printed) cat("and", nrow(suspects) - most_printed, "more, in $suspects\n")
}

effect_of_suspects <- function(table) {
  slopes <- which(table$term != "(Intercept)" | nrow(table) == 1L)
  most <- table[slopes[which.max(abs(table$shift[slopes]))], ]
  if (nrow(most) > 0L) {
    sprintf(
      "Without them `%s` moves most, from %s to %s, which is %s standard errors.", most$term,
      signif(most$estimate, 3L), signif(most$without, 3L), two_digits(abs(most$shift))
    )
  }
}

print_recommendation <- function(step) {
  if (!isTRUE(step$is_tried)) {
    return(invisible())
  }
  remains <- sprintf("%s (%s)", names(step$remains), step$remains)
  outcome <- if (step$is_examined) {
    c(
      if (length(step$mends) > 0L) sprintf("That mends %s.", and_list(step$mends)),
      if (length(remains) > 0L) sprintf("What remains is %s.", and_list(remains)) else "No fault is found after it."
    )
  } else {
    "That fit runs, but its own faults cannot be examined here."
  }
  paragraph(paste(c(sprintf("Recommended step: %s.", step$advice), outcome), collapse = " "), step$code)
  print_alternative("Nearly as good", step$alternative, step$alternative_code)
}

print_alternative <- function(lead, words, code) {
  if (length(words) > 0L && !is.na(words)) {
    wrap(sprintf("%s: %s.", lead, words), indent = 2L, exdent = 2L)
    print_code(code)
  }
}

# Code is shown once, with any line that sets it up.
print_remedies <- function(x) {
  remedies <- x$remedies
  shown <- if (isTRUE(x$recommended$is_tried)) x$recommended$code
  for (i in seq_along(x$found)) {
    code <- remedies$code[i]
    code <- setdiff(c(if (grepl("\\btested\\b", code)) x$setup, code), shown)
    description <- x$faults$description[x$faults$aspect == x$found[i]]
    advice <- if (length(code) == 0L) sub(":$", ", as above.", remedies$advice[i]) else remedies$advice[i]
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

print_standard_errors <- function(x, digits) {
  errors <- x$standard_errors
  cat("\n")
  if (all(is.na(errors$ratio))) {
    return(invisible())
  }
  ratios <- unique(formatC(range(errors$ratio), 2L, format = "f"))
  is_clear <- function(se) abs(errors$estimate) > stats::qt(1 - x$level / 2, x$nobs - nrow(errors)) * se
  changed <- which(is_clear(errors$classical) != is_clear(errors$robust))
  wrap(sprintf(
    "Robust standard errors are %s times the usual ones. At the %g%% level %s.", paste(ratios, collapse = " to "),
    100 * x$level, if (length(changed) > 0L) {
      paste("that changes the significance of", toString(paste0("`", errors$term[changed], "`"), width = 120L))
    } else {
      "no coefficient changes significance"
    }
  ))
  if (length(x$found) > 0L) {
    shown <- sort(utils::head(union(changed, order(-abs(log(errors$ratio)))), most_printed))
    print_table(errors[shown, ], min(digits, 3L))
    if (length(shown) < nrow(errors)) cat("and", nrow(errors) - length(shown), "more, in $standard_errors\n")
  }
  is_set_up <- any(grepl("\\btested\\b", x$remedies$code))
  cat(paste0(c(if (!is_set_up) x$setup, paste("robust:", x$covariance)), "\n"), sep = "")
}
