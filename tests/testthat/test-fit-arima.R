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

test_that("the filter has arima()'s innovations and likelihood, and the steps reach its maxima", {
  gappy <- replace(log(UKgas), c(2, 30:33, 50), NA)
  year <- as.vector(time(LakeHuron))
  fitters <- list(
    function(y = lh) arima(y, c(3, 0, 0), fixed = c(NA, 0, NA, NA), transform.pars = FALSE),
    function(y = LakeHuron) arima(y, c(1, 0, 1), xreg = year), function(y = presidents) arima(y, c(1, 0, 0)),
    function(y = gappy) arima(ts(y, frequency = 4), c(1, 1, 0), c(0, 1, 1)),
    function(y = nottem) arima(ts(y, frequency = 12), c(0, 0, 2), c(2, 1, 0), method = "ML"),
    function(y = WWWusage) arima(y, c(0, 2, 0))
  )
  for (fitter in fitters) {
    fit <- fitter()
    model <- as_refittable(fit)
    refit <- model$refit(model$response)
    expect_agrees(refit$residuals, residuals(fit)[model$rows] / sqrt(fit$sigma2), 1e-6)
    expect_agrees(refit$loglik, fit$loglik)
    expect_same_maxima(shortfalls(fit, function(y) fitter(y)$loglik, 4))
  }
})

test_that("the draws do not depend on the units, and a unit root is no obstacle", {
  expect_same_draws(arima(LakeHuron, c(2, 0, 0)), arima(1e4 * (LakeHuron - 579), c(2, 0, 0)))
  fit <- arima(withr::with_seed(1, rnorm(80)), c(0, 1, 1))
  expect_lt(coef(fit), -0.999)
  expect_equal(combined_test(fit, nsim = 99, seed = 1)$redrawn, 0)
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

test_that("a fit that stalled near a unit root is tested at its maximum, with a warning", {
  draw <- function(seed, ar = 0.8, ma = -0.4) withr::with_seed(seed, arima.sim(list(ar = ar, ma = ma), 80))
  # The steps fail on the data of the first three, and on the samples of the last. The fourth is far from its maximum,
  # and arima() leaves a row of the fifth out of its likelihood.
  for (y in c(lapply(c(340, 1327, 2034, 2779, 6345), draw), list(draw(22, 0.98, -0.5)))) {
    stalled <- suppressWarnings(arima(y, c(1, 0, 1), method = "ML"))
    best <- arima(y, c(1, 0, 1))
    skip_if(best$loglik - stalled$loglik < 1, "The optimiser does not stall here.")
    expect_warning(result <- combined_test(stalled, nsim = 99, seed = 1), class = "combitest_warning_unconverged")
    # The two optimisations stop at slightly different estimates.
    expect_agrees(result$components$statistic, observed_statistics(best), 0.01)
    expect_match(result$key_notes[1], "not at its maximum")
  }
})
