durbin_watson <- function(residuals, design) sum(diff(residuals)^2) / sum(residuals^2)

test_that("a custom statistic sees the samples that the core does", {
  tests <- list(diag_custom(durbin_watson, "both"), "durbin_watson", "reset")
  for (errors in list(errors_normal(), errors_wild(), errors_custom(rexp))) {
    null <- simulate_null(cars_fit, tests, errors, 300, seed = 1)
    expect_agrees(null$draws[, "custom"], null$draws[, "durbin_watson"])
    expect_agrees(null$observed[1], null$observed[2])
    expect_identical(null$draws[, -1], simulate_null(cars_fit, tests[-1], errors, 300, seed = 1)$draws)
  }
})

test_that("simulated residuals are on the data's scale and orthogonal to the design", {
  check <- function(residuals, design) {
    c(rss = sum(residuals^2), slope = sum(design$x[, "speed"] * residuals), top = max(design$fitted))
  }
  null <- simulate_null(cars_fit, diag_custom(check), nsim = 19, seed = 1)
  expected <- c(deviance(cars_fit), 0, max(fitted(cars_fit)))
  expect_agrees(rbind(null$observed, null$draws), matrix(expected, 20, 3, byrow = TRUE))
})

test_that("a failure names the statistic and the replication", {
  failing <- function(value) {
    count <- list2env(list(calls = 0))
    diag_custom(name = "mine", function(residuals, design) if ((count$calls <- count$calls + 1) > 300) value() else 1)
  }
  run <- function(value) combined_test(cars_fit, failing(value))
  expect_refused(run(function() stop("no luck")), "custom", "`mine` failed on replication 300")
  expect_refused(run(function() NaN), "custom", "`mine`.*replication 300")
  expect_refused(run(function() 1:2), "custom", "1 finite number")
})

test_that("a statistic that is only rounding error is dropped", {
  tests <- list("reset", diag_custom(function(residuals, design) mean(residuals)))
  expect_message(combined_test(cars_fit, tests, nsim = 99, seed = 1), "constant")
})
