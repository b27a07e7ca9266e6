# A sample's log-likelihood after the scoring steps, less the largest that the class's own optimiser finds for it.
shortfalls <- function(fit, optimiser, count = 10) {
  model <- as_refittable(fit, data = parent.frame())
  withr::with_seed(1, replicate(count, {
    y <- model$simulate()
    suppressWarnings(optimiser(y)) - model$refit(y)$loglik
  }))
}

# The steps stop when they promise less than 0.002, and the promise is an estimate.
expect_same_maxima <- function(shortfalls) testthat::expect_lt(max(abs(expect_some(shortfalls))), 0.02)

# The mean of `fun(u)` between each pair of probabilities, by quadrature.
interval_means <- function(fun, below, up_to) {
  mapply(function(a, b) integrate(fun, a, b, rel.tol = 1e-8)$value / (b - a), pmax(below, 0), pmin(up_to, 1))
}

# Results of the same seed for fits that differ only in units or coding. The steps may end a little apart, which moves
# a draw's statistics by a small share of their spread.
expect_same_draws <- function(fit, other, tests = NULL) {
  samples <- lapply(list(fit, other), simulate_null, tests, nsim = 40, seed = 1)
  values <- lapply(samples, function(sample) rbind(sample$observed, sample$draws))
  gaps <- abs(values[[1]] - values[[2]]) / rep(apply(values[[1]], 2, sd), each = 41)
  testthat::expect_lt(max(apply(expect_some(gaps), 2, median)), 0.05)
}
