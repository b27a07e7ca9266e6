# The printout of repair_model().

covariance_words <- c(
  classical = "the usual ones", HC3 = "robust to unequal variances (HC3)", HC1 = "robust to unequal variances (HC1)",
  HC2 = "robust to unequal variances (HC2)",
  HAC = "robust to autocorrelation (Newey and West)", cluster = "clustered by group"
)

#' @rdname combitest-repair
#' @export
print.combitest_repair <- function(x, digits = 4, ...) {
  digits <- check_digits(digits)
  result <- x
  x <- upgraded_repair(x)
  faults <- x$faults
  steps <- x$steps
  wrap(verdict_on_repair(x))
  paragraph(paste("Original model:", x$original$data.name))
  indented(sprintf("The tests found %s %s.", found_in_words(x$original), at_level(faults)))
  for (i in seq_len(nrow(steps))) {
    paragraph(sprintf("Step %d: %s.", i, steps$step[i]), steps$code[i])
    indented(x$facts$reasons[[i]])
    if (i < nrow(steps)) indented(sprintf("The tests then found %s.", faults_in_words(x$facts$found[[i]])))
  }
  print_warning(x[["warning"]])
  if (length(faults$found) > 0L) paragraph(paste(still_wrong(faults), outlook(x)))
  print_further_step(faults$recommended)
  print_coefficients(x, digits)
  print_suspects(faults)
  for (caution in faults$cautions) paragraph(paste("Caution:", caution))
  for (caution in setdiff(x$original$cautions, faults$cautions)) paragraph(paste("About the original model:", caution))
  for (i in seq_len(NROW(faults$questions))) paragraph(question_on(faults$questions[i, ]))
  print_notes(repair_notes(x))
  invisible(result)
}

#' @rdname combitest-repair
#' @export
summary.combitest_repair <- function(object, ...) {
  check_dots(...)
  structure(list(result = object), class = "summary.combitest_repair")
}

#' @export
print.summary.combitest_repair <- function(x, digits = 4, ...) {
  print(x$result, digits)
  wrap(c("", "The diagnosis of the final model follows.", ""))
  print(summary(x$result$faults), digits)
  invisible(x)
}

still_wrong <- function(faults) {
  sprintf("Still wrong: %s.", paste(faults$faults$description[faults$faults$aspect %in% faults$found], collapse = "; "))
}

# What the faults that remain mean for the coefficients.
outlook <- function(x) {
  faults <- x$faults
  flag <- function(name) faults$remedies[[name]] %||% FALSE
  is_harmless <- faults$found %in% c("shape", "effects", if (NROW(faults$suspects) > 0L) "outlier") | flag("is_small")
  if (any(faults$found %in% c("form", "between") & !is_harmless)) {
    "Standard errors cannot allow for a wrong mean, so treat the model as an approximation."
  } else if (all(is_harmless) && any(abs(as.double(faults$without_suspects$shift)) >= 1, na.rm = TRUE)) {
    "That may come from the suspect rows below, which do move the coefficients."
  } else if (all(is_harmless)) {
    "That matters little for the coefficients."
  } else if (x$type != "classical" && all(is_harmless | flag("is_robust"))) {
    "The robust standard errors below allow for that."
  } else {
    "The standard errors below may not allow for that, and summary() has the advice for it."
  }
}

print_further_step <- function(step) {
  if (!is.null(step)) {
    reason <- if (!step$is_tried) "did not run" else if (!step$is_examined) "cannot be examined here"
    paragraph(sprintf(
      "A further step is left to you%s: %s. The table below is for the model without it.",
      if (is.null(reason)) "" else paste(", because its fit", reason), step$advice
    ), step$code)
  }
}

verdict_on_repair <- function(x) {
  count <- nrow(x$steps)
  found <- found_in_words(x$faults)
  if (count > 0L) {
    sprintf("The model was changed in %s, after which the tests find %s.", counted(count, "step"), found)
  } else if (length(x$faults$found) == 0L) {
    sprintf("The model is unchanged, because the tests find %s.", found)
  } else {
    sprintf("The model is unchanged, although the tests find %s.", found)
  }
}

print_coefficients <- function(x, digits) {
  table <- tidy(x)[c("term", "estimate", "std.error", "p.value", "conf.low", "conf.high")]
  if (any(!is.na(table$std.error))) {
    paragraph("Coefficients of the final model, with 95% confidence intervals:")
    print_table(table[!is.na(table$std.error), ], digits)
    print_widened(x, table, digits)
  }
}

# The coefficients that are significant only if the suspect rows are right.
print_widened <- function(x, table, digits) {
  trusted <- tidy(replace(x, "covariance", list(x[["trusted_covariance"]] %||% x$covariance)))
  at <- which(trusted$p.value <= 0.05 & table$p.value > 0.05)
  if (length(at) > 0L) {
    paragraph(sprintf(paste(
      "Allowing for the suspect rows changes a conclusion: %s significant only if those rows are right. If you have",
      "checked them, use `suspects = \"trust\"`. These are both intervals:"
    ), paste(and_list(sprintf("`%s`", table$term[at])), if (length(at) > 1L) "are" else "is")))
    print_table(new_frame(
      term = table$term[at], allow.low = table$conf.low[at], allow.high = table$conf.high[at],
      trust.low = trusted$conf.low[at], trust.high = trusted$conf.high[at]
    ), digits)
  }
}

repair_notes <- function(x) {
  is_changed <- nrow(x$steps) > 0L
  new_terms <- if (is_changed) setdiff(x$faults$standard_errors$term, x$original$standard_errors$term)
  c(
    x$facts$doubts,
    paste0(
      "Standard errors are ", covariance_words[[x$type]],
      if (x$type %in% c("HAC", "cluster")) sprintf(", on %s degrees of freedom", signif(x$df, 3L)), ".",
      if (NROW(x$faults$without_suspects) > 0L) {
        switch(x[["suspects"]] %||% "allow",
          allow = " They are enlarged, so that each interval also covers the estimate without the suspect rows.",
          trust = " They take the suspect rows as right."
        )
      }
    ),
    if (length(new_terms) > 0L) new_terms_note(x$facts),
    if (!is.null(x$facts$response)) new_response_note(x$facts)
  )
}

new_terms_note <- function(facts) {
  paste(c(
    "The steps were chosen from these data, so the p-values of the terms that they added or changed may be too small.",
    if (facts$has_bends) {
      "A variable with a square, spline, step or interaction has no single slope, so read its effect from predictions."
    }
  ), collapse = " ")
}

new_response_note <- function(facts) {
  paste(c(
    sprintf("The coefficients now describe `%s`, and not the original response.", facts$response),
    if (facts$loses_first_row) "Row 1 is now the change from the first row to the second, and so on."
  ), collapse = " ")
}
