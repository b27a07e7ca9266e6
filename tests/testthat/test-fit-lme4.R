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
  row <- 9
  days <- c(1, fit@frame$Days[row])
  variance <- drop(days %*% lme4::VarCorr(fit)$Subject %*% days) + sigma(fit)^2 / weights(fit)[row]
  expect_rate(abs(y[, row] - sum(days * lme4::fixef(fit))) < sqrt(variance), 2 * pnorm(1) - 1)
})

test_that("every spelling of a glmer() fit is read, and its residuals lie in their quantile intervals", {
  counts <- lme4::glmer(cbind(incidence, size - incidence) ~ period + x + (1 | herd), herds, binomial)
  shares <- lme4::glmer(incidence / size ~ period + x + (1 | herd), herds, binomial, weights = size, nAGQ = 0)
  rates <- lme4::glmer(incidence ~ period + x + offset(log(size)) + (1 | herd), herds, poisson, nAGQ = 5)
  observed <- function(fit) withr::with_seed(1, observed_statistics(fit, order_by = ~period, group = ~herd))
  expect_agrees(observed(counts), observed(shares), 1e-2)
  expect_named(observed(rates), c("reset", "curvature", "dispersion", "neyman", "ljung_box"))
  chances <- pnorm(withr::with_seed(1, as_refittable(shares)$refit(herds$incidence / herds$size))$residuals)
  expect_true(all(chances > pbinom(herds$incidence - 1, herds$size, fitted(shares)) - 1e-3))
  expect_true(all(chances < pbinom(herds$incidence, herds$size, fitted(shares)) + 1e-3))
})

test_that("other families and weights are refused", {
  expect_refused(
    combined_test(lme4::glmer(size ~ x + (1 | herd), herds, Gamma("log"), nAGQ = 0)), "unsupported_model", "family"
  )
  weighted <- lme4::glmer(incidence > 0 ~ x + (1 | herd), herds, binomial, weights = size, nAGQ = 0)
  expect_refused(combined_test(weighted), "unsupported_model", "trials")
})
