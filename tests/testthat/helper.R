# Peers and literal versions agree with the core to rounding error; this leaves room for cond(X).
agreement <- 1e-8

# Simulated rates may stray this many standard errors: one false alarm in about 2000 checks.
sampling_errors <- 3.5

cars_fit <- lm(dist ~ speed, cars)

real_fits <- list(
  cars = cars_fit,
  mtcars = lm(mpg ~ wt + hp + qsec, mtcars),
  savings = lm(sr ~ pop15 + dpi + ddpi, LifeCycleSavings),
  swiss = lm(Fertility ~ ., swiss)
)

all_diagnostics <- sub("diag_", "", grep("^diag_", sort(getNamespaceExports("combitest")), value = TRUE))

# Those that run on one least-squares equation, and those of them that no recoding of it can change.
linear_tests <- Filter(function(test) {
  !inherits(try(observed_statistics(cars_fit, test, order_by = 1:50), silent = TRUE), "try-error")
}, all_diagnostics)
single_tests <- setdiff(linear_tests, c("information_matrix", "curvature"))

quietly <- function(code) suppressMessages(code, "combitest_message")

statistic <- function(fit, test, ...) unname(observed_statistics(fit, test, ...))

expect_agrees <- function(ours, theirs, tolerance = agreement) {
  expect_some(ours)
  testthat::expect_equal(as.vector(ours), as.vector(theirs), tolerance = tolerance)
}

# `all()`, `max()` and loops pass on nothing, as from a field that has been renamed. This gives its `values` back.
expect_some <- function(values) {
  testthat::expect(length(values) > 0, "There are no values to check.")
  invisible(values)
}

expect_all <- function(holds) testthat::expect_true(all(expect_some(holds)), label = deparse1(substitute(holds)))

expect_refused <- function(code, cause, text = NULL) {
  error <- testthat::expect_error(code, text, class = paste0("combitest_error_", cause))
  testthat::expect_s3_class(error, "combitest_error")
}

# `p` has a row per replication and a column per test.
expect_size <- function(p, alpha = 0.05, at_most = FALSE) {
  p <- as.matrix(expect_some(p))
  excess <- (colMeans(p <= alpha) - alpha) / sqrt(alpha * (1 - alpha) / nrow(p))
  for (j in seq_along(excess)) {
    label <- paste("standard errors from the level", colnames(p)[j])
    testthat::expect_lt(if (at_most) excess[[j]] else abs(excess[[j]]), sampling_errors, label)
  }
}

# The counts that `trials` with this chance stay within, as surely as `sampling_errors` allows.
binomial_limits <- function(trials, chance) {
  stats::qbinom(stats::pnorm(c(-1, 1) * sampling_errors), trials, chance)
}

# `hits` has a row per trial and a column per event, whose chance is between `least` and `most`.
expect_rate <- function(hits, least, most = least) {
  hits <- as.matrix(expect_some(hits))
  for (j in seq_len(ncol(hits))) {
    label <- paste("The count of", nrow(hits), "for", if (is.null(colnames(hits))) j else colnames(hits)[j])
    testthat::expect_gte(sum(hits[, j]), binomial_limits(nrow(hits), least)[1], label)
    testthat::expect_lte(sum(hits[, j]), binomial_limits(nrow(hits), most)[2], label)
  }
}

# For faults so plain that nine samples in ten reveal them. A reversed tail would reveal none.
expect_power <- function(p, least = 0.9) expect_rate(p <= 0.05, least, 1)

# For a true null, and for departures on the side that a test must ignore.
expect_no_power <- function(p) expect_rate(p <= 0.05, 0, 0.05)

# Seeded replications of `fun()`, one per row. They are too slow for CRAN. No fixed regressor is
# drawn with this seed, or the first replication's errors would equal it.
#
# `tools/test --long` runs the whole `count`. Otherwise a fifth is run, but no fewer than `least`.
replications <- function(count, fun, least = 40) {
  testthat::skip_on_cran()
  if (!nzchar(Sys.getenv("COMBITEST_LONG"))) count <- min(count, max(least, count %/% 5))
  withr::with_seed(100, do.call(rbind, lapply(seq_len(count), function(i) quietly(fun()))))
}

ar_series <- function(errors, coefficient) {
  as.vector(stats::filter(errors, coefficient, "recursive"))
}

arch_series <- function(innovations, effects) {
  lags <- seq_along(effects)
  e <- c(numeric(length(lags)), innovations)
  for (t in seq_along(innovations) + length(lags)) e[t] <- e[t] * sqrt(1 + sum(effects * e[t - lags]^2))
  e[-lags]
}

# A response with its first two lags and two other variables.
dynamic_data <- function(n, coefficient = 0.5) {
  x <- rnorm(n + 52)
  lags <- utils::tail(stats::embed(ar_series(x + rnorm(n + 52), coefficient), 3), n)
  data.frame(y = lags[, 1], y1 = lags[, 2], y2 = lags[, 3], x = utils::tail(x, n), z = rnorm(n))
}
