test_that("rates match a known power, with their standard errors", {
  study <- power_study(function() rnorm(10, 0.5), t.test, 1000, c(0.05, 0.1), seed = 1)
  expect_named(study, c("test", "alpha", "rate", "se", "failed"))
  truth <- power.t.test(10, 0.5, sig.level = c(0.05, 0.1), type = "one.sample", strict = TRUE)$power
  expect_true(all(abs(study$rate - truth) < sampling_errors * study$se))
  expect_equal(study$se, sqrt(study$rate * (1 - study$rate) / 1000))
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
  expect_false(anyNA(p[[1]]))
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

test_that("a reused null sample has the right size", {
  p_values <- reuse_null(cars_fit, combine = c("chisq", "min", "truncated_chisq"), nsim = 99999, seed = 1)
  expect_size(p_values(simulate_null(cars_fit, nsim = 4000, seed = 2)$draws))
})

test_that("a null sample is not reused where it does not apply", {
  expect_refused(reuse_null(cars_fit, nsim = 99)(lm(dist ~ log(speed), cars)), "not_pivotal")
  expect_refused(reuse_null(cars_fit, "reset", errors = errors_wild()), "not_pivotal")
  expect_refused(reuse_null(lm(lh[-1] ~ lh[-48])), "not_pivotal")
})
