skip_if_not_installed("MASS")
source(system.file("reproduce", "glm-designs.R", package = "combitest"), local = TRUE)

# glm.fit() stops on the deviance, which leaves the square root of its tolerance in the estimates.
refit_agreement <- 1e-5

counts <- withr::with_seed(1, {
  d <- transform(glm_data(80, "none"), trials = sample(2:15, 80, TRUE), exposure = runif(80, 0.5, 1.5))
  transform(
    d, binary = rbinom(80, 1, plogis(x1 / 2)), successes = rbinom(80, trials, 0.4 + 0.05 * x2),
    count = rnbinom(80, 2, mu = 6 + x2), large = rnbinom(80, 5, mu = 150 + 20 * x2), amount = rgamma(80, 6, 2 - x2 / 4)
  )
})

test_that("statistics match values from a separate implementation", {
  expect_rounded <- function(fit, values) expect_equal(unname(round(observed_statistics(fit), 4)), values)
  expect_rounded(glm(breaks ~ wool + tension, poisson, warpbreaks), c(1.3446, 2.4725, 2.0729, 16.5407, 0))
  expect_rounded(glm(low ~ age + lwt + factor(race) + smoke, binomial, MASS::birthwt), c(-1.2565, 1.4975, 2.059))
  expect_rounded(MASS::glm.nb(Days ~ Eth + Sex + Age + Lrn, MASS::quine), c(0.0517, 2.1805, 2.8546, -0.7189, 1.1189))
})

# Every simulated sample is refitted in R, through a custom statistic.
expect_literal_draws <- function(fit, tests) {
  literal <- function(residuals, design) {
    y <- design$y * design$weights
    family <- fit$family
    theta <- if (startsWith(family$family, "Negative")) 1 / (family$variance(1) - 1) else Inf
    if (inherits(fit, "negbin")) {
      theta <- MASS::glm.nb(y ~ 0 + design$x, control = list(epsilon = 1e-13, maxit = 100, trace = 0))$theta
      family <- MASS::negative.binomial(theta)
    }
    offset <- if (is.null(fit$offset)) 0 else fit$offset
    values <- literal_glm(design$x, y, family, design$weights, offset, theta, coef(fit))
    stats::setNames(values[tests], paste0("literal_", tests))
  }
  null <- suppressWarnings(simulate_null(fit, list(tests, diag_custom(literal)), nsim = 11, seed = 1, order_by = 1:80))
  rows <- rbind(null$observed, null$draws)
  label <- paste(fit$family$family, fit$family$link)
  testthat::expect_lt(max(abs(rows[, seq_along(tests)] - rows[, -seq_along(tests)])), refit_agreement, label)
}

test_that("each family and link gives the statistics of R's own refit, in the data and in every draw", {
  common <- c("link", "curvature", "outlier", "deviance_skewness", "acf")
  for (link in c("logit", "probit", "cauchit", "cloglog")) {
    expect_literal_draws(glm(binary ~ x1 + x2 + x3, binomial(link), counts), common)
    expect_literal_draws(
      glm(cbind(successes, trials - successes) ~ x1 + x2, binomial(link), counts), c(common, "dispersion")
    )
  }
  for_counts <- c(common, "dispersion", "zeros", "variance_function")
  for (link in c("log", "identity", "sqrt")) {
    expect_literal_draws(glm(count ~ x1 + x2, poisson(link), counts), for_counts)
  }
  expect_literal_draws(glm(count ~ x1 + x2 + offset(log(exposure)), poisson, counts), for_counts)
  expect_literal_draws(glm(count ~ x1 + x2, MASS::negative.binomial(2), counts), for_counts)
  expect_literal_draws(MASS::glm.nb(count ~ x1 + x2, counts), for_counts)
  expect_literal_draws(MASS::glm.nb(large ~ x1 + x2, counts), for_counts)
  for (link in c("inverse", "log", "identity")) {
    expect_literal_draws(glm(amount ~ x1 + x2, Gamma(link), counts), c(common, "variance_function"))
  }
})

test_that("estimates are those of glm() and glm.nb()", {
  fits <- list(
    glm(binary ~ x1 + x2, binomial("probit"), counts), glm(successes / trials ~ x2, binomial("log"), counts, trials),
    glm(count ~ x1 + x2, poisson, counts), glm(amount ~ x2, Gamma, counts), MASS::glm.nb(count ~ x1 + x2, counts),
    MASS::glm.nb(large ~ x2, counts, link = sqrt)
  )
  for (fit in fits) {
    ours <- im_test(fit, "lancaster", nsim = 19, seed = 1)$estimates
    exact <- suppressWarnings(update(fit, control = list(epsilon = 1e-16, maxit = 50, trace = 0)))
    expect_agrees(ours$linear_predictor, exact$linear.predictors, 1e-7)
    if (inherits(fit, "negbin")) expect_agrees(1 / ours$dispersion, exact$theta, 1e-7)
  }
})

test_that("a quasi family has sandwich scores, in any units", {
  for (family in list(quasipoisson(), gaussian("log"), inverse.gaussian(), quasi("log", "mu^2"))) {
    fit <- glm(amount ~ x1 + x2, family, counts, control = tight)
    r <- residuals(fit, "working") * sqrt(fit$weights)
    e <- qr.resid(fit$qr, sqrt(fit$weights) * fit$linear.predictors^2)
    expect_agrees(statistic(fit, "link"), sum(e * r) / sqrt(sum(e^2 * r^2)), refit_agreement)
    expect_named(observed_statistics(fit), c("link", "curvature"))
    expect_refused(combined_test(fit, "outlier"), "unsuitable")
  }
  p <- function(unit) combined_test(glm(I(unit * amount) ~ x1 + x2, quasipoisson, counts), nsim = 199, seed = 1)$p.value
  expect_identical(p(1e-4), p(1e4))
})

test_that("information matrix indicators are the likelihood's own derivatives", {
  skip_if_not_installed("numDeriv")
  expect_derivatives <- function(fit, density, unit = 1) {
    eta <- fit$linear.predictors
    summands <- vapply(seq_along(eta), function(t) {
      # The score squared plus the second derivative of a log likelihood is the likelihood's own second
      # derivative, over the likelihood. numDeriv's steps are in proportion to the argument.
      likelihood <- function(at) exp(density(fit$y[t], fit$family$linkinv(eta[t] + (at - 1) / 30)))
      900 * drop(numDeriv::hessian(likelihood, 1, method.args = list(d = 0.5))) / likelihood(1)
    }, 0)
    x <- model.matrix(fit)
    columns <- summands * cbind(1, x[, 2], x[, 2]^2)
    expect_agrees(statistic(fit, "information_matrix"), unit * colMeans(columns), refit_agreement)
    ones <- lm.fit(cbind(residuals(fit, "working") * fit$weights * x, columns), rep(1, 80))
    expect_agrees(im_test(fit, "lancaster", nsim = 19)$statistic, sum(ones$fitted.values^2), refit_agreement)
  }
  for (link in c("logit", "probit", "cauchit", "cloglog")) {
    expect_derivatives(
      glm(binary ~ x1, binomial(link), counts, control = tight), function(y, mu) dbinom(y, 1, mu, TRUE)
    )
  }
  expect_derivatives(glm(count ~ x2, poisson("sqrt"), counts, control = tight), function(y, mu) dpois(y, mu, TRUE))
  fit <- glm(amount ~ x2, Gamma, counts, control = tight)
  shape <- literal_shape(deviance(fit) / 156)
  expect_derivatives(fit, function(y, mu) dgamma(y, shape, shape / mu, log = TRUE), 1 / shape)
})

test_that("the tests have their size", {
  for (name in c("logit", "binomial", "Poisson", "Gamma")) {
    p <- replications(500, function() combined_test(sound_glms[[name]]$draw(100), nsim = 99)$p.value)
    expect_size(matrix(p, dimnames = list(NULL, name)))
  }
  p <- replications(300, function() {
    d <- transform(glm_data(100, "none"), w = runif(100, 1, 4))
    d <- transform(d, y = rnbinom(100, 2, mu = exp(1 + x1 / 2)), rate = rpois(100, w * exp(x1 / 2)) / w)
    fit <- glm(rgamma(100, 3 * w, 3 * w) ~ x1, Gamma("log"), d, weights = w)
    c(
      quasi = combined_test(glm(y ~ x1 + x2, quasipoisson, d), nsim = 39)$p.value,
      theta = combined_test(glm(y ~ x1 + x2, MASS::negative.binomial(2), d), nsim = 119)$p.value,
      precision = combined_test(fit, nsim = 99, prior_weights = "precision")$p.value,
      im = im_test(fit, nsim = 99, prior_weights = "precision")$p.value,
      kza = kza_test(fit, "link", nsim = 39, prior_weights = "precision")$p.value
    )
  })
  expect_size(p)
})

test_that("each fault is found, and named", {
  for (name in expect_some(names(faulty_glms))[c(2, 5:8, 10:14)]) {
    design <- faulty_glms[[name]]
    outcomes <- replications(25, function() {
      fit <- design$draw(if (design$faults == "outlier") 100 else 700)
      found <- find_faults(fit, nsim = 159, try_remedies = FALSE)$found
      c(combined_test(fit, nsim = 99)$p.value <= 0.05, design$faults %in% found, any(found != design$faults))
    }, least = 10)
    colnames(outcomes) <- paste(name, c("rejected", "named", "misnamed"))
    expect_rate(outcomes[, 1:2], 0.9, 1)
    expect_rate(outcomes[, 3, drop = FALSE], 0, 0.08)
  }
})
