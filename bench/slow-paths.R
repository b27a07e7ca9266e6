# The jobs where users wait, each beside the yardstick that suits it, on one thread.

library(combitest)
source("bench/timing.R")
source("bench/plain-r.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

multiple <- function(title, job, yardstick, of, rounds = 3) {
  times <- side_by_side(job, yardstick, rounds)$times
  data.frame(job = title, seconds = signif(times[1], 2), multiple = signif(times[1] / times[2], 2), of = of)
}

settled <- function(n, is_sound, rounds) {
  data <- model.frame(regression(n, 10))
  if (!is_sound) data$y <- data$y + 0.1 * (data$X1^2 + abs(data$y))
  fit <- lm(y ~ ., data)
  run <- function() combined_test(fit, nsim = "auto", seed = 1)
  result <- run()
  title <- sprintf("auto, n = %s, k = 10 (p = %g after %d draws)", format(nobs(fit), big.mark = ","), result$p.value,
                   result$nsim)
  multiple(title, run, function() lm(y ~ ., data), "its lm()", rounds)
}

lagged <- function(n) {
  y <- arima.sim(list(ar = 0.5), n + 1)
  data <- data.frame(y = y[-1], y1 = y[-(n + 1)], matrix(rnorm(3 * n), n))
  fits <- list(lm(y ~ y1 + X1 + X2, data), lm(y ~ X1 + X2 + X3, data))
  multiple(sprintf("a lagged response, n = %d, k = 4", n), function() combined_test(fits[[1]]),
           function() combined_test(fits[[2]]), "a fixed regressor in its place")
}

student <- function(fit) {
  multiple("Student errors with 5 df, n = 1000", function() combined_test(fit, errors = errors_student(5)),
           function() combined_test(fit), "normal errors")
}

levels_absorbed <- function(n, levels) {
  data <- transform(model.frame(regression(n, 4)), id = gl(levels, n / levels))
  fits <- list(lm(y ~ ., data), lm(y ~ . - id, data))
  multiple("a factor with 500 levels, n = 5000", function() combined_test(fits[[1]]),
           function() combined_test(fits[[2]]), "no factor")
}

wide <- function(n, k) {
  data <- list(y = rnorm(n), x = matrix(rnorm(n * (k - 1)), n))
  fitting <- system.time(fit <- lm(y ~ x, data))[[3]]
  preparing <- as.double(seconds(function() observed_statistics(fit)))
  data.frame(job = "preparing n = 4000, k = 2000", seconds = signif(preparing, 2),
             multiple = signif(preparing / fitting, 2), of = "its lm()")
}

# qr() would take too long on the larger model, so its time is scaled up by the operations it needs.
white <- function(fit, larger) {
  x <- model.matrix(fit)
  pairs <- which(upper.tri(diag(ncol(x)), diag = TRUE), arr.ind = TRUE)
  decompose <- function() qr(x[, pairs[, 1]] * x[, pairs[, 2]])
  times <- side_by_side(function() observed_statistics(fit, "white"), decompose, 1)$times
  operations <- function(fit) choose(fit$rank + 1, 2)^2 * (nobs(fit) - choose(fit$rank + 1, 2) / 3)
  ours <- c(times[1], seconds(function() observed_statistics(larger, "white")))
  theirs <- times[2] * c(1, operations(larger) / operations(fit))
  data.frame(
    job = paste("preparing White's test,", c("n = 10,000, k = 40", "n = 50,000, k = 100")), seconds = signif(ours, 2),
    multiple = signif(ours / theirs, 2), of = c("qr() of its 820 columns", "the same, scaled to 5050 columns")
  )
}

many_terms <- function(fit) {
  multiple("minp_test, 200 terms, n = 1000, nsim = 399", function() suppressWarnings(minp_test(fit, nsim = 399)),
           function() loop_cone(200, 399), "quadprog for as many cones", 1)
}

jobs <- list(
  auto = function() rbind(settled(1e5, FALSE, 3), settled(1e5, TRUE, 3), settled(1e6, FALSE, 1)),
  lagged = function() rbind(lagged(100), lagged(1000)),
  student = function() student(regression(1000, 4)),
  levels = function() levels_absorbed(5000, 500),
  wide = function() wide(4000, 2000),
  white = function() white(regression(10000, 40), regression(50000, 100)),
  minp = function() many_terms(regression(1000, 201))
)
chosen <- commandArgs(TRUE)
show("Large and slow jobs", lapply(unname(if (length(chosen) > 0) jobs[chosen] else jobs), function(job) job()))
