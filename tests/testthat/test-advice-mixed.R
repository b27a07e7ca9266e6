skip_without_fitters()

# The groups' effects follow their later values of x, so the earlier ones would give the wrong means.
waves <- withr::with_seed(1, {
  d <- data.frame(id = gl(60, 10), wave = 1:10, z = rnorm(600), e = rnorm(600), u = rnorm(60)[gl(60, 10)])
  d$x <- rnorm(600) + ifelse(d$wave > 5, d$u, rnorm(60)[d$id])
  transform(d, y = 2 * u + e, b = rnorm(60)[id])
})

repair_of <- function(fit, ...) repair_model(fit, nsim = 199, seed = 1, order_by = FALSE, ...)

test_that("a group mean is computed on the fit's rows, and predicts any new row", {
  late <- waves[waves$wave > 5, ]
  gappy <- transform(waves, y = ifelse(wave > 5, y, NA))
  fits <- list(
    lme4::lmer(y ~ x + (1 | id), waves, subset = wave > 5), lme4::lmer(y ~ x + (1 | id), gappy),
    lme4::lmer(y ~ x + (1 | id), waves, subset = which(wave > 5)), glmmTMB::glmmTMB(y ~ x + (1 | id), gappy),
    nlme::lme(y ~ x, waves, ~ 1 | id, subset = wave > 5), with(gappy, lme4::lmer(y ~ x + (1 | id))),
    mgcv::gam(y ~ x + s(id, bs = "re"), data = gappy, method = "REML")
  )
  within <- coef(lm(y ~ x + id, late))[["x"]]
  for (fit in fits) {
    repair <- repair_model(fit, nsim = 199, seed = 1, order_by = FALSE)
    expect_match(repair$steps$step, "add the mean of `x`")
    expect_equal(coef(repair)[["x"]], within, tolerance = 1e-3)
    moved <- transform(late[7, ], x = x + 1)
    predicted <- c(predict(repair$fit, late[7, ]), predict(repair$fit, moved))
    expect_equal(as.vector(predicted), fitted(repair$fit)[[7]] + c(0, within), tolerance = 1e-3)
  }
  panel <- repair_of(plm::plm(y ~ x, gappy, index = c("id", "wave"), model = "random"))
  expect_equal(coef(panel)[["x"]], within, tolerance = 1e-6)
  skip_if_not_installed("marginaleffects")
  slopes <- suppressWarnings(marginaleffects::avg_slopes(repair_of(fits[[1]])$fit, variables = "x", newdata = late))
  expect_equal(slopes$estimate, within, tolerance = 1e-4)
})

test_that("group_mean() passes over missing values, and gives a new group its own mean", {
  expect_equal(c(group_mean(c(1, NA, 3, 5, 7), c(1, 1, 1, 2, NA))), c(2, 2, 2, 5, NA))
  expect_equal(c(group_mean(1:4, c(1, 1, 2, 2), c(1, 2, 2, 2))), c(1, 2, 3.5, 3.5))
  fit <- lm(mpg ~ group_mean(wt, cyl), mtcars)
  expected <- coef(fit)[[1]] + coef(fit)[[2]] * c(mean(mtcars$wt[mtcars$cyl == 4]), 2, 2)
  expect_equal(unname(predict(fit, data.frame(wt = c(9, 1, 3), cyl = c(4, 5, 5)))), expected)
  expect_refused(group_mean("a", 1), "argument", "`x`")
  expect_refused(group_mean(1:3, 1:2), "argument", "as long as")
})

test_that("a random slope is found whatever the origin and the units of its variable", {
  fitted_after <- function(change) {
    d <- transform(waves, y = u + b * z + e, z = change(z))
    repair <- repair_of(silent_fit(lme4::lmer(y ~ z + (1 | id), d)))
    expect_identical(repair$steps$step, "give each `id` its own effect of `z`")
    fitted(repair$fit)
  }
  plain <- fitted_after(identity)
  for (change in c(function(z) z + 2000, function(z) z * 1e-6, function(z) 1e5 * (z - 40))) {
    expect_equal(fitted_after(change), plain, tolerance = 1e-3)
  }
})

test_that("a term that moves another estimate is taken, whatever that one is called", {
  d <- withr::with_seed(1, {
    d <- data.frame(id = gl(200, 20), x = rnorm(4000))
    d$w <- d$x^2 + rnorm(4000, sd = 0.6)
    transform(d, y = x + 0.16 * x^2 + rnorm(200)[id] + rnorm(4000), tax = w)
  })
  advice <- function(formula) find_faults(lme4::lmer(formula, d), nsim = 199, seed = 1)$recommended$advice
  expect_identical(advice(y ~ x + w + (1 | id)), "add the square of `x`")
  expect_identical(advice(y ~ x + tax + (1 | id)), "add the square of `x`")
})

test_that("weights on a response of 0 or 1 need their meaning, in every package", {
  d <- transform(pupils, yes = as.numeric(y > 0), n = trials %% 3 + 1)
  calls <- alist(
    glm(yes ~ x, binomial, data = d), lme4::glmer(yes ~ x + (1 | class), data = d, family = binomial),
    glmmTMB::glmmTMB(yes ~ x + (1 | class), data = d, family = binomial),
    mgcv::gam(yes ~ x + s(class, bs = "re"), binomial, data = d, method = "REML")
  )
  for (call in calls) {
    fit <- silent_fit(eval(with_arguments(call, weights = quote(n))))
    expect_refused(combined_test(fit), "ambiguous_weights", "prior_weights")
    repeated <- silent_fit(eval(with_arguments(call, data = quote(d[rep(1:160, d$n), ]))))
    totals <- silent_fit(eval(with_replaced(call, quote(yes), quote(cbind(n * yes, n * !yes)))))
    statistics <- function(fit, ...) mixed_statistics(fit, order_by = FALSE, ...)
    expect_equal(statistics(fit, prior_weights = "frequency"), statistics(repeated), tolerance = 0.01)
    expect_equal(statistics(fit, prior_weights = "precision"), statistics(totals), tolerance = 0.01)
  }
})

test_that("a gam without a smooth and a glmmTMB fit without a random effect are ordinary regressions", {
  d <- transform(pupils, curve = x^2 + y)
  twins <- list(
    list(lm(curve ~ x + f, d), mgcv::gam(curve ~ x + f, data = d), glmmTMB::glmmTMB(curve ~ x + f, d)),
    list(
      glm(spread ~ x + f, poisson, d), mgcv::gam(spread ~ x + f, poisson, d),
        glmmTMB::glmmTMB(spread ~ x + f, d, poisson)
    ),
    list(MASS::glm.nb(spread ~ x, d), glmmTMB::glmmTMB(spread ~ x, d, glmmTMB::nbinom2)),
    list(glm(w ~ x + t, Gamma("log"), d), mgcv::gam(w ~ x + t, Gamma("log"), d))
  )
  for (fits in twins) {
    tests <- lapply(fits, function(fit) quietly(combined_test(fit, nsim = 199, seed = 1, order_by = FALSE)))
    repairs <- lapply(fits, function(fit) repair_model(fit, nsim = 199, seed = 1, order_by = FALSE))
    for (i in seq_along(fits)[-1]) {
      expect_equal(tests[[i]][c("components", "exact")], tests[[1]][c("components", "exact")], tolerance = 1e-3)
      expect_identical(repairs[[i]]$steps$step, repairs[[1]]$steps$step)
      expect_equal(coef(repairs[[i]]), coef(repairs[[1]]), tolerance = 1e-3)
      first <- repairs[[i]]$original
      expect_equal(
        unname(sqrt(diag(run_code(first, first$covariance)))), first$standard_errors$robust, tolerance = 1e-3
      )
    }
  }
})

test_that("with 999 draws, a p-value varies between seeds no more than a binomial count does", {
  skip_on_cran()
  fit <- glmmTMB::glmmTMB(count ~ spp + mined + (1 | site), glmmTMB::Salamanders, glmmTMB::nbinom2)
  roots <- vapply(1:12, function(seed) sqrt(quietly(combined_test(fit, nsim = 999, seed = seed))$p.value), 0)
  # The root of a small binomial share has a standard deviation of 1 / (2 sqrt(n)).
  expect_lt(11 * var(roots) * 4 * 999, qchisq(pnorm(sampling_errors), 11))
  expect_lt(diff(range(roots)), 0.1)
  sample <- quietly(simulate_null(fit, nsim = 999, seed = 1))
  expect_identical(sqrt(combined_test(sample)$p.value), roots[1])
})

test_that("mixed and count models get the caution about collinearity", {
  d <- transform(pupils, twin = x + w / 20)
  fits <- list(lme4::lmer(y ~ x + twin + (1 | class), d), pscl::hurdle(count ~ x + twin | 1, d))
  for (fit in fits) {
    expect_match(find_faults(fit, nsim = 199, seed = 1, try_remedies = FALSE)$cautions, "twin`", all = FALSE)
  }
})
