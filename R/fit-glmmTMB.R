# Gaussian, binomial, Poisson and nbinom2 fits from glmmTMB::glmmTMB().

#' @export
as_design.glmmTMB <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  mixed_design(x, input, session)
}

#' @export
read_mixed.glmmTMB <- function(fit, input = list()) { # nolint: object_name_linter.
  loadNamespace("glmmTMB")
  check_glmmtmb(fit)
  data <- fit$obj$env$data
  given <- stats::family(fit)
  family <- mixed_family(given, if (given$family == "nbinom2") stats::sigma(fit))
  unit <- if (family$name == "gaussian") stats::sigma(fit)^2 else 1
  trials <- if (family$name == "binomial") data$size else 1
  x <- as.matrix(glmmTMB::getME(fit, "X"))
  z <- glmmTMB::getME(fit, "Z")
  coefficients <- glmmTMB::fixef(fit)$cond[colnames(x)]
  effects <- fit$fit$parfull[names(fit$fit$parfull) == "b"]
  random <- fit$modelInfo$reTrms$cond
  new_mixed_fit(
    data$yobs / pmax(trials, 1), x, coefficients,
    function() as.matrix(stats::vcov(fit)$cond)[colnames(x), colnames(x), drop = FALSE],
    unpacked_terms(z, random$cnms, random$flist, lapply(glmmTMB::VarCorr(fit)$cond, `/`, unit)),
    stats::make.link(family$link)$linkinv(drop(x %*% coefficients) + as.vector(z %*% effects) + data$offset),
    mixed_view(fit$frame, stats::terms(fit), glmmtmb_call(fit)), family, trials, data$offset,
    is_converged = fit$fit$convergence == 0
  )
}

check_glmmtmb <- function(fit) {
  formulas <- lapply(fit$modelInfo$allForm[c("ziformula", "dispformula")], function(formula) formula[[length(formula)]])
  has_dispersion <- stats::family(fit)$family %in% c("gaussian", "nbinom2")
  refuse_features("A glmmTMB() fit", c(
    "zero inflation" = !identical(formulas$ziformula, 0),
    "a `dispformula`" = has_dispersion && !identical(formulas$dispformula, 1),
    "weights, which it multiplies into the log-likelihood," = any(fit$obj$env$data$weights != 1)
  ))
  if (length(fit$modelInfo$reStruc$condReStruc) == 0L) refuse_fixed_only("random effects")
}

# It writes its defaults into the call.
glmmtmb_call <- function(fit) {
  with_arguments(fit$call, formula = stats::formula(fit), ziformula = NULL, dispformula = NULL, start = NULL)
}

refuse_fixed_only <- function(lacking) {
  abort(
    "unsupported_model", sprintf("This fit has no %s, so it is an ordinary regression.", lacking),
    "Fit it with `lm()`, `glm()` or `MASS::glm.nb()`, which can be tested."
  )
}
