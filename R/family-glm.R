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
estimate.glm_design <- function(design) {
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
default_tests.glm_design <- function(design) {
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
null_model.glm_design <- function(design, requests, errors) {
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
describe_model.glm_design <- function(design, battery, errors) {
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
