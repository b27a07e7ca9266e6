# Gaussian, binomial, Poisson and nbinom2 fits from glmmTMB::glmmTMB().

#' @export
as_design.glmmTMB <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  mixed_design(x, input, session, unknown_arguments_note(x$call, "glmmTMB", glmmtmb_arguments))
}

glmmtmb_arguments <- c(
  "formula", "data", "family", "ziformula", "dispformula", "weights", "offset", "contrasts", "na.action", "se",
  "verbose", "doFit", "control", "REML", "start", "map", "sparseX", "priors", "subset"
)

#' @export
read_mixed.glmmTMB <- function(fit, input = list()) { # nolint: object_name_linter.
  loadNamespace("glmmTMB")
  check_glmmtmb(fit)
  data <- fit$obj$env$data
  given <- stats::family(fit)
  map <- as.list(fit$modelInfo[["map"]])
  is_spread_given <- anyNA(map[["betadisp"]] %||% map[["betad"]])
  theta <- if (given$family == "nbinom2") stats::sigma(fit)
  family <- mixed_family(given, theta, !is.null(theta) && !is_spread_given)
  unit <- if (family$name == "gaussian") stats::sigma(fit)^2 else 1
  trials <- if (family$name == "binomial") data$size else 1
  x <- as.matrix(glmmTMB::getME(fit, "X"))
  z <- glmmTMB::getME(fit, "Z")
  coefficients <- glmmTMB::fixef(fit)$cond[colnames(x)]
  fixed <- mapped_columns(x, coefficients, map[["beta"]])
  names <- colnames(fixed$x)
  structures <- vapply(fit$modelInfo$reStruc$condReStruc, function(term) names(term$blockCode) %||% "", "")
  effects <- fit$fit$parfull[names(fit$fit$parfull) == "b"]
  fitted <- stats::make.link(family$link)$linkinv(drop(x %*% coefficients) + as.vector(z %*% effects) + data$offset)
  # The parameters of a reduced-rank term are its latent variables, and not its effects.
  if ("rr" %in% structures) fitted <- stats::na.omit(stats::fitted(fit))
  random <- fit$modelInfo$reTrms$cond
  terms <- unpacked_terms(z, random$cnms, random$flist, lapply(glmmTMB::VarCorr(fit)$cond, `/`, unit))
  # It writes a smooth as the effects of a factor "dummy" with one level.
  is_smooth <- vapply(terms, function(term) identical(term$code, quote(dummy)) && nlevels(term$group) == 1L, NA)
  is_smooth <- is_smooth & structures == "homdiag"
  terms[is_smooth] <- lapply(terms[is_smooth], replace, "code", list(NULL))
  view <- mixed_view(fit$frame, glmmtmb_terms(fit), glmmtmb_call(fit))
  # Remedies look for these in a fit whose call has a `start`.
  view$fitted.values <- plain(fitted)
  new_mixed_fit(
    data$yobs / pmax(trials, 1), fixed$x, coefficients[names],
    function() as.matrix(stats::vcov(fit)$cond)[names, names, drop = FALSE], terms, fitted,
    view, family, trials, data$offset + fixed$offset,
    is_converged = fit$fit$convergence == 0, regressors = x,
    given = c(
      if (is_spread_given && family$name == "gaussian") "the error variance",
      if (anyNA(map[["theta"]]) || "equalto" %in% structures) "the variance of random effects"
    )
  )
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
  has_dispersion <- stats::family(fit)$family %in% c("gaussian", "nbinom2")
  refuse_features("A glmmTMB() fit", c(
    "zero inflation" = !identical(formulas$ziformula, 0),
    "a `dispformula`" = has_dispersion && !identical(formulas$dispformula, 1),
    "weights, which it multiplies into the log-likelihood," = any(fit$obj$env$data$weights != 1),
    "`priors` on other parameters than the variances of its random effects" = !all(grepl("^(ranef|theta)", priors)),
    "random effects that `map` holds or ties" = !is.null(fit$modelInfo[["map"]][["b"]]),
    "correlations that `full_cor = FALSE` has left out" =
      any(vapply(structures, function(term) isTRUE(term[["fullCor"]] == 0) && term$blockSize > 1, NA))
  ))
  if (length(structures) == 0L) refuse_fixed_only("random effects")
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

refuse_fixed_only <- function(lacking) {
  abort(
    "unsupported_model", sprintf("This fit has no %s, so it is an ordinary regression.", lacking),
    "Fit it with `lm()`, `glm()` or `MASS::glm.nb()`, which can be tested."
  )
}
