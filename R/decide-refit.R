# A stepdown for ARCH in which each step keeps the effects already selected.

# Start-up rows discarded from a simulated ARCH path.
arch_burn_in <- 100L

refit_stepdown <- function(decision, model, lags, seed) {
  components <- decision$components
  adjusted <- components$p.adjusted
  steps <- order(components$p.value, -components$statistic)
  residuals <- qr.resid(qr(model$design$x$values), model$design$response)[, 1L]
  unit <- sqrt(mean((residuals / max(abs(residuals)))^2)) * max(abs(residuals))
  time <- time_setting(model$design$ordering, lags)$time %||% seq_along(residuals)
  for (step in seq_along(steps)[-1L]) {
    draw <- arch_errors(residuals / unit, time, steps[seq_len(step - 1L)], lags)
    law <- errors_custom(buffered(function(count) unit * draw(count), length(residuals)))
    law$in_data_units <- TRUE
    left <- steps[step:length(steps)]
    sample <- select_statistics(draw_null(model, law, decision$nsim, seed), left)
    p <- min_p_value(sample, model$design$session)
    adjusted[steps[step]] <- max(adjusted[steps[step - 1L]], p, components$p.value[steps[step]])
  }
  adjusted
}

# Serves the columns of `draw(count)` one at a time, so that recursions run across replications.
buffered <- function(draw, rows) {
  count <- max(batch_size, min(1000, chunk_size %/% rows))
  store <- list2env(list(used = count), parent = emptyenv())
  function(n) {
    if (store$used == count) list2env(list(columns = draw(count), used = 0), store)
    assign("used", store$used + 1, store)
    store$columns[, store$used]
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

# A function that draws paths, one per column, from the ARCH model fitted on the `kept` lags.
# `e` are the residuals at each `time`, with mean square 1.
arch_errors <- function(e, time, kept, lags) {
  lagged <- stats::embed(replace(rep(1, max(time)), time, e), lags + 1)[time[time > lags] - lags, , drop = FALSE]
  fit <- variance_fit(lagged[, 1L], lagged[, kept + 1L, drop = FALSE]^2)
  # Effects that add up to more than 1 have no variance, and could overflow.
  effects <- fit$g[-1L] / max(1, sum(fit$g[-1L]))
  total <- lags + arch_burn_in + max(time)
  function(count) {
    paths <- matrix(fit$resample(count * total), count)
    for (row in (lags + 1):total) {
      paths[, row] <- paths[, row] * sqrt(fit$g[1L] + paths[, row - kept, drop = FALSE]^2 %*% effects)
    }
    t(paths[, lags + arch_burn_in + time])
  }
}
