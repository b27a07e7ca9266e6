# Counts from pscl::zeroinfl() and pscl::hurdle(). In both, a row is positive with some chance, and then
# follows a negative binomial cut off at zero, of which the Poisson and the geometric are cases.

#' @export
as_refittable.zeroinfl <- function(x, ...) { # nolint: object_name_linter.
  if (!requireNamespace("pscl", quietly = TRUE)) abort("missing_package", "This fit needs the pscl package.")
  if (any(x$weights != 1)) refuse_variant("A count model", "weights")
  if (is.null(x[["model"]])) abort("lost_data", "The fit does not store its data.", "Refit it with `model = TRUE`.")
  y <- plain(stats::model.response(x$model))
  offset <- function(part) rep_len(x$offset[[part]] %||% 0, length(y))
  columns <- list(
    count = stats::model.matrix(x, "count"), zero = stats::model.matrix(x, "zero"),
    count_offset = offset("count"), zero_offset = offset("zero")
  )
  refittable(
    response = y, simulate = count_simulator(count_law(x, columns)), refit = count_refit(x[c("dist", "link")], columns),
    loglik = x$loglik, regressors = cbind(columns$count, columns$zero), frame = x$model,
    tests = c("reset", "curvature", "dispersion", "neyman")
  )
}

#' @export
as_refittable.hurdle <- as_refittable.zeroinfl # nolint: object_name_linter.

# Each row's count `mean` and `size`, the chance that this count is `above_zero`, and the chance that
# the row is `positive`. A hurdle has a `dist` for each of its parts.
count_law <- function(fit, columns) {
  index <- function(part) drop(columns[[part]] %*% fit$coefficients[[part]]) + columns[[paste0(part, "_offset")]]
  part <- function(name, dist) {
    size <- switch(dist, poisson = Inf, geometric = 1, if (is.list(fit$dist)) fit$theta[[name]] else fit$theta)
    mean <- exp(index(name))
    list(mean = mean, size = size, above_zero = stats::pnbinom(0, size, mu = mean, lower.tail = FALSE))
  }
  law <- part("count", fit$dist[[1L]])
  law$positive <- if (!is.list(fit$dist)) {
    (1 - fit$linkinv(index("zero"))) * law$above_zero
  } else if (fit$dist$zero == "binomial") {
    fit$linkinv(index("zero"))
  } else {
    part("zero", fit$dist$zero)$above_zero
  }
  law
}

count_simulator <- function(law) {
  force(law)
  function() {
    share <- stats::runif(length(law$mean)) / law$positive
    stats::qnbinom(ifelse(share < 1, share * law$above_zero, 1), law$size, mu = law$mean, lower.tail = FALSE)
  }
}

count_refit <- function(kind, columns) {
  force(kind)
  force(columns)
  formula <- y ~ 0 + count + offset(count_offset) | 0 + zero + offset(zero_offset)
  environment(formula) <- asNamespace("stats")
  function(y) {
    data <- c(list(y = y), columns)
    fit <- if (is.list(kind$dist)) {
      pscl::hurdle(formula, data, dist = kind$dist$count, zero.dist = kind$dist$zero, link = kind$link %||% "logit")
    } else {
      pscl::zeroinfl(formula, data, dist = kind$dist, link = kind$link)
    }
    law <- count_law(fit, columns)
    share <- law$positive / law$above_zero
    up_to <- function(y) {
      (y >= 0) * (1 - share * stats::pnbinom(pmax(y, 0), law$size, mu = law$mean, lower.tail = FALSE))
    }
    list(residuals = quantile_residuals(up_to(y - 1), up_to(y)), fitted = share * law$mean, loglik = fit$loglik)
  }
}
