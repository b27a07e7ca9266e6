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
  if (!any(c("sp", "smooth", "pterms") %in% names(fit))) refuse_model(fit, input)
  loadNamespace("mgcv")
  family <- gam_family(fit)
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
    is_additive = TRUE, basis_sizes = basis_sizes(fit$smooth),
    given = c(
      if (any(unlist(field("is_given"))) || any(least > 0)) "a smoothing parameter",
      if (family$family == "gaussian" && isFALSE(fit$scale.estimated)) "the error variance"
    ),
    suspect = gam_suspects(fit)
  )
}

gam_suspects <- function(fit) {
  c(
    if (!is.null(fit$call[["min.sp"]])) "this `min.sp`",
    if (any(vapply(fit$smooth, inherits, NA, "t2.smooth"))) "this form of `t2()`",
    if (!is.null(fit[["dinfo"]])) "variables that `discrete` has rounded this much"
  )
}

# For each variable that has a smooth of its own, the size of its largest basis.
basis_sizes <- function(smooths) {
  smooths <- Filter(function(smooth) length(smooth$term) == 1L && isTRUE(smooth[["bs.dim"]] > 0), smooths)
  smooths <- Filter(function(smooth) !inherits(smooth, "random.effect"), smooths)
  sizes <- vapply(smooths, function(smooth) as.double(smooth$bs.dim), 0)
  lapply(split(sizes, vapply(smooths, `[[`, "", "term")), max)
}

# A `scale` that is estimated makes a binomial or Poisson fit a quasi-likelihood one.
gam_family <- function(fit) {
  family <- fit$family
  is_quasi <- family$family %in% c("binomial", "poisson") && isTRUE(fit$scale.estimated)
  if (is_quasi) get(paste0("quasi", family$family), asNamespace("stats"))(family$link) else family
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
    "a `scale` for its counts that is given, or is estimated beside theta," =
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
    smooth = with_smooth(call, edit, fit),
    product = with_smooth_product(call, edit, fit) %||% edit_call.default(fit, call, edit),
    slope = if (!edit$is_correlated) {
      with_term(call, as.call(c(quote(s), factors_of(edit$group), edit$variable, bs = "re")))
    },
    family = if (!isTRUE(edit$is_inflated) && edit$name != "nbinom1") {
      with_arguments(call, family = if (edit$name == "negbin") quote(mgcv::nb()) else family_code(edit))
    },
    edit_call.default(fit, call, edit)
  )
}

# The formula's `s()` terms of this one variable.
own_smooths <- function(call, variable) {
  is_own <- function(term) {
    is_call_to(term, "s") && identical(unname(as.list(term)[-1L][!nzchar(rlang::names2(term)[-1L])]), list(variable))
  }
  Filter(is_own, split_sum(call$formula[[3L]]))
}

is_smoothed <- function(variable, fit) code_of(variable) %in% unlist(lapply(fit$smooth, `[[`, "term"))

with_smooth <- function(call, edit, fit) {
  if (!is_smoothed(edit$variable, fit)) {
    return(with_term(without_terms(call, list(edit$variable)), as.call(c(quote(s), edit$variable, k = edit$size))))
  }
  smooths <- if (!is.null(edit$size)) own_smooths(call, edit$variable)
  for (term in smooths) call <- with_swap(call, term, with_arguments(term, k = edit$size))
  if (length(smooths) > 0L) call
}

# A smooth for each level of a factor, or a tensor product. NULL if neither variable has a smooth.
with_smooth_product <- function(call, edit, fit) {
  has_smooth <- vapply(edit$pair, is_smoothed, NA, fit)
  at <- order(!has_smooth)
  pair <- edit$pair[at]
  count <- edit$counts[at][2L]
  common <- Filter(function(term) is.null(term[["by"]]), own_smooths(call, pair[[1L]]))
  if (!any(has_smooth)) {
    NULL
  } else if (count >= 5L) {
    with_term(call, as.call(c(quote(ti), pair)))
  } else {
    by <- if (is.factor(fit$model[[code_of(pair[[2L]])]])) pair[[2L]] else call("factor", pair[[2L]])
    smooth <- with_arguments(Find(is.call, common) %||% call("s", pair[[1L]]), by = by)
    with_term(without_terms(call, common), smooth)
  }
}
