data <- withr::with_seed(1, dynamic_data(70))
shocks <- withr::with_seed(2, rnorm(70))

# The statistics of the one sample whose errors are `errors`, in the data's units.
replay <- function(fit, tests, errors) {
  law <- errors_custom(function(n) errors)
  law$in_data_units <- TRUE
  simulate_null(fit, tests, law, nsim = 1)$draws[1, ]
}

test_that("a simulated sample equals a literal recursion and refit", {
  data$w <- exp(data$z / 2)
  formula <- y ~ y1 + I((y1 - y2) / 10) + x + offset(z)
  fit <- lm(formula, data, weights = w)
  tests <- linear_tests
  simulated <- data
  for (t in 1:70) {
    simulated$y[t] <- predict(fit, simulated[t, ]) + shocks[t] / sqrt(data$w[t])
    if (t < 70) simulated[t + 1, c("y1", "y2")] <- simulated[t, c("y", "y1")]
  }
  refit <- lm(formula, simulated, weights = w)
  expect_agrees(replay(fit, tests, shocks), observed_statistics(refit, tests))
  expect_agrees(replay(fit, tests, weighted.residuals(fit)), observed_statistics(fit, tests))
  design <- diag_custom(function(e, d) c(a = sum(d$fitted), b = sum(d$x[, "y1"])))
  expect_agrees(replay(fit, design, shocks), observed_statistics(refit, design))
})

test_that("a lagged level under a differenced response is rebuilt", {
  tests <- c("ljung_box", "breusch_godfrey", "breusch_pagan")
  levels <- lm(y ~ y1 + y2 + x, data)
  changes <- lm(I(y - y1) ~ y1 + I(y1 - y2) + x, data)
  expect_agrees(replay(changes, tests, shocks), replay(levels, tests, shocks))
  expect_agrees(replay(lm(y ~ y1 + y2 + x + offset(y1), data), tests, shocks), replay(levels, tests, shocks))
  root <- 1 / min(Mod(polyroot(c(1, -coef(levels)[2:3]))))
  for (fit in list(levels, changes)) expect_agrees(combined_test(fit, nsim = 99)$largest_root, root)
})

test_that("a vector autoregression is simulated jointly", {
  y <- unclass(100 * diff(log(EuStockMarkets[1:52, 1:2])))
  fit <- lm(y[-1, ] ~ y[-51, ])
  errors <- matrix(withr::with_seed(3, rnorm(100)), 50)
  for (t in 2:51) y[t, ] <- c(1, y[t - 1, ]) %*% coef(fit) + errors[t - 1, ]
  tests <- c("hosking", "breusch_godfrey", "engle")
  expect_agrees(replay(fit, tests, errors), observed_statistics(lm(y[-1, ] ~ y[-51, ]), tests))
  expect_false(combined_test(fit, nsim = 199)$exact)
})

test_that("lags are found in any spelling, reported, and can be overridden", {
  run <- function(fit, ...) combined_test(fit, nsim = 99, seed = 1, ...)
  fit <- lm(y ~ y1 + x, data)
  found <- run(fit)
  expect_false(found$exact)
  expect_match(found$notes, "y1 (lag 1)", fixed = TRUE, all = FALSE)
  shuffled <- transform(data, time = 1:70)[order(data$z), ]
  others <- list(
    run(lm(data$y ~ cbind(data$y1, data$x))), run(lm(y ~ scale(y1) + x, data, model = FALSE)),
    run(lm(I(1e100 * y) ~ y1 + x, data)), run(lm(y ~ y1 + x, shuffled), order_by = ~time),
    run(fit, response_lags = c(y1 = 1)), run(fit, response_lags = 1)
  )
  for (other in others) expect_agrees(other$null_sample$draws, found$null_sample$draws)
  fixed <- run(fit, response_lags = FALSE)
  expect_false(fixed$exact)
  expect_match(fixed$notes, "Treated as fixed", all = FALSE)
  expect_refused(run(fit, response_lags = c(y1 = 2)), "lagged_response")
  expect_refused(run(fit, response_lags = c(y3 = 1)), "argument")
})

test_that("functions of past responses that cannot be rebuilt are refused", {
  skip_if_not_installed("splines")
  formulas <- list(
    y ~ y1 + I(y1^2), y ~ y1 * x, y ~ y1:z, y ~ poly(y1, 2), y ~ splines::ns(y1, 3), exp(y) ~ y1, y1 ~ y
  )
  for (formula in formulas) expect_refused(combined_test(lm(formula, data)), "lagged_response")
  expect_refused(combined_test(lm(y ~ y1, data[-30, ])), "lagged_response", "gaps")
  expect_refused(combined_test(lm(y ~ y1, data), order_by = ~x), "lagged_response")
  skip_if_not_installed("dynlm")
  suppressMessages(withr::local_package("zoo"))
  series <- ts(data)
  expect_refused(combined_test(dynlm::dynlm(d(y) ~ L(y - x), series)), "lagged_response")
})

test_that("trends and sorted data are not taken for lags", {
  fits <- list(lm(weight ~ poly(height, 2), women), lm(uspop ~ time(uspop)), lm(pressure ~ ., pressure),
               lm(breaks ~ wool * tension, warpbreaks), lm(am ~ vs + gear, mtcars))
  for (fit in fits) expect_true(quietly(combined_test(fit, nsim = 99))$exact)
})

test_that("discrete and censored variables are not taken for lags", {
  makers <- list(function(n) sample(5, n, TRUE), function(n) pmax(0, rnorm(n)), function(n) rpois(n, 1))
  is_exact <- replications(600, function() {
    n <- sample(c(12, 20, 40), 1)
    y <- sample(makers, 1)[[1]](n)
    x <- vapply(makers, function(make) as.double(make(n)), numeric(n))
    combined_test(lm(y ~ x), "ljung_box", nsim = 19)$exact
  })
  expect_all(is_exact)
})

test_that("explosive dynamics bring a warning", {
  y <- ar_series(shocks, 1.1)
  expect_warning(combined_test(lm(y[-1] ~ y[-70]), nsim = 99), class = "combitest_warning_explosive")
})

test_that("size holds for an AR(1) with coefficient 0.8 at T = 50", {
  expect_size(replications(1000, function() {
    y <- tail(ar_series(rnorm(101), 0.8), 51)
    suppressWarnings(combined_test(lm(y[-1] ~ y[-51]), nsim = 99), "combitest_warning_explosive")$p.value
  }))
})

test_that("an error-correction term is rebuilt, however it was made", {
  level <- cumsum(data$y)
  other <- cumsum(data$x)
  lag <- function(values) c(NA, utils::head(values, -1))
  gap <- lag(level - 0.8 * other)
  tests <- c("ljung_box", "breusch_godfrey", "reset")
  for (formula in list(y ~ x + I(lag(level) - 0.8 * lag(other)), y ~ x + gap, y ~ lag(x) + gap)) {
    fit <- lm(formula, data)
    change <- numeric(70)
    for (t in 2:70) change[t] <- coef(fit)[3] * sum(change) + shocks[t] - residuals(fit)[t - 1]
    refit <- lm((data$y + change)[-1] ~ model.matrix(fit)[, 2] + I(gap + lag(cumsum(change)))[-1])
    expect_agrees(replay(fit, tests, shocks[-1]), observed_statistics(refit, tests))
  }
})

test_that("a rounded lag is rebuilt", {
  exact <- combined_test(lm(y ~ y1 + x, data), nsim = 999, seed = 1)
  for (digits in 1:4) {
    rounded <- expect_silent(combined_test(lm(y ~ round(y1, digits) + x, data), nsim = 999, seed = 1))
    expect_match(rounded$notes, "(lag 1)", fixed = TRUE, all = FALSE)
    expect_agrees(rounded$null_sample$draws, exact$null_sample$draws, 10^(1 - digits))
  }
})

test_that("lags within the units of a panel are refused, in levels, differences or deviations", {
  panel <- withr::with_seed(3, do.call(rbind, lapply(1:12, function(id) cbind(id, dynamic_data(6)))))
  demeaned <- function(values) values - ave(values, panel$id)
  formulas <- list(y ~ y1 + factor(id), I(y - y1) ~ y1 + factor(id), y ~ round(y1, 3), demeaned(y) ~ demeaned(y1))
  for (formula in formulas) expect_refused(combined_test(lm(formula, panel)), "lagged_response", "several series")
})

test_that("what seems to depend on the response brings a warning, and is not called exact", {
  lag <- function(values) c(NA, utils::head(values, -1))
  data <- transform(data, level = 99 + cumsum(y), curved = tanh(y1 / 3), smoothed = ar_series(y1, 0.9), size = exp(z))
  shuffled <- data[order(data$z), ]
  fits <- list(
    lm(y ~ curved, data), lm(y ~ smoothed + x, data), lm(y ~ x + I(lag(level) / lag(size)), data),
    lm(y ~ y1 + x, shuffled), lm(I(y - y1) ~ y1, shuffled)
  )
  for (fit in fits) {
    expect_warning(result <- combined_test(fit, nsim = 99), class = "combitest_warning_lagged_response")
    expect_false(result$exact)
    expect_silent(combined_test(fit, nsim = 99, response_lags = FALSE))
  }
  expect_refused(combined_test(lm(y ~ I(lag(y) - lag(z)), data)), "lagged_response")
})

test_that("no lag is found in real cross-sections, however they are sorted", {
  sets <- list(morley, mtcars, swiss, LifeCycleSavings, attitude, trees, stackloss, USArrests, ToothGrowth, esoph,
               OrchardSprays, as.data.frame(CO2)[-1], quakes, iris, rock, infert)
  for (set in sets) {
    is_exact <- NULL
    for (response in names(Filter(is.numeric, set))) {
      for (rows in list(seq_len(nrow(set)), order(set[[response]]), order(set[[1]]))) {
        fit <- lm(reformulate(".", response), set[rows, ])
        if (sigma(fit) > 1e-9) is_exact <- c(is_exact, isTRUE(combined_test(fit, "neyman", nsim = 19)$exact))
      }
    }
    expect_all(is_exact)
  }
})

test_that("one equation of a stable system is not called explosive, and one with an unrelated regressor is", {
  system <- withr::with_seed(1, {
    step <- function(last, i) drop(matrix(c(1.15, 0.6, -0.6, 0.3), 2) %*% last) + rnorm(2)
    values <- embed(do.call(rbind, Reduce(step, 1:100, c(0, 0), accumulate = TRUE)), 2)
    data.frame(setNames(data.frame(values), c("y", "z", "y1", "z1")), t = 1:100, x = rnorm(100))
  })
  for (formula in list(y ~ y1 + z1, y ~ y1 + z1 + t)) {
    expect_warning(result <- combined_test(lm(formula, system), nsim = 99), class = "combitest_warning_partial_system")
    expect_gt(result$largest_root, 1)
    expect_no_match(result$notes, "explosive|fitted dynamics")
  }
  expect_lt(expect_silent(combined_test(lm(cbind(y, z) ~ y1 + z1, system), nsim = 199))$largest_root, 1)
  y <- ar_series(1 + system$x + system$z / 10, 1.05)
  expect_warning(combined_test(lm(y[-1] ~ y[-100] + system$x[-1]), nsim = 99), class = "combitest_warning_explosive")
})

test_that("the hint for a VAR gives the whole system", {
  skip_if_not_installed("vars")
  for (type in c("const", "both")) {
    canada <- vars::VAR(vars::Canada, 2, type)
    hint <- conditionMessage(expect_error(combined_test(canada), class = "combitest_error_unsupported_model"))
    fit <- eval(str2lang(sub(".*pass `(.*)`.*", "\\1", hint)))
    expect_agrees(residuals(fit), residuals(canada))
    expect_agrees(expect_silent(combined_test(fit, nsim = 199))$largest_root, max(vars::roots(canada)), 1e-6)
  }
})
