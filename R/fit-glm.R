# Generalised linear models, from glm() or MASS::glm.nb().
#
# A glm design also has
#   family                 `name` and `link` as the core knows them, `is_quasi`, `is_dispersion_free` and
#                          any `fixed_dispersion`
#   response, size         each row's total, and its trials or precision
#   offset
#   estimates              the core's refit: `linear_predictor`, `dispersion`, `mean`, `weight`, `deviance`
#   unweighted, notes, call   as in a linear design

# The last three go to glm.control().
glm_arguments <- c(
  "formula", "family", "data", "weights", "subset", "na.action", "start", "etastart", "mustart", "offset", "control",
  "model", "method", "x", "y", "singular.ok", "contrasts", "epsilon", "maxit", "trace"
)

glm_nb_arguments <- c(setdiff(glm_arguments, c("family", "singular.ok")), "init.theta", "link")

#' @export
as_design.glm <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (!is.list(x) || !all(class(x) %in% c("negbin", "glm", "lm"))) refuse_model(x, input)
  unknown <- if (inherits(x, "negbin")) {
    unknown_arguments_note(x[["call"]], "glm.nb", glm_nb_arguments)
  } else {
    unknown_arguments_note(x[["call"]], "glm", glm_arguments)
  }
  notes <- c(unknown, misread_note(x, input$data))
  family <- glm_family(check_parts(x))
  x$assign <- glm_assign(x)
  if (identical(c(x$family$family, family$link), c("gaussian", "identity"))) {
    note <- untested_dispersion_note(x, family)
    x$weights <- if (any(x$prior.weights != 1)) x$prior.weights
    class(x) <- "lm"
    design <- linear_design(x, input, session)
    if (!identical(x[["method"]], "glm.fit")) check_least_squares(design)
    design$notes <- c(design$notes, note)
    design$dispersion <- family$fixed_dispersion
    return(with_call_notes(notes, design))
  }
  check_input(input, c("order_by", "response_lags", "prior_weights", "group"), "a generalised linear model")
  with_call_notes(notes, with_refit(glm_design(x, family, input, session)))
}

# Another `method` may shrink the estimates, which the core would replace by those of least squares.
check_least_squares <- function(design) {
  residuals <- design$unweighted$residuals * design$row_scale
  explained <- residuals - qr.resid(qr(design$x$values), residuals)
  if (sum(explained^2) > 0.01 * mean(residuals^2)) {
    abort("unconverged", "The fit's estimates are not those of least squares.", "Refit with the default `method`.")
  }
}

glm_design <- function(fit, family, input, session) {
  weights <- glm_weights(fit, family, input)
  y <- glm_response(fit, family, weights$size)
  source <- list(fit = fit, response = matrix(y), rows = which(weights$size * weights$copies > 0), data = input$data)
  check_glm_size(weights$copies, fit$rank, session)
  ordering <- as_ordering(input, source)
  at <- ordering$order %||% seq_along(source$rows)
  at <- rep(at, weights$copies[source$rows[at]])
  rows <- source$rows[at]
  if (length(rows) <= fit$rank) {
    abort("too_few_rows", "The model is saturated: it has a coefficient for every row, so there is nothing to test.",
          "Test a smaller model.")
  }
  x <- glm_regressors(source)
  x$values <- take_rows(x$values, at)
  design <- list(
    source = source, rows = rows, session = session, name = name_of(fit[["terms"]]), call = fit[["call"]],
    family = family, equations = "y", ordering = ordering, response_lags = check_response_lags(input$response_lags),
    response = glm_totals(y, weights$size, family)[rows], size = weights$size[rows], row_scale = 1, is_weighted = FALSE,
    offset = rep_len(plain(fit[["offset"]] %||% 0), length(y))[rows], coefficients = x$coefficients,
    notes = c(row_notes(fit, NULL), weights$notes, untested_dispersion_note(fit, family))
  )
  design$unweighted <- single_response(y[rows], plain(fit$fitted.values)[rows], design$response)
  if (anyDuplicated(rows)) check_unused(c(group = !is.null(ordering$panel)), "with frequency weights")
  if (anyDuplicated(rows)) design$ordering <- list(by = "none") else design$ordering$sorting <- find_sorting(x, design)
  design$x <- with_held_lags(x, design)
  structure(design, class = "glm_design")
}

check_glm_size <- function(copies, rank, session) {
  bytes <- sum(copies) * (24 * rank + 1200 * session$threads)
  if (all(copies <= 1)) {
    return(check_memory(bytes, "A model of this size", size_hint(session)))
  }
  check_memory(
    bytes, sprintf("The frequency weights stand for %s. Simulating each", counted(sum(copies), "row")),
    paste(
      "Fit the totals of equal rows instead: `cbind(successes, failures)`, or counts with the log of their rows as",
      "an offset. Sampling weights are not frequencies, and cannot be used."
    )
  )
}

# The terms that the columns belong to, which glm() does not keep.
glm_assign <- function(fit) {
  values <- model_matrix(fit, fit[["model"]])
  if (identical(ncol(values), length(fit$coefficients))) attr(values, "assign")
}

# The linear predictors take the place of a least-squares fit's fitted values, and the working
# weights that of its weights.
glm_regressors <- function(source) {
  source$fit$fitted.values <- source$fit$linear.predictors
  weights <- plain(source$fit$weights)
  if (NROW(source$fit$qr$qr) != length(source$rows)) source$fit$qr <- NULL
  fit_regressors(source, weights, if (!is.null(source$fit[["offset"]])) plain(source$fit[["offset"]]))
}

# The design with the core's own estimates, which must agree with the fit's.
with_refit <- function(design) {
  fit <- design$source$fit
  given <- plain(fit$linear.predictors)[design$rows]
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
    check_not_survival(round(design$response, 6L), estimates$mean, design$offset + log(design$size))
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
    design[c("response", "size", "offset")], design$estimates[c("linear_predictor", "dispersion")],
    design$ordering$panel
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

refuse_perfect_glm <- function() {
  abort(
    "perfect_fit", "The fit is perfect, as it is when the regressors separate the responses completely.",
    "There is nothing to test. Use fewer regressors."
  )
}

# What to say of rows whose mean is at the end of its range.
edge_note <- function(design) {
  mean <- design$estimates$mean
  room <- if (design$family$name == "binomial") pmin(mean, design$size - mean) else mean
  count <- if (design$family$name %in% count_families) sum(room < 1e-8) else 0
  if (count == 0) {
    return(NULL)
  }
  problem <- sprintf("The fitted mean is at the edge of its range in %s", counted(count, "row"))
  link <- design$family$link
  if (link %in% c("identity", "sqrt") || (link == "log" && any(design$size - mean == room & room < 1e-8))) {
    warn("boundary", paste0(problem, ", so the level may be off."), "Try the family's default link.")
  }
  c(doubt = paste0(problem, "."))
}

is_binary <- function(design) identical(design[["family"]]$name, "binomial") && all(design$size == 1)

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
fit_in_core.glm_design <- function(design, requests, errors) { # nolint: object_name_linter.
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("A generalised linear model draws responses from its family, not %s.", errors$label))
  }
  built <- core_glm(design, requests)
  built$law <- if (design$family$is_quasi) sign_flips() else response_law(design)
  built$estimates <- design$estimates[c("linear_predictor", "dispersion")]
  # Samples without an estimate are common with rare events, and the data are known to have one.
  built$redraw_limit <- 0.95
  built$cost <- 10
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

refitted_note <- c(method = "Responses are drawn at the estimates and refitted, so the level is approximate.")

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

#' @export
sample_reader.glm_design <- function(design, details) { # nolint: object_name_linter.
  rows <- seq_along(design$rows)
  x <- matrix(design$x$values, length(rows), dimnames = list(NULL, design$x$names))
  read <- function(values) {
    part <- function(i) values[rows + i * length(rows)] / design$size
    list(residuals = values[rows], design = list(x = x, fitted = part(1L), y = part(2L), weights = design$size))
  }
  structure(read, scale = 1)
}

#' @export
response_values.glm <- function(fit, column) as_proportions(column) # nolint: object_name_linter.
