data <- withr::with_seed(1, data.frame(x = rnorm(60), z = rnorm(60), g = gl(3, 1, 60), y = rpois(60, 30)))
fit <- lm(y ~ x + z, data)

test_that("every test takes a formula with `data`", {
  for (test in list(combined_test, kza_test, im_test, minp_test, simulate_null)) {
    expect_identical(test(y ~ x + z, data = data, nsim = 499, seed = 1), test(fit, nsim = 499, seed = 1))
  }
  expect_identical(observed_statistics(y ~ x + z, data = data), observed_statistics(fit))
  expect_identical(reuse_null(y ~ x + z, data = data, seed = 1)(fit), reuse_null(fit, seed = 1)(fit))
  expect_identical(
    nonnested_test(y ~ x + z, y ~ g, data = data, seed = 1), nonnested_test(fit, lm(y ~ g, data), seed = 1)
  )
  expect_refused(combined_test(y ~ x, data), "argument", "data =")
  expect_refused(combined_test(y ~ absent, data = data), "argument", "absent")
  expect_refused(combined_test(~x, data = data), "argument", "response")
})

test_that("a tslm fit is the same model from lm()", {
  suppressMessages(skip_if_not_installed("forecast"))
  y <- ts(replace(data$y, 1, NA), frequency = 4)
  by_hand <- data.frame(y = as.vector(y), trend = 1:60, season = gl(4, 1, 60))
  tslm <- suppressMessages(forecast::tslm)
  expect_agrees(observed_statistics(tslm(y ~ trend + season)), observed_statistics(lm(y ~ ., by_hand)))
  expect_agrees(observed_statistics(tslm(y ~ trend, lambda = 0)), observed_statistics(lm(log(y) ~ trend, by_hand)))
})

test_that("a wrapper's hint says how to get the lm", {
  trained <- structure(list(finalModel = fit), class = "train")
  expect_refused(combined_test(trained), "unsupported_model", "x\\$finalModel")
  imputed <- structure(list(call = quote(with()), analyses = list(fit, fit)), class = "mira")
  expect_refused(combined_test(imputed), "unsupported_model", "x\\$analyses\\[\\[1\\]\\]")
  expect_refused(combined_test(structure(list(), class = "lm_robust")), "unsupported_model", "same formula")
})

test_that("extra variables are matched to a dynlm fit by time", {
  skip_if_not_installed("dynlm")
  suppressMessages(withr::local_package("zoo"))
  series <- ts(data[-3], start = 1990, frequency = 4)
  fits <- list(dynlm::dynlm(d(y) ~ x, series), dynlm::dynlm(y ~ x, series, start = 1992, end = 2000))
  for (case in Map(list, fits, list(2:60, 9:41))) {
    expected <- length(case[[2]]) * cor(as.vector(residuals(case[[1]]))^2, data$z[case[[2]]])^2
    for (given in list(~z, data$z)) expect_agrees(statistic(case[[1]], diag_breusch_pagan(given)), expected)
  }
  series[20, "y"] <- 0
  expect_refused(statistic(fits[[1]], diag_breusch_pagan(~z)), "lost_data")
})

test_that("products of one factor's dummies are not counted against the memory limit", {
  y <- withr::with_seed(1, rnorm(1000))
  wide <- lm(y ~ gl(250, 4))
  expect_agrees(statistic(wide, "white"), statistic(wide, "breusch_pagan"))
})

test_that("diagnostics can be joined with c()", {
  expect_identical(observed_statistics(fit, c(diag_white(), curve = diag_reset(), "neyman")),
                   observed_statistics(fit, list("white", curve = "reset", "neyman")))
  expect_refused(observed_statistics(fit, c("white", diag_reset())), "argument", "list()")
})

test_that("integer64 values are read as numbers, and fits that misread them are refused", {
  skip_if_not_installed("bit64")
  long <- transform(data, y = bit64::as.integer64(y), time = bit64::as.integer64(30:-29))
  expect_identical(quietly(observed_statistics(long$y)), quietly(observed_statistics(data$y)))
  expect_identical(observed_statistics(y ~ x + z, data = long), observed_statistics(fit))
  expect_identical(statistic(fit, "sup_f", order_by = long$time), statistic(fit, "sup_f", order_by = 60:1))
  expect_agrees(statistic(fit, diag_breusch_pagan(~ long$time)), statistic(fit, diag_breusch_pagan(60:1)))
  for (formula in c(y ~ x, x ~ y)) {
    expect_refused(combined_test(suppressWarnings(lm(formula, long))), "unsupported_model", "integer64")
  }
})

test_that("a fit that was stripped says so", {
  for (part in c("fitted.values", "residuals", "coefficients")) {
    expect_refused(combined_test(replace(fit, part, list(numeric()))), "unsupported_model", "has lost")
  }
})

test_that("MinP names a factor's coefficients, and blames near collinearity on the terms", {
  expect_refused(minp_test(lm(y ~ x + g, data), terms = "g"), "argument", "\"g2\", \"g3\"")
  expect_refused(minp_test(lm(y ~ x + I(x + 1e-6 * z), data)), "collinear", "nearly")
  expect_refused(minp_test(lm(y ~ x + I(x + 1e-5 * z), data), cov = "sandwich"), "collinear", "nearly")
})

test_that("a density in too many dimensions points to another method", {
  y <- withr::with_seed(1, rnorm(300))
  expect_warning(im_test(lm(y ~ gl(30, 10)), nsim = 99), "No practical number.*dhaene_hoorelbeke")
})

test_that("a Gaussian survreg fit may name its distribution by its entry, and has no `estimate`", {
  skip_if_not_installed("survival")
  run <- function(dist) {
    fit <- survival::survreg(survival::Surv(pmin(y, 33), y < 33) ~ x, data, dist = dist, x = TRUE)
    im_test(fit, "lancaster", 99, seed = 1)
  }
  result <- run(survival::survreg.distributions$gaussian)
  expect_identical(result, run("gaussian"))
  expect_null(result$estimate)
  expect_named(result$estimates, c("linear_predictor", "scale"))
  expect_refused(run(survival::survreg.distributions$lognormal), "unsupported_model")
})

test_that("a p-value of 1 in Stouffer's sum brings a warning", {
  expect_warning(combine_pvalues(c(1e-9, 1), "stouffer"), class = "combitest_warning_overruled")
  expect_silent(combine_pvalues(c(1e-9, 1), "stouffer", c(1, 0)))
  light <- lm(sin(1:60) ~ x, data)
  expect_warning(combined_test(light, c("outlier", "neyman"), "stouffer", marginal = "asymptotic"), "`outlier` is 1")
})
