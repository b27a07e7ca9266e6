# Mixed models in the core, whichever package fitted them.
#
# Such a design also has the `original` fit, the `fit` as read, the `family`, the `response` (in totals, if it is
# binomial), the `weights` and `offset`, the `groupings` of mixed-terms.R, the `state` of mixed-state.R with its
# `estimates`, the regressors as `variables`, and any `time`.

mixed_design <- function(x, input, session, notes = NULL) {
  check_input(input, c("order_by", "response_lags", "group"), "a mixed model")
  fit <- read_mixed(x, input)
  source <- list(fit = fit$view, response = matrix(fit$response), rows = which(fit$weights > 0), data = input$data)
  ordering <- mixed_ordering(input, source, fit$terms)
  rows <- source$rows[ordering$order %||% seq_along(source$rows)]
  design <- c(mixed_numbers(fit, rows), list(
    original = x, source = source, session = session, equations = "y", ordering = ordering, call = fit$view$call,
    name = name_of(fit$view$call[["formula"]] %||% fit$view$call[["fixed"]] %||% input$expression),
    row_scale = 1, is_weighted = FALSE, response_lags = check_response_lags(input$response_lags),
    notes = c(notes, given_note(fit$given), row_notes(fit$view, NULL), weights_notes(source))
  ))
  x <- independent_regressors(fit$regressors, rows)
  check_residual_df(length(rows) - length(x$names), 1L)
  design$estimates <- checked_estimates(design)
  design$unweighted <- single_response(fit$response[rows], design$estimates$fitted, design$response)
  if (is_additive(design) && !is_linear_mixed(design)) design <- with_held_curves(design)
  design$ordering$sorting <- find_sorting(x, design)
  design$x <- with_held_lags(x, design)
  design$variables <- regressor_variables(design)
  design["time"] <- list(mixed_time(design))
  structure(design, class = "mixed_design")
}

given_note <- function(given) {
  if (length(given) > 0L) {
    c(doubt = sprintf("What the fit was given for %s is not tested: the test estimates that itself.", toString(given)))
  }
}

# A given variance may be a mere tuning value, and samples drawn with it would be nothing like the data.
at_estimated_variances <- function(design) if (length(design$fit$given) > 0L) refitted_mixed(design, 40) else design

# The parts of a design that follow from the fit's numbers on these `rows`.
mixed_numbers <- function(fit, rows) {
  weights <- fit$weights[rows]
  response <- fit$response[rows]
  if (fit$family$name != "gaussian") {
    if (!is_whole_number(weights)) refuse_variant("A mixed model", "weights that are not numbers of trials")
    response <- glm_totals(response, weights, fit$family)
  }
  x <- fit$x[rows, , drop = FALSE]
  terms <- do.call(c, lapply(fit$terms, as_core_terms, rows, weights))
  list(
    fit = fit, rows = rows, family = fit$family, response = response, weights = weights, offset = fit$offset[rows],
    groupings = as_groupings(fit$terms, rows),
    state = new_state(x, plain(x %*% fit$coefficients) + fit$offset[rows], terms, fit$family)
  )
}

# Fitted values that differ by this much in their sum of squares are a fifth of a standard error apart.
fitted_tolerance <- 0.04

# The estimates at the fit's own variances, which must reproduce it.
checked_estimates <- function(design) {
  theirs <- design$fit$fitted[design$rows]
  # A fitter for counts finds the coefficients from the marginal likelihood, and then the effects given those.
  if (!is_linear_mixed(design)) design$state$fixed <- design$state$fixed[, 0L, drop = FALSE]
  ours <- solve_mixed(design)
  distance <- if (is.null(theirs)) {
    sum(ours$coefficients * solve(matrix(ours$covariance, length(ours$coefficients)), ours$coefficients))
  } else if (is_linear_mixed(design)) {
    sum(design$weights * (ours$fitted - theirs)^2) / ours$sigma^2
  } else {
    slope <- stats::make.link(design$family$link)$mu.eta(ours$linear_predictor)
    sum(ours$weights * ((ours$fitted - theirs) / slope)^2)
  }
  if (!isTRUE(distance <= fitted_tolerance)) {
    if (length(design$fit$suspect) > 0L) refuse_variant("A mixed or additive model", design$fit$suspect[1L])
    abort(
      "unconverged", "The fit's own estimates do not reproduce its fitted values.",
      "It may not have converged, may be all but perfect, or may have priors or constraints that are not read here."
    )
  }
  if (design$family$name == "poisson") check_not_survival(design$response, ours$fitted, design$offset)
  ours
}

# The diagnostics that look at the residuals alone come first.
#' @export
default_tests.mixed_design <- function(design) { # nolint: object_name_linter.
  general <- c("reset", "curvature", if (!is_binary_mixed(design)) {
    c(if (is_linear_mixed(design)) "breusch_pagan" else "dispersion", "neyman")
  })
  # A panel's index is no request for a test of its groups.
  has_groups <- !is.null(design$ordering$panel) && is.null(design$source$fit[["index"]])
  own <- c(
    if (!is_binary_mixed(design)) "outlier", if (design$family$name %in% c("poisson", "negbin")) "zeros",
    if (design$family$name == "negbin") "variance_function", "group_mean", "random_slope",
    if (is_linear_mixed(design)) c("variance_trend", "group_variance"), "effects_shape", "outlying_group", "within_acf"
  )
  own <- lapply(as_diagnostics(own), replace, "is_optional", TRUE)
  c(as.list(general), if (has_groups || design$ordering$by == "keys") serial_default(design), own)
}

is_binary_mixed <- function(design) design$family$name == "binomial" && all(design$weights == 1)

#' @export
fit_in_core.mixed_design <- function(design, requests, errors) { # nolint: object_name_linter.
  check_own_responses(errors)
  built <- build_mixed(at_estimated_variances(design), requests)
  c(built, list(
    law = mixed_law, estimates = built$details, cost = if (is_linear_mixed(design)) 4 else 40,
    draws = list(nsim = "auto", most = 9999)
  ))
}

# The core's model draws its own samples.
mixed_law <- new_errors("normal", "responses from the fitted model")

#' @export
describe_model.mixed_design <- function(design, battery, errors) { # nolint: object_name_linter.
  field <- function(name) unlist(lapply(battery, `[[`, name))
  is_default <- any(field("is_optional"))
  list(
    exact = FALSE, combine = "min",
    weights = if (is_default) stats::setNames(default_weights(field("name")), field("label")),
    notes = c(
      mixed_note(design), if (is_default || "within_acf" %in% field("name")) time_note(design),
      describe_order(design$ordering, field("order"), unique(field("lags")), FALSE)$notes, unique(field("left_out")),
      describe_dynamics(design)$notes, design$notes
    )
  )
}

mixed_note <- function(design) {
  fitting <- if (is_linear_mixed(design)) "matched to the data's variances" else "refitted in a few steps"
  c(method = sprintf("Samples are drawn with new random effects and %s, so the level is approximate.", fitting))
}

# Each default diagnostic's share in the test. Form is the commonest fault, and gets the most.
diagnostic_shares <- c(
  reset = 0.6, curvature = 2.1, breusch_pagan = 0.7, variance_trend = 1.3, group_variance = 0.8, neyman = 0.5,
  outlier = 0.8, group_mean = 0.9, random_slope = 2, effects_shape = 0.5, outlying_group = 0.9, within_acf = 1.3,
  dispersion = 1.5, zeros = 0.8, variance_function = 0.7, ljung_box = 0.3, group_effect = 0.3
)

# The statistics of one diagnostic divide its share equally.
default_weights <- function(names) unname(diagnostic_shares[names] / as.vector(table(names)[names]))

#' @export
sample_reader.mixed_design <- function(design, details) { # nolint: object_name_linter.
  sample_reader.refitted_design(design, details)
}
