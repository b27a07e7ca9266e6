series <- withr::with_seed(1, {
  data.frame(date = as.Date("2019-11-20") + 3 * 0:79, x = rnorm(80), y = ar_series(rnorm(80), 0.7))
})
shuffled <- withr::with_seed(2, series[sample(80), ])
shuffled_fit <- lm(y ~ x, shuffled)
step <- match(shuffled$date, series$date)
in_time <- statistic(lm(y ~ x, series), "ljung_box")

expect_time_order <- function(order_by) {
  testthat::expect_equal(observed_statistics(shuffled_fit, "ljung_box", order_by = order_by)[[1]], in_time)
}

test_that("dates as text or factors give the order of the real dates", {
  withr::local_locale(c(LC_TIME = "C"))
  formats <- c("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%d%b%Y", "%B %d, %Y", "%a %e %b %Y",
               "%Y%m%d")
  for (text in lapply(formats, format, x = shuffled$date)) {
    for (key in list(text, factor(text), factor(text, unique(text)))) expect_time_order(key)
  }
  months <- seq(as.Date("1996-05-01"), by = "month", length.out = 80)[step]
  for (format in c("%b %Y", "%m/%Y", "%b-%y", "%m/%d/%Y")) expect_time_order(format(months, format))
  expect_time_order(sprintf("Q%d %d", (step - 1) %% 4 + 1, 1990 + (step - 1) %/% 4))
  expect_time_order(sprintf("%dM%d", 1990 + (step - 1) %/% 12, (step - 1) %% 12 + 1))
  expect_time_order(format(as.POSIXct("2020-01-30", "UTC") + 3600 * step, "%m/%d/%Y %I:%M %p"))
  expect_time_order(~ month.abb[(step - 1) %/% 7 + 1] + I(step %% 7 + 7 * (step %% 7 == 0)))
})

test_that("labels sort by the numbers in them, and a factor's own order stands", {
  for (key in list(as.character(step), paste0("t", step), sprintf("id%03d", step), as.character(step / 8 - 3))) {
    expect_time_order(key)
    expect_time_order(factor(key))
  }
  expect_time_order(factor(paste0("t", 81 - step), paste0("t", 80:1)))
  expect_match(combined_test(shuffled_fit, order_by = paste0("t", step))$notes, "read as labels", all = FALSE)
})

test_that("text that can be read in two orders is refused, and seasons bring a warning", {
  ambiguous <- sprintf("%02d/%02d/2020", (step - 1) %/% 10 + 1, (step - 1) %% 10 + 1)
  expect_refused(expect_time_order(ambiguous), "ambiguous_order", "month/day/year or as day/month/year")
  seasons <- paste(c("Spring", "Fall")[step %% 2 + 1], 1980 + step %/% 2)
  expect_warning(observed_statistics(shuffled_fit, order_by = seasons), class = "combitest_warning_text_order")
})

test_that("arithmetic in a formula is taken as written", {
  year <- 1990 + (step - 1) %/% 12
  month <- (step - 1) %% 12 + 1
  back <- -step
  for (formula in list(~ year + month / 12, ~ 12 * year + month, ~ year + (month - 1) / 12, ~ -back, ~ year + month)) {
    expect_time_order(formula)
  }
  expect_refused(expect_time_order(~ month / 12 + year), "ambiguous_order", "I()")
  expect_refused(expect_time_order(~ yaer + month / 12), "lost_data")
})

test_that("tied times are reported, with a warning for a panel", {
  panel <- transform(series, firm = rep(letters[1:8], each = 10), year = 1:10)
  fit <- lm(y ~ x, panel)
  expect_warning(
    result <- combined_test(fit, order_by = ~year), "group = ~ firm", class = "combitest_warning_tied_order"
  )
  expect_match(result$notes, "70 of 80 rows repeat", all = FALSE)
  expect_equal(expect_silent(statistic(fit, "ljung_box", order_by = ~ firm + year)), in_time)
  expect_match(expect_silent(combined_test(fit, order_by = c(1, 1:79)))$notes, "1 of 80 rows", all = FALSE)
})

test_that("rows sorted by the response are not called exact", {
  data <- withr::with_seed(3, data.frame(x = rnorm(120), e = rnorm(120), g = gl(6, 20)))
  data$y <- data$x + data$e
  sorted <- function(formula, ...) lm(formula, data[order(...), ])
  fits <- list(
    sorted(y ~ x, data$y), sorted(y ~ x, -data$y), sorted(y ~ x + g, data$g, data$y), sorted(y ~ x, data$g, data$y),
    sorted(I(y > 0) ~ x, data$y), sorted(cbind(e, y) ~ g, data$y), sorted(y ~ x, residuals(lm(y ~ x, data)))
  )
  for (fit in fits) {
    expect_warning(result <- combined_test(fit, nsim = 199), "order_by = FALSE", class = "combitest_warning_sorted")
    expect_false(result$exact)
    expect_true(expect_silent(combined_test(fit, "neyman", nsim = 99))$exact)
  }
  for (key in list(~y, ~ exp(y), data$y)) {
    expect_warning(combined_test(lm(y ~ x, data), order_by = key), class = "combitest_warning_sorted")
  }
  result <- expect_silent(combined_test(cars_fit))
  expect_false(result$exact)
  expect_match(result$notes, "sorted by the response within equal values of speed", all = FALSE)
})

test_that("series that grow, and rows sorted by a regressor, are not taken for sorted responses", {
  is_exact <- function(...) expect_silent(quietly(combined_test(..., nsim = 99)))$exact
  expect_true(is_exact(uspop))
  expect_true(is_exact(as.vector(uspop), order_by = seq_along(uspop)))
  expect_true(is_exact(lm(height ~ age, Loblolly)))
  expect_true(is_exact(lm(weight ~ Time + Diet, ChickWeight)))
  expect_all(replications(500, function() {
    x <- sort(round(rlnorm(60), 1))
    combined_test(lm(x * runif(1, 0, 9) + ar_series(rnorm(60), runif(1)) ~ x), "ljung_box", nsim = 19)$exact
  }))
})

test_that("order_by = FALSE leaves out what needs an order, and has the right size on sorted rows", {
  result <- expect_silent(combined_test(cars_fit, order_by = FALSE, seed = 1))
  expect_identical(result$p.value, combined_test(cars_fit, c("breusch_pagan", "neyman", "reset"), seed = 1)$p.value)
  expect_true(result$exact)
  expect_match(combined_test(cars_fit)$notes, "order_by = FALSE if the rows are not a time series", all = FALSE)
  expect_refused(combined_test(cars_fit, "sup_f", order_by = FALSE), "unsuitable")
  expect_refused(combined_test(EuStockMarkets, order_by = FALSE), "unsuitable")
  expect_refused(minp_test(cars_fit, "arch", order_by = FALSE), "unsuitable")
  expect_refused(combined_test(cars_fit, order_by = TRUE), "argument")
  expect_size(replications(2000, function() {
    data <- transform(data.frame(x = rnorm(50)), y = x + rnorm(50))
    combined_test(y ~ x, data = data[order(data$y), ], order_by = FALSE, nsim = 99)$p.value
  }))
})

test_that("missing values are gaps only where they fall inside the time order", {
  shuffled$lag <- c(NA, series$y)[step]
  own <- lm(y ~ lag, shuffled)
  rival <- lm(y ~ x, shuffled)
  in_order <- lapply(list(y ~ lag, y ~ x), lm, shuffled[order(step)[-1], ])
  expect_equal(
    quietly(nonnested_test(own, rival, order_by = ~date, seed = 1))$p.value,
    nonnested_test(in_order[[1]], in_order[[2]], seed = 1)$p.value
  )
  expect_silent(combined_test(lm(y ~ replace(x, step == 1, NA), shuffled), order_by = ~date))
  holed <- lm(y ~ replace(x, step == 9, NA), shuffled)
  expect_match(combined_test(holed, order_by = ~date)$notes, "has 1 gap", all = FALSE)
  expect_refused(nonnested_test(holed, own, order_by = ~date), "gaps")
})

test_that("a cross-section with missing values is compared on the rows that both fits have", {
  fits <- function(data) lapply(list(Ozone ~ Wind, Ozone ~ Solar.R + Temp), lm, data)
  run <- function(fits, ...) quietly(nonnested_test(fits[[1]], fits[[2]], ..., seed = 1))
  expected <- run(fits(na.omit(airquality)), lags = 0)
  expect_equal(run(fits(airquality), lags = 0)[1:3], expected[1:3])
  expect_equal(run(fits(airquality), order_by = FALSE)[1:3], expected[1:3])
  expect_refused(run(fits(airquality)), "gaps", "order_by = FALSE")
})
