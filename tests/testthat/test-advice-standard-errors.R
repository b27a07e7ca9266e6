skip_if_not_installed("sandwich")

expect_sandwich <- function(result, kind, where = parent.frame()) {
  testthat::expect_match(result$covariance, kind)
  # sandwich warns of rows with high leverage.
  covariance <- suppressWarnings(run_code(result, result$covariance, where))
  testthat::expect_equal(result$standard_errors$robust, unname(sqrt(diag(covariance))), tolerance = 1e-8)
}

test_that("standard errors equal lm's and those of the named sandwich call", {
  fit <- lm(e ~ x + g + I(2 * x), series, weights = w)
  result <- find_faults(fit, order_by = FALSE, seed = 1)
  expect_sandwich(result, "HC3")
  expect_identical(result$standard_errors$term, rownames(coef(summary(fit))))
  expect_agrees(result$standard_errors$classical, coef(summary(fit))[, 2])
  expect_agrees(result$standard_errors$ratio, with(result$standard_errors, robust / classical))
  expect_sandwich(find_faults(lm(e ~ x + I(day == day[9]), series), order_by = FALSE, seed = 1), "HC1")
  expect_sandwich(find_faults(lm(u ~ x, series, weights = w), seed = 1), "NeweyWest")
  expect_sandwich(find_faults(lm(u ~ x, series, weights = w * (z > -1.9)), seed = 1), "NeweyWest")
  expect_sandwich(find_faults(aov(yield ~ block + N * P * K, npk), order_by = FALSE, seed = 1), "HC3")
  expect_sandwich(find_faults(u ~ x, data = series, seed = 1), "NeweyWest")
  expect_sandwich(find_faults(series$u, seed = 1), "NeweyWest")
  shuffled <- transform(series[order(series$z), ], text = format(day, "%m/%d/%Y"))
  expect_sandwich(find_faults(lm(u ~ x, shuffled), order_by = ~text, seed = 1), "time_rank")
  expect_sandwich(find_faults(lm(u ~ x, shuffled), order_by = shuffled$day, seed = 1), "time_rank")
})

test_that("the lag of Newey and West's estimator is Andrews's, after prewhitening", {
  u <- withr::with_seed(1, ar_series(rnorm(20000), c(0.3, 0.5)))
  lag <- str2lang(find_faults(u, nsim = 99, seed = 1)$covariance)$lag
  expect_gt(lag, 10)
  expect_lt(abs(lag + 0.5 - sandwich::bwAndrews(lm(u ~ 1), kernel = "Bartlett", prewhite = 1, weights = 1)), 0.6)
})

test_that("a wide model's scores are not prewhitened", {
  fit <- lm(u ~ x + factor(year %% 35), series)
  expect_sandwich(find_faults(fit, seed = 1, try_remedies = FALSE), "prewhite = FALSE")
})

test_that("groups given as a vector are matched to a subset", {
  d <- transform(series, id = gl(30, 10))
  fit <- lm(u ~ x, d, subset = z > -1)
  result <- find_faults(fit, nsim = 99, seed = 1, group = d$id)
  expect_sandwich(result, "row_groups")
  expect_agrees(result$standard_errors$robust, sqrt(diag(sandwich::vcovCL(lm(u ~ x, d[d$z > -1, ]), ~id, "HC1"))))
  expect_identical(row_groups(fit, d$id), as.integer(d$id)[d$z > -1])
  expect_refused(row_groups(fit), "argument")
})

test_that("time_rank() gives each row's place", {
  expect_identical(time_rank(lm(Employed ~ GNP, longley[c(2:16, 1), ]), ~Year), c(2:16, 1L))
  expect_refused(time_rank(cars_fit), "argument")
})

test_that("a generalised linear model's standard errors are its own and sandwich's", {
  skip_if_not_installed("MASS")
  fits <- list(
    glm(breaks ~ wool + tension, poisson, warpbreaks), glm(breaks ~ wool + tension, quasipoisson, warpbreaks),
    glm(breaks ~ wool + tension, Gamma, warpbreaks), MASS::glm.nb(breaks ~ wool + tension, warpbreaks),
    glm(cbind(ncases, ncontrols) ~ agegp + alcgp, binomial("probit"), esoph)
  )
  for (fit in fits) {
    result <- quietly(find_faults(fit, nsim = 199, seed = 1))
    expect_sandwich(result, "HC3")
    expect_agrees(result$standard_errors$classical, coef(summary(fit))[, 2])
  }
})
