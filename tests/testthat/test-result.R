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

test_that("tidy() of a repair follows broom's conventions", {
  repair <- repair_model(glm(am ~ wt + I(2 * wt), binomial, mtcars), nsim = 99, seed = 1, order_by = FALSE)
  plain <- tidy(repair)
  expect_named(plain, c("term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"))
  odds <- expect_silent(tidy(repair, exponentiate = TRUE, conf.level = 0.9))
  expect_agrees(odds$estimate, exp(coef(repair$fit)))
  expect_agrees(odds$conf.low, exp(plain$estimate + qt(0.05, repair$df) * plain$std.error))
  expect_agrees(odds$conf.high, exp(plain$estimate + qt(0.95, repair$df) * plain$std.error))
  expect_identical(odds[3:5], plain[3:5])
  expect_identical(tidy(repair, 0.9, exponentiate = TRUE), odds)
  expect_identical(tidy(repair, conf.int = FALSE, conf.level = NULL), plain[1:5])
  expect_warning(
    tidy(repair, level = 0.9, conf.level = 0.8), "conf.level", class = "combitest_warning_ignored_argument"
  )
  expect_refused(tidy(repair, conf.level = 90), "argument", "conf.level")
  expect_identical(coef(repair, complete = FALSE), coef(repair)[1:2])
  expect_identical(vcov(repair, complete = FALSE), vcov(repair)[1:2, 1:2])
})

test_that("a method warns of an argument that it ignores, unless that asks for what it gives", {
  cases <- list(
    list(saved$combined, tidy, glance, nobs), list(saved$faults, tidy, glance, nobs),
    list(saved$repair, tidy, coef, vcov)
  )
  for (case in cases) {
    for (method in case[-1]) {
      expect_warning(value <- method(case[[1]], type = "HC0"), "`type`", class = "combitest_warning_ignored_argument")
      expect_identical(value, method(case[[1]]))
      expect_silent(method(case[[1]], conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, use.fallback = TRUE))
    }
  }
  expect_warning(tidy(saved$faults, conf.int = TRUE, conf.level = 0.9), "`conf.int`, `conf.level`")
})
