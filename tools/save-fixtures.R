# Saves one object of each class in the current format. Run it once when the format changes: the
# tests open every saved file, and old ones must never be rewritten.

library(combitest)
set.seed(1)
fit <- lm(dist ~ speed, cars)
returns <- 100 * diff(log(EuStockMarkets[101:161, 1:3]))
objects <- list(
  combined = combined_test(fit, nsim = 99),
  system = combined_test(returns, errors = errors_student(c(3, 6, Inf), 0.025), nsim = 119),
  kza = kza_test(precip, "moments", nsim = 99),
  im = im_test(fit, "lancaster", nsim = 99),
  nonnested = nonnested_test(lm(y ~ lag.quarterly.revenue + price.index, freeny),
                             lm(y ~ lag.quarterly.revenue + market.potential, freeny), nsim = 99),
  minp = minp_test(returns[, 1], "arch", lags = 2, nsim = 199),
  null_sample = simulate_null(fit, nsim = 99),
  power = power_study(function() rnorm(10, 0.5), t.test, 20)
)
path <- sprintf("tests/testthat/fixtures/format-%d.rds", objects$combined$format_version)
stopifnot(!file.exists(path))
saveRDS(objects, path, compress = "xz")
