latent <- withr::with_seed(1, {
  data <- data.frame(a = rnorm(80), b = rnorm(80), o = runif(80), g = gl(3, 1, 80))
  transform(data, y = 0.75 + a + b + rnorm(80))
})

im_methods <- c("density", "lancaster", "dhaene_hoorelbeke")

# The indicators and Lancaster's statistic, from numerical derivatives of the log-likelihood.
numerical_im <- function(x, y, theta, left = -Inf, right = Inf) {
  k <- ncol(x)
  terms <- t(vapply(seq_along(y), function(i) {
    likelihood <- function(theta) {
      mean <- sum(x[i, ] * theta[1:k])
      if (y[i] <= left) return(pnorm(left, mean, theta[k + 1], log.p = TRUE))
      if (y[i] >= right) return(pnorm(right, mean, theta[k + 1], FALSE, TRUE))
      dnorm(y[i], mean, theta[k + 1], log = TRUE)
    }
    score <- numDeriv::grad(likelihood, theta)
    sum <- theta[k + 1]^2 * (numDeriv::hessian(likelihood, theta) + tcrossprod(score))
    c(score, sum[upper.tri(sum, diag = TRUE)][-1])
  }, numeric(k + (k + 1) * (k + 2) / 2)))
  c(sum(lm.fit(terms, rep(1, length(y)))$fitted.values), colMeans(terms[, -(1:(k + 1))]))
}

# Richardson extrapolation gives second derivatives to about this.
numerical <- 1e-6

test_that("linear indicators match numerical derivatives", {
  skip_if_not_installed("numDeriv")
  fit <- lm(y ~ a + b, latent)
  result <- im_test(fit, "lancaster")
  e <- residuals(fit)
  expected <- numerical_im(model.matrix(fit), latent$y, c(coef(fit), sqrt(mean(e^2))))
  expect_agrees(result$statistic, expected[1], numerical)
  expect_agrees(result$null_sample$observed, expected[-1], numerical)
  v <- e / sqrt(mean(e^2))
  explained <- function(formula) sum(fitted(lm(formula, latent))^2)
  expect_agrees(result$components$statistic, c(
    explained(v^2 - 1 ~ poly(a, b, degree = 2)) / 2, explained(v^3 - 3 * v ~ a + b) / 6,
    80 * (mean(v^4) - 3)^2 / 24
  ))
})

test_that("Tobit estimates match AER, and indicators match numerical derivatives", {
  for (package in c("AER", "numDeriv")) skip_if_not_installed(package)
  for (limits in list(c(0, Inf), c(-Inf, 1.5), c(-0.5, 2))) {
    fit <- AER::tobit(y ~ a + b, limits[1], limits[2], data = latent)
    result <- im_test(fit, "lancaster", 99)
    expect_agrees(result$estimates$linear_predictor, fit$linear.predictors, 1e-7)
    expect_agrees(result$estimates$scale, fit$scale, 1e-7)
    theta <- c(coef(fit), fit$scale)
    expected <- numerical_im(model.matrix(~ a + b, latent), latent$y, theta, limits[1], limits[2])
    expect_agrees(result$statistic, expected[1], numerical)
    expect_agrees(result$null_sample$observed, expected[-1], numerical)
  }
})

test_that("Tobit draws are refits of the simulated samples", {
  skip_if_not_installed("AER")
  fit <- AER::tobit(y ~ a + b, 0, 2.5, data = latent)
  errors <- withr::with_seed(2, matrix(rt(80 * 5, 4), 80))
  model <- battery_step(NULL, errors_normal())(as_design(fit), NULL)
  for (i in 1:5) {
    latent$y <- fit$linear.predictors + fit$scale * errors[, i]
    refit <- AER::tobit(y ~ a + b, 0, 2.5, data = latent)
    law <- list(name = "supplied", values = errors[, i], in_data_units = FALSE)
    expect_agrees(simulate_in_core(model, law, c(0, 0), c(0, 1))$values, observed_statistics(refit), numerical)
  }
})

test_that("equivalent censored fits give the same test", {
  for (package in c("AER", "survival")) skip_if_not_installed(package)
  draws <- function(fit, ...) simulate_null(fit, nsim = 400, seed = 1, ...)$draws
  expected <- draws(AER::tobit(y ~ a + b, data = latent))
  by_survreg <- survival::survreg(survival::Surv(pmax(y, 0), y > 0, type = "left") ~ a + b, latent,
                                  dist = "gaussian")
  expect_agrees(draws(by_survreg), expected)
  expect_agrees(draws(AER::tobit(I(100 * y + 7) ~ a + b, left = 7, data = latent)), expected)
  expect_agrees(draws(AER::tobit(y ~ a + b + I(2 * a), data = latent)), expected)
  shifted <- survival::survreg(survival::Surv(pmax(y, 0) + o, y > 0, type = "left") ~ a + b + offset(o),
                               latent, dist = "gaussian")
  expect_refused(draws(shifted), "censoring")
  expect_agrees(draws(shifted, left = latent$o), expected)
  # A limit that no observation reached still censors the simulated samples.
  unreached <- AER::tobit(y ~ a + b, right = ceiling(max(latent$y)), data = latent)
  expect_agrees(draws(unreached), draws(by_survreg, right = ceiling(max(latent$y))))
  expect_false(isTRUE(all.equal(draws(unreached), expected)))
})

test_that("unusable Tobit fits are refused", {
  skip_if_not_installed("AER")
  tobit <- function(...) suppressWarnings(AER::tobit(y ~ a + b, data = latent, ...))
  expect_refused(im_test(suppressWarnings(AER::tobit(y ~ a + b, data = latent, maxiter = 1))), "unconverged")
  expect_refused(im_test(AER::tobit(y ~ a, data = latent, dist = "logistic")), "unsupported_model")
  expect_refused(im_test(AER::tobit(y ~ a, data = latent, weights = o)), "unsupported_model")
  expect_refused(im_test(AER::tobit(y ~ a + I(y < -1), data = latent)), "no_estimate")
  fit <- tobit()
  expect_refused(combined_test(fit, "reset"), "unsuitable")
  expect_refused(kza_test(fit, errors = errors_wild()), "unsuitable")
  changing <- latent
  fit <- AER::tobit(y ~ a + b, data = changing)
  changing$a[3] <- 0
  expect_refused(im_test(fit), "lost_data")
})

test_that("samples with no estimate are counted, and too many stop the test", {
  skip_if_not_installed("AER")
  with_uncensored <- function(count) {
    limit <- sort(latent$y, decreasing = TRUE)[count + 1]
    im_test(AER::tobit(y ~ a + b, left = limit, data = latent), seed = 1)
  }
  result <- with_uncensored(6)
  expect_gt(result$redrawn, 0)
  expect_match(result$notes, "Redrawn", all = FALSE)
  expect_refused(with_uncensored(4), "too_many_redraws")
})

test_that("redundant indicators are dropped by rank", {
  count <- function(formula) length(observed_statistics(lm(formula, latent), "information_matrix"))
  formulas <- list(y ~ a, y ~ a + b, y ~ a + I(b > 0), y ~ a + g, y ~ a + I(a^2), y ~ I(a + 1e5))
  expect_identical(vapply(formulas, count, 0L), c(5L, 9L, 8L, 11L, 8L, 5L))
  result <- quietly(im_test(lm(y ~ a + I(seq_len(80) == 3), latent)))
  expect_length(result$null_sample$observed, 5)
})

test_that("the Dhaene-Hoorelbeke statistic is the quadratic form", {
  result <- im_test(cars_fit, "dhaene_hoorelbeke", 99, covariance_draws = 50)
  null <- result$null_sample
  forms <- mahalanobis(rbind(null$observed, null$draws[-(1:50), ]), FALSE, cov(null$draws[1:50, ]))
  expect_agrees(result$statistic, forms[1])
  expect_equal(result$p.value, mean(forms >= forms[1]))
})

test_that("every form has power in both models", {
  skip_if_not_installed("AER")
  a <- withr::with_seed(2, runif(400, -2, 2))
  expect_power(replications(25, function() {
    data <- data.frame(a = a, y = 1.5 + a + exp(0.6 * a) * rnorm(400))
    fits <- list(linear = lm(y ~ a, data), tobit = AER::tobit(y ~ a, data = data, x = TRUE))
    p_value_grid(function(fit, method) im_test(fits[[fit]], method, 119), fit = names(fits), method = im_methods)
  }))
})

test_that("every form takes its p-value from the right tail in both models", {
  skip_if_not_installed("AER")
  for (fit in list(lm(y ~ a, latent), AER::tobit(y ~ a, data = latent))) {
    for (method in im_methods[-1]) {
      result <- im_test(fit, method, 198, seed = 1)
      expect_equal(result$p.value, upper_share(result))
      expect_agrees(result$p.asymptotic, pchisq(result$statistic, 5, lower.tail = FALSE))
    }
    result <- im_test(fit, nsim = 198, seed = 1)
    expect_identical(result$p.value, kza_test(result$null_sample)$p.value)
  }
})

test_that("each row of a linear model's split has power against its own fault", {
  a <- withr::with_seed(2, runif(300, -2, 2))
  expect_power(replications(25, function() {
    errors <- list(heteroskedasticity = exp(0.4 * a) * rnorm(300), skewness = rexp(300), kurtosis = rt(300, 3))
    vapply(names(errors), function(fault) {
      component_p(im_test(lm(a + errors[[fault]] ~ a), "lancaster", 99))[[fault]]
    }, 0)
  }))
})

test_that("every form has its size in both models at T = 50", {
  skip_if_not_installed("AER")
  data <- latent[1:50, ]
  expect_size(replications(2000, function() {
    data$y <- 0.75 + data$a + rnorm(50)
    fits <- list(linear = lm(y ~ a, data), tobit = AER::tobit(y ~ a, data = data, x = TRUE))
    unlist(lapply(fits, function(fit) vapply(im_methods, function(m) im_test(fit, m, 119)$p.value, 0)))
  }))
})

test_that("too few draws for a density bring a note, and a warning only if the user chose them", {
  fit <- real_fits$swiss
  default <- expect_silent(im_test(fit, seed = 1))
  expect_output(print(default), "too small for a density in 27 dimensions")
  expect_warning(chosen <- im_test(fit, nsim = 999, seed = 1), class = "combitest_warning_high_dimension")
  expect_identical(default$p.value, chosen$p.value)
  expect_match(expect_silent(im_test(fit, nsim = "auto", max_nsim = 999, seed = 1))$key_notes, "too small", all = FALSE)
  expect_output(print(expect_silent(kza_test(nottem, diag_acf(18), seed = 1))), "too small for a density")
})
