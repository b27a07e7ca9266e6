# Additive models from mgcv::gam() and bam(). A penalised smooth is a random effect, and what its penalty leaves free
# is fixed.

#' @export
as_design.gam <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (is.null(x[["sp"]]) && is.null(x[["smooth"]])) refuse_model(x, input) else mixed_design(x, input, session)
}

#' @export
read_mixed.gam <- function(fit, input = list()) { # nolint: object_name_linter.
  loadNamespace("mgcv")
  family <- gam_family(fit)
  columns <- stats::model.matrix(fit)
  strengths <- fit[["full.sp"]] %||% fit$sp
  owner <- rep(seq_along(fit$smooth), lengths(lapply(fit$smooth, `[[`, "S")))
  refuse_features("A gam() fit", c(
    "parts that gamm() keeps in another fit" = !inherits(fit, "glm"),
    "penalties on its parametric terms" = !is.null(fit[["paraPen"]]) || length(strengths) != length(owner),
    "autocorrelated errors" = isTRUE(fit[["AR1.rho"]] != 0),
    "weights that are not numbers of trials" = family$name %in% c("poisson", "negbin") && any(fit$prior.weights != 1)
  ))
  if (length(owner) == 0L) refuse_fixed_only("penalised smooth")
  parts <- lapply(seq_along(fit$smooth), function(k) split_smooth(fit$smooth[[k]], strengths[owner == k], columns, fit))
  field <- function(name) lapply(parts, `[[`, name)
  own <- seq_len(fit$nsdf)
  terms <- Filter(length, field("term"))
  groupings <- unlist(lapply(terms, function(term) all.vars(term$code)))
  new_mixed_fit(
    fit$y, do.call(cbind, c(list(columns[, own, drop = FALSE]), field("free"))),
    c(fit$coefficients[own], unlist(field("coefficients"))), function() fit$Vp[own, own, drop = FALSE], terms,
    fit$fitted.values, mixed_view(fit$model, gam_terms(fit, groupings), gam_call(fit)), family, fit$prior.weights,
    fit$offset, is_converged = !isFALSE(fit[["converged"]])
  )
}

gam_family <- function(fit) {
  family <- fit$family
  if (!startsWith(family$family, "Negative Binomial")) {
    return(mixed_family(family))
  }
  theta <- if (inherits(family, "extended.family")) family$getTheta(TRUE) else family$getTheta()
  mixed_family(family, theta, is_dispersion_free = isTRUE(family[["n.theta"]] > 0))
}

# A smooth's random `term`, and its `free` columns with their `coefficients`.
split_smooth <- function(smooth, strengths, columns, fit) {
  at <- smooth$first.para:smooth$last.para
  basis <- unname(columns[, at, drop = FALSE])
  variables <- fit$model[smooth$term]
  is_factor <- vapply(variables, is.factor, NA)
  if (inherits(smooth, "random.effect") && any(is_factor) && length(strengths) == 1L) {
    code <- Reduce(function(a, b) call(":", a, b), lapply(smooth$term[is_factor], as_code))
    column <- matrix(rowSums(basis), dimnames = list(NULL, c(smooth$term[!is_factor], "(Intercept)")[1L]))
    variance <- 1 / (strengths * smooth$S[[1L]][1L])
    return(list(term = grouped_term(code, interaction(variables[is_factor], sep = ":"), column, variance)))
  }
  # The penalties' strengths can differ so much that only their plain sum shows what is free.
  plain_sum <- Reduce(`+`, lapply(smooth$S, function(penalty) penalty / norm(penalty)), diag(0, length(at)))
  axes <- eigen(plain_sum, symmetric = TRUE)
  is_free <- axes$values <= 1e-12 * axes$values[1L]
  free <- axes$vectors[, is_free, drop = FALSE]
  list(
    free = basis %*% free, coefficients = drop(crossprod(free, fit$coefficients[at])),
    term = if (!all(is_free)) penalised_term(basis, axes$vectors[, !is_free, drop = FALSE], smooth$S, strengths)
  )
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

gam_call <- function(fit) with_arguments(fit$call, formula = fit$formula)
