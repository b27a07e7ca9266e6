# The statistics of the help page, with quadprog for the two quadratic programmes.
literal_minp <- function(v, w, cov) {
  m <- length(v)
  k <- ncol(w)
  inverse <- solve(crossprod(w) / m)
  u <- drop(inverse %*% crossprod(w, v)) / sqrt(m)
  g <- switch(cov, ols = mean(v^2) * inverse, identity = diag(k),
              sandwich = inverse %*% crossprod(w * v) %*% inverse / m)
  h <- solve(g)
  best <- function(s) quadprog::solve.QP(h, s, diag(k))$solution
  s <- drop(h %*% u)
  d <- best(sqrt(diag(h)))
  list(t = u / sqrt(diag(g)), estimate = u / sqrt(m), joint = c(
    sum(s * best(s)), sum(d * s) / sqrt(sum(d * h %*% d)),
    sum(pmax(u, 0)^2 / (mean(v^2) * diag(inverse))),
    sum(v * rowSums(w)) / sqrt(mean(v^2) * sum(rowSums(w)^2))
  ))
}

expect_literal <- function(result, expected) {
  testthat::expect_equal(
    list(result$components$statistic, result$components$estimate, result$comparison$statistic[4:7]),
    lapply(unname(expected), unname), tolerance = 1e-8
  )
}

test_that("statistics match quadprog on random problems up to k = 20", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  for (k in 1:20) {
    z <- matrix(rnorm(90 * k), 90) %*% (diag(k) + matrix(rnorm(k^2, sd = 0.2), k))
    x <- rnorm(90)
    y <- 0.2 * z[, 1] + rt(90, 5)
    fit <- lm(y ~ x + z)
    terms <- names(coef(fit))[-(1:2)]
    e <- residuals(fit)
    squares <- scale(embed(e^2, k + 1), scale = FALSE)
    cov <- c("ols", "sandwich", "identity")[k %% 3 + 1]
    run <- function(...) suppressWarnings(minp_test(fit, ..., cov = cov, nsim = 7), "combitest_warning")
    purged <- as.matrix(residuals(lm(z ~ x)))
    expect_literal(run(terms = terms), literal_minp(residuals(lm(y ~ x)), purged, cov))
    expect_literal(run("arch", lags = k), literal_minp(squares[, 1], squares[, -1, drop = FALSE], cov))
    expect_literal(run("random_coef", terms), literal_minp(e^2 - mean(e^2), scale(z^2, TRUE, FALSE), cov))
  }
})

test_that("signs reverse the statistic, and the cone is exactly 0 on the wrong side", {
  fit <- lm(mpg ~ wt + hp, mtcars)
  wrong <- minp_test(fit, nsim = 999, seed = 1)
  expect_identical(unlist(wrong$comparison[4, -1]), c(statistic = 0, p.value = 1))
  right <- minp_test(fit, sign = -1, nsim = 999, seed = 1)
  expect_agrees(right$components$statistic, -wrong$components$statistic)
  expect_agrees(right$components$estimate, coef(fit)[-1])
  expect_identical(right$selected, with(right$components, test[p.adjusted <= 0.05]))
  expect_length(wrong$selected, 0)
  expect_identical(right$components$test, c("wt", "hp"))
})

test_that("the global and adjusted p-values follow the pooled rule", {
  result <- minp_test(real_fits$savings, sign = c(-1, -1, 1), variant = "s", nsim = 499, seed = 1)
  null <- result$null_sample
  p <- apply(-rbind(null$observed, null$draws), 2, rank, ties.method = "max") / 500
  order <- order(p[1, ])
  steps <- vapply(1:3, function(i) mean(apply(p[, order[i:3], drop = FALSE], 1, min) <= p[1, order[i]]), 0)
  expect_agrees(result$components$p.adjusted[order], cummax(steps))
  expect_equal(result$p.value, steps[1])
})

test_that("a joint statistic takes part in the first step alone", {
  result <- minp_test(diff(log(EuStockMarkets[1001:1301, "DAX"])), "arch", lags = 3, nsim = 499, seed = 1)
  t <- rbind(result$null_sample$observed, result$null_sample$draws)
  # Under the identity covariance the cone statistic has a closed form.
  p <- apply(-cbind(t, rowSums(pmax(t, 0)^2)), 2, rank, ties.method = "max") / 500
  order <- order(p[1, 1:3])
  sets <- list(1:4, order[2:3], order[3])
  steps <- mapply(function(set, j) mean(apply(p[, set, drop = FALSE], 1, min) <= p[1, j]), sets, order)
  expect_agrees(result$components$p.adjusted[order], cummax(steps))
  expect_equal(result$p.value, mean(apply(p, 1, min) <= min(p[1, ])))
})

test_that("each variant follows its own rule in every model", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  z <- matrix(rnorm(240), 80) %*% chol(rbind(c(1, 0.6, -0.3), c(0.6, 1, 0.2), c(-0.3, 0.2, 1)))
  fit <- lm(0.1 * rowSums(z) + rnorm(80) ~ z)
  # Where the t-ratios have fixed correlations, the joint statistics of every draw follow from them.
  fixed <- function(w) cov2cor(solve(cov(w)))
  cases <- list(
    list(list("linear"), fixed(z)), list(list("random_coef"), fixed(z^2)), list(list("arch", lags = 3), diag(3))
  )
  for (case in cases) {
    h <- solve(case[[2]])
    best <- function(s) quadprog::solve.QP(h, s, diag(3))$solution
    d <- best(sqrt(diag(h)))
    for (variant in c("sc", "st", "s")) {
      result <- do.call(minp_test, c(list(fit), case[[1]], variant = variant, nsim = 299, seed = 1))
      t <- rbind(result$null_sample$observed, result$null_sample$draws)
      # Rounding restores the ties among empty cones.
      cone <- round(apply(t %*% h, 1, function(s) sum(s * best(s))), 10)
      joint <- switch(variant, sc = cone, st = t %*% h %*% d)
      p <- apply(-cbind(t, joint), 2, rank, ties.method = "max") / 300
      smallest <- apply(p, 1, min)
      expect_agrees(c(result$statistic, result$null_statistic), smallest)
      expect_equal(result$p.value, mean(smallest <= smallest[1]))
      order <- order(p[1, 1:3])
      sets <- list(seq_len(ncol(p)), order[2:3], order[3])
      steps <- mapply(function(set, j) mean(apply(p[, set, drop = FALSE], 1, min) <= p[1, j]), sets, order)
      expect_agrees(result$components$p.adjusted[order], cummax(steps))
      expect_agrees(result$adjusted[order, variant], cummax(steps))
      compared <- setNames(result$comparison$p.value, result$comparison$test)
      expect_equal(compared[[paste0("minp_", variant)]], result$p.value)
      if (variant != "s") expect_equal(compared[[c(sc = "cone", st = "half_line")[[variant]]]], p[[1, 4]])
    }
  }
})

test_that("every model, variant and covariance has power on the positive side only", {
  z <- withr::with_seed(2, matrix(runif(1000, -2, 2), 500))
  # The scale depends on the size of the last value. Unlike ARCH proper, the effect can be negative.
  switching <- function(e, after_small, after_large) {
    for (t in seq_along(e)[-1]) e[t] <- e[t] * if (abs(e[t - 1]) < 1.5) after_small else after_large
    e
  }
  p <- replications(20, function() {
    e <- runif(500, -2, 2)
    responses <- list(
      positive = list(linear = e + 0.3 * z[, 1], arch = switching(e, 1, 3), random_coef = e * sqrt(1 + z[, 1]^2)),
      negative = list(linear = e - 0.3 * rowSums(z), arch = switching(e, 3, 1), random_coef = e / (1 + rowSums(z^2)))
    )
    run <- function(variant, cov, model, side) {
      lags <- if (model == "arch") 1 + (side == "positive")
      minp_test(lm(responses[[side]][[model]] ~ z), model, lags = lags, variant = variant, cov = cov, nsim = 119)
    }
    p_value_grid(run, variant = c("sc", "st", "s"), cov = c("ols", "sandwich", "identity"),
                 model = names(responses$positive), side = names(responses))
  })
  expect_power(p[, 1:27])
  expect_no_power(p[, 28:54])
})

test_that("the stepdown selects every true term, on the side that `sign` gives", {
  z <- withr::with_seed(2, matrix(rnorm(800), 200))
  p <- replications(40, function() {
    fit <- lm(z %*% c(0.5, -0.5, -0.5, 0) + rnorm(200) ~ z)
    component_p(minp_test(fit, sign = c(1, -1, 1, 1), nsim = 199), "p.adjusted")
  })
  expect_power(p[, 1:2])
  expect_no_power(p[, 3:4])
})

test_that("a term that is significant alone but not after adjustment is not selected", {
  # Orthogonal terms with t-ratios of exactly 5, 1.9, 0, 0 and 0.
  z <- poly(seq_len(200), 5)
  noise <- residuals(lm(withr::with_seed(1, rnorm(200)) ~ z))
  y <- 5 * z[, 1] + 1.9 * z[, 2] + noise * sqrt((200 - 5^2 - 1.9^2) / sum(noise^2))
  result <- minp_test(lm(y ~ z), seed = 1)
  expect_lt(result$components$p.value[2], 0.05)
  expect_identical(result$selected, "z1")
})

test_that("refitting selects a second true lag, and leaves the false one between them", {
  selected <- replications(25, function() {
    e <- tail(arch_series(runif(1100, -sqrt(3), sqrt(3)), c(0.3, 0, 0.3)), 1000)
    result <- minp_test(e, "arch", lags = 3, nsim = 199, stepdown = "refit")
    setNames(result$components$test %in% result$selected, result$components$test)
  })
  expect_rate(selected[, c("lag1", "lag3")], 0.9, 1)
  expect_rate(selected[, "lag2"], 0, 0.05)
})

test_that("units do not matter", {
  scaled <- lm(I(1e50 * mpg) ~ I(1e-50 * wt) + I(1e30 * hp) + qsec, mtcars)
  for (model in c("linear", "arch", "random_coef")) {
    draws <- function(fit) minp_test(fit, model, nsim = 199, seed = 1)$null_sample$draws
    expect_agrees(draws(scaled), draws(real_fits$mtcars))
  }
})

test_that("problems that are not identified are refused", {
  aliased <- lm(mpg ~ wt + hp + I(2 * wt), mtcars)
  expect_refused(minp_test(aliased, terms = "wt"), "collinear")
  expect_refused(minp_test(aliased, terms = "I(2 * wt)"), "collinear")
  expect_identical(minp_test(aliased, terms = "hp")$components$test, "hp")
  expect_refused(minp_test(cars_fit, terms = "sped"), "argument", "speed")
  expect_refused(minp_test(cars_fit, "random_coef", "(Intercept)"), "random_intercept")
  expect_refused(minp_test(lm(mpg ~ I(2 * am - 1), mtcars), "random_coef"), "collinear")
  expect_refused(minp_test(cars_fit, "arch", lags = 25), "too_few_rows")
  expect_refused(minp_test(cars_fit, "arch", terms = "speed"), "argument")
  expect_refused(minp_test(cars_fit, sign = 0), "argument")
  expect_warning(minp_test(real_fits$swiss, nsim = 99), class = "combitest_warning_few_draws")
})

test_that("size is right in all models, and the linear familywise error is controlled", {
  z <- withr::with_seed(2, matrix(rnorm(200), 100) %*% chol(0.45 + diag(0.55, 2)))
  p <- replications(2000, function() {
    e <- rt(100, 5)
    fit <- lm(e ~ z)
    run <- function(fit, ...) minp_test(fit, ..., nsim = 499)
    c(linear = run(fit)$p.value, arch = run(fit, "arch", lags = 2, variant = "st")$p.value,
      random_coef = run(fit, "random_coef", variant = "s")$p.value,
      familywise = run(lm(e + 0.5 * z[, 1] ~ z))$components$p.adjusted[2])
  })
  expect_size(p[, 1:3])
  expect_size(p[, 4], at_most = TRUE)
})

test_that("refitting keeps the first step and makes fewer false selections under ARCH", {
  outcomes <- replications(100, function() {
    e <- tail(arch_series(rnorm(600), 0.6), 500)
    rules <- lapply(c("global", "refit"), function(rule) {
      minp_test(e, "arch", lags = 2, nsim = 199, seed = 1, stepdown = rule)
    })
    c(vapply(rules, `[[`, 0, "p.value"), vapply(rules, function(r) "lag2" %in% r$selected, NA))
  })
  expect_identical(outcomes[, 1], outcomes[, 2])
  expect_lt(sum(outcomes[, 4]), sum(outcomes[, 3]))
  expect_refused(minp_test(cars_fit, "random_coef", stepdown = "refit"), "argument", "stepdown")
})

test_that("a raw cubic in the year keeps its digits", {
  d <- withr::with_seed(1, data.frame(year = 1901:2000, y = rnorm(100) + (1:100 / 60)^3))
  d <- transform(d, a = year, b = year^2, c = year^3)
  fit <- lm(y ~ a + b + c, d)
  result <- minp_test(fit, nsim = 199, seed = 1)
  # The score form takes its variance from the restricted residuals.
  exact <- lm(y ~ poly(year, 3), d)
  t_ratio <- coef(summary(exact))[4, 3] * sigma(exact) / sqrt(mean((d$y - mean(d$y))^2))
  expect_agrees(result$components$statistic[3], t_ratio, 1e-10)
  best <- max(cor(d$y, d[c("a", "b", "c")]))
  expect_agrees(result$comparison$statistic[result$comparison$test == "cone"], 100 * best^2, 1e-10)
})
