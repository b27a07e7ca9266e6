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
    mean = design$estimates$mean, spread = rep_len(spread, length(design$weights)), trials = design$weights, zero_share = 0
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
  # From version 4.3, R lets the user fix the dispersion.
  given <- family[["dispersion"]]
  is_own <- name %in% count_families && !startsWith(called, "quasi") && isTRUE(given == 1)
  fixed <- if (is_number(given) && !is_own && is.null(theta)) given
  is_quasi <- startsWith(called, "quasi") || name %in% c("gaussian", "inverse_gaussian") ||
    (name != "gamma" && !is.null(fixed))
  list(
    name = name, link = family$link, is_quasi = is_quasi, fixed_dispersion = fixed, stats = family, theta = theta,
    is_dispersion_free = !is.null(theta) || (name == "gamma" && !is_quasi && is.null(fixed))
  )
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
