# Advice for any likelihood. A step frees its size, or changes a term of one part.

# The regression is that of the first part's columns.
#' @export
working_fit.likelihood_design <- function(design) { # nolint: object_name_linter.
  fit <- index_fit(design)
  x <- fit$model$x[[1L]]
  count <- nrow(x)
  variables <- fault_variables(design, list())
  regression <- new_regression(design, x, residuals_at(fit), rep(1, count), 1, variables, function(out) {
    index_fit_without(fit, design, out)
  }, steps = 1)
  rows <- fit_rows(fit, names(fit$model$x))
  scores <- do.call(cbind, Map(`*`, fit$model$x, lapply(rows$scores, drop)))
  rough_regression(regression, design$reading, list(
    scores = scores, influence = unname(design$reading$covariance()), df = count - ncol(scores), test_df = Inf,
    cautions = boundary_caution(design)
  ))
}

boundary_caution <- function(design) {
  if (likelihood_of(design$refittable)$is_flat) {
    paste(
      "An estimate is at a boundary, as when theta is infinite or some rows have no extra zeros. No standard error of",
      "such an estimate can be trusted, and a simpler model fits as well."
    )
  }
}

index_fit_without <- function(fit, design, out) {
  rest <- at_maximum(without_rows(fit, out))
  if (!is.null(rest)) {
    fit$estimates <- rest$estimates
    family <- if (are_whole(fit$y) && min(fit$y) >= 0) "poisson" else ""
    list(
      coefficients = without_lost(rest$estimates, fit$model$x[[1L]], design, out, family), observed = fit$y[out],
      expected = fitted_means(fit)[out], distance = abs(residuals_at(fit))[out], spread = 1
    )
  }
}

# A free size cannot give less variance than an infinite one does.
#' @export
offer_rivals.likelihood_design <- function(design, stage, case) { # nolint: object_name_linter.
  model <- design$reading$own$model
  size <- size_of_mean(model)
  finding <- if (stage == "family" && "dispersion" %in% case$found) case$findings$dispersion
  if (!is.null(finding) && !is.na(size) && (is.finite(size) || finding$is_over)) {
    words <- model$distribution[["free_size"]] %||% "let the dispersion be estimated"
    new_offer(list(new_rival(words, list(new_edit("free_size")), aims = "dispersion")))
  }
}

#' @export
lasting_remedy.likelihood_design <- function(design, aspect, case) { # nolint: object_name_linter, object_length_linter.
  robust_remedy(case, "No distribution that this model offers was found to fit better.")
}
