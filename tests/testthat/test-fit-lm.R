data <- withr::with_seed(1, {
  x <- rnorm(60)
  data.frame(
    x = x, z = runif(60), w = rexp(60), o = rnorm(60), g = gl(3, 1, 60), y = 1 + x + rnorm(60),
    time = sample(60)
  )
})
clean <- lm(y ~ x + z, data)

expect_same_tests <- function(fit, equivalent, tests = single_tests, tolerance = agreement, ..., time = NULL) {
  ours <- simulate_null(fit, tests, nsim = 8, seed = 1, ...)
  theirs <- simulate_null(equivalent, tests, nsim = 8, seed = 1, order_by = time)
  testthat::expect_equal(as.list(ours$observed), as.list(theirs$observed), tolerance = tolerance)
  testthat::expect_equal(ours$draws, theirs$draws, tolerance = tolerance)
}

test_that("weights are precisions, and zero weights drop rows", {
  data$s <- sqrt(data$w)
  transformed <- I(s * y) ~ 0 + s + I(s * x) + I(s * z)
  expect_same_tests(lm(y ~ x + z, data, weights = w), lm(transformed, data))
  data$w[c(1, 30)] <- 0
  for (model in c(TRUE, FALSE)) {
    fit <- lm(y ~ x + z, data, weights = w, model = model)
    expect_same_tests(fit, lm(transformed, data[-c(1, 30), ]), time = (1:60)[-c(1, 30)])
  }
  expect_identical(nobs(combined_test(fit, nsim = 99)), 58L)
})

test_that("offsets are subtracted, in both spellings", {
  expect_same_tests(lm(y ~ x + z + offset(o), data), lm(I(y - o) ~ x + z, data))
  expect_same_tests(lm(y ~ x + z, data, offset = o), lm(I(y - o) ~ x + z, data))
})

test_that("subsets and missing values are honoured", {
  expect_same_tests(lm(y ~ x + z, data, subset = z > 0.2), lm(y ~ x + z, data[data$z > 0.2, ]))
  data$x[c(1, 20)] <- NA
  for (action in list(na.omit, na.exclude)) {
    fit <- lm(y ~ x + z, data, na.action = action)
    expect_same_tests(fit, lm(y ~ x + z, data[-c(1, 20), ]), time = (1:60)[-c(1, 20)])
  }
  expect_silent(observed_statistics(lm(y ~ x + z, data[1:19, ])))
})

test_that("the coding of the regressors does not matter", {
  skip_if_not_installed("splines")
  expect_same_tests(lm(y ~ x + I(2 * x) + z + I(x - z), data), clean)
  treatment <- lm(y ~ x + g, data)
  for (contrast in c("contr.sum", "contr.helmert", "contr.poly")) {
    expect_same_tests(lm(y ~ x + g, data, contrasts = list(g = contrast)), treatment)
  }
  expect_same_tests(lm(y ~ 0 + x + g, data), treatment)
  expect_same_tests(aov(y ~ x + g, data), treatment)
  cubic <- lm(y ~ x + I(x^2) + I(x^3), data)
  expect_same_tests(lm(y ~ poly(x, 3), data), cubic)
  expect_same_tests(lm(y ~ splines::bs(x, 3), data), cubic)
})

test_that("White's redundant terms are dropped and not counted", {
  data$once <- factor(seq_len(60) == 7)
  for (model in c(TRUE, FALSE)) {
    fit <- lm(y ~ x + I(x^2) + g + once, data, model = model)
    auxiliary <- lm(residuals(fit)^2 ~ poly(x, 2) * g + I(x^3) + I(x^4) + once, data)
    row <- combined_test(fit, "white", nsim = 99)$components
    expect_agrees(row$statistic, 60 * summary(auxiliary)$r.squared)
    expect_agrees(row$p.asymptotic, pchisq(row$statistic, auxiliary$rank - 1, lower.tail = FALSE))
  }
})

test_that("a series is a regression on a constant, and empty defaults are dropped", {
  tests <- setdiff(single_tests, c("breusch_pagan", "white", "reset"))
  expect_same_tests(ts(data$y), lm(y ~ 1, data), tests)
  expect_message(expect_message(result <- combined_test(data$y), "breusch_pagan"), "reset")
  expect_identical(result$components$test, c("ljung_box", "neyman"))
  expect_agrees(statistic(lm(y ~ 0, data), "ljung_box"), Box.test(data$y, type = "Lj")$statistic)
  for (shift in c(0, 1e8)) {
    expect_message(combined_test(lm(I(y + shift) ~ g, data)), class = "combitest_message_dropped")
  }
  expect_refused(combined_test(lm(y ~ g, data), "reset"), "empty")
})

test_that("fits outlive their data", {
  make <- function(...) {
    inner <- data
    fit <- lm(y ~ x + z, inner, ...)
    inner$x <- rev(inner$x)
    fit
  }
  file <- withr::local_tempfile()
  for (fit in list(make(), make(model = FALSE), make(qr = FALSE))) {
    expect_same_tests(fit, clean)
    rm("inner", envir = environment(fit$terms))
    saveRDS(fit, file)
    expect_same_tests(readRDS(file), clean)
  }
  bare <- make(model = FALSE, qr = FALSE)
  expect_refused(combined_test(bare), "lost_data")
  expect_same_tests(bare, clean, data = data)
})

test_that("column classes and names do not matter", {
  for (package in c("haven", "zoo")) skip_if_not_installed(package)
  numbers <- data.frame(y = round(10 * data$y), x = data$x, z = as.double(data$z > 0.5))
  plain <- lm(y ~ x + z, numbers)
  expect_same_tests(lm(as.integer(y) ~ x + as.logical(z), numbers), plain)
  for (convert in list(function(v) haven::labelled(v, c(none = 0)), ts, zoo::zoo)) {
    classed <- numbers
    classed[c("y", "x")] <- lapply(numbers[c("y", "x")], convert)
    expect_same_tests(lm(y ~ x + z, classed), plain)
  }
  skip_if_not(l10n_info()$`UTF-8`)
  names(numbers) <- c("my y", "gr\u00f6\u00dfe", "1 (z)")
  expect_same_tests(lm(`my y` ~ ., numbers), plain)
})

test_that("one-dimensional arrays, as from tapply(), are read as vectors", {
  grouped <- lapply(data[c("y", "x", "z")], function(v) tapply(v, seq_along(v), mean))
  expect_same_tests(lm(y ~ x + z, grouped), clean)
  expect_same_tests(lm(y ~ x + z, grouped, weights = x^0, offset = 0 * z), clean)
  test <- function(v) {
    observed_statistics(v$y, c("ljung_box", "breusch_pagan"), order_by = v$x, regressors = v$z)
  }
  expect_agrees(test(grouped), test(data))
})

test_that("units and levels do not matter", {
  for (unit in c(1e-100, 1e100)) {
    expect_same_tests(lm(I(unit * y) ~ x + z, data), clean)
    expect_same_tests(lm(y ~ I(unit * x) + I(z / unit), data), clean)
  }
  # Adding 1e8 rounds the data at 1e-8, and some statistics magnify that.
  expect_same_tests(lm(I(y + 1e8) ~ x + z, data), clean, tolerance = 1e-5)
  orthogonal <- prcomp(longley[-7], scale. = TRUE)$x
  expect_same_tests(
    lm(Employed ~ ., longley), lm(longley$Employed ~ orthogonal), setdiff(single_tests, "white")
  )
})

test_that("order_by sorts the rows, however it is given", {
  sorted <- lm(y ~ x + z, data[order(data$time), ])
  expect_same_tests(clean, sorted, order_by = ~time)
  expect_same_tests(clean, sorted, order_by = as.Date("2020-01-01") + data$time)
  expect_same_tests(clean, lm(y ~ x + z, data[order(data$x), ]), order_by = ~x)
  expect_match(combined_test(clean)$notes, "Row order is taken as time order", all = FALSE)
  expect_match(combined_test(clean, order_by = ~x)$notes, "set by order_by", all = FALSE)
})

test_that("extra regressors are matched to the rows that the fit used", {
  data$y[5] <- NA
  fit <- lm(y ~ x, data, subset = z > 0.2)
  used <- na.omit(data[data$z > 0.2, ])
  expected <- nrow(used) * summary(lm(residuals(fit)^2 ~ w + o, used))$r.squared
  for (given in list(~ w + o, as.matrix(data[c("w", "o")]), as.matrix(used[c("w", "o")]))) {
    expect_agrees(statistic(fit, diag_breusch_pagan(given)), expected)
    expect_agrees(statistic(fit, "breusch_pagan", regressors = given, order_by = ~time), expected)
  }
  data <- data[60:1, ]
  expect_agrees(statistic(fit, diag_breusch_pagan(~ w + o)), expected)
  expect_refused(statistic(fit, diag_breusch_pagan(1:7)), "argument")
  expect_refused(statistic(fit, diag_breusch_pagan(~ I(1 / (w > 1)))), "non_finite")
  rownames(data) <- NULL
  expect_refused(statistic(fit, diag_breusch_pagan(~w)), "lost_data")
})

test_that("a wide and ill-conditioned design, which is factored in blocks, gives its peers' statistics", {
  skip_if_not_installed("lmtest")
  x <- withr::with_seed(1, t(apply(matrix(rnorm(400 * 170), 400), 1, cumsum)) + 1000)
  y <- withr::with_seed(2, rnorm(400))
  fit <- lm(y ~ x)
  expect_agrees(statistic(fit, "breusch_pagan"), lmtest::bptest(fit)$statistic)
  expect_agrees(statistic(fit, "outlier"), max(abs(rstudent(fit))))
  x <- cbind(x[, 1:17] - 1000, x[, 18] > 1000)
  pairs <- which(upper.tri(diag(18), diag = TRUE), arr.ind = TRUE)
  products <- cbind(x, x[, pairs[, 1]] * x[, pairs[, 2]])
  expect_agrees(statistic(lm(y ~ x), "white"), 400 * summary(lm(residuals(lm(y ~ x))^2 ~ products))$r.squared)
})
