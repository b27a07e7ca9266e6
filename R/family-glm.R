# Generalised linear models.
#
# Its reading has as its `own` the linear `predictor`, and the `working_weights` of the fitter's last step for each unit
# of prior weight. Its design also has
#   response      each row's total; the `weights` are its trials or precision
#   estimates     the core's refit: `linear_predictor`, `dispersion`, `mean`, `weight`, `deviance`

# The `family` is from `glm_family()`, and the weights are as `with_weights()` takes them.
as_glm_reading <- function(reading, family, predictor, prior, given = NULL, working_weights = NULL) {
  working_weights <- working_weights %||% (family$stats$mu.eta(predictor)^2 / family$stats$variance(reading$fitted))
  own <- list(predictor = predictor, working_weights = working_weights)
  reading <- amended(
    reading, kind = "glm", noun = "a generalised linear model", family = family, own = own,
    offset = rep_len(reading$offset %||% 0, length(prior))
  )
  with_weights(reading, prior, given)
}

#' @export
estimate.glm_design <- function(design) { # nolint: object_name_linter.
  count <- length(design$rows)
  rank <- ncol(design$x$values)
  check_memory(count * (24 * rank + 1200 * design$session$threads), "A model of this size", size_hint(design$session))
  if (count <= rank) {
    abort("too_few_rows", "The model is saturated: it has a coefficient for every row, so there is nothing to test.",
          "Test a smaller model.")
  }
  design$response <- glm_totals(drop(design$unweighted$y), design$weights, design$family)
  design[c("coefficients", "has_aspects")] <- list(design$reading$x$coefficients, TRUE)
  fixed <- if (design$family$is_quasi) design$family$fixed_dispersion
  design$notes <- c(design$notes, fixed_dispersion_note(fixed, pearson_dispersion(design)))
  with_refit(design)
}

# The design with the core's own estimates, which must agree with the fit's.
with_refit <- function(design) {
  given <- design$reading$own$predictor[design$rows]
  design$estimates <- list(linear_predictor = given, dispersion = starting_dispersion(design))
  estimates <- core_glm(design, list())$details
  # glm() stops well within a tenth of a standard error.
  if (sum(estimates$weight * (estimates$linear_predictor - given)^2) > 0.01) {
    abort(
      "unconverged", "The fit's estimates do not maximise its likelihood.",
      "Refit with a larger `maxit` and the default `method` and `epsilon`, and check that the data have not changed."
    )
  }
  design$estimates <- estimates
  if (design$family$name %in% c("poisson", "negbin")) {
    check_not_survival(round(design$response, 6L), estimates$mean, design$offset + log(design$weights))
  }
  if (design$family$name == "negbin" && estimates$dispersion == 0) {
    inform("poisson", "The estimate of theta is infinite, so the model is tested as a Poisson regression.")
    design$notes <- c(design$notes, "The estimate of theta is infinite, so the model is a Poisson regression.")
    design$family[c("name", "is_dispersion_free")] <- list("poisson", FALSE)
    design$estimates$dispersion <- 1
  }
  design$notes <- c(design$notes, edge_note(design))
  design
}

core_glm <- function(design, requests) {
  family <- design$family
  settings <- c(
    list(family = family$name), family[c("link", "is_quasi", "is_dispersion_free")],
    design[c("response", "offset")], list(size = design$weights),
    design$estimates[c("linear_predictor", "dispersion")], design$ordering$panel
  )
  core_fit("glm", settings, design, requests, function(kind, detail) {
    if (kind == "perfect_fit") refuse_perfect_glm()
    if (kind == "no_estimate") {
      abort(
        "no_estimate", "The likelihood has no maximum that can be found from the fit's estimates.",
        "The means may be at the edge of their range. Try the family's default link."
      )
    }
  })
}

# What to say of rows whose mean is at the end of its range.
edge_note <- function(design) {
  mean <- design$estimates$mean
  room <- if (design$family$name == "binomial") pmin(mean, design$weights - mean) else mean
  count <- if (design$family$name %in% count_families) sum(room < 1e-8) else 0
  if (count == 0) {
    return(NULL)
  }
  problem <- sprintf("The fitted mean is at the edge of its range in %s", counted(count, "row"))
  link <- design$family$link
  if (link %in% c("identity", "sqrt") || (link == "log" && any(design$weights - mean == room & room < 1e-8))) {
    warn("boundary", paste0(problem, ", so the level may be off."), "Try the family's default link.")
  }
  c(doubt = paste0(problem, "."))
}

#' @export
default_tests.glm_design <- function(design) { # nolint: object_name_linter.
  family <- design$family
  if (is_binary(design) && !family$is_quasi) check_unsaturated(design)
  own <- switch(family$name,
    binomial = if (!is_binary(design)) "dispersion",
    poisson = c("dispersion", "zeros"),
    negbin = c(if (!family$is_dispersion_free) "dispersion", "variance_function", "zeros"),
    gamma = c(if (!family$is_dispersion_free) "dispersion", "variance_function", "deviance_skewness")
  )
  c(
    "link", "curvature",
    if (!family$is_quasi) c("outlier", own, if (!is.null(design$ordering$panel)) serial_default(design))
  )
}

check_unsaturated <- function(design) {
  if (length(unique(signif(design$estimates$mean, 6L))) > 2L * ncol(design$x$values)) {
    return(invisible())
  }
  patterns <- joint_rank(c(asplit(signif(design$x$values, 10L), 2L), list(design$offset)))
  if (max(patterns) <= ncol(design$x$values)) {
    abort(
      "saturated", "The model has a free probability for every pattern of the regressors, so it cannot be wrong.",
      "Test a model with more regressors. If the rows are in time order, use `tests = \"ljung_box\"`."
    )
  }
}

#' @export
null_model.glm_design <- function(design, requests, errors) { # nolint: object_name_linter.
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("A generalised linear model draws responses from its family, not %s.", errors$label))
  }
  built <- core_glm(design, requests)
  built$law <- if (design$family$is_quasi) sign_flips() else response_law(design)
  built$estimates <- design$estimates[c("linear_predictor", "dispersion")]
  # Samples without an estimate are common with rare events, and the data are known to have one.
  built$redraw_limit <- 0.95
  built$cost <- 10
  built$sample_reader <- function() block_reader(design, c("fitted", "y"), design$weights)
  built
}

#' @export
describe_model.glm_design <- function(design, battery, errors) { # nolint: object_name_linter.
  lags <- unique(unlist(lapply(battery, `[[`, "lags")))
  order <- describe_order(design$ordering, unlist(lapply(battery, `[[`, "order")), lags, FALSE)
  list(
    exact = FALSE, combine = "min",
    notes = c(glm_note(design), order$notes, describe_dynamics(design)$notes, design$notes)
  )
}

glm_note <- function(design) {
  if (!design$family$is_quasi) {
    return(refitted_note)
  }
  within <- if (!is.null(design$ordering$panel)) " and the dependence within groups"
  c(
    paste0("In this family only the mean is tested, whatever the variance", within, "."),
    method = "Each draw gives the rows' scores random signs, so the level is approximate."
  )
}

# The families of generalised linear models, and the laws that their responses are drawn from.

glm_links <- c("logit", "probit", "cauchit", "cloglog", "identity", "log", "sqrt", "inverse", "1/mu^2")

# The core's names for R's families, and for the variance functions of quasi().
glm_families <- c(
  binomial = "binomial", poisson = "poisson", `Negative Binomial` = "negbin", Gamma = "gamma", gaussian = "gaussian",
  inverse.gaussian = "inverse_gaussian", quasibinomial = "binomial", quasipoisson = "poisson",
  `mu(1-mu)` = "binomial", mu = "poisson", `mu^2` = "gamma", constant = "gaussian", `mu^3` = "inverse_gaussian"
)

family_labels <- c(binomial = "binomial", poisson = "Poisson", negbin = "negative binomial", gamma = "Gamma")

# Survival times are often fitted as Poisson counts of 0 or 1, with the time at risk as the `exposure`. The
# likelihood is right, but the time is then part of the outcome, and Poisson draws at fixed times are not.
check_not_survival <- function(counts, means, exposure) {
  if (!all(counts %in% 0:1) || all(exposure == exposure[1L])) {
    return(invisible())
  }
  problem <- "Every count is 0 or 1, as when survival times are fitted with the log of time as an offset."
  if (sum(stats::ppois(1, means, log.p = TRUE)) < log(0.001)) {
    abort(
      "survival", paste(problem, "Poisson counts with these means would exceed 1, so the tests do not apply."),
      "Check a survival model with the survival package. For a yes or no at a fixed time, use `binomial(\"cloglog\")`."
    )
  }
  warn("survival", problem, "If an event ends its row's time at risk, the tests reject a correct model.")
}

glm_totals <- function(y, size, family) {
  totals <- y * size
  if (!has_whole_counts(family)) {
    return(totals)
  }
  # glm() allows this much for proportions that were rounded.
  if (any(abs(totals - round(totals)) > 1e-3)) {
    quasi <- if (family$name == "binomial") "quasibinomial" else "quasipoisson"
    abort(
      "not_counts", sprintf("The responses are not whole counts, so they cannot be %s.", family_labels[[family$name]]),
      sprintf("Refit with `family = %s` to test the mean alone.", quasi)
    )
  }
  round(totals)
}

# The error law whose draws are responses; its fields are the core's.
response_law <- function(design) {
  family <- design$family$name
  dispersion <- design$estimates$dispersion
  spread <- switch(family, negbin = dispersion, gamma = dispersion / design$weights, 0)
  new_errors(
    "responses", paste(family_labels[[family]], "responses"), family = family,
    mean = design$estimates$mean, spread = rep_len(spread, length(design$weights)), trials = design$weights,
      zero_share = 0
  )
}

# A quasi family has no law for its responses.
sign_flips <- function() {
  errors <- errors_wild()
  errors$label <- "random signs on the scores"
  errors
}

refuse_perfect_glm <- function() {
  abort(
    "perfect_fit", "The fit is perfect, as it is when the regressors separate the responses completely.",
    "There is nothing to test. Use fewer regressors."
  )
}

# One of R's families as the core knows it: its `name` and `link`, whether it `is_quasi` and whether its dispersion
# `is_dispersion_free`, any `fixed_dispersion`, and the family itself as `stats`. `theta` is given if it was estimated.
glm_family <- function(family, theta = NULL) {
  called <- sub("\\(.*", "", toString(family[["family"]]))
  name <- unname(glm_families[if (called == "quasi") toString(family[["varfun"]]) else called])
  if (is.na(name) || !isTRUE(family$link %in% glm_links)) {
    abort(
      "unsupported_model",
      sprintf("The %s family with the %s link cannot be tested here.", called, toString(family[["link"]])),
      plug_in_hint
    )
  }
  fixed <- if (is.null(theta)) fixed_dispersion(family, name)
  is_quasi <- startsWith(called, "quasi") || name %in% c("gaussian", "inverse_gaussian") ||
    (name != "gamma" && !is.null(fixed))
  list(
    name = name, link = family$link, is_quasi = is_quasi, fixed_dispersion = fixed, stats = family, theta = theta,
    is_dispersion_free = !is.null(theta) || (name == "gamma" && !is_quasi && is.null(fixed))
  )
}

# The dispersion that the user has fixed in the family, as R allows from version 4.3, or NULL.
fixed_dispersion <- function(family, name) {
  given <- family[["dispersion"]]
  is_own <- name %in% count_families && !startsWith(family$family, "quasi") && isTRUE(given == 1)
  if (is_number(given) && !is_own) given
}

is_least_squares <- function(family) identical(c(family[["family"]], family[["link"]]), c("gaussian", "identity"))

# Only the Gamma's draws depend on a fixed dispersion. For other families, a note with a warning.
fixed_dispersion_note <- function(fixed, estimate) {
  if (!is.null(fixed)) {
    problem <- sprintf(
      "The family fixes the dispersion at %s, which is not tested. The residuals give %s.",
      signif(fixed, 3L), signif(estimate, 3L)
    )
    warn("dispersion", problem, "If these differ, the standard errors from `summary()` are wrong.")
    c(doubt = problem)
  }
}

pearson_dispersion <- function(design) {
  errors <- drop(design$unweighted$residuals)
  variances <- design$family$stats$variance(design$reading$fitted[design$rows]) / design$weights
  sum(errors^2 / variances) / (length(errors) - ncol(design$x$values))
}

# `1 / theta` for the negative binomial, and otherwise the factor of the variance.
starting_dispersion <- function(design) {
  family <- design$family
  if (family$name == "negbin") {
    return(if (is.null(family$theta)) family$stats$variance(1) - 1 else 1 / family$theta)
  }
  if (!family$is_quasi && !family$is_dispersion_free) {
    return(family$fixed_dispersion %||% 1)
  }
  if (max(abs(design$unweighted$residuals)) <= 1e-7 * max(abs(design$unweighted$y))) refuse_perfect_glm()
  pearson_dispersion(design)
}
