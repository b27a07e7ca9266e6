# Additive models from mgcv::gam() and bam(). A penalised smooth is a random effect, and what its penalty leaves free
# is fixed.

gam_arguments <- c(
  "formula", "family", "data", "weights", "subset", "na.action", "offset", "method", "optimizer", "control", "scale",
  "select", "knots", "sp", "min.sp", "H", "gamma", "fit", "paraPen", "G", "in.out", "drop.unused.levels",
  "drop.intercept", "nei", "discrete", "chunk.size", "rho", "AR.start", "cluster", "nthreads", "gc.level", "use.chol",
  "samfrac", "coef", "start", "etastart", "mustart"
)

#' @export
read_fit.gam <- function(fit, input) { # nolint: object_name_linter.
  if (is.null(fit[["sp"]]) && is.null(fit[["smooth"]]) && is.null(fit[["pterms"]])) refuse_model(fit, input)
  loadNamespace("mgcv")
  family <- fit$family
  strengths <- fit[["full.sp"]] %||% fit$sp
  owner <- rep(seq_along(fit$smooth), lengths(lapply(fit$smooth, `[[`, "S")))
  check_gam(fit, family, length(strengths) == length(owner))
  columns <- gam_columns(fit)
  least <- least_strengths(fit, length(strengths))
  strengths <- strengths + least
  parts <- lapply(seq_along(fit$smooth), function(k) split_smooth(fit$smooth[[k]], strengths[owner == k], columns, fit))
  field <- function(name) lapply(parts, `[[`, name)
  own <- seq_len(fit$nsdf)
  terms <- Filter(length, field("term"))
  groupings <- unlist(lapply(terms, function(term) all.vars(term$code)))
  x <- do.call(cbind, c(list(columns[, own, drop = FALSE]), field("free")))
  # Smooths without a penalty still make the model an additive one. The fixed columns absorb this term.
  if (ncol(x) > fit$nsdf && !any(vapply(terms, function(term) is.null(term$code), NA))) {
    terms <- c(terms, list(smooth_term(x[, ncol(x), drop = FALSE], 0)))
  }
  # bam() leaves its `offset` argument out of the fitted values.
  fitted <- fit$family$linkinv(drop(columns %*% fit$coefficients) + (fit$offset %||% 0))
  reading <- mixed_base(
    fit, input, fit$y, gam_terms(fit, groupings), fit$model, gam_call(fit), x,
    c(fit$coefficients[own], unlist(field("coefficients"))), column_labels(x, fit$pterms, fit$assign),
    extra = do.call(cbind, field("regressors")), covariance = function() fit$Vp[own, own, drop = FALSE],
    fitted = plain(fitted), offset = fit$offset, is_converged = !isFALSE(fit[["converged"]]),
    unknown = unknown_arguments(fit$call, gam_arguments), keeps_home = FALSE
  )
  theta <- gam_theta(family)
  as_mixed_reading(
    reading, terms, family, fit$prior.weights, frame_weights(fit$model), theta, isTRUE(family[["n.theta"]] > 0),
    is_additive = TRUE,
    given = c(
      if (any(unlist(field("is_given"))) || any(least > 0)) "a smoothing parameter",
      if (family$family == "gaussian" && isFALSE(fit$scale.estimated)) "the error variance"
    ),
    suspect = c(
      if (!is.null(fit$call[["min.sp"]])) "this `min.sp`",
      if (any(vapply(fit$smooth, inherits, NA, "t2.smooth"))) "this form of `t2()`",
      if (!is.null(fit[["dinfo"]])) "variables that `discrete` has rounded this much"
    )
  )
}

gam_theta <- function(family) {
  if (startsWith(family$family, "Negative Binomial")) {
    if (inherits(family, "extended.family")) family$getTheta(TRUE) else family$getTheta()
  }
}

check_gam <- function(fit, family, are_penalties_smooths) {
  refuse_features("A gam() fit", c(
    "parts that gamm() keeps in another fit" = !inherits(fit, "glm"),
    "penalties from `paraPen`" = !is.null(fit[["paraPen"]]) || !are_penalties_smooths,
    "a fixed penalty `H`" = !is.null(fit$call[["H"]]),
    "autocorrelated errors, from `rho`," = isTRUE(fit[["AR1.rho"]] != 0),
    "a `scale` that is estimated or is not 1, which makes it a quasi-likelihood fit," =
      (family$family %in% c("binomial", "poisson") || !is.null(gam_theta(family))) && isTRUE(fit$sig2 != 1)
  ))
  # A family with several predictors has none of the usual parts.
  if (length(fit$smooth) > 0L || is.list(fit$formula)) mixed_family(family, gam_theta(family))
}

gam_columns <- function(fit) {
  # Under na.exclude(), the matrix would have rows for the cases that were left out.
  complete <- replace(fit, c("na.action", "model"), list(NULL, structure(fit$model, na.action = NULL)))
  # predict() looks for `drop.intercept` in the family only.
  complete$family$drop.intercept <- attr(fit$pterms, "intercept") == 1L && !"(Intercept)" %in% names(fit$coefficients)
  stats::model.matrix(complete)
}

# mgcv adds `min.sp` to the smoothing parameters that it reports, and keeps it only in the call. bam()'s fast method
# ignores it.
least_strengths <- function(fit, count) {
  if (is.null(fit$call[["min.sp"]]) || identical(fit$method, "fREML")) {
    return(0)
  }
  least <- tryCatch(eval(fit$call[["min.sp"]], environment(fit$formula)), error = function(error) NA)
  if (is.null(least)) {
    return(0)
  }
  if (!are_finite(least) || length(least) < count) refuse_variant("A gam() fit", "a `min.sp` that cannot be found")
  least[seq_len(count)]
}

# A smooth's random `term`, and its `free` columns with their `coefficients`. If it has none, its variables serve as
# `regressors`.
split_smooth <- function(smooth, strengths, columns, fit) {
  at <- smooth$first.para:smooth$last.para
  basis <- unname(columns[, at, drop = FALSE])
  variables <- fit$model[smooth$term]
  is_factor <- vapply(variables, is.factor, NA)
  penalties <- reported_penalties(smooth)
  # mgcv turns a smoothing parameter of zero into one of the size of rounding error.
  is_felt <- strengths * vapply(penalties, norm, 0) > 1e-14 * norm(basis)^2
  penalties <- penalties[is_felt]
  strengths <- strengths[is_felt]
  about <- list(is_given = any(is_felt & smooth[["sp"]] >= 0))
  is_ridge <- length(penalties) == 1L && all(penalties[[1L]] == diag(penalties[[1L]][1L], length(at)))
  if (inherits(smooth, "random.effect") && any(is_factor) && is_ridge) {
    code <- Reduce(function(a, b) call(":", a, b), lapply(smooth$term[is_factor], as_code))
    column <- matrix(rowSums(basis), dimnames = list(NULL, c(smooth$term[!is_factor], "(Intercept)")[1L]))
    variance <- 1 / (strengths * penalties[[1L]][1L])
    return(c(about, list(term = grouped_term(code, interaction(variables[is_factor], sep = ":"), column, variance))))
  }
  # The penalties' strengths can differ so much that only their plain sum shows what is free.
  plain_sum <- Reduce(`+`, lapply(penalties, function(penalty) penalty / norm(penalty)), diag(0, length(at)))
  axes <- eigen(plain_sum, symmetric = TRUE)
  is_free <- axes$values <= 1e-12 * axes$values[1L]
  free <- axes$vectors[, is_free, drop = FALSE]
  is_plain <- vapply(variables, function(values) is.numeric(values) && !is.matrix(values), NA)
  c(about, list(
    free = basis %*% free, coefficients = drop(crossprod(free, fit$coefficients[at])),
    term = if (!all(is_free)) penalised_term(basis, axes$vectors[, !is_free, drop = FALSE], penalties, strengths),
    regressors = if (!any(is_free) && any(is_plain)) as.matrix(variables[is_plain])
  ))
}

# t2() is fitted under one constraint and reported under another, which has penalties of its own.
reported_penalties <- function(smooth) {
  own <- Filter(function(penalty) nrow(penalty) == smooth$last.para - smooth$first.para + 1L, as.list(smooth[["Sp"]]))
  replace(as.list(smooth$S), seq_along(own), own)
}

penalised_term <- function(basis, range, penalties, strengths) {
  total <- crossprod(range, Reduce(`+`, Map(`*`, penalties, strengths)) %*% range)
  axes <- eigen(total, symmetric = TRUE)
  least <- max(min(axes$values), 1e-15 * max(axes$values))
  smooth_term(basis %*% range %*% t(t(axes$vectors) * sqrt(least / pmax(axes$values, least))), 1 / least)
}

# The terms of all the variables, less the factors that only group the rows.
gam_terms <- function(fit, groupings) {
  groupings <- setdiff(groupings, all.vars(fit$pterms))
  removed <- Reduce(function(rest, name) call("-", rest, as.name(name)), groupings, quote(.))
  stats::terms(stats::update(stats::formula(fit$terms), call("~", quote(.), removed)))
}

gam_call <- function(fit) with_arguments(fit$call, formula = fit$formula, start = NULL)

# Without a smooth, it is edited as a glm is.
#' @export
edit_call.gam <- function(fit, call, edit) { # nolint: object_name_linter.
  if (length(fit$smooth) == 0L) {
    return(NextMethod())
  }
  switch(edit$kind,
    smooth = with_smooth(call, edit, unlist(lapply(fit$smooth, `[[`, "term"))),
    slope = if (!edit$is_correlated) {
      with_term(call, as.call(c(quote(s), factors_of(edit$group), edit$variable, bs = "re")))
    },
    family = if (edit$name == "negbin" && !isTRUE(edit$is_inflated)) with_arguments(call, family = quote(mgcv::nb())),
    edit_call.default(fit, call, edit)
  )
}

with_smooth <- function(call, edit, smoothed) {
  if (!code_of(edit$variable) %in% smoothed && edit$most >= 2) {
    smooth <- as.call(c(quote(s), edit$variable, if (edit$most < 9) list(k = floor(edit$most) + 1)))
    with_term(without_terms(call, list(edit$variable)), smooth)
  }
}

#' @export
covariance_call.gam <- function(fit, robust, design, name) { # nolint: object_name_linter.
  if (is.null(robust)) list(unmeasured = bquote(sqrt(diag(vcov(.(name), sandwich = TRUE))))) else NextMethod()
}
