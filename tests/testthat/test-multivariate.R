all_tests <- c("ljung_box", "variance_ratio", "engle", "lee_king", "hosking", "hosking_arch", "ling_li",
               "mardia_skewness", "mardia_kurtosis")
x <- withr::with_seed(1, rnorm(60))
errors <- withr::with_seed(2, matrix(rt(60 * 20, 6), 60))

# The formulas of the help pages, one equation at a time.
literal <- function(u, lags) {
  n <- nrow(u)
  g <- seq_len(lags)
  w <- u %*% solve(chol(crossprod(u) / n))
  correlations <- function(v) acf(v, lags, plot = FALSE, demean = FALSE)$acf[-1]
  each <- apply(w, 2, function(v) {
    r <- correlations(v)
    squares <- embed(v^2, lags + 1)
    now <- squares[, 1] - 1
    past <- rowSums(squares[, -1])
    c(n * (n + 2) * sum(r^2 / (n - g)),
      2 * sum((1 - g / lags) * r) / sqrt(2 * (2 * lags - 1) * (lags - 1) / (3 * lags * n)),
      (n - lags) * summary(lm(now ~ squares[, -1]))$r.squared,
      (n - lags) * sum(now * past) / sqrt(sum(now^2) * ((n - lags) * sum(past^2) - sum(past)^2)))
  })
  hosking <- function(z) {
    inverse <- solve(crossprod(z))
    n^2 * sum(vapply(g, function(j) {
      lagged <- crossprod(z[-(1:j), ], z[1:(n - j), ])
      sum(diag(inverse %*% lagged %*% inverse %*% t(lagged))) / (n - j)
    }, 0))
  }
  d <- tcrossprod(w)
  list(each = t(each), overall = c(
    max(each[1, ]), max(abs(each[2, ])), max(each[3, ]), max(each[4, ]), hosking(u),
    hosking(scale(w^2, scale = FALSE)), n * sum(correlations(diag(d) - ncol(u))^2),
    sum(d^3) / n^2, mean(diag(d)^2)
  ))
}

test_that("statistics match their formulas for few and many equations", {
  for (equations in c(3, 20)) {
    for (lags in c(2, 12)) {
      fit <- lm(errors[, 1:equations] ~ x)
      result <- combined_test(fit, all_tests, lags = lags, nsim = 199)
      expected <- literal(residuals(fit), lags)
      expect_agrees(result$components$statistic / expected$overall, rep(1, 9))
      expect_agrees(result$equations$statistic, expected$each)
      smallest <- tapply(result$equations$p.asymptotic, result$equations$test, min)[all_tests[1:4]]
      expect_agrees(result$components$p.asymptotic[1:4], pmin(1, equations * smallest))
    }
  }
  one <- lm(errors[, 1] ~ x)
  expect_agrees(abs(statistic(one, all_tests[-4], lags = 3)),
                literal(as.matrix(residuals(one)), 3)$overall[-4])
})

test_that("statistics ignore the coefficients and triangular mixing; Hosking's ignores any", {
  withr::local_seed(3)
  u <- errors[, 1:5]
  mixing <- matrix(rnorm(25), 5)
  triangular <- mixing * upper.tri(mixing) + diag(10^(-2:2))
  expected <- statistic(lm(u ~ x), all_tests)
  expect_agrees(statistic(lm(u %*% triangular + outer(x, 1:5) + 9 ~ x), all_tests), expected)
  mixed <- statistic(lm(u %*% mixing ~ x), all_tests)
  expect_agrees(mixed[c(5, 7:9)], expected[c(5, 7:9)])
  expect_gt(abs(mixed[1] - expected[1]), 0.01)
})

test_that("the input rules for single equations hold", {
  u <- errors[, 1:3]
  w <- c(0, exp(x[-1]))
  s <- sqrt(w[-1])
  weighted <- lm(u ~ x + I(2 * x), weights = w, offset = cbind(x^2, x^2, x^2), model = FALSE)
  transformed <- lm(s * (u - x^2)[-1, ] ~ 0 + s + I(s * x[-1]))
  expect_agrees(statistic(weighted, all_tests), statistic(transformed, all_tests))
  expect_agrees(statistic(ts(u * 1e100), all_tests), statistic(lm(u ~ 1), all_tests))
})

test_that("impossible systems are refused", {
  expect_refused(combined_test(errors[1:21, ]), "too_many_equations")
  expect_refused(combined_test(cbind(a = x, b = x^2, c = x - x^2)), "collinear", "`c`")
  expect_refused(combined_test(lm(cbind(a = x^2, b = x) ~ x)), "perfect_fit", "`b`")
  expect_refused(combined_test(errors, "engle", lags = 30), "too_few_rows")
  expect_refused(combined_test(errors, lags = 30), "too_few_rows")
  expect_refused(combined_test(errors, "reset"), "unsuitable")
})

test_that("every diagnostic finds its fault in one equation of three", {
  faults <- list(
    "ljung_box variance_ratio hosking" = function(e) ar_series(e, 0.5),
    "ljung_box variance_ratio" = function(e) ar_series(e, -0.5),
    "engle lee_king hosking_arch ling_li" = function(e) arch_series(e, c(0.5, 0.4)),
    "mardia_skewness mardia_kurtosis" = exp
  )
  for (names in names(faults)) {
    expect_power(replications(25, function() {
      u <- cbind(rnorm(400), faults[[names]](rnorm(400)), rnorm(400))
      result <- combined_test(u, strsplit(names, " ")[[1]], nsim = 199)
      c(overall = result$p.value, component_p(result))
    }))
  }
})

test_that("the maximised test has power, with and without its pretest", {
  expect_power(replications(25, function() {
    u <- matrix(rnorm(300), 150) / sqrt(rchisq(150, 5) / 5)
    u[, 1] <- ar_series(u[, 1], 0.6)
    laws <- list(plain = errors_student(c(3, 5, Inf)), pretested = errors_student(c(3, 5, Inf), 0.025))
    tests <- c("ljung_box", "hosking")
    unlist(lapply(laws, function(law) {
      result <- combined_test(u, tests, errors = law, nsim = 199)
      c(combined = result$p.value, component_p(result, "p.adjusted"),
        density = kza_test(u, tests, errors = law, nsim = 199)$p.value)
    }))
  }))
})

test_that("the maximised test does not reject for heavy tails that one of its laws allows", {
  p <- replications(40, function() {
    u <- matrix(rnorm(400), 200) / sqrt(rchisq(200, 3) / 3)
    result <- combined_test(u, "mardia_kurtosis", errors = errors_student(c(3, Inf)), nsim = 99)
    c(maximised = result$p.value, normal = result$profile$p.value[2])
  })
  expect_no_power(p[, "maximised"])
  expect_power(p[, "normal"])
})

test_that("the pretest drops a law for tails too light, tails too heavy or skewness, and keeps the true one", {
  is_dropped <- replications(25, function() {
    # This beta law is skewed, but its kurtosis is close to 3.
    laws <- list(light = runif, heavy = function(n) rt(n, 3), skewed = function(n) rbeta(n, 2, 5.5), true = rnorm)
    vapply(laws, function(law) {
      errors <- errors_student(c(4, Inf), 0.025)
      !Inf %in% combined_test(matrix(law(800), 400), "ljung_box", errors = errors, nsim = 119)$df_set
    }, NA)
  })
  expect_rate(is_dropped[, c("light", "heavy", "skewed")], 0.9, 1)
  expect_rate(is_dropped[, "true"], 0, 0.025)
})

test_that("size is the level under normal errors, and at most that when maximised", {
  p <- replications(2000, function() {
    normal <- combined_test(lm(matrix(rnorm(240), 60) ~ x), nsim = 119)
    heavy <- lm(matrix(rnorm(240), 60) / sqrt(rchisq(60, 5) / 5) ~ x)
    maximised <- combined_test(heavy, errors = errors_student(c(3, 5, Inf), 0.025), nsim = 119)
    c(normal$p.value, normal$components$p.value, maximised$profile$p.value[2],
      maximised$p.value, max(maximised$profile$p.value), maximised$profile$p.pretest[2])
  })
  expect_size(p[, 1:8])
  expect_size(p[, 9:11], at_most = TRUE)
})

test_that("cells of the paper's Tables 2 and 3 reproduce", {
  skip_on_cran()
  fit <- lm(errors ~ x)
  power <- function(tests, lags, fault) {
    law <- errors_custom(function(n) {
      cbind(apply(matrix(rnorm(5 * n), n), 2, fault), matrix(rnorm(15 * n), n))
    })
    alternative <- simulate_null(fit, tests, law, 4000, lags, seed = 1)$draws
    colMeans(reuse_null(fit, tests, NULL, lags = lags, seed = 2)(alternative) <= 0.05)
  }
  # The published cells come from 1000 replications, with standard errors up to 0.016.
  arch <- power(c("engle", "lee_king"), 2, function(e) arch_series(e, 0.4))
  expect_lt(max(abs(arch - c(0.528, 0.503))), 0.05)
  serial <- power(c("ljung_box", "variance_ratio"), 12, function(e) ar_series(e, 0.5))
  expect_lt(max(abs(serial - c(0.730, 0.789))), 0.05)
})
