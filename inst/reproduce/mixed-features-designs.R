# True models for mixed-features.R, one for each feature of mgcv and glmmTMB. Each design is a function that draws a
# sample and returns its fit.

# 20 groups of 6 rows.
feature_data <- function() {
  d <- data.frame(g = gl(20, 6), t = gl(6, 1, 120), f = gl(2, 1, 120), all = factor(1), row = gl(120, 1))
  cbind(d, x = rnorm(120), z = runif(120), w = runif(120), effect = rnorm(20, sd = 0.5)[d$g])
}

feature_response <- function(eta, family) {
  switch(family,
    gaussian = rnorm(length(eta), eta, 0.6),
    binomial = rbinom(length(eta), 1, plogis(eta)),
    poisson = rpois(length(eta), exp(1 + eta)),
    rnbinom(length(eta), 3, mu = exp(1 + eta))
  )
}

wave <- function(d) sin(2 * pi * d$z)
wave_in_groups <- function(d) wave(d) + d$effect
two_waves <- function(d) wave(d) + 0.5 * cos(pi * d$w)
peak <- function(d) 3 * exp(-((d$z - 0.5) / 0.08)^2)

# mgcv draws from its fit to a first sample, which is new in each replication. With `is_direct`, that first sample is
# tested, whose curve has not been smoothed.
gam_feature <- function(formula, ..., curve = wave, family = "gaussian", fitter = mgcv::gam, is_direct = FALSE) {
  function() {
    d <- feature_data()
    refit <- function(y) {
      given <- if (family == "nb") mgcv::nb() else family
      do.call(fitter, list(formula, given, cbind(d, y = y), ...))
    }
    first <- refit(feature_response(curve(d), family))
    if (is_direct) first else refit(mgcv::fix.family.rd(first$family)$rd(fitted(first), rep(1, nrow(d)), first$sig2))
  }
}

# glmmTMB draws new effects and responses from one first fit, to data whose effects are correlated in time.
tmb_feature <- function(term, ..., family = "gaussian") {
  formula <- as.formula(paste("y ~ x +", term))
  given <- if (family == "nbinom2") glmmTMB::nbinom2() else family
  refit <- function(d) do.call(glmmTMB::glmmTMB, list(formula, d, family = given, se = FALSE, ...))
  first <- NULL
  function() {
    if (is.null(first)) {
      first <<- withr::with_seed(1, {
        d <- feature_data()
        d$place <- glmmTMB::numFactor(as.integer(d$t))
        series <- as.vector(arima.sim(list(ar = 0.7), nrow(d), sd = 0.4))
        d$y <- feature_response(0.4 * d$x + d$effect + series + grepl("s(z)", term, fixed = TRUE) * wave(d), family)
        list(data = d, fit = refit(d))
      })
    }
    refit(replace(first$data, "y", simulate(first$fit)))
  }
}

kinship <- structure(0.6^abs(outer(1:20, 1:20, "-")), dimnames = rep(list(paste0("g", 1:20)), 2))
sampling_variances <- structure(diag(rep(c(0.1, 0.2, 0.4), 40)), dimnames = rep(list(1:120), 2))

feature_designs <- list(
  gam_plain = gam_feature(y ~ x + s(z)),
  gam_peak = gam_feature(y ~ s(z, k = 20), curve = peak, family = "poisson"),
  gam_peak_direct = gam_feature(y ~ s(z, k = 20), curve = peak, family = "poisson", is_direct = TRUE),
  gam_peak_gaussian = gam_feature(y ~ s(z, k = 20), curve = peak, is_direct = TRUE),
  gam_sp_zero = gam_feature(y ~ s(z, sp = 0) + s(g, bs = "re"), curve = wave_in_groups),
  gam_sp_zero_poisson = gam_feature(y ~ s(z, sp = 0) + s(g, bs = "re"), curve = wave_in_groups, family = "poisson"),
  gam_sp_small = gam_feature(y ~ x + s(z), sp = 1e-8),
  gam_sp_small_poisson = gam_feature(y ~ x + s(z), sp = 1e-6, family = "poisson"),
  gam_sp_moderate = gam_feature(y ~ x + s(z, sp = 1)),
  gam_sp_large = gam_feature(y ~ x + s(z, sp = 1e6), family = "poisson"),
  gam_sp_groups = gam_feature(y ~ s(z) + s(g, bs = "re", sp = 0.01), curve = wave_in_groups, family = "poisson"),
  gam_min_sp = gam_feature(y ~ x + s(z), min.sp = 0.1),
  gam_fx = gam_feature(y ~ x + s(z, k = 6, fx = TRUE), family = "poisson"),
  gam_id = gam_feature(y ~ s(z, id = 1) + s(w, id = 1), curve = two_waves),
  gam_gamma = gam_feature(y ~ x + s(z), gamma = 2, family = "poisson"),
  gam_scale = gam_feature(y ~ x + s(z), scale = 0.36),
  gam_select = gam_feature(y ~ s(x) + s(z), select = TRUE),
  gam_shrinkage = gam_feature(y ~ x + s(z, bs = "ts"), family = "poisson"),
  gam_cyclic = gam_feature(y ~ x + s(z, bs = "cc")),
  gam_p_spline = gam_feature(y ~ x + s(z, bs = "ps"), family = "binomial", method = "REML"),
  gam_adaptive = gam_feature(y ~ x + s(z, bs = "ad", k = 15, m = 3)),
  gam_te = gam_feature(y ~ te(z, w, k = 4), curve = two_waves),
  gam_t2 = gam_feature(y ~ t2(z, w, k = 4), curve = two_waves),
  gam_by = gam_feature(y ~ f + s(z, by = f, k = 6)),
  gam_factor_smooth = gam_feature(y ~ s(z, t, bs = "fs", k = 5)),
  gam_negbin = gam_feature(y ~ x + s(z), family = "nb"),
  gam_quasi = function() {
    d <- feature_data()
    d$y <- rnbinom(120, exp(1 + wave(d)) / 2, mu = exp(1 + wave(d)))
    mgcv::gam(y ~ x + s(z), quasipoisson, d, method = "REML")
  },
  bam_discrete = gam_feature(y ~ s(z) + s(g, bs = "re"), curve = wave_in_groups, fitter = mgcv::bam, discrete = TRUE),
  tmb_diag = tmb_feature("diag(x | g)"),
  tmb_cs = tmb_feature("cs(0 + f | g)"),
  tmb_ar1 = tmb_feature("ar1(0 + t | g)"),
  tmb_ar1_single = tmb_feature("ar1(0 + row | all)"),
  tmb_ou = tmb_feature("ou(0 + place | g)"),
  tmb_rr = tmb_feature("rr(0 + t | g, d = 1)", family = "poisson"),
  tmb_propto = tmb_feature("propto(0 + g | all, kinship)", family = "poisson"),
  tmb_equalto = tmb_feature("equalto(0 + row | all, sampling_variances)"),
  tmb_smooth = tmb_feature("s(z)", REML = TRUE),
  tmb_map_beta = tmb_feature("(1 | g)", map = list(beta = factor(c(1, NA))), start = list(beta = c(0, 0.4))),
  tmb_map_theta = tmb_feature("(1 | g)", family = "poisson", map = list(theta = factor(NA)), start = list(theta = -1)),
  tmb_map_size = tmb_feature(
    "(1 | g)", family = "nbinom2", map = list(betadisp = factor(NA)), start = list(betadisp = 1)
  ),
  tmb_priors = tmb_feature("(1 | g)", priors = data.frame(prior = "gamma(1, 2.5)", class = "ranef"))
)
