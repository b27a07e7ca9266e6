# Mixed and additive models in the core.
#
# Such a design also has the fixed `columns`, the `response` (in totals, if it is binomial), the `groupings` and the
# `state` of family-mixed-state.R with its `estimates`, the regressors as `variables`, and any
# `time`.

#' @export
estimate.mixed_design <- function(design) { # nolint: object_name_linter.
  numbers <- mixed_numbers(design$reading, design$at)
  design[names(numbers)] <- numbers
  design$x <- with_constant(design$x)
  design$estimates <- checked_estimates(design)
  if (is_additive(design) && !is_linear_mixed(design)) design <- with_held_curves(design)
  design$variables <- regressor_variables(design)
  replace(design, c("time", "has_aspects"), list(mixed_time(design), TRUE))
}

# The parts of a design that follow from a reading, `at` these of its rows. A quasi family has no distribution to draw
# from, so it is taken as the Gaussian model of its working response.
mixed_numbers <- function(reading, at) {
  rows <- reading$rows[at]
  family <- reading$family
  weights <- reading$weights[rows]
  response <- reading$response[rows]
  fitted <- reading$fitted[rows]
  if (family$is_quasi) {
    predictor <- family$stats$linkfun(fitted)
    slopes <- family$stats$mu.eta(predictor)
    weights <- weights * slopes^2 / family$stats$variance(fitted)
    response <- predictor + (response - fitted) / slopes
    fitted <- predictor
    family <- mixed_family()
  }
  coefficients <- reading$x$coefficients
  x <- reading$x$values[at, seq_along(coefficients), drop = FALSE]
  terms <- do.call(c, lapply(reading$own$random, as_core_terms, rows, weights))
  list(
    rows = rows, family = family, weights = weights, columns = x, groupings = as_groupings(reading$own$random, rows),
    response = if (family$name == "gaussian") response else glm_totals(response, weights, family), fitted = fitted,
    state = new_state(x, plain(x %*% coefficients) + reading$offset[rows], terms, family)
  )
}

# Fitted values that differ by this much in their sum of squares are a fifth of a standard error apart.
fitted_tolerance <- 0.04

# The estimates at the fit's own variances, which must reproduce it.
checked_estimates <- function(design) {
  own <- design$reading$own
  theirs <- design$fitted
  # A fitter for counts finds the coefficients from the marginal likelihood, and then the effects given those.
  if (!is_linear_mixed(design)) design$state$fixed <- design$state$fixed[, 0L, drop = FALSE]
  ours <- solve_mixed(design)
  distance <- if (isTRUE(own$is_marginal)) {
    sum(ours$coefficients * solve(matrix(ours$covariance, length(ours$coefficients)), ours$coefficients))
  } else if (is_linear_mixed(design)) {
    sum(design$weights * (ours$fitted - theirs)^2) / ours$sigma^2
  } else {
    slope <- stats::make.link(design$family$link)$mu.eta(ours$linear_predictor)
    sum(ours$weights * ((ours$fitted - theirs) / slope)^2)
  }
  if (!isTRUE(distance <= fitted_tolerance)) {
    if (length(own$suspect) > 0L) refuse_variant("A mixed or additive model", own$suspect[1L])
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
  if (is_quasi_mixed(design)) {
    return(
      c("reset", "curvature", lapply(as_diagnostics(c("group_mean", "random_slope")), replace, "is_optional", TRUE))
    )
  }
  general <- c("reset", "curvature", if (!is_binary(design)) {
    c(if (is_linear_mixed(design)) "breusch_pagan" else "dispersion", "neyman")
  })
  # A panel's index is no request for a test of its groups.
  has_groups <- !is.null(design$ordering$panel) && is.null(design$reading$index)
  own <- c(
    if (!is_binary(design)) "outlier", if (design$family$name %in% c("poisson", "negbin")) "zeros",
    if (design$family$name == "negbin") "variance_function", "group_mean", "random_slope",
    if (is_linear_mixed(design)) c("variance_trend", "group_variance"), "effects_shape", "outlying_group", "within_acf"
  )
  own <- lapply(as_diagnostics(own), replace, "is_optional", TRUE)
  c(as.list(general), if (has_groups || design$ordering$by == "keys") serial_default(design), own)
}

#' @export
null_model.mixed_design <- function(design, requests, errors) { # nolint: object_name_linter.
  check_own_responses(errors)
  built <- build_mixed(at_estimated_variances(design), requests)
  c(built, list(
    law = mixed_law(), estimates = built$details, cost = if (is_linear_mixed(design)) 4 else 40,
    draws = list(nsim = "auto", most = 9999), is_scored_apart = TRUE, sample_reader = function() block_reader(design)
  ))
}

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

# Each default diagnostic's share in the test. Form is the commonest fault, and gets the most.
diagnostic_shares <- c(
  reset = 0.6, curvature = 2.1, breusch_pagan = 0.7, variance_trend = 1.3, group_variance = 0.8, neyman = 0.5,
  outlier = 0.8, group_mean = 0.9, random_slope = 2, effects_shape = 0.5, outlying_group = 0.9, within_acf = 1.3,
  dispersion = 1.5, zeros = 0.8, variance_function = 0.7, ljung_box = 0.3, group_effect = 0.3
)

# The statistics of one diagnostic divide its share equally.
default_weights <- function(names) unname(diagnostic_shares[names] / as.vector(table(names)[names]))
