# ARIMA models from stats::arima(), forecast::Arima() and forecast::auto.arima().
#
# The fit need not hold its series. Its residuals are the Kalman filter's standardised innovations, so
# running the filter backwards from them gives the series again, and from new ones a simulation.

#' ARIMA models
#'
#' @description
#' ```r
#' fit <- arima(log(AirPassengers), c(0, 1, 1), seasonal = c(0, 1, 1))
#' combined_test(fit)
#' ```
#'
#' Fits from [arima()], `forecast::Arima()` and `forecast::auto.arima()` are accepted, with seasonal parts, regressors,
#' fixed coefficients and missing values. Series are drawn at the estimates with normal innovations, and their exact
#' likelihood is maximised as [refit_by_scoring()] describes. The level is approximate; `vignette("other-models")` has
#' simulated rates.
#'
#' @details
#' The diagnostics read the standardised innovations, without those that start a differenced series. The default
#' diagnostics are `ljung_box`, `seasonal`, `engle` with 2 lags, and `neyman`. `ljung_box` has 10 lags, or 4 more than
#' the ARMA order if that is more, within a fifth of the sample. `seasonal` tests one or two seasonal lags, if there are
#' three seasons for each. The others in [refittable()] apply too.
#'
#' The series is rebuilt from the fit's residuals, and its missing values stay missing. `arima()` does not store its
#' `xreg`, which is looked up in `data` and then where the test is called. The orders are taken as given, even if
#' `auto.arima()` chose them, and so are the coefficients of `Arima(model =)`. Fits by `method = "CSS"` are refused, as
#' are those whose `kappa` changes the likelihood.
#'
#' `arima(method = "ML")` sometimes stalls near a unit root, far below the maximum. The model is then fitted again from
#' other starting values, and that fit is tested, with a warning.
#'
#' @examples
#' combined_test(arima(log(AirPassengers), c(0, 1, 1), seasonal = c(0, 1, 1)), seed = 1)
#' @name combitest-arima
NULL

# The variance above which arima() leaves an observation out of the likelihood, as it does a differenced model's first.
diffuse_limit <- 1e4

arima_arguments <- c(
  "x", "order", "seasonal", "xreg", "include.mean", "transform.pars", "fixed", "init", "method", "n.cond", "SSinit",
  "optim.method", "optim.control", "kappa"
)

# Those that forecast::Arima() and forecast::auto.arima() add.
forecast_arima_arguments <- c(
  "y", "include.drift", "include.constant", "lambda", "biasadj", "model", "d", "D", "max.p", "max.q", "max.P", "max.Q",
  "max.order", "max.d", "max.D", "start.p", "start.q", "start.P", "start.Q", "stationary", "ic", "stepwise", "nmodels",
  "trace", "approximation", "truncate", "test", "test.args", "seasonal.test", "seasonal.test.args", "allowdrift",
  "allowmean", "parallel", "num.cores"
)

#' @export
read_fit.Arima <- function(fit, input) { # nolint: object_name_linter.
  read_refittable(as_refittable(fit, data = lookup_place(input)), fit, input)
}

#' @export
as_refittable.Arima <- function(x, ..., data = parent.frame()) { # nolint: object_name_linter.
  if (identical(x$loglik, Inf)) explain_residuals("perfect_fit", 1L, NULL)
  if (is_css(x)) {
    abort("unsupported_model", "An ARIMA model fitted by conditional sums of squares cannot be tested.",
          "Refit it with the default `method`.")
  }
  regressors <- arima_regressors(x, data)
  described <- arima_refittable(x, regressors, is_found = is.null(x[["xreg"]]) && !is.null(x$call$xreg))
  is_sound <- length(described$rows) >= x$nobs && reaches_maximum(described)
  if (!is_sound) described <- refitted_arima(x, described, regressors)
  described$unknown <- unknown_arguments(x$call, c(arima_arguments, if (inherits(x, "ARIMA")) forecast_arima_arguments))
  known <- c(doubt = "The coefficients of `model` are taken as known, although they were estimated.")
  if (is.null(x$call[["model"]])) described else replace(described, "notes", list(known))
}

# The call may hold the method in a variable. Unlike the exact likelihood, that of conditional sums of squares either
# leaves out the first rows or has no term for the innovations' unequal variances.
is_css <- function(fit) {
  e <- stats::na.omit(plain(fit$residuals))
  has_equal_variances <- abs(fit$loglik + length(e) / 2 * (log(2 * pi * mean(e^2)) + 1)) < 1e-10
  has_dynamics <- any(abs(fit$coef[seq_len(sum(fit$arma[1:4]))]) > 1e-3)
  identical(fit$call[["method"]], "CSS") || (fit$n.cond > 0 && is.na(fit$aic)) ||
    (has_dynamics && (fit$n.cond > 0 || isTRUE(has_equal_variances)))
}

# The filter has arima()'s default `kappa`. Another does no harm if it gives the same likelihood.
check_kappa <- function(fit, likelihood, series) {
  loglik <- likelihood$evaluate(matrix(likelihood$estimates), matrix(series), needs_score = FALSE)$loglik
  if (!isTRUE(abs(loglik - fit$loglik) <= loglik_tolerance)) {
    abort("unsupported_model", "An ARIMA model whose `kappa` changes its likelihood cannot be tested here.",
          "Refit it with the default `kappa`.")
  }
}

# Whether scoring steps from the estimates reach the data's maximum and, if that is elsewhere, those of most samples.
reaches_maximum <- function(described) {
  gain <- attempt(described$refit(described$response))$value$loglik - described$loglik
  if (!isTRUE(gain <= scoring_gains[["refused"]]) || gain <= scoring_gains[["warned"]]) {
    return(isTRUE(gain <= scoring_gains[["warned"]]))
  }
  samples <- with_seed(1, replicate(100L, described$simulate()))
  length(refit_samples(likelihood_of(described), samples)$settled) >= (1 - redraw_limit) * ncol(samples)
}

# arima() searches over transformed coefficients, whose likelihood is flat near a unit root, so it can stall there.
# The scoring steps are then too short to get away. A full refit from conditional sums of squares starts elsewhere.
refitted_arima <- function(fit, described, regressors) {
  orders <- fit$arma
  refit_by <- function(method) {
    attempt(stats::arima(
      described$response, orders[c(1L, 6L, 2L)], list(order = orders[c(3L, 7L, 4L)], period = orders[5L]),
      xreg = if (ncol(regressors) > 0L) regressors, include.mean = FALSE, fixed = replace(fit$coef, fit$mask, NA),
      method = method, optim.control = list(maxit = 1000L)
    ))$value
  }
  for (method in c("CSS-ML", "ML")) {
    refit <- refit_by(method)
    is_higher <- isTRUE(refit$loglik > fit$loglik + loglik_tolerance)
    better <- if (is_higher) unless_refused(arima_refittable(refit, regressors))
    if (!is.null(better) && reaches_maximum(better)) {
      problem <- sprintf(
        "The fit is not at its maximum: a refit raises its log-likelihood from %.2f to %.2f.", fit$loglik, refit$loglik
      )
      hint <- sprintf("To get it, use `method = \"%s\"`.", method)
      better$doubts <- list(new_doubt("unconverged", paste(problem, "That refit is tested."), hint))
      return(better)
    }
  }
  described
}

# `is_found` says that the `regressors` were looked up.
arima_refittable <- function(x, regressors, is_found = FALSE) {
  innovations <- matrix(plain(x$residuals))
  model <- list(
    arma = x$arma, coefficients = plain(x$coef), is_free = x$mask, differences = c(1, -x$model$Delta),
    regressors = regressors
  )
  system <- arima_system(model, matrix(model$coefficients[x$mask]))
  rebuilt <- arima_filter(system, innovations, to_series = TRUE)
  if (anyNA(rebuilt$variances)) {
    abort("unsupported_model", "The fit's autoregression is not stationary.", "Difference the series, and refit.")
  }
  used <- which(!is.na(innovations) & rebuilt$variances < diffuse_limit)
  check_residual_df(length(used) - sum(x$mask), 1L)
  if (is_found) check_found_regressors(model, system, innovations, used)
  period <- x$arma[5L]
  seasons <- if (period > 1) min(2, length(used) %/% (3 * period)) else 0
  # Very near a unit root, arima() leaves out the first rows too, and scales up the likelihood of the rest.
  if (length(used) < x$nobs) x$loglik <- x$loglik * length(used) / x$nobs
  series <- drop(system$mean + rebuilt$values)
  likelihood <- arima_likelihood(model, used)
  if (!is.null(x$call[["kappa"]]) && length(x$model$Delta) > 0L) check_kappa(x, likelihood, series)
  refittable(
    response = series, simulate = arima_simulator(system, innovations, used), refit = likelihood,
    loglik = x$loglik, regressors = regressors[used, , drop = FALSE], is_dynamic = TRUE, rows = used,
    tests = c(list("ljung_box"), if (seasons > 0) list(seasonal = diag_ljung_box(seasons, period)),
              list(diag_engle(2), "neyman")),
    lags = max(1, min(max(10, sum(x$arma[1:2]) + 4), length(used) %/% 5))
  )
}

# The columns that go with the coefficients after the ARMA ones. stats::arima() does not store them,
# so they are looked up.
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

# Any regressors would rebuild a series with the fit's likelihood, but only its own are orthogonal to its innovations.
check_found_regressors <- function(model, system, innovations, used) {
  columns <- model$regressors[, utils::tail(model$is_free, ncol(model$regressors)), drop = FALSE]
  filtered <- function(column) arima_filter(system, column + 0 * innovations)$values[used]
  e <- innovations[used]
  explained <- e - qr.resid(qr(vapply(asplit(columns, 2L), function(column) filtered(c(column)), e)), e)
  if (sum(explained^2) / mean(e^2) / 2 > loglik_tolerance) {
    abort("unconverged", "The fit's coefficients do not maximise the likelihood with the `xreg` that was found.",
          "Its variables may have changed: pass them as `data`. Or the fit may not have converged.")
  }
}

# The `ar` and `ma` polynomials, the `differences` and the `mean`, for each column of free `parameters`.
arima_system <- function(model, parameters) {
  blocks <- rep(c("ar", "ma", "sar", "sma", "mean"), c(model$arma[1:4], ncol(model$regressors)))
  coefficients <- matrix(model$coefficients, length(blocks), ncol(parameters))
  coefficients[model$is_free, ] <- parameters
  block <- function(name) coefficients[blocks == name, , drop = FALSE]
  list(
    ar = seasonal_product(-block("ar"), -block("sar"), model$arma[5L]), differences = model$differences,
    ma = seasonal_product(block("ma"), block("sma"), model$arma[5L]), mean = model$regressors %*% block("mean")
  )
}

# Each column of `values`, filtered from deviations about the mean to standardised innovations, or back. It gives those
# `values` and the innovations' `variances`.
arima_filter <- function(system, values, to_series = FALSE) {
  with_session("Filtering", function(session) call_core(session, core_arima_filter, values, system, to_series))
}

arima_simulator <- function(system, innovations, used) {
  sd <- sqrt(mean(innovations[used]^2))
  force(system)
  function() {
    drawn <- replace(innovations, used, stats::rnorm(length(used), 0, sd))
    drop(system$mean + arima_filter(system, drawn, to_series = TRUE)$values)
  }
}

# The product of a polynomial in the lag and one in the seasonal lag, a column for each sample. Both come without
# their constant of 1.
seasonal_product <- function(regular, seasonal, period) {
  regular <- rbind(rep(1, ncol(regular)), regular)
  product <- rbind(regular, matrix(0, period * nrow(seasonal), ncol(regular)))
  for (lag in seq_len(nrow(seasonal))) {
    rows <- lag * period + seq_len(nrow(regular))
    product[rows, ] <- product[rows, ] + regular * down_columns(seasonal[lag, ], regular)
  }
  product
}

# The variance of the innovations is concentrated out.
arima_likelihood <- function(model, used) {
  count <- length(used)
  on_used <- function(parameters, series) {
    system <- arima_system(model, parameters)
    lapply(arima_filter(system, series - system$mean), function(values) values[used, , drop = FALSE])
  }
  new_likelihood(
    model$coefficients[model$is_free],
    evaluate = function(parameters, series, needs_score) {
      filtered <- on_used(parameters, series)
      list(loglik = -(count * (log(2 * pi * colMeans(filtered$values^2)) + 1) + colSums(log(filtered$variances))) / 2)
    },
    read = function(parameters, data, series) {
      innovations <- on_used(parameters, series)$values
      list(
        residuals = innovations / down_columns(sqrt(colMeans(innovations^2)), innovations),
        fitted = series[used, , drop = FALSE] - innovations
      )
    }
  )
}
