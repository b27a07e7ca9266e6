# Designs for the classes beyond lm and glm. Each draws a fit to a sound sample, or to one with a
# typical fault. A fit's attribute `layout` has any arguments that its test needs.

in_groups <- function(groups, size) {
  d <- expand.grid(time = seq_len(size), id = factor(seq_len(groups)))
  d$x <- rnorm(nrow(d))
  d$z <- rlnorm(nrow(d), 0, 0.5)
  d$effect <- rnorm(groups)[d$id]
  d
}

nonlinear <- function(n, mean, formula, start) {
  x <- seq(0.2, 10, length.out = n)
  nls(formula, data.frame(x, y = mean(x) + rnorm(n, 0, 0.3)), start)
}

# A share of the rows are zeros whatever their mean. `size` is the negative binomial's.
inflated <- function(n, size) {
  d <- data.frame(x = rnorm(n), z = rnorm(n))
  d$y <- rnbinom(n, size, mu = exp(1 + 0.5 * d$x)) * (runif(n) > plogis(d$z - 1))
  d
}

hurdled <- function(n, size, bend = 0) {
  d <- data.frame(x = rnorm(n), z = rnorm(n))
  mean <- exp(1 + 0.5 * d$x - bend * d$x^2)
  positive <- qnbinom(runif(n, pnbinom(0, size, mu = mean), 1), size, mu = mean)
  d$y <- positive * (runif(n) < plogis(1 + d$z))
  d
}

# A skewed regressor, a factor and a normal regressor.
awkward <- function(n) data.frame(x = rlnorm(n, 0, 0.6), g = gl(3, 1, n), z = rnorm(n))

# Negative binomial counts, of which a `share` are made zeros.
awkward_counts <- function(n, size, share, bend) {
  d <- awkward(n)
  d$y <- rnbinom(n, size, mu = exp(1 + 0.3 * d$x + 0.3 * (d$g == 2) + 0.3 * d$z - bend * d$z^2)) * (runif(n) > share)
  d
}

# Ratings of a `latent` variable. The effect of `z` grows by `fan` from each threshold to the next, but for rows in
# which the thresholds would cross.
rated <- function(d, latent, thresholds, fan = 0) {
  shifts <- outer(d$z, fan * (seq_along(thresholds) - mean(seq_along(thresholds))))
  d$y <- factor(rowSums(latent > shifts + rep(thresholds, each = nrow(d))))
  d
}

arch_errors <- function(n, effect) Reduce(function(last, e) e * sqrt(1 + effect * last^2), rnorm(n), accumulate = TRUE)

class_designs <- list(
  `nls saturating with n 15` = function(fault) {
    nonlinear(15, function(x) 10 * x / (2 + x) - fault * x^2 / 25, y ~ a * x / (b + x), c(a = 10, b = 2))
  },
  `nls logistic with n 50` = function(fault) {
    mean <- function(x) 10 * if (fault) exp(-exp(3.4 - 0.8 * x)) else plogis(x - 5)
    nonlinear(50, mean, y ~ a * plogis(b * (x - m)), c(a = 10, b = 1, m = 5))
  },
  `AR(1) with n 60` = function(fault) arima(arima.sim(list(ar = c(0.5, -0.7 * fault)), 60), c(1, 0, 0)),
  `ARIMA(1 1 1) quarterly with n 120` = function(fault) {
    shocks <- filter(rnorm(120), c(0, 0, 0, 0.6 * fault), "recursive")
    arima(ts(cumsum(arima.sim(list(ar = 0.5, ma = 0.3), 120, innov = shocks)), frequency = 4), c(1, 1, 1))
  },
  `lmer intercepts 20 by 5` = function(fault) {
    d <- in_groups(20, 5)
    d$y <- d$x + d$z + d$effect + rnorm(100) * exp(0.7 * fault * d$x)
    combitest::as_refittable(lme4::lmer(y ~ x + z + (1 | id), d))
  },
  `lmer slopes 15 by 8` = function(fault) {
    d <- in_groups(15, 8)
    d$y <- d$x + d$effect + 0.3 * rnorm(15)[d$id] * d$time + rnorm(120)
    fit <- lme4::lmer(if (fault) y ~ x + time + (1 | id) else y ~ x + time + (time | id), d)
    structure(combitest::as_refittable(fit), layout = list(group = ~id, order_by = ~time, data = d))
  },
  `glmer Poisson 20 by 5` = function(fault) {
    d <- in_groups(20, 5)
    d$y <- rnbinom(100, if (fault) 2 else Inf, mu = exp(1 + 0.5 * d$x + 0.5 * d$effect))
    combitest::as_refittable(lme4::glmer(y ~ x + (1 | id), d, poisson))
  },
  `glmer logit 30 by 10` = function(fault) {
    d <- in_groups(30, 10)
    d$y <- rbinom(300, 1, plogis(d$x + d$effect + 1.5 * fault * (d$x^2 - 1)))
    combitest::as_refittable(lme4::glmer(y ~ x + (1 | id), d, binomial))
  },
  `zeroinfl Poisson with n 150` = function(fault) pscl::zeroinfl(y ~ x | z, inflated(150, if (fault) 2 else Inf)),
  `hurdle Poisson with n 150` = function(fault) pscl::hurdle(y ~ x | z, hurdled(150, if (fault) 2 else Inf)),
  `hurdle negbin with n 200` = function(fault) pscl::hurdle(y ~ x | z, hurdled(200, 3, 0.4 * fault), dist = "negbin"),
  `ARMA(1 1) with n 30` = function(fault) {
    arima(arima.sim(list(ar = 0.6, ma = 0.3), 30, rand.gen = if (fault) rexp else rnorm), c(1, 0, 1))
  },
  `ARIMA(0 1 1) near a unit root with n 80` = function(fault) {
    arima(cumsum(arima.sim(list(ma = -0.95), 80, innov = arch_errors(80, 0.7 * fault))), c(0, 1, 1))
  },
  `ARMA(1 1) of white noise with n 100` = function(fault) arima(arch_errors(100, 0.5 * fault), c(1, 0, 1)),
  `zeroinfl negbin with n 50` = function(fault) {
    pscl::zeroinfl(y ~ x + g + z | z, awkward_counts(50, 3, 0.25, 0.6 * fault), dist = "negbin")
  },
  `zeroinfl negbin of Poisson counts with n 100` = function(fault) {
    pscl::zeroinfl(y ~ x + g + z | 1, awkward_counts(100, Inf, 0, 0.2 * fault), dist = "negbin")
  },
  `hurdle negbin with n 50` = function(fault) pscl::hurdle(y ~ x | z, hurdled(50, 3, 0.8 * fault), dist = "negbin"),
  `hurdle negbin of Poisson counts with n 100` = function(fault) {
    pscl::hurdle(y ~ x | z, hurdled(100, Inf, 0.5 * fault), dist = "negbin")
  },
  `polr with n 200` = function(fault) {
    d <- awkward(200)
    MASS::polr(y ~ x + g + z, rated(d, d$x + d$z + rlogis(200), c(-1, 0.5, 2, 3.5), 0.4 * fault))
  },
  `polr with n 40` = function(fault) {
    d <- awkward(40)
    MASS::polr(y ~ x + g + z, rated(d, d$x + d$z + 1.5 * fault * (d$z^2 - 1) + rlogis(40), c(0, 1, 2)))
  },
  `polr with rare categories and n 100` = function(fault) {
    d <- awkward(100)
    MASS::polr(y ~ x + g + z, rated(d, d$x + d$z + rlogis(100) * exp(0.6 * fault * d$z), c(-3, 0.5, 0.6, 2, 5.5)))
  },
  `clm probit with a scale and n 200` = function(fault) {
    d <- awkward(200)
    d <- rated(d, d$x + d$z / 2 + rnorm(200) * exp(0.3 * (d$g == 2)), c(0, 1, 2), 0.3 * fault)
    ordinal::clm(y ~ x + g + z, scale = ~g, data = d, link = "probit")
  },
  `clm with nominal effects and n 60` = function(fault) {
    d <- awkward(60)
    ordinal::clm(y ~ x + z, nominal = ~g, data = rated(d, d$x + d$z + fault * (d$z^2 - 1) + rlogis(60), c(0.3, 2)))
  },
  `clm near separation with n 50` = function(fault) {
    d <- awkward(50)
    latent <- 4 * (d$g == 2) + 2 * d$z + 1.5 * fault * (d$z^2 - 1) + rlogis(50)
    ordinal::clm(y ~ x + g + z, data = rated(d, latent, c(-2, 0, 2)))
  }
)

# Those that are refitted by scoring steps are quick enough to be tested in full.
is_scored <- function(name) !grepl("nls|lmer", name)

# The warp-speed method of Giacomini, Politis and White: each sample's statistics, and those of one
# draw from its fit. The draws of all the samples then serve as the null sample of each.
one_draw <- function(fit, nsim = 1) {
  layout <- attr(fit, "layout")
  sample <- combitest::simulate_null(
    fit, nsim = nsim, group = layout$group, order_by = layout$order_by, data = layout$data
  )
  list(observed = sample$observed, draw = sample$draws, tail = sample$tail)
}

warp_speed_p_values <- function(samples) {
  rows <- function(name) do.call(rbind, lapply(samples, `[[`, name))
  null <- combitest::null_sample(samples[[1]]$observed, rows("draw"), samples[[1]]$tail)
  combitest::reuse_null(null)(rows("observed"))[, 1, drop = FALSE]
}
