months <- seq(as.Date("1995-01-01"), by = "month", length.out = 240)

# A seasonal autoregression that lacks 36 of its 240 months.
seasonal_data <- function(effect = 0.6) {
  u <- tail(ar_series(rnorm(360), c(numeric(11), effect)), 240)
  d <- data.frame(date = months, step = 1:240, x = rnorm(240), z = rnorm(240), is_seen = !1:240 %in% sample(2:239, 36))
  transform(d, y = ifelse(is_seen, x + u, NA), whole = x + u, year = 1995 + (step - 1) %/% 12, month = rep(1:12, 20))
}

holed <- withr::with_seed(1, seasonal_data())
seen <- holed[holed$is_seen, ]

test_that("tests of lags are those of the whole span of time, in which a gap adds nothing", {
  fit <- lm(y ~ x, holed, na.action = na.exclude)
  e <- replace(residuals(fit), !holed$is_seen, 0)
  squares <- replace(e^2 / mean(e[holed$is_seen]^2), !holed$is_seen, 1)
  expect_agrees(statistic(fit, "acf", lags = 12), acf(e, 12, plot = FALSE)$acf[-1])
  expect_agrees(statistic(fit, "ljung_box", lags = 12), Box.test(e, 12, "Ljung-Box")$statistic)
  lagged <- embed(c(numeric(12), e), 13)[, -1]
  on_lags <- lm(e ~ 0 + I(cbind(1, holed$x) * holed$is_seen) + lagged)
  expect_agrees(statistic(fit, "breusch_godfrey", lags = 12), 240 * summary(on_lags)$r.squared)
  windows <- embed(squares, 13)
  expect_agrees(statistic(fit, "engle", lags = 12), 228 * summary(lm(windows[, 1] ~ windows[, -1]))$r.squared)
  expect_agrees(statistic(fit, "ling_li", lags = 12), Box.test(squares, 12)$statistic)
  expect_match(expect_silent(combined_test(fit, nsim = 99))$notes, "The series has 3[0-9] gaps", all = FALSE)
})

test_that("a gap is the same however it arises, and however the time is written", {
  acf_of <- function(fit, ...) statistic(fit, "acf", lags = 12, ...)
  expected <- acf_of(lm(y ~ x, holed))
  expect_agrees(acf_of(lm(whole ~ x, holed, weights = is_seen + 0)), expected)
  expect_agrees(acf_of(lm(y ~ x, holed[240:1, ]), order_by = ~ sqrt(step)), expected)
  shuffled <- seen[order(seen$z), ]
  times <- c(
    ~date, ~step, ~ year + month, ~ I(year + month / 12), ~ I(100 * year + month), ~ I(year + month / 100),
    ~ I(10000 * month + year), ~ format(date, "%m%Y"), ~ format(date, "%b %y"), ~ format(date, "%d/%m/%Y"),
    ~ as.numeric(format(date, "%Y%m%d")), ~ factor(paste0("t", step), paste0("t", 1:240)), ~ as.POSIXct(date)
  )
  for (time in times) expect_equal(acf_of(lm(y ~ x, shuffled), order_by = time), expected, label = deparse(time))
  skip_if_not_installed("zoo")
  expect_agrees(acf_of(zoo::zoo(seen$y, seen$date)), acf_of(holed$y))
})

test_that("weekends, codes for quarters and uneven keys leave no gaps", {
  fit <- lm(whole ~ x, holed)
  days <- as.Date("2020-01-01") + 0:400
  days <- days[!format(days, "%u") %in% 6:7][1:240]
  for (time in list(days, format(days), 1950 + 0:239 %/% 4 + (1:4) / 10, sort(holed$z), 2^(1:240 / 9))) {
    expect_agrees(statistic(fit, "acf", lags = 5, order_by = time), statistic(fit, "acf", lags = 5))
  }
})

test_that("gaps whose places are unknown bring a warning", {
  expect_warning(combined_test(lm(y ~ z, holed), order_by = ~z, nsim = 99), class = "combitest_warning_gaps")
})

test_that("every class finds a seasonal autocorrelation across gaps, and has its size without one", {
  p_values <- function(effect) {
    d <- seasonal_data(effect)
    d$count <- qpois(pnorm(d$y - d$x, sd = sd(d$whole - d$x)), 5)
    seasonal <- function(fit) combined_test(fit, diag_ljung_box(1, 12), nsim = 19)$p.value
    faults <- find_faults(lm(y ~ x, d), lags = 12, nsim = 99)$faults
    present <- d[d$is_seen, ]
    c(
      lm = seasonal(lm(y ~ x, d)), glm = seasonal(glm(count ~ x, poisson, d)),
      arima = seasonal(arima(d$y - d$x, c(1, 0, 0))), find_faults = faults$p.value[faults$aspect == "dependence"],
      nonnested = nonnested_test(y ~ x, y ~ z, lags = 12, nsim = 19, order_by = ~date, data = present)$p.value
    )
  }
  expect_power(replications(10, function() p_values(0.6)))
  expect_size(replications(200, function() p_values(0)))
})

test_that("ARCH is selected at its lag across gaps", {
  e <- withr::with_seed(1, replace(arch_series(rnorm(3000), c(0, 0, 0, 0.4)), sample(3000, 900), NA))
  expect_identical(minp_test(e, "arch", lags = 4, stepdown = "refit", nsim = 199, seed = 1)$selected, "lag4")
})
