skip_if_not_installed("MASS")

cases <- withr::with_seed(1, {
  d <- data.frame(x = rnorm(120), z = rnorm(120), g = gl(3, 40), m = sample(2:6, 120, TRUE), time = sample(120))
  transform(d, y = rbinom(120, 1, plogis(x)), s = rbinom(120, m, plogis(x)), count = rpois(120, exp(1 + x / 2)))
})

draws_of <- function(fit, ...) {
  null <- simulate_null(fit, nsim = 16, seed = 1, ...)
  rbind(null$observed, null$draws)
}

# Two searches for one maximum agree to a millionth of a standard error.
expect_same_draws <- function(a, b) testthat::expect_equal(a, b, tolerance = 1e-5)

test_that("every spelling of a binomial response gives one test", {
  plain <- draws_of(glm(y ~ x + z, binomial, cases))
  for (formula in c(y == 1 ~ x + z, factor(y, labels = c("no", "yes")) ~ x + z, cbind(y, 1 - y) ~ x + z)) {
    expect_same_draws(draws_of(glm(formula, binomial, cases)), plain)
    expect_same_draws(draws_of(glm(formula, binomial, cases, y = FALSE, model = FALSE)), plain)
    in_time <- observed_statistics(glm(formula, binomial, cases), "acf", order_by = ~time)
    expect_same_draws(in_time, observed_statistics(glm(y ~ x + z, binomial, cases[order(cases$time), ]), "acf"))
  }
  grouped <- draws_of(glm(cbind(s, m - s) ~ x + z, binomial, cases))
  expect_same_draws(draws_of(glm(s / m ~ x + z, binomial, cases, weights = m, y = FALSE)), grouped)
})

test_that("units, aliased columns, missing rows, lost data and threads change nothing", {
  plain <- draws_of(glm(count ~ x + z, poisson, cases))
  expect_same_draws(draws_of(glm(count ~ I(1e8 * x + 3) + I(1e-8 * z), poisson, cases)), plain)
  expect_same_draws(draws_of(glm(count ~ x + z + I(x - z), poisson, rbind(cases, NA), na.action = na.exclude)), plain)
  expect_same_draws(draws_of(glm(count ~ x + z, poisson, rbind(cases, cases[1:2, ]), rep(1:0, c(120, 2)))), plain)
  data <- cases
  fit <- glm(count ~ x + z, poisson, data, model = FALSE)
  data <- NULL
  expect_same_draws(draws_of(fit), plain)
  run <- function(threads) {
    withr::with_options(list(combitest.threads = threads), combined_test(fit, nsim = 999, seed = 1))
  }
  expect_identical(run(1), run(2))
})

test_that("the default combiner is the smallest p-value, and the level is approximate", {
  fit <- glm(count ~ x, poisson, cases)
  result <- combined_test(fit, nsim = 199, seed = 1)
  expect_identical(result$combine, "min")
  expect_identical(combined_test(simulate_null(fit, nsim = 199, seed = 1))$p.value, result$p.value)
  expect_identical(combined_test(fit, combine = NULL, nsim = 199, seed = 1), result)
  expect_identical(combined_test(fit, combine = "chisq", nsim = 199)$combine, "chisq")
  expect_output(print(result), "approximate level, from 199 draws with Poisson responses")
  expect_refused(quietly(combined_test(fit, errors = errors_bootstrap())), "unsuitable")
  expect_refused(combined_test(fit, "reset"), "unsuitable")
  expect_refused(combined_test(cars_fit, "link"), "unsuitable")
  expect_refused(reuse_null(fit), "not_pivotal")
  expect_refused(minp_test(fit), "unsupported_model")
  expect_refused(find_faults(fit, lags = 2), "argument")
})

test_that("a Gaussian fit with the identity link is least squares", {
  ours <- combined_test(glm(z ~ x + g, gaussian, cases, m), nsim = 199, seed = 1)
  theirs <- combined_test(lm(z ~ x + g, cases, weights = m), nsim = 199, seed = 1)
  expect_true(ours$exact)
  expect_equal(ours$components, theirs$components)
  expect_equal(find_faults(glm(z ~ x, data = cases), seed = 1)$faults, find_faults(lm(z ~ x, cases), seed = 1)$faults)
})

test_that("weights must have one meaning", {
  repeated <- cases[rep(1:120, cases$m), ]
  for (family in c("binomial", "poisson")) {
    fit <- glm(y ~ x + z, family, cases, m)
    expect_refused(combined_test(fit), "ambiguous_weights")
    expected <- draws_of(glm(y ~ x + z, family, repeated), response_lags = FALSE)
    expect_same_draws(draws_of(fit, prior_weights = "frequency"), expected)
  }
  fit <- glm(cbind(s, m - s) ~ x, binomial, cases, weights = 1 + y)
  expect_refused(combined_test(fit), "ambiguous_weights")
  expected <- draws_of(glm(cbind(s, m - s) ~ x, binomial, cases[rep(1:120, 1 + cases$y), ]), response_lags = FALSE)
  expect_same_draws(draws_of(fit, prior_weights = "frequency"), expected)
  rates <- suppressWarnings(glm(count / m ~ x, poisson, cases, m))
  tests <- c("link", "dispersion", "zeros", "outlier")
  expect_same_draws(
    draws_of(rates, tests, prior_weights = "precision"),
    draws_of(glm(count ~ x + offset(log(m)), poisson, cases), tests)
  )
  expect_refused(combined_test(glm(count ~ x, poisson, cases, m / 4), prior_weights = "frequency"), "ambiguous_weights")
  expect_refused(combined_test(suppressWarnings(glm(count / 2 ~ x, poisson, cases))), "not_counts", "quasipoisson")
  expect_refused(combined_test(cars_fit, prior_weights = "frequency"), "argument")
})

test_that("separation is refused if complete, kept if partial, and redrawn in samples", {
  expect_refused(combined_test(suppressWarnings(glm(x > 0 ~ x, binomial, cases))), "perfect_fit")
  partial <- transform(cases, y = y * (g != 1))
  result <- combined_test(glm(y ~ x + g, binomial, partial), "link", nsim = 99, seed = 1)
  expect_match(result$notes, "edge of its range in 40 rows", all = FALSE)
  rest <- glm(y ~ x + g, binomial, partial, subset = g != 1)
  expect_agrees(statistic(glm(y ~ x + g, binomial, partial), "outlier"), statistic(rest, "outlier"), 1e-6)
  expect_gt(combined_test(glm(am ~ wt + hp, binomial, mtcars), nsim = 199, seed = 1)$redrawn, 20)
})

test_that("the edge of a link's range brings a warning", {
  d <- data.frame(
    x = rep(0:3, each = 10), y = c(numeric(10), withr::with_seed(1, rpois(30, rep(c(1, 4, 7), each = 10))))
  )
  fit <- suppressWarnings(glm(y ~ x, poisson("identity"), d, start = c(0.1, 2), control = tight))
  expect_warning(result <- quietly(combined_test(fit, nsim = 199, seed = 1)), class = "combitest_warning_boundary")
  expect_gt(result$p.value, 0)
})

test_that("an infinite theta gets the Poisson battery", {
  fit <- suppressWarnings(MASS::glm.nb(s ~ x + offset(log(m)), cases))
  expect_message(ours <- observed_statistics(fit), class = "combitest_message_poisson")
  expect_same_draws(ours, observed_statistics(glm(s ~ x + offset(log(m)), poisson, cases)))
})

test_that("models with nothing to test, or not at their maximum, are refused", {
  expect_refused(combined_test(glm(y ~ g, binomial, cases)), "saturated")
  expect_refused(combined_test(glm(Freq ~ Sex * Eye, poisson, as.data.frame(HairEyeColor[1, , ]))), "too_few_rows")
  expect_message(expect_message(observed_statistics(glm(count ~ g, poisson, cases)), "link"), "curvature")
  expect_refused(
    combined_test(suppressWarnings(glm(count ~ x, poisson, cases, control = list(maxit = 1)))), "unconverged"
  )
  expect_refused(combined_test(glm(count ~ x, quasi(power(1 / 3), "mu"), cases)), "unsupported_model")
  expect_refused(
    combined_test(structure(glm(y ~ x, binomial, cases), class = c("gam", "glm", "lm"))), "unsupported_model"
  )
})

test_that("a lagged response is never held fixed in silence", {
  d <- transform(cases, last = c(2, count[-120]), last_y = c(0, y[-120]))
  expect_refused(combined_test(glm(count ~ last, poisson, d)), "lagged_response")
  for (formula in c(count ~ log(last + 1), count ~ x + offset(log(last + 1)))) {
    expect_warning(observed_statistics(glm(formula, poisson, d)), class = "combitest_warning_lagged_response")
  }
  fit <- glm(y ~ last_y + x, binomial, d)
  expect_refused(combined_test(fit), "lagged_response")
  expect_match(combined_test(fit, nsim = 99, response_lags = FALSE)$notes, "fixed on request", all = FALSE)
})
