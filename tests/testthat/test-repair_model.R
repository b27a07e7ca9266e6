source(system.file("reproduce", "repair-designs.R", package = "combitest"), local = TRUE)

repair_of <- function(fit, ...) repair_model(fit, nsim = 399, seed = 1, ...)

# Whether the model was changed, and whether the interval holds the treatment's effect.
repair_outcome <- function(d) {
  repair <- repair_model(
    lm(y ~ treated + x + z, d), nsim = 199, order_by = if (is.null(d$time)) FALSE else ~time,
    group = if (!is.null(d$cluster)) ~cluster
  )
  c(changed = nrow(repair$steps) > 0, covered = prod(confint(repair, "treated") - 1) < 0)
}

test_that("sound models are seldom changed", {
  for (design in sound_designs[c("sound with a skewed x", "t(5) errors", "sd in proportion to a skewed x")]) {
    expect_rate(replications(200, function() repair_outcome(design(200)))[, "changed"], 0, 0.07)
  }
})

test_that("intervals cover a treatment's effect, whatever the fault", {
  for (design in expect_some(faulty_designs)) {
    expect_rate(replications(100, function() repair_outcome(design(200)), least = 20)[, "covered"], 0.9, 1)
  }
})

test_that("steps are taken in turn, and give an ordinary fit whose call runs", {
  d <- with(series, data.frame(x, z, y = exp(x / 2 + z^2 / 3 + e / 4)))
  repair <- repair_of(lm(y ~ x + z, d, subset = -1), order_by = FALSE)
  truth <- lm(log(y) ~ x + z + I(z^2), d, subset = -1)
  expect_identical(repair$steps$step, c("take the logarithm of the response", "add the square of `z`"))
  expect_identical(class(repair$fit), "lm")
  expect_identical(coef(eval(repair$fit$call)), coef(truth))
  expect_identical(coef(repair), coef(truth))
  expect_identical(repair$faults$found, character())
  expect_agrees(vcov(repair), vcov(truth))
  expect_equal(confint(repair, 2:3, level = 0.9), confint(truth, 2:3, level = 0.9))
  expect_agrees(as.matrix(tidy(repair)[2:5]), coef(summary(truth)))
  expect_length(drawn(repair), 3)
  expect_snapshot(print(repair))
})

test_that("a sound fit comes back as it is, and a formula as its fit", {
  fit <- lm(weight ~ group, PlantGrowth)
  repair <- repair_of(fit)
  expect_identical(repair$fit, fit)
  expect_identical(nrow(repair$steps), 0L)
  expect_identical(coef(repair_model(weight ~ group, data = PlantGrowth, seed = 1)$fit), coef(fit))
})

test_that("the covariance is sandwich's where a fault remains or there are groups", {
  skip_if_not_installed("sandwich")
  d <- transform(series, id = gl(30, 10))
  uneven <- lm(I(e * exp(x / 2)) ~ x + z + I(2 * z), d)
  expect_agrees(vcov(repair_of(uneven, order_by = FALSE))[1:3, 1:3], sandwich::vcovHC(uneven))
  fit <- lm(u ~ x + z, d)
  repair <- repair_of(fit)
  expect_agrees(vcov(repair), run_code(repair$faults, repair$faults$covariance))
  repair <- repair_of(fit, group = ~id)
  expect_agrees(vcov(repair), sandwich::vcovCL(fit, ~id, "HC1"))
  expect_identical(repair$df, 29)
})

test_that("suspect rows are kept, and the intervals reach the estimates without them", {
  skip_if_not_installed("robustbase")
  repair <- repair_of(lm(log.light ~ log.Te, robustbase::starsCYG), order_by = FALSE)
  expect_identical(nobs(repair$fit), 47L)
  expect_gt(confint(repair)[2, 2], coef(lm(log.light ~ log.Te, robustbase::starsCYG[-c(11, 20, 30, 34), ]))[[2]])
})

test_that("a count model gets its family", {
  skip_if_not_installed("pscl")
  repair <- repair_of(glm(Days ~ ., poisson, MASS::quine))
  expect_agrees(vcov(repair), vcov(MASS::glm.nb(Days ~ ., MASS::quine)))
  d <- withr::with_seed(1, data.frame(x = series$z, y = rpois(300, exp(2 + series$z / 4)) * (runif(300) > 0.3)))
  repair <- repair_of(glm(y ~ x, poisson, d))
  expect_identical(repair$steps$step, "fit a zero-inflated Poisson model")
  expect_identical(repair$faults$faults$aspect, c("form", "dispersion", "outlier"))
  expect_equal(vcov(repair), vcov(pscl::zeroinfl(y ~ x | 1, d)))
})

test_that("bad arguments are refused", {
  expect_refused(repair_model(cars_fit, try_remedies = FALSE), "argument")
  expect_refused(repair_model(lm(cbind(mpg, hp) ~ wt, mtcars)), "unsupported_model")
  repair <- repair_of(cars_fit)
  expect_refused(confint(repair, "sped"), "argument", "speed")
  expect_refused(confint(repair, level = 95), "argument", "level")
})

test_that("the code that is offered for robust tests gives the repair's p-values", {
  for (package in c("lmtest", "sandwich")) skip_if_not_installed(package)
  data <- withr::with_seed(1, data.frame(x = rnorm(120), y = ar_series(rnorm(120), 0.7), g = gl(12, 10)))
  fit <- lm(y ~ x, data)
  for (repair in list(repair_model(fit, seed = 1), repair_model(fit, group = ~g, seed = 1))) {
    expect_identical(nrow(repair$steps), 0L)
    remedies <- repair$original$remedies
    offered <- eval(str2lang(remedies$code[remedies$aspect == "dependence"]))
    expect_equal(unname(offered[, 4]), tidy(repair)$p.value, tolerance = 1e-3)
    expect_output(print(repair), "below\\s+allow\\s+for\\s+that.*degrees\\s+of\\s+freedom")
  }
  expect_output(print(summary(repair)), "Coefficients of the final model.*effect size")
})

test_that("a warning from a step's fit is passed on, and one from a rival that lost is not", {
  data <- withr::with_seed(1, transform(data.frame(x = rnorm(100)), y = x^2 + rnorm(100)))
  repaired <- function(term, is_computed = FALSE) {
    noisy_lm <- function(formula, data) {
      if (term %in% all.names(formula)) warning("Not to be trusted.")
      replace(lm(formula, data), "call", list(match.call()))
    }
    repair_model(if (is_computed) noisy_lm(y ~ x, na.omit(data)) else noisy_lm(y ~ x, data), order_by = FALSE, seed = 1)
  }
  expect_identical(repaired("^", is_computed = TRUE)$warning, "Not to be trusted.")
  repair <- expect_silent(repaired("^"))
  expect_output(print(repair), "That fit gives a warning: Not to be trusted.")
  expect_output(print(repair$original), "That fit gives a warning: Not to be trusted.")
  expect_null(repaired("ns")$warning)
})

test_that("robust standard errors are not said to allow for dependence beside a lagged response", {
  y <- withr::with_seed(1, ar_series(ar_series(rnorm(301), 0.6), 0.6))
  # A fit whose rows are not in time order cannot be given a further lag.
  data <- data.frame(y = y[-1], y1 = y[-301], time = 1:300)[300:1, ]
  repair <- repair_model(lm(y ~ y1, data), order_by = ~time, seed = 1)
  expect_true("dependence" %in% repair$faults$found)
  expect_output(print(repair), "may\\s+not\\s+allow")
})

test_that("a repair's notes fit its steps, and a caution that it answered is put in the past", {
  walks <- withr::with_seed(1, data.frame(
    x = cumsum(rnorm(200)), y = cumsum(rnorm(200)), z = rnorm(200), e = rnorm(200)
  ))
  text <- function(fit, ...) gsub("\\s+", " ", capture_output(print(repair_model(fit, seed = 1, ...))))
  differenced <- text(lm(y ~ x, walks))
  expect_match(differenced, "About the original model: The response and a regressor wander")
  expect_match(differenced, "Row 1 is")
  expect_false(grepl("Caution|single", differenced))
  expect_match(text(lm(z^2 + e ~ z, walks), order_by = FALSE), "A variable")
})
