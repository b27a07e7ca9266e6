# Whether the faults of a generalised linear model matter, and R code that mends each.

#' @export
advise.glm_design <- function(design, found, asked) { # nolint: object_name_linter.
  fit <- design$source$fit
  names <- fit_naming(design, asked$written)
  # sandwich and summary() read the weights of the fit's last step.
  roots <- sqrt(plain(fit$weights) / plain(fit$prior.weights))[design$rows] * sqrt(design$size)
  is_one <- inherits(fit, "negbin") || fit$family$family %in% c("binomial", "poisson")
  dispersion <- design$family$fixed_dispersion %||% if (is_one) 1
  errors <- robust_errors(
    design, design$x$values * roots, plain(fit$residuals)[design$rows] * roots, dispersion = dispersion
  )
  covariance <- covariance_code(errors, design, names$fit, asked$written)
  if (anyDuplicated(design$rows)) covariance <- paste(covariance, "# once the rows are repeated by their weights")
  case <- list(
    design = design, fit = names$fit, is_harmless = all(abs(errors$table$ratio - 1) < 0.1), found = names(found),
    test = sprintf("lmtest::coeftest(%s, %s)", names$fit, covariance_code(errors, design, names$fit, asked$written))
  )
  remedies <- list(
    form = mend_glm_form, dispersion = mend_dispersion, zeros = mend_zeros, shape = mend_skewness,
    outlier = mend_outlier
  )
  list(
    standard_errors = errors$table, covariance = covariance, setup = names$setup,
    remedies = lapply(names(found), function(name) remedies[[name]](found[[name]], case))
  )
}

mend_glm_form <- function(aspect, case) {
  kinds <- vapply(aspect$places, `[[`, "", "kind")
  if ("offset" %in% kinds) {
    change <- sprintf(". ~ . + %s", offset_code(case$design$source$fit))
    return(new_remedy("The offset's coefficient is not 1. Estimate it:", updated(case, change)))
  }
  if (kinds[1L] == "intercept" || !is.null(aspect$places[[1L]]$of[[1L]]$term)) {
    return(widening_remedy(aspect$places[[1L]], case))
  }
  remedy <- if (length(aspect$places) > 1L) widening_remedy(aspect$places[[2L]], case)
  new_remedy(
    "Predictions are biased. The link may be wrong, or a term missing. Try another link, or:",
    remedy$code %||% sprintf("plot(predict(%1$s), residuals(%1$s))", case$fit)
  )
}

# The fit's offsets, as terms of a formula.
offset_code <- function(fit) {
  inside <- lapply(as.list(attr(fit$terms, "variables"))[attr(fit$terms, "offset") + 1L], `[[`, 2L)
  code_of(call("I", sum_of(c(inside, fit$call$offset))))
}

# The call to another fitter for the same rows, with any offset argument moved into the formula.
refitting_code <- function(case, fitter, change = identity, ...) {
  fit <- case$design$source$fit
  formula <- stats::formula(fit$terms)
  attributes(formula) <- NULL
  if (!is.null(fit$call$offset)) formula[[3L]] <- call("+", formula[[3L]], call("offset", fit$call$offset))
  kept <- as.list(fit$call)[intersect(c("data", "subset", "weights", "na.action"), names(fit$call))]
  code_of(as.call(c(str2lang(fitter), change(formula), kept, ...)))
}

has_negbin_form <- function(design) {
  design$family$name == "poisson" && all(design$size == 1) && design$family$link %in% c("log", "sqrt", "identity")
}

mend_dispersion <- function(aspect, case) {
  family <- case$design$family
  if (is.null(aspect$is_over)) {
    return(robust_remedy(aspect, case))
  }
  harm <- sprintf("The usual standard errors are too %s.", if (aspect$is_over) "small" else "large")
  if (family$name == "negbin" || (aspect$is_over && has_negbin_form(case$design))) {
    code <- refitting_code(case, "MASS::glm.nb", link = if (family$link != "log") as.name(family$link))
    return(new_remedy(paste(harm, "Fit a negative binomial:"), code))
  }
  quasi <- call(switch(family$name, gamma = "Gamma", paste0("quasi", family$name)), family$link)
  new_remedy(paste(harm, "Let the dispersion be estimated:"), refitting_code(case, "glm", family = quasi))
}

mend_zeros <- function(aspect, case) {
  if (any(case$design$size != 1)) {
    return(robust_remedy(aspect, case))
  }
  is_spread <- case$design$family$name == "negbin" || "dispersion" %in% case$found
  with_constant_zeros <- function(formula) replace(formula, 3L, list(call("|", formula[[3L]], 1)))
  new_remedy(
    "Predicted counts and the usual standard errors are wrong. Fit a zero-inflated model:",
    refitting_code(case, "pscl::zeroinfl", with_constant_zeros, dist = if (is_spread) "negbin" else "poisson")
  )
}

mend_skewness <- function(aspect, case) {
  if (aspect$size < 0 || any(case$design$offset != 0)) {
    return(
      new_remedy("This matters for prediction intervals. For the coefficients, use robust standard errors:", case$test)
    )
  }
  logged <- function(formula) replace(formula, 2L, list(call("log", formula[[2L]])))
  new_remedy("The upper tail is heavier than the Gamma's. Try a lognormal model:", refitting_code(case, "lm", logged))
}

mend_outlier <- function(aspect, case) {
  source <- case$design$source
  subset <- source$fit$call$subset
  count <- nrow(source$response) + length(source$fit[["na.action"]])
  place <- if (is.null(subset)) list(at = setdiff(seq_len(count), source$fit[["na.action"]])) else locate_rows(source)
  if (is.null(place)) {
    return(new_remedy("Check that row:", sprintf("model.frame(%s)[%d, ]", case$fit, aspect$row)))
  }
  row <- place$at[aspect$row]
  rows <- if (is.null(subset)) -row else sprintf("setdiff((1:%d)[%s], %d)", place$total, code_of(subset), row)
  new_remedy("Check that row, and whether the results depend on it:", updated(case, paste("subset =", rows)))
}
