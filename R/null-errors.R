#' Error distributions
#'
#' The distribution from which a test draws its errors under the null. It is part of the hypothesis:
#' with normal errors, a rejection may be due to non-normality alone.
#'
#' * `errors_normal()`: independent normal errors.
#' * `errors_student()`: Student errors. With several equations each row of normals shares one
#'   \eqn{\sqrt{\chi^2_\nu / \nu}} divisor, which is the multivariate t distribution.
#' * `errors_custom()`: independent samples from your function. Their scale does not matter.
#' * `errors_bootstrap()`, `errors_permutation()`: rows of centred residuals, drawn with and without
#'   replacement. These assume only that the errors are independent and identically distributed.
#' * `errors_wild()`: each row of residuals times a multiplier with mean 0 and variance 1. This
#'   allows heteroskedasticity of unknown form.
#'
#' @section The wild bootstrap and leverage:
#' Residuals understate the errors of rows with high leverage \eqn{h}, so each is divided by
#' \eqn{(1 - h)^{\delta / 2}}, with \eqn{\delta = \min(1, h / \bar h) + \min(1.5, h / \bar h)} as in
#' the HC4m covariance. That costs some power in small samples, and is not a full cure: with a
#' lognormal regressor and a standard deviation in proportion to it, RESET at the 5% level rejects
#' about 8% of correct models at \eqn{n = 100}, and more in larger samples. A warning is given when
#' two rows carry 80% of the variance of a test of form.
#'
#' @section Groups:
#' With `group`, the resampling methods act on whole groups, which allows any dependence within them. A
#' group gets one wild multiplier on its plain residuals, or the residuals of another group with as
#' many rows. There are two exceptions, in which rows are drawn singly and a note says so: when a diagnostic
#' tests dependence within groups, which whole groups would copy; and, for the bootstrap and
#' permutation, when over a tenth of the rows are in groups whose number of rows occurs fewer than five times.
#' Fewer than ten groups bring a warning.
#'
#' @section Which tests are exact:
#' The first three give exact tests when the regressors are fixed. There are two exceptions
#' for distributions other than the normal: [diag_reset()] with more than one regressor, and
#' [diag_custom()]. Both condition on the fit, which is independent of the residuals only under
#' normal errors. The resampling methods are approximate, except for permutation of a plain series.
#'
#' Resampled errors copy the data's own distribution, so they cannot test it: normality tests are
#' refused. The wild bootstrap also copies its variances, so tests of the variance are refused too.
#' Default diagnostics of those kinds are dropped with a message.
#'
#' @section Unknown degrees of freedom:
#' With several `df`, the p-value is the largest over them: the maximised Monte Carlo test, whose
#' false alarm rate is at most its level if one of them is right. All `df` share their random numbers. The
#' result's `profile` has the p-values for each; its statistic and `null_sample` are those of the
#' `df` with the largest overall p-value.
#'
#' With `pretest`, the maximum is taken over a confidence set `df_set` only, and `pretest` is added
#' to every reported p-value, so compare them with your level as usual. The set keeps each `df` at
#' which a joint Monte Carlo test of Mardia's skewness and kurtosis, by their distances from their
#' simulated means, has a p-value above `pretest`. An empty set rejects the Student family, and the
#' p-value is then `pretest`.
#'
#' @param df Positive numbers: degrees of freedom. `Inf` is the normal distribution.
#' @param pretest `NULL`, or a number between 0 and 1 such as `0.025`: the level of the pretest.
#' @param pick A string: `"rademacher"` (\eqn{\pm 1}), `"mammen"` (two points with third moment 1),
#'   `"normal"` or `"webb"` (six points).
#' @param fun A function of `n` that returns `n` finite numbers. With several equations it may
#'   return a matrix with a column for each; otherwise it is called once for each.
#' @return An object of class `combitest_errors`, for the `errors` argument of a test.
#' @references Dufour, J.-M., Khalaf, L. and Beaulieu, M.-C. (2008). Multivariate residual-based
#'   finite-sample tests for serial dependence and ARCH effects with applications to asset pricing
#'   models. Working paper.
#' @examples
#' fit <- lm(dist ~ speed, cars)
#' combined_test(fit, errors = errors_bootstrap(), nsim = 999, seed = 1)
#' combined_test(fit, errors = errors_student(c(3, 5, 10, Inf)), nsim = 999, seed = 1)$profile
#' combined_test(fit, errors = errors_custom(function(n) rexp(n) - 1), nsim = 999, seed = 1)$p.value
#' @name errors
NULL

# `name` is the core's. `cannot_test` lists the aspects of a model that the law copies from the data. A law named
# "supplied" is drawn in R: by the user's `fun`, by a function to `supply` its samples, or by its own `draw_chunk`.
new_errors <- function(name, label, cannot_test = NULL, ...) {
  structure(list(name = name, label = label, cannot_test = cannot_test, ...), class = "combitest_errors")
}

#' @rdname errors
#' @export
errors_normal <- function() new_errors("normal", "normal errors")

#' @rdname errors
#' @export
errors_student <- function(df, pretest = NULL) {
  if (missing(df)) df <- NULL
  if (!are_within(df, 0, Inf)) {
    refuse_argument("df", "one or more positive numbers", df)
  }
  if (!is.null(pretest)) pretest <- check_between(pretest, "pretest", 0, 1)
  df <- sort(unique(as.double(df)))
  if (identical(df, Inf) && is.null(pretest)) {
    return(errors_normal())
  }
  label <- sprintf("Student errors with %s degrees of freedom", describe_df(df))
  new_errors("student", label, df = df, pretest = pretest)
}

# Runs of whole numbers are shortened: "2 to 10, Inf".
describe_df <- function(df) {
  runs <- split(df, cumsum(c(TRUE, diff(df) != 1)))
  toString(vapply(runs, function(run) {
    if (length(run) > 2L) paste(run[1L], "to", run[length(run)]) else toString(signif(run, 4))
  }, ""))
}

#' @rdname errors
#' @export
errors_bootstrap <- function() new_errors("bootstrap", "bootstrapped residuals", "distribution")

#' @rdname errors
#' @export
errors_permutation <- function() new_errors("permutation", "permuted residuals", "distribution")

#' @rdname errors
#' @export
errors_wild <- function(pick = "rademacher") {
  pick <- check_choice(pick, "pick", c("rademacher", "mammen", "normal", "webb"))
  label <- sprintf("wild bootstrap errors (%s)", pick)
  new_errors(paste0("wild_", pick), label, c("distribution", "variance"))
}

#' @rdname errors
#' @export
errors_custom <- function(fun) {
  new_errors("supplied", "errors from a custom distribution", fun = check_function(fun, "fun"), in_data_units = FALSE)
}

#' @export
print.combitest_errors <- function(x, ...) {
  cat("<error distribution> ", x$label, if (!is.null(x$pretest)) paste(", pretest at", x$pretest), "\n",
      sep = "")
  invisible(x)
}

check_errors <- function(errors, allow_several = TRUE) {
  if (!inherits(errors, "combitest_errors")) {
    refuse_argument("errors", "an error distribution such as `errors_normal()`", errors)
  }
  if (!allow_several && is_maximised(errors)) {
    abort("argument", "`errors` must be a single distribution here, without several `df` or a `pretest`.")
  }
  errors
}

is_maximised <- function(errors) length(errors$df) > 1L || !is.null(errors$pretest)

is_resampled <- function(errors) !is.null(errors$cannot_test)

is_wild <- function(errors) "variance" %in% errors$cannot_test

# Every field that is not R's own is a setting for the core, which refuses any that it does not know.
core_law <- function(errors) {
  own <- c("name", "label", "cannot_test", "note", "fun", "pretest", "chunk_size", "supply")
  list(name = errors$name, settings = errors[!names(errors) %in% own])
}

# The law for a design with groups. Residuals move as whole groups, which allows any dependence within
# them, unless that dependence is under test or the groups have no others of their size.
law_for_groups <- function(errors, design, battery) {
  panel <- design$ordering$panel
  if (is.null(panel) || !is_resampled(errors)) {
    return(errors)
  }
  is_tested <- any(vapply(battery, function(test) !is.null(test$order) || isTRUE(test$is_within_groups), NA))
  sizes <- tabulate(panel$group)
  has_peers <- is_wild(errors) || sum(sizes[tabulate(sizes)[sizes] >= 5L]) >= 0.9 * sum(sizes)
  if (is_tested || !has_peers) {
    reason <- if (is_tested) "dependence within groups is under test" else "too few groups have the same size"
    note <- sprintf("Errors are drawn row by row, because %s. %s", reason, law_note(errors))
    if (!is_tested) warn("groups", note, "Use `errors_wild()` to allow for dependence within groups.")
    errors$note <- notes_on(if (is_tested) "rejection" else "doubt", note)
    return(errors)
  }
  warn_few_groups(panel)
  note <- c(method = "Errors are drawn as whole groups, so they may be dependent within a group, but not between them.")
  utils::modifyList(errors, list(group = panel$group, label = paste(errors$label, "by group"), note = note))
}

law_note <- function(errors, battery = list()) {
  if (!is.null(errors$note)) {
    errors$note
  } else if (identical(unique(lapply(battery, `[[`, "aspect")), list("distribution"))) {
    c(method = "The error distribution is the hypothesis under test.")
  } else if (errors$name == "normal") {
    c(rejection = paste(
      "Non-normal errors alone can cause a rejection.",
      "To ask about the other faults, use errors = errors_bootstrap()."
    ))
  } else if (!is_resampled(errors)) {
    c(rejection = "The error distribution is part of the hypothesis, so it alone can cause a rejection.")
  } else if (is_wild(errors)) {
    c(rejection = "The wild bootstrap allows unequal variances, but rows of high leverage can cause false alarms.")
  } else {
    c(method = "Errors are assumed independent and identically distributed, with any distribution.")
  }
}

refitted_note <- c(method = "Responses are drawn at the estimates and refitted, so the level is approximate.")

check_own_responses <- function(errors) {
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("This model draws its own responses, and cannot take %s.", errors$label))
  }
}
