# Models that are simulated and refitted in R, as `refittable()` describes them.
#
# The reading has that as its `own`. The design also has the `refittable`, its default `lags`, and the `residual_order`
# that puts a refit's residuals in the design's row order. One that is refitted by scoring steps is a `scored_design`.

# A reader of ours may add a reading's `copies`, `coding`, `unknown`, `doubts` and `notes` to the `model`.
read_refittable <- function(model, fit, input) {
  if (!inherits(model, "refittable")) {
    abort("custom", sprintf("`as_refittable()` must return a `refittable()`, not %s.", described(model)))
  }
  refit <- with_seed(1, refit_data(model))
  check_is_random(model$simulate)
  y <- plain(model$response)
  copies <- model[["copies"]]
  rows <- if (is.null(copies)) model[["rows"]] %||% seq_along(y) else rep(seq_along(copies), copies)
  positions <- NULL
  # A time series is known by its residuals alone, and their times by where they are in its response.
  if (model$is_dynamic) {
    seen <- which(!is.na(y))
    positions <- model[["rows"]] %||% if (length(seen) >= length(refit$fitted)) utils::tail(seen, length(refit$fitted))
    y <- refit$fitted + refit$residuals
    rows <- seq_along(y)
  }
  on_frame <- function(values) replace(numeric(length(copies %||% y)), rows, values)
  call <- silently(stats::getCall(fit))
  terms <- attr(model$frame, "terms") %||% stats::terms(stats::as.formula("response ~ 1", emptyenv()))
  values <- unname(model$regressors %||% matrix(0, length(rows), 0L))[!duplicated(rows), , drop = FALSE]
  reading <- new_reading(
    fit, input, if (is.null(copies)) y else on_frame(y), terms, model$frame, call, fitted = on_frame(refit$fitted),
    kind = c(if (!is.null(likelihood_of(model))) "scored", "refitted"), rows = unique(rows), positions = positions,
    x = list(values = values, names = if (ncol(values) > 0L) colnames(model$regressors, FALSE, "regressor ")),
    name = name_of(call[["formula"]] %||% input$expression), own = list(refittable = model),
    unknown = model[["unknown"]], doubts = model[["doubts"]], notes = model[["notes"]]
  )
  reading$coding <- model[["coding"]] %||% reading$coding
  if (model$is_dynamic) amended(reading, takes = NULL, lags = "own") else with_frequencies(reading, copies)
}

# The weights of a likelihood can only be frequencies.
with_frequencies <- function(reading, copies) {
  given <- reading$input$given
  if (is.null(copies)) {
    return(reading)
  }
  if (!is.null(given$prior_weights)) check_choice(given$prior_weights, "prior_weights", "frequency")
  check_unused(c(order_by = any(copies > 1) && !isFALSE(given$order_by %||% FALSE)), "with frequency weights")
  amended(reading, copies = copies, takes = c(reading$takes, "prior_weights"))
}

#' @export
estimate.refitted_design <- function(design) { # nolint: object_name_linter.
  model <- design$reading$own$refittable
  design$x <- with_constant(design$x)
  design$residual_order <- if (anyDuplicated(design$rows)) seq_along(design$rows) else design$at
  design$own_statistics <- names(likelihood_of(model)$statistics)
  replace(design, c("refittable", "lags"), list(model, model$lags))
}

# An optimiser may stop early on a ridge or a plateau, which scoring steps then climb. These gains in log-likelihood
# put its estimates about one and three standard errors from the maximum.
scoring_gains <- c(warned = 0.5, refused = 5)

# The default and the most draws.
refit_draws <- list(nsim = "auto", most = 1999)

# When a quarter of all refits fail, so many in a row do once in a million replications.
most_attempts <- 10L

# A seed inside `simulate` leaves R's stream the same whatever it was or, if it is put back, the response.
check_is_random <- function(simulate) {
  outcome <- function(seed) {
    with_seed(seed, list(response = attempt(simulate())$value, stream = globalenv()$.Random.seed))
  }
  first <- outcome(1)
  # Discrete responses can agree by chance, but not ten times.
  differs <- function(seed) !any(mapply(identical, outcome(seed), first))
  if (!is.null(first$response) && is.null(Find(differs, 2:10))) {
    abort(
      "not_random", "`simulate` sets a seed or draws the same response every time, so its samples are not independent.",
      "Remove any `set.seed()` or `seed` from it. To fix the result, give `seed` to the test."
    )
  }
}

# The refit of the observed response, which must reproduce the fit.
refit_data <- function(model) {
  outcome <- attempt(checked_refit(model$refit(model$response)))
  if (!is.null(outcome$error)) abort("refit", "The model cannot be refitted to its own data.", outcome$error)
  refit <- outcome$value
  rows <- model[["rows"]] %||% if (!model$is_dynamic) seq_along(model$response)
  frame_rows <- if (model$is_dynamic) length(refit$residuals) else length(model$response)
  counts <- c(if (!is.null(rows)) length(rows), nrow(model$regressors))
  if (any(counts != length(refit$residuals)) || (is.null(model[["copies"]]) && any(nrow(model$frame) != frame_rows))) {
    abort("refit", "The response, the regressors and the frame must each have a row for every residual.")
  }
  if (!is_number(refit$loglik)) abort("refit", "`refit` must return the `loglik` of the observed response.")
  is_scored <- !is.null(likelihood_of(model))
  check_reproduced(refit$loglik, model$loglik, if (is_scored) scoring_gains[["refused"]] else loglik_tolerance)
  if (refit$loglik - model$loglik > scoring_gains[["warned"]]) {
    warn(
      "unconverged",
      sprintf("The fit is not at its maximum: its log-likelihood rises from %.2f to %.2f.", model$loglik, refit$loglik),
      "The residuals are those of the better estimates. Refit from other starting values."
    )
  }
  refit
}

# One sample's refit as its `value`, with any `warning` and the errors of the `failures` before it.
refit_sample <- function(simulate, refit, rows) {
  failures <- NULL
  while (length(failures) < most_attempts) {
    outcome <- attempt(checked_refit(refit(simulate()), rows))
    if (is.null(outcome$error)) {
      return(c(outcome, list(failures = failures)))
    }
    failures <- c(failures, outcome$error)
  }
  refuse_redraws("Nearly all", failures)
}

# The residuals and fitted values of these replications, one after another, in the design's row order.
supply_refits <- function(errors, design, seed, replications) {
  arguments <- c(design$refittable[c("simulate", "refit")], length(design$rows))
  outcomes <- map_streams(random_streams(seed, replications), refit_sample, arguments, design$session)
  columns <- function(outcome) lapply(outcome$value[c("residuals", "fitted")], `[`, design$residual_order)
  field <- function(name) unlist(lapply(outcomes, `[[`, name), use.names = FALSE)
  list(values = unlist(lapply(outcomes, columns), use.names = FALSE), failures = field("failures"),
       warnings = field("warning"))
}

#' @export
default_tests.refitted_design <- function(design) { # nolint: object_name_linter.
  tests <- as_diagnostics(design$refittable$tests)
  has_structure <- design$ordering$by == "keys" || !is.null(design$ordering$panel)
  is_tested <- length(unlist(lapply(tests, `[`, c("order", "needs")))) > 0L
  c(list(design$refittable$tests), if (has_structure && !is_tested) serial_default(design))
}

#' @export
null_model.refitted_design <- function(design, requests, errors) { # nolint: object_name_linter.
  check_own_responses(errors)
  observed <- lapply(refit_data(design$refittable)[c("residuals", "fitted")], `[`, design$residual_order)
  built <- core_fit("refitted", c(observed, design$ordering$panel), design, requests, NULL)
  # Refits are slow beside the cost of holding them, and workers want large shares.
  built$law <- new_errors(
    "supplied", "responses from the fitted model", supply = supply_refits,
    in_data_units = TRUE, chunk_size = 16 * chunk_size
  )
  c(built, list(draws = refit_draws, sample_reader = function() block_reader(design)))
}

#' @export
describe_model.refitted_design <- function(design, battery, errors) { # nolint: object_name_linter.
  lags <- unique(unlist(lapply(battery, `[[`, "lags")))
  ways <- unlist(lapply(battery, `[[`, "order"))
  order <- if (design$refittable$is_dynamic) {
    gaps_note(design$ordering)
  } else {
    describe_order(design$ordering, ways, lags, FALSE)$notes
  }
  list(exact = FALSE, notes = c(refitted_note, order, describe_dynamics(design)$notes, design$notes))
}
