#' Test results
#'
#' Every test returns an `htest` of plain R data, which is safe to save or to send to a worker.
#'
#' `print()` gives the answer at the result's `level` with its p-value, a row for each diagnostic, and at most three
#' notes that bear on the answer. The line above the table says whether the level is exact or approximate, and how many
#' samples were simulated. With \eqn{N} of them, no p-value can be below \eqn{1 / (N + 1)}. Each row has three p-values.
#'
#' * `p.asymptotic` is the textbook p-value, for comparison only. It is often wrong in small samples.
#' * `p.value` is the simulated p-value that the diagnostic would have if it were the only one.
#' * `p.adjusted` allows for the other rows, by Westfall and Young's stepdown. If the model is right, the chance that
#'   any row is significant is then at most the level.
#'
#' The overall p-value can be significant although no row is, when several lean the same way. A significant row does not
#' name the fault, because one fault can set off the tests for others; [find_faults()] does.
#'
#' `summary()` prints all the notes, the method's options and the overall statistic. It adds the Monte Carlo standard
#' error \eqn{\sqrt{p (1 - p) / N}}, and the p-values that other ways of combining give on the same samples. Those are
#' for judging sensitivity, since picking the smallest afterwards would raise the false alarm rate. `tidy()` returns the
#' table, `glance()` one row, and `nobs()` the number of observations used. See also [plot.combitest()].
#'
#' @section Fields:
#' * `statistic`, `p.value`, `method`, `data.name`: as in any `htest`.
#' * `nsim`: the number of simulated samples that the data are ranked among.
#' * `level`: the level at which the result is read.
#' * `p.interval`, `is_settled`, with `nsim = "auto"`: see [combitest-auto].
#' * `components`: the table, as a data frame. `test` is each statistic's name, and `p.asymptotic` is `NA` if it has
#'   none.
#' * `exact`: `TRUE` only where the level is exact in finite samples under the stated error distribution.
#' * `null_sample`: the observed statistics and their draws, as a [null_sample()].
#' * `component_sample`, where the table has other statistics than the test, as in [im_test()]: theirs.
#' * `errors`, `notes`: the error distribution and all the assumptions, in words.
#' * `key_notes`: the notes that bear on the answer, the most important first.
#' * `nobs`, `redrawn`: the numbers of observations used and of simulated samples set aside.
#' * `equations`, for several responses: each `test` in each `equation`, with its `statistic` and
#'   `p.asymptotic`.
#' * `profile`, `df`, `df_set`, for several degrees of freedom: the p-values at each, before any
#'   pretest is added; the one behind the overall p-value; and those that the maximum is taken over.
#' * `largest_root`, with lagged responses: the largest modulus among the roots of the dynamics.
#' * `format_version`: the layout of the object, now 1.
#'
#' @param x,object A result.
#' @param digits A whole number: the significant digits to print.
#' @param ... Must be empty in `summary()`. The other methods ignore it, because table and report
#'   packages pass arguments of their own. `tidy()`, `glance()` and `nobs()` warn of a named one that
#'   might have changed the answer.
#' @return `tidy()` and `glance()` return data frames. `summary()` returns a list with the `result`,
#'   its `standard_error`, a 95% `interval` for the p-value that unlimited draws would give, and a
#'   data frame of `combiners`.
#' @references Westfall, P. H. and Young, S. S. (1993). *Resampling-Based Multiple Testing*. Wiley.
#' @examples
#' result <- combined_test(lm(dist ~ speed, cars), seed = 1)
#' summary(result)
#' tidy(result)
#' glance(result)
#' @name combitest-results
NULL

# `decision` has the statistic, p-value, components and null sample, and the test's own fields.
new_result <- function(decision, class, data_name) {
  about <- decision$null_sample$about
  decision$null_sample$about$data_name <- data_name
  decision$data.name <- data_name
  decision$exact <- decision$exact %||% about$exact
  decision$errors <- decision$errors %||% about$errors
  decision <- with_notes(decision, c(decision[["notes"]], about$notes), rejection_topics(decision))
  decision$nobs <- about$nobs %||% NA_integer_
  decision$redrawn <- about$redrawn %||% 0
  decision$equations <- about$equations
  decision$largest_root <- about$largest_root
  decision$format_version <- 1L
  class(decision) <- c(class, "combitest", "htest")
  decision
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname combitest-results
#' @export
tidy.combitest <- function(x, ...) {
  warn_ignored(...)
  x$components
}

#' @rdname combitest-results
#' @export
glance.combitest <- function(x, ...) {
  warn_ignored(...)
  new_frame(
    statistic = unname(x$statistic), p.value = x$p.value, method = x$method, nsim = x$nsim,
    exact = x$exact, nobs = x$nobs
  )
}

#' @rdname combitest-results
#' @importFrom stats nobs
#' @export
nobs.combitest <- function(object, ...) {
  warn_ignored(...)
  object$nobs
}

#' @rdname combitest-results
#' @export
summary.combitest <- function(object, ...) {
  check_dots(...)
  pretest <- object$pretest %||% 0
  p <- max(0, object$p.value - pretest)
  structure(
    list(
      result = object,
      standard_error = sqrt(p * (1 - p) / object$nsim),
      interval = pmin(1, limiting_p_interval(p, object$nsim, 0.025) + pretest),
      combiners = with_session("Combining", function(session) other_combiners(object, session))
    ),
    class = "summary.combitest"
  )
}

other_combiners <- function(result, session) {
  sample <- result$null_sample
  sample <- select_draws(sample, utils::tail(seq_len(nrow(sample$draws)), result$nsim))
  log_p <- marginals(sample, session, result[["marginal"]] %||% "calibrated")$log_p
  weights <- result[["weights"]] %||% rep(1, ncol(log_p))
  decisions <- lapply(names(combiners), function(name) {
    combiner <- as_combiner(name)
    combiner[c("threshold", "keep")] <- list(result$threshold %||% combiner$threshold, result[["keep"]])
    combined_p_value(log_p, combiner, weights, session)
  })
  new_frame(
    combine = names(combiners),
    statistic = vapply(decisions, function(one) unname(one$statistic), 0),
    p.value = vapply(decisions, `[[`, 0, "p.value")
  )
}

component_sample <- function(x) x[["component_sample"]] %||% x$null_sample

# Results saved without a level are read at 5%.
level_of <- function(result) result[["level"]] %||% 0.05

# The notes of a result: sentences on what it assumed. It keeps them all, and prints those that bear on its answer.
#
# Until the result is made, a note's name is its topic.
#   "doubt"       a reason to distrust the p-value, which is always printed
#   ""            how the fit was read, which is printed if there is room
#   "rejection"   printed if the model is rejected
#   "order"       printed if a test of the rows' order is behind a rejection
#   "method"      left to summary()
# Any other name is that of the statistic that the note describes, and which must be behind a rejection.

# The result's `notes`, and its `key_notes` in the order to print them. `topics` are those that its answer raises.
with_notes <- function(result, notes, topics) {
  notes <- notes[!duplicated(notes)]
  rank <- match(names(notes) %||% character(length(notes)), c("doubt", topics, ""))
  result$notes <- unname(notes)
  result$key_notes <- as.character(notes[order(rank, na.last = NA)])
  result
}

rejection_topics <- function(result) {
  if (rejects(result$p.value, result$level)) {
    extreme <- result$components$test[rejects(result$components$p.value, result$level)]
    c(if (any(extreme %in% result$null_sample$about$order_statistics)) "order", extreme, "rejection")
  }
}
