# Time per simulated residual as n and nsim grow, and peak memory at n = 1e6 (Linux only).

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

megabytes <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", line)) / 1024
}

huge <- regression(1e6, 10)
invisible(gc())
# Writing 5 here resets the process's record of its peak.
writeLines("5", "/proc/self/clear_refs")
before <- megabytes("VmRSS")
invisible(on_threads(2, function() combined_test(huge, nsim = 99))())
show("Memory beyond the fit", list(data.frame(
  job = "n = 1,000,000, k = 10, two threads", MB = round(megabytes("VmHWM") - before)
)))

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
