skip_on_cran()
skip_if_not_installed("lme4")

sleep <- transform(lme4::sleepstudy, w = 1 + Days %% 3)
sleep$Reaction[7] <- NA
herds <- transform(lme4::cbpp, x = sin(1:56))

test_that("a refit gives lmer()'s residuals, and leaves the fit as it was", {
  fits <- list(
    lme4::lmer(Reaction ~ Days + (Days | Subject), sleep, weights = w, na.action = na.exclude),
    lme4::lmer(Reaction ~ Days + offset(3 * w) + (1 | Subject) + (0 + Days | Subject), sleep, REML = FALSE)
  )
  for (fit in fits) {
    before <- lme4::getME(fit, c("theta", "Lambdat", "mu", "y"))
    before <- unserialize(serialize(before, NULL))
    model <- as_refittable(fit)
    withr::with_seed(1, model$refit(model$simulate()))
    # The optimiser stops at slightly different estimates.
    expect_agrees(model$refit(model$response)$residuals, na.omit(residuals(fit, "pearson")) / sigma(fit), 1e-3)
    expect_identical(lme4::getME(fit, names(before)), before)
    expect_true("ljung_box" %in% names(observed_statistics(fit, group = ~Subject, order_by = ~Days)))
  }
})

test_that("simulated responses have the model's variances", {
  fit <- lme4::lmer(Reaction ~ Days + (Days | Subject), sleep, weights = w)
  y <- replications(1000, as_refittable(fit)$simulate, least = 1000)
  # Most of a late response is its subject's effects, and a step between neighbours is mostly error.
  for (contrast in list(c(`9` = 1), c(`2` = -1, `3` = 1))) {
    rows <- as.integer(names(contrast))
    days <- drop(contrast %*% cbind(1, fit@frame$Days[rows]))
    variance <- drop(days %*% lme4::VarCorr(fit)$Subject %*% days) + sum(sigma(fit)^2 / weights(fit)[rows])
    errors <- y[, rows, drop = FALSE] %*% contrast - sum(days * lme4::fixef(fit))
    expect_rate(abs(errors) < sqrt(variance), 2 * pnorm(1) - 1)
  }
})

test_that("every spelling of a glmer() fit is read, and its residuals lie in their quantile intervals", {
  counts <- lme4::glmer(cbind(incidence, size - incidence) ~ period + x + (1 | herd), herds, binomial)
  shares <- lme4::glmer(incidence / size ~ period + x + (1 | herd), herds, binomial, weights = size, nAGQ = 0)
  rates <- lme4::glmer(incidence ~ period + x + offset(log(size)) + (1 | herd), herds, poisson, nAGQ = 5)
  observed <- function(fit) {
    withr::with_seed(1, observed_statistics(as_refittable(fit), order_by = ~period, group = ~herd))
  }
  expect_agrees(observed(counts), observed(shares), 1e-2)
  expect_named(observed(rates), c("reset", "curvature", "dispersion", "neyman", "ljung_box"))
  chances <- pnorm(withr::with_seed(1, as_refittable(shares)$refit(herds$incidence / herds$size))$residuals)
  expect_all(chances > pbinom(herds$incidence - 1, herds$size, fitted(shares)) - 1e-3)
  expect_all(chances < pbinom(herds$incidence, herds$size, fitted(shares)) + 1e-3)
})

test_that("other families and weights are refused", {
  expect_refused(
    combined_test(lme4::glmer(size ~ x + (1 | herd), herds, Gamma("log"), nAGQ = 0)), "unsupported_model", "family"
  )
  weighted <- lme4::glmer(incidence > 0 ~ x + (1 | herd), herds, binomial, weights = size, nAGQ = 0)
  expect_refused(combined_test(weighted), "unsupported_model", "trials")
})

test_that("a row with no trials is left out", {
  empty <- transform(herds, incidence = replace(incidence, 5, 0), size = replace(size, 5, 0))
  formula <- cbind(incidence, size - incidence) ~ period + x + (1 | herd)
  fit <- lme4::glmer(formula, empty, binomial)
  expect_agrees(
    as_refittable(fit)$refit(lme4::getME(fit, "y"))$fitted,
    fitted(lme4::glmer(formula, herds[-5, ], binomial, nAGQ = 0)), 1e-3
  )
  for (route in list(fit, as_refittable(fit))) {
    result <- suppressWarnings(combined_test(route, nsim = 7, group = empty$herd, order_by = ~period, seed = 1))
    expect_identical(nobs(result), 55L)
    expect_identical(result$redrawn, 0)
  }
})

test_that("a model that no default diagnostic suits is refused as that", {
  skip_if_not_installed("MASS")
  fit <- lme4::glmer(y ~ trt + (1 | ID), MASS::bacteria, binomial)
  expect_refused(combined_test(as_refittable(fit)), "empty", "None of the default")
})

test_that("a refit keeps a structured covariance", {
  skip_if_not_installed("lme4", "2.0")
  d <- withr::with_seed(1, transform(data.frame(g = gl(30, 12), f = gl(3, 1, 360), x = rnorm(360)), e = rnorm(360)))
  d <- withr::with_seed(2, transform(d, eta = rnorm(30)[g] / 2 + rnorm(30)[g] * x / 2 + rnorm(90)[g:f] / 2))
  d <- withr::with_seed(3, transform(d, y = eta + e, k = rpois(360, exp(1 + eta))))
  other <- withr::with_seed(4, transform(d, y = y + rnorm(30)[g] * (f == 1), k = k + rpois(360, 2 * (f == 1))))
  for (term in c("cs(x | g)", "diag(x | g)", "cs(0 + f | g, hom = TRUE)", "ar1(0 + f | g)")) {
    linear <- function(data) lme4::lmer(paste("y ~ x +", term), data)
    counts <- function(data) lme4::glmer(paste("k ~ x +", term), data, poisson, nAGQ = 0)
    expect_agrees(as_refittable(linear(d))$refit(other$y)$fitted, fitted(linear(other)), 1e-3)
    expect_agrees(as_refittable(counts(d))$refit(other$k)$fitted, fitted(counts(other)), 1e-3)
  }
})

test_that("an lme4 fit gets the same test when the package is not attached", {
  for (package in c("callr", "lme4")) skip_if_not_installed(package)
  test <- function() {
    fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
    combitest::combined_test(fit, nsim = 259, seed = 1)[c("method", "p.value", "components")]
  }
  expect_equal(callr::r(test), test())
})
