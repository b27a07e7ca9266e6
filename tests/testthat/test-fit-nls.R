treated <- subset(Puromycin, state == "treated")
menten <- nls(rate ~ a * conc / (b + conc), treated, c(a = 200, b = 0.1))

test_that("a linear mean gives the test of lm()", {
  tests <- c("ljung_box", "breusch_pagan", "neyman", "reset")
  fit <- nls(mpg ~ a + b * wt + c * hp, mtcars, c(a = 1, b = 1, c = 1), weights = qsec)
  ours <- combined_test(fit, tests, order_by = ~disp + qsec, seed = 1)
  theirs <- combined_test(lm(mpg ~ wt + hp, mtcars, weights = qsec), tests, order_by = ~disp + qsec, seed = 1)
  # The gradient is by finite differences.
  expect_equal(ours$components, theirs$components, tolerance = 1e-5)
  expect_false(ours$exact)
})

test_that("every algorithm and parameterisation gives the statistics of the fit's residuals", {
  expected <- observed_statistics(menten)
  expect_agrees(expected[1], Box.test(residuals(menten), 1, "Ljung-Box")$statistic, 1e-4)
  others <- list(
    nls(rate ~ SSmicmen(conc, a, b), treated),
    nls(rate ~ conc / (b + conc), treated, c(b = 0.1), algorithm = "plinear"),
    nls(
      rate ~ exp(a) * conc / (exp(b) + conc), Puromycin, c(a = 5, b = -2), algorithm = "port",
      subset = state == "treated"
    )
  )
  for (fit in others) expect_agrees(observed_statistics(fit), expected, 1e-3)
})

test_that("a subset's rows are found in the data", {
  d <- transform(Puromycin, run = 23:1, batch = gl(4, 1, 23), rate = replace(rate, 14, NA))
  fit <- nls(rate ~ a * conc / (b + conc), d, coef(menten), subset = state == "untreated")
  same <- nls(rate ~ a * conc / (b + conc), na.omit(d[13:23, ]), coef(menten))
  for (arguments in list(list(order_by = ~run), list(group = ~batch))) {
    observe <- function(fit) do.call(observed_statistics, c(list(fit), arguments))
    expect_equal(observe(fit), observe(same))
  }
})

test_that("the origin of a parameter does not matter", {
  d <- withr::with_seed(1, transform(data.frame(t = -40:40), y = 5 * exp(-t^2 / 50) + rnorm(81, sd = 0.2)))
  peak <- function(origin) {
    nls(y ~ a * exp(-(day - top)^2 / w), transform(d, day = t + origin), c(a = 5, top = origin + 0.3, w = 50))
  }
  expected <- observed_statistics(peak(100))
  expect_agrees(observed_statistics(peak(2459000)), expected, 1e-2)
  expect_agrees(derivative(function(change) exp(1:3 * (1e-12 + change)), 1e-12), 1:3)
})

test_that("it has its size in a small sample", {
  expect_size(replications(600, function() {
    treated$rate <- fitted(menten) + rnorm(12, 0, 10)
    combined_test(nls(rate ~ a * conc / (b + conc), treated, coef(menten)), nsim = 99, order_by = FALSE)$p.value
  }))
})

test_that("bounds, lagged responses and tests for linear models are refused", {
  bounded <- nls(rate ~ a * conc / (b + conc), treated, c(a = 200, b = 0.2), algorithm = "port", lower = c(0, 0.1))
  expect_refused(combined_test(bounded), "unconverged", "bound")
  expect_refused(combined_test(nls(~ rate - a * conc, treated, c(a = 1))), "unsupported_model", "no response")
  dynamic <- nls(y ~ a * tanh(y1) + b * x, withr::with_seed(1, dynamic_data(60)), c(a = 1, b = 1))
  expect_refused(combined_test(dynamic), "lagged_response", "y1")
  expect_match(combined_test(dynamic, response_lags = FALSE, nsim = 99)$notes, "fixed on request.*y1", all = FALSE)
  for (test in c(find_faults, minp_test)) expect_refused(test(menten), "unsupported_model")
})
