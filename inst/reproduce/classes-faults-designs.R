# Zero-inflated and hurdle models with one fault or none. Each design has the `aspect` at fault, and can `draw` a fit.

# `count` and `zero` are added to the two parts' linear predictors. `spoil` changes the counts.
count_fault_design <- function(aspect, fitter, dist = "poisson", size = Inf, count = 0, zero = 0, spoil = identity) {
  changes <- list(count = substitute(count), zero = substitute(zero), size = substitute(size))
  draw <- function(n) {
    d <- data.frame(x = rlnorm(n, 0, 0.5), g = gl(3, 1, n), z = rnorm(n))
    change <- lapply(changes, eval, d)
    mean <- exp(0.8 + 0.3 * d$x + 0.3 * (d$g == 2) + 0.4 * d$z + change$count)
    lowest <- if (fitter == "hurdle") pnbinom(0, change$size, mu = mean) else 0
    y <- qnbinom(runif(n, lowest, 1), change$size, mu = mean)
    d$y <- spoil(y * (runif(n) > plogis(d$z / 2 - 1 + change$zero)))
    eval(bquote(getExportedValue("pscl", .(fitter))(y ~ x + g + z | z, d, dist = .(dist))))
  }
  list(aspect = aspect, draw = draw)
}

count_fault_designs <- list(
  `sound zeroinfl Poisson` = count_fault_design("none", "zeroinfl"),
  `sound hurdle negbin` = count_fault_design("none", "hurdle", "negbin", 2),
  `sound zeroinfl negbin of Poisson counts` = count_fault_design("none", "zeroinfl", "negbin", zero = -Inf),
  `a square in the count part` = count_fault_design("form", "zeroinfl", count = -0.35 * z^2),
  `a square in the zero part` = count_fault_design("form", "hurdle", zero = z^2 - 1),
  `over-dispersion` = count_fault_design("dispersion", "zeroinfl", size = 3),
  `a dispersion that falls with the mean` = count_fault_design("dispersion", "hurdle", "negbin", 3 * exp(1.2 * z)),
  `a wild count` = count_fault_design("outlier", "hurdle", spoil = function(y) replace(y, 1, 35))
)

aspects_named <- function(fit, nsim) {
  aspects <- c("form", "dispersion", "outlier")
  stats::setNames(aspects %in% combitest::find_faults(fit, nsim = nsim, try_remedies = FALSE)$found, aspects)
}
