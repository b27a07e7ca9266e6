test_that("results do not depend on the thread count", {
  data <- withr::with_seed(1, dynamic_data(80))
  fit <- lm(y ~ y1 + x, data)
  jobs <- list(
    function() combined_test(real_fits$mtcars, single_tests),
    function() combined_test(fit, nsim = 999),
    function() combined_test(diff(EuStockMarkets[1:61, ]), errors = errors_student(4:5), nsim = 999),
    function() kza_test(cars_fit, bandwidth = "cv", nsim = 999),
    function() nonnested_test(fit, lm(y ~ y2 + z, data)),
    function() minp_test(real_fits$mtcars, cov = "sandwich")
  )
  for (job in jobs) {
    run <- function(n) withr::with_options(list(combitest.threads = n), withr::with_seed(1, job()))
    expect_identical(run(1), run(2))
  }
})

test_that("`seed` fixes a result and leaves R's stream alone", {
  noisy <- diag_custom(function(residuals, design) runif(1))
  run <- function(seed) combined_test(cars_fit, noisy, errors = errors_custom(rexp), nsim = 99, seed = seed)
  withr::local_seed(1)
  before <- .Random.seed
  first <- run(5)
  expect_identical(.Random.seed, before)
  expect_false(identical(run(NULL)$null_sample$draws, run(NULL)$null_sample$draws))
  expect_identical(run(5), first)
})

test_that("forked children finish after the parent has used threads", {
  skip_on_os("windows")
  withr::local_options(combitest.threads = 2)
  parent <- combined_test(cars_fit, seed = 1)$p.value
  children <- parallel::mclapply(1:2, mc.cores = 2, function(i) {
    c(combined_test(cars_fit, seed = 1)$p.value, thread_count())
  })
  expect_identical(children, rep(list(c(parent, 1)), 2))
})

test_that("an interrupt stops a long run, which shows progress, and leaves R usable", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  # A shell makes its background jobs ignore the signal, and newer versions of R leave it so.
  hears <- function() tryCatch(tools::pskill(Sys.getpid(), tools::SIGINT) && length(Sys.sleep(2)), interrupt = is.list)
  skip_if_not(callr::r(hears), "this process ignores interrupts")
  child <- callr::r_bg(function() {
    options(cli.progress_show_after = 0)
    fit <- lm(y ~ x, data.frame(x = runif(1e5), y = rnorm(1e5)))
    # Left alone, this would take hours.
    outcome <- tryCatch(combitest::combined_test(fit, nsim = 1e7), interrupt = function(i) "stopped")
    list(outcome, combitest::combined_test(lm(dist ~ speed, cars), seed = 1)$p.value)
  })
  withr::defer(child$kill())
  child$poll_io(60000)
  expect_match(child$read_error(), "Preparing|Simulating")
  child$interrupt()
  child$wait(60000)
  expect_identical(child$get_result(), list("stopped", combined_test(cars_fit, seed = 1)$p.value))
})

test_that("a panic in the core is a classed error and prints nothing", {
  skip_on_cran()
  skip_if_not_installed("callr")
  log <- withr::local_tempfile()
  classes <- callr::r(stderr = log, function() {
    inside <- asNamespace("combitest")
    # Fewer tails than statistics make the core index out of bounds.
    broken <- list(observed = c(1, 2), draws = matrix(1, 2, 2), tail = "upper")
    class(tryCatch(inside$rank_rows(broken, inside$new_session()), error = identity))
  })
  expect_true("combitest_error_internal" %in% classes)
  expect_length(readLines(log), 0)
})

test_that("a design can be read on its own, and a setting that the core does not know is an error", {
  expect_identical(as_design(cars_fit)$x$names, c("(Intercept)", "speed"))
  test <- diag_neyman()
  test$settings$sigam <- 1
  expect_refused(combined_test(cars_fit, test), "internal", "sigam")
  errors <- errors_custom(rnorm)
  errors$in_data_unit <- TRUE
  expect_refused(combined_test(cars_fit, errors = errors), "internal", "in_data_unit")
})

test_that("the progress bar moves only forwards over the stages of a test, and stays short of its end", {
  seen <- new.env()
  record <- bquote(assign("shares", c(.(seen)$shares, set), .(seen)))
  suppressMessages(trace("cli_progress_update", record, print = FALSE, where = asNamespace("cli")))
  withr::defer(suppressMessages(untrace("cli_progress_update", where = asNamespace("cli"))))
  slow <- diag_custom(function(residuals, design) {
    Sys.sleep(5e-4)
    residuals[1]
  })
  level <- combined_test(cars_fit, slow, nsim = 999, seed = 1)$p.value
  seen$shares <- NULL
  result <- combined_test(cars_fit, slow, nsim = "auto", level = level, max_nsim = 2999, seed = 1)
  expect_false(result$is_settled)
  expect_gt(length(unique(seen$shares)), 4)
  expect_false(is.unsorted(seen$shares))
  expect_lt(seen$shares[1], 900)
})
