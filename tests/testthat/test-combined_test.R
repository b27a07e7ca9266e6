test_that("cars gives the reference p-values", {
  null <- simulate_null(cars_fit, nsim = 99999, seed = 1)
  # The references are rounded to two digits and carry Monte Carlo error of their own.
  for (case in list(c(chisq = 0.049), c(fisher = 0.034), c(min = 0.26))) {
    p <- combined_test(null, combine = names(case))$p.value
    expect_lt(abs(p - case), sampling_errors * sqrt(2 * case * (1 - case) / 1e5) + case / 50)
  }
})

test_that("the default test has its size to within a point and a quarter", {
  x <- withr::with_seed(2, matrix(rlnorm(40), 20))
  expect_size(replications(4000, function() combined_test(lm(rnorm(20) ~ x), nsim = 99)$p.value, least = 4000))
})

test_that("every combiner has its size at n = 20 with four skewed regressors", {
  expect_size(replications(4000, function() {
    x <- matrix(rlnorm(80), 20)
    result <- combined_test(lm(rowSums(x) + rnorm(20) ~ x), nsim = 99)
    other <- combined_test(result$null_sample, marginal = "asymptotic", weights = 1:4)
    c(setNames(summary(result)$combiners$p.value, combiner_names), weighted = other$p.value,
      familywise = min(result$components$p.adjusted))
  }))
})

test_that("each combiner matches its formula, with weights", {
  null <- simulate_null(real_fits$mtcars, nsim = 199, seed = 1)
  p <- t(pchisq(t(rbind(null$observed, null$draws)), c(1, 3, 4, 1), lower.tail = FALSE))
  w <- matrix(1:4 / 2.5, 200, 4, byrow = TRUE)
  fisher <- -2 * w * log(p)
  chisq <- w * qchisq(p, 1, lower.tail = FALSE)
  scores <- list(
    rowSums(chisq), rowSums(fisher), -log(apply(p / w, 1, min)),
    rowSums(w * qnorm(p, lower.tail = FALSE)) / sqrt(sum(w[1, ]^2)),
    log(rowSums(w * qgamma(p, 1 / p, lower.tail = FALSE))), rowSums(fisher * (p <= 0.05)),
    rowSums(chisq * (p <= 0.05)), apply(fisher, 1, function(row) sum(sort(row)[3:4]))
  )
  for (i in seq_along(combiner_names)) {
    result <- combined_test(null, combine = combiner_names[i], marginal = "asymptotic", weights = 1:4)
    score <- scores[[i]]
    expect_agrees(c(result$statistic, result$null_statistic), score)
    is_extreme <- score > score[1] | (score == score[1] & rowSums(fisher) >= sum(fisher[1, ]))
    expect_equal(result$p.value, mean(is_extreme))
  }
  own <- combined_test(null, combine = function(p) -sum(log(p)))
  expect_identical(own$p.value, combined_test(null, combine = "fisher")$p.value)
})

test_that("weights follow their diagnostics, and 0 leaves one out", {
  null <- simulate_null(cars_fit, nsim = 999, seed = 1)
  named <- combined_test(null, weights = c(reset = 1, neyman = 1, ljung_box = 0, breusch_pagan = 0))
  expect_identical(named$p.value, combined_test(null, c("neyman", "reset"))$p.value)
  expect_equal(quietly(combined_test(precip, weights = c(1, 9, 3, 9)))$weights, c(0.5, 1.5))
})

test_that("one gross failure gets the smallest p-value from every combiner", {
  draws <- withr::with_seed(1, matrix(rnorm(3 * 999), 999))
  result <- combined_test(null_sample(c(a = 1e200, b = -9, c = -9), draws))
  expect_equal(summary(result)$combiners$p.value, rep(1 / 1000, 8))
})

test_that("components are Monte Carlo p-values with a monotone stepdown", {
  result <- combined_test(real_fits$mtcars, nsim = 999, seed = 1)
  null <- result$null_sample
  counts <- colSums(null$draws >= rep(null$observed, each = 999))
  expect_agrees(result$components$p.value, (1 + counts) / 1000)
  expect_all(result$components$p.adjusted >= result$components$p.value)
  expect_identical(min(result$components$p.adjusted), combined_test(null, combine = "min")$p.value)
})

test_that("a later step of the stepdown cannot undercut an earlier one", {
  # The columns' extremes are in different rows. Alone, the second step would give 0.03.
  result <- combined_test(null_sample(c(a = 98.5, b = 97.5), cbind(a = 1:99, b = 99:1)))
  expect_equal(result$components$p.value, c(0.02, 0.03))
  expect_equal(result$components$p.adjusted, c(0.04, 0.04))
})

test_that("null samples are checked, and matched by name", {
  draws <- cbind(b = 1:99, a = 99:1 / 100)
  null <- null_sample(c(a = 0.955, b = 2.5), draws, tail = c(b = "lower", a = "upper"))
  expect_equal(combined_test(null)$components$p.value, c(0.05, 0.03))
  expect_false(combined_test(null)$exact)
  expect_refused(null_sample(c(a = 1, c = 2), draws), "argument")
  expect_refused(null_sample(c(a = 1, b = 2), replace(draws, 7, NA)), "non_finite", "row 7")
  expect_refused(combined_test(null, nsim = 999), "argument")
  expect_refused(combined_test(null, marginal = "asymptotic"), "argument")
  null$draws[1] <- Inf
  expect_refused(kza_test(null), "non_finite")
})

test_that("combine_pvalues() matches metap", {
  skip_if_not_installed("metap")
  p <- c(0.01, 0.2, 0.04, 0.7, 0.33)
  expect_agrees(combine_pvalues(p, "fisher")$p.value, metap::sumlog(p)$p)
  expect_agrees(combine_pvalues(p)$p.value, metap::invchisq(p, 1)$p)
  expect_agrees(combine_pvalues(p, "min")$p.value, metap::minimump(p)$p)
  expect_agrees(combine_pvalues(p, "stouffer", 1:5)$p.value, metap::sumz(p, 1:5)$p)
  expect_refused(combine_pvalues(c(p, NA)), "argument")
})

test_that("closed forms and simulation agree in combine_pvalues()", {
  p <- c(0.01, 0.2, 0.04, 0.7, 0.33)
  pairs <- list(
    list(list("truncated_fisher"), list(function(p) -sum(log(p[p <= 0.05])), nsim = 19999)),
    list(list("min", 1:5), list(function(p) -min(p / 1:5), nsim = 19999)),
    list(list("fisher"), list("smallest", keep = 5, nsim = 19999))
  )
  for (pair in pairs) {
    exact <- do.call(combine_pvalues, c(list(p), pair[[1]]))$p.value
    simulated <- do.call(combine_pvalues, c(list(p), pair[[2]], seed = 1))$p.value
    expect_lt(abs(exact - simulated), sampling_errors * sqrt(exact / 20000))
  }
})

test_that("every combiner has power with both marginals", {
  x <- seq(1, 3, length.out = 100)
  expect_power(replications(40, function() {
    null <- simulate_null(lm(2 * x^2 + x * ar_series(rnorm(100), 0.6) ~ x), nsim = 199)
    run <- function(combine, marginal) combined_test(null, combine = combine, marginal = marginal)
    p_value_grid(run, combine = combiner_names, marginal = c("calibrated", "asymptotic"))
  }))
})

test_that("every combiner's p-value falls from 1 to its least as the statistics grow", {
  null <- simulate_null(real_fits$mtcars, nsim = 999, seed = 1)
  quantiles <- apply(null$draws, 2, quantile, c(0, 0.5, 0.8, 0.96, 1)) * c(0.5, 1, 1, 1, 2)
  p <- apply(quantiles, 1, function(observed) {
    null$observed <- observed
    run <- function(combine, marginal) combined_test(null, combine = combine, marginal = marginal)
    p_value_grid(run, combine = combiner_names, marginal = c("calibrated", "asymptotic"))
  })
  expect_agrees(p[, c(1, 5)], rep(c(1, 0.001), each = 16))
  expect_all(p[, -1] < p[, -5] | p[, -5] == 0.001)
})

test_that("each tail rejects on its own side only", {
  # The draws are off centre, so that "both" and "absolute" differ.
  draws <- seq(-2, 8, length.out = 199)
  expected <- list(upper = c(1, 0.005), lower = c(0.005, 1), both = c(0.01, 0.01),
                   absolute = c(1 + sum(draws >= 3.01), 1) / 200)
  for (tail in names(expected)) {
    results <- lapply(c(-3.01, 9), function(observed) combined_test(null_sample(observed, draws, tail)))
    expect_agrees(vapply(results, component_p, 0), expected[[tail]])
    expect_identical(vapply(results, `[[`, 0, "p.value") <= 0.05, expected[[tail]] <= 0.05)
  }
})

test_that("`threshold` and `keep` reach the score", {
  p <- c(0.01, 0.2, 0.04, 0.7, 0.33)
  score <- function(...) combine_pvalues(p, ..., nsim = 99, seed = 1)$statistic
  expect_agrees(score("truncated_fisher", threshold = 0.2), -2 * sum(log(p[1:3])))
  expect_agrees(score("truncated_chisq", threshold = 0.02), qchisq(0.99, 1))
  expect_agrees(score("smallest", keep = 1), -2 * log(0.01))
})

test_that("every error law has power against autocorrelation", {
  laws <- c(
    list(normal = errors_normal(), student = errors_student(4), custom = errors_custom(rexp),
         bootstrap = errors_bootstrap(), permutation = errors_permutation()),
    lapply(setNames(nm = c("rademacher", "mammen", "normal", "webb")), errors_wild)
  )
  x <- withr::with_seed(2, runif(100))
  expect_power(replications(40, function() {
    fit <- lm(x + ar_series(rnorm(100), 0.6) ~ x)
    vapply(laws, function(law) combined_test(fit, c("ljung_box", "reset"), errors = law, nsim = 99)$p.value, 0)
  }))
})

test_that("a parametric law rejects the other laws' errors and not its own", {
  laws <- list(normal = errors_normal(), student = errors_student(2), custom = errors_custom(rexp))
  p <- replications(40, function() {
    series <- list(normal = rnorm(400), student = rt(400, 2), custom = rexp(400))
    run <- function(data, law) combined_test(series[[data]], "moments", "min", laws[[law]], 199)
    p_value_grid(run, data = names(laws), law = names(laws))
  })
  expect_no_power(p[, c("normal normal", "student student", "custom custom")])
  expect_power(p[, c("student normal", "custom normal", "normal student", "normal custom")])
})

test_that("combine_pvalues() rejects small p-values and not large ones, with any weights", {
  for (weights in list(NULL, 1:3)) {
    run <- function(p) {
      p_value_grid(function(name) combine_pvalues(p, name, weights, nsim = 999, seed = 1), name = combiner_names)
    }
    # Three p-values are all this small, or all this large, with a chance of 1e-9.
    expect_lt(max(run(rep(0.001, 3))), 0.01)
    expect_gt(min(run(rep(0.999, 3))), 0.99)
  }
})

test_that("combine_pvalues() has its size in closed form, and Stouffer's known power", {
  p <- replications(4000, function() {
    z <- rnorm(4)
    run <- function(name, ...) combine_pvalues(pnorm(z), name, ...)
    c(p_value_grid(run, name = c("chisq", "fisher", "truncated_fisher")),
      p_value_grid(function(name) run(name, 1:4), name = c("min", "stouffer")),
      shifted = combine_pvalues(pnorm(z - 1), "stouffer")$p.value)
  })
  expect_size(p[, 1:5])
  expect_rate(p[, "shifted"] <= 0.05, pnorm(2 - qnorm(0.95)))
})
