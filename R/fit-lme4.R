# Mixed models from lme4::lmer(), glmer() and glmer.nb(), and from the packages that extend them.

#' @export
as_design.merMod <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  family <- stats::family(x)
  is_bounded <- family$family %in% c("binomial", "poisson") && !family$link %in% mixed_links[[family$family]]
  if (!is_bounded) {
    return(mixed_design(x, input, session, lme4_arguments_note(x)))
  }
  design <- refitted_design(as_refittable(x), x, input, session)
  # as_refittable() has given the warning.
  design$notes <- c(suppressWarnings(lme4_arguments_note(x)), design$notes)
  design
}

lme4_arguments <- c(
  "formula", "data", "family", "REML", "control", "start", "verbose", "nAGQ", "subset", "weights", "na.action",
  "offset", "contrasts", "mustart", "etastart", "devFunOnly", "interval", "tol", "nb.control", "initCtrl"
)

lme4_arguments_note <- function(fit) {
  unknown_arguments_note(stats::getCall(fit), if (lme4::isLMM(fit)) "lmer" else "glmer", lme4_arguments)
}

#' @export
read_mixed.merMod <- function(fit, input = list()) { # nolint: object_name_linter.
  frame <- stats::model.frame(fit)
  check_lme4(fit, frame)
  parts <- lme4::getME(fit, c("y", "Z", "mu", "offset", "cnms", "flist", "Lambdat", "Gp"))
  covariances <- Map(function(start, width) {
    first <- start + seq_len(width)
    crossprod(as.matrix(parts$Lambdat[first, first, drop = FALSE]))
  }, utils::head(parts$Gp, -1L), lengths(parts$cnms))
  family <- lme4_family(fit)
  fixed <- lme4_fixed(fit)
  new_mixed_fit(
    parts$y, fixed$x, fixed$coefficients, fixed$covariance,
    unpacked_terms(parts$Z, parts$cnms, parts$flist, covariances), parts$mu,
    mixed_view(frame, stats::terms(fit), lme4_call(fit, family)), family,
    stats::na.omit(stats::weights(fit, "prior")), parts$offset,
    # Its checks of the gradient are too strict to go by.
    is_converged = fit@optinfo$conv$opt == 0
  )
}

# The fixed columns `x`, their `coefficients` and a function for their `covariance`, in the data's units. lme4 keeps
# them as `autoscale` left them, and its own accessors do not undo that in every model.
lme4_fixed <- function(fit) {
  x <- lme4::getME(fit, "X")
  coefficients <- stats::setNames(lme4::getME(fit, "beta"), colnames(x))
  scaling <- lme4_scaling(fit, x)
  scales <- scaling[["scaled:scale"]]
  centres <- scaling[["scaled:center"]]
  # Before version 2, a fit that `check.scaleX` has rescaled reports everything on that scale.
  if (is.null(centres) && all(lme4::fixef(fit) == coefficients)) {
    return(list(x = x, coefficients = coefficients, covariance = function() as.matrix(stats::vcov(fit))))
  }
  is_intercept <- colnames(x) == "(Intercept)"
  # A lone regressor's scale has no name.
  at <- if (is.null(names(scales))) ifelse(is_intercept, NA_integer_, 1L) else colnames(x)
  by_column <- function(values, default) ifelse(is.na(values[at]), default, values[at])
  to_data <- structure(diag(1 / by_column(scales, 1), ncol(x)), dimnames = list(colnames(x), colnames(x)))
  # Without an intercept, the centring is part of the model.
  shifts <- if (any(is_intercept) && !is.null(centres)) by_column(centres, 0) else numeric(ncol(x))
  to_data[is_intercept, ] <- to_data[is_intercept, ] - shifts * diag(to_data)
  list(
    x = t(t(x[, , drop = FALSE]) / diag(to_data) + shifts), coefficients = (to_data %*% coefficients)[, 1L],
    covariance = function() to_data %*% as.matrix(stats::vcov(fit, noScale = TRUE)) %*% t(to_data)
  )
}

# The attributes that scale() gave the columns `x`. lme4 loses them when it drops aliased columns.
lme4_scaling <- function(fit, x) {
  names <- setdiff(colnames(x), "(Intercept)")
  is_standard <- function(name) abs(mean(x[, name])) < 1e-8 && abs(stats::sd(x[, name]) - 1) < 1e-8
  if (is.null(attr(x, "col.dropped")) || length(names) == 0L || !all(vapply(names, is_standard, NA))) {
    return(attributes(x))
  }
  unscaled <- stats::model.matrix(stats::terms(fit), stats::model.frame(fit), attr(x, "contrasts"))
  attributes(scale(unscaled[, names, drop = FALSE]))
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
