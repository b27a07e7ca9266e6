# Times each test beside plain R on one thread, then on two threads. With the argument "quick",
# the two slowest peers are left out.

library(combitest)
source("bench/timing.R")
source("bench/plain-r.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
is_quick <- "quick" %in% commandArgs(TRUE)
set.seed(1)

small <- regression(100, 4)
large <- regression(10000, 10)
cloud <- null_sample(c(a = 2, b = -1.5, c = 1, d = 1.5), matrix(rnorm(2 * 19999 * 4), ncol = 4))
system <- lm(matrix(rnorm(60 * 25), 60) ~ matrix(rnorm(60 * 3), 60))
series <- arima.sim(list(ar = 0.5), 81)
dynamic <- function() lm(y ~ ., data.frame(y = series[-1], y1 = series[-81], matrix(rnorm(240), 80)))
tested <- dynamic()
rival <- dynamic()
arch <- regression(100, 2)
latent <- data.frame(a = rnorm(100), b = rnorm(100))
latent$y <- pmax(0, 0.75 + latent$a + latent$b + rnorm(100))
tobit <- AER::tobit(y ~ a + b, data = latent, x = TRUE)

jobs <- list(
  small = function() combined_test(small),
  large = function() combined_test(large, nsim = 999),
  kernel = function() kza_test(cloud),
  system = function() combined_test(system, lags = 12, nsim = 999),
  nonnested = function() nonnested_test(tested, rival),
  minp = function() minp_test(arch, "arch", lags = 4, nsim = 999),
  tobit = function() im_test(tobit)
)
titles <- c(
  small = "combined_test, n = 100, k = 4, nsim = 9999",
  large = "combined_test, n = 10,000, k = 10, nsim = 999",
  kernel = "kza_test, d = 4, 19,999 by 19,999 points",
  system = "25 equations, T = 60, 12 lags, nsim = 999",
  nonnested = "nonnested_test, T = 80, nsim = 999",
  minp = "minp_test, ARCH(4), n = 100, nsim = 999",
  tobit = "Tobit im_test, n = 100, k = 3, nsim = 999"
)

compare <- function(name, peer, plain, rounds = 5) {
  timed <- side_by_side(jobs[[name]], plain, rounds)
  result <- timed$values[[1]]
  ours <- if (name %in% c("kernel", "nonnested")) result$statistic else result$null_sample$observed
  stopifnot(all.equal(unname(ours), unname(timed$values[[2]]$observed), tolerance = 1e-6))
  data.frame(
    job = titles[[name]], peer = peer, `peer, s` = signif(timed$times[2], 2),
    `combitest, ms` = signif(1000 * timed$times[1], 2),
    ratio = signif(timed$times[2] / timed$times[1], 2), check.names = FALSE
  )
}
densities <- function(fun) function() density_test(cloud$observed, cloud$draws, fun)

show("One thread, against plain R", list(
  compare("small", "vectorised", function() plain_combined(small, 9999)),
  if (!is_quick) compare("small", "lm and lmtest", function() loop_combined(small, 9999), 1),
  compare("large", "vectorised", function() plain_combined(large, 999), 3),
  compare("kernel", "blocked products", densities(plain_densities), 1),
  if (!is_quick) compare("kernel", "ks::kde", densities(ks_densities), 1),
  compare("system", "loop", function() plain_multivariate(system, 12, 999), 3),
  compare("nonnested", "loop of fits", function() plain_nonnested(tested, rival, 4, 999)),
  compare("minp", "loop with quadprog", function() loop_minp(arch, 4, 999)),
  compare("minp", "vectorised, closed form", function() plain_minp(arch, 4, 999)),
  compare("tobit", "loop of Newton fits", function() plain_tobit(tobit, 999), 3)
))

# The loops run `draws` times, and their times are scaled up to 999.
glm_speed <- function(family, n, k, draws) {
  x <- matrix(rnorm(n * (k - 1)), n)
  eta <- drop(x %*% rep(0.7 / sqrt(k), k - 1))
  y <- if (family == "poisson") rpois(n, exp(1 + eta)) else rbinom(n, 1, plogis(eta))
  fit <- glm(y ~ x, family)
  ours <- function() combined_test(fit, nsim = 999)
  whole <- side_by_side(ours, function() loop_glm(fit, draws), 3)
  stopifnot(all.equal(unname(observed_statistics(fit)), whole$values[[2]]$observed, tolerance = 1e-5))
  bare <- side_by_side(ours, function() loop_glm(fit, draws, function(refit, ...) refit$deviance), 3)
  ratio <- function(timed) signif(timed$times[2] * 999 / (draws + 1) / timed$times[1], 2)
  data.frame(family, n, k, ms = signif(1000 * whole$times[1], 2), `ratio to the loop` = ratio(whole),
             `to its refits alone` = ratio(bare), check.names = FALSE)
}
show("Generalised linear models, nsim = 999", Map(
  glm_speed, c("binomial", "poisson"), rep(c(200, 5000), each = 2), rep(c(5, 10), each = 2), rep(c(499, 29), each = 2)
))

# A fault sets off the search for a remedy.
bent <- function(fit) {
  x <- model.matrix(fit)[, -1]
  lm(y ~ ., data.frame(y = fitted(fit) + residuals(fit) + x[, 1]^2, x))
}
faulty <- list(sound = small, `a square` = bent(small), sound = large, `a square` = bent(large))
show("find_faults() against the default combined_test()", Map(function(fit, model) {
  times <- side_by_side(function() find_faults(fit), function() combined_test(fit), 3)$times
  data.frame(model, n = nobs(fit), k = fit$rank, ms = signif(1000 * times[1], 2),
             multiple = signif(times[1] / times[2], 2))
}, faulty, names(faulty)))

floor_program <- file.path(Sys.getenv("CARGO_TARGET_DIR"), "release", "examples", "normals")
show("As multiples of drawing the normals", Map(function(name, draws) {
  multiples <- replicate(5, {
    seconds(jobs[[name]]) / (as.double(system2(floor_program, stdout = TRUE)) * 1e-9 * draws)
  })
  data.frame(job = titles[[name]], multiple = signif(median(multiples), 2))
}, c("small", "large"), c(100 * 9999, 10000 * 999)))

few <- null_sample(cloud$observed, cloud$draws[1:1999, ])
longer <- list(
  "combined_test, n = 100, nsim = 199,999" = function() combined_test(small, nsim = 199999),
  "combined_test, n = 10,000, nsim = 999" = jobs$large,
  "kza_test, d = 4, 19,999 by 19,999 points" = jobs$kernel,
  "MCMC bandwidths, d = 4, nsim = 1999" = function() kza_test(few, NULL, "single", "mcmc"),
  "25 equations, confidence set over df 2:34" = function() {
    combined_test(system, errors = errors_student(2:34, 0.025), lags = 12, nsim = 999)
  }
)
show("Two threads against one", Map(function(title, job, rounds) {
  times <- side_by_side(on_threads(1, job), on_threads(2, job), rounds)$times
  data.frame(job = title, `one thread, s` = signif(times[1], 2),
             ratio = signif(times[1] / times[2], 2), check.names = FALSE)
}, names(longer), longer, c(3, 5, 5, 1, 1)))

data <- model.frame(small)
times <- side_by_side(function() combined_test(small, nsim = 99), function() lm(y ~ ., data))$times
show("A small call", list(data.frame(
  job = c("combined_test, n = 100, nsim = 99", "the lm() that it tests"),
  ms = signif(1000 * times, 2)
)))
