saved <- unlist(lapply(dir(test_path("fixtures"), full.names = TRUE), readRDS), recursive = FALSE)
results <- Filter(function(object) inherits(object, "combitest"), saved)

# The number of panels that a plot starts, after checking that it restores par().
panels <- function(...) {
  withr::local_pdf(NULL)
  pages <- list2env(list(count = 0))
  hooks <- getHook("plot.new")
  setHook("plot.new", function() pages$count <- pages$count + 1)
  withr::defer(setHook("plot.new", hooks, "replace"))
  before <- par("mfrow", "mar", "las", "cex")
  testthat::expect_silent(plot(...))
  testthat::expect_identical(par("mfrow", "mar", "las", "cex"), before)
  pages$count
}

test_that("saved objects of every class print as they did", {
  expect_snapshot(for (object in saved) print(object))
  expect_snapshot(summary(saved$combined))
})

test_that("saved results tidy, summarise, plot and decide again", {
  expect_length(results, 6)
  for (result in results) {
    expect_identical(names(tidy(result))[1:5], c("test", "statistic", "p.asymptotic", "p.value", "p.adjusted"))
    expect_identical(glance(result)$p.value, result$p.value)
    expect_gt(nobs(result), 30)
    expect_output(print(summary(result)), "standard error")
    expect_gt(panels(result), 0)
    expect_s3_class(suppressWarnings(combined_test(result$null_sample), "combitest_warning"), "htest")
  }
  expect_identical(combined_test(saved$combined$null_sample)$p.value, saved$combined$p.value)
  expect_identical(panels(saved$power), 1)
  expect_identical(panels(saved$faults), 3)
  expect_identical(panels(saved$repair), 3)
  expect_identical(tidy(saved$repair)$estimate, unname(coef(saved$repair$fit)))
  expect_identical(glance(saved$faults)$p.value, min(tidy(saved$faults)$p.adjusted))
})

test_that("results are plain data", {
  is_plain <- function(x) {
    all(vapply(attributes(x), is.atomic, NA) | names(attributes(x)) == "dimnames") &&
      (is.null(x) || is.atomic(x) || (is.list(x) && all(vapply(x, is_plain, NA))))
  }
  custom <- diag_custom(function(residuals, design) max(residuals))
  expect_true(is_plain(combined_test(cars_fit, custom, sum, errors_custom(rnorm), 99)))
  expect_true(is_plain(find_faults(lm(Volume ~ poly(Girth, 1), trees), order_by = FALSE)))
})

test_that("plots have the panels that they promise", {
  expect_identical(panels(saved$combined), 5)
  expect_identical(panels(saved$system), 4)
  expect_identical(panels(kza_test(cars_fit, nsim = 199, whiten = TRUE)), 7)
  expect_identical(panels(kza_test(cars_fit, "reset", "pooled", nsim = 199)), 1)
  expect_identical(panels(combined_test(lh, diag_acf(20), "truncated_fisher", nsim = 499)), 12)
  far <- null_sample(c(a = 1e9, b = 0), withr::with_seed(1, matrix(rnorm(400), 200)))
  expect_identical(panels(kza_test(far)) + panels(combined_test(far)), 4)
  expect_refused(plot(saved$combined, "profile"), "argument")
})

test_that("a bootstrap is advised only where some diagnostic could use it", {
  notes <- function(tests) toString(combined_test(cars_fit, tests, nsim = 99, seed = 1)$notes)
  expect_match(notes(c("neyman", "reset")), "errors_bootstrap")
  expect_false(grepl("errors_bootstrap", notes(c("neyman", "jarque_bera"))))
})

test_that("a summary gives the p-value's binomial error, and the other combiners' own p-values", {
  result <- combined_test(null_sample(c(a = 900.5), 1:999))
  expect_equal(result$p.value, 0.1)
  expect_agrees(summary(result)$standard_error, sqrt(0.1 * 0.9 / 999))
  expect_agrees(summary(result)$interval, qbeta(c(0.025, 0.975), c(99, 100), c(901, 900)))
  null <- simulate_null(real_fits$mtcars, nsim = 999, seed = 1)
  run <- function(combine) combined_test(null, combine = combine, marginal = "asymptotic", weights = 1:4)
  expect_agrees(summary(run("chisq"))$combiners$p.value, p_value_grid(run, combine = combiner_names))
})
