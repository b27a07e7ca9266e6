skip_if_not_installed("MASS")
skip_if_not_installed("sandwich")
skip_if_not_installed("lmtest")

test_that("each fault of a count or Gamma model has its place, its size and a remedy that runs", {
  skip_if_not_installed("pscl")
  d <- withr::with_seed(1, transform(data.frame(x = rnorm(3000), t = runif(3000, 1, 3)), mu = t * exp(1 + x / 3)))
  run <- function(y, aspect, family = poisson) {
    d$y <- withr::with_seed(2, eval(substitute(y), d))
    fit <- glm(y ~ x, family, d, offset = log(t), subset = x < 2.5)
    result <- find_faults(fit, nsim = 199, seed = 1)
    expect_true(aspect %in% result$found)
    expect_length(drawn(result), nrow(result$faults))
    row <- result$faults[result$faults$aspect == aspect, ]
    list(where = row$where, size = row$size, mended = run_code(result, result$remedies$code[result$found == aspect]))
  }
  # The sampling errors of these figures are at most 5% of their values.
  expect_near <- function(value, truth) expect_equal(unname(value), truth, tolerance = 0.15)
  bent <- run(rpois(3000, mu * exp(x^2 / 5)), "form")
  expect_identical(bent$where, "x")
  expect_near(coef(bent$mended)[3], 0.2)
  expect_near(coef(run(rpois(3000, mu * sqrt(t)), "form")$mended)[3], 1.5)
  over <- run(rnbinom(3000, 4, mu = mu), "dispersion")
  expect_near(over$size, 1 + mean(d$mu) / 4)
  expect_near(over$mended$theta, 4)
  under <- run(rbinom(3000, ceiling(2 * mu), mu / ceiling(2 * mu)), "dispersion")
  expect_near(summary(under$mended)$dispersion, 1 - mean(d$mu / ceiling(2 * d$mu)))
  expect_near(plogis(coef(run(rpois(3000, mu) * (runif(3000) > 0.2), "zeros")$mended)[3]), 0.2)
  wild <- run(replace(rpois(3000, mu), 2900, 60), "outlier")
  expect_identical(wild$where, "row 2900")
  expect_identical(setdiff(rownames(d)[d$x < 2.5], names(fitted(wild$mended))), "2900")
  expect_near(run(rgamma(3000, mu^1.5, mu^0.5), "dispersion", Gamma("log"))$size, -1.5)
})

test_that("frequency weights stay frequencies in a quasi family, and in robust standard errors", {
  d <- withr::with_seed(1, transform(data.frame(x = 0:1, w = 20:79), y = rbinom(60, 12, 0.6 + x / 10)))
  fit <- glm(y ~ x, poisson, d, weights = w, subset = w > 25)
  result <- find_faults(fit, nsim = 199, seed = 1, prior_weights = "frequency")
  rows <- d[d$w > 25, ]
  rows <- rows[rep(seq_len(nrow(rows)), rows$w), ]
  expect_agrees(vcov(remedied(result, "dispersion")), vcov(glm(y ~ x, quasipoisson, rows)))
  expect_agrees(run_code(result, result$covariance), sandwich::vcovHC(glm(y ~ x, poisson, rows)))
})

test_that("a wild count does not hide the need for extra zeros, whose model is examined in turn", {
  skip_if_not_installed("pscl")
  d <- withr::with_seed(1, transform(data.frame(x = rnorm(200)), y = rpois(200, exp(1.5 + x / 4)) * (runif(200) > 0.3)))
  d$y[5] <- 70
  step <- find_faults(glm(y ~ x, poisson, d), nsim = 99, seed = 1)$recommended
  expect_identical(step[c("advice", "mends")], list(advice = "fit a zero-inflated Poisson model", mends = "zeros"))
  expect_named(step$remains, "outlier")
})

test_that("a fit that needed starting values gets a remedy that runs", {
  d <- withr::with_seed(1, transform(data.frame(x = runif(2000, -1, 1)), y = rbinom(2000, 1, exp(-0.05 - 2 * x^2))))
  expect_error(suppressWarnings(glm(y ~ x + I(x^2), binomial("log"), d)), "starting values")
  result <- find_faults(glm(y ~ x, binomial("log"), d, start = c(-1, 0)), nsim = 199, seed = 1)
  expect_equal(coef(suppressWarnings(remedied(result, "form")))[[3]], -2, tolerance = 0.15)
})

test_that("an exposure is found among the unused columns, but a total of the counts is not one", {
  result <- find_faults(glm(Claims ~ District + Group + Age, poisson, MASS::Insurance), seed = 1)
  expect_match(result$recommended$code, "+ offset(log(Holders))", fixed = TRUE)
  d <- withr::with_seed(1, data.frame(x = rnorm(300), level = rgamma(300, 1, 0.2)))
  d <- withr::with_seed(2, with(d, data.frame(x, y = 1 + rpois(300, level), others = rpois(300, level))))
  d <- data.frame(x = d$x, y = d$y, total = d$y + d$others)
  expect_match(find_faults(glm(y ~ x, poisson, d), nsim = 199, seed = 1)$recommended$code, "glm.nb")
})

test_that("a wrong link is changed before terms are added", {
  d <- withr::with_seed(1, data.frame(x = runif(500), z = runif(500)))
  d$y <- withr::with_seed(2, rgamma(500, 20, 20 / exp(2 * d$x + d$z)))
  result <- find_faults(glm(y ~ x + z, Gamma, d), nsim = 199, seed = 1)
  expect_identical(result$recommended$code, "glm(y ~ x + z, family = Gamma(\"log\"), data = d)")
})

test_that("a fit with one or two residual degrees of freedom is examined", {
  for (n in 3:4) {
    d <- data.frame(x = 1:n, y = c(40, 10, 90, 200)[1:n])
    expect_true("form" %in% find_faults(glm(y ~ x, poisson, d), nsim = 199, seed = 1)$faults$aspect)
  }
})

test_that("a coefficient that has no estimate without the suspect rows is said to, and keeps its standard error", {
  data <- withr::with_seed(1, {
    cells <- data.frame(x = rnorm(240), open = rep(0:1, c(160, 80)), g = gl(20, 1, 240))
    transform(cells, y = replace(rpois(240, open * exp(1 + x / 2 + rnorm(20, sd = 0.3)[g])), 1, 9))
  })
  expect_identical(lost_coefficients(model.matrix(~ x + open, data), data$y, 1), c(TRUE, FALSE, TRUE))
  expect_identical(lost_coefficients(model.matrix(~ x + open, data), data$y, 2), logical(3))
  expect_identical(lost_coefficients(cbind(1, data$open), pmin(data$y, 1), 1, rep(1, 240)), c(TRUE, TRUE))
  skip_if_not_installed("lme4")
  for (fit in list(glm(y ~ x + open, poisson, data), lme4::glmer(y ~ x + open + (1 | g), data, poisson))) {
    repair <- repair_model(fit, nsim = 199, seed = 1)
    faults <- repair$faults
    expect_true("1" %in% faults$suspects$row)
    expect_identical(is.na(faults$without_suspects$without), c(TRUE, FALSE, TRUE))
    expect_equal(tidy(repair)$std.error[3], faults$standard_errors$robust[3])
    expect_output(print(repair), "could\\s+not\\s+be\\s+estimated")
  }
})
