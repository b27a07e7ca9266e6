skip_on_cran()
skip_without_fitters()

lmer <- function(...) silent_fit(eval.parent(`[[<-`(sys.call(), 1L, quote(lme4::lmer))))
intercepts <- lme4::lmer(y ~ x + t + (1 | class), pupils)

# The fitters stop at slightly different estimates.
expect_same_statistics <- function(fit, reference, tolerance = 2e-3) {
  expect_agrees(mixed_statistics(fit), mixed_statistics(reference), tolerance)
}

test_that("the statistics that lme4's refit has are the same without it", {
  gappy <- transform(pupils, y = replace(y, 7, NA))
  fits <- list(
    lmer(y ~ x + t + (t | class) + (1 | rater), gappy, weights = w, na.action = na.exclude),
    lmer(y ~ x * f + offset(w) + (1 | school / class) + (0 + t | class), pupils, REML = FALSE),
    lmer(y ~ x + (1 | class) + (1 | trials), transform(pupils, trials = gl(2, 4)))
  )
  expect_true(lme4::isSingular(fits[[3]]))
  for (fit in fits) {
    slow <- observed_statistics(as_refittable(fit))
    expect_named(slow, c("reset", "curvature", "breusch_pagan", "neyman"))
    expect_agrees(mixed_statistics(fit)[1:4], slow, 2e-3)
  }
})

test_that("lme4's refits and the matched draws give a statistic the same distribution", {
  slow <- simulate_null(as_refittable(intercepts), nsim = 120, seed = 1)$draws
  fast <- simulate_null(intercepts, colnames(slow), nsim = 4000, seed = 1)$draws
  expect_rate(t(t(slow) > apply(fast, 2, median)), 0.5)
})

test_that("lmer(), lme(), glmmTMB(), gam() and plm() give one model the same statistics", {
  slopes <- lmer(y ~ x + t + (t | class), pupils)
  expect_same_statistics(nlme::lme(y ~ x + t, pupils, ~ t | class), slopes)
  expect_same_statistics(glmmTMB::glmmTMB(y ~ x + t + (t | class), pupils, REML = TRUE), slopes)
  apart <- lmer(y ~ x + t + (t || class), pupils)
  expect_same_statistics(nlme::lme(y ~ x + t, pupils, list(class = nlme::pdDiag(~t))), apart)
  expect_same_statistics(glmmTMB::glmmTMB(y ~ x + t + diag(t | class), pupils, REML = TRUE), apart)
  smooth <- mgcv::gam(y ~ x + t + s(class, bs = "re") + s(class, t, bs = "re"), data = pupils, method = "REML")
  expect_same_statistics(smooth, apart)
  expect_same_statistics(
    nlme::lme(eta ~ x + f, pupils, ~ 1 | school / class, weights = ~ I(1 / w), subset = t > 1),
    lmer(eta ~ x + f + (1 | school / class), pupils, weights = w, subset = t > 1)
  )
  # In a balanced panel without regressors between the groups, Swamy and Arora's variances are those of REML.
  panel <- plm::plm(y ~ w, transform(pupils, w = t), model = "random", index = c("class", "t"))
  expect_agrees(
    mixed_statistics(panel, order_by = FALSE),
    mixed_statistics(lmer(y ~ t + (1 | class), pupils), order_by = FALSE), 1e-4
  )
  skip_if_not_installed("lmerTest")
  expect_same_statistics(lmerTest::lmer(y ~ x + t + (t | class), pupils), slopes)
})

test_that("lme4's structured covariances are read", {
  skip_if_not_installed("lme4", "2.0")
  expect_same_statistics(lmer(y ~ x + t + diag(t | class), pupils), lmer(y ~ x + t + (t || class), pupils))
  for (term in c("cs(0 + factor(t) | class, hom = TRUE)", "ar1(0 + factor(t) | class)")) {
    fit <- lmer(paste("y ~ x +", term), pupils)
    expect_agrees(mixed_statistics(fit)[1:4], observed_statistics(as_refittable(fit)), 2e-3)
  }
})

test_that("smooths of any kind reproduce the additive model's residuals", {
  residuals_of <- diag_custom(function(e, design) e[1:3] / e[4])
  for (smooth in c("s(x, k = 6)", "te(x, w, k = 4)", "s(x, by = f, bs = 'cs', k = 5) + s(w, k = 4, fx = TRUE)")) {
    fit <- mgcv::gam(as.formula(paste("y ~ f + s(class, bs = 're') +", smooth)), data = pupils, weights = w)
    e <- residuals(fit, "pearson")
    expect_agrees(observed_statistics(fit, residuals_of), e[1:3] / e[4], 1e-3)
  }
})

test_that("statistics ignore units, coding and the order of the rows, and draws ignore the threads", {
  plain <- mixed_statistics(lmer(y ~ x + t + f + (1 | class) + (1 | rater), pupils))
  changed <- transform(pupils, y = 1e4 * y + 1e6, x = x / 1e3 - 5, f = relevel(f, "2"))
  changed <- changed[withr::with_seed(1, sample(160)), ]
  expect_equal(mixed_statistics(lmer(y ~ x + t + f + (1 | rater) + (1 | class), changed)), plain, tolerance = 1e-3)
  expect_same_on_two_threads(intercepts)
})

test_that("the time is found, given or left out", {
  acf <- function(fit = intercepts, ...) mixed_statistics(fit, ...)["within_acf"]
  expect_equal(acf(order_by = ~t), acf())
  expect_equal(acf(order_by = ~t, group = ~class), acf())
  expect_identical(unname(acf(order_by = FALSE)), NA_real_)
  expect_no_warning(mixed_statistics(intercepts, "within_acf", order_by = ~t))
  expect_false(isTRUE(all.equal(acf(order_by = ~w, group = ~class), acf())))
  wave <- lmer(y ~ x + sin(t) + (1 | class), pupils)
  expect_equal(acf(wave), acf(wave, order_by = ~t))
  timeless <- lmer(y ~ x + (1 | class), pupils)
  expect_match(quietly(combined_test(timeless, seed = 1))$notes, "not tested", all = FALSE)
  expect_refused(combined_test(timeless, "within_acf"), "empty", "order_by")
})

test_that("a statistic that the variances determine is left out, and rejects nothing", {
  expect_message(
    result <- combined_test(lmer(y ~ t + (1 | class), pupils), c("neyman", "group_effect"), group = ~class, seed = 1),
    "`group_effect`: it is constant"
  )
  expect_identical(result$components$test, "neyman")
  plots <- lmer(yield ~ nitro + Variety + (1 | Block / Variety), nlme::Oats)
  expect_false("random_slope(Variety | Block)" %in% expect_some(names(mixed_statistics(plots))))
})

test_that("released ways of calling still work", {
  weights_of <- function(weights) combined_test(intercepts, weights = weights, nsim = 399, seed = 1)$weights
  expect_equal(weights_of(c(1, 1, 1, 5))[c(1, 4, 5)] / weights_of(c(1, 1, 1, 5))[1], c(1, 5, 2))
  expect_identical(weights_of(c(neyman = 5, reset = 1, curvature = 1, breusch_pagan = 1)), weights_of(c(1, 1, 1, 5)))
  expect_refused(weights_of(1:3), "argument", "one number for each")
  expect_true(combined_test(intercepts, max_nsim = 999, seed = 1)$is_settled)
  expect_named(observed_statistics(intercepts, c("ljung_box", "sup_f", "white", "dispersion")))
  expect_s3_class(suppressWarnings(kza_test(intercepts, nsim = 99, seed = 1)), "combitest_kza")
  expect_refused(combined_test(intercepts, errors = errors_wild()), "unsuitable", "its own responses")
  # A user's own method comes before the core.
  own <- function(x, ...) replace(NextMethod(), "tests", "jarque_bera")
  withr::defer(rm("as_refittable.lmerMod", envir = globalenv()))
  assign("as_refittable.lmerMod", own, globalenv())
  expect_named(observed_statistics(intercepts), "jarque_bera")
})

test_that("what is not modelled is refused by name", {
  refused <- function(fit, text) expect_refused(combined_test(silent_fit(fit)), "unsupported_model", text)
  refused(nlme::lme(y ~ x, pupils, ~ 1 | class, correlation = nlme::corAR1()), "`correlation`")
  refused(nlme::lme(y ~ x, pupils, ~ 1 | class, weights = nlme::varIdent(form = ~ 1 | f)), "variance function")
  refused(MASS::glmmPQL(count ~ x, ~ 1 | class, poisson, pupils, verbose = FALSE), "quasi-likelihood")
  refused(glmmTMB::glmmTMB(y ~ x + (1 | class), pupils, dispformula = ~f, se = FALSE), "`dispformula`")
  refused(glmmTMB::glmmTMB(y ~ x + (1 | class), pupils, weights = w, se = FALSE), "weights")
  refused(glmmTMB::glmmTMB(count ~ x + (1 | class), pupils, poisson, ziformula = ~1, se = FALSE), "zero inflation")
  refused(glmmTMB::glmmTMB(spread ~ x + (1 | class), pupils, glmmTMB::nbinom1, se = FALSE), "nbinom1 family")
  refused(mgcv::gam(w ~ s(x), Gamma, pupils), "Gamma family")
  refused(plm::plm(y ~ x | w, pupils, model = "random", index = c("class", "t")), "instruments")
  expect_refused(combined_test(cars_fit, "random_slope"), "unsuitable")
})

test_that("a fit whose estimates or data do not give its fitted values is refused", {
  fit <- nlme::lme(y ~ x, pupils, ~ 1 | class, keep.data = FALSE)
  expect_refused(combined_test(fit, data = transform(pupils, x = rev(x))), "unconverged", "do not reproduce")
})

test_that("RESET has its level beside a smooth of a fixed curve", {
  draw <- mixed_cases()$gam$draw
  expect_size(replications(1000, function() combined_test(draw(), "reset", nsim = 39)$p.value), at_most = TRUE)
})

test_that("the default test has its level in hard designs, and finds each fault", {
  cases <- mixed_cases()
  p_of <- function(name) combined_test(cases[[name]]$draw(), nsim = 279)$p.value
  expect_size(replications(600, function() p_of(sample(c("six_groups", "tiny_groups", "near_zero", "four_groups"), 1))))
  tests <- c(
    large_slope_in_x = "random_slope(x | g)", large_variance_by_x = "variance_trend", group_mean = "group_mean",
    large_variance_by_group = "group_variance(g)", large_autocorrelation = "within_acf",
    outlying_group = "outlying_group", outlying_group = "effects_shape"
  )
  p <- replications(12, function() {
    rows <- lapply(cases[unique(names(tests))], function(case) combined_test(case$draw(), nsim = 279)$components)
    mapply(function(rows, test) rows$p.value[rows$test == test], rows[names(tests)], tests)
  })
  expect_power(p, 0.8)
})

test_that("errors that alternate within groups are found, by a statistic below its draws", {
  p <- replications(12, function() {
    data <- data.frame(g = gl(25, 8), t = 1:8, y = rep(rnorm(25), each = 8) + ar_series(rnorm(200), -0.5))
    result <- combined_test(quietly(lmer(y ~ t + (1 | g), data)), "within_acf", nsim = 199)
    if (result$components$statistic < median(result$null_sample$draws)) result$p.value else 1
  })
  expect_power(p, 0.8)
})
