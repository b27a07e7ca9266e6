# The rise in a process's peak memory during a test (Linux only). Each job has a new process that reads
# its fit from a file, since memory that earlier work had freed would hide part of the rise.

source("bench/timing.R")
set.seed(1)

peak <- function(title, fit, test) {
  file <- withr::local_tempfile()
  saveRDS(fit, file, compress = FALSE)
  rise <- callr::r(args = list(file, test), function(file, test) {
    megabytes <- function(field) {
      as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
    }
    fit <- readRDS(file)
    test <- getExportedValue("combitest", test)
    invisible(gc())
    # Writing 5 here resets the process's record of its peak.
    writeLines("5", "/proc/self/clear_refs")
    before <- megabytes("VmRSS")
    test(fit, nsim = 99)
    megabytes("VmHWM") - before
  })
  data.frame(job = title, MB = round(rise))
}

rows <- cbind(expand.grid(time = 1:10, id = 1:1e5)[2:1], y = rnorm(1e6), matrix(rnorm(3e6), ncol = 3))
names(rows)[4:6] <- c("a", "b", "c")
show("Memory beyond the fit, on two threads", c(
  list(
    peak("combined_test, n = 1,000,000, k = 10", regression(1e6, 10), "combined_test"),
    peak("the same for a within fit with 100,000 groups, k = 3", plm::plm(y ~ a + b + c, rows), "combined_test")
  ),
  lapply(c(5e4, 1e5, 2e5), function(n) {
    peak(sprintf("find_faults, n = %d,000, k = 10", n / 1000), regression(n, 10), "find_faults")
  })
))
