found_in <- function(errors) {
  replications(500, function() {
    d <- data.frame(x = rnorm(300))
    d$y <- d$x + errors(d$x)
    found <- find_faults(lm(y ~ x, d), nsim = 199, try_remedies = FALSE)$found
    c(volatility = "volatility" %in% found, variance = "variance" %in% found, dependence = "dependence" %in% found)
  })
}

garch_errors <- function(x) {
  e <- rnorm(length(x))
  variance <- 1
  for (t in seq_along(e)[-1]) {
    variance <- 0.05 + 0.25 * e[t - 1]^2 + 0.7 * variance
    e[t] <- e[t] * sqrt(variance)
  }
  e
}

test_that("spells of large errors are volatility, and no other fault", {
  for (errors in list(garch_errors, function(x) arch_series(rnorm(length(x)), 0.6))) {
    found <- found_in(errors)
    expect_rate(found[, "volatility"], 0.8, 1)
    expect_rate(found[, -1], 0, 0.05)
  }
})

test_that("sound errors, heavy tails and a spread that follows a variable or the time are not volatility", {
  others <- list(
    function(x) rnorm(300), function(x) rt(300, 3), function(x) rnorm(300) * exp(x / 2),
    function(x) rnorm(300) * exp(1:300 / 200)
  )
  for (errors in others) expect_rate(found_in(errors)[, "volatility"], 0, 0.05)
})

test_that("the DAX's returns have volatility, and no trend in their spread", {
  returns <- diff(log(EuStockMarkets[, "DAX"]))
  found <- find_faults(lm(returns ~ 1), seed = 1)$found
  expect_true("volatility" %in% found)
  expect_false("variance" %in% found)
  expect_false("volatility" %in% advice_on(lm(returns ~ 1))$faults$aspect)
})
