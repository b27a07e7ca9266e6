# The value of a result's code, run where the model was fitted.
run_code <- function(result, code, where = parent.frame()) {
  eval(parse(text = c(result$setup, code)), new.env(parent = where))
}

# For rows in no order.
advice_on <- function(fit, ...) find_faults(fit, nsim = 399, seed = 1, order_by = FALSE, ...)

# The value of the remedy for an aspect.
remedied <- function(result, aspect, where = parent.frame()) {
  testthat::expect_true(result$remedies$is_tried[result$found == aspect])
  run_code(result, result$remedies$code[result$found == aspect], where)
}

series <- withr::with_seed(1, {
  autoregress <- function(coefficient) c(stats::filter(stats::rnorm(300), coefficient, "recursive"))
  data.frame(
    x = autoregress(0.5), z = stats::runif(300, -2, 2), g = sample(gl(3, 100)), w = stats::runif(300, 1, 2),
    e = stats::rnorm(300), u = autoregress(0.7), day = as.Date("2020-01-01") + 0:299, year = 1700 + sample(300)
  )
})
