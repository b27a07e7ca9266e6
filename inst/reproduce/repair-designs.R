# Regressions of y on a treatment and covariates, for repair.R. The treatment's effect is 1 in each. It is
# confounded with x, except in the clusters. A design is a function of `n` that gives the data.

confounded <- function(mean, x = function(n) rlnorm(n, 0, 0.8), score = quote(log(x)), error = quote(rnorm(n))) {
  mean <- substitute(mean)
  function(n) {
    d <- data.frame(x = x(n), z = rnorm(n))
    d$treated <- as.double(runif(n) < plogis(1.5 * eval(score, d)))
    d$y <- 10 + d$treated + 0.5 * d$z + eval(mean, d) + eval(error, c(d, n = n))
    d
  }
}

plain_confounded <- function(error) confounded(x, rnorm, quote(x), substitute(error))

stationary <- function(n, rho) utils::tail(c(stats::filter(rnorm(n + 100), rho, "recursive")), n) * sqrt(1 - rho^2)

# The mean is right in these, so there is nothing to repair.
sound_designs <- list(
  sound = plain_confounded(rnorm(n)),
  `sound with a skewed x` = confounded(x),
  `t(5) errors` = plain_confounded(rt(n, 5)),
  `skewed errors` = plain_confounded(rexp(n)),
  `sd exp(0.5 x)` = plain_confounded(exp(0.5 * x) * rnorm(n)),
  `sd in proportion to a skewed x` = confounded(x, error = quote(0.7 * x * rnorm(n))),
  `sd by treatment` = plain_confounded((0.5 + 1.5 * treated) * rnorm(n))
)

faulty_designs <- list(
  `saturating in x` = confounded(4.5 * x / (1 + x)),
  `weakly saturating` = confounded(2.4 * x / (1 + x)),
  `a threshold` = confounded(2.5 * (x > 0), rnorm, quote(x / 2 + (x > 0) - 0.5)),
  `a product` = confounded(x + 0.7 * x * z, rnorm, quote(x + 0.4 * x * z)),
  `four x values times 10` = function(n) {
    d <- confounded(x, function(n) rnorm(n, 3), quote(x - 3))(n)
    d$x[1:4] <- 10 * d$x[1:4]
    d
  },
  `AR(0.7) errors` = function(n) {
    d <- data.frame(x = stationary(n, 0.8), z = rnorm(n), time = seq_len(n))
    d$treated <- as.double(d$x + 1.5 * stationary(n, 0.9) > 0)
    d$y <- 10 + d$treated + d$x + 0.5 * d$z + stationary(n, 0.7)
    d
  },
  clusters = function(n) {
    d <- data.frame(x = rnorm(n), z = rnorm(n), cluster = gl(n / 10, 10))
    d$treated <- as.integer(d$cluster) %% 2
    d$y <- 10 + d$treated + d$x + 0.5 * d$z + 0.7 * rnorm(n / 10)[d$cluster] + rnorm(n)
    d
  }
)
