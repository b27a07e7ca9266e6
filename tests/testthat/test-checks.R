test_that("models that only inherit from lm are refused", {
  skip_if_not_installed("MASS")
  for (fit in list(MASS::rlm(dist ~ speed, cars), "fit", NULL)) {
    expect_refused(combined_test(fit), "unsupported_model", "null_sample")
    expect_refused(kza_test(fit), "unsupported_model")
  }
})

test_that("fits with nothing to test are refused", {
  for (shift in c(0, 1e8)) {
    expect_refused(combined_test(lm(I(shift + speed / 3) ~ speed, cars)), "perfect_fit")
  }
  expect_refused(combined_test(numeric(20)), "perfect_fit")
  expect_refused(combined_test(lm(dist ~ speed, cars[1:4, ])), "too_few_rows")
  expect_refused(combined_test(numeric()), "too_few_rows")
  expect_refused(combined_test(c(1:9, Inf)), "non_finite")
  expect_refused(combined_test(rep(c(-1, 1), 10), "engle"), "non_finite")
  expect_refused(combined_test(cars_fit, lags = 50), "too_few_rows", "below the 50 residuals")
  expect_refused(combined_test(cars_fit, "engle", lags = 25), "too_few_rows")
  expect_refused(combined_test(lm(Employed ~ ., longley), "white"), "too_few_rows")
})

test_that("bad arguments are refused", {
  bad <- list(
    nsim = 0, nsim = 9.5, nsim = NA, nsim = "9", nsim = Inf, lags = 0, lags = 1:2, seed = "a",
    tests = character(), tests = 3, tests = NA_character_, tests = "", combine = NA, errors = "normal",
    weights = 1:3, weights = numeric(4), weights = c(-1, 1, 1, 1), weights = c(rest = 1),
    marginal = "exact", threshold = 0.1, keep = 2, order_by = 1:3, order_by = y ~ x, left = 0,
    regressors = "speed", response_lags = -1
  )
  for (i in seq_along(bad)) expect_refused(do.call(combined_test, c(list(cars_fit), bad[i])), "argument")
  expect_refused(withr::with_options(list(combitest.threads = 0), combined_test(cars_fit)), "argument")
  expect_refused(diag_reset(1), "argument")
  expect_refused(diag_sup_f(0.5), "argument")
  expect_refused(diag_variance_ratio(1), "argument")
  expect_refused(errors_student(-1), "argument")
})

test_that("work past the memory limit is refused", {
  expect_refused(combined_test(cars_fit, nsim = 1e12), "memory")
  expect_refused(kza_test(cars_fit, nsim = 1e12), "memory")
  wide <- withr::with_seed(1, lm(rnorm(600) ~ matrix(rnorm(600 * 500), 600)))
  expect_refused(combined_test(wide, "white"), "memory")
  expect_refused(im_test(wide), "memory")
})

test_that("too few draws, and arguments without effect, bring warnings", {
  expect_warning(combined_test(cars_fit, nsim = 19), class = "combitest_warning_few_draws")
  expect_warning(combined_test(cars_fit, "reset", lags = 2), class = "combitest_warning_unused")
})

test_that("errors name the cause, the way out and the function that was called", {
  expect_snapshot(error = TRUE, {
    combined_test(cars_fit, "lung_box")
    combined_test(cars_fit, nsims = 99)
    kza_test(cars_fit, lags = 52)
    combined_test(cars_fit, "neyman", errors = errors_bootstrap())
    combined_test(cars_fit, nsim = 1e12)
  })
})
