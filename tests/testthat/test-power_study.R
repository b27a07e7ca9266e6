test_that("rates match a known power, with their standard errors", {
  study <- power_study(function() rnorm(10, 0.5), t.test, 4000, c(0.05, 0.1), seed = 1)
  expect_named(study, c("test", "alpha", "rate", "se", "failed"))
  truth <- power.t.test(10, 0.5, sig.level = c(0.05, 0.1), type = "one.sample", strict = TRUE)$power
  expect_all(abs(study$rate - truth) < sampling_errors * study$se)
  expect_equal(study$se, sqrt(study$rate * (1 - study$rate) / 4000))
})

test_that("failures are counted and reported", {
  test <- function(u) if (u < 0.2) stop("too small") else c(a = u, b = if (u > 0.9) NA else u / 2)
  expect_warning(study <- power_study(function() runif(1), test, 200, 0.3, seed = 1), "too small")
  u <- attr(power_study(function() runif(1), identity, 200, seed = 1), "p.values")
  expect_identical(study$failed, c(sum(u < 0.2), sum(u < 0.2 | u > 0.9)))
  expect_equal(study$rate[1], mean(u[u >= 0.2] <= 0.3))
  expect_refused(power_study(function() 1, function(data) 7, 5), "all_failed", "p-values")
})

test_that("results are identical under every plan, and R's stream is left alone", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  test <- function(y) c(p = combined_test(y, "neyman", nsim = 99)$p.value, threads = thread_count() / 10)
  study <- function() attr(power_study(function() rexp(20), test, 250, seed = 1), "p.values")
  withr::local_seed(1)
  before <- .Random.seed
  sequential <- study()
  expect_identical(.Random.seed, before)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  parallel <- study()
  expect_identical(parallel[, "p"], sequential[, "p"])
  expect_identical(unique(parallel[, "threads"]), 0.1)
})

test_that("workers get the workspace variables and packages that a study uses", {
  skip_on_cran()
  for (package in c("callr", "future.apply", "lmtest")) skip_if_not_installed(package)
  script <- "
    library(combitest)
    library(lmtest)
    n <- 30
    slope <- 0.2
    model <- y ~ I(x^power)
    power <- 1
    noise <- list(normal = function() rnorm(n))
    # This `n` is not the workspace's.
    generator <- function(n) function() data.frame(x = 1:30, y = n * (1:30) + noise$normal())
    test <- function(data) list(dw = dwtest(lm(model, data)), all = combined_test(lm(model, data), nsim = 99))
    study <- function() attr(power_study(generator(slope), test, 20, seed = 1), 'p.values')
    sequential <- study()
    future::plan(future::multisession, workers = 2)
    list(sequential, study())
  "
  p <- callr::r(function(script) eval(parse(text = script), globalenv()), list(script))
  expect_all(!is.na(p[[1]]))
  expect_identical(p[[2]], p[[1]])
})

test_that("a reused null sample gives the tests' own p-values", {
  rules <- c("chisq", "min", "truncated_fisher")
  null <- simulate_null(cars_fit, nsim = 1998, seed = 1)
  p <- reuse_null(cars_fit, NULL, c(rules, "kza"), nsim = 1998, seed = 1, marginal = "asymptotic")(cars_fit)
  direct <- lapply(rules, function(rule) combined_test(null, combine = rule, marginal = "asymptotic"))
  expect_agrees(p, c(vapply(direct, `[[`, 0, "p.value"), kza_test(null)$p.value,
                     direct[[1]]$components$p.value))
})

test_that("a reused null sample gives each tail's own p-value", {
  # The draws are off centre, so that no tail mirrors another.
  draws <- seq(-2, 8, length.out = 199)
  observed <- c(-3.01, -1.51, 0.01, 7.51, 9)
  for (tail in c("upper", "lower", "both", "absolute")) {
    reused <- reuse_null(null_sample(c(a = 0), draws, tail), combine = NULL)(cbind(a = observed))
    direct <- vapply(observed, function(value) component_p(combined_test(null_sample(value, draws, tail))), 0)
    expect_agrees(reused, direct)
  }
})

test_that("a reused null sample has the right size", {
  skip_on_cran()
  # The shared draws add a twentieth to the variance of each rate, and a tenth for the densities.
  null <- simulate_null(cars_fit, nsim = 199999, seed = 1)
  data <- simulate_null(cars_fit, nsim = 10000, seed = 2)$draws
  for (marginal in c("calibrated", "asymptotic")) {
    expect_size(reuse_null(null, combine = combiner_names, marginal = marginal)(data))
  }
  densities <- function(rule, nsim) reuse_null(cars_fit, "moments", rule, nsim = nsim, seed = 1)
  data <- simulate_null(cars_fit, "moments", nsim = 4000, seed = 2)$draws
  expect_size(cbind(densities("kza", 79999)(data), kza_single = densities("kza_single", 39999)(data)[, 1]))
})

test_that("a reused null sample has the known power against a shift in normal statistics", {
  skip_on_cran()
  withr::local_seed(1)
  # Stratified, because the binomial limits leave no room for error in the shared critical values.
  normals <- function(count, mean) replicate(2, sample(qnorm(ppoints(count), mean)))
  draws <- normals(49999, 0)
  shifted <- normals(2000, 1.5)
  p_values <- function(tail, combine) reuse_null(null_sample(c(a = 0, b = 0), draws, tail), combine = combine)
  for (tail in c("upper", "lower")) {
    side <- if (tail == "upper") 1 else -1
    one_sided <- p_values(tail, combiner_names)
    is_rejected <- one_sided(side * shifted) <= 0.05
    best <- pnorm(1.5 * sqrt(2) - qnorm(0.95))
    smallest <- 1 - pnorm(qnorm(sqrt(0.95)) - 1.5)^2
    expect_rate(is_rejected[, c("a", "b")], pnorm(1.5 - qnorm(0.95)))
    expect_rate(is_rejected[, "stouffer"], best)
    expect_rate(is_rejected[, "min"], smallest)
    # Against an equal shift Stouffer's sum is the most powerful test, and the minimum the weakest here.
    expect_rate(is_rejected[, combiner_names], smallest, best)
    expect_no_power(one_sided(-side * shifted))
  }
  # Outside a circle, which is also where the density is lowest.
  outside <- pchisq(qchisq(0.95, 2), 2, ncp = 2 * 1.5^2, lower.tail = FALSE)
  for (tail in c("both", "absolute")) {
    rules <- c("chisq", if (tail == "both") "kza" else "kza_single")
    expect_rate(p_values(tail, rules)(shifted * c(1, -1))[, rules] <= 0.05, outside)
  }
})

test_that("a study of new fits on a reused null sample finds their fault", {
  skip_on_cran()
  x <- seq(1, 3, length.out = 100)
  p_values <- reuse_null(lm(sin(1:100) ~ x), c("ljung_box", "breusch_pagan"), c("chisq", "kza"), seed = 1)
  study <- power_study(function() x + ar_series(rnorm(100), 0.6), function(y) p_values(lm(y ~ x)), 40, seed = 2)
  expect_power(attr(study, "p.values")[, c("chisq", "kza", "ljung_box")])
})

test_that("a null sample is not reused where it does not apply", {
  expect_refused(reuse_null(cars_fit, nsim = 99)(lm(dist ~ log(speed), cars)), "not_pivotal")
  expect_refused(reuse_null(cars_fit, "reset", errors = errors_wild()), "not_pivotal")
  expect_refused(reuse_null(lm(lh[-1] ~ lh[-48])), "not_pivotal")
})
