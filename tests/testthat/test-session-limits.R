skip_on_cran()
skip_on_os(c("windows", "mac"))

# The last line that a child R prints for `code`, after the shell's `prefix`, with any failing status.
in_child <- function(code, prefix = "") {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(c("library(combitest)", deparse(substitute(code))), script)
  command <- paste(prefix, shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script), "2>&1")
  output <- suppressWarnings(system(command, intern = TRUE))
  paste0(utils::tail(output, 1), attr(output, "status"))
}

test_that("memory that the system refuses is a classed error, wherever it runs out", {
  outcomes <- in_child(prefix = "ulimit -v 900000; OPENBLAS_NUM_THREADS=1", {
    options(combitest.memory_limit = Inf, cli.progress_show_after = Inf)
    fit <- lm(dist ~ speed, cars[1:12, ])
    tall <- rnorm(3e6)
    wide <- lm(tall[1:20000] ~ matrix(tall[-(1:20000)][1:2e6], 20000))
    jobs <- alist(
      combined_test(fit, nsim = 4e7), combined_test(fit, "neyman", nsim = 1.2e7), combined_test(tall, nsim = 99),
      combined_test(wide, "white"), find_faults(tall[1:1e6]), combined_test(tall[1:1e5], diag_breusch_godfrey(2e4))
    )
    outcome <- function(job) tryCatch(class(suppressMessages(eval(job)))[1], error = function(error) class(error)[1])
    cat(unique(vapply(jobs, outcome, "")), combined_test(fit, nsim = 99)$nsim)
  })
  expect_identical(outcomes, "combitest_error_memory 99")
})

test_that("an allocation that R refuses is classed too, and leaks nothing", {
  outcome <- in_child({
    fit <- lm(dist ~ speed, cars[1:12, ])
    resident <- function() {
      as.double(gsub("\\D", "", grep("VmRSS", readLines("/proc/self/status"), value = TRUE))) / 1024
    }
    mem.maxVSize(100)
    fail <- function() {
      tryCatch(suppressMessages(combined_test(fit, nsim = 3e6)), error = function(error) class(error)[1])
    }
    fail()
    before <- resident()
    # The draws of each call take 96 MB.
    cat(fail(), fail(), resident() - before < 48)
  })
  expect_identical(outcome, "combitest_error_memory combitest_error_memory TRUE")
})

test_that("the caller's handlers see the progress bar, and may silence it or leave on it", {
  outcome <- in_child({
    options(cli.progress_show_after = 0)
    fit <- lm(y ~ x, data.frame(x = runif(1e4), y = rnorm(1e4)))
    # Left alone, this would take hours.
    endless <- function() combined_test(fit, nsim = 1e7)
    seen <- new.env()
    stop_on_second <- function(message) {
      seen$count <- sum(seen$count, 1)
      if (seen$count == 2) stop("enough")
    }
    shown <- capture.output(type = "message", {
      silenced <- function() suppressMessages(withCallingHandlers(endless(), message = stop_on_second))
      left <- tryCatch(silenced(), error = conditionMessage)
    })
    cat(
      length(shown), left, tryCatch(endless(), message = function(message) "caught"),
      combined_test(Nile, nsim = 99)$nsim
    )
  })
  expect_identical(outcome, "0 enough caught 99")
})

test_that("the default threads respect affinity and schedulers", {
  threads <- function(prefix) in_child(cat(combitest:::thread_count()), prefix)
  for (prefix in c("OMP_THREAD_LIMIT=1", "SLURM_CPUS_PER_TASK=1")) expect_identical(threads(prefix), "1")
  expect_identical(threads("NSLOTS=many"), threads(""))
  skip_if(!nzchar(Sys.which("taskset")))
  expect_identical(threads(paste("taskset -c", parallel::mcaffinity()[1] - 1)), "1")
})

test_that("socket workers use one thread", {
  count <- function() combitest:::thread_count()
  environment(count) <- globalenv()
  cluster <- parallel::makeCluster(1)
  withr::defer(parallel::stopCluster(cluster))
  expect_identical(parallel::clusterCall(cluster, count), list(1))
  skip_if_not_installed("future")
  withr::defer(future::plan(future::sequential))
  future::plan(future::cluster, workers = "localhost")
  expect_identical(future::value(future::future(count())), 1)
})
