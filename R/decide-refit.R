# A stepdown for variance effects in which each step keeps the effects already selected.

# Start-up rows discarded from a simulated ARCH path.
arch_burn_in <- 100L

refit_stepdown <- function(decision, model, problem, seed) {
  if (length(model$design$x$feedback) > 0L && is.null(problem$test$lags)) {
    abort("unsuitable", "`stepdown = \"refit\"` needs fixed regressors for random coefficients.")
  }
  components <- decision$components
  adjusted <- components$p.adjusted
  steps <- order(components$p.value, -components$statistic)
  residuals <- qr.resid(qr(model$design$x$values), model$design$response)[, 1L]
  unit <- sqrt(mean((residuals / max(abs(residuals)))^2)) * max(abs(residuals))
  fit_variance <- if (is.null(problem$test$lags)) random_coef_errors else arch_errors
  for (step in seq_along(steps)[-1L]) {
    draw <- fit_variance(residuals / unit, steps[seq_len(step - 1L)], problem$test)
    law <- errors_custom(buffered(function(count) unit * draw(count), length(residuals)))
    law$in_data_units <- TRUE
    left <- steps[step:length(steps)]
    sample <- select_statistics(draw_null(model, law, decision$nsim, seed), left)
    smallest <- min_p_value(sample)
    adjusted[steps[step]] <- max(adjusted[steps[step - 1L]], smallest, components$p.value[steps[step]])
  }
  adjusted
}

# Serves the columns of `draw(count)` one at a time, so that recursions run across replications.
buffered <- function(draw, rows) {
  count <- max(batch_size, min(1000, chunk_size %/% rows))
  store <- NULL
  used <- count
  function(n) {
    if (used == count) {
      store <<- draw(count)
      used <<- 0
    }
    used <<- used + 1
    store[, used]
  }
}

# The Gaussian quasi-likelihood fit of var(e) = cbind(1, drivers) %*% g with g >= 0, and a function
# that resamples its standardised residuals.
variance_fit <- function(e, drivers) {
  drivers <- cbind(1, drivers)
  loss <- function(g) {
    h <- drop(drivers %*% g)
    mean(log(h) + e^2 / h)
  }
  slope <- function(g) {
    h <- drop(drivers %*% g)
    colMeans(drivers * (h - e^2) / h^2)
  }
  effects <- ncol(drivers) - 1L
  start <- c(0.7, rep(0.3 / effects, effects))
  g <- stats::optim(start, loss, slope, method = "L-BFGS-B", lower = c(1e-6, numeric(effects)))$par
  standardised <- e / sqrt(drop(drivers %*% g))
  standardised <- standardised - mean(standardised)
  list(g = g, resample = function(count) sample(standardised, count, replace = TRUE))
}

random_coef_errors <- function(e, kept, test) {
  z <- test$regressors$values[, kept, drop = FALSE]
  squares <- (z / down_columns(largest_by_column(z), z))^2
  squares <- squares / down_columns(colMeans(squares), z)
  fit <- variance_fit(e, squares)
  spread <- sqrt(drop(cbind(1, squares) %*% fit$g))
  function(count) matrix(spread * fit$resample(length(e) * count), length(e))
}

arch_errors <- function(e, kept, test) {
  lagged <- stats::embed(e, test$lags + 1)
  fit <- variance_fit(lagged[, 1L], lagged[, kept + 1L, drop = FALSE]^2)
  # Effects that add up to more than 1 have no variance, and could overflow.
  effects <- fit$g[-1L] / max(1, sum(fit$g[-1L]))
  total <- test$lags + arch_burn_in + length(e)
  function(count) {
    paths <- matrix(fit$resample(count * total), count)
    for (row in (test$lags + 1):total) {
      paths[, row] <- paths[, row] * sqrt(fit$g[1L] + paths[, row - kept, drop = FALSE]^2 %*% effects)
    }
    t(paths[, utils::tail(seq_len(total), length(e))])
  }
}
