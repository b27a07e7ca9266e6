skip_on_cran()
skip_if_not_installed("pscl")

articles <- pscl::bioChemists[seq(1, 915, 5), ]

fits <- list(
  pscl::zeroinfl(art ~ fem + offset(log(phd)) | ment, articles, link = "probit"),
  pscl::zeroinfl(art ~ fem + ment | 1, articles, dist = "geometric"),
  pscl::hurdle(art ~ fem + ment, articles, dist = "negbin"),
  pscl::hurdle(art ~ ment | fem + offset(log(phd)), articles, zero.dist = "poisson")
)

test_that("residuals and simulations follow pscl's own probabilities", {
  for (fit in fits) {
    model <- as_refittable(fit)
    chances <- predict(fit, type = "prob")
    up_to <- function(y) rowSums(chances * (col(chances) - 1 <= y))
    refit <- withr::with_seed(1, model$refit(model$response))
    expect_agrees(refit$fitted, fitted(fit), 1e-5)
    expect_agrees(refit$residuals, withr::with_seed(1, quantile_residuals(up_to(fit$y - 1), up_to(fit$y))), 1e-5)
    y <- replications(30, model$simulate)
    for (count in 0:2) expect_rate(c(y) == count, mean(chances[, count + 1]))
    expect_named(observed_statistics(fit), c("reset", "curvature", "dispersion", "neyman"))
  }
})

test_that("weights and lost frames are refused", {
  expect_refused(combined_test(pscl::hurdle(art ~ fem, articles, weights = kid5 + 1)), "unsupported_model", "weights")
  expect_refused(combined_test(pscl::zeroinfl(art ~ fem, articles, model = FALSE)), "lost_data", "model = TRUE")
})
