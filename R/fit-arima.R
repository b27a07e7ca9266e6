# ARIMA models from stats::arima(), forecast::Arima() and forecast::auto.arima().
#
# The fit need not hold its series. Its residuals are the Kalman filter's standardised innovations, so
# running the filter backwards from them gives the series again, and from new ones a simulation.

# The filter's prior variance for a differenced model's first values, and the variance above which
# arima() leaves an observation out of the likelihood.
diffuse_prior <- 1e6
diffuse_limit <- 1e4

#' @export
as_refittable.Arima <- function(x, ..., data = parent.frame()) { # nolint: object_name_linter.
  if (is.na(x$aic) && x$n.cond > 0 || identical(x$call$method, "CSS")) {
    abort("unsupported_model", "An ARIMA model fitted by conditional sums of squares cannot be tested.",
          "Refit it with the default `method`.")
  }
  innovations <- plain(x$residuals)
  filter <- kalman_gains(x$model, !is.na(innovations))
  used <- which(!is.na(innovations) & filter$variances < diffuse_limit)
  check_residual_df(length(used) - sum(x$mask), 1L)
  regressors <- arima_regressors(x, data)
  mean <- drop(regressors %*% utils::tail(x$coef, ncol(regressors)))
  sd <- sqrt(mean(innovations[used]^2))
  period <- x$arma[5L]
  seasons <- if (period > 1) min(2, length(used) %/% (3 * period)) else 0
  refittable(
    response = mean + from_innovations(innovations, filter),
    simulate = function() {
      mean + from_innovations(replace(innovations, used, stats::rnorm(length(used), 0, sd)), filter)
    },
    refit = arima_refit(x[c("arma", "coef", "mask")], regressors, used, identical(x$call$method, "ML")),
    loglik = x$loglik, regressors = regressors[used, , drop = FALSE], is_dynamic = TRUE, rows = used,
    tests = c(list("ljung_box"), if (seasons > 0) list(seasonal = diag_ljung_box(seasons, period)),
              list(diag_engle(2), "neyman")),
    lags = max(1, min(max(10, sum(x$arma[1:2]) + 4), length(used) %/% 5))
  )
}

# The columns that go with the coefficients after the ARMA ones. stats::arima() does not store them,
# so they are looked up; a wrong find fails the check of the refit.
arima_regressors <- function(fit, data) {
  rows <- length(fit$residuals)
  names <- names(fit$coef)[seq_along(fit$coef) > sum(fit$arma[1:4])]
  given <- fit[["xreg"]] %||% tryCatch(with_preserved_stream(eval(fit$call$xreg, data)), error = function(error) NULL)
  given <- if (NROW(given) == rows && (is.atomic(given) || is.data.frame(given))) plain(data.matrix(given))
  values <- c(if (identical(names[1L], "intercept") && length(given) < rows * length(names)) rep(1, rows), given)
  if (length(values) != rows * length(names)) {
    abort("lost_data", "The fit does not store its `xreg`, which cannot be found.",
          "Pass its variables as `data`, or fit with `forecast::Arima()`.")
  }
  matrix(as.double(values), rows, length(names), dimnames = list(NULL, names))
}

# The state-space form, with the gain and the innovation's variance at each time.
kalman_gains <- function(model, is_seen) {
  form <- stats::makeARIMA(model$phi, model$theta, model$Delta, diffuse_prior)
  gains <- matrix(0, length(form$Z), length(is_seen))
  variances <- numeric(length(is_seen))
  covariance <- form$Pn
  for (t in seq_along(is_seen)) {
    shared <- drop(covariance %*% form$Z)
    variances[t] <- sum(shared * form$Z)
    if (is_seen[t]) gains[, t] <- shared / variances[t]
    covariance <- form$T %*% tcrossprod(covariance - outer(gains[, t], shared), form$T) + form$V
  }
  list(transition = form$T, reading = form$Z, gains = gains, variances = variances)
}

from_innovations <- function(innovations, filter) {
  series <- innovations * sqrt(filter$variances)
  surprises <- replace(series, is.na(series), 0)
  state <- numeric(length(filter$reading))
  for (t in seq_along(series)) {
    series[t] <- series[t] + sum(filter$reading * state)
    state <- filter$transition %*% (state + filter$gains[, t] * surprises[t])
  }
  series
}

arima_refit <- function(fit, regressors, used, is_ml_only) {
  force(regressors)
  force(used)
  force(is_ml_only)
  arma <- fit$arma
  is_autoregressive <- rep(c(TRUE, FALSE, TRUE, FALSE), arma[1:4])
  function(series) {
    by <- function(method) {
      stats::arima(
        series, arma[c(1L, 6L, 2L)], list(order = arma[c(3L, 7L, 4L)], period = arma[5L]),
        xreg = if (ncol(regressors) > 0L) regressors, include.mean = FALSE, method = method,
        fixed = replace(fit$coef, fit$mask, NA), transform.pars = all(fit$mask[which(is_autoregressive)])
      )
    }
    # The sums of squares that give the starting values may point outside the stationary region.
    refit <- if (is_ml_only) by("ML") else tryCatch(by("CSS-ML"), error = function(error) by("ML"))
    residuals <- plain(refit$residuals)[used]
    list(residuals = residuals / sqrt(refit$sigma2), fitted = series[used] - residuals, loglik = refit$loglik)
  }
}
