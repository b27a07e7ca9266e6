#' Repair a regression
#' @inheritParams find_faults
#' @export
repair_model <- function(x, level = 0.05, nsim = 1999, seed = NULL, ..., lags = NULL, order_by = NULL,
                         response_lags = NULL, data = NULL, prior_weights = NULL, group = NULL, max_nsim = NULL) {
  check_dots(...)
  asked <- new_request(try_remedies = TRUE)
  force(x)
  asked$seed <- resolve_seed(seed)
  first <- diagnose(x, asked)
  fit <- starting_fit(x, first$advice)
  now <- first
  steps <- list()
  asked$written["x"] <- list(NULL)
  while (length(steps) < most_steps) {
    step <- next_step(now$advice$steps, asked)
    if (is.null(step)) break
    now <- step$diagnosis
    fit <- step$fit
    steps <- c(steps, list(list(step = step$words, code = step$code, found = toString(now$faults$found))))
  }
  new_repair(fit, steps, now, first$faults)
}

# Each step is chosen from the data, so a long chain would fit noise.
most_steps <- 5L

# The fit itself, or the one that a formula or a series stands for.
starting_fit <- function(x, advice) {
  if (is.null(advice$bench)) {
    abort("unsupported_model", "No repairs are known for this kind of model.", "Use `find_faults()`.")
  }
  if (is.null(advice$bench$home)) {
    abort(
      "lost_data", "The fit's call no longer gives the fit, so no remedy can be tried.",
      "Its data may be gone or changed. Pass them as `data`, or refit."
    )
  }
  if (is.list(x)) x else advice$bench$fit
}

# The first of the steps whose fit can be examined, with its `diagnosis`. Warnings would repeat those of the first.
next_step <- function(steps, asked) {
  for (step in Filter(function(step) step$is_tried && !isTRUE(step$is_final), steps)) {
    diagnosis <- unless_refused(diagnose(step$fit, asked))
    if (!is.null(diagnosis)) {
      return(c(step, list(diagnosis = diagnosis)))
    }
  }
  NULL
}
