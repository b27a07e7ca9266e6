# Models that are simulated and refitted in R, as `refittable()` describes them.
#
# Such a design also has the `refittable`, its default `lags`, `unweighted` as in a linear design, and the
# `residual_order` that puts a refit's residuals in the design's row order. One that is refitted by scoring steps is a
# `scored_design` too; see likelihood-draws.R.
#
# A built-in class may add three fields to its `refittable`: the `origins`, which are the rows of the frame that its
# responses come from under frequency weights, the `levels` that its responses are the numbers of, and `notes`.

# A log-likelihood this far below its maximum is about a tenth of a standard error from it.
loglik_tolerance <- 0.01

# An optimiser may stop early on a ridge or a plateau, which scoring steps then climb. These gains in log-likelihood
# put its estimates about one and three standard errors from the maximum.
scoring_gains <- c(warned = 0.5, refused = 5)

# The default and the most draws.
refit_draws <- list(nsim = "auto", most = 1999)

# When a quarter of all refits fail, so many in a row do once in a million replications.
most_attempts <- 10L

refitted_design <- function(model, fit, input, session) {
  if (!inherits(model, "refittable")) {
    abort("custom", sprintf("`as_refittable()` must return a `refittable()`, not %s.", described(model)))
  }
  check_refitted_input(model, input)
  refit <- with_seed(1, refit_data(model))
  check_is_random(model$simulate)
  source <- refitted_source(model, refit, fit, input)
  ordering <- if (anyDuplicated(source$rows)) list(by = "none") else as_ordering(input, source)
  at <- ordering$order %||% seq_along(source$rows)
  rows <- source$rows[at]
  x <- independent_regressors(model$regressors, at)
  check_residual_df(length(rows) - length(x$names), 1L)
  design <- list(
    source = source, rows = rows, session = session, refittable = model, equations = "y", ordering = ordering,
    name = name_of(source$fit$call[["formula"]] %||% input$expression), lags = model$lags,
    response_lags = check_response_lags(input$response_lags), row_scale = 1, is_weighted = FALSE,
    unweighted = single_response(source$response[rows], refit$fitted[at]), residual_order = at, x = x,
    notes = c(model[["notes"]], row_notes(source$fit, NULL), weights_notes(source))
  )
  if (!model$is_dynamic) {
    if (!anyDuplicated(rows)) design$ordering$sorting <- find_sorting(x, design)
    design$x <- with_held_lags(x, design)
  }
  if (is.null(likelihood_of(model))) {
    return(structure(design, class = "refitted_design"))
  }
  extend_design(fit, structure(design, class = c("scored_design", "refitted_design")))
}

# The design with whatever else the class of the `fit` needs in it.
extend_design <- function(fit, design) UseMethod("extend_design")

#' @export
extend_design.default <- function(fit, design) design

check_refitted_input <- function(model, input) {
  used <- if (!model$is_dynamic) c("order_by", "response_lags", "group")
  check_input(input, c(used, if (!is.null(model$origins)) "prior_weights"), "this kind of model")
  if (!is.null(input$prior_weights)) check_choice(input$prior_weights, "prior_weights", "frequency")
  if (anyDuplicated(model$origins)) {
    given <- c(order_by = !is.null(input$order_by) && !isFALSE(input$order_by), group = !is.null(input[["group"]]))
    check_unused(given, "with frequency weights")
  }
}

# A time series is known by its residuals alone, and their times by where they are in its response.
refitted_source <- function(model, refit, fit, input) {
  view <- frame_view(model$frame, fit)
  view$levels <- model[["levels"]]
  y <- plain(model$response)
  rows <- model$origins %||% model[["rows"]]
  if (!is.null(model$origins)) y <- replace(numeric(nrow(model$frame)), rows, y)
  if (model$is_dynamic) {
    count <- length(refit$residuals)
    seen <- which(!is.na(y))
    view$positions <- rows %||% if (length(seen) >= count) utils::tail(seen, count)
    y <- refit$fitted + refit$residuals
    rows <- NULL
  }
  list(fit = view, response = matrix(y), rows = rows %||% seq_along(y), data = input$data)
}

weights_notes <- function(source) {
  count <- nrow(source$response) - length(unique(source$rows))
  c(
    if (count > 0L) sprintf("Left out for having no trials or weight: %s.", counted(count, "row")),
    if (anyDuplicated(source$rows)) "Weights are taken as frequencies, so rows are repeated."
  )
}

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

# What the search for extra variables needs of a fit.
frame_view <- function(frame, fit) {
  view <- list(
    terms = attr(frame, "terms") %||% stats::terms(stats::as.formula("response ~ 1", emptyenv())), model = frame,
    call = tryCatch(stats::getCall(fit), error = function(error) NULL), na.action = attr(frame, "na.action"),
    residuals = stats::setNames(numeric(NROW(frame)), rownames(frame))
  )
  structure(view, class = "frame_view")
}

#' @export
response_values.frame_view <- function(fit, column) { # nolint: object_name_linter.
  if (is.null(fit[["levels"]])) as_proportions(column) else matrix(match(as.character(column), fit$levels))
}

# A constant, and those regressors that add to it, on these rows.
independent_regressors <- function(regressors, rows) {
  names <- c("(Intercept)", if (!is.null(regressors)) colnames(regressors, FALSE, "regressor "))
  values <- cbind(rep(1, length(rows)), unname(regressors)[rows, , drop = FALSE])
  decomposition <- qr(values)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  list(values = values[, kept, drop = FALSE], names = names[kept])
}

# The refit of the observed response, which must reproduce the fit.
refit_data <- function(model) {
  outcome <- attempt(checked_refit(model$refit(model$response)))
  if (!is.null(outcome$error)) abort("refit", "The model cannot be refitted to its own data.", outcome$error)
  refit <- outcome$value
  rows <- model[["rows"]] %||% if (!model$is_dynamic) seq_along(model$response)
  frame_rows <- if (model$is_dynamic) length(refit$residuals) else length(model$response)
  counts <- c(if (!is.null(rows)) length(rows), nrow(model$regressors))
  if (any(counts != length(refit$residuals)) || (is.null(model$origins) && any(nrow(model$frame) != frame_rows))) {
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

check_reproduced <- function(loglik, fit_loglik, tolerance = loglik_tolerance) {
  if (!isTRUE(abs(loglik - fit_loglik) <= tolerance)) {
    abort(
      "unconverged",
      sprintf("A refit does not reproduce the fit: its log-likelihood is %.3f, not %.3f.", loglik, fit_loglik),
      "The fit may not have converged, or be of a kind that the refit does not know, or its data may have changed."
    )
  }
}

checked_refit <- function(refit, rows = length(refit[["residuals"]])) {
  is_column <- function(name) are_finite(refit[[name]]) && length(refit[[name]]) == rows
  if (!is.list(refit) || !is_column("residuals") || !is_column("fitted")) {
    stop("`refit` must return a list with finite `residuals` and `fitted` values for every row.")
  }
  list(residuals = plain(refit$residuals), fitted = plain(refit$fitted), loglik = refit[["loglik"]])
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
#' @export
supply.refits <- function(errors, design, seed, replications) { # nolint: object_name_linter.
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
fit_in_core.refitted_design <- function(design, requests, errors) { # nolint: object_name_linter.
  check_own_responses(errors)
  observed <- lapply(refit_data(design$refittable)[c("residuals", "fitted")], `[`, design$residual_order)
  built <- core_fit("refitted", c(observed, design$ordering$panel), design, requests, NULL)
  # Refits are slow beside the cost of holding them, and workers want large shares.
  built$law <- new_errors(
    "supplied", "responses from the fitted model", subclass = "refits",
    in_data_units = TRUE, chunk_size = 16 * chunk_size
  )
  built$draws <- refit_draws
  built
}

check_own_responses <- function(errors) {
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("This model draws its own responses, and cannot take %s.", errors$label))
  }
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

#' @export
sample_reader.refitted_design <- function(design, details) { # nolint: object_name_linter.
  rows <- seq_along(design$rows)
  x <- matrix(design$x$values, length(rows), dimnames = list(NULL, design$x$names))
  read <- function(values) list(residuals = values[rows], design = list(x = x, fitted = values[-rows]))
  structure(read, scale = 1)
}
