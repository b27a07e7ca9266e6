# Counts from pscl::zeroinfl() and pscl::hurdle().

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
#' variables and offset that only the other part has. At most 72 are tried in each. A fault in one part can stand in for
#' one in the other, because both explain the zeros. All rows share one theta in these tests, so a theta that changes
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
read_fit.zeroinfl <- function(fit, input) { # nolint: object_name_linter.
  if (!requireNamespace("pscl", quietly = TRUE)) abort("missing_package", "This fit needs the pscl package.")
  frame <- stored_frame(fit)
  known <- setdiff(pscl_arguments, if (inherits(fit, "hurdle")) "EM" else c("zero.dist", "separate"))
  sides <- lapply(fit$terms[count_parts], function(terms) terms[[length(terms)]])
  reading <- new_reading(
    fit, input, round(plain(stats::model.response(frame))), attr(frame, "terms"), frame, fit$call,
    fitted = plain(fit$fitted.values), coefficients = stats::coef(fit), covariance = function() fit$vcov,
    formula = call("~", fit$terms$count[[2L]], call("|", sides$count, sides$zero)),
    name = if (is_call_to(fit$call$formula, "~")) name_of(fit$call$formula), is_converged = !isFALSE(fit$converged),
    particulars = c("x", "y", "model", "start"), unknown = unknown_arguments(fit$call, known)
  )
  as_likelihood_reading(reading, pscl_model(fit), fit$loglik, fit$terms[count_parts], fit$theta, fit$weights)
}

#' @export
read_fit.hurdle <- read_fit.zeroinfl # nolint: object_name_linter.

#' @export
as_refittable.zeroinfl <- function(x, ...) likelihood_refittable(read_fit(x, new_input())) # nolint: object_name_linter.

#' @export
as_refittable.hurdle <- as_refittable.zeroinfl # nolint: object_name_linter.

# A hurdle has a `dist` for each of its parts.
pscl_model <- function(fit) {
  dists <- if (is.list(fit$dist)) unlist(fit$dist[count_parts]) else c(count = fit$dist, zero = "binomial")
  is_count <- dists != "binomial"
  list(
    x = lapply(count_parts, function(part) stats::model.matrix(fit, part)),
    offsets = lapply(count_parts, function(part) rep_len(plain(fit$offset[[part]] %||% 0), nrow(fit$model))),
    sizes = stats::setNames(c(poisson = Inf, geometric = 1, negbin = NA)[dists[is_count]], count_parts[is_count]),
    link = if (!is_count[2L]) stats::make.link(fit$link), is_hurdle = is.list(fit$dist),
    distribution = count_distribution(is.list(fit$dist))
  )
}

# The formula has a side for each part. The argument `offset` belongs to the count part.
#' @export
edit_call.zeroinfl <- function(fit, call, edit) { # nolint: object_name_linter.
  if (is.null(edit[["part"]])) {
    return(if (edit$kind == "free_size") with_arguments(call, dist = "negbin") else NextMethod())
  }
  sides <- call$formula[[3L]]
  at <- match(edit$part, count_parts) + 1L
  kept <- if (edit$part == "zero") call$offset
  if (!is.null(kept)) call$offset <- NULL
  call$formula[[3L]] <- sides[[at]]
  call <- edit_call.default(fit, call, edit)
  sides[[at]] <- call$formula[[3L]]
  call$formula[[3L]] <- sides
  if (is.null(kept)) call else with_arguments(call, offset = kept)
}

#' @export
edit_call.hurdle <- edit_call.zeroinfl # nolint: object_name_linter.

# It takes theta as known.
#' @export
covariance_call.zeroinfl <- function(fit, robust, design, name) { # nolint: object_name_linter.
  list(call = bquote(sandwich::sandwich(.(name), adjust = TRUE)))
}

#' @export
covariance_call.hurdle <- covariance_call.zeroinfl # nolint: object_name_linter.
