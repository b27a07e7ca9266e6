data <- withr::with_seed(1, transform(data.frame(x = rnorm(60), z = rnorm(60), w = rexp(60)), y = 9 + x + rnorm(60)))
fit <- lm(y ~ x, data)

test_that("a dot in `regressors` leaves out the response", {
  expected <- statistic(fit, diag_breusch_pagan(~ x + z + w))
  expect_agrees(statistic(fit, "breusch_pagan", regressors = ~.), expected)
  expect_agrees(statistic(fit, diag_breusch_pagan(~ . - w)), statistic(fit, diag_breusch_pagan(~ x + z)))
  logged <- lm(log(y) ~ x, data)
  expect_agrees(statistic(logged, diag_breusch_pagan(~.)), statistic(logged, diag_breusch_pagan(~ x + z + w)))
})

test_that("regressors made from the response or the residuals are refused", {
  leaks <- list(~ x + y, ~ I(y * x), data, cbind(data$x, log(data$y)), residuals(fit), ~ I(residuals(fit)^2))
  for (leak in leaks) expect_refused(combined_test(fit, regressors = leak), "response_leak")
  expect_true(combined_test(fit, regressors = fitted(fit))$exact)
  expect_true(combined_test(lm(data$y ~ data$x), regressors = ~ data$z)$exact)
  expect_true(combined_test(lm(weight ~ height, women), regressors = ~height)$exact)
})

test_that("weights made from the response are not called exact", {
  expect_warning(result <- combined_test(lm(y ~ x, data, weights = 1 / y^2)), class = "combitest_warning_response_leak")
  expect_false(result$exact)
})

test_that("residuals passed as a series are recognised", {
  e <- residuals(lm(data$y ~ gl(20, 3)))
  run <- function(code) expect_warning(quietly(code), "the fit itself", class = "combitest_warning_residuals")
  run(result <- combined_test(e))
  expect_false(result$exact)
  run(kza_test(unname(e), "moments"))
  run(combined_test(rstudent(fit)))
  run(combined_test(lm(y ~ 0 + x, data)$residuals))
  run(combined_test(lm(resid(fit) ~ z, data)))
  is_exact <- function(code) expect_silent(quietly(code))$exact
  expect_true(is_exact(combined_test(scale(data$y))))
  expect_true(is_exact(combined_test(data$y - mean(data$y))))
  expect_true(is_exact(combined_test(c(1, -3, 2, 0, 4, -4, -1, 1))))
})

test_that("data changed in place do not change the answer", {
  skip_if_not_installed("data.table")
  table <- function() data.table::as.data.table(data.table::copy(data))
  expected <- combined_test(lm(y ~ x + z, data), seed = 1)$p.value
  changes <- list(
    function(d) data.table::setorderv(d, "w"), function(d) data.table::set(d, 1:5, "y", 0),
    function(d) data.table::set(d, 1:5, "x", 0)
  )
  for (change in changes) {
    d <- table()
    fit <- lm(y ~ x + z, d, na.action = na.fail)
    change(d)
    expect_identical(combined_test(fit, seed = 1)$p.value, expected)
  }
  d <- table()
  fits <- list(lm(y ~ x, d, weights = w, na.action = na.fail), lm(y ~ x, d, offset = z, na.action = na.fail))
  fit <- lm(y ~ x, d, na.action = na.fail)
  data.table::setorderv(d, "w")
  for (stale in fits) expect_refused(combined_test(stale), "lost_data", "in place")
  expect_refused(combined_test(fit, order_by = ~x), "lost_data")
  expect_warning(combined_test(fit, order_by = d$z), class = "combitest_warning_stale_data")
})
