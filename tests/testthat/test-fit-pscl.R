skip_on_cran()
skip_if_not_installed("pscl")

articles <- pscl::bioChemists[seq(1, 915, 3), ]

fits <- list(
  pscl::zeroinfl(art ~ fem + offset(log(phd)) | ment, articles, link = "probit"),
  pscl::zeroinfl(art ~ fem + ment | 1, articles, dist = "geometric"),
  pscl::zeroinfl(art ~ fem + ment | 1, articles, dist = "negbin", link = "cloglog"),
  pscl::hurdle(art ~ fem + ment, articles, dist = "negbin"),
  pscl::hurdle(art ~ ment | fem + offset(log(phd)), articles, zero.dist = "poisson"),
  pscl::hurdle(art ~ ment | ment, articles, dist = "negbin", zero.dist = "negbin")
)

# pscl's own chances of a count below each response, and of one up to it.
pscl_chances <- function(fit) {
  chances <- predict(fit, type = "prob")
  up_to <- function(y) rowSums(chances * (col(chances) - 1 <= y))
  list(below = up_to(fit$y - 1), up_to = up_to(fit$y))
}

test_that("residuals and simulations follow pscl's own probabilities", {
  for (fit in fits) {
    model <- as_refittable(fit)
    refit <- model$refit(model$response)
    expect_agrees(refit$fitted, fitted(fit), 1e-6)
    expect_agrees(refit$residuals, do.call(interval_means, c(qnorm, pscl_chances(fit))), 1e-5)
    y <- replications(30, model$simulate)
    for (count in 0:5) expect_rate(c(y) == count, mean(predict(fit, type = "prob")[, count + 1]))
    expect_named(observed_statistics(fit), c("reset", "curvature", "dispersion", "neyman"))
  }
})

test_that("statistics of variance and shape are means over each count's interval", {
  fit <- fits[[4]]
  means <- function(fun) do.call(interval_means, c(fun, pscl_chances(fit)))
  squares <- means(function(u) qnorm(u)^2 - 1)
  legendre <- list(function(u) 2 * u - 1, function(u) (3 * (2 * u - 1)^2 - 1) / 2)
  explained <- function(model) sum((fitted(model) - mean(squares))^2) / 2
  tests <- list("dispersion", "reset", diag_neyman(2), "breusch_pagan", diag_breusch_pagan(~phd))
  expected <- c(
    sum(squares) / sqrt(2 * 305), statistic(fit, "reset"), sum(c(3, 5) * colSums(sapply(legendre, means))^2) / 305,
    explained(lm(squares ~ fem + ment, articles)), explained(lm(squares ~ phd, articles))
  )
  expect_agrees(observed_statistics(fit, tests), expected, 1e-5)
  expect_agrees(observed_statistics(fit, c(tests, "acf"), order_by = sin(1:305))[1:5], expected, 1e-5)
})

test_that("the steps reach the maxima that pscl finds", {
  d <- withr::with_seed(1, transform(articles, art = rnbinom(305, 4, mu = 3 + ment / 3) * (runif(305) > 0.3)))
  for (fit in fits[1:5]) {
    refit <- function(y) update(fit, data = transform(d, art = y))
    expect_same_maxima(shortfalls(refit(d$art), function(y) refit(y)$loglik, 5))
  }
})

test_that("the data's statistics do not depend on the seed, nor any on units, coding or threads", {
  fit <- fits[[4]]
  sample <- simulate_null(fit, nsim = 16, seed = 1)
  expect_identical(simulate_null(fit, nsim = 16, seed = 2)$observed, sample$observed)
  expect_identical(withr::with_options(list(combitest.threads = 2), simulate_null(fit, nsim = 16, seed = 1)), sample)
  expect_same_draws(fit, pscl::hurdle(art ~ I(fem == "Men") + I(ment / 100 + 5), articles, dist = "negbin"))
})

test_that("estimates at a boundary give the test of the simpler model", {
  d <- withr::with_seed(1, data.frame(x = rnorm(100), y = rbinom(100, 6, 0.5) * (runif(100) > 0.3)))
  fit <- suppressWarnings(pscl::zeroinfl(y ~ x | 1, d, dist = "negbin"))
  expect_gt(fit$theta, 1e4)
  result <- combined_test(fit, nsim = 199, seed = 1)
  expect_match(result$notes, "at a boundary", all = FALSE)
  expect_lte(result$components$p.value[3], 0.02)
  poisson <- combined_test(pscl::zeroinfl(y ~ x | 1, d), nsim = 199, seed = 1)
  expect_agrees(result$components$statistic, poisson$components$statistic, 1e-3)
  expect_no_match(poisson$notes, "boundary")
})

test_that("whole weights are frequencies", {
  d <- transform(articles, w = kid5)
  weighted <- pscl::hurdle(art ~ fem + ment, d, weights = w)
  expect_same_draws(weighted, pscl::hurdle(art ~ fem + ment, d[rep(1:305, d$w), ]))
  result <- combined_test(weighted, nsim = 99, seed = 1, prior_weights = "frequency")
  expect_equal(result$nobs, sum(d$w))
  expect_match(result$notes, "frequencies", all = FALSE)
  expect_refused(combined_test(weighted, prior_weights = "precision"), "argument", "frequency")
  expect_refused(combined_test(weighted, order_by = ~phd), "argument", "frequency weights")
  expect_refused(combined_test(suppressWarnings(update(weighted, weights = phd))), "ambiguous_weights")
  expect_refused(combined_test(suppressWarnings(update(weighted, weights = rep(1e7, 305)))), "memory")
})

test_that("a lost frame is refused, and an unconverged fit brings a warning", {
  expect_refused(combined_test(pscl::zeroinfl(art ~ fem, articles, model = FALSE)), "lost_data", "model = TRUE")
  early <- suppressWarnings(pscl::hurdle(art ~ fem + ment, articles, dist = "negbin", maxit = 1))
  expect_warning(observed_statistics(early), class = "combitest_warning_unconverged")
})
