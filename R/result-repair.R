#' Results of repair_model()
#'
#' A list of class `combitest_repair`. `print()` says which faults remain, and gives the steps, the coefficients
#' and what is left to decide.
#' `summary()` adds the whole diagnosis of the repaired fit.
#' `plot()` draws the faults of the repaired fit, as [plot.combitest_faults()] does.
#' `vcov()`, `confint()` and `tidy()` are robust where that is needed, whereas `summary()` of the `fit`
#' itself has the usual standard errors. With groups, fixed effects have no standard errors.
#'
#' @section Fields:
#' * `fit`: an ordinary fit, with a call that runs.
#' * `steps`: a data frame, which is empty if nothing changed. It has each `step` in words, its `code`,
#'   and the aspects `found` after it.
#' * `faults`, `original`: the results of [find_faults()] for `fit` and for the fit that you gave.
#' * `warning`: `NULL`, or the first warning that the last step's fit gave, as about its convergence.
#' * `covariance`; its `type`, which is `"classical"`, `"HC3"`, `"HC2"`, `"HC1"`, `"HAC"` or `"cluster"`; and the
#'   `df` of an interval, which for a mixed model may differ by coefficient.
#' * `suspects`: the argument of that name. `trusted_covariance`: the covariance before it is widened for suspect rows.
#' * `coefficients`: those of `fit`. `facts`: what else the printout is made from.
#' * `format_version`: as in [combitest-results].
#'
#' @param x,object A result of [repair_model()].
#' @param parm Strings or numbers that pick coefficients. All are given if it is missing.
#' @param level,conf.level A number between 0 and 1: the confidence level. `tidy()` takes it by either name.
#' @param conf.int `TRUE` or `FALSE`: whether to give the columns `conf.low` and `conf.high`.
#' @param exponentiate `TRUE` or `FALSE`: whether to exponentiate the estimates and their limits, as for odds ratios. As
#'   in broom, the standard errors and the tests stay on the coefficients' own scale.
#' @param complete `TRUE` or `FALSE`: whether to keep aliased coefficients, which are `NA`.
#' @param digits A whole number: the significant digits to print.
#' @param ... For `plot()`, the arguments of [plot.combitest_faults()]. It must be empty in `summary()` and `confint()`.
#'   `tidy()`, `coef()` and `vcov()` ignore it, and warn of a named argument that might have changed the answer.
#' @return `tidy()` returns a data frame with `term`, `estimate`, `std.error`, `statistic`, `p.value`,
#'   `conf.low` and `conf.high`.
#' @examples
#' repair <- repair_model(lm(Ozone ~ Wind + Temp, airquality), order_by = FALSE, seed = 1)
#' tidy(repair)
#' plot(repair)
#' @name combitest-repair
NULL

# `last` is the diagnosis of `fit`, and `first` that of the user's fit.
new_repair <- function(fit, steps, last, first, suspects) {
  field <- function(name) lapply(steps, `[[`, name)
  edits <- do.call(c, field("edits"))
  kinds <- vapply(edits, `[[`, "", "kind")
  added <- c(lapply(edits[kinds == "add"], `[[`, "term"), lapply(edits[kinds == "replace"], `[[`, "new"))
  response <- last$advice$bench$reading$formula[[2L]]
  facts <- list(
    doubts = first$doubts, found = field("found"), reasons = field("reason"),
    response = if (any(c("response", "differences") %in% kinds)) name_of(response),
    loses_first_row = is_call_to(response, "diff"),
    has_bends = any(c("product", "smooth") %in% kinds) || any(vapply(added, is_shaped, NA))
  )
  table <- new_frame(
    step = as.character(field("words")), code = as.character(field("code")), found = vapply(facts$found, toString, "")
  )
  result <- c(
    list(
      fit = fit, steps = table, faults = last$faults, original = first$faults,
      warning = if (length(steps) > 0L) steps[[length(steps)]]$warning
    ),
    repaired_covariance(last$faults, last$advice, suspects),
    list(coefficients = last$advice$bench$reading$coefficients, facts = facts, format_version = 1L)
  )
  structure(result, class = "combitest_repair")
}

# The `covariance` of the coefficients, its `type`, the `df` of an interval, and the covariance if the `suspects` are
# trusted.
repaired_covariance <- function(faults, advice, suspects) {
  robust <- advice$errors$robust
  # The user's groups are always allowed for. A mixed model has allowed for its own.
  is_robust <- !is.null(robust) && (robust$type == "cluster" && !advice$is_rough || length(faults$found) > 0L)
  names <- names(advice$bench$reading$coefficients)
  covariance <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  errors <- faults$standard_errors
  at <- match(errors$term, names)
  covariance[at, at] <- if (is_robust) {
    robust$correlation * outer(errors$robust, errors$robust)
  } else {
    advice$errors$correlation * outer(errors$classical, errors$classical)
  }
  covariance[advice$errors$separated, ] <- covariance[, advice$errors$separated] <- NA
  trusted <- covariance
  # The suspect rows may be right or wrong, so an interval has to reach the estimates of both cases.
  without <- faults$without_suspects
  at <- match(without$term, names)
  shift <- without$without - without$estimate
  covariance[at, at] <- covariance[at, at] + tcrossprod(replace(shift, is.na(shift), 0))
  list(
    covariance = if (suspects == "trust") trusted else covariance, trusted_covariance = trusted, suspects = suspects,
    type = if (is_robust) robust$type else "classical",
    df = (if (is_robust) robust[["df"]]) %||% advice$errors$df
  )
}

#' @rdname combitest-repair
#' @importFrom stats coef confint vcov
#' @export
coef.combitest_repair <- function(object, ..., complete = TRUE) {
  warn_ignored(...)
  estimates <- upgraded_repair(object)$coefficients
  if (check_flag(complete, "complete")) estimates else estimates[!is.na(estimates)]
}

#' @rdname combitest-repair
#' @export
vcov.combitest_repair <- function(object, ..., complete = TRUE) {
  warn_ignored(...)
  if (check_flag(complete, "complete")) {
    return(object$covariance)
  }
  is_estimated <- !is.na(stats::coef(object))
  object$covariance[is_estimated, is_estimated, drop = FALSE]
}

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
tidy.combitest_repair <- function(x, level = 0.95, conf.int = TRUE, conf.level = level, # nolint: object_name_linter.
                                  exponentiate = FALSE, ...) {
  warn_ignored(...)
  if (missing(level)) {
    level <- check_between(conf.level %||% level, "conf.level", 0, 1)
  } else if (!isTRUE(all.equal(conf.level %||% level, level))) {
    warn("ignored_argument", "`conf.level` is ignored, because `level` is given too.")
  }
  rescale <- if (check_flag(exponentiate %||% FALSE, "exponentiate")) exp else identity
  estimates <- stats::coef(x)
  errors <- unname(sqrt(diag(x$covariance)))
  limits <- rescale(unname(stats::confint(x, level = level)))
  statistic <- unname(estimates) / errors
  table <- new_frame(
    term = as.character(names(estimates)), estimate = rescale(unname(estimates)), std.error = errors,
    statistic = statistic, p.value = 2 * stats::pt(-abs(statistic), x$df), conf.low = limits[, 1L],
    conf.high = limits[, 2L]
  )
  if (check_flag(conf.int %||% TRUE, "conf.int")) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

#' @rdname combitest-repair
#' @export
plot.combitest_repair <- function(x, ...) {
  plot(x$faults, ...)
  invisible(x)
}
