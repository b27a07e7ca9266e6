test_that("cars gives the reference statistics", {
  expect_agrees(observed_statistics(cars_fit), c(1.365716, 3.214880, 4.934443, 2.296027), 1e-6)
})

test_that("statistics and textbook p-values match their peers on real data", {
  for (package in c("lmtest", "tseries", "strucchange")) skip_if_not_installed(package)
  for (fit in real_fits) {
    x <- model.matrix(fit)[, -1, drop = FALSE]
    y <- fit$model[[1]]
    products <- poly(x, degree = 2, raw = TRUE)
    peers <- list(
      Box.test(residuals(fit), 3, "Ljung-Box"), lmtest::bgtest(fit, 3), lmtest::bptest(fit),
      lmtest::bptest(y ~ x, ~products), tseries::jarque.bera.test(residuals(fit)),
      lmtest::dwtest(fit, alternative = "two.sided", exact = FALSE)
    )
    tests <- c("ljung_box", "breusch_godfrey", "breusch_pagan", "white", "jarque_bera", "durbin_watson")
    ours <- combined_test(fit, tests, lags = 3, nsim = 199, seed = 1)$components
    for (i in seq_along(peers)) {
      expect_agrees(ours$statistic[i], peers[[i]]$statistic)
      expect_agrees(ours$p.asymptotic[i], peers[[i]]$p.value)
    }
    for (powers in list(2, 2:3, 3, c(2, 4))) {
      peer <- lmtest::resettest(fit, powers)$statistic
      expect_agrees(statistic(fit, diag_reset(powers)), length(powers) * peer)
    }
    # Fstats() warns when it shortens the range of dates, as we do silently and document.
    expect_agrees(statistic(fit, "sup_f"), max(suppressWarnings(strucchange::Fstats(y ~ x))$Fstats))
    expect_agrees(statistic(fit, "outlier"), max(abs(rstudent(fit))))
    expect_agrees(statistic(fit, diag_acf(4)), acf(residuals(fit), 4, plot = FALSE)$acf[-1])
  }
})

test_that("Ljung-Box, RESET and Breusch-Pagan are right without an intercept", {
  skip_if_not_installed("lmtest")
  fit <- lm(mpg ~ 0 + wt + hp, mtcars)
  expect_agrees(statistic(fit, diag_ljung_box(5)), Box.test(residuals(fit), 5, "Lj")$statistic)
  expect_agrees(statistic(fit, "reset"), lmtest::resettest(fit, 2)$statistic)
  expect_agrees(statistic(fit, "breusch_pagan"), lmtest::bptest(fit, ~ wt + hp, data = mtcars)$statistic)
})

test_that("Neyman's statistic and the moments match their definitions", {
  for (fit in real_fits) {
    e <- residuals(fit)
    neyman <- function(s) {
      u <- 2 * pnorm(e / s) - 1
      legendre <- cbind(u, (3 * u^2 - 1) / 2, (5 * u^3 - 3 * u) / 2, (35 * u^4 - 30 * u^2 + 3) / 8)
      cumsum(c(3, 5, 7, 9) * colSums(legendre)^2) / length(e)
    }
    expect_agrees(statistic(fit, list(diag_neyman(2), "neyman")), neyman(sigma(fit))[c(2, 4)])
    expect_agrees(statistic(fit, diag_neyman(sigma = 3)), neyman(3)[4])
    u <- 2 * pnorm(e / sigma(fit)) - 1
    p <- cbind(1, u)
    for (j in 2:20) p <- cbind(p, ((2 * j - 1) * u * p[, j] - (j - 1) * p[, j - 1]) / j)
    expect_agrees(statistic(fit, diag_neyman(20)), sum((2 * 1:20 + 1) * colSums(p[, -1])^2) / length(e))
    expect_agrees(statistic(fit, "moments"), c(mean(e^3) / mean(e^2)^1.5, mean(e^4) / mean(e^2)^2))
  }
})

test_that("the break statistic copes with dummies that are constant on one side", {
  fit <- lm(mpg ~ wt + factor(gear) + I(seq_len(32) == 20), mtcars)
  x <- model.matrix(fit)
  rss <- function(rows) sum(lm.fit(x[rows, ], mtcars$mpg[rows])$residuals^2)
  split <- vapply(6:26, function(i) rss(1:i) + rss(-(1:i)), 0)
  expect_agrees(statistic(fit, "sup_f"), max((deviance(fit) - split) / split * (32 - 10)))
  expect_agrees(statistic(fit, "outlier"), max(abs(rstudent(fit)[-20])))
})

test_that("statistics are right across the core's blocks of rows", {
  skip_if_not_installed("lmtest")
  fit <- lm(mag ~ depth + stations + lat + long, quakes)
  expect_agrees(statistic(fit, "breusch_pagan"), lmtest::bptest(fit)$statistic)
  expect_agrees(statistic(fit, diag_breusch_godfrey(7)), lmtest::bgtest(fit, 7)$statistic)
})

test_that("every diagnostic has its size", {
  x <- withr::with_seed(2, cbind(rlnorm(40), rnorm(40)))
  tests <- linear_tests
  expect_size(replications(4000, function() {
    y <- 5 + x %*% c(1, -2) + 3 * rnorm(40)
    table <- combined_test(lm(y ~ x), tests, nsim = 639)$components
    setNames(table$p.value, table$test)
  }))
})

test_that("every diagnostic has power against its own fault", {
  x <- seq(1, 3, length.out = 150)
  faults <- list(
    "ljung_box breusch_godfrey durbin_watson variance_ratio hosking acf" = function(e) {
      ar_series(e, 0.4)
    },
    "breusch_pagan white information_matrix" = function(e) e * x,
    "engle lee_king hosking_arch ling_li" = function(e) arch_series(e, 0.7),
    "neyman jarque_bera moments mardia_skewness mardia_kurtosis" = function(e) exp(e),
    reset = function(e) e + 2 * x^2,
    sup_f = function(e) e + 2 * (x > 2),
    outlier = function(e) replace(e, 40, 6)
  )
  for (names in names(faults)) {
    for (test in strsplit(names, " ")[[1]]) {
      p <- replications(20, function() {
        combined_test(lm(x + faults[[names]](rnorm(150)) ~ x), test, nsim = 199)$p.value
      })
      # A test without power would reject half the time with probability 1e-8.
      expect_gte(mean(p <= 0.05), 0.5, label = test)
    }
  }
})

test_that("two-sided diagnostics have power on their other side, with both marginals", {
  x <- seq(1, 3, length.out = 200)
  faults <- list(
    "ljung_box breusch_godfrey durbin_watson variance_ratio hosking acf" = function() ar_series(rnorm(200), -0.5),
    "breusch_pagan white" = function() rnorm(200) / x^2,
    "neyman jarque_bera moments mardia_kurtosis" = function() rbeta(200, 0.5, 0.5),
    "neyman jarque_bera moments mardia_skewness" = function() -rexp(200),
    reset = function() rnorm(200) - 2 * x^2,
    outlier = function() replace(rnorm(200), 40, -7)
  )
  for (names in names(faults)) {
    expect_power(replications(20, function() {
      tests <- strsplit(names, " ")[[1]]
      fit <- lm(5 * x + faults[[names]]() ~ x)
      run <- function(test, marginal) combined_test(fit, test, marginal = marginal, nsim = 99)
      c(p_value_grid(run, test = tests, marginal = "calibrated"),
        p_value_grid(run, test = setdiff(tests, c("mardia_skewness", "mardia_kurtosis")), marginal = "asymptotic"))
    }))
  }
})

test_that("Lee and King's test ignores negative ARCH, which Engle's finds", {
  p <- replications(25, function() {
    # Large and small values alternate.
    result <- combined_test(runif(400, -1, 1) * c(1, 0.1), c("engle", "lee_king"), nsim = 99)
    c(component_p(result), textbook = component_p(result, "p.asymptotic"))
  })
  expect_power(p[, c("engle", "textbook.engle")])
  expect_no_power(p[, c("lee_king", "textbook.lee_king")])
})

test_that("repeated diagnostics are told apart, and lists may name them", {
  tests <- list(diag_ljung_box(1), diag_ljung_box(4), curve = "reset", c("neyman", "moments"))
  expect_named(
    observed_statistics(cars_fit, tests),
    c("ljung_box(1)", "ljung_box(4)", "curve", "neyman", "skewness", "kurtosis")
  )
})

test_that("curvature is the largest score among squares and products, and names it", {
  literal <- function(fit, terms) {
    gains <- vapply(terms, function(term) deviance(fit) - deviance(update(fit, paste(". ~ . +", term))), 0)
    sqrt(max(gains)) / sigma(fit)
  }
  terms <- c("I(wt^2)", "I(hp^2)", "I(wt * hp)", "I(wt * am)", "I(hp * am)")
  for (fit in list(lm(mpg ~ wt + hp + am, mtcars), lm(mpg ~ wt + hp + am, mtcars, weights = qsec^4))) {
    expect_agrees(statistic(fit, "curvature"), literal(fit, terms))
  }
  fit <- lm(mpg ~ 0 + wt + hp, mtcars)
  expect_agrees(statistic(fit, "curvature"), literal(fit, terms[1:3]))
  scaled <- lm(I(1e50 * mpg) ~ I(1e100 * wt) + I(hp + 1e6), mtcars)
  expect_agrees(statistic(scaled, "curvature"), statistic(lm(mpg ~ wt + hp, mtcars), "curvature"))
  expect_match(combined_test(lm(mpg ~ wt + hp, mtcars), "curvature")$notes[1], "product of wt and hp")
  expect_refused(combined_test(lm(mpg ~ factor(cyl), mtcars), "curvature"), "empty")
})

test_that("curvature finds a kink in a minor regressor, which RESET seldom does", {
  p <- replications(300, function() {
    x <- matrix(rnorm(200), 100)
    component_p(combined_test(lm(3 * x[, 1] + abs(x[, 2]) + rnorm(100) ~ x), c("curvature", "reset"), nsim = 199))
  })
  expect_power(p[, "curvature"])
  expect_rate(p[, "reset"] <= 0.05, 0, 0.2)
})
