rebuilt <- function(fit) as_refittable(fit, data = parent.frame())$response

test_that("the series is rebuilt from what the fit stored", {
  year <- time(LakeHuron) - 1920
  cases <- list(
    list(lh, arima(lh, c(1, 0, 1))), list(presidents, arima(presidents, c(1, 0, 0))),
    list(USAccDeaths, arima(USAccDeaths, c(0, 1, 1), c(0, 1, 1))),
    list(LakeHuron, arima(LakeHuron, c(2, 0, 0), xreg = year, method = "ML")),
    list(lh, arima(lh, c(3, 0, 0), fixed = c(NA, 0, NA, NA), transform.pars = FALSE))
  )
  for (case in cases) {
    expect_agrees(rebuilt(case[[2]]), case[[1]])
    expect_true("ljung_box" %in% names(observed_statistics(case[[2]])))
  }
  skip_if_not_installed("forecast")
  fit <- forecast::Arima(WWWusage, c(1, 1, 0), include.drift = TRUE, lambda = 0)
  expect_agrees(rebuilt(fit), log(WWWusage))
  expect_named(observed_statistics(fit), c("ljung_box", "engle", "neyman"))
})

test_that("the statistics are those of the innovations, without the first of a differenced series", {
  fit <- arima(log(UKgas), c(0, 1, 1), c(0, 1, 1))
  e <- residuals(fit)[-(1:5)]
  r <- acf(e, 8, plot = FALSE)$acf[c(5, 9)]
  expected <- c(Box.test(e, 10, "Ljung-Box")$statistic, 103 * 105 * sum(r^2 / (103 - c(4, 8))))
  # The optimiser stops at slightly different estimates.
  expect_agrees(observed_statistics(fit)[c("ljung_box", "seasonal")], expected, 1e-4)
  expect_agrees(observed_statistics(fit, lags = 3)[1], Box.test(e, 3, "Ljung-Box")$statistic, 1e-4)
})

test_that("simulated series have the model's law from their first value", {
  fit <- arima(lh, c(1, 0, 1))
  series <- replications(1000, as_refittable(fit)$simulate, least = 1000) - coef(fit)[[3]]
  variance <- fit$sigma2 * (1 + sum(ARMAtoMA(coef(fit)[1], coef(fit)[2], 200)^2))
  step <- 2 * variance * (1 - ARMAacf(coef(fit)[1], coef(fit)[2], 1)[[2]])
  scaled <- cbind(series[, c(1, 48)] / sqrt(variance), (series[, 2] - series[, 1]) / sqrt(step))
  expect_rate(abs(scaled) < 1, 2 * pnorm(1) - 1)
})

test_that("regressors that are lost or changed, and other estimators, are refused", {
  own_trend <- as.vector(time(LakeHuron))
  fit <- arima(LakeHuron, c(1, 0, 0), xreg = own_trend)
  expected <- observed_statistics(fit)
  data <- data.frame(own_trend)
  own_trend <- sin(own_trend)
  expect_refused(combined_test(fit), "unconverged")
  rm(own_trend)
  expect_refused(combined_test(fit), "lost_data", "xreg")
  expect_identical(observed_statistics(fit, data = data), expected)
  expect_refused(combined_test(arima(lh, c(0, 0, 1), method = "CSS")), "unsupported_model", "sums of squares")
  expect_refused(combined_test(arima(lh, c(1, 0, 0)), order_by = FALSE), "argument", "order_by")
})
