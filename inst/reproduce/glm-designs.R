# Generalised linear models with known faults, for glm.R. Each design has its true `faults` and a
# function of `n` that draws a fit of y ~ x1 + x2 + x3.
#
# x1 is standard normal, x2 uniform with variance 1, and x3 is 0.5 or -0.5. The `index` is
# 0.5 x1 + 0.25 x2 + 0.3 x3, doubled for binary and binomial responses. Trials are uniform on 2 to 15,
# and Poisson exposure on (0.5, 1.5). Theta is 3 and the Gamma shape 4.

# `extra` is "none", "ten" for seven more regressors, or "factors" for factors of 3 and 6 levels.
glm_data <- function(n, extra) {
  d <- data.frame(x1 = rnorm(n), x2 = runif(n, -sqrt(3), sqrt(3)), x3 = sample(c(-0.5, 0.5), n, TRUE))
  switch(extra,
    none = d,
    ten = data.frame(d, matrix(rnorm(7 * n), n)),
    factors = data.frame(d, f = sample(gl(3, 1, n)), g = sample(gl(6, 1, n)))
  )
}

# `y` may use the regressors, n, the linear predictor `eta`, the `index`, `trials` and `exposure`.
glm_case <- function(model, intercept, y, faults = character(), extra = "none") {
  y <- substitute(y)
  draw <- function(n) {
    d <- glm_data(n, extra)
    index <- with(d, 0.5 * x1 + 0.25 * x2 + 0.3 * x3) * if (model %in% c("poisson", "negbin", "gamma")) 1 else 2
    trials <- sample(2:15, n, TRUE)
    exposure <- runif(n, 0.5, 1.5)
    d$y <- eval(y, c(d, list(n = n, index = index, eta = intercept + index, trials = trials, exposure = exposure)))
    suppressWarnings(switch(model,
      binomial = glm(cbind(y, trials - y) ~ ., binomial, d),
      poisson = glm(y ~ ., poisson, d, offset = log(exposure)),
      negbin = MASS::glm.nb(y ~ ., d),
      gamma = glm(y ~ ., Gamma("log"), d),
      glm(y ~ ., binomial(model), d)
    ))
  }
  list(faults = faults, draw = draw)
}

sound_glms <- list(
  logit = glm_case("logit", 0, rbinom(n, 1, plogis(eta))),
  `rare logit` = glm_case("logit", -3, rbinom(n, 1, plogis(eta))),
  probit = glm_case("probit", 0, rbinom(n, 1, pnorm(eta))),
  cloglog = glm_case("cloglog", -1, rbinom(n, 1, -expm1(-exp(eta)))),
  binomial = glm_case("binomial", 0, rbinom(n, trials, plogis(eta))),
  `rare binomial` = glm_case("binomial", -3, rbinom(n, trials, plogis(eta))),
  Poisson = glm_case("poisson", 1, rpois(n, exposure * exp(eta))),
  `rare Poisson` = glm_case("poisson", -1, rpois(n, exposure * exp(eta))),
  negbin = glm_case("negbin", 1, rnbinom(n, 3, mu = exp(eta))),
  `rare negbin` = glm_case("negbin", -1, rnbinom(n, 3, mu = exp(eta))),
  Gamma = glm_case("gamma", 1, rgamma(n, 4, 4 / exp(eta)))
)

wide_glms <- list(
  `logit with ten regressors` = glm_case("logit", 0, rbinom(n, 1, plogis(eta)), extra = "ten"),
  `logit with factors` = glm_case("logit", 0, rbinom(n, 1, plogis(eta)), extra = "factors"),
  `Poisson with ten regressors` = glm_case("poisson", 1, rpois(n, exposure * exp(eta)), extra = "ten"),
  `Poisson with factors` = glm_case("poisson", 1, rpois(n, exposure * exp(eta)), extra = "factors"),
  `negbin with factors` = glm_case("negbin", 1, rnbinom(n, 3, mu = exp(eta)), extra = "factors"),
  `Gamma with ten regressors` = glm_case("gamma", 1, rgamma(n, 4, 4 / exp(eta)), extra = "ten")
)

faulty_glms <- list(
  `Poisson with a wrong link` = glm_case(
    "poisson", 1, rpois(n, exposure * exp(1) * pmax(1 + 0.8 * index, 0.1)), "form"
  ),
  `Poisson with a square` = glm_case("poisson", 1, rpois(n, exposure * exp(eta + 0.204 * (x2^2 - 1))), "form"),
  `Poisson with an interaction` = glm_case("poisson", 1, rpois(n, exposure * exp(eta + 0.17 * x1 * x2)), "form"),
  `Poisson with theta 8` = glm_case("poisson", 1, rnbinom(n, 8, mu = exposure * exp(eta)), "dispersion"),
  `Poisson with theta 1.5` = glm_case("poisson", 1, rnbinom(n, 1.5, mu = exposure * exp(eta)), "dispersion"),
  `Poisson under-dispersed` = glm_case("poisson", 1, {
    mean <- exposure * exp(eta)
    rbinom(n, ceiling(2.5 * mean), mean / ceiling(2.5 * mean))
  }, "dispersion"),
  `Poisson with 8% zeros` = glm_case("poisson", 1, rpois(n, exposure * exp(eta)) * (runif(n) > 0.08), "zeros"),
  `Poisson with an outlier` = glm_case("poisson", 1, {
    mean <- exposure * exp(eta)
    c(round(mean[1] + 6 * sqrt(mean[1]) + 2), rpois(n - 1, mean[-1]))
  }, "outlier"),
  `logit with a floor` = glm_case("logit", 0, rbinom(n, 1, 0.15 + 0.85 * plogis(2.5 * eta - 2)), "form"),
  `logit with a square` = glm_case("logit", 0, rbinom(n, 1, plogis(eta + 0.72 * (x2^2 - 1))), "form"),
  `binomial over-dispersed` = glm_case(
    "binomial", 0, rbinom(n, trials, rbeta(n, 14 * plogis(eta), 14 * plogis(-eta))), "dispersion"
  ),
  `negbin with 20% zeros` = glm_case("negbin", 1, rnbinom(n, 3, mu = exp(eta)) * (runif(n) > 0.2), "zeros"),
  `Gamma with a changing shape` = glm_case("gamma", 1, rgamma(n, 4 * exp(index), 4 / exp(1)), "dispersion"),
  `Gamma fitted to lognormal` = glm_case("gamma", 1, rlnorm(n, eta, 0.8), "shape")
)
