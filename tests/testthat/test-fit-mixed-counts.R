skip_on_cran()
skip_without_fitters()

rates <- lme4::glmer(count ~ x + offset(log(w)) + (1 | class) + (1 | rater), pupils, poisson)

test_that("every spelling and fitter of a binomial model gives the same statistics", {
  counts <- mixed_statistics(lme4::glmer(cbind(successes, trials - successes) ~ x + t + (1 | class), pupils, binomial))
  expect_identical(names(counts)[1:4], c("reset", "curvature", "dispersion", "neyman"))
  others <- list(
    lme4::glmer(successes / trials ~ x + t + (1 | class), pupils, binomial, weights = trials, nAGQ = 5),
    glmmTMB::glmmTMB(cbind(successes, trials - successes) ~ x + t + (1 | class), pupils, binomial, se = FALSE),
    glmmTMB::glmmTMB(successes / trials ~ x + t + (1 | class), pupils, binomial, weights = trials, se = FALSE),
    mgcv::gam(cbind(successes, trials - successes) ~ x + t + s(class, bs = "re"), binomial, pupils, method = "ML")
  )
  # They start from different estimates, and take only a few steps.
  for (fit in others) expect_equal(mixed_statistics(fit), counts, tolerance = 5e-3)
  binary <- transform(pupils, z = as.numeric(y > 0), answer = factor(y > 0), is_high = y > 0)
  spelt <- lapply(c("z", "answer", "is_high"), function(response) {
    mixed_statistics(lme4::glmer(paste(response, "~ x + (1 | class)"), binary, binomial("probit"), nAGQ = 0))
  })
  expect_identical(spelt[[1]], spelt[[2]])
  expect_identical(spelt[[1]], spelt[[3]])
})

test_that("negative binomial fits agree, and a given theta is tested", {
  estimated <- mixed_statistics(silent_fit(lme4::glmer.nb(spread ~ x + (1 | class), pupils)))
  other <- glmmTMB::glmmTMB(spread ~ x + (1 | class), pupils, glmmTMB::nbinom2, se = FALSE)
  expect_equal(mixed_statistics(other), estimated, tolerance = 0.02)
  wrong <- lme4::glmer(spread ~ x + (1 | class), pupils, MASS::negative.binomial(50))
  expect_lt(combined_test(wrong, "dispersion", nsim = 199, seed = 1)$p.value, 0.02)
})

test_that("the steps reach the fit that penalised quasi-likelihood defines", {
  d <- pupils
  x <- cbind(1, d$x)
  z <- cbind(model.matrix(~ 0 + class, d), model.matrix(~ 0 + rater, d))
  term <- rep(1:2, c(20, 6))
  variances <- c(1, 1)
  eta <- log(d$count + 0.5)
  for (step in 1:200) {
    columns <- cbind(z, x)
    inverse <- solve(crossprod(columns * exp(eta / 2)) + diag(c(1 / variances[term], 0, 0)))
    estimates <- inverse %*% crossprod(columns, exp(eta) * (eta - log(d$w) - 1) + d$count)
    eta <- drop(columns %*% estimates) + log(d$w)
    variances <- c(rowsum(estimates[1:26]^2 + diag(inverse)[1:26], term)) / c(20, 6)
  }
  exported <- observed_statistics(rates, diag_custom(function(e, design) c(e, design$fitted)))
  expect_agrees(exported, c((d$count - exp(eta)) / exp(eta / 2), exp(eta)), 1e-3)
})

test_that("samples have the model's marginal mean, and ignore the threads", {
  # With an intercept, the fitted means of a Poisson sample sum to its counts.
  total <- simulate_null(rates, diag_custom(function(e, design) sum(design$fitted)), nsim = 2000, seed = 1)$draws
  expected <- sum(exp(predict(rates, re.form = NA) + sum(lme4::getME(rates, "theta")^2) / 2))
  expect_lt(abs(mean(total) - expected), sampling_errors * sd(total) / sqrt(2000))
  expect_same_on_two_threads(rates)
  expect_identical(withr::with_seed(1, mixed_statistics(rates)), withr::with_seed(2, mixed_statistics(rates)))
})

test_that("empty cells, effects for each row and other links are answered", {
  empty <- silent_fit(lme4::glmer(I(count * (rater != 1)) ~ x + rater + (1 | class), pupils, poisson, nAGQ = 0))
  rows <- lme4::glmer(spread ~ x + (1 | class) + (1 | row), transform(pupils, row = factor(1:160)), poisson, nAGQ = 0)
  for (fit in list(empty, rows)) expect_identical(combined_test(fit, nsim = 299, seed = 1)$redrawn, 0)
  root <- silent_fit(lme4::glmer(I(count + 5) ~ x + (1 | class), pupils, poisson("sqrt"), nAGQ = 0))
  expect_named(observed_statistics(root), c("reset", "curvature", "dispersion", "neyman"))
})

test_that("the default test has its level with few events, and finds extra variance", {
  cases <- mixed_cases()
  p_of <- function(name) combined_test(cases[[name]]$draw(), nsim = 259)$p.value
  expect_size(replications(400, function() p_of(sample(c("low_counts", "binary_pairs"), 1))), at_most = TRUE)
  expect_power(replications(15, function() p_of("over_dispersion")), 0.75)
})
