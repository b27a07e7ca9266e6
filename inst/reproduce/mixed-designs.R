# Designs for mixed models. Each has the aspects at fault, and a function that draws a fit.
#
# The usual model is y ~ x + t + z + (1 | g), with 25 groups of 4 to 12 rows. x varies within and between the groups,
# t is the time, and z belongs to the group.

mixed_rows <- function(sizes) {
  g <- rep(seq_along(sizes), sizes)
  x <- rnorm(length(sizes), sd = 0.5)[g] + rnorm(length(g), sd = sqrt(0.75))
  data.frame(g = factor(g), x, t = c(scale(sequence(sizes))), z = (g %% 2 == 0) - 0.5, w = 1)
}

per_level <- function(factor, draw = rnorm) draw(nlevels(factor))[factor]

# Autoregressions of variance 1 within the groups.
within_series <- function(d, rho) {
  e <- rnorm(nrow(d))
  for (i in which(duplicated(d$g))) e[i] <- rho * e[i - 1] + sqrt(1 - rho^2) * e[i]
  e
}

# The slow checks of lme4 and the second stage of glmer() are left out.
by_lme4 <- function(family) {
  function(formula, d) {
    if (family == "gaussian") {
      return(lme4::lmer(formula, d, weights = d$w, control = lme4::lmerControl(calc.derivs = FALSE)))
    }
    lme4::glmer(formula, d, family, weights = d$w, nAGQ = 0, control = lme4::glmerControl(calc.derivs = FALSE))
  }
}

by_glmmtmb <- function(family) function(formula, d) glmmTMB::glmmTMB(formula, d, family, se = FALSE)

# `more(d)` joins the linear predictor `eta`, and `respond(eta, d)` draws the response.
mixed_case <- function(faults = character(), more = function(d) 0, respond = function(eta, d) eta + rnorm(nrow(d)),
                       sizes = rep_len(4:12, 25), intercept = 0, sd = 0.7, effects = rnorm, change = identity,
                       formula = y ~ x + t + z + (1 | g), fitter = by_lme4("gaussian")) {
  list(faults = faults, draw = function() {
    d <- change(mixed_rows(sizes))
    d$y <- respond(intercept + 0.5 * d$x + 0.25 * d$t + 0.3 * d$z + sd * per_level(d$g, effects) + more(d), d)
    environment(formula) <- environment()
    suppressMessages(suppressWarnings(fitter(formula, d)))
  })
}

with_errors <- function(draw) function(eta, d) eta + draw(eta, d)
spread_by_group <- function(sd) with_errors(function(eta, d) exp(sd * per_level(d$g)) * rnorm(nrow(d)))
one_error_of <- function(size) with_errors(function(eta, d) replace(rnorm(nrow(d)), sample(nrow(d), 1), size))
six_groups <- c(4, 6, 8, 10, 14, 18)
crossing <- function(d) transform(d, h = factor(sample(rep_len(1:10, nrow(d)))))
nesting <- function(d) transform(d, h = factor(paste(g, sequence(table(g)) %% 3)), w = exp(rnorm(nrow(d), sd = 0.5)))
one_far <- function(count) c(5, rnorm(count - 1))
slopes_in <- function(name, sd) function(d) sd * per_level(d$g) * d[[name]]

linear_designs <- list(
  base = mixed_case(),
  six_groups = mixed_case(sizes = six_groups),
  tiny_groups = mixed_case(sizes = rep(2:3, 30), sd = 1),
  near_zero = mixed_case(sd = 0.1),
  crossed = mixed_case(
    more = function(d) 0.5 * per_level(d$h), change = crossing, formula = y ~ x + t + z + (1 | g) + (1 | h)
  ),
  slopes = mixed_case(more = slopes_in("t", 0.25), sizes = rep(4:9, 2), formula = y ~ x + t + z + (t | g)),
  nested_weighted = mixed_case(
    more = function(d) 0.5 * per_level(d$h), respond = with_errors(function(eta, d) rnorm(nrow(d)) / sqrt(d$w)),
    change = nesting, formula = y ~ x + t + z + (1 | g) + (1 | h)
  ),
  gam = mixed_case(
    more = function(d) sin(2 * d$x), sizes = rep(10, 15), sd = 0, formula = y ~ s(x) + s(t, k = 5) + z,
    fitter = function(formula, d) mgcv::gam(formula, data = d)
  ),
  # A lognormal regressor with a slope, groups of 1 to 40 rows, and rows that are sorted by that regressor.
  skewed_sorted = mixed_case(
    more = slopes_in("x", 0.3), sizes = c(rep(1, 10), 2:9, 40), formula = y ~ x + t + z + (x | g),
    change = function(d) transform(d, x = exp(x))[order(d$x), ]
  ),
  # A split plot: four blocks of three plots, with four treatments in each.
  split_plot = mixed_case(
    more = function(d) 0.6 * per_level(d$block), sizes = rep(4, 12),
    formula = y ~ variety + dose + (1 | block) + (1 | g),
    change = function(d) transform(d, block = gl(4, 12), variety = gl(3, 4, 48), dose = gl(4, 1, 48), x = 0, z = 0)
  ),
  # Four groups whose effects dwarf the errors, and a fit by maximum likelihood.
  four_groups = mixed_case(
    sizes = c(3, 5, 5, 7), sd = 20, fitter = function(formula, d) lme4::lmer(formula, d, REML = FALSE)
  ),
  lme = mixed_case(more = slopes_in("t", 0.4), fitter = function(formula, d) {
    nlme::lme(y ~ x + t + z, d, ~ t | g, control = nlme::lmeControl(returnObject = TRUE))
  }),
  glmmTMB = mixed_case(fitter = by_glmmtmb(gaussian())),
  plm = mixed_case(fitter = function(formula, d) plm::plm(y ~ x + t + z, d, model = "random", index = "g")),
  gam_groups = mixed_case(
    more = function(d) sin(2 * d$x), formula = y ~ s(x) + t + z + s(g, bs = "re"),
    fitter = function(formula, d) mgcv::gam(formula, data = d)
  ),
  square = mixed_case("form", function(d) 0.2 * d$x^2),
  interaction = mixed_case("form", function(d) 0.28 * d$x * d$t),
  slope_in_x = mixed_case("slope", slopes_in("x", 0.45)),
  slope_in_t = mixed_case("slope", slopes_in("t", 0.45)),
  variance_by_mean = mixed_case("variance", respond = with_errors(function(eta, d) exp(eta / 4) * rnorm(nrow(d)))),
  variance_by_x = mixed_case("variance", respond = with_errors(function(eta, d) exp(d$x / 4) * rnorm(nrow(d)))),
  variance_by_group = mixed_case("variance", respond = spread_by_group(0.4)),
  autocorrelation = mixed_case("dependence", respond = with_errors(function(eta, d) within_series(d, 0.4))),
  student_errors = mixed_case("shape", respond = with_errors(function(eta, d) rt(nrow(d), 4) / sqrt(2))),
  outlying_row = mixed_case("shape", respond = one_error_of(5.5)),
  skewed_effects = mixed_case("effects", effects = function(count) rexp(count) - 1, sd = 1.5),
  outlying_group = mixed_case("effects", effects = one_far, sd = 1),
  group_mean = mixed_case("between", function(d) 1.1 * ave(d$x, d$g))
)

# Faults so large that they set off every test that does not allow for them.
large_designs <- list(
  large_square = mixed_case("form", function(d) 0.8 * d$x^2),
  large_slope_in_x = mixed_case("slope", slopes_in("x", 1.2)),
  large_slope_in_t = mixed_case("slope", slopes_in("t", 1.2)),
  large_variance_by_x = mixed_case("variance", respond = with_errors(function(eta, d) exp(0.7 * d$x) * rnorm(nrow(d)))),
  large_variance_by_group = mixed_case("variance", respond = spread_by_group(0.8)),
  large_autocorrelation = mixed_case("dependence", respond = with_errors(function(eta, d) within_series(d, 0.8))),
  large_skewness = mixed_case("shape", respond = with_errors(function(eta, d) rexp(nrow(d)))),
  large_outlier = mixed_case("shape", respond = one_error_of(15)),
  slope_and_autocorrelation = mixed_case(
    c("slope", "dependence"), slopes_in("t", 0.8), with_errors(function(eta, d) within_series(d, 0.5))
  )
)

poisson_counts <- function(eta, d) rpois(nrow(d), exp(eta))
spread_counts <- function(theta) function(eta, d) rnbinom(nrow(d), theta, mu = exp(eta))
proportions_of <- function(eta, d) rbinom(nrow(d), d$w, plogis(eta)) / d$w
with_zeros <- function(share, respond) function(eta, d) respond(eta, d) * (runif(nrow(d)) > share)
poisson_case <- function(faults = character(), more = function(d) 0, respond = poisson_counts, intercept = 1, sd = 0.5,
                         fitter = by_lme4("poisson"), ...) {
  mixed_case(faults, more, respond, intercept = intercept, sd = sd, fitter = fitter, ...)
}
binomial_case <- function(faults = character(), more = function(d) 0, sizes = rep_len(8:16, 25), sd = 1, ...) {
  mixed_case(faults, more, proportions_of, sizes = sizes, sd = sd, fitter = by_lme4("binomial"), ...)
}
with_trials <- function(d) transform(d, w = sample(3:12, nrow(d), TRUE))

count_designs <- list(
  poisson = poisson_case(),
  poisson_six_groups = poisson_case(sizes = six_groups),
  low_counts = poisson_case(intercept = -1.2, sd = 0.8),
  poisson_crossed = poisson_case(
    more = function(d) 0.4 * per_level(d$h), change = crossing, formula = y ~ x + t + z + (1 | g) + (1 | h)
  ),
  row_effects = poisson_case(
    more = function(d) 0.4 * rnorm(nrow(d)), change = function(d) transform(d, h = factor(seq_along(g))),
    formula = y ~ x + t + z + (1 | g) + (1 | h)
  ),
  binary = binomial_case(),
  binary_pairs = binomial_case(sizes = rep(2:3, 40), sd = 1.5),
  binomial = binomial_case(sizes = rep_len(4:12, 25), change = with_trials),
  negative_binomial = poisson_case(respond = spread_counts(2), fitter = by_glmmtmb(glmmTMB::nbinom2())),
  poisson_gam = poisson_case(
    more = function(d) 0.5 * sin(2 * d$x), formula = y ~ s(x) + t + z + s(g, bs = "re"),
    fitter = function(formula, d) mgcv::gam(formula, poisson, d, method = "REML")
  ),
  binary_gam = mixed_case(
    more = function(d) sin(2 * d$x), respond = proportions_of, sizes = rep(10, 25), sd = 0, formula = y ~ s(x) + t + z,
    fitter = function(formula, d) mgcv::gam(formula, binomial, d)
  ),
  poisson_square = poisson_case("form", function(d) -0.12 * d$x^2),
  poisson_slope = poisson_case("slope", slopes_in("x", 0.25)),
  latent_autocorrelation = poisson_case(c("dependence", "dispersion"), function(d) 0.4 * within_series(d, 0.8)),
  over_dispersion = poisson_case("dispersion", respond = spread_counts(7)),
  under_dispersion = poisson_case("dispersion", respond = function(eta, d) {
    rbinom(nrow(d), ceiling(2.5 * exp(eta)), exp(eta) / ceiling(2.5 * exp(eta)))
  }),
  poisson_zeros = poisson_case("zeros", respond = with_zeros(0.08, poisson_counts)),
  poisson_outlier = poisson_case("outlier", respond = function(eta, d) {
    row <- sample(nrow(d), 1)
    replace(poisson_counts(eta, d), row, round(exp(eta[row]) + 6 * exp(eta[row] / 2) + 2))
  }),
  poisson_outlying_group = poisson_case("effects", effects = one_far),
  poisson_group_mean = poisson_case("between", function(d) 0.8 * ave(d$x, d$g)),
  negative_binomial_zeros = poisson_case(
    "zeros", respond = with_zeros(0.15, spread_counts(4)), intercept = 2, fitter = by_glmmtmb(glmmTMB::nbinom2())
  ),
  binary_square = binomial_case("form", function(d) 0.45 * d$x^2),
  binary_slope = binomial_case("slope", slopes_in("x", 1.2))
)

mixed_designs <- c(linear_designs, large_designs, count_designs)
