auto <- function(test, x, ...) test(x, ..., nsim = "auto", seed = 1)

bent <- lm(Ozone ~ Wind + Temp, na.omit(airquality))

test_that("a clear case stops at the first stage, with the result of that many draws", {
  for (fit in list(bent, lm(sr ~ pop15, LifeCycleSavings), glm(breaks ~ tension + wool, poisson, warpbreaks))) {
    result <- quietly(auto(combined_test, fit, order_by = FALSE))
    fields <- c("p.value", "components", "null_statistic")
    fixed <- quietly(combined_test(fit, order_by = FALSE, nsim = result$nsim, seed = 1))
    expect_identical(result[fields], fixed[fields])
    expect_true(result$is_settled)
    expect_false(result$exact)
    expect_lt(result$nsim, 800)
  }
  result <- auto(combined_test, lm(dist ~ I(1 / speed), rbind(cars, cars, cars)), order_by = FALSE)
  expect_identical(result$nsim, 199L)
  # No draw was as extreme, and the ten stages share the risk.
  expect_equal(result$p.interval, c(0, 1 - 1e-4^(1 / 199)))
  expect_match(result$notes[1], "decision at 5% was settled")
})

test_that("a case near the level runs on, keeps its draws, and owns up to the cap", {
  result <- auto(combined_test, cars_fit, max_nsim = 2999)
  expect_identical(result$null_sample$draws, simulate_null(cars_fit, nsim = 2999, seed = 1)$draws)
  expect_false(result$is_settled)
  expect_true(result$p.interval[1] < 0.05 && result$p.interval[2] > 0.05)
  expect_match(result$notes[1], "cap of 2,999 draws")
  expect_true(auto(combined_test, cars_fit, level = 0.2)$is_settled)
})

test_that("the level sets the reading", {
  expect_output(print(combined_test(cars_fit, level = 0.01, seed = 1)), "not rejected at the 1% level")
  expect_output(print(kza_test(simulate_null(cars_fit, seed = 1), level = 0.5)), "is rejected at the 50% level")
  selected <- function(level) minp_test(lm(mpg ~ wt + qsec, mtcars), terms = "qsec", level = level, seed = 1)$selected
  expect_identical(list(selected(0.05), selected(5e-4)), list("qsec", character()))
})

test_that("the stopping rule keeps its risk, and the level to four digits", {
  # The chances of each count, carried through the stages, for a p-value of unlimited draws.
  sizes <- stage_sizes(list(level = 0.05, most = 6399), 4)
  rejection <- function(p) {
    open <- 1
    rejected <- 0
    for (stage in seq_along(sizes)) {
      steps <- diff(c(0, sizes))[stage]
      open <- pmax(0, convolve(open, rev(dbinom(0:steps, steps, p)), type = "open"))
      rejected <- rejected + sum(open[verdicts[[stage]] < 0])
      open[verdicts[[stage]] != 0] <- 0
    }
    c(settled = rejected, accepted = 1 - rejected - sum(open), all = rejected + sum(open[1:320]))
  }
  verdicts <- lapply(sizes, function(nsim) {
    limits <- vapply(seq_len(nsim + 1) / (nsim + 1), limiting_p_interval, c(0, 0), nsim, settling_risk / length(sizes))
    (limits[1, ] > 0.05) - (limits[2, ] < 0.05)
  })
  expect_lt(max(rejection(0.05)[c("settled", "accepted")]), 0.001)
  expect_equal(
    sum(vapply(seq(0.0005, 0.12, 0.001), function(p) rejection(p)[["all"]], 0)) * 0.001, 0.05, tolerance = 0.002
  )
})

test_that("a case at the level is seldom settled, although its count is far from binomial", {
  # One statistic of four decides, and its limiting p-value is 0.05 under the smallest of them.
  observed <- c(qnorm(0.95^(1 / 4)), 0, 0, 0)
  is_settled <- replications(4000, function() {
    decision <- combined_test(null_sample(observed, matrix(rnorm(4 * 199), 199)), combine = "min")
    vapply(c(combining_inflation(decision), 1), function(inflation) {
      findInterval(0.05, limiting_p_interval(decision$p.value, 199, 1e-4, inflation)) != 1
    }, NA)
  })
  expect_rate(is_settled[, 1], 0, 2e-4)
  expect_rate(is_settled[, 2], 0.02, 1)
})

test_that("it has its size, and finds a fault", {
  x <- withr::with_seed(2, rlnorm(30))
  p <- function(y) combined_test(lm(y ~ x), nsim = "auto", max_nsim = 1599)$p.value
  expect_size(replications(1500, function() p(rnorm(30))))
  expect_power(replications(20, function() p(x^2 + rnorm(30))))
})

test_that("every test that can be settled is", {
  results <- list(
    auto(kza_test, bent), auto(im_test, bent), auto(im_test, bent, "lancaster", max_nsim = 799),
    auto(im_test, bent, "dhaene_hoorelbeke"), auto(minp_test, bent, terms = "Temp"),
    auto(nonnested_test, lm(mpg ~ qsec, mtcars), lm(mpg ~ wt, mtcars), lags = 0),
    auto(combined_test, bent, errors = errors_custom(rnorm))
  )
  for (result in results) expect_lt(result$p.interval[1], 0.05)
  expect_identical(sapply(results[-3], `[[`, "is_settled"), rep(TRUE, 6))
  density <- results[[1]]
  expect_identical(nrow(density$null_sample$draws), 999L + density$nsim)
  expect_identical(kza_test(density$null_sample)$p.value, density$p.value)
  expect_length(drawn(density), 7)
})

test_that("later stages bring new draws from R, and each message once", {
  result <- auto(combined_test, cars_fit, errors = errors_custom(rnorm), max_nsim = 799)
  expect_identical(anyDuplicated(result$null_sample$draws), 0L)
  tests <- list("ljung_box", "breusch_pagan", "neyman", "reset", diag_custom(function(...) 1))
  expect_length(capture_messages(auto(combined_test, cars_fit, tests, max_nsim = 799)), 1)
})

test_that("it is refused where no decision can be settled, and suggested for a long run", {
  expect_refused(auto(kza_test, cars_fit, method = "pooled"), "argument", "pooled")
  expect_refused(auto(combined_test, cars_fit, errors = errors_student(3:4)), "argument", "several `df`")
  expect_refused(auto(simulate_null, cars_fit), "argument", "nsim")
  expect_refused(combined_test(simulate_null(cars_fit, nsim = 99), nsim = "auto"), "argument", "already made")
  expect_refused(combined_test(cars_fit, nsim = "Auto"), "argument", "auto")
  expect_refused(combined_test(cars_fit, max_nsim = 999), "argument", "max_nsim")
  expect_refused(combined_test(cars_fit, level = 5), "argument", "level")
  hint <- tryCatch(combined_test(sin(seq_len(1e5)^2), "neyman"), combitest_message_long = conditionMessage)
  expect_match(hint, "nsim = \"auto\"")
})
