# Advice for generalised linear models: the methods that advice.R asks for.

#' @export
advise.glm_design <- function(design, examined, asked) { # nolint: object_name_linter.
  advise_regression(design, examined, asked)
}

#' @export
working_fit.glm_design <- function(design) { # nolint: object_name_linter.
  fit <- design$source$fit
  # sandwich and summary() read the weights of the fit's last step.
  roots <- sqrt(plain(fit$weights) / plain(fit$prior.weights))[design$rows] * sqrt(design$size)
  e <- plain(fit$residuals)[design$rows] * roots
  is_one <- inherits(fit, "negbin") || fit$family$family %in% c("binomial", "poisson")
  has_counts <- design$family$name %in% count_families
  new_regression(
    design, design$x$values * roots, e, roots, roots, glm_variables(design),
    dispersion = design$family$fixed_dispersion %||% if (is_one) 1, is_within = FALSE, steps = 6,
    # Deviance residuals are nearer to normal than Pearson's, except where they have only two values.
    screened = if (!is_binary(design)) sign(e) * sqrt(pmax(design$estimates$deviance, 0)),
    least_spread = if (has_counts && is_whole_number(design$response)) 1 else 0
  )
}

#' @export
fit_without.glm_design <- function(design, out) { # nolint: object_name_linter.
  family <- design$source$fit$family
  x <- design$x$values
  rest <- glm_variant(design, -out)
  if (is.null(rest)) {
    return(NULL)
  }
  coefficients <- qr.coef(qr(x[-out, , drop = FALSE]), rest$estimates$linear_predictor - rest$offset)
  expected <- family$linkinv(drop(x[out, , drop = FALSE] %*% coefficients) + design$offset[out])
  observed <- design$response[out] / design$size[out]
  spread <- function(design) sqrt(sum(design$estimates$deviance) / (length(design$rows) - ncol(x)))
  is_known <- has_whole_counts(design$family)
  deviances <- silently(family$dev.resids(observed, expected, design$size[out]))
  if (design$family$name %in% count_families) {
    coefficients[lost_coefficients(x, design$response, out, if (design$family$name == "binomial") design$size)] <- NA
  }
  if (all(is.finite(deviances))) {
    list(
      coefficients = coefficients, observed = observed, expected = expected,
      distance = sqrt(pmax(deviances, 0)) / max(spread(rest), is_known),
      spread = if (is_known) 1 else spread(rest) / spread(design)
    )
  }
}

# The likelihood of a family with counts is widened to Efron's double exponential family if they are over-dispersed,
# so that an added term gets no credit for what a dispersion would mend.
#' @export
cost_function.glm_design <- function(design, case, out) { # nolint: object_name_linter.
  kept <- setdiff(seq_along(design$rows), out)
  rows <- design$rows[kept]
  size <- design$size[kept]
  y <- design$response[kept] / size
  least_dispersion <- if (is_binary(design) || has_whole_counts(design$family)) 1 else 0
  function(rival, fit) {
    mean <- plain(fit$fitted.values)[rows]
    if (length(out) > 0L) {
      x <- model_matrix(fit, fit$model)[rows, , drop = FALSE]
      refit <- silently(stats::glm.fit(x, y, size, mustart = mean, offset = fit$offset[rows], family = fit$family))
      mean <- refit$fitted.values %||% NA
    }
    price <- fit$rank * log(length(rows)) / length(rows)
    if (inherits(fit, "negbin")) {
      return(price - 2 * stats::dnbinom(round(y), fit$theta, mu = mean, log = TRUE))
    }
    deviances <- fit$family$dev.resids(y, mean, size)
    dispersion <- if (is_binary(design)) 1 else max(least_dispersion, mean(deviances))
    deviances / dispersion + log(dispersion) + price
  }
}

usual_links <- list(binomial = c("logit", "probit", "cloglog"), poisson = c("log", "sqrt", "identity"),
                    Gamma = c("log", "inverse", "identity"), gaussian = c("identity", "log"))

# The family's other links. The logarithm is the easiest to read, and an offset has its meaning from the link.
#' @export
scale_rivals.glm_design <- function(design, case) { # nolint: object_name_linter.
  name <- design$source$fit$family$family
  links <- if (all(design$offset == 0)) setdiff(usual_links[[sub("^quasi(.)", "\\1", name)]], design$family$link)
  lapply(links, function(link) {
    spent <- if (link %in% c("log", "logit")) 2 else max(4, 0.02 * length(design$rows))
    new_rival(sprintf("use the %s link", link), function(call) with_arguments(call, family = call(name, link)), spent)
  })
}

#' @export
first_step.glm_design <- function(design, case) exposure_step(case) %||% family_step(case) # nolint: object_name_linter.

#' @export
lasting_remedy.glm_design <- function(design, aspect, case) { # nolint: object_name_linter.
  if (aspect == "shape") {
    advice <- "This matters for prediction intervals. For the coefficients, use robust standard errors:"
    return(new_remedy(advice, case$errors$test))
  }
  remedy <- robust_remedy(case)
  if (aspect == "zeros") remedy$advice <- paste("No model with extra zeros was found to fit better.", remedy$advice)
  remedy
}
