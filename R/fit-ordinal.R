# Cumulative link models from MASS::polr() and ordinal::clm(), read as family-ordinal.R describes them.

#' Ordinal regression models
#'
#' @description
#' ```r
#' fit <- MASS::polr(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq)
#' combined_test(fit)
#' ```
#'
#' Fits from `MASS::polr()` and `ordinal::clm()` are accepted, with the logit, probit, log-log, complementary log-log
#' or Cauchy link. They may have offsets, and a `clm()` fit may have structured thresholds and `scale` and `nominal`
#' effects. They must have their model frame. Samples are drawn at the estimates and refitted as [refit_by_scoring()]
#' describes, so the level is approximate; `vignette("other-models")` has simulated rates.
#'
#' Weights must be whole numbers, and are taken as frequencies. Each row is then repeated, and the rows have no order.
#'
#' @section Diagnostics:
#' | Default diagnostic | Fault | What to try |
#' |---|---|---|
#' | `reset` | curvature in the linear predictor | another link |
#' | `curvature` | a missing square or product, which a note names | that term |
#' | `breusch_pagan` | a scale that depends on the regressors | `scale` in `clm()` |
#' | `neyman` | another distribution of the latent errors | another link, or flexible thresholds |
#' | [`proportional_odds`][diag_proportional_odds] | a term, which a note names, that differs by threshold | `nominal` |
#'
#' One fault can set off the tests for others. The residuals, `breusch_pagan` and `neyman` are those of
#' [combitest-counts], and the fitted values are the linear predictors. The other diagnostics in [refittable()] apply
#' too. [find_faults()] does not examine these models.
#'
#' @section Rare categories:
#' A simulated sample that lacks a category is fitted without it. One whose `nominal` effects make thresholds cross is
#' drawn again, and counted in `redrawn`. A fit is refused if its own thresholds cross, if one of its response's
#' levels has no observation, or if it has a free probability for every category and pattern of regressors.
#'
#' @examplesIf requireNamespace("MASS", quietly = TRUE)
#' fit <- MASS::polr(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq)
#' combined_test(fit, seed = 1)
#' @name combitest-ordinal
NULL

# `control` goes to optim().
polr_arguments <- c(
  "formula", "data", "weights", "start", "subset", "na.action", "contrasts", "Hess", "model", "method", "control"
)

# Those from `method` on go to clm.control(), and those from `maxit` on from there to the optimiser.
clm_arguments <- c(
  "formula", "scale", "nominal", "data", "weights", "start", "subset", "doFit", "na.action", "contrasts", "model",
  "control", "link", "threshold", "method", "sign.location", "sign.nominal", "trace", "maxIter", "gradTol",
  "maxLineIter", "relTol", "tol", "maxModIter", "convergence", "maxit", "reltol", "abstol", "eval.max", "iter.max",
  "abs.tol", "rel.tol", "x.tol", "grtol", "xtol", "stepmax", "maxeval"
)

#' @export
default_refittable.polr <- function(x) { # nolint: object_name_linter.
  frame <- stored_frame(x)
  location <- term_columns(x$terms, frame, x$contrasts, names(x$coefficients))
  columns <- list(
    x = location, offset = frame_offset(frame), nominal = matrix(1, nrow(frame)), scale = matrix(0, nrow(frame), 0L),
    log_scale = numeric(nrow(frame))
  )
  link <- if (x$method == "logistic") "logit" else x$method
  loglik <- if (link == "cauchit") uncut_loglik(x, frame) else -x$deviance / 2
  described <- ordinal_refittable(frame, x$lev, columns, diag(length(x$zeta)), link, c(x$zeta, x$coefficients), loglik)
  replace(described, "unknown", list(unknown_arguments(x$call, polr_arguments)))
}

# polr()'s deviance cuts the latent errors off at 100, which loses some of a Cauchy's tails. Its fitted values do not.
uncut_loglik <- function(fit, frame) {
  chances <- fit$fitted.values[cbind(seq_len(nrow(frame)), match(as.character(frame[[1L]]), fit$lev))]
  sum((stats::model.weights(frame) %||% 1) * log(chances))
}

#' @export
default_refittable.clm <- function(x) { # nolint: object_name_linter.
  if (!x$link %in% names(ordinal_links)) refuse_variant("An ordinal model", "a link that has a parameter")
  frame <- stored_frame(x)
  estimated <- function(coefficients) coefficients[!is.na(coefficients)]
  # The thresholds' own parameters come first, and then those of each nominal column.
  thresholds <- matrix(x$alpha, ncol(x$tJac))
  is_estimated <- !is.na(thresholds[1L, ])
  nominal <- if (is.null(x$nom.terms)) matrix(1, nrow(frame)) else term_columns(x$nom.terms, frame, x$nom.contrasts)
  if (identical(x$control$sign.nominal, "negative")) nominal[, -1L] <- -nominal[, -1L]
  sign <- if (identical(x$control$sign.location, "positive")) -1 else 1
  columns <- list(
    x = term_columns(x$terms, frame, x$contrasts, as.character(names(estimated(x$beta)))),
    offset = frame_offset(frame, x$terms), nominal = nominal[, is_estimated, drop = FALSE],
    scale = term_columns(x$S.terms %||% stats::terms(~1), frame, x$S.contrasts, as.character(names(estimated(x$zeta)))),
    log_scale = frame_offset(frame, x$S.terms %||% stats::terms(~1))
  )
  estimates <- c(thresholds[, is_estimated], sign * estimated(x$beta), estimated(x$zeta))
  described <- ordinal_refittable(frame, x$y.levels, columns, unname(x$tJac), x$link, estimates, x$logLik)
  replace(described, "unknown", list(unknown_arguments(x$call, clm_arguments)))
}

# The columns of the model matrix that have these `names`, or all of them. Their attribute `terms` has their terms.
term_columns <- function(terms, frame, contrasts, names = colnames(values)) {
  values <- stats::model.matrix(terms, frame, contrasts)
  at <- match(names, colnames(values))
  labels <- c("(Intercept)", attr(terms, "term.labels"))
  structure(values[, at, drop = FALSE], terms = labels[attr(values, "assign")[at] + 1L])
}

# The sum of the offsets in these `terms`. The frame may hold those of other formulas too.
frame_offset <- function(frame, terms = attr(frame, "terms")) {
  codes <- function(terms) vapply(as.list(attr(terms, "variables"))[-1L], code_of, "")
  at <- match(codes(terms)[attr(terms, "offset")], codes(attr(frame, "terms")))
  Reduce(`+`, lapply(as.list(frame)[at], plain), numeric(nrow(frame)))
}

ordinal_refittable <- function(frame, levels, columns, basis, link, estimates, loglik) {
  copies <- frequency_copies(stats::model.weights(frame), nrow(frame))
  origins <- rep(seq_along(copies), copies)
  y <- match(as.character(frame[[1L]]), levels)[origins]
  unused <- levels[tabulate(y, length(levels)) == 0L]
  if (length(unused) > 0L) {
    abort("no_estimate", sprintf("No row has the response %s, so its threshold has no estimate.", quoted(unused)),
          "Remove that level with `droplevels()`, and refit.")
  }
  model <- ordinal_model(columns, origins, basis, link, attr(columns$x, "terms"))
  if (length(estimates) >= nrow(model$cuts)) {
    abort("saturated", "The model has a free probability for every category and pattern of its regressors.",
          "There is nothing to test. Test a smaller model.")
  }
  estimates <- plain(estimates)
  described <- refittable(
    response = as.double(y), simulate = ordinal_simulator(model, estimates),
    refit = ordinal_likelihood(model, estimates), loglik = loglik, frame = frame,
    regressors = without_row_names(cbind(columns$x, columns$nominal, columns$scale))[origins, , drop = FALSE],
    tests = c("reset", "curvature", "breusch_pagan", "neyman", if (length(levels) > 2L) "proportional_odds")
  )
  replace(described, c("copies", "coding"), list(copies, function(column) matrix(match(as.character(column), levels))))
}
