# Saves one object of each class that has none in the current format. The tests open every saved
# file, and old ones must never be rewritten.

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
  power = power_study(function() rnorm(10, 0.5), t.test, 20),
  faults = find_faults(lm(Volume ~ Girth, trees), nsim = 399, order_by = FALSE),
  repair = repair_model(lm(dist ~ speed, transform(cars, dist = replace(dist, 9, 200))), nsim = 399, order_by = FALSE)
)
stem <- sprintf("tests/testthat/fixtures/format-%d", objects$combined$format_version)
for (path in Sys.glob(paste0(stem, c(".rds", "-*.rds")))) objects[names(readRDS(path))] <- NULL
for (name in names(objects)) saveRDS(objects[name], sprintf("%s-%s.rds", stem, name), compress = "xz")
