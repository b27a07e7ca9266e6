# Gaussian, binomial, Poisson and nbinom2 fits from glmmTMB::glmmTMB().

glmmtmb_arguments <- c(
  "formula", "data", "family", "ziformula", "dispformula", "weights", "offset", "contrasts", "na.action", "se",
  "verbose", "doFit", "control", "REML", "start", "map", "sparseX", "priors", "subset"
)

#' @export
read_fit.glmmTMB <- function(fit, input) { # nolint: object_name_linter.
  loadNamespace("glmmTMB")
  check_glmmtmb(fit)
  data <- fit$obj$env$data
  family <- stats::family(fit)
  map <- as.list(fit$modelInfo[["map"]])
  is_spread_given <- anyNA(map[["betadisp"]] %||% map[["betad"]])
  structures <- vapply(fit$modelInfo$reStruc$condReStruc, function(term) names(term$blockCode) %||% "", "")
  x <- as.matrix(glmmTMB::getME(fit, "X"))
  coefficients <- glmmTMB::fixef(fit)$cond[colnames(x)]
  fixed <- mapped_columns(x, coefficients, map[["beta"]])
  names <- colnames(fixed$x)
  trials <- if (family$family == "binomial") data$size else 1
  reading <- mixed_base(
    fit, input, data$yobs / pmax(trials, 1), glmmtmb_terms(fit), fit$frame, glmmtmb_call(fit), fixed$x,
    coefficients[names], column_labels(glmmTMB::getME(fit, "X"), stats::terms(fit)),
    extra = x[, setdiff(colnames(x), names), drop = FALSE],
    covariance = function() as.matrix(stats::vcov(fit)$cond)[names, names, drop = FALSE],
    fitted = glmmtmb_fitted(fit, drop(x %*% coefficients), structures), offset = data$offset + fixed$offset,
    is_converged = fit$fit$convergence == 0, unknown = unknown_arguments(fit$call, glmmtmb_arguments)
  )
  theta <- if (family$family == "nbinom2") stats::sigma(fit)
  is_gaussian <- family$family == "gaussian"
  as_mixed_reading(
    reading, glmmtmb_random(fit, structures, if (is_gaussian) stats::sigma(fit)^2 else 1), family,
    trials * data$weights,
    frame_weights(fit$frame), theta, !is.null(theta) && !is_spread_given,
    given = c(
      if (is_spread_given && is_gaussian) "the error variance",
      if (anyNA(map[["theta"]]) || "equalto" %in% structures) "the variance of random effects"
    )
  )
}

# The parameters of a reduced-rank term are its latent variables, and not its effects.
glmmtmb_fitted <- function(fit, fixed_part, structures) {
  if ("rr" %in% structures) {
    return(plain(stats::na.omit(stats::fitted(fit))))
  }
  effects <- fit$fit$parfull[names(fit$fit$parfull) == "b"]
  random_part <- if (length(structures) > 0L) as.vector(glmmTMB::getME(fit, "Z") %*% effects) else 0
  plain(stats::family(fit)$linkinv(fixed_part + random_part + fit$obj$env$data$offset))
}

# Covariances are relative to the errors' `variance`.
glmmtmb_random <- function(fit, structures, variance) {
  if (length(structures) == 0L) {
    return(list())
  }
  random <- fit$modelInfo$reTrms$cond
  covariances <- lapply(glmmTMB::VarCorr(fit)$cond, `/`, variance)
  terms <- unpacked_terms(glmmTMB::getME(fit, "Z"), random$cnms, random$flist, covariances)
  # It writes a smooth as the effects of a factor "dummy" with one level.
  is_smooth <- vapply(terms, function(term) identical(term$code, quote(dummy)) && nlevels(term$group) == 1L, NA)
  is_smooth <- is_smooth & structures == "homdiag"
  replace(terms, is_smooth, lapply(terms[is_smooth], replace, "code", list(NULL)))
}

# Coefficients that `map` ties share a column, and those that it holds make an `offset`.
mapped_columns <- function(x, coefficients, map) {
  if (is.null(map)) {
    return(list(x = x, offset = 0))
  }
  is_held <- is.na(map)
  first <- which(!is_held & !duplicated(map))
  columns <- x %*% outer(match(map, map), first, `==`)
  colnames(columns) <- colnames(x)[first]
  list(x = columns, offset = drop(x %*% (coefficients * is_held)))
}

check_glmmtmb <- function(fit) {
  formulas <- lapply(fit$modelInfo$allForm[c("ziformula", "dispformula")], function(formula) {
    terms <- stats::terms(formula, allowDotAsName = TRUE)
    if (length(attr(terms, "variables")) > 1L + attr(terms, "response")) NA else as.double(attr(terms, "intercept"))
  })
  priors <- fit$modelInfo[["priors"]][["class"]]
  structures <- fit$modelInfo$reStruc$condReStruc
  family <- stats::family(fit)$family
  has_dispersion <- !family %in% c("binomial", "poisson")
  refuse_features("A glmmTMB() fit", c(
    "zero inflation" = !identical(formulas$ziformula, 0),
    "a `dispformula`" = has_dispersion && !identical(formulas$dispformula, 1),
    "Gaussian weights, which it multiplies into the log-likelihood," =
      family == "gaussian" && any(fit$obj$env$data$weights != 1),
    "a `map` of its coefficients, but no random effects," =
      length(structures) == 0L && !is.null(fit$modelInfo$map$beta),
    "`priors` on other parameters than the variances of its random effects" = !all(grepl("^(ranef|theta)", priors)),
    "random effects that `map` holds or ties" = !is.null(fit$modelInfo[["map"]][["b"]]),
    "correlations that `full_cor = FALSE` has left out" =
      any(vapply(structures, function(term) isTRUE(term[["fullCor"]] == 0) && term$blockSize > 1, NA))
  ))
}

# Its own terms lack the variables of smooths.
glmmtmb_terms <- function(fit) {
  smoothed <- unlist(lapply(fit$modelInfo$reTrms$cond[["smooth_info"]], function(info) info$sm$term))
  smoothed <- Filter(function(name) is.numeric(fit$frame[[name]]), smoothed)
  if (length(smoothed) == 0L) {
    return(stats::terms(fit))
  }
  added <- Reduce(function(rest, name) call("+", rest, as_code(name)), smoothed, quote(.))
  stats::terms(stats::update(stats::formula(stats::terms(fit)), call("~", quote(.), added)))
}

# It writes its defaults into the call. The values that `map` holds are those in `start`.
glmmtmb_call <- function(fit) {
  start <- if (!is.null(fit$call[["map"]])) fit$call[["start"]]
  with_arguments(fit$call, formula = stats::formula(fit), ziformula = NULL, dispformula = NULL, start = start)
}

#' @export
edit_call.glmmTMB <- function(fit, call, edit) { # nolint: object_name_linter.
  # Its older versions have no `subset`.
  if (edit$kind == "rows" && !"subset" %in% names(formals(glmmTMB::glmmTMB))) {
    return(with_subset_first(with_arguments(call, subset = edit$subset), is_condition = !is_call_to(edit$subset, "-")))
  }
  if (edit$kind != "family") {
    return(edit_bar_call(fit, call, edit))
  }
  if (startsWith(edit$name, "quasi")) {
    return(with_fitter(call, quote(glm), family = family_code(edit)))
  }
  family <- switch(edit$name, negbin = quote(glmmTMB::nbinom2), nbinom1 = quote(glmmTMB::nbinom1), family_code(edit))
  with_arguments(call, family = family, ziformula = if (isTRUE(edit$is_inflated)) quote(~1))
}
