data <- withr::with_seed(1, transform(dynamic_data(60), v = rnorm(60)))
own <- lm(y ~ y1 + x, data)
rival <- lm(y ~ y1 + y2 + z, data)

peer_statistic <- function(fit, added, lags) {
  u <- residuals(fit)
  added <- cbind(added, embed(c(numeric(lags), u), lags + 1)[, -1, drop = FALSE])
  columns <- list(y = fit$model[[1]], x = model.matrix(fit), added = added)
  large <- lm(y ~ 0 + x + added, columns)
  covariance <- sandwich::vcovHC(large, omega = u^2)
  lmtest::waldtest(lm(y ~ 0 + x, columns), large, vcov = covariance, test = "Chisq")[2, c(3, 2, 4)]
}

test_that("statistics match lmtest and sandwich", {
  for (package in c("lmtest", "sandwich")) skip_if_not_installed(package)
  second <- lm(y ~ v, data)
  cases <- list(
    list(rival, "J", fitted(rival)), list(rival, "F", cbind(data$y2, data$z)),
    list(list(rival, second, rival), "J", cbind(fitted(rival), fitted(second))),
    list(list(rival, second), "F", cbind(data$y2, data$z, data$v))
  )
  for (case in cases) {
    for (lags in c(0, 4)) {
      result <- nonnested_test(own, case[[1]], case[[2]], lags, nsim = 19)
      ours <- c(result$statistic, result$parameter, result$p.asymptotic)
      expect_agrees(ours, unlist(peer_statistic(own, case[[3]], lags)))
    }
    parts <- c(peer_statistic(own, case[[3]], 0)[[1]], peer_statistic(own, NULL, 4)[[1]])
    expect_agrees(result$components$statistic, parts)
  }
})

test_that("both models are rebuilt from the sample, and multipliers of 1 give back the data", {
  replay <- function(errors, type) {
    law <- errors_custom(function(n) errors)
    law$in_data_units <- TRUE
    nonnested_test(own, rival, type, errors = law, nsim = 19)$null_statistic[1]
  }
  errors <- residuals(own) * withr::with_seed(2, sample(c(-1, 1), 60, TRUE))
  simulated <- data
  for (t in 1:60) {
    simulated$y[t] <- predict(own, simulated[t, ]) + errors[t]
    if (t < 60) simulated[t + 1, c("y1", "y2")] <- simulated[t, c("y", "y1")]
  }
  for (type in c("J", "F")) {
    expect_agrees(replay(residuals(own), type), nonnested_test(own, rival, type)$statistic)
    refits <- lapply(list(own, rival), function(fit) lm(formula(fit), simulated))
    expect_agrees(replay(errors, type), nonnested_test(refits[[1]], refits[[2]], type)$statistic)
  }
})

test_that("units and levels do not matter", {
  draws <- function(data) {
    nonnested_test(lm(y ~ y1 + x, data), lm(y ~ y1 + y2 + z, data), seed = 1)$null_statistic
  }
  expect_agrees(draws(data * 1e100), draws(data))
  expect_agrees(draws(data * 1e-100), draws(data))
  expect_agrees(draws(data + 1e5), draws(data))
})

test_that("lm and dynlm agree on quarterly data, on their common sample", {
  for (package in c("AER", "dynlm")) skip_if_not_installed(package)
  suppressMessages(withr::local_package("zoo"))
  utils::data("USMacroG", package = "AER", envir = environment())
  growth <- diff(log(get("USMacroG")[, c("consumption", "dpi", "gdp")]))
  rows <- data.frame(growth[-(1:2), ], last = embed(growth[, 1], 3)[, -1])
  by_hand <- nonnested_test(lm(consumption ~ last.1 + dpi, rows),
                            lm(consumption ~ last.1 + last.2 + gdp, rows), seed = 1)
  expect_message(class = "combitest_message_common_sample", with_dynlm <- nonnested_test(
    dynlm::dynlm(consumption ~ L(consumption) + dpi, growth),
    dynlm::dynlm(consumption ~ L(consumption, 1:2) + gdp, growth), seed = 1
  ))
  expect_agrees(with_dynlm$statistic, by_hand$statistic)
  expect_agrees(with_dynlm$null_statistic, by_hand$null_statistic)
})

test_that("fits that cannot be compared are refused", {
  expect_refused(nonnested_test(own, lm(y ~ I(2 * x), data)), "nested")
  expect_refused(nonnested_test(own, lm(v ~ z, data)), "different_response")
  expect_refused(nonnested_test(own, lm(y ~ z + offset(v), data)), "different_response")
  expect_refused(nonnested_test(own, lm(y ~ replace(z, 9, NA), data)), "gaps")
  expect_refused(nonnested_test(own, lm(y ~ z, data, weights = v^2)), "unsupported_model")
  expect_refused(nonnested_test(own, glm(y > 0 ~ z, binomial, data)), "unsupported_model")
  expect_refused(nonnested_test(own, rival, lags = 57), "too_few_rows")
})

test_that("the p-value is the share of statistics at least as large as the data's", {
  for (type in c("J", "F")) {
    for (lags in c(0, 4)) {
      result <- nonnested_test(own, rival, type, lags, nsim = 198, seed = 1)
      expect_equal(result$p.value, upper_share(result))
    }
  }
})

test_that("J and F reject a false model in favour of its rival, and not the other way round", {
  p <- replications(40, function() {
    data <- dynamic_data(120)
    fits <- list(false = lm(y ~ y1 + z, data), true = lm(y ~ y1 + x, data))
    run <- function(type, lags, tested) {
      nonnested_test(fits[[tested]], fits[names(fits) != tested], type, lags, nsim = 99)
    }
    c(p_value_grid(run, type = c("J", "F"), lags = c(0, 4), tested = names(fits)),
      row = component_p(run("J", 4, "false"))[["nonnested"]])
  })
  expect_power(p[, c(1:4, 9)])
  expect_no_power(p[, 5:8])
})

test_that("J and F reject autocorrelation of either sign, unless `lags` is 0", {
  for (coefficient in c(0.6, -0.6)) {
    p <- replications(40, function() {
      data <- data.frame(x = rnorm(150), z = rnorm(150))
      data$y <- data$x + ar_series(rnorm(150), coefficient)
      run <- function(type, lags) nonnested_test(lm(y ~ x, data), lm(y ~ z, data), type, lags, nsim = 99)
      c(p_value_grid(run, type = c("J", "F"), lags = c(2, 0)), component_p(run("F", 2)))
    })
    expect_power(p[, c("J 2", "F 2", "autocorrelation")])
    expect_no_power(p[, c("J 0", "F 0", "nonnested")])
  }
})

test_that("the F test has its size against two rivals under heteroskedasticity", {
  expect_size(replications(2000, function() {
    data <- data.frame(x = rnorm(60), z = rnorm(60), v = rnorm(60))
    data$y <- data$x + abs(data$x) * rnorm(60)
    nonnested_test(lm(y ~ x, data), list(lm(y ~ z, data), lm(y ~ v, data)), "F", 1, nsim = 99)$p.value
  }))
})

test_that("size holds under heteroskedasticity", {
  expect_size(replications(4000, function() {
    x <- rnorm(91)
    y <- ar_series(x + abs(x) * rnorm(91), 0.3)
    data <- data.frame(y = y[52:91], y1 = y[51:90], x = x[52:91], z = x[52:91] + rnorm(40))
    nonnested_test(lm(y ~ y1 + x, data), lm(y ~ y1 + z, data), nsim = 99)$p.value
  }))
})
