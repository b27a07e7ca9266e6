skip_on_cran()
skip_if_not_installed("MASS")
skip_if_not_installed("ordinal")
source(system.file("reproduce", "classes-designs.R", package = "combitest"), local = TRUE)

ratings <- withr::with_seed(1, {
  d <- transform(awkward(200), shift = runif(200))
  rated(d, d$x + d$z + rlogis(200), c(-1, 0.5, 2, 3.5))
})

fits <- c(
  lapply(c("logistic", "probit", "loglog", "cloglog"), function(link) {
    eval(bquote(MASS::polr(y ~ x + g + z + offset(shift), ratings, method = .(link))))
  }),
  list(
    ordinal::clm(y ~ x + z, data = ratings, link = "cauchit", threshold = "symmetric"),
    ordinal::clm(y ~ x + z + offset(shift), scale = ~ g + offset(z / 9), data = ratings, threshold = "equidistant"),
    ordinal::clm(y ~ x + g + z + I(2 * z), nominal = ~g, data = ratings, link = "probit"),
    ordinal::clm(y ~ x + z, nominal = ~g, data = ratings, sign.location = "positive", sign.nominal = "negative")
  )
)

test_that("the steps reach the maxima that polr() and clm() find", {
  for (fit in fits) {
    optimiser <- function(new) logLik(update(fit, data = transform(ratings, y = factor(new))))
    expect_same_maxima(shortfalls(fit, optimiser, 4))
  }
})

test_that("a sample that lacks categories is fitted without them", {
  model <- as_refittable(fits[[1]])
  for (merged in list(c(1, 2, 2, 4, 5), c(2, 2, 2, 5, 5), c(1, 1, 4, 4, 4))) {
    y <- merged[model$response]
    own <- ordinal::clm(factor(new) ~ x + g + z + offset(shift), data = cbind(ratings, new = y))
    expect_same_maxima(model$refit(y)$loglik - own$logLik)
  }
})

test_that("residuals and simulations follow the fit's own probabilities", {
  for (fit in fits[1:4]) {
    model <- as_refittable(fit)
    up_to <- function(y) rowSums(fitted(fit) * (col(fitted(fit)) <= y))
    refit <- model$refit(model$response)
    expect_agrees(refit$residuals, interval_means(qnorm, up_to(model$response - 1), up_to(model$response)), 1e-5)
    expect_agrees(refit$fitted, fit$lp)
    y <- replications(30, model$simulate)
    for (level in 1:5) expect_rate(c(y) == level, mean(fitted(fit)[, level]))
  }
})

test_that("proportional_odds is the score test of a term's nominal effects", {
  skip_if_not_installed("numDeriv")
  fit <- ordinal::clm(y ~ g + z, scale = ~x, data = ratings)
  x <- model.matrix(~ g + z, ratings)[, -1]
  score_test <- function(columns) {
    chances <- function(p) {
      nominal <- cbind(0, x[, columns, drop = FALSE] %*% matrix(p[-(1:8)], ncol = 3))
      cdf <- plogis((outer(-drop(x %*% p[5:7]), p[1:4], "+") + nominal) / exp(p[8] * ratings$x))
      cbind(cdf, 1) - cbind(0, cdf)
    }
    null <- c(coef(fit), numeric(3 * length(columns)))
    slopes <- numDeriv::jacobian(function(p) c(chances(p)), null) / c(chances(null))
    score <- colSums(slopes[c(col(chances(null)) == as.integer(ratings$y)), ])
    value <- sum(score * solve(crossprod(slopes * sqrt(c(chances(null)))), score))
    -pchisq(value, 3 * length(columns), lower.tail = FALSE, log.p = TRUE)
  }
  expect_agrees(statistic(fit, "proportional_odds"), max(score_test(1:2), score_test(3)), 1e-5)
})

test_that("the term that breaks proportional odds is named, and its nominal effects mend that", {
  fanned <- function() with(list(d = awkward(500)), rated(d, d$x + d$z + rlogis(500), c(-1, 1, 3), 0.5))
  outcomes <- replications(40, function() {
    d <- fanned()
    result <- combined_test(MASS::polr(y ~ x + g + z, d), "proportional_odds", nsim = 39)
    c(p = result$p.value, named = grepl("largest for `z`", result$notes[1]))
  }, least = 15)
  expect_power(outcomes[, "p"])
  expect_rate(outcomes[, "named"], 0.9, 1)
  mended <- ordinal::clm(SURENESS ~ DAY, nominal = ~PROD, data = ordinal::soup)
  expect_match(combined_test(mended, "proportional_odds", nsim = 39, seed = 1)$notes[1], "`DAY`.* 4 degrees")
})

test_that("polr() and clm() agree, whatever the units, coding or weights", {
  tests <- c("reset", "breusch_pagan", "neyman", "proportional_odds")
  recoded <- ordinal::clm(y ~ I(100 + x) + relevel(g, 2) + I(z * 100), data = ratings, convergence = "silent")
  expect_same_draws(MASS::polr(y ~ x + g + z, ratings), recoded, tests)
  housing <- MASS::housing
  repeated <- ordinal::clm(Sat ~ Infl + Type, data = housing[rep(1:72, housing$Freq), ])
  expect_same_draws(MASS::polr(Sat ~ Infl + Type, housing, weights = Freq), repeated, tests)
})

test_that("other variables are found in the data, and custom statistics keep their place", {
  fit <- MASS::polr(y ~ x + z, ratings, subset = g != 1)
  total <- diag_custom(function(residuals, design) sum(residuals), "both")
  residuals <- with(as_refittable(fit), refit(response)$residuals)
  in_order <- residuals[order(ratings$shift[ratings$g != 1])]
  values <- simulate_null(fit, list(total, "proportional_odds", "ljung_box"), nsim = 8, order_by = ~shift)$observed
  expect_agrees(values[1:2], c(sum(residuals), statistic(fit, "proportional_odds")))
  expect_agrees(values[3], statistic(refittable(
    in_order, function() rnorm(133), function(y) list(residuals = y, fitted = y, loglik = 0), 0, is_dynamic = TRUE
  ), "ljung_box"))
})

test_that("a user's own method for polr() comes before the package's", {
  table <- asNamespace("combitest")$.__S3MethodsTable__.
  .S3method("as_refittable", "polr", function(x, ...) rlang::abort("mine", "own_method"))
  withr::defer(rm("as_refittable.polr", envir = table))
  expect_error(combined_test(fits[[1]]), class = "own_method")
})

test_that("what cannot be simulated or tested is refused", {
  expect_refused(combined_test(cars_fit, "proportional_odds"), "unsuitable", "this kind of model")
  expect_refused(combined_test(arima(lh, c(1, 0, 0)), "proportional_odds"), "unsuitable", "this kind of model")
  binary <- ordinal::clm(factor(as.integer(y) > 2) ~ x + z, data = ratings)
  expect_named(observed_statistics(binary), c("reset", "curvature", "breusch_pagan", "neyman"))
  expect_refused(combined_test(binary, "proportional_odds"), "unsuitable", "no term")
  expect_refused(combined_test(ordinal::clm(y ~ 1, nominal = ~g, data = ratings)), "saturated")
  expect_refused(combined_test(MASS::polr(y ~ x, ratings, model = FALSE)), "lost_data")
  expect_refused(combined_test(MASS::polr(y ~ x, ratings, subset = y != 2)), "no_estimate", "droplevels")
  expect_refused(combined_test(ordinal::clm(y ~ x, data = ratings, weights = shift)), "ambiguous_weights")
  flexible <- suppressMessages(ordinal::clm(y ~ x, data = ratings, link = "log-gamma", convergence = "silent"))
  expect_refused(combined_test(flexible), "unsupported_model", "link")
  crossed <- ordinal::clm(y ~ x, nominal = ~g, data = ratings, subset = y != 2 | g != 1, convergence = "silent")
  expect_refused(combined_test(crossed), "unsupported_model", "thresholds cross")
  expect_refused(find_faults(fits[[1]]), "unsupported_model")
})
