with_dispersion <- function(family, value) replace(family, "dispersion", value)

test_that("a fixed theta is tested, not estimated again", {
  skip_if_not_installed("MASS")
  found <- function(theta) {
    x <- rnorm(300)
    fit <- glm(rnbinom(300, 2, mu = exp(1.5 + x / 2)) ~ x, MASS::negative.binomial(theta))
    "dispersion" %in% find_faults(fit, nsim = 399)$found
  }
  expect_rate(replications(10, function() found(20)), 0.9, 1)
  expect_rate(replications(100, function() found(2), least = 20), 0, 0.05)
})

test_that("a Gamma's fixed dispersion is tested, and gives the usual standard errors", {
  draw <- function(shape) {
    x <- rnorm(100)
    glm(rgamma(100, shape, shape / exp(x / 2)) ~ x, with_dispersion(Gamma("log"), 1))
  }
  expect_size(replications(400, function() combined_test(draw(1), nsim = 119)$p.value))
  expect_power(replications(10, function() combined_test(draw(4), nsim = 199)$p.value))
  fit <- withr::with_seed(1, draw(4))
  result <- find_faults(fit, seed = 1)
  expect_identical(result$found, "dispersion")
  expect_agrees(result$standard_errors$classical, coef(summary(fit, dispersion = 1))[, 2])
})

test_that("any other family's fixed dispersion brings a warning, and gives the usual standard errors", {
  for (family in list(gaussian(), gaussian("log"), poisson(), quasipoisson())) {
    fit <- glm(dist ~ speed, with_dispersion(family, 2), cars)
    pearson <- signif(sum(residuals(fit, "pearson")^2) / 48, 3)
    expect_warning(result <- find_faults(fit, order_by = FALSE, seed = 1), paste("at 2, .* give", pearson))
    expect_agrees(result$standard_errors$classical, coef(summary(fit, dispersion = 2))[, 2])
  }
  expect_silent(observed_statistics(glm(dist ~ speed, with_dispersion(poisson(), 1), cars)))
})

test_that("survival times fitted as counts are refused, or bring a warning if events are rare", {
  d <- withr::with_seed(1, transform(data.frame(x = rnorm(300), g = gl(30, 10)), life = rexp(300, exp(x))))
  until <- function(end) transform(d, event = as.double(life < end), time = pmin(life, end))
  for (family in c("poisson", "quasipoisson")) {
    expect_refused(combined_test(glm(event ~ x + offset(log(time)), family, until(2))), "survival")
  }
  expect_refused(find_faults(glm(event ~ x, poisson, until(2), offset = log(time))), "survival")
  rates <- suppressWarnings(glm(event / time ~ x, poisson, until(2), weights = time))
  expect_refused(combined_test(rates, prior_weights = "precision"), "survival")
  rare <- glm(event ~ x + offset(log(time)), poisson, until(0.03))
  expect_warning(observed_statistics(rare), class = "combitest_warning_survival")
  skip_if_not_installed("lme4")
  frailty <- suppressMessages(lme4::glmer(event ~ x + offset(log(time)) + (1 | g), until(2), poisson))
  expect_refused(combined_test(frailty), "survival")
})

test_that("a quasi family has its level whatever the variance, and whatever the dependence within groups", {
  g <- gl(30, 10)
  p <- replications(2000, function() {
    x <- rnorm(200)
    shared <- rnorm(30)[g]
    counts <- rpois(300, exp(1 + shared + rnorm(30)[g]))
    lognormal <- glm(exp(x + rnorm(200) / 2) ~ x, gaussian("log"), control = list(maxit = 200))
    c(
      lognormal = combined_test(lognormal, nsim = 39)$p.value,
      clustered = combined_test(glm(counts ~ shared, quasipoisson), nsim = 39, group = g)$p.value
    )
  })
  expect_rate(p <= 0.05, 0, 0.06)
  expect_power(replications(20, function() {
    x <- runif(300, -2, 2)
    fit <- glm(rpois(300, exp(1 + x / 2 - x^2 / 3 + rnorm(30)[g] / 3)) ~ x, quasipoisson)
    c(combined_test(fit, nsim = 99)$p.value, combined_test(fit, nsim = 99, group = g)$p.value)
  }))
})

test_that("a quasi family's draws are its scores with random signs", {
  fit <- glm(dist ~ speed, quasipoisson, cars, control = tight)
  r <- residuals(fit, "pearson")
  h <- hatvalues(fit)
  e <- qr.resid(fit$qr, sqrt(fit$weights) * fit$linear.predictors^2)
  draws <- simulate_null(fit, "link", nsim = 20000, seed = 1)$draws
  # The relative standard error of the variance is below 1%.
  expect_equal(mean(draws^2), sum((e * r)^2 / (1 - h)^pmin(4, h / mean(h))) / sum((e * r)^2), tolerance = 0.035)
  expect_agrees(statistic(fit, "link", group = gl(10, 5)), sum(e * r) / sqrt(sum(rowsum(e * r, gl(10, 5))^2)), 1e-5)
})

test_that("frequency weights that stand for too many rows are refused as that", {
  fit <- glm(am ~ wt, binomial, mtcars, weights = rep(1e7, 32), start = c(12, -4))
  expect_refused(combined_test(fit, prior_weights = "frequency"), "memory", "stand for 320,000,000 rows")
})

test_that("extra zeros leave the mean of a widened law as it was", {
  design <- as_design(glm(dist ~ speed, poisson, cars))
  model <- battery_step(diag_custom(function(residuals, design) sum(design$y)), errors_normal())(design, NULL)
  model$law <- widened_law(design, list(zero_share = 0.3))
  totals <- draw_null(model, NULL, 999, 1)$draws
  expect_lt(abs(mean(totals) - sum(cars$dist)), sampling_errors * sd(totals) / sqrt(999))
})
