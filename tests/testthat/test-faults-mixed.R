skip_on_cran()
skip_without_fitters()

faults_of <- function(fit, ...) find_faults(fit, nsim = 399, seed = 1, ...)

# 40 groups of 8 rows, with the parts that faults are made of.
visits <- withr::with_seed(1, {
  d <- data.frame(g = gl(40, 8), t = 0:7, x = rnorm(320) + rep(rnorm(40), each = 8), e = rnorm(320))
  d <- transform(d, u = rnorm(40)[g], b = rnorm(40)[g], ar = c(replicate(40, arima.sim(list(ar = 0.7), 8))))
  transform(d, y = x + u + e, count = rpois(320, exp(1.5 + x / 4 + u / 2)), chance = runif(320))
})

size_of <- function(faults, aspect) faults$faults$size[faults$faults$aspect == aspect]

test_that("a large fault is named alone", {
  cases <- mixed_cases()[c(
    "large_square", "large_slope_in_t", "large_variance_by_x", "large_autocorrelation", "large_skewness",
    "poisson_zeros"
  )]
  named <- replications(40, least = 8, function() {
    t(vapply(cases, function(case) {
      found <- find_faults(case$draw(), nsim = 319, try_remedies = FALSE)$found
      c(right = case$faults %in% found, wrong = !all(found %in% case$faults))
    }, c(NA, NA)))
  })
  expect_rate(named[, "right"], 0.9, 1)
  expect_rate(named[, "wrong"], 0, 0.1)
})

test_that("a missing slope is measured and mended, in each fitter's own spelling", {
  d <- transform(visits, y = y + 0.8 * b * x)
  wide <- lme4::lmer(y ~ x + t + (1 + x | g), d)
  fits <- list(
    lme4::lmer(y ~ x + t + (1 | g), d), nlme::lme(y ~ x + t, d, ~ 1 | g),
    glmmTMB::glmmTMB(y ~ x + t + (1 | g), d, REML = TRUE), plm::plm(y ~ x + t, d, model = "random", index = "g"),
    mgcv::gam(y ~ x + t + s(g, bs = "re"), data = d, method = "REML")
  )
  for (fit in fits) {
    # gam() forgets where it was called, so its data must be in reach of this call.
    faults <- find_faults(fit, nsim = 399, seed = 1)
    expect_identical(faults$faults$where[faults$faults$aspect == "slope"], "x | g")
    expect_agrees(size_of(faults, "slope"), sqrt(lme4::VarCorr(wide)$g[2, 2]), 0.05)
    expect_identical(faults$recommended$mends, "slope")
    mended <- run_code(faults, faults$recommended$code)
    expect_agrees(fitted(mended), fitted(wide), if (inherits(fit, "gam")) 0.05 else 1e-3)
  }
})

test_that("a slope joins the right level of a nested term", {
  d <- transform(visits, school = gl(10, 32), y = y + rep(b[8 * 1:10], each = 32) * x)
  faults <- faults_of(lme4::lmer(y ~ x + (1 | school / g), d))
  terms <- lme4::getME(silent_fit(run_code(faults, faults$recommended$code)), "cnms")
  expect_setequal(unlist(terms[startsWith(names(terms), "school") & !grepl(":", names(terms))]), c("(Intercept)", "x"))
})

test_that("a slope is in a variable, and not in one column of its polynomial", {
  d <- transform(visits, y = y + 0.8 * b * x)
  faults <- faults_of(lme4::lmer(y ~ poly(x, 2) + (1 | g), d, subset = t > 0))
  expect_match(faults$recommended$code, "(1 + x | g)", fixed = TRUE)
})

test_that("a group mean separates the two slopes, also with missing values", {
  d <- transform(visits, y = y + 2 * ave(x, g), x = replace(x, 3, NA))
  fit <- lme4::lmer(y ~ x + (1 | g), d)
  faults <- faults_of(fit)
  expect_identical(faults$found, "between")
  estimates <- lme4::fixef(run_code(faults, faults$recommended$code))
  expect_agrees(estimates[2], coef(lm(y ~ x + g, d))[2], 1e-6)
  expect_agrees(size_of(faults, "between"), estimates[3], 0.01)
})

test_that("autocorrelation is measured as lme() does, and gets clustered errors and a model", {
  d <- transform(visits, y = x + u + ar)
  fit <- lme4::lmer(y ~ x + (1 | g), d)
  faults <- faults_of(fit, order_by = ~t)
  expect_identical(faults$found, "dependence")
  modelled <- run_code(faults, faults$remedies$alternative_code)
  expect_agrees(size_of(faults, "dependence"), coef(modelled$modelStruct$corStruct, FALSE), 0.03)
  expect_agrees(remedied(faults, "dependence"), faults$standard_errors$robust)
  expect_refused(find_faults(fit, lags = 2), "unsuitable", "`lags`")
})

test_that("a curve gets a term, and a wrong row or group gets none", {
  curved <- faults_of(lme4::lmer(y ~ x + (1 | g), transform(visits, y = y + x^2 / 2)))
  expect_match(curved$recommended$code, "I(x^2)", fixed = TRUE)
  d <- transform(visits, y = replace(y, 17, 40))
  fit <- lme4::lmer(y ~ x + (1 | g), d)
  faults <- faults_of(fit)
  expect_identical(faults$suspects$row, "17")
  expect_null(faults$recommended)
  without <- remedied(faults, "shape")
  expect_agrees(faults$without_suspects$without, lme4::fixef(without), 0.01)
  expect_agrees(faults$suspects$expected, predict(without, d[17, ]), 0.01)
  d <- transform(visits, y = y + 9 * (g == 5))
  faults <- faults_of(nlme::lme(y ~ x, d, ~ 1 | g))
  expect_identical(faults$faults$where[faults$faults$aspect == faults$found], "g 5")
  expect_identical(nobs(remedied(faults, "effects")), 312L)
})

test_that("counts get a negative binomial, an effect for each row or extra zeros", {
  d <- withr::with_seed(2, transform(
    visits, spread = rnbinom(320, 2, mu = exp(1.5 + u / 2)), inflated = count * (chance > 0.25),
    successes = rbinom(320, 12, plogis(u + e))
  ))
  spread <- repair_model(glmmTMB::glmmTMB(spread ~ x + (1 | g), d, poisson), nsim = 399, seed = 1)
  expect_identical(family(spread$fit)$family, "nbinom2")
  expect_identical(spread$faults$found, character())
  shares <- faults_of(lme4::glmer(cbind(successes, 12 - successes) ~ x + (1 | g), d, binomial, nAGQ = 3))
  expect_identical(shares$recommended$mends, "dispersion")
  expect_equal(max(lme4::ngrps(run_code(shares, shares$recommended$code))), 320)
  zeros <- faults_of(lme4::glmer(inflated ~ x + (1 | g), d, poisson))
  expect_identical(zeros$found, "zeros")
  expect_false(zeros$recommended$is_examined)
  expect_agrees(plogis(glmmTMB::fixef(run_code(zeros, zeros$recommended$code))$zi), mean(d$chance <= 0.25), 0.1)
})

test_that("a repair has the fixed effects, with degrees of freedom from the groups", {
  d <- transform(visits, y = y + 0.8 * b * x, z = as.integer(g) %% 2)
  repair <- repair_model(lme4::lmer(y ~ x + t + z + (1 | g), d), nsim = 399, seed = 1)
  expect_identical(coef(repair), lme4::fixef(repair$fit))
  expect_agrees(vcov(repair), as.matrix(vcov(repair$fit)))
  expect_identical(repair$df[-3], c(38, 39, 38))
  expect_gt(repair$df[3], 200)
  expect_agrees(confint(repair, "x"), coef(repair)[2] + qt(c(0.025, 0.975), 39) * sqrt(vcov(repair)[2, 2]))
  expect_output(print(repair), "its own effect of `x`")
})

test_that("every aspect has a picture, whose band holds a sound model's curve", {
  fits <- list(lme4::lmer(y ~ x + t + (1 | g), visits), lme4::glmer(count ~ x + t + (1 | g), visits, poisson))
  results <- lapply(fits, faults_of)
  expect_setequal(
    unlist(lapply(results, function(faults) faults$faults$aspect)),
    c("form", "between", "slope", "dependence", "variance", "shape", "effects", "dispersion", "zeros", "outlier")
  )
  for (faults in results) {
    expect_length(drawn(faults), nrow(faults$faults))
    is_inside <- unlist(lapply(faults$pictures, function(picture) with(picture, observed >= lower & observed <= upper)))
    expect_gt(mean(is_inside), 0.8)
  }
})

test_that("clustered standard errors follow their formula", {
  fit <- lme4::lmer(y ~ x + t + (t | class), pupils, weights = w)
  x <- model.matrix(fit)
  loadings <- as.matrix(lme4::getME(fit, "Z") %*% lme4::getME(fit, "Lambda"))
  weighted <- solve(tcrossprod(loadings) + diag(1 / pupils$w), x)
  scores <- rowsum(weighted * drop(pupils$y - x %*% lme4::fixef(fit)), pupils$class)
  influence <- scores %*% solve(crossprod(x, weighted))
  expect_agrees(vcov_clustered(fit), crossprod(influence) * 20 / 19, 1e-4)
  # Without any variance between the groups, a count model is a glm.
  flat <- transform(visits, count = t %% 3 + (x > 0))
  counts <- silent_fit(lme4::glmer(count ~ x + (1 | g), flat, poisson))
  expect_true(lme4::isSingular(counts))
  expect_agrees(vcov_clustered(counts), sandwich::vcovCL(glm(count ~ x, poisson, flat), ~g, type = "HC0"), 1e-3)
  expect_refused(vcov_clustered(lme4::lmer(y ~ x + (1 | class) + (1 | rater), pupils)), "unsuitable", "no factor")
  expect_refused(vcov_clustered(cars_fit), "argument", "a mixed model")
})

test_that("an interaction with the variable inside a spline keeps the factor's reference level", {
  data <- withr::with_seed(1, {
    visits <- data.frame(g = gl(30, 8), t = 1:8, diet = gl(3, 80))
    transform(visits, y = rnorm(30)[g] + (t - 4)^2 / 4 + c(0, 0.4, 0.8)[diet] * t + rnorm(240))
  })
  fit <- lme4::lmer(y ~ splines::ns(t, df = 3) + diet + (1 | g), data)
  step <- find_faults(fit, nsim = 199, seed = 1)$recommended
  slopes <- tail(lme4::fixef(suppressMessages(eval(str2lang(step$code)))), 2)
  expect_named(slopes, c("diet2:t", "diet3:t"))
  expect_equal(unname(slopes), c(0.4, 0.8), tolerance = 0.3)
})

test_that("a wild count at a tiny mean is named, and does not send the dispersion to infinity", {
  found <- replications(6, function() {
    data <- data.frame(x = rnorm(240), open = rep(0:1, c(160, 80)), g = gl(20, 1, 240))
    data$y <- replace(rpois(240, data$open * exp(1 + data$x / 2 + rnorm(20, sd = 0.3)[data$g])), 1, 9)
    fit <- quietly(lme4::glmer(y ~ x + open + (1 | g), data, poisson))
    design <- as_design(fit)
    wider <- widened(design, list(list(has_free_dispersion = TRUE)))
    c(wider$state$family$dispersion < 5, "1" %in% find_faults(fit, nsim = 199, try_remedies = FALSE)$suspects$row)
  }, least = 6)
  expect_all(found[, 1])
  expect_gt(mean(found[, 2]), 0.5)
})
