# Time per simulated residual as n and nsim grow, and peak memory at n = 1e6 (Linux only).

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

megabytes <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", line)) / 1024
}

peak <- function(title, job) {
  invisible(gc())
  # Writing 5 here resets the process's record of its peak.
  writeLines("5", "/proc/self/clear_refs")
  before <- megabytes("VmRSS")
  on_threads(2, job)()
  data.frame(job = title, MB = round(megabytes("VmHWM") - before))
}

huge <- regression(1e6, 10)
panel <- plm::plm(y ~ X1 + X2 + X3, cbind(expand.grid(time = 1:10, id = 1:1e5)[2:1], model.frame(huge)[1:4]))
middling <- lapply(c(1e5, 2e5, 4e5), regression, 10)
show("Memory beyond the fit, with k = 10 unless stated, on two threads", c(
  list(peak("combined_test, n = 1,000,000", function() combined_test(huge, nsim = 99))),
  list(peak("a plm within fit, n = 1,000,000 in 100,000 groups, k = 3", function() combined_test(panel, nsim = 99))),
  lapply(middling, function(fit) {
    peak(sprintf("find_faults, n = %s", format(nobs(fit), big.mark = ",")), function() find_faults(fit, nsim = 99))
  })
))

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
