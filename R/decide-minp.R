# The MinP decision: the smallest p-value among the t-ratios and a joint statistic.

# The joint statistic that each variant adds to the individual ones.
minp_variants <- list(sc = "cone", st = "half_line", s = NULL)

joint_statistics <- c("cone", "half_line", "demos_sentana", "lee_king")

decide_by_minp <- function(sample, problem, variant, session) {
  own <- paste0("t_", seq_along(problem$labels))
  estimates <- unname(sample$observed[paste0("estimate_", seq_along(own))]) * problem$sign
  sample <- select_named(sample, c(own, joint_statistics))
  counts <- rank_rows(sample, session)
  colnames(counts) <- names(sample$observed)
  rows <- nrow(counts)
  smallest <- do.call(pmin, lapply(own, function(name) counts[, name]))
  minima <- lapply(minp_variants, function(extra) {
    if (length(extra) > 0L) pmin(smallest, counts[, extra]) else smallest
  })
  global <- vapply(minima, function(least) sum(least <= least[1L]), 0) / rows
  # A joint statistic changes the first step alone, which later steps may not undercut.
  stepped <- stepdown(counts[, own, drop = FALSE], session)
  adjusted <- vapply(minima, function(least) pmax(stepped, sum(least <= smallest[1L])), stepped)
  dim(adjusted) <- c(length(own), length(minima))
  dimnames(adjusted) <- list(problem$labels, names(minima))

  terms <- select_named(sample, own)
  terms$outputs$label <- problem$labels
  if (!problem$has_normal_limit) terms$outputs$family[] <- "unknown"
  terms <- new_null_sample(terms$observed, terms$draws, c(terms$outputs, terms["tail"]), terms$about)
  components <- component_table(terms, session, list(counts = unname(counts[1L, own])), unname(adjusted[, variant]))
  list(
    statistic = c("min p" = minima[[variant]][1L] / rows),
    p.value = global[[variant]],
    nsim = rows - 1L,
    components = do.call(new_frame, c(components, list(estimate = estimates))),
    null_sample = terms,
    null_statistic = minima[[variant]][-1L] / rows,
    comparison = new_frame(
      test = c(paste0("minp_", names(minima)), joint_statistics),
      statistic = unname(c(vapply(minima, `[`, 0, 1L) / rows, sample$observed[joint_statistics])),
      p.value = unname(c(global, counts[1L, joint_statistics] / rows))
    ),
    adjusted = adjusted / rows
  )
}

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
