# Counts from pscl::zeroinfl() and pscl::hurdle(), read as count-likelihood.R describes them.

#' Zero-inflated and hurdle models
#'
#' @description
#' ```r
#' fit <- pscl::zeroinfl(art ~ fem + kid5 + ment | ment, pscl::bioChemists)
#' combined_test(fit)
#' find_faults(fit)
#' ```
#'
#' Fits from `pscl::zeroinfl()` and `pscl::hurdle()` are accepted, with any of their distributions and links, and
#' with offsets. They must have their model frame. Samples are drawn at the estimates and refitted as
#' [refit_by_scoring()] describes, so the level is approximate; `vignette("other-models")` has simulated rates.
#'
#' Weights must be whole numbers, and are taken as frequencies. Each row is then repeated, and the rows have no order.
#'
#' @section Residuals and diagnostics:
#' The default diagnostics are `reset`, `curvature`, `dispersion` and `neyman`. The others in [refittable()] apply too.
#'
#' A count \eqn{y} puts its probability transform \eqn{u} between \eqn{F(y - 1)} and \eqn{F(y)}. A randomised quantile
#' residual is \eqn{r = \Phi^{-1}(u)} at a random point of that interval. The residual here is the mean of \eqn{r} over
#' the interval, so no statistic of the data depends on the seed. Three diagnostics take their own means over it:
#'
#' * `dispersion` is \eqn{\sum E(r^2 - 1) / \sqrt{2 n}}, two-sided.
#' * `breusch_pagan` is half the sum of squares of \eqn{E(r^2)} that the regressors explain.
#' * `neyman` has the mean of each Legendre polynomial in \eqn{2 u - 1}.
#'
#' Other tests of variance and shape, such as `white` and `jarque_bera`, read the mean residuals. Those are neither
#' normal nor of equal variance, so these tests are conservative. Prefer the three above.
#'
#' @section Faults:
#' [find_faults()] tests each aspect while allowing for the others. To that end the counts may become negative binomial,
#' either part may gain terms, and outlying rows may be set aside; see `vignette("methods")`.
#'
#' | Aspect | Statistic | Effect size |
#' |---|---|---|
#' | `form` | in each part, the largest score for an added term | share of the variance of that part's residuals |
#' | `dispersion` | the score for a free theta, if it is fixed or infinite | variance ratio of the positive counts |
#' | | the score for a theta that is a power of the mean, if it is estimated | that power, after one step |
#' | `outlier` | the largest absolute residual | that residual, cut off at about 8 |
#'
#' The terms tried in a part are the squares and products of its variables, its offset, a missing intercept, and the
#' variables that only the other part has. At most 72 are tried in each. A fault in one part can stand in for one in
#' the other, because both explain the zeros. All rows share one theta in these tests, so a theta that changes
#' greatly with the mean is often missed, or read as outliers.
#'
#' A recommended step makes the counts negative binomial, or changes a term of one part: a square, a spline, a
#' logarithm, an interaction or another variable. The step that improves the BIC most comes first, and [repair_model()]
#' takes it. Suspect rows are those behind the `outlier` aspect, and their `leverage` is that of the count part's
#' columns. The robust standard errors are those of `sandwich::sandwich(adjust = TRUE)`.
#'
#' @examplesIf requireNamespace("pscl", quietly = TRUE)
#' fit <- pscl::hurdle(art ~ fem + kid5 + ment, pscl::bioChemists)
#' combined_test(fit, seed = 1)
#' find_faults(fit, nsim = 199, seed = 1)
#' @name combitest-counts
NULL

# Those from `method` on go to the fitter's control function, and those from `reltol` on from there to optim().
pscl_arguments <- c(
  "formula", "data", "subset", "na.action", "weights", "offset", "dist", "zero.dist", "link", "control", "model", "y",
  "x", "method", "maxit", "trace", "EM", "separate", "start", "reltol", "abstol", "parscale", "ndeps", "REPORT",
  "alpha", "beta", "gamma", "warn.1d.NelderMead", "type", "lmm", "factr", "pgtol", "temp", "tmax", "fnscale", "hessian"
)

#' @export
as_refittable.zeroinfl <- function(x, ...) { # nolint: object_name_linter.
  if (!requireNamespace("pscl", quietly = TRUE)) abort("missing_package", "This fit needs the pscl package.")
  is_hurdle <- inherits(x, "hurdle")
  known <- setdiff(pscl_arguments, if (is_hurdle) "EM" else c("zero.dist", "separate"))
  notes <- c(
    unknown_arguments_note(x$call, if (is_hurdle) "hurdle" else "zeroinfl", known),
    misread_note(x, formula = x$terms$count) %||% misread_note(x, formula = x$terms$zero)
  )
  frame <- stored_frame(x)
  origins <- frequency_rows(x$weights, nrow(frame))
  model <- count_model(x, origins)
  estimates <- plain(c(x$coefficients$count, x$coefficients$zero, log(c(1, x$theta))[-1L]))
  if (anyNA(estimates)) abort("collinear", "The fit has coefficients without estimates.", "Drop the redundant terms.")
  described <- refittable(
    response = round(plain(stats::model.response(frame)))[origins], simulate = count_simulator(model, estimates),
    refit = count_likelihood(model, estimates), loglik = x$loglik, regressors = do.call(cbind, model$x), frame = frame,
    tests = c("reset", "curvature", "dispersion", "neyman")
  )
  replace(described, c("origins", "notes"), list(origins, notes))
}

#' @export
as_refittable.hurdle <- as_refittable.zeroinfl # nolint: object_name_linter.

# The model for these `rows` of the fit's frame. A hurdle has a `dist` for each of its parts.
count_model <- function(fit, rows) {
  dists <- if (is.list(fit$dist)) unlist(fit$dist[count_parts]) else c(count = fit$dist, zero = "binomial")
  is_count <- dists != "binomial"
  list(
    x = lapply(count_parts, function(part) without_row_names(stats::model.matrix(fit, part))[rows, , drop = FALSE]),
    offsets = lapply(count_parts, function(part) rep_len(plain(fit$offset[[part]] %||% 0), nrow(fit$model))[rows]),
    sizes = stats::setNames(c(poisson = Inf, geometric = 1, negbin = NA)[dists[is_count]], count_parts[is_count]),
    link = if (!is_count[2L]) stats::make.link(fit$link), is_hurdle = is.list(fit$dist)
  )
}

without_row_names <- function(values) `rownames<-`(values, NULL)

# A count design also has the `fit`, its `coefficients`, and a `call` that spells out both parts of the formula.
#' @export
extend_design.zeroinfl <- function(fit, design) { # nolint: object_name_linter.
  if (is.null(likelihood_of(design$refittable)[["counts"]])) {
    return(design)
  }
  sides <- lapply(fit$terms[count_parts], function(terms) terms[[length(terms)]])
  formula <- call("~", fit$terms$count[[2L]], call("|", sides$count, sides$zero))
  design[c("fit", "coefficients")] <- list(fit, stats::coef(fit))
  design$call <- with_arguments(fit$call, formula = formula, start = NULL)
  # A remedy's fit is compared with these.
  design$source$fit$residuals[] <- fit$residuals
  structure(design, class = c("count_design", class(design)))
}

#' @export
extend_design.hurdle <- extend_design.zeroinfl # nolint: object_name_linter.
