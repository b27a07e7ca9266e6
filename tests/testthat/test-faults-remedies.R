skip_if_not_installed("sandwich")
skip_if_not_installed("lmtest")

# The value of a result's code, run where the model was fitted.
run_code <- function(result, code, where = parent.frame()) {
  eval(parse(text = c(result$setup, code)), new.env(parent = where))
}

expect_sandwich <- function(result, kind, where = parent.frame()) {
  testthat::expect_match(result$covariance, kind)
  # sandwich warns of rows with high leverage.
  covariance <- suppressWarnings(run_code(result, result$covariance, where))
  testthat::expect_equal(result$standard_errors$robust, unname(sqrt(diag(covariance))), tolerance = 1e-8)
}

series <- withr::with_seed(1, {
  x <- ar_series(rnorm(300), 0.5)
  data.frame(
    x, z = runif(300, -2, 2), g = sample(gl(3, 100)), w = runif(300, 1, 2), e = rnorm(300),
    u = ar_series(rnorm(300), 0.7), day = as.Date("2020-01-01") + 0:299, year = 1700 + sample(300)
  )
})

test_that("standard errors equal lm's and those of the named sandwich call", {
  fit <- lm(e ~ x + g + I(2 * x), series, weights = w)
  result <- find_faults(fit, order_by = FALSE, seed = 1)
  expect_sandwich(result, "HC3")
  expect_identical(result$standard_errors$term, rownames(coef(summary(fit))))
  expect_agrees(result$standard_errors$classical, coef(summary(fit))[, 2])
  expect_agrees(result$standard_errors$ratio, with(result$standard_errors, robust / classical))
  expect_sandwich(find_faults(lm(e ~ x + I(day == day[9]), series), order_by = FALSE, seed = 1), "HC1")
  expect_sandwich(find_faults(lm(u ~ x, series, weights = w), seed = 1), "NeweyWest")
  expect_sandwich(find_faults(lm(u ~ x, series, weights = w * (z > -1.9)), seed = 1), "NeweyWest")
  expect_sandwich(find_faults(aov(yield ~ block + N * P * K, npk), order_by = FALSE, seed = 1), "HC3")
  expect_sandwich(find_faults(u ~ x, data = series, seed = 1), "NeweyWest")
  expect_sandwich(find_faults(series$u, seed = 1), "NeweyWest")
  shuffled <- transform(series[order(series$z), ], text = format(day, "%m/%d/%Y"))
  expect_sandwich(find_faults(lm(u ~ x, shuffled), order_by = ~text, seed = 1), "time_rank")
  expect_sandwich(find_faults(lm(u ~ x, shuffled), order_by = shuffled$day, seed = 1), "time_rank")
})

test_that("the lag of Newey and West's estimator is Andrews's", {
  u <- withr::with_seed(1, ar_series(rnorm(20000), 0.7))
  lag <- str2lang(find_faults(u, nsim = 99, seed = 1)$covariance)$lag
  expect_lt(abs(lag + 0.5 - sandwich::bwAndrews(lm(u ~ 1), kernel = "Bartlett", prewhite = 0, weights = 1)), 0.6)
})

test_that("time_rank() gives each row's place", {
  expect_identical(time_rank(lm(Employed ~ GNP, longley[c(2:16, 1), ]), ~Year), c(2:16, 1L))
  expect_refused(time_rank(cars_fit), "argument")
})

test_that("a remedy for the form runs, and takes out most of the fault", {
  formulas <- list(
    I(z^2 + e) ~ x + z, I(2 * sin(3 * z) + e) ~ z, I(2 * x * z + e) ~ x + z, I(3 * z * (g == 2) + e) ~ z + g,
    I(z^3 + e) ~ z + I(z^2), I(z^3 + e) ~ poly(z, 2), I(4 + z + e) ~ 0 + z, I(z^2 + e) ~ cbind(x, z),
    I((year - 1850)^2 / 4000 + e) ~ I(year + 1e6), I(as.numeric(day - mean(day))^2 / 4000 + e) ~ day
  )
  for (formula in formulas) {
    fit <- lm(formula, series)
    result <- find_faults(fit, order_by = FALSE, seed = 1)
    expect_identical(result$found[1], "form")
    mended <- run_code(result, result$remedies$code[1])
    expect_lt(sigma(mended), 1.2, label = result$remedies$code[1])
  }
})

test_that("a logarithm is advised where it is the truth", {
  result <- find_faults(lm(exp(z + e / 2) ~ z, series), order_by = FALSE, seed = 1)
  logged <- run_code(result, result$remedies$code[result$found == "shape"])
  expect_agrees(coef(logged), coef(lm(I(z + e / 2) ~ z, series)))
})

test_that("a missing lag of the response is added", {
  y <- ar_series(series$x + series$e, c(0.3, 0.5))
  data <- data.frame(y = y[-1], last = y[-300], x = series$x[-1])
  result <- find_faults(lm(y ~ last + x, data), seed = 1)
  expect_identical(result$found, "dependence")
  mended <- run_code(result, result$remedies$code)
  expect_agrees(coef(mended)[[4]], coef(lm(y[4:300] ~ y[3:299] + series$x[4:300] + y[2:298]))[[4]])
  skip_if_not_installed("dynlm")
  withr::local_package("dynlm")
  data <- ts(cbind(y, x = series$x))
  fit <- dynlm(y ~ L(y) + x, data)
  result <- find_faults(fit, seed = 1)
  expect_identical(names(coef(run_code(result, result$remedies$code)))[4], "L(y, 2)")
})

test_that("a response of zeros and ones is sent to a logit", {
  fit <- lm(I(z + e > 0) + 0 ~ z, series)
  result <- find_faults(fit, order_by = FALSE, seed = 1)
  logit <- run_code(result, result$remedies$code[result$found == "shape"])
  expect_agrees(coef(logit), coef(glm(z + e > 0 ~ z, binomial, series)))
})

test_that("a generalised linear model's standard errors are its own and sandwich's", {
  skip_if_not_installed("MASS")
  fits <- list(
    glm(breaks ~ wool + tension, poisson, warpbreaks), glm(breaks ~ wool + tension, quasipoisson, warpbreaks),
    glm(breaks ~ wool + tension, Gamma, warpbreaks), MASS::glm.nb(breaks ~ wool + tension, warpbreaks),
    glm(cbind(ncases, ncontrols) ~ agegp + alcgp, binomial("probit"), esoph)
  )
  for (fit in fits) {
    result <- quietly(find_faults(fit, nsim = 199, seed = 1))
    expect_sandwich(result, "HC3")
    expect_agrees(result$standard_errors$classical, coef(summary(fit))[, 2])
  }
})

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
  expect_near(coef(run(rpois(3000, mu * sqrt(t)), "form")$mended)[3], 0.5)
  over <- run(rnbinom(3000, 4, mu = mu), "dispersion")
  expect_near(over$size, 1 + mean(d$mu) / 4)
  expect_near(over$mended$theta, 4)
  expect_near(summary(run(rbinom(3000, 40, mu / 40), "dispersion")$mended)$dispersion, 1 - mean(d$mu) / 40)
  expect_near(plogis(coef(run(rpois(3000, mu) * (runif(3000) > 0.2), "zeros")$mended)[3]), 0.2)
  wild <- run(replace(rpois(3000, mu), 2900, 60), "outlier")
  expect_identical(wild$where, "row 2900")
  expect_identical(setdiff(rownames(d)[d$x < 2.5], names(fitted(wild$mended))), "2900")
  expect_near(run(rgamma(3000, mu^1.5, mu^0.5), "dispersion", Gamma("log"))$size, -1.5)
})
