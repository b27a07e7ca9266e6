rejected <- "The model is rejected at the 5% level"
not_rejected <- "The model is not rejected at the 5% level"

printed <- function(result) utils::capture.output(print(result))

# The paragraphs of a printout, each as one string.
paragraphs <- function(lines) trimws(gsub(" +", " ", tapply(lines, cumsum(lines == ""), paste, collapse = " ")))

printed_notes <- function(result) {
  last <- grep("^[*] ", paragraphs(printed(result)), value = TRUE)
  as.character(unlist(strsplit(sub("^[*] ", "", last), " * ", fixed = TRUE)))
}

# The printout opens with this verdict and the p-value, gives the result's own numbers, and names these statistics.
expect_printed <- function(result, verdict, named = NULL, unnamed = NULL) {
  lines <- printed(result)
  parts <- paragraphs(lines)
  testthat::expect_equal(as.numeric(sub(".*p-value = (.*)[)][.]$", "\\1", parts[[1]])), signif(result$p.value, 4))
  statistic <- paste0(names(result$statistic), " = ", signif(result$statistic, 4))
  testthat::expect_output(print(summary(result)), statistic, fixed = TRUE)
  table <- result$components
  first <- grep("p.adjusted", lines, fixed = TRUE)[1]
  width <- regexpr("p.adjusted", lines[first], fixed = TRUE) + 9
  shown <- utils::read.table(text = gsub("<", " ", substr(lines[first + 0:nrow(table)], 1, width)), fill = TRUE)
  testthat::expect_identical(rownames(shown), table$test)
  for (column in c("p.value", "p.adjusted")) testthat::expect_equal(shown[[column]], round(table[[column]], 4))
  reading <- paste(grep("^[*] ", parts[-2], value = TRUE, invert = TRUE), collapse = " ")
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
  expect_all(result$components$p.adjusted > 0.05)
  expect_printed(result, rejected, "second", c("first", "third"))
})

test_that("the verdict follows the overall p-value, and 0.05 itself rejects", {
  ranked <- function(rank) combined_test(null_sample(c(only = 1000.5 - rank), 1:999))
  expect_identical(ranked(50)$p.value, 0.05)
  expect_printed(ranked(50), rejected)
  expect_printed(ranked(51), not_rejected)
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
  expect_printed(run(), "An effect is found at the 5% level", c("first", "third"), "second")
  expect_printed(run(sign = c(-1, 1, -1)), "No effect is found at the 5% level",
                 unnamed = c("first", "second", "third"))
})

test_that("a MinP test can reject and select nothing", {
  # Orthogonal terms, each with a t-ratio of 1.6: only their sum is significant.
  z <- poly(seq_len(200), 4)
  noise <- residuals(lm(sample_data$e ~ z))
  y <- 1.6 * rowSums(z) + noise * sqrt((200 - 4 * 1.6^2) / sum(noise^2))
  result <- minp_test(lm(y ~ z), variant = "st", nsim = 999, seed = 1)
  expect_length(result$selected, 0)
  expect_printed(result, "Some effect is present at the 5% level", unnamed = result$components$test)
})

test_that("a note is printed only if it bears on the answer, and summary() has them all", {
  sound <- combined_test(lm(e ~ x, sample_data), nsim = 999, seed = 1)
  expect_gt(sound$p.value, 0.05)
  expect_length(sound$notes, 2)
  expect_length(printed_notes(sound), 0)
  expect_identical(printed_notes(summary(sound)), sound$notes)
  expect_match(printed_notes(combined_test(autocorrelated, nsim = 999, seed = 1))[1], "^Row order is taken as time")
  curved <- lm(y ~ x + z, transform(sample_data, y = x^2 + e))
  notes <- printed_notes(combined_test(curved, c("ljung_box", "curvature"), nsim = 999, seed = 1))
  expect_identical(grepl("square of x", notes), c(TRUE, FALSE))
  expect_match(notes[2], "^Non-normal errors")
  again <- combined_test(simulate_null(curved, c("ljung_box", "curvature"), nsim = 999, seed = 1))
  expect_identical(printed_notes(again), notes)
})

test_that("doubts come first, and a printout says when it has no room for a note that bears", {
  data <- transform(sample_data, y = x + ar_series(e, 0.7), weight = c(0, rep(1:2, length.out = 199)))
  data$x[200] <- NA
  data <- data[order(data$y), ]
  result <- suppressWarnings(combined_test(lm(y ~ x, data, weights = weight), nsim = 99, seed = 1))
  expect_null(names(result$notes))
  expect_gt(length(result$key_notes), 4)
  notes <- printed_notes(result)
  expect_length(notes, 3)
  expect_match(notes[1], "^The rows look sorted")
  expect_match(notes[3], sprintf("summary() has %d more notes.", length(result$key_notes) - 3), fixed = TRUE)
  expect_identical(printed_notes(summary(result)), result$notes)
})

test_that("a printout says once that its level is approximate, and leaves the options to summary()", {
  result <- combined_test(glm(e > 0 ~ x, binomial, sample_data), nsim = 99, seed = 1)
  expect_identical(sum(grepl("approximate", printed(result))), 1L)
  expect_no_match(printed(result), "combiner|marginal")
  expect_output(print(summary(result)), "min combiner, calibrated marginals")
})

test_that("the faults found come first, and every coefficient that is named is in the table", {
  skip_if_not_installed("MASS")
  for (formula in list(Days ~ Eth + Sex + Age + Lrn, Days ~ Eth * Sex * Age * Lrn)) {
    result <- find_faults(glm(formula, poisson, MASS::quine), nsim = 199, seed = 1, try_remedies = FALSE)
    lines <- printed(result)
    expect_identical(lines[1], "The tests find over-dispersion at the 5% level.")
    sentence <- grep("^Robust standard errors", paragraphs(lines), value = TRUE)
    named <- gsub("`", "", regmatches(sentence, gregexpr("`[^`]*`", sentence))[[1]])
    expect_gt(length(named), 4)
    expect_all(named %in% sub(" .*", "", lines))
    terms <- names(which(!is.na(coef(glm(formula, poisson, MASS::quine)))))
    expect_identical(result$standard_errors$term, terms)
    expect_all(terms %in% sub(" .*", "", printed(summary(result))))
  }
  expect_match(sentence, "[0-9]+ coefficients, among them")
  expect_length(printed_notes(result), 0)
  expect_match(printed_notes(summary(result))[1], "^The tests allowed for these")
})

test_that("a fault that is found is said not to rule out its lookalike", {
  skip_if_not_installed("lme4")
  fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
  result <- find_faults(fit, nsim = 199, seed = 1, try_remedies = FALSE)
  expect_identical(result$found, "dependence")
  expect_match(printed_notes(result)[1], "^A missing random slope can look like correlated errors")
  expect_length(printed_notes(find_faults(autocorrelated, nsim = 199, seed = 1)), 1)
})
