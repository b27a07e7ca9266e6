# A glm fit's family and responses, and the law that its responses are drawn from.

glm_links <- c("logit", "probit", "cauchit", "cloglog", "identity", "log", "sqrt", "inverse", "1/mu^2")

# The core's names for R's families, and for the variance functions of quasi().
glm_families <- c(
  binomial = "binomial", poisson = "poisson", `Negative Binomial` = "negbin", Gamma = "gamma", gaussian = "gaussian",
  inverse.gaussian = "inverse_gaussian", quasibinomial = "binomial", quasipoisson = "poisson",
  `mu(1-mu)` = "binomial", mu = "poisson", `mu^2` = "gamma", constant = "gaussian", `mu^3` = "inverse_gaussian"
)

family_labels <- c(binomial = "binomial", poisson = "Poisson", negbin = "negative binomial", gamma = "Gamma")

glm_family <- function(fit) {
  family <- fit[["family"]]
  called <- sub("\\(.*", "", toString(family[["family"]]))
  name <- unname(glm_families[if (called == "quasi") toString(family[["varfun"]]) else called])
  if (is.na(name) || !isTRUE(family$link %in% glm_links)) {
    abort(
      "unsupported_model",
      sprintf("The %s family with the %s link cannot be tested here.", called, toString(family[["link"]])),
      plug_in_hint
    )
  }
  fixed <- fixed_dispersion(fit, name)
  is_quasi <- startsWith(called, "quasi") || name %in% c("gaussian", "inverse_gaussian") ||
    (name != "gamma" && !is.null(fixed))
  list(
    name = name, link = family$link, is_quasi = is_quasi, fixed_dispersion = fixed,
    is_dispersion_free = inherits(fit, "negbin") || (name == "gamma" && !is_quasi && is.null(fixed))
  )
}

# The dispersion that the user has fixed in the family, as R allows from version 4.3, or NULL.
fixed_dispersion <- function(fit, name) {
  given <- fit$family[["dispersion"]]
  is_own <- name %in% count_families && !startsWith(fit$family$family, "quasi") && isTRUE(given == 1)
  if (is_number(given) && !is_own && !inherits(fit, "negbin")) given
}

# Only the Gamma's draws depend on a fixed dispersion. For other families, a note with a warning.
untested_dispersion_note <- function(fit, family) {
  if (is.null(family$fixed_dispersion) || !family$is_quasi) {
    return(NULL)
  }
  estimate <- sum((plain(fit$weights) * plain(fit$residuals)^2)[fit$weights > 0]) / fit$df.residual
  problem <- sprintf(
    "The family fixes the dispersion at %s, which is not tested. The residuals give %s.",
    signif(family$fixed_dispersion, 3L), signif(estimate, 3L)
  )
  warn("dispersion", problem, "If these differ, the standard errors from `summary()` are wrong.")
  c(doubt = problem)
}

count_families <- c("binomial", "poisson", "negbin")

has_whole_counts <- function(family) family$name %in% count_families && !family$is_quasi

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

# The response as glm() saw it. The working residuals give it when it is not stored, or is stale.
glm_response <- function(fit, family, size) {
  eta <- plain(fit$linear.predictors)
  fitted <- plain(fit$fitted.values)
  y <- fitted + plain(fit$residuals) * fit$family$mu.eta(eta)
  if (length(y) != length(size) || !all(is.finite(y[size > 0]))) {
    abort("non_finite", "The fit has lost its residuals or linear predictors, or they are not finite.", "Refit it.")
  }
  stored <- plain(fit[["y"]])
  is_stored <- length(stored) == length(y) && all((abs(stored - y) <= 1e-9 * (abs(y) + abs(fitted)))[size > 0])
  if (is_stored) stored else replace(y, abs(y) < 1e-13 * abs(fitted), 0)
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

# `1 / theta` for the negative binomial, and otherwise the factor of the variance.
starting_dispersion <- function(design) {
  fit <- design$source$fit
  if (design$family$name == "negbin") {
    return(if (inherits(fit, "negbin")) 1 / fit$theta else fit$family$variance(1) - 1)
  }
  if (!design$family$is_quasi && !design$family$is_dispersion_free) {
    return(design$family$fixed_dispersion %||% 1)
  }
  errors <- drop(design$unweighted$residuals)
  if (max(abs(errors)) <= 1e-7 * max(abs(design$unweighted$y))) refuse_perfect_glm()
  variances <- fit$family$variance(plain(fit$fitted.values)[design$rows]) / design$size
  sum(errors^2 / variances) / (length(errors) - ncol(design$x$values))
}

# The error law whose draws are responses; its fields are the core's.
response_law <- function(design) {
  family <- design$family$name
  dispersion <- design$estimates$dispersion
  spread <- switch(family, negbin = dispersion, gamma = dispersion / design$size, 0)
  new_errors(
    "responses", paste(family_labels[[family]], "responses"), family = family,
    mean = design$estimates$mean, spread = rep_len(spread, length(design$size)), trials = design$size, zero_share = 0
  )
}

# A quasi family has no law for its responses.
sign_flips <- function() {
  errors <- errors_wild()
  errors$label <- "random signs on the scores"
  errors
}
