# Time per simulated residual as n and nsim grow.

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

huge <- regression(1e6, 10)
per_residual <- function(fit, nsim) {
  time <- as.double(seconds(function() combined_test(fit, nsim = nsim)))
  data.frame(
    n = nobs(fit), k = fit$rank, nsim = nsim, seconds = signif(time, 2),
    `ns per residual` = signif(1e9 * time / (nobs(fit) * nsim), 2), check.names = FALSE
  )
}
small <- regression(100, 4)
show("Growth in n and nsim, one thread", c(
  lapply(c(lapply(10^(3:5), regression, 10), list(huge)), per_residual, 499),
  lapply(10^(3:6) - 1, per_residual, fit = small)
))
