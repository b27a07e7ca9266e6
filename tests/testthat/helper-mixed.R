mixed_cases <- function() {
  cases <- new.env()
  source(system.file("reproduce", "mixed-designs.R", package = "combitest"), local = cases)
  cases$mixed_designs
}

# Pupils in 20 classes of 5 schools, crossed with 6 raters.
pupils <- withr::with_seed(1, {
  d <- data.frame(school = gl(5, 32), class = gl(20, 8), rater = sample(gl(6, 1, 160)), t = 1:8, f = gl(2, 1, 160))
  d <- transform(d, x = rnorm(160) + rnorm(20)[class], w = runif(160, 0.5, 2), trials = sample(3:9, 160, TRUE))
  d$eta <- with(d, 0.4 * x + rnorm(5)[school] / 2 + rnorm(20)[class] / 2 + rnorm(6)[rater] / 2)
  transform(
    d, y = eta + rnorm(20)[class] * t / 5 + rnorm(160), count = rpois(160, exp(1 + eta)),
    spread = rnbinom(160, 2, mu = exp(1 + eta)), successes = rbinom(160, trials, plogis(eta))
  )
})

silent_fit <- function(code) suppressMessages(suppressWarnings(code))

mixed_statistics <- function(fit, ...) quietly(observed_statistics(fit, ...))

expect_same_on_two_threads <- function(fit) {
  run <- function(threads) {
    withr::with_options(list(combitest.threads = threads), simulate_null(fit, nsim = 499, seed = 1))
  }
  testthat::expect_identical(run(1), run(2))
}

# glmmTMB warns as it loads if TMB is newer than the one that it was built with.
skip_without_fitters <- function() {
  packages <- c("lme4", "nlme", "glmmTMB", "mgcv", "plm")
  for (package in packages) suppressWarnings(testthat::skip_if_not_installed(package))
}
