#' Repair a regression, one tried step at a time
#'
#' Runs [find_faults()], takes its recommended step, and repeats that until no step helps, for at most five steps. It
#' returns an ordinary fit, with standard errors and confidence intervals that allow for the faults that remain.
#'
#' Report the coefficients from the printout, or from `tidy()`, `confint()` and `vcov()` of the result. The fit itself
#' is in `$fit`, for `predict()` and the like, but its `summary()` has the usual standard errors and not the robust
#' ones. Two things need care.
#'
#' * **Terms that were chosen from the data have p-values that are too small,** because they were kept for fitting well.
#'   `vignette("find-faults")` shows the coverage for a coefficient that you chose in advance, such as a treatment's.
#' * **A transformed response changes what the coefficients mean.** After a logarithm they are proportional changes in
#'   the geometric mean, and no longer differences in the original units. Another link, an offset, differences or an
#'   added interaction change their meaning too.
#'
#' No suspect row is dropped, and no unused column is added as a regressor. Differences and lags lose the first rows. A
#' step whose fit cannot be examined is left to you.
#'
#' @section Standard errors:
#' The covariance is the usual one if no fault is found in the final fit. Otherwise, and always with `group`, it is the
#' robust one of [find_faults()]. The printout says whether that allows for the faults that remain. If there are suspect
#' rows, the intervals are widened to reach the estimates without those rows, unless `suspects = "trust"`. Where that
#' changes a conclusion, the printout shows both intervals. `vignette("methods")` has the formulas and the degrees of
#' freedom.
#'
#' For a mixed model the coefficients are the fixed effects. Their covariance is that of [vcov_clustered()] if a fault
#' remains and the model has enough groups for that. Without such groups, unequal variances and dispersion get
#' [vcov_robust()]. Otherwise it is the usual one, and a coefficient whose regressor is constant within groups, or has a
#' random slope, gets its degrees of freedom from the number of groups.
#'
#' @inheritParams find_faults
#' @param suspects A string. `"allow"` widens the intervals to reach the estimates without the suspect rows. `"trust"`
#'   takes those rows as right, for when you have checked them. The steps are the same either way.
#' @return An object of class `combitest_repair`; see [combitest-repair].
#' @seealso [combitest-advice] for how each step is chosen.
#' @examples
#' repair <- repair_model(lm(Volume ~ Girth + Height, trees), order_by = FALSE, seed = 1)
#' repair
#' confint(repair)
#' predict(repair$fit, data.frame(Girth = 12, Height = 75))
#' @export
repair_model <- function(x, level = 0.05, nsim = 1999, seed = NULL, ..., lags = NULL, order_by = NULL,
                         response_lags = NULL, data = NULL, prior_weights = NULL, group = NULL, max_nsim = NULL,
                         suspects = "allow") {
  check_dots(...)
  suspects <- check_choice(suspects, "suspects", c("allow", "trust"))
  asked <- new_request(nsim, missing(nsim), level, max_nsim, lags, seed, try_remedies = TRUE)
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data,
    prior_weights = prior_weights, group = group, written = substitute(list(order_by, group, data))
  )
  force(x)
  asked$seed <- resolve_seed(seed)
  first <- now <- diagnose(x, input, asked)
  fit <- with_preserved_stream(starting_fit(x, first$advice$bench))
  steps <- list()
  input["expression"] <- list(NULL)
  while (length(steps) < most_steps) {
    step <- next_step(now$advice$steps, input, asked)
    if (is.null(step)) break
    step$code <- code_of(shown_call(first$advice$bench, step$call))
    step["reason"] <- list(step_reason(replace(now$faults, "facts", list(step["gain"]))))
    now <- step$diagnosis
    fit <- step$fit
    steps <- c(steps, list(c(step[c("words", "code", "edits", "warning", "reason")], list(found = now$faults$found))))
  }
  new_repair(fit, steps, now, first, suspects)
}

# Each step is chosen from the data, so a long chain would fit noise.
most_steps <- 5L

# The fit itself, or the one that a formula or a series stands for.
starting_fit <- function(x, bench) {
  if (!can_refit(bench)) {
    abort(
      "lost_data", sprintf("No remedy can be tried, because %s.", refit_obstacle(bench)),
      "Pass the original data as `data`, or refit."
    )
  }
  if (is.list(x) || isS4(x)) x else bench$trial$fit
}

# The first of the steps whose fit can be examined, with its `diagnosis`. Warnings would repeat those of the first.
next_step <- function(steps, input, asked) {
  for (step in Filter(function(step) step$is_tried && !isTRUE(step$is_final), steps)) {
    diagnosis <- unless_refused(diagnose(step$fit, input, asked))
    if (!is.null(diagnosis)) {
      return(c(step, list(diagnosis = diagnosis)))
    }
  }
  NULL
}
