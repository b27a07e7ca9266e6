# Least squares as a likelihood, with the log of the standard deviation last.
scored <- function(fit, ..., has_score = FALSE) {
  x <- model.matrix(fit)
  last <- ncol(x) + 1
  errors <- function(p, y) drop(y - x %*% p[-last]) / exp(p[[last]])
  parts <- list(
    estimates = c(coef(fit), log(mean(residuals(fit)^2)) / 2),
    loglik = function(p, y) sum(dnorm(errors(p, y), log = TRUE) - p[[last]]),
    residuals = function(p, y) list(residuals = errors(p, y), fitted = x %*% p[-last]),
    score = if (has_score) function(p, y) c(crossprod(x, errors(p, y)) / exp(p[[last]]), sum(errors(p, y)^2 - 1))
  )
  refittable(
    model.response(fit$model), function() rnorm(nrow(x), fitted(fit), sigma(fit)),
    do.call(refit_by_scoring, modifyList(parts, list(...))), logLik(fit), x
  )
}

test_that("the steps give the draws of a full refit, with a score or without, in any units", {
  for (fit in list(real_fits$savings, lm(I(dist * 1e9) ~ I(speed / 1e6 + 1e-2), cars))) {
    full <- scored(fit)
    full$refit <- function(y) {
      own <- lm(y ~ model.matrix(fit))
      list(residuals = residuals(own), fitted = fitted(own), loglik = logLik(own))
    }
    for (has_score in c(FALSE, TRUE)) expect_same_draws(full, scored(fit, has_score = has_score))
  }
})

test_that("draws are the same however they are staged, and leave R's stream alone", {
  model <- scored(cars_fit, has_score = TRUE)
  withr::local_seed(1)
  before <- .Random.seed
  draws <- simulate_null(model, nsim = 300, seed = 1)$draws
  expect_identical(.Random.seed, before)
  expect_equal(simulate_null(model, nsim = 20, seed = 1)$draws, draws[1:20, ])
})

test_that("samples with no maximum or no residuals are redrawn, counted and capped", {
  model <- scored(cars_fit, has_score = TRUE)
  draw <- model$simulate
  failing <- function(chance) replace(model, "simulate", list(function() draw() * if (runif(1) < chance) NA else 1))
  redrawn <- combined_test(failing(0.1), nsim = 399, seed = 1)$redrawn
  expect_rate(seq_len(399 + redrawn) <= redrawn, 0.1)
  expect_refused(combined_test(failing(0.5), nsim = 99, seed = 1), "too_many_redraws", "no maximum")
  only_data <- function(p, y) if (all(y == cars$dist)) list(residuals = sin(y), fitted = y) else stop("no luck")
  expect_refused(combined_test(scored(cars_fit, residuals = only_data), seed = 1), "too_many_redraws", "no luck")
  expect_refused(combined_test(replace(model, "simulate", list(function() rnorm(3)))), "refit", "50 numbers")
})

test_that("an estimate at the end of its range is held there", {
  y <- withr::with_seed(1, rnorm(50, -1))
  loglik <- function(p, y) if (p[1] < 0) NaN else sum(dnorm(y, p[1], exp(p[2]), log = TRUE))
  estimates <- c(0, log(mean(y^2)) / 2)
  refit <- refit_by_scoring(
    estimates, loglik, function(p, y) list(residuals = (y - p[1]) / exp(p[2]), fitted = rep(p[1], 50)),
    function(p, y) c(sum(y - p[1]), sum((y - p[1])^2) - 50 * exp(2 * p[2])) / exp(2 * p[2])
  )
  model <- refittable(y, function() rnorm(50, 0, exp(estimates[2])), refit, loglik(estimates, y), tests = "neyman")
  expect_same_maxima(model$refit(-2 * y)$loglik - loglik(estimates + c(0, log(2)), -2 * y))
  result <- combined_test(model, nsim = 99, seed = 1)
  expect_equal(result$redrawn, 0)
  expect_match(result$notes, "at a boundary", all = FALSE)
})

test_that("estimates short of the maximum bring a warning, and those far from it are refused", {
  shifted <- function(shift) {
    fit <- lm(dist ~ 1, cars)
    loglik <- function(p, y) sum(dnorm(y, p, 25, log = TRUE))
    estimate <- coef(fit) + shift * 25 / sqrt(50)
    refit <- refit_by_scoring(estimate, loglik, function(p, y) list(residuals = y - p, fitted = rep(p, 50)))
    refittable(cars$dist, function() rnorm(50, estimate, 25), refit, loglik(estimate, cars$dist), tests = "neyman")
  }
  expected <- observed_statistics(shifted(0))
  expect_agrees(observed_statistics(shifted(0.9)), expected, 1e-3)
  expect_warning(observed_statistics(shifted(1.1)), class = "combitest_warning_unconverged")
  expect_refused(observed_statistics(shifted(3.3)), "unconverged")
})

test_that("a likelihood that is not the fit's, a wrong score and bad arguments are refused", {
  expect_refused(scored(cars_fit, estimates = c(coef(cars_fit), 2)), "unconverged", "does not reproduce")
  expect_refused(scored(cars_fit, score = function(p, y) numeric(3)), "refit", "not the gradient")
  expect_refused(scored(cars_fit, score = function(p, y) 1), "refit", "3 finite numbers")
  expect_refused(scored(cars_fit, loglik = function(p, y) y), "refit", "1 finite number")
  expect_refused(scored(cars_fit, loglik = function(p, y) stop("no luck")), "refit", "no luck")
  expect_refused(scored(cars_fit, residuals = function(p, y) y), "refit", "`residuals` fails")
  expect_refused(scored(cars_fit, estimates = c(1, NA, 2)), "argument", "estimates")
  expect_refused(refit_by_scoring(1, sum), "argument", "`residuals`")
  expect_refused(refit_by_scoring(1, sum, sum, 2), "argument", "score")
})
