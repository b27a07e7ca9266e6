# Mixed models from lme4::lmer(), glmer() and glmer.nb(), and from the packages that extend them.

#' @export
as_design.merMod <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  family <- stats::family(x)
  is_bounded <- family$family %in% c("binomial", "poisson") && !family$link %in% mixed_links[[family$family]]
  if (is_bounded) refitted_design(as_refittable(x), x, input, session) else mixed_design(x, input, session)
}

#' @export
read_mixed.merMod <- function(fit, input = list()) { # nolint: object_name_linter.
  frame <- stats::model.frame(fit)
  check_lme4(fit, frame)
  parts <- lme4::getME(fit, c("y", "X", "Z", "beta", "mu", "offset", "cnms", "flist", "Lambdat", "Gp"))
  covariances <- Map(function(start, width) {
    first <- start + seq_len(width)
    crossprod(as.matrix(parts$Lambdat[first, first, drop = FALSE]))
  }, utils::head(parts$Gp, -1L), lengths(parts$cnms))
  family <- lme4_family(fit)
  new_mixed_fit(
    parts$y, parts$X, stats::setNames(parts$beta, colnames(parts$X)), function() as.matrix(stats::vcov(fit)),
    unpacked_terms(parts$Z, parts$cnms, parts$flist, covariances), parts$mu,
    mixed_view(frame, stats::terms(fit), lme4_call(fit, family)), family,
    stats::na.omit(stats::weights(fit, "prior")), parts$offset,
    # Its checks of the gradient are too strict to go by.
    is_converged = fit@optinfo$conv$opt == 0
  )
}

check_lme4 <- function(fit, frame) {
  weights <- stats::model.weights(frame) %||% 1
  are_trials <- stats::family(fit)$family == "binomial" && is_proportion(frame[[1L]]) && are_whole(weights)
  refuse_features("A mixed model", c(
    "weights of zero" = lme4::isLMM(fit) && any(weights == 0),
    "weights that are not numbers of trials" = lme4::isGLMM(fit) && !all(weights %in% 0:1) && !are_trials
  ))
}

is_proportion <- function(y) is.numeric(y) && !is.matrix(y) && !are_whole(y)

#' @export
as_design.nlmerMod <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  refuse_variant("A mixed model", "a nonlinear mean")
}

# Only glmer.nb() counts its evaluations, which tells an estimated theta from a given one.
lme4_family <- function(fit) {
  family <- stats::family(fit)
  if (!startsWith(family$family, "Negative Binomial")) {
    return(mixed_family(family))
  }
  mixed_family(family, lme4::getME(fit, "glmer.nb.theta"), !is.null(attr(fit, "nevals")))
}

# glmer.nb() stores its last call to glmer(), in which theta is fixed.
lme4_call <- function(fit, family) {
  call <- with_arguments(stats::getCall(fit), formula = stats::formula(fit), start = NULL, verbose = NULL)
  if (family$is_dispersion_free) {
    call <- with_arguments(call, family = NULL)
    call[[1L]] <- quote(lme4::glmer.nb)
  }
  call
}
