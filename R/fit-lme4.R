# Mixed models from lme4::lmer(), glmer() and glmer.nb(), and from the packages that extend them.

lme4_arguments <- c(
  "formula", "data", "family", "REML", "control", "start", "verbose", "nAGQ", "subset", "weights", "na.action",
  "offset", "contrasts", "mustart", "etastart", "devFunOnly", "interval", "tol", "nb.control", "initCtrl"
)

#' @export
read_fit.merMod <- function(fit, input) { # nolint: object_name_linter.
  if (lme4::isNLMM(fit)) refuse_variant("A mixed model", "a nonlinear mean")
  family <- stats::family(fit)
  unknown <- unknown_arguments(stats::getCall(fit), lme4_arguments)
  # The core needs a link whose range is the family's.
  if (family$family %in% c("binomial", "poisson") && !family$link %in% mixed_links[[family$family]]) {
    return(amended(read_refittable(as_refittable(fit), fit, input), unknown = unknown))
  }
  frame <- stats::model.frame(fit)
  prior <- lme4_weights(fit)
  parts <- lme4::getME(fit, c("y", "X", "Z", "mu", "offset", "cnms", "flist", "Lambdat", "Gp", "devcomp"))
  covariances <- Map(function(start, width) {
    first <- start + seq_len(width)
    crossprod(as.matrix(parts$Lambdat[first, first, drop = FALSE]))
  }, utils::head(parts$Gp, -1L), lengths(parts$cnms))
  theta <- if (startsWith(family$family, "Negative Binomial")) lme4::getME(fit, "glmer.nb.theta")
  # Only glmer.nb() counts its evaluations, which tells an estimated theta from a given one.
  is_estimated <- !is.null(theta) && !is.null(attr(fit, "nevals"))
  fixed <- lme4_fixed(fit)
  reading <- mixed_base(
    fit, input, parts$y, stats::terms(fit), frame, lme4_call(fit, is_estimated), fixed$x, fixed$coefficients,
    column_labels(parts$X, stats::terms(fit)), covariance = fixed$covariance, fitted = plain(parts$mu),
    offset = parts$offset, unknown = unknown,
    # Its checks of the gradient are too strict to go by.
    is_converged = fit@optinfo$conv$opt == 0,
    # Quadrature allows only one random effect, and has a likelihood on another scale.
    incomparable = if (isTRUE(parts$devcomp$dims["nAGQ"] > 1)) "nAGQ"
  )
  random <- unpacked_terms(parts$Z, parts$cnms, parts$flist, covariances)
  as_mixed_reading(reading, random, family, prior, frame_weights(frame), theta, is_estimated)
}

# glmer.nb() stores its last call to glmer(), in which theta is fixed.
lme4_call <- function(fit, has_estimated_theta) {
  call <- with_arguments(stats::getCall(fit), formula = stats::formula(fit), start = NULL, verbose = NULL)
  if (has_estimated_theta) with_function(with_arguments(call, family = NULL), quote(lme4::glmer.nb)) else call
}

#' @export
edit_call.merMod <- function(fit, call, edit) { # nolint: object_name_linter.
  if (edit$kind != "family") {
    edit_bar_call(fit, call, edit)
  } else if (edit$name == "binomial") {
    with_fitter(call, quote(lme4::glmer), family = quote(binomial))
  } else if (edit$name == "negbin" && !isTRUE(edit$is_inflated)) {
    with_fitter(call, quote(lme4::glmer.nb))
  } else {
    edit_call.glmmTMB(fit, with_fitter(call, quote(glmmTMB::glmmTMB)), edit)
  }
}
