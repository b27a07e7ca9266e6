# Fits from glm() and MASS::glm.nb().

# The last three go to glm.control().
glm_arguments <- c(
  "formula", "family", "data", "weights", "subset", "na.action", "start", "etastart", "mustart", "offset", "control",
  "model", "method", "x", "y", "singular.ok", "contrasts", "epsilon", "maxit", "trace"
)

glm_nb_arguments <- c(setdiff(glm_arguments, c("family", "singular.ok")), "init.theta", "link")

#' @export
read_fit.glm <- function(fit, input) { # nolint: object_name_linter.
  if (!is.list(fit) || !all(class(fit) %in% c("negbin", "glm", "lm"))) refuse_model(fit, input)
  check_parts(fit)
  family <- glm_family(fit[["family"]], if (inherits(fit, "negbin")) fit$theta)
  prior <- plain(fit$prior.weights)
  reading <- if (is_least_squares(fit$family)) {
    least_squares <- read_lm(fit, input, weights = if (any(prior != 1)) prior)
    if (!identical(fit[["method"]], "glm.fit")) check_unshrunken(least_squares)
    amended(least_squares, own = list(dispersion = family$fixed_dispersion))
  } else {
    read_glm(fit, input, family, prior)
  }
  mean_response <- stats::weighted.mean(fit$fitted.values, prior)
  amended(
    reading, is_converged = !isFALSE(fit[["converged"]]),
    unknown = unknown_arguments(fit[["call"]], if (inherits(fit, "negbin")) glm_nb_arguments else glm_arguments),
    particulars = c(reading$particulars, "start", "etastart", "mustart", "init.theta"),
    # A fit that needed starting values gets a constant mean, which suits any terms.
    flat_start = if (!is.null(fit$call$start)) signif(fit$family$linkfun(mean_response), 3L)
  )
}

# Another `method` may shrink the estimates, which the core would replace by those of least squares.
check_unshrunken <- function(reading) {
  roots <- sqrt(reading$weights[reading$rows] %||% 1)
  residuals <- reading$residuals[reading$rows] * roots
  if (sum(qr.fitted(qr(reading$x$values * roots), residuals)^2) > 0.01 * mean(residuals^2)) {
    abort("unconverged", "The fit's estimates are not those of least squares.", "Refit with the default `method`.")
  }
}

read_glm <- function(fit, input, family, prior) {
  predictor <- plain(fit$linear.predictors)
  reading <- amended(stored_reading(fit, input, glm_response(fit, prior)), fitted = plain(fit$fitted.values))
  reading <- as_glm_reading(reading, family, predictor, prior, given_weights(fit), plain(fit$weights) / prior)
  amended(reading, x = stored_columns(fit, reading, predictor, plain(fit$weights)))
}

# The response as glm() saw it. The working residuals give it when it is not stored, or is stale.
glm_response <- function(fit, prior) {
  fitted <- plain(fit$fitted.values)
  y <- fitted + plain(fit$residuals) * fit$family$mu.eta(plain(fit$linear.predictors))
  if (length(y) != length(prior) || !all(is.finite(y[prior > 0]))) {
    abort("non_finite", "The fit has lost its residuals or linear predictors, or they are not finite.", "Refit it.")
  }
  stored <- plain(fit[["y"]])
  is_stored <- length(stored) == length(y) && all((abs(stored - y) <= 1e-9 * (abs(y) + abs(fitted)))[prior > 0])
  if (is_stored) stored else replace(y, abs(y) < 1e-13 * abs(fitted), 0)
}

# The weights of a fit to successes and failures, which glm() multiplies into the trials.
given_weights <- function(fit) {
  if (identical(unname(attr(fit$terms, "dataClasses")[1L]), "nmatrix.2")) {
    weights <- if (is.null(fit$call$weights)) 1 else fit[["model"]][["(weights)"]]
    plain(weights %||% abort("lost_data", "The fit does not store its weights.", "Refit with `model = TRUE`."))
  }
}

#' @export
edit_call.glm <- function(fit, call, edit) { # nolint: object_name_linter.
  if (edit$kind != "family") {
    return(NextMethod())
  }
  if (isTRUE(edit$is_inflated)) {
    call <- with_fitter(call, quote(pscl::zeroinfl), dist = edit$name)
    call$formula[[3L]] <- call("|", call$formula[[3L]], 1)
    return(call)
  }
  switch(edit$name,
    negbin = with_fitter(call, quote(MASS::glm.nb), link = if (edit$link != "log") as.name(edit$link)),
    gaussian = with_fitter(call, quote(lm)),
    with_arguments(call, family = family_code(edit))
  )
}
