skip_if_not_installed("plm")
withr::local_package("plm")
data("EmplUK", "Grunfeld", package = "plm", envir = environment())

# Unbalanced, with gaps and in no order.
ragged <- withr::with_seed(1, transform(EmplUK, z = rnorm(1031))[sample(1031, 600), ])

test_that("Honda's and Pesaran's statistics are plm's", {
  fits <- list(
    plm(inv ~ value + capital, Grunfeld, model = "pooling"), plm(log(emp) ~ log(wage), ragged, model = "pooling")
  )
  for (fit in fits) {
    theirs <- suppressWarnings(list(plmtest(fit), pcdtest(fit)))
    ours <- combined_test(fit, c("group_effect", "cross_dependence"), nsim = 99)$components
    expect_agrees(ours$statistic, sapply(theirs, `[[`, "statistic"))
    expect_agrees(ours$p.asymptotic, sapply(theirs, `[[`, "p.value"))
  }
  within <- plm(inv ~ value + capital, Grunfeld, effect = "twoways")
  expect_agrees(statistic(within, "cross_dependence"), pcdtest(within)$statistic)
})

test_that("a within fit equals the same model with dummies", {
  dummies <- c(
    individual = . ~ . + factor(firm), time = . ~ . + factor(year), twoways = . ~ . + factor(firm) + factor(year)
  )
  fitted <- diag_custom(function(residuals, design) cor(abs(residuals), design$fitted))
  tests <- list("ljung_box", "breusch_godfrey", "breusch_pagan", "neyman", "reset", "outlier", fitted)
  for (effect in names(dummies)) {
    within <- plm(log(emp) ~ log(wage) + I(capital > 1) + sector, ragged, effect = effect)
    plain <- lm(update(log(emp) ~ log(wage) + I(capital > 1) + sector, dummies[[effect]]), ragged)
    ours <- combined_test(within, tests, nsim = 159, seed = 1)
    expect_equal(
      ours$components, combined_test(plain, tests, nsim = 159, seed = 1, group = ~firm, order_by = ~year)$components
    )
    expect_true(ours$exact)
    by_z <- observed_statistics(plain, "breusch_pagan", regressors = ~z)
    expect_equal(observed_statistics(within, "breusch_pagan", regressors = ~z), by_z)
  }
  expect_refused(combined_test(within, regressors = ragged$z), "argument", "sorted the rows")
})

test_that("find_faults() gives a within fit the answer of its dummies, and plm's standard errors", {
  fit <- plm(log(emp) ~ log(wage) + log(capital), ragged, effect = "twoways")
  result <- find_faults(fit, nsim = 199, seed = 1)
  plain <- lm(log(emp) ~ log(wage) + log(capital) + factor(firm) + factor(year), ragged)
  expect_equal(result$faults, find_faults(plain, nsim = 199, seed = 1, group = ~firm, order_by = ~year)$faults)
  expect_agrees(result$standard_errors$classical, sqrt(diag(vcov(fit))))
  expect_agrees(result$standard_errors$robust, sqrt(diag(eval(str2lang(result$covariance)))))
})

test_that("a weighted pooling fit is weighted least squares", {
  fit <- plm(log(emp) ~ log(wage), ragged, model = "pooling", weights = capital)
  plain <- lm(log(emp) ~ log(wage), ragged, weights = capital)
  expect_equal(observed_statistics(fit), observed_statistics(plain, group = ~firm, order_by = ~year))
  skip_if_not_installed("sandwich")
  result <- find_faults(fit, nsim = 99, seed = 1)
  expect_agrees(result$standard_errors$robust, sqrt(diag(sandwich::vcovCL(plain, ~firm, "HC1"))))
  expect_agrees(result$standard_errors$robust, sqrt(diag(eval(parse(text = c(result$setup, result$covariance))))))
})

test_that("an index keeps its distances in time, however it is written", {
  d <- withr::with_seed(1, transform(expand.grid(step = setdiff(0:35, c(5, 17:19)), id = 1:8), y = rnorm(256)))
  d <- transform(d, x = sin(1:256), year = 2018 + step %/% 12, month = step %% 12 + 1)
  expected <- statistic(lm(y ~ x, d), "acf", lags = 3, group = ~id, order_by = ~step)
  times <- with(d, list(
    1950 + step, sprintf("%02d%d", month, year), 10000 * month + year, 100 * year + month, paste(month.abb[month], year)
  ))
  for (time in times) {
    fit <- plm(y ~ x, cbind(d, time), model = "pooling", index = c("id", "time"))
    expect_agrees(statistic(fit, "acf", lags = 3), expected)
  }
})

test_that("other panel models are refused by name", {
  refused <- function(fit, text, cause = "unsupported_model") expect_refused(combined_test(fit), cause, text)
  formula <- inv ~ value + capital
  refused(plm(inv ~ value | capital, Grunfeld), "instruments")
  refused(plm(inv ~ value + capital | . - value + lag(value), Grunfeld, model = "pooling"), "instruments")
  refused(summary(plm(formula, Grunfeld)), "summary of a fit")
  refused(plm(formula, Grunfeld, model = "fd"), "another estimator")
  refused(pggls(formula, Grunfeld, model = "within"), "another estimator")
  refused(plm(formula, Grunfeld, weights = value), "weights")
  refused(suppressWarnings(pgmm(log(emp) ~ lag(log(emp)) | lag(log(emp), 2:3), EmplUK)), "dynamic panel")
  by_hand <- transform(Grunfeld, last = ave(inv, firm, FUN = function(y) c(NA, y[-20])))
  dynamic <- c(
    inv ~ lag(inv), log(inv) ~ plm::lag(inv, 1:2), diff(inv) ~ lag(inv), inv ~ I(lag(inv, 6) * value), inv ~ last
  )
  for (formula in dynamic) refused(plm(formula, by_hand), "dynamic panel", "lagged_response")
  fit <- plm(inv ~ lag(value), Grunfeld)
  expect_true(combined_test(fit, nsim = 99)$exact)
  expect_refused(combined_test(fit, group = ~firm), "argument")
  expect_refused(combined_test(fit, "white"), "unsuitable", "every fixed effect")
  expect_refused(minp_test(fit), "unsupported_model")
})
