skip_if_not_installed("sandwich")
skip_if_not_installed("lmtest")

test_that("a remedy for the form runs, and takes out most of the fault", {
  formulas <- list(
    I(z^2 + e) ~ x + z, I(2 * sin(3 * z) + e) ~ z, I(2 * x * z + e) ~ x + z, I(3 * z * (g == 2) + e) ~ z + g,
    I(z^3 + e) ~ z + I(z^2), I(z^3 + e) ~ poly(z, 2), I(4 + z + e) ~ 0 + z, I(z^2 + e) ~ cbind(x, z),
    I((year - 1850)^2 / 4000 + e) ~ I(year + 1e6), I(as.numeric(day - mean(day))^2 / 4000 + e) ~ day
  )
  for (formula in formulas) {
    fit <- lm(formula, series)
    result <- advice_on(fit)
    expect_lt(sigma(remedied(result, "form")), 1.2, label = result$remedies$code[1])
  }
})

test_that("the step recommended is the truth, and its code keeps the rows, weights and offset", {
  d <- transform(series[c("x", "z", "w", "e")], size = exp(x), base = sin(1:300))
  cases <- list(
    list(exp(z + e / 2) ~ z, log(exp(z + e / 2)) ~ z),
    list(exp(x + e / 4) ~ size, log(exp(x + e / 4)) ~ log(size)),
    list(I(2 * x + e) ~ size + z, I(2 * x + e) ~ log(size) + z),
    list(I(10 * (z > 0.5) + e) ~ z + offset(base), I(10 * (z > 0.5) + e) ~ z + offset(base) + I(z > 0.5)),
    list(I(3 * base + z + e) ~ z + offset(base), I(3 * base + z + e) ~ z + base)
  )
  for (case in cases) {
    result <- advice_on(lm(case[[1]], d, x < 2, w))
    expect_true(result$recommended$is_tried)
    expect_agrees(coef(run_code(result, result$recommended$code)), coef(lm(case[[2]], d, x < 2, w)))
  }
})

test_that("a step says what it mends and what remains", {
  result <- advice_on(lm(I(z^2 + e * exp(x / 2)) ~ x + z, series))
  expect_identical(result$found, c("form", "variance"))
  expect_identical(result$recommended$mends, "form")
  expect_named(result$recommended$remains, "variance")
  expect_match(result$remedies$advice[2], "again after the recommended step")
})

test_that("a close runner-up is named", {
  skip_if_not_installed("boot")
  result <- advice_on(lm(time ~ poison + treat, boot::poisons))
  codes <- with(result$recommended, c(code, alternative_code))
  expect_setequal(sub(" ~.*", "", codes), c("lm(log(time)", "lm(I(1/time)"))
})

test_that("a response is transformed once at most", {
  for (formula in c(log(y) ~ z, sqrt(y) ~ z, I(1 / y) ~ z)) {
    fit <- lm(formula, data.frame(z = series$z, y = exp(exp(series$z / 2 + series$e / 3))))
    expect_identical(formula(repair_model(fit, nsim = 199, seed = 1, order_by = FALSE)$fit)[[2]], formula[[2]])
  }
})

test_that("it is said when nothing mends a fault, or when it is too small to matter", {
  d <- withr::with_seed(1, data.frame(x = rnorm(20000), e = rnorm(20000)))
  small <- advice_on(lm(I(x + 0.04 * x^2 + e) ~ x, d))
  expect_null(small$recommended)
  expect_match(small$remedies$advice[small$found == "form"], "detectable but small")
  # A square of the lagged response would fit, and could explode.
  y <- Reduce(function(last, e) 1 - 0.8 * abs(last) + e / 2, series$e, accumulate = TRUE)
  lasting <- find_faults(lm(y ~ last + x, data.frame(y = y[-1], last = y[-300], x = series$x[-1])), seed = 1)
  expect_null(lasting$recommended)
  expect_match(lasting$remedies$advice[lasting$found == "form"], "Nothing that was tried removes it")
})

test_that("a remedy is untried if the data are gone or changed, until they are given", {
  d <- series
  fit <- lm(I(z^2 + e) ~ z, d)
  d$z <- rev(d$z)
  expect_untried <- function(result, why) {
    expect_identical(result$remedies$is_tried[1], FALSE)
    expect_match(result$remedies$advice[1], paste("untried,", why))
    expect_match(result$remedies$code[1], "+ I(z^2)", fixed = TRUE)
  }
  expect_untried(advice_on(fit), "because the fit's data")
  rm(d)
  expect_untried(advice_on(fit), "because the fit's data")
  expect_untried(advice_on(lm(I(z^2 + e) ~ z, series), try_remedies = FALSE), "as you asked")
  expect_refused(repair_model(fit, seed = 1), "lost_data")
  result <- find_faults(fit, seed = 1, order_by = FALSE, data = series)
  expect_identical(result$recommended$code, "lm(I(z^2 + e) ~ z + I(z^2), data = series)")
})

test_that("a call that holds its data by value gives short code", {
  fit <- do.call(lm, list(I(z^2 + e) ~ z, data = series))
  result <- find_faults(fit, seed = 1, order_by = FALSE)
  expect_identical(result$recommended$code, "lm(I(z^2 + e) ~ z + I(z^2), data = fit$call$data)")
})

test_that("trying remedies leaves the random numbers alone", {
  fit <- lm(I(z^2 + rnorm(300)) ~ z, series)
  after <- withr::with_seed(1, list(advice_on(fit), runif(1)))
  expect_identical(after[[2]], withr::with_seed(1, runif(1)))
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

test_that("a response of zeros and ones is sent to a logit, on the same rows", {
  result <- advice_on(lm(I(z + e > 0) + 0 ~ z, series, subset = x > -1))
  expect_agrees(coef(remedied(result, "shape")), coef(glm(z + e > 0 ~ z, binomial, series, subset = x > -1)))
})

test_that("random walks are sent to differences, and stationary series are not", {
  is_spurious <- function(rho) {
    d <- data.frame(x = ar_series(rnorm(200), rho), y = ar_series(rnorm(200), rho))
    identical(find_faults(lm(y ~ x, d), nsim = 99)$recommended$advice, "take differences")
  }
  expect_rate(replications(100, function() is_spurious(1), least = 20), 0.9, 1)
  expect_rate(replications(100, function() is_spurious(0.6), least = 20), 0, 0.02)
  walks <- data.frame(x = cumsum(series$x), y = cumsum(series$e), day = series$day)
  result <- find_faults(lm(y ~ x, walks, subset = 11:300), order_by = ~day, seed = 1)
  expect_match(result$cautions, "spurious")
  expect_agrees(coef(remedied(result, "dependence")), coef(lm(e ~ x, series[11:300, ])))
})

test_that("autocorrelated errors are offered as a model too", {
  skip_if_not_installed("nlme")
  result <- find_faults(lm(u ~ x, series), seed = 1)
  errors <- run_code(result, result$remedies$alternative_code[result$found == "dependence"])$modelStruct
  expect_equal(coef(errors, unconstrained = FALSE)[[1]], 0.7, tolerance = 0.15)
})

test_that("a panel without its groups is not taken for one series, and a within fit is repaired", {
  skip_if_not_installed("plm")
  data("Grunfeld", package = "plm", envir = environment())
  stacked <- find_faults(lm(inv ~ value + capital, Grunfeld), seed = 1)
  expect_null(stacked$recommended)
  expect_match(stacked$cautions, "group = ~firm", all = FALSE)
  d <- data.frame(id = gl(30, 10), time = 1:10, z = series$z, y = series$z^2 + series$e + rep(1:30, each = 10))
  d$y[17] <- d$y[17] + 15
  withr::local_package("plm")
  result <- find_faults(plm(y ~ z, d[300:1, ]), nsim = 399, seed = 1)
  expect_identical(result$suspects$row, "17")
  expect_agrees(coef(remedied(result, "form")), coef(lm(y ~ z + I(z^2) + id, d))[2:3])
  expect_agrees(result$without_suspects$without, coef(lm(y ~ z + id, d[-17, ]))[2])
  pooled <- repair_model(plm(I(z^2 + series$e) ~ z, d, model = "pooling"), nsim = 399, seed = 1)
  expect_agrees(coef(pooled), coef(lm(I(z^2 + e) ~ z + I(z^2), series)))
})

test_that("a fit from tslm() has remedies that run, and a series has a step in time", {
  expect_match(find_faults(Nile, seed = 1)$recommended$code, "I(time(Nile) > 1898)", fixed = TRUE)
  expect_match(find_faults(lm(Nile ~ 1), seed = 1)$recommended$code, "I(time(Nile) > 1898)", fixed = TRUE)
  skip_if_not_installed("forecast")
  fit <- forecast::tslm(AirPassengers ~ trend + season)
  result <- find_faults(fit, seed = 1)
  expect_agrees(sqrt(diag(run_code(result, result$covariance))), result$standard_errors$robust)
  expect_match(result$recommended$code, "^lm.log.AirPassengers. ~")
})

test_that("variance inflation factors are those of their definition", {
  inflation <- function(name) 1 / (1 - summary(lm(reformulate(".", name), longley[-7]))$r.squared)
  caution <- advice_on(lm(Employed ~ ., longley))$cautions
  for (name in c("GNP", "Year", "Unemployed")) {
    expect_match(caution, sprintf("%s for `%s`", whole(signif(inflation(name), 2)), name), fixed = TRUE)
  }
  expect_length(advice_on(lm(e ~ year + I(year^2), series))$cautions, 0)
})

test_that("an unused column is asked about if it would change a conclusion, and is no part of the response", {
  result <- advice_on(lm(Sepal.Width ~ Sepal.Length, iris))
  expect_identical(result$questions$column, c("Species", "Petal.Length"))
  expect_agrees(result$questions$after[1], coef(lm(Sepal.Width ~ Sepal.Length + Species, iris))[[2]])
  expect_null(result$recommended)
  expect_match(result$remedies$advice[1], "leaving out `Species`")
  expect_identical(nrow(advice_on(lm(mpg ~ wt, mtcars))$questions), 0L)
  parts <- with(series, data.frame(x, y = x + z + e, first = x + z, second = e))
  expect_identical(nrow(advice_on(lm(y ~ x, parts))$questions), 0L)
})

test_that("real fits get their accepted answers", {
  source(system.file("reproduce", "advice-cases.R", package = "combitest"), local = TRUE)
  # The first is too slow here. In the others, the rows are not far enough out.
  cases <- tuning_cases[setdiff(names(tuning_cases), c("CPS1988", "Duncan", "stackloss"))]
  can_run <- vapply(cases, function(case) all(vapply(case$needs, requireNamespace, NA, quietly = TRUE)), NA)
  for (name in expect_some(names(which(can_run)))) expect_true(run_case(cases[[name]])$holds, label = name)
  skip_if_not(all(can_run), paste("Packages are missing for", toString(names(which(!can_run)))))
})

test_that("a season is pointed out with its period, and smooth or plain series get no such caution", {
  cautioned <- function(fit, ...) {
    cautions <- find_faults(fit, nsim = 99, seed = 1, try_remedies = FALSE, ...)$cautions
    as.numeric(sub("The residuals repeat every ([0-9]+) .*", "\\1", grep("repeat every", cautions, value = TRUE)))
  }
  belts <- data.frame(Seatbelts, month = factor(cycle(Seatbelts)))
  expect_identical(cautioned(lm(drivers ~ law + PetrolPrice, belts)), 12)
  expect_identical(cautioned(lm(drivers ~ law + PetrolPrice, transform(belts, law = replace(law, 50:54, NA)))), 12)
  expect_identical(cautioned(lm(log(UKgas) ~ time(UKgas))), 4)
  expect_length(cautioned(lm(drivers ~ law + PetrolPrice + month, belts)), 0)
  expect_length(cautioned(lm(drivers ~ law + PetrolPrice, belts), order_by = FALSE), 0)
  alarms <- replications(300, function() {
    y <- arima.sim(list(ar = sample(list(0.01, 0.9, -0.6, c(1.4, -0.7)), 1)[[1]]), sample(c(40, 160), 1))
    length(suppressWarnings(cautioned(lm(y ~ 1)))) > 0
  })
  expect_rate(alarms, 0, 0.01)
})
