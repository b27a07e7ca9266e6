# Regressions with known faults, for faults.R. Each design has its true `faults` and a function of
# `n` that draws a fit. Unless stated, y = x1 + 0.5 x2 + u with standard normal regressors and errors.

autoregress <- function(shocks, coefficients) as.vector(stats::filter(shocks, coefficients, "recursive"))

# A stationary series of unit variance, started well before the sample.
persistent <- function(n, rho = 0.9) utils::tail(autoregress(rnorm(n + 100), rho), n) * sqrt(1 - rho^2)

ar_errors <- function(n, coefficients) utils::tail(autoregress(rnorm(n + 100), coefficients), n)

arch_errors <- function(n, effect) {
  e <- rnorm(n + 50)
  for (t in seq_along(e)[-1]) e[t] <- e[t] * sqrt(1 - effect + effect * e[t - 1]^2)
  utils::tail(e, n)
}

# `u` is added to the mean, and may use n, x1, x2, the normal errors e and the time from -1 to 1.
two_regressors <- function(faults, u, x1 = rnorm, x2 = rnorm, lags = 1) {
  u <- substitute(u)
  draw <- function(n) {
    d <- data.frame(x1 = x1(n), x2 = x2(n), e = rnorm(n), time = seq(-1, 1, length.out = n))
    d$y <- d$x1 + 0.5 * d$x2 + eval(u, c(d, n = n), environment(persistent))
    lm(y ~ x1 + x2, d)
  }
  list(faults = faults, draw = draw, lags = lags)
}

# Six regressors with correlation 0.5, and a factor of four levels.
wide <- function(faults, u) {
  u <- substitute(u)
  draw <- function(n) {
    d <- data.frame((matrix(rnorm(6 * n), n) + rnorm(n)) / sqrt(2), group = sample(gl(4, 1, n)))
    d$y <- d$X1 + 0.5 * d$X2 + 0.3 * as.integer(d$group) + eval(u, c(d, list(e = rnorm(n), n = n)))
    lm(y ~ ., d)
  }
  list(faults = faults, draw = draw, lags = 1)
}

# y = 0.5 y1 + x1 + u, where y1 is the last response.
dynamic <- function(faults, u) {
  u <- substitute(u)
  draw <- function(n) {
    x1 <- rnorm(n + 50)
    y <- autoregress(x1 + eval(u, list(x1 = x1, e = rnorm(n + 50), n = n + 50), environment(persistent)), 0.5)
    lm(y ~ y1 + x1, utils::tail(data.frame(y, y1 = c(0, y[-length(y)]), x1), n))
  }
  list(faults = faults, draw = draw, lags = 1)
}

weighted <- function(faults, power) {
  draw <- function(n) {
    d <- data.frame(x1 = rnorm(n), size = exp(rnorm(n)))
    d$y <- d$x1 + rnorm(n) / d$size^power
    lm(y ~ x1, d, weights = d$size)
  }
  list(faults = faults, draw = draw, lags = 1)
}

# Groups of `size` rows. Each has an `effect`, and half the variance of its regressors is common to it.
# `own` are autoregressive errors with coefficient 0.7. The fit is "pooled", "clustered" (pooled, with no
# time) or "within".
grouped <- function(faults, u, model, size = 4) {
  u <- substitute(u)
  draw <- function(n) {
    d <- expand.grid(time = seq_len(size), id = factor(seq_len(n / size)))
    common <- function() rnorm(n / size)[d$id]
    d <- transform(d, x1 = (common() + rnorm(n)) / sqrt(2), x2 = (common() + rnorm(n)) / sqrt(2))
    own <- c(replicate(n / size, persistent(size, 0.7)))
    d$y <- d$x1 + 0.5 * d$x2 + eval(u, c(d, list(n = n, e = rnorm(n), effect = common(), own = own)))
    fit <- lm(if (model == "within") y ~ x1 + x2 + id else y ~ x1 + x2, d)
    structure(fit, layout = list(group = d$id, order_by = if (model != "clustered") d$time))
  }
  list(faults = faults, draw = draw, lags = if (model != "clustered") 1)
}

sorted <- function(n) sort(rnorm(n))
none <- character()

fault_designs <- list(
  `no fault` = two_regressors(none, e),
  `exponential errors` = two_regressors("shape", rexp(n)),
  `t(3) errors` = two_regressors("shape", rt(n, 3)),
  `uniform errors` = two_regressors("shape", runif(n, -2, 2)),
  `sd exp(0.6 x1)` = two_regressors("variance", exp(0.6 * x1) * e),
  `log sd rises with time` = two_regressors("variance", exp(time) * e),
  `variance quadratic in x1` = two_regressors("variance", sqrt(0.3 + x1^2) * e),
  `sd by the sign of x2` = two_regressors("variance", ifelse(x2 > 0, 1.6, 0.6) * e),
  `AR(0.7) errors with persistent x` = two_regressors("dependence", ar_errors(n, 0.7), persistent, persistent),
  `MA(0.7) errors with persistent x` = two_regressors(
    "dependence", e + 0.7 * c(rnorm(1), e[-n]), persistent, persistent
  ),
  `square in sorted rows` = two_regressors("form", 0.6 * x1^2 + e, sorted),
  `exponential in sorted rows` = two_regressors("form", exp(0.8 * x1) + e, sorted),
  `interaction` = two_regressors("form", 0.7 * x1 * x2 + e),
  `kink in x2` = two_regressors("form", 1.5 * abs(x2) + e),
  `AR(0.7) errors and a square` = two_regressors(
    c("form", "dependence"), 0.6 * x1^2 + ar_errors(n, 0.7), function(n) ar_errors(n, 0.9),
    function(n) ar_errors(n, 0.9)
  ),
  `sd exp(0.6 x1) and a square` = two_regressors(c("form", "variance"), 0.6 * x1^2 + exp(0.6 * x1) * e),
  `no fault with lognormal x` = two_regressors(none, e, rlnorm, rlnorm),
  `t(5) errors with lognormal x` = two_regressors("shape", rt(n, 5), rlnorm, rlnorm),
  `lognormal errors` = two_regressors("shape", rlnorm(n)),
  `one outlier of 8 sd` = two_regressors("shape", e + 8 * (seq_len(n) == sample(n, 1))),
  `sd equal to a lognormal x1` = two_regressors("variance", x1 * e, rlnorm),
  `sd triples halfway` = two_regressors("variance", ifelse(time > 0, 3, 1) * e),
  `ARCH(0.5) errors` = two_regressors("volatility", arch_errors(n, 0.5)),
  `AR(-0.5) errors` = two_regressors("dependence", ar_errors(n, -0.5)),
  `AR(0.6) errors at lag 4` = two_regressors("dependence", ar_errors(n, c(0, 0, 0, 0.6)), persistent, lags = 4),
  `logarithm of a lognormal x1` = two_regressors("form", 2 * log(x1) + e, rlnorm),
  `step in a uniform x2` = two_regressors("form", 2.5 * (x2 > 0.5) + e, x2 = function(n) runif(n, -2, 2)),
  `sine in sorted rows` = two_regressors("form", 1.5 * sin(2 * x1) + e, sorted),
  `square and exponential errors` = two_regressors(c("form", "shape"), 0.6 * x1^2 + rexp(n)),
  `sd exp(0.6 x1) and exponential errors` = two_regressors(c("variance", "shape"), exp(0.6 * x1) * (rexp(n) - 1)),
  `AR(0.7) errors with exponential shocks` = two_regressors(c("dependence", "shape"), autoregress(rexp(n) - 1, 0.7)),
  `AR(0.7) errors times exp(0.6 x1)` = two_regressors(c("dependence", "variance"), exp(0.6 * x1) * ar_errors(n, 0.7)),
  `AR(0.7) shocks times exp(0.6 x1)` = two_regressors(c("dependence", "variance"), autoregress(exp(0.6 * x1) * e, 0.7)),
  `wide with no fault` = wide(none, e),
  `wide with a square in X5` = wide("form", 0.7 * X5^2 + e),
  `wide with a slope by level` = wide("form", 2 * X3 * (group == 2) + e),
  `wide with sd by level` = wide("variance", c(1, 1, 3, 0.6)[group] * e),
  `right weights` = weighted(none, 0.5),
  `needless weights` = weighted("variance", 0),
  `lagged response with no fault` = dynamic(none, e),
  `lagged response with AR(0.5) errors` = dynamic("dependence", autoregress(e, 0.5)),
  `lagged response with a square` = dynamic("form", 0.6 * x1^2 + e),
  `lagged response with sd exp(0.6 x1)` = dynamic("variance", exp(0.6 * x1) * e)
)

grouped_designs <- list(
  `pooled with no fault` = grouped(none, e, "pooled"),
  `pooled with group effects` = grouped("dependence", effect + e, "pooled"),
  `pooled with AR(0.7) errors` = grouped("dependence", own, "pooled"),
  `clusters of 10 with effects` = grouped("dependence", effect + e, "clustered", 10),
  `clusters of 10 with effects and a square` = grouped(
    c("form", "dependence"), 0.6 * x1^2 + effect + e, "clustered", 10
  ),
  `clusters with sd exp(0.6 x1)` = grouped("variance", exp(0.6 * x1) * e, "clustered"),
  `clusters with exponential errors` = grouped("shape", rexp(n), "clustered"),
  `within with no fault` = grouped(none, effect + e, "within"),
  `within with AR(0.7) errors` = grouped("dependence", effect + own, "within"),
  `within with AR(0.7) errors over 10 periods` = grouped("dependence", effect + own, "within", 10),
  `within with a square` = grouped("form", 0.6 * x1^2 + effect + e, "within"),
  `within with sd exp(0.6 x1)` = grouped("variance", effect + exp(0.6 * x1) * e, "within"),
  `within with exponential errors` = grouped("shape", effect + rexp(n), "within")
)
