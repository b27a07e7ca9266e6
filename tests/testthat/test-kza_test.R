draws <- withr::with_seed(1, matrix(rchisq(3 * 600, 4), 600) %*% chol(0.5 + diag(0.5, 3)))

ks_density <- function(points, at, h) {
  ks::kde(points, diag(h^2), eval.points = rbind(at), binned = FALSE)$estimate
}

test_that("densities and p-values match ks for every method", {
  skip_if_not_installed("ks")
  observed <- c(7, 3, 8)
  null <- null_sample(observed, draws)
  rule <- function(points) apply(points, 2, sd) * (4 / (5 * nrow(points)))^(1 / 7)
  leave_out <- function(points, h) {
    m <- nrow(points)
    (m * ks_density(points, points, h) - prod(dnorm(0) / h)) / (m - 1)
  }
  half <- draws[1:300, ]
  pooled <- rbind(observed, draws)
  densities <- list(
    double = ks_density(half, rbind(observed, draws[-(1:300), ]), rule(half)),
    single = c(ks_density(draws, observed, rule(draws)), leave_out(draws, rule(draws))),
    pooled = leave_out(pooled, rule(pooled))
  )
  for (method in names(densities)) {
    result <- kza_test(null, method = method)
    expect_agrees(exp(result$statistic) / densities[[method]][1], 1)
    expect_equal(result$p.value, mean(densities[[method]] <= densities[[method]][1]))
  }
  given <- kza_test(null, method = "single", bandwidth = 1:3)
  expect_agrees(given$statistic, log(ks_density(draws, observed, 1:3)))
})

test_that("a point far out gets the smallest p-value", {
  for (method in c("double", "single", "pooled")) {
    for (distance in c(3e6, 1e200)) {
      result <- kza_test(null_sample(c(distance, 4, 4), draws), method = method)
      expect_equal(result$p.value, 1 / (result$nsim + 1))
    }
  }
})

test_that("units do not matter, and nor does coding after whitening", {
  p <- function(mix, ...) {
    kza_test(null_sample(drop(c(7, 3, 8) %*% mix), draws %*% mix), seed = 1, ...)$p.value
  }
  for (bandwidth in c("nrr", "cv", "mcmc")) {
    expect_equal(p(diag(c(1e200, 1, 1e-200)), bandwidth = bandwidth), p(diag(3), bandwidth = bandwidth))
  }
  expect_equal(p(matrix(c(2, 1, 0, 1, 3, 5, 0, -1, 1), 3), whiten = TRUE), p(diag(3), whiten = TRUE))
})

test_that("degenerate statistics are dropped or refused", {
  expect_message(kza_test(null_sample(c(1, 2, 3, 4), cbind(draws, 4))), "constant")
  expect_refused(kza_test(null_sample(c(1, 2, 3, 5), cbind(draws, 4))), "constant")
  expect_refused(kza_test(null_sample(4, rep(4, 99))), "constant")
  expect_message(kza_test(null_sample(c(1:3, 6), cbind(draws, rowSums(draws))), whiten = TRUE), "linear")
  expect_refused(kza_test(null_sample(1, rep(1:3, 40)), bandwidth = "cv"), "bandwidth")
  expect_warning(kza_test(lh, diag_acf(12), nsim = 199), class = "combitest_warning_high_dimension")
})

test_that("a result's null sample gives the result again", {
  result <- kza_test(cars_fit, nsim = 499, seed = 1)
  expect_identical(kza_test(result$null_sample)[1:4], result[1:4])
})

test_that("every method and bandwidth rule rejects where the density is low, and not at its peak", {
  # Two clumps with a gap at their mean, which no rule based on distance from the centre would reject.
  clumps <- function(count) cbind(sample(c(-6, 6), count, TRUE) + rnorm(count), rnorm(count))
  p <- replications(15, function() {
    draws <- clumps(199)
    run <- function(method, bandwidth, at) {
      kza_test(null_sample(c(at, 0), draws), method = method, bandwidth = bandwidth)
    }
    p_value_grid(run, method = c("double", "single", "pooled"), bandwidth = c("nrr", "cv", "mcmc"), at = c(15, 6))
  }, least = 5)
  expect_power(p[, 1:9])
  expect_rate(p[, 10:18] > 0.5, 0.9, 1)
  expect_power(replications(40, function() {
    null <- null_sample(c(0, 0), clumps(399))
    p_value_grid(function(method) kza_test(null, method = method, bandwidth = "cv"),
                 method = c("double", "single", "pooled"))
  }))
})

test_that("every method has power on a series, against departures on either side", {
  expect_power(replications(40, function() {
    series <- list(positive = ar_series(rnorm(100), 0.6), negative = ar_series(rnorm(100), -0.6))
    run <- function(side, method, whiten) {
      kza_test(series[[side]], diag_acf(2), method, nsim = 199, whiten = whiten)
    }
    p_value_grid(run, side = names(series), method = c("double", "single", "pooled"), whiten = c(FALSE, TRUE))
  }))
})

test_that("each bandwidth rule gives its own bandwidth", {
  points <- withr::with_seed(2, 10 * rchisq(150, 2))
  chosen <- function(rule) {
    unname(kza_test(null_sample(1, points), method = "single", bandwidth = rule, seed = 1)$bandwidth)
  }
  likelihood <- function(h) {
    kernels <- dnorm(outer(points, points, "-"), sd = h)
    diag(kernels) <- 0
    sum(log(rowSums(kernels)))
  }
  expect_agrees(chosen("nrr"), sd(points) * (4 / (3 * 150))^(1 / 5))
  best <- optimize(likelihood, c(1, 30), maximum = TRUE, tol = 1e-7)
  # The search stops at steps of 1e-5, when a few more such steps may remain.
  expect_agrees(chosen("cv"), best$maximum, 1e-3)
  grid <- seq(1, 30, 0.1)
  posterior <- proportions(exp(vapply(grid, likelihood, 0) - best$objective) / (1 + grid^2 / var(points)))
  centre <- sum(grid * posterior)
  # The chain's 1000 steps are worth about 200 independent draws.
  expect_lt(abs(chosen("mcmc") - centre), sampling_errors * sqrt(sum((grid - centre)^2 * posterior) / 200))
  expect_false(chosen("mcmc") == chosen("cv"))
})

test_that("the exact methods have their size", {
  expect_size(replications(4000, function() {
    null <- simulate_null(rnorm(30), "moments", nsim = 199)
    c(kza_test(null, method = "pooled")$p.value, kza_test(rnorm(30), diag_acf(3), nsim = 99)$p.value)
  }))
})

test_that("cells of the paper's Table 4 reproduce", {
  skip_on_cran()
  power <- function(n, law) {
    series <- sin(seq_len(n))
    p_values <- reuse_null(series, "moments", "kza_single", nsim = 19999, seed = 1)
    alternative <- simulate_null(series, "moments", errors_custom(law), 19999, seed = 2)
    mean(p_values(alternative$draws)[, "kza_single"] <= 0.05)
  }
  # One experiment of this size has a standard deviation of up to 0.012.
  expect_lt(abs(power(50, function(n) rt(n, 5)) - 0.442), 0.025)
  expect_lt(abs(power(30, function(n) rchisq(n, 3)) - 0.730), 0.025)
})
