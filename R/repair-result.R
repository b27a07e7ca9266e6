#' Results of repair_model()
#'
#' A list of class `combitest_repair`. `print()` says which faults remain, and gives the steps, the coefficients
#' and what is left to decide.
#' `plot()` draws the faults of the repaired fit, as [plot.combitest_faults()] does.
#' `vcov()`, `confint()` and `tidy()` are robust where that is needed, whereas `summary()` of the `fit`
#' itself has the usual standard errors. With groups, fixed effects have no standard errors.
#'
#' @section Fields:
#' * `fit`: an ordinary fit, with a call that runs.
#' * `steps`: a data frame, which is empty if nothing changed. It has each `step` in words, its `code`,
#'   and the aspects `found` after it.
#' * `faults`, `original`: the results of [find_faults()] for `fit` and for the fit that you gave.
#' * `covariance`; its `type`, which is `"classical"`, `"HC3"`, `"HC1"`, `"HAC"` or `"cluster"`; and the
#'   `df` of an interval, which for a mixed model may differ by coefficient.
#' * `format_version`: as in [combitest-results].
#'
#' @param x,object A result of [repair_model()].
#' @param parm Strings or numbers that pick coefficients. All are given if it is missing.
#' @param level A number between 0 and 1: the confidence level.
#' @param digits A whole number: the significant digits to print.
#' @param ... For `plot()`, the arguments of [plot.combitest_faults()].
#' @return `tidy()` returns a data frame with `term`, `estimate`, `std.error`, `statistic`, `p.value`,
#'   `conf.low` and `conf.high`.
#' @examples
#' repair <- repair_model(lm(Ozone ~ Wind + Temp, airquality), order_by = FALSE, seed = 1)
#' tidy(repair)
#' plot(repair)
#' @name combitest-repair
NULL

# `last` is the diagnosis of `fit`, and `original` has the faults of the user's fit.
new_repair <- function(fit, steps, last, original) {
  field <- function(name) vapply(steps, `[[`, "", name)
  result <- c(
    list(
      fit = fit, steps = new_frame(step = field("step"), code = field("code"), found = field("found")),
      faults = last$faults, original = original
    ),
    repaired_covariance(fit, last$faults, last$advice), list(format_version = 1L)
  )
  structure(result, class = "combitest_repair")
}

# The `covariance` of the coefficients, its `type`, and the `df` of an interval.
repaired_covariance <- function(fit, faults, advice) {
  robust <- advice$robust
  is_robust <- !is.null(robust) && (robust$type == "cluster" || length(faults$found) > 0L)
  names <- names(fixed_coefficients(fit))
  covariance <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  errors <- faults$standard_errors
  at <- match(errors$term, names)
  covariance[at, at] <- if (is_robust) {
    robust$correlation * outer(errors$robust, errors$robust)
  } else {
    advice$classical_correlation * outer(errors$classical, errors$classical)
  }
  # The suspect rows may be right or wrong, so an interval has to reach the estimates of both cases.
  without <- faults$without_suspects
  at <- match(without$term, names)
  covariance[at, at] <- covariance[at, at] + tcrossprod(without$without - without$estimate)
  list(
    covariance = covariance, type = if (is_robust) robust$type else "classical",
    df = (if (is_robust) robust[["df"]]) %||% advice$df
  )
}

#' @rdname combitest-repair
#' @importFrom stats coef confint vcov
#' @export
coef.combitest_repair <- function(object, ...) fixed_coefficients(object$fit)

#' @rdname combitest-repair
#' @export
vcov.combitest_repair <- function(object, ...) object$covariance

#' @rdname combitest-repair
#' @export
confint.combitest_repair <- function(object, parm, level = 0.95, ...) {
  check_dots(...)
  tail <- (1 - check_between(level, "level", 0, 1)) / 2
  estimates <- stats::coef(object)
  limits <- estimates + outer(sqrt(diag(object$covariance)) * stats::qt(tail, object$df), c(1, -1))
  dimnames(limits) <- list(names(estimates), paste(format(100 * c(tail, 1 - tail), trim = TRUE, digits = 3L), "%"))
  if (missing(parm)) {
    return(limits)
  }
  if (is.numeric(parm)) parm <- names(estimates)[parm]
  limits[check_choices(parm, "parm", names(estimates)), , drop = FALSE]
}

#' @rdname combitest-repair
#' @export
tidy.combitest_repair <- function(x, level = 0.95, ...) {
  estimates <- stats::coef(x)
  errors <- unname(sqrt(diag(x$covariance)))
  limits <- unname(stats::confint(x, level = level))
  statistic <- unname(estimates) / errors
  new_frame(
    term = as.character(names(estimates)), estimate = unname(estimates), std.error = errors, statistic = statistic,
    p.value = 2 * stats::pt(-abs(statistic), x$df), conf.low = limits[, 1L], conf.high = limits[, 2L]
  )
}

#' @rdname combitest-repair
#' @export
plot.combitest_repair <- function(x, ...) {
  plot(x$faults, ...)
  invisible(x)
}

covariance_words <- c(
  classical = "the usual ones", HC3 = "robust to unequal variances (HC3)", HC1 = "robust to unequal variances (HC1)",
  HAC = "robust to autocorrelation (Newey and West)", cluster = "clustered by group"
)

#' @rdname combitest-repair
#' @export
print.combitest_repair <- function(x, digits = 4, ...) {
  digits <- check_digits(digits)
  faults <- x$faults
  steps <- x$steps
  wrap(verdict_on_repair(x))
  paragraph(paste("Original model:", x$original$data.name))
  wrap(sprintf("The tests found %s %s.", found_in_words(x$original), at_level(faults)), indent = 2L, exdent = 2L)
  for (i in seq_len(nrow(steps))) {
    paragraph(sprintf("Step %d: %s.", i, steps$step[i]), steps$code[i])
    left <- faults_in_words(strsplit(steps$found[i], ", ", fixed = TRUE)[[1L]])
    if (i < nrow(steps)) wrap(sprintf("The tests then found %s.", left), indent = 2L, exdent = 2L)
  }
  print_coefficients(x, digits)
  if (!is.null(faults$recommended)) {
    paragraph(sprintf("A further step is left to you: %s.", faults$recommended$advice), faults$recommended$code)
  }
  print_suspects(faults)
  for (caution in union(x$original$cautions, faults$cautions)) paragraph(paste("Caution:", caution))
  for (i in seq_len(NROW(faults$questions))) paragraph(question_on(faults$questions[i, ]))
  print_notes(repair_notes(x))
  invisible(x)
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
  }
}

repair_notes <- function(x) {
  response <- function(faults) sub(" ~ .*", "", faults$data.name)
  is_changed <- nrow(x$steps) > 0L
  has_new_terms <- !all(x$faults$standard_errors$term %in% x$original$standard_errors$term)
  c(
    paste0(
      "Standard errors are ", covariance_words[[x$type]],
      if (NROW(x$faults$without_suspects) > 0L) ", and are widened to reach the estimates without the suspect rows", "."
    ),
    if (is_changed && has_new_terms) "The new terms were chosen from these data, so their p-values may be too small.",
    if (is_changed && response(x$faults) != response(x$original)) {
      sprintf("The coefficients now describe `%s`, and not the original response.", response(x$faults))
    }
  )
}
