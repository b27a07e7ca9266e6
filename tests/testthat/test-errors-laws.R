test_that("each law has its size under its own errors", {
  x <- withr::with_seed(2, runif(60))
  cases <- list(
    student = list(errors_student(3), function() rt(60, 3)),
    custom = list(errors_custom(rexp), function() 7 * rexp(60)),
    bootstrap = list(errors_bootstrap(), function() rexp(60)),
    permutation = list(errors_permutation(), function() rexp(60)),
    wild = list(errors_wild(), function() x * rnorm(60))
  )
  expect_size(replications(600, function() {
    vapply(cases, function(case) {
      tests <- c("ljung_box", "reset", if (!"variance" %in% case[[1]]$cannot_test) "breusch_pagan")
      combined_test(lm(x + case[[2]]() ~ x), tests, errors = case[[1]], nsim = 99)$p.value
    }, 0)
  }))
})

test_that("pairs that make no sense are refused, or dropped from a default", {
  expect_refused(combined_test(cars_fit, "jarque_bera", errors = errors_permutation()), "unsuitable")
  expect_refused(combined_test(cars_fit, "white", errors = errors_wild()), "unsuitable", "variance")
  expect_message(result <- combined_test(cars_fit, errors = errors_bootstrap()), "neyman")
  expect_identical(result$components$test, c("ljung_box", "breusch_pagan", "reset"))
})

test_that("only exact tests say that they are", {
  is_exact <- function(...) quietly(combined_test(..., nsim = 99))$exact
  expect_true(is_exact(real_fits$mtcars))
  expect_true(is_exact(lm(mpg ~ wt, mtcars), errors = errors_student(5)))
  expect_true(is_exact(precip, errors = errors_permutation()))
  expect_true(is_exact(real_fits$mtcars, "white", errors = errors_student(5)))
  expect_false(is_exact(real_fits$mtcars, errors = errors_student(5)))
  expect_false(is_exact(cars_fit, errors = errors_permutation()))
  expect_false(is_exact(cars_fit, errors = errors_wild("webb")))
})

test_that("a custom law's faults are reported", {
  run <- function(fun) combined_test(cars_fit, errors = errors_custom(fun))
  expect_refused(run(function(n) c(rnorm(n - 1), Inf)), "non_finite", "replication 1")
  expect_refused(run(function(n) rep(1, n)), "non_finite")
  expect_refused(run(function(n) rnorm(3)), "custom", "50 numbers")
  expect_refused(run(function(n) stop("no luck")), "custom")
})

test_that("degenerate resamples are redrawn and counted", {
  result <- combined_test(c(0, 0, 1, 1, 5), "ljung_box", errors = errors_bootstrap(), seed = 1)
  share <- 2 * 0.4^5 + 0.2^5
  expected <- 9999 * share / (1 - share)
  expect_lt(abs(result$redrawn - expected), sampling_errors * sqrt(expected))
})

test_that("the maximised p-value is the largest of those at each df", {
  run <- function(...) combined_test(cars_fit, errors = errors_student(...), nsim = 499, seed = 1)
  each <- lapply(c(2, 6, Inf), run)
  result <- run(c(2, 6, Inf))
  expect_identical(result$profile$p.value, vapply(each, `[[`, 0, "p.value"))
  expect_identical(result$p.value, max(result$profile$p.value))
  by_test <- vapply(each, function(one) one$components$p.value, numeric(4))
  expect_identical(result$components$p.value, apply(by_test, 1, max))
  pretested <- run(c(2, 6, Inf), 0.1)
  kept <- pretested$profile$p.pretest > 0.1
  expect_identical(pretested$df_set, c(2, 6, Inf)[kept])
  expect_equal(pretested$p.value, max(0, result$profile$p.value[kept]) + 0.1)
})

test_that("an empty confidence set rejects the Student family", {
  heavy <- withr::with_seed(1, matrix(rcauchy(600), 300))
  result <- kza_test(heavy, errors = errors_student(20:22, 0.025), nsim = 199, seed = 1)
  expect_length(result$df_set, 0)
  expect_equal(result$p.value, 0.025)
  expect_output(print(result), "Student errors are rejected")
})

test_that("wild errors are the residuals, inflated for leverage, with random signs", {
  fit <- lm(dist ~ speed, cars[c(1, 9, 20, 31, 50), ])
  signs <- t(expand.grid(rep(list(c(-1, 1)), 5)))
  h <- hatvalues(fit)
  e <- qr.resid(fit$qr, signs * residuals(fit) / (1 - h)^((pmin(1, h / mean(h)) + pmin(1.5, h / mean(h))) / 2))
  draws <- simulate_null(fit, "durbin_watson", errors_wild(), 499, seed = 1)$draws
  expect_setequal(round(draws, 8), round(colSums(diff(e)^2) / colSums(e^2), 8))
})

test_that("the wild bootstrap stays near its level under high leverage, and warns of it", {
  run <- function(x, sd) {
    fit <- lm(x + sd * rnorm(length(x)) ~ x)
    result <- suppressWarnings(combined_test(fit, errors = errors_wild(), nsim = 199), "combitest_warning_leverage")
    c(result$p.value <= 0.05, result$components$p.value[2] <= 0.05, any(grepl("Two rows carry", result$notes)))
  }
  hits <- replications(4000, function() {
    skewed <- rlnorm(100)
    normal <- rnorm(40)
    c(run(skewed, skewed), run(normal, exp(0.6 * normal)), run(rnorm(100), 1))
  })
  expect_rate(hits[, 1:2], 0, 0.12)
  expect_rate(hits[, 4:5], 0, 0.075)
  expect_rate(hits[, 3], 0.5, 1)
  expect_rate(hits[, 9], 0, 0.1)
  far <- c(cars$speed[-50], 90)
  fit <- lm(cars$dist ~ far)
  expect_warning(combined_test(fit, "reset", errors = errors_wild()), class = "combitest_warning_leverage")
})
