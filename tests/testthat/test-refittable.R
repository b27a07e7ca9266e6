source(system.file("reproduce", "classes-designs.R", package = "combitest"), local = TRUE)

# Least squares as a user might plug it in. `around` is given each response, and the refit's result.
plugged <- function(fit, around = function(y, refit) refit, ...) {
  x <- model.matrix(fit)
  refittable(
    response = model.response(fit$model), simulate = function() rnorm(nrow(x), fitted(fit), sigma(fit)),
    refit = function(y) {
      own <- lm.fit(x, y)
      loglik <- sum(dnorm(own$residuals, 0, sqrt(mean(own$residuals^2)), log = TRUE))
      around(y, list(residuals = own$residuals, fitted = own$fitted.values, loglik = loglik))
    },
    loglik = logLik(fit), regressors = x, frame = fit$model, ...
  )
}

fit <- real_fits$savings
is_data <- function(y) identical(y, model.response(fit$model))

test_that("least squares, plugged in, has the built-in statistics and null law", {
  tests <- c("ljung_box", "breusch_godfrey", "breusch_pagan", "neyman", "reset", "curvature", "outlier")
  ours <- simulate_null(plugged(fit), tests, nsim = 999, seed = 1)
  # The fitted values are counted as a regressor in RESET's degrees of freedom.
  expect_agrees(ours$observed, observed_statistics(fit, tests) * c(1, 1, 1, 1, 44 / 45, 1, 1))
  theirs <- simulate_null(fit, tests, seed = 1)$draws
  expect_rate(sweep(ours$draws, 2, apply(theirs, 2, quantile, 0.8), ">"), 0.2 - 0.014, 0.2 + 0.014)
  expect_agrees(statistic(plugged(fit), "reset", order_by = ~dpi), statistic(plugged(fit), "reset"))
  expect_agrees(statistic(plugged(fit), "ljung_box", order_by = ~dpi), statistic(fit, "ljung_box", order_by = ~dpi))
  expect_true("ljung_box" %in% names(observed_statistics(plugged(fit), order_by = ~dpi)))
})

test_that("a method makes a class testable, with draws until the decision is settled", {
  .S3method("as_refittable", "combitest_toy", function(x, ...) plugged(x$fit))
  toy <- structure(list(fit = lm(Ozone^2 ~ Wind + Temp, airquality)), class = c("combitest_toy", "lm"))
  result <- combined_test(toy, seed = 1)
  expect_identical(result[c("nsim", "p.value", "exact")], list(nsim = 199L, p.value = 0.005, exact = FALSE))
  expect_identical(result$components, combined_test(toy, nsim = 199, seed = 1)$components)
  expect_all(is.na(result$components$p.asymptotic))
  expect_refused(combined_test(loess(dist ~ speed, cars)), "unsupported_model", "[?]refittable")
  expect_refused(find_faults(toy), "unsupported_model")
  expect_refused(combined_test(toy, errors = errors_student(5)), "unsuitable", "own responses")
})

test_that("a custom statistic gets each sample's residuals and fitted values", {
  total <- diag_custom(function(residuals, design) c(y = sum(residuals + design$fitted), k = ncol(design$x)))
  sample <- simulate_null(plugged(fit), total, nsim = 400, seed = 1)
  expect_agrees(sample$observed, c(sum(LifeCycleSavings$sr), 4))
  expect_rate(abs(sample$draws[, "y"] - sum(LifeCycleSavings$sr)) < sqrt(50) * sigma(fit), 2 * pnorm(1) - 1)
})

test_that("failed refits are redrawn, counted and capped, and warnings are summarised once", {
  failing <- function(chance) {
    plugged(fit, function(y, refit) if (!is_data(y) && runif(1) < chance) stop("no luck") else refit)
  }
  redrawn <- combined_test(failing(0.1), nsim = 399, seed = 1)$redrawn
  expect_rate(seq_len(399 + redrawn) <= redrawn, 0.1)
  for (chance in c(0.4, 1)) expect_refused(combined_test(failing(chance), seed = 1), "too_many_redraws", "no luck")
  noisy <- plugged(fit, function(y, refit) {
    warning("take care")
    refit
  })
  warnings <- capture_warnings(combined_test(noisy, seed = 1, level = 0.5, max_nsim = 63))
  expect_length(warnings, 1)
  expect_match(warnings, "refits gave warnings.*take care")
})

test_that("a refit that does not reproduce the fit is refused, as are bad descriptions", {
  changed <- function(...) plugged(fit, function(y, refit) modifyList(refit, list(...)))
  expect_refused(combined_test(changed(loglik = logLik(fit) + 0.1)), "unconverged", "does not reproduce")
  expect_refused(combined_test(changed(loglik = NULL)), "refit", "loglik")
  expect_refused(combined_test(changed(fitted = NA)), "refit", "finite")
  expect_refused(combined_test(changed(residuals = 1:9, fitted = 1:9)), "refit", "a row for every residual")
  expect_refused(refittable(1:3, runif), "argument", "`refit`, `loglik`")
  expect_refused(refittable(c(1, NA), runif, runif, 0), "argument", "response")
  expect_refused(plugged(fit, tests = "rest"), "argument", "reset")
  expect_refused(combined_test(plugged(lm(y ~ y1, withr::with_seed(1, dynamic_data(50))))), "lagged_response")
  expect_refused(plugged(fit, rows = 2:1), "argument", "rows")
  expect_refused(quantile_residuals(0.5, 0.4), "argument", "up_to")
})

test_that("a seed inside the function that draws is refused, or brings a warning", {
  model <- plugged(fit)
  restoring <- function() simulate(fit, seed = 1)[[1]]
  setting <- function() {
    effect <- rnorm(1)
    set.seed(1)
    effect + rnorm(50)
  }
  for (draw in c(restoring, setting)) {
    model$simulate <- draw
    expect_refused(combined_test(model), "not_random", "sets a seed")
  }
  same <- errors_custom(function(n) withr::with_seed(1, rnorm(n)))
  expect_warning(combined_test(fit, errors = same, nsim = 99), class = "combitest_warning_not_random")
  expect_warning(power_study(setting, shapiro.test, 5, seed = 1), class = "combitest_warning_not_random")
})

test_that("quantile residuals of counts are standard normal", {
  residuals <- withr::with_seed(1, {
    y <- rpois(5000, 0.7)
    quantile_residuals(ppois(y - 1, 0.7), ppois(y, 0.7))
  })
  expect_gt(ks.test(residuals, pnorm)$p.value, 0.0005)
  expect_all(is.finite(quantile_residuals(0:1, 0:1)))
})

test_that("no class's result depends on the plan, or moves R's stream", {
  skip_on_cran()
  for (package in c("future.apply", "lme4", "pscl")) skip_if_not_installed(package)
  withr::local_seed(1)
  fits <- c(lapply(class_designs[c(4, 5, 7, 9, 10)], function(draw) quietly(draw(FALSE))), list(plugged(fit)))
  run <- function() lapply(fits, simulate_null, nsim = 6, seed = 1)
  in_turn <- run()
  withr::defer(future::plan(future::sequential))
  future::plan(future::multisession, workers = 2)
  before <- .Random.seed
  expect_identical(run(), in_turn)
  expect_identical(.Random.seed, before)
})

warp_speed <- function(name, fault, count, nsim = 1) {
  draw <- function() list(suppressMessages(suppressWarnings(one_draw(class_designs[[name]](fault), nsim))))
  samples <- c(replications(count, draw))
  draws <- do.call(rbind, lapply(samples, `[[`, "draw"))
  p_value <- function(one) combined_test(null_sample(one$observed, draws, one$tail))$p.value
  matrix(vapply(samples, p_value, 0), dimnames = list(NULL, name))
}

test_that("each class finds its typical fault", {
  for (package in c("lme4", "pscl")) skip_if_not_installed(package)
  # Four statistics need 80 draws in all.
  for (name in expect_some(names(class_designs))[c(1, 4, 5, 7, 9, 10)]) {
    expect_power(warp_speed(name, TRUE, 10, 8), 0.8)
  }
})

# inst/reproduce/results/classes.csv has every design's size.
test_that("models that are refitted by scoring steps have their size", {
  for (package in c("MASS", "pscl")) skip_if_not_installed(package)
  for (name in c("AR(1) with n 60", "hurdle negbin of Poisson counts with n 100", "polr with n 40")) {
    p <- replications(500, function() combined_test(suppressWarnings(class_designs[[name]](FALSE)), nsim = 99)$p.value)
    expect_size(matrix(p, dimnames = list(NULL, name)))
  }
})
