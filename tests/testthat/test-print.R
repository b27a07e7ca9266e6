rejected <- "The model is rejected at the 5% level."
not_rejected <- "The model is not rejected at the 5% level."

# The paragraph that holds the verdict, without the notes below it.
reading_of <- function(lines) {
  lines <- lines[grep("^The (model|global)", lines)[1]:length(lines)]
  paste(lines[cumsum(startsWith(lines, "* ")) == 0], collapse = " ")
}

# The printout gives the result's own numbers, then this verdict, naming these statistics.
expect_printed <- function(result, verdict, named = NULL, unnamed = NULL) {
  lines <- utils::capture.output(print(result))
  headline <- grep(", p-value = ", lines, value = TRUE, fixed = TRUE)
  numbers <- regmatches(headline, regexec(" = (\\S+), p-value = (\\S+)", headline))[[1]][-1]
  testthat::expect_equal(as.numeric(numbers), signif(unname(c(result$statistic, result$p.value)), 4))
  table <- result$components
  first <- grep("p.adjusted", lines, fixed = TRUE)[1]
  shown <- utils::read.table(text = gsub("<", " ", lines[first + 0:nrow(table)]), fill = TRUE)
  testthat::expect_identical(rownames(shown), table$test)
  for (column in c("p.value", "p.adjusted")) testthat::expect_equal(shown[[column]], round(table[[column]], 4))
  reading <- reading_of(lines)
  testthat::expect_identical(substr(reading, 1, nchar(verdict)), verdict)
  for (name in named) testthat::expect_match(reading, name, fixed = TRUE)
  for (name in unnamed) testthat::expect_false(grepl(name, reading, fixed = TRUE), label = name)
}

sample_data <- withr::with_seed(1, data.frame(x = rnorm(200), z = rnorm(200), w = rnorm(200), e = rnorm(200)))
autocorrelated <- lm(y ~ x, transform(sample_data, y = x + ar_series(e, 0.7)))
independent_draws <- withr::with_seed(2, matrix(rnorm(3 * 999), 999))

test_that("a combined test prints its rejection and names the statistic behind it", {
  expect_printed(combined_test(autocorrelated, nsim = 999, seed = 1), rejected, "ljung_box")
  null <- null_sample(c(first = 0, second = 6, third = 0), independent_draws)
  expect_printed(combined_test(null), rejected, "second", c("first", "third"))
})

test_that("a rejection names no cause, and points to find_faults() only where that works", {
  causes <- c("autocorrelation", "points to")
  expect_printed(combined_test(autocorrelated, nsim = 999, seed = 1), rejected, "find_faults()", causes)
  expect_printed(kza_test(autocorrelated, nsim = 999, seed = 1), rejected, "find_faults()", causes)
  system <- update(autocorrelated, cbind(y, z) ~ .)
  expect_printed(combined_test(system, nsim = 999, seed = 1), rejected, unnamed = "find_faults()")
})

test_that("a rejection that no statistic explains names the strongest", {
  result <- combined_test(null_sample(c(first = 1.4, second = 1.8, third = 1.4), independent_draws))
  expect_gt(min(result$components$p.adjusted), 0.05)
  expect_printed(result, rejected, "second", c("first", "third"))
})

test_that("the verdict follows the overall p-value, and 0.05 itself rejects", {
  ranked <- function(rank) combined_test(null_sample(c(only = 1000.5 - rank), 1:999))
  expect_identical(ranked(50)$p.value, 0.05)
  expect_printed(ranked(50), rejected, "only")
  expect_printed(ranked(51), not_rejected, unnamed = "only")
  null <- null_sample(c(first = 0, second = 6, third = 0), independent_draws)
  expect_printed(combined_test(null, weights = c(1, 0, 1)), not_rejected, "second", c("first", "third"))
})

test_that("a maximised test prints its rejection", {
  errors <- errors_student(c(5, 10, Inf), 0.025)
  expect_printed(combined_test(autocorrelated, errors = errors, nsim = 999, seed = 1), rejected, "ljung_box")
})

test_that("a density test prints its verdict", {
  run <- function(second) {
    kza_test(null_sample(c(first = 0, second = second, third = 0), independent_draws), method = "pooled")
  }
  expect_printed(run(6), rejected, "second", c("first", "third"))
  expect_printed(run(0), not_rejected, unnamed = c("first", "second", "third"))
})

test_that("every form of the information matrix test prints its rejection", {
  fit <- lm(y ~ x, transform(sample_data, y = x + exp(0.7 * x) * e))
  for (method in c("density", "lancaster", "dhaene_hoorelbeke")) {
    expect_printed(im_test(fit, method, seed = 1), rejected, "heteroskedasticity")
  }
})

test_that("a nonnested test prints its rejection and the row behind it", {
  data <- transform(sample_data, y = z + e)
  expect_printed(nonnested_test(lm(y ~ x, data), lm(y ~ z, data), seed = 1), rejected, "nonnested")
  data$y <- data$x + ar_series(data$e, 0.7)
  expect_printed(nonnested_test(lm(y ~ x, data), lm(y ~ z, data), "F", seed = 1), rejected, "autocorrelation")
})

test_that("a MinP test prints what it selects", {
  data <- with(sample_data, data.frame(first = x, second = z, third = w, y = x - z + w + e))
  fit <- lm(y ~ first + second + third, data)
  run <- function(...) minp_test(fit, ..., nsim = 999, seed = 1)
  expect_printed(run(), "The global test rejects at the 5% level", c("first", "third"), "second")
  expect_printed(run(sign = c(-1, 1, -1)), "The global null is not rejected at the 5% level",
                 unnamed = c("first", "second", "third"))
})

test_that("a MinP test can reject and select nothing", {
  # Orthogonal terms, each with a t-ratio of 1.6: only their sum is significant.
  z <- poly(seq_len(200), 4)
  noise <- residuals(lm(sample_data$e ~ z))
  y <- 1.6 * rowSums(z) + noise * sqrt((200 - 4 * 1.6^2) / sum(noise^2))
  result <- minp_test(lm(y ~ z), variant = "st", nsim = 999, seed = 1)
  expect_length(result$selected, 0)
  expect_printed(result, "The global test rejects at the 5% level", unnamed = result$components$test)
})
