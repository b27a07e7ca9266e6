# The slow route for lme4's fits, in which lme4 refits every sample. Each sample draws new random effects. Residuals
# are those given the effects' conditional modes.

#' @export
default_refittable.merMod <- function(x) { # nolint: object_name_linter.
  frame <- stats::model.frame(x)
  parts <- lme4::getME(x, c("X", "y", "beta", "theta", "Zt", "Lambdat", "Lind", "lower", "flist", "cnms", "Gp"))
  parts$family <- refitted_family(x, frame)
  parts$weights <- lme4_weights(x)
  parts$offset <- rep_len(plain(stats::model.offset(frame) %||% 0), nrow(frame))
  parts[c("sigma", "is_reml", "points")] <- list(
    stats::sigma(x), lme4::isREML(x), lme4::getME(x, "devcomp")$dims["nAGQ"]
  )
  parts$rows <- which(parts$weights > 0)
  parts[c("start", "structure")] <- covariance_structure(x)
  if (parts$family$family == "poisson") check_not_survival(plain(parts$y), lme4::getME(x, "mu"), parts$offset)
  is_binary <- parts$family$family == "binomial" && all(parts$weights %in% 0:1)
  refittable(
    response = plain(parts$y), simulate = mixed_simulator(parts),
    refit = if (lme4::isLMM(x)) lmer_refit(parts) else glmer_refit(parts), loglik = stats::logLik(x),
    regressors = lme4_fixed(x)$x[parts$rows, , drop = FALSE], frame = frame, rows = parts$rows,
    tests = c("reset", "curvature", if (!is_binary) c(if (lme4::isLMM(x)) "breusch_pagan" else "dispersion", "neyman"))
  )
}

# The parameters that lme4 searches over, and what else it needs to know of them. From version 2 they
# describe structured covariances, and are no longer the entries `theta` of the Cholesky factor.
covariance_structure <- function(fit) {
  if (is.null(attr(fit, "reCovs"))) {
    return(list(unname(lme4::getME(fit, "theta")), list()))
  }
  list(unname(lme4::getME(fit, "par")), attributes(fit)[c("reCovs", "upper")])
}

refitted_family <- function(fit, frame) {
  family <- if (lme4::isGLMM(fit)) stats::family(fit) else stats::gaussian()
  refuse_features("A mixed model", c(
    "a nonlinear mean" = lme4::isNLMM(fit),
    "another family than the binomial or the Poisson" =
      lme4::isGLMM(fit) && !family$family %in% c("binomial", "poisson")
  ))
  weights <- stats::model.weights(frame) %||% 1
  is_proportion <- family$family == "binomial" && NCOL(frame[[1L]]) == 1L && !are_whole(as_proportions(frame[[1L]]))
  if (lme4::isGLMM(fit) && !all(weights %in% 0:1) && !(is_proportion && are_whole(weights))) {
    refuse_variant("A mixed model", "weights that are not numbers of trials")
  }
  family
}

mixed_simulator <- function(parts) {
  fixed <- drop(parts$X %*% parts$beta) + parts$offset
  loadings <- parts$Lambdat %*% parts$Zt
  function() {
    # A worker must know the sparse matrix's methods.
    loadNamespace("lme4")
    effects <- as.numeric(stats::rnorm(nrow(loadings), 0, parts$sigma) %*% loadings)
    mean <- parts$family$linkinv(fixed + effects)
    switch(parts$family$family,
      gaussian = stats::rnorm(length(mean), mean, parts$sigma / sqrt(parts$weights)),
      binomial = stats::rbinom(length(mean), parts$weights, mean) / pmax(parts$weights, 1),
      poisson = stats::rpois(length(mean), mean)
    )
  }
}

# lme4 writes into the vectors that it is given, so each refit gets copies.
mixed_problem <- function(parts, y) {
  random <- c(parts[c("Zt", "Lambdat", "Lind", "lower", "flist", "cnms", "Gp")], parts$structure)
  random$theta <- unname(parts$theta) + 0
  random$Lambdat@x <- random$theta[random$Lind]
  arguments <- list(y ~ 1, list(y = y + 0), weights = parts$weights + 0, offset = parts$offset + 0)
  list(fr = do.call(stats::model.frame, arguments), X = parts$X, reTrms = random)
}

lmer_refit <- function(parts) {
  force(parts)
  function(y) {
    problem <- mixed_problem(parts, y)
    deviance <- do.call(lme4::mkLmerDevfun, c(problem, REML = parts$is_reml))
    best <- lme4::optimizeLmer(deviance, start = parts$start + 0, calc.derivs = FALSE)
    fit <- lme4::mkMerMod(environment(deviance), best, problem$reTrms, problem$fr, quote(lme4::lmer()))
    fitted <- lme4::getME(fit, "mu")
    list(residuals = (y - fitted) * sqrt(parts$weights) / stats::sigma(fit), fitted = fitted, loglik = -best$fval / 2)
  }
}

# Residuals come from glmer()'s first stage, for the data as for the draws. It is several times faster
# than the second, which runs on the data alone, to show that the model has been read rightly.
glmer_refit <- function(parts) {
  force(parts)
  function(y) {
    problem <- mixed_problem(parts, y)
    # The function looks for lme4's own in the place that it was made from.
    deviance <- do.call(
      lme4::mkGlmerDevfun, c(problem, list(family = parts$family, nAGQ = 0L)), envir = asNamespace("lme4")
    )
    best <- lme4::optimizeGlmer(deviance, nAGQ = 0L, start = parts$start + 0, calc.derivs = FALSE)
    deviance(best$par)
    mean <- environment(deviance)$resp$mu + 0
    count <- round(y * parts$weights)
    chance <- function(count) {
      if (parts$family$family == "poisson") stats::ppois(count, mean) else stats::pbinom(count, parts$weights, mean)
    }
    if (parts$points > 0 && identical(y, plain(parts$y))) {
      deviance <- lme4::updateGlmerDevfun(deviance, problem$reTrms, parts$points)
      start <- list(theta = parts$start + 0, fixef = parts$beta + 0)
      best <- lme4::optimizeGlmer(
        deviance, "bobyqa", nAGQ = parts$points, stage = 2, start = start, calc.derivs = FALSE
      )
    }
    residuals <- quantile_residuals(chance(count - 1), chance(count))
    list(residuals = residuals[parts$rows], fitted = mean[parts$rows], loglik = -best$fval / 2)
  }
}

lme4_weights <- function(fit) {
  weights <- plain(stats::na.omit(stats::weights(fit, "prior")))
  if (lme4::isLMM(fit) && any(weights == 0)) refuse_variant("A mixed model", "weights of zero")
  weights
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
