combiners <- c("chisq", "fisher", "min", "stouffer", "gamma", "truncated_fisher", "truncated_chisq",
               "smallest")

test_that("cars gives the reference p-values", {
  null <- simulate_null(cars_fit, nsim = 99999, seed = 1)
  # The references are rounded to two digits and carry Monte Carlo error of their own.
  for (case in list(c(chisq = 0.049), c(fisher = 0.034), c(min = 0.26))) {
    p <- combined_test(null, combine = names(case))$p.value
    expect_lt(abs(p - case), sampling_errors * sqrt(2 * case * (1 - case) / 1e5) + case / 50)
  }
})

test_that("every combiner has its size at n = 20 with four skewed regressors", {
  expect_size(replications(2000, function() {
    x <- matrix(rlnorm(80), 20)
    result <- combined_test(lm(rowSums(x) + rnorm(20) ~ x), nsim = 99)
    other <- combined_test(result$null_sample, marginal = "asymptotic", weights = 1:4)
    c(setNames(summary(result)$combiners$p.value, combiners), weighted = other$p.value,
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
  for (i in seq_along(combiners)) {
    result <- combined_test(null, combine = combiners[i], marginal = "asymptotic", weights = 1:4)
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
  expect_true(all(result$components$p.adjusted >= result$components$p.value))
  expect_identical(min(result$components$p.adjusted), combined_test(null, combine = "min")$p.value)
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
