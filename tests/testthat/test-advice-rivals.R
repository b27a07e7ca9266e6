# Mixed, additive and two-part models get the whole range of rivals.

skip_without_fitters()

first_step <- function(fit) c(silent_fit(advice_on(fit))$recommended$code, "")[1]

test_that("a mixed response with zeros gets its root, and one that is skewed to the left gets no logarithm", {
  d <- withr::with_seed(4, {
    d <- data.frame(id = gl(40, 6), x = runif(240, 0, 3))
    d$y <- pmax(0, round(0.6 + d$x / 2 + rnorm(40, 0, 0.5)[d$id] + rnorm(240, 0, 0.5), 1))^2
    transform(d, left = 40 + 3 * x + rnorm(40)[id] - 5 * rexp(240), far = x + 8)
  })
  expect_match(first_step(lme4::lmer(y ~ x + (1 | id), d)), "lmer(sqrt(y) ~ x + (1 | id)", fixed = TRUE)
  expect_no_match(first_step(lme4::lmer(left ~ x + (1 | id), d)), "log|sqrt")
  code <- first_step(lme4::lmer(I(sqrt(y) + x^2 - 3 * x) ~ I(far - 8) + (1 | id), d))
  expect_match(code, "^2", fixed = TRUE)
  expect_no_match(code, "I(I(", fixed = TRUE)
})

crossed_data <- function() {
  d <- cbind(expand.grid(a = gl(20, 1), b = gl(15, 1)), x = rnorm(300))
  transform(d, y = x + rnorm(20)[a] + rnorm(15)[b] + rnorm(300) * exp(0.7 * x))
}

test_that("unequal variances with crossed effects get robust errors that cover", {
  d <- withr::with_seed(1, crossed_data())
  fit <- lme4::lmer(y ~ x + (1 | a) + (1 | b), d)
  repair <- silent_fit(repair_model(fit, nsim = 199, seed = 1, suspects = "trust"))
  expect_identical(repair$type, "HC2")
  expect_equal(vcov(repair), vcov_robust(fit))
  misses <- replications(500, function() {
    fit <- silent_fit(lme4::lmer(y ~ x + (1 | a) + (1 | b), crossed_data()))
    errors <- sqrt(c(robust = vcov_robust(fit)[2, 2], usual = vcov(fit)[2, 2]))
    abs(lme4::fixef(fit)[[2]] - 1) > 1.96 * errors
  })
  expect_rate(misses[, "robust"], 0.05, 0.07)
  expect_gt(sum(misses[, "usual"]), sum(misses[, "robust"]))
})

test_that("a gam gets a larger basis, smooths by a factor, tensor products and a quasi family", {
  withr::local_package("mgcv")
  d <- withr::with_seed(1, data.frame(x = runif(400), z = runif(400), f = gl(2, 200), e = rnorm(400, sd = 0.5)))
  d$k <- withr::with_seed(2, rbinom(400, 20, plogis(sin(3 * d$x) + 1.5 * d$e)))
  d <- transform(d, fine = sin(35 * x) + e, split = sin(6 * x) * (f == 1) + e, both = 6 * (x - 0.5) * (z - 0.5) + e)
  expect_match(first_step(gam(fine ~ s(x), data = d)), "s\\(x, k = [24]0\\)")
  expect_match(first_step(gam(split ~ s(x) + f, data = d)), "s(x, by = f)", fixed = TRUE)
  expect_match(first_step(gam(both ~ s(x) + s(z), data = d)), "ti(x, z)", fixed = TRUE)
  expect_match(first_step(gam(cbind(k, 20 - k) ~ s(x), binomial, d)), "quasibinomial")
})

test_that("a quasi gam holds its level, and a missing product is found", {
  p <- function(product) {
    replications(500, function() {
      d <- data.frame(x = rnorm(150), z = runif(150), w = rnorm(150))
      mean <- exp(1 + sin(6 * d$z) + product * d$x * d$w)
      d$y <- rnbinom(150, mean / 2, mu = mean)
      combined_test(mgcv::gam(y ~ x + w + s(z), quasipoisson, d), nsim = 199)$p.value
    })
  }
  expect_size(p(0), at_most = TRUE)
  expect_power(p(0.4))
})

test_that("the zero part of a hurdle model is tested for the exposure of its counts", {
  skip_if_not_installed("pscl")
  d <- withr::with_seed(1, {
    transform(data.frame(x = rnorm(300), t = exp(rnorm(300))), y = rpois(300, t * exp(0.3 + 0.4 * x)))
  })
  fit <- pscl::hurdle(y ~ x + offset(log(t)) | x, d)
  expect_match(find_faults(fit, nsim = 99, seed = 1)$recommended$code, "| x + log(t)", fixed = TRUE)
})
