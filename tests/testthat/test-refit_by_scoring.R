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
  expect_refused(combined_test(scored(cars_fit, residuals = only_data), nsim = 8, seed = 1), "too_many_redraws", "no luck")
  expect_refused(combined_test(replace(model, "simulate", list(function() rnorm(3)))), "refit", "50 numbers")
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
