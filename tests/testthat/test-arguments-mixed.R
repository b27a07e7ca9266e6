skip_on_cran()
skip_without_fitters()

# Each row of a table gives some arguments to a fitter, and says what must follow.
#   read      the model that is tested has the fit's own fitted values
#   same      the statistics are those without the arguments
#   given     as `read`, with a note that a given variance is not tested
#   refused   the refusal has this `text`
# A row is left out unless `when` holds, or if the installed fitter lacks one of its arguments.
row_of <- function(outcome) {
  function(..., text = NULL, when = TRUE) {
    list(outcome = outcome, text = text, when = when, code = as.list(substitute(list(...)))[-1])
  }
}
read <- row_of("read")
same <- row_of("same")
given <- row_of("given")
refused <- row_of("refused")

d <- transform(pupils, gappy = replace(x, c(3, 50), NA), twice = 2 * x, time = factor(t), all = factor(1))
d <- transform(d, curved = y + 2 * sin(2 * x), row = gl(160, 1))
here <- environment()
is_at_least <- function(package, version) utils::packageVersion(package) >= version

fit_with <- function(call, code = list()) {
  call[names(code)] <- code
  silent_fit(eval(call, here))
}

expect_row <- function(row, call, plain) {
  fit <- fit_with(call, row$code)
  label <- deparse1(row$code)
  if (row$outcome == "refused") {
    return(expect_refused(combined_test(fit), "unsupported_model", row$text))
  }
  expect_no_warning(design <- as_design(fit))
  expect_identical(any(grepl("was given", design$notes)), row$outcome == "given", label = label)
  if (row$outcome == "same") {
    return(expect_equal(mixed_statistics(fit), plain, tolerance = 5e-3, label = label))
  }
  theirs <- as.vector(na.omit(fitted(fit)))
  # bam() leaves its `offset` out of the fitted values.
  if (inherits(fit, "bam") && !"discrete" %in% names(row$code)) theirs <- theirs + (fit$model[["(offset)"]] %||% 0)
  expect_equal(checked_estimates(design)$fitted, theirs, tolerance = 2e-3, label = label)
  expect_true(all(is.finite(mixed_statistics(fit)[c("reset", "curvature", "neyman")])), label = label)
}

# The table must cover the `fitters`' arguments, as must the reader's list of those `known`. The `unfitted` ones give
# no fit to test.
expect_table <- function(call, fitters, known, rows, unfitted = NULL) {
  accepted <- setdiff(unlist(lapply(fitters, function(fitter) names(formals(fitter)))), "...")
  covered <- c(names(call), unlist(lapply(rows, function(row) names(row$code))), unfitted)
  expect_identical(setdiff(accepted, intersect(covered, known)), character())
  rows <- Filter(function(row) row$when && all(names(row$code) %in% c(accepted, names(call))), rows)
  expect_gt(length(rows), 2)
  plain <- mixed_statistics(fit_with(call))
  for (row in rows) expect_row(row, call, plain)
}

about_rows <- list(read(subset = t > 2), read(offset = w), same(contrasts = list(f = "contr.sum")))

test_that("every argument of lmer() is accounted for", {
  is_new <- is_at_least("lme4", "2.0")
  fitters <- c(lme4::lmer, if (requireNamespace("lmerTest", quietly = TRUE)) lmerTest::lmer)
  rows <- c(about_rows, list(
    read(REML = FALSE), read(weights = w), refused(weights = t - 1, text = "weights of zero"),
    read(formula = y ~ gappy + (1 | class), na.action = na.exclude), same(start = list(theta = 2), verbose = 0),
    same(control = lme4::lmerControl("Nelder_Mead", calc.derivs = FALSE)),
    same(control = lme4::lmerControl(autoscale = TRUE), when = is_new), read(formula = y ~ x + twice + (1 | class)),
    read(formula = y ~ x + cs(0 + f | class), when = is_new), read(formula = y ~ x + us(t | class), when = is_new)
  ))
  call <- quote(lme4::lmer(formula = y ~ x + f + (1 | class), data = d))
  expect_table(call, fitters, lme4_arguments, rows, "devFunOnly")
})

test_that("every argument of glmer() and glmer.nb() is accounted for", {
  rows <- c(about_rows, list(
    read(nAGQ = 0), read(nAGQ = 5), refused(weights = w, text = "weights"),
    read(formula = successes / trials ~ x + (1 | class), family = binomial("probit"), weights = trials),
    read(formula = count ~ gappy + (1 | class), na.action = na.exclude),
    same(start = list(theta = 2), verbose = 0, mustart = count + 1, etastart = log(count + 1)),
    same(control = lme4::glmerControl("bobyqa", nAGQ0initStep = FALSE)),
    same(control = lme4::glmerControl(autoscale = TRUE), when = is_at_least("lme4", "2.0"))
  ))
  call <- quote(lme4::glmer(formula = count ~ x + f + (1 | class), data = d, family = poisson))
  expect_table(call, c(lme4::glmer), lme4_arguments, rows, "devFunOnly")
  rows <- list(
    same(verbose = FALSE), same(initCtrl = list(limit = 30, theta = 2)),
    same(nb.control = lme4::glmerControl("bobyqa"))
  )
  call <- quote(lme4::glmer.nb(formula = spread ~ x + (1 | class), data = d, nAGQ = 0))
  # glmer.nb() hands these two on to glmer(), which refuses them.
  expect_table(call, c(lme4::glmer.nb), lme4_arguments, rows, c("interval", "tol"))
})

test_that("every argument of lme() is accounted for", {
  rows <- list(
    read(subset = t > 2), same(contrasts = list(f = "contr.sum")), read(method = "ML"), same(keep.data = FALSE),
    read(fixed = y ~ gappy, na.action = na.exclude, weights = ~w), same(control = list(opt = "optim", apVar = FALSE)),
    given(control = list(sigma = 1)), read(weights = nlme::varPower(form = ~w, fixed = 1)),
    refused(weights = nlme::varPower(form = ~w), text = "variance function"),
    refused(correlation = nlme::corAR1(), text = "`correlation`"),
    read(random = list(class = nlme::pdIdent(~ 0 + f))), read(random = list(class = nlme::pdSymm(~t))),
    read(random = list(class = nlme::pdCompSymm(~ 0 + time))),
    read(random = list(all = nlme::pdBlocked(list(nlme::pdIdent(~ 0 + class), nlme::pdIdent(~ 0 + rater)))))
  )
  call <- quote(nlme::lme(fixed = y ~ x + f, data = d, random = ~ 1 | class))
  expect_table(call, c(nlme::lme), lme_arguments, rows)
})

test_that("every argument of glmmTMB() is accounted for", {
  is_new <- is_at_least("glmmTMB", "1.1.14")
  here$kinship <- structure(0.5^abs(outer(1:20, 1:20, "-")), dimnames = rep(list(paste0("class", 1:20)), 2))
  here$known <- structure(diag(d$w / 4), dimnames = rep(list(1:160), 2))
  rows <- c(about_rows, list(
    read(REML = TRUE), read(formula = count ~ x + (1 | class), family = poisson), same(se = TRUE, verbose = FALSE),
    read(formula = y ~ gappy + (1 | class), na.action = na.exclude), same(ziformula = ~ -1), same(dispformula = ~ +1),
    refused(ziformula = ~., text = "zero inflation"), refused(dispformula = ~0, text = "`dispformula`"),
    refused(weights = w, text = "weights"), same(start = list(theta = 1)), same(sparseX = c(cond = TRUE)),
    same(control = glmmTMB::glmmTMBControl(optimizer = optim, optArgs = list(method = "BFGS"))),
    refused(
      formula = y ~ x + (t | class), control = glmmTMB::glmmTMBControl(full_cor = FALSE), text = "full_cor",
      when = is_new
    ),
    read(map = list(beta = factor(c(1, 2, 2)))), given(map = list(theta = factor(NA))),
    given(map = list(betadisp = factor(NA)), when = is_new),
    read(priors = data.frame(prior = "gamma(1, 2.5)", class = "ranef")),
    refused(priors = data.frame(prior = "normal(0, 1)", class = "fixef"), text = "`priors`"),
    read(formula = y ~ x + rr(0 + time | class, d = 1)), read(formula = y ~ x + ar1(0 + row | all)),
    read(formula = y ~ x + ar1(0 + time | class)), read(formula = curved ~ s(x), when = is_new),
    read(formula = y ~ x + propto(0 + class | all, kinship), when = is_new),
    given(formula = y ~ x + equalto(0 + row | all, known), when = is_new)
  ))
  call <- quote(glmmTMB::glmmTMB(formula = y ~ x + f + (1 | class), data = d, se = FALSE))
  expect_table(call, c(glmmTMB::glmmTMB), glmmtmb_arguments, rows, "doFit")
})

test_that("every argument of gam() and bam() is accounted for", {
  shared <- list(
    read(subset = t > 2), read(offset = w), read(weights = w), read(method = "ML"), read(select = TRUE),
    read(formula = curved ~ s(gappy), na.action = na.exclude), read(gamma = 2), given(sp = 1), read(sp = 0),
    given(min.sp = 1, method = "REML"), given(scale = 2), read(drop.intercept = TRUE),
    read(formula = curved ~ s(x, bs = "cr", k = 5), knots = list(x = -2:2)), read(formula = curved ~ t2(x, w, k = 4)),
    read(control = list(scalePenalty = FALSE)), same(drop.unused.levels = FALSE),
    refused(formula = count ~ s(x), family = poisson, scale = 2, method = "GCV.Cp", text = "`scale`"),
    refused(paraPen = list(f = list(diag(1))), text = "`paraPen`"), same(in.out = list(sp = 1, scale = 1))
  )
  rows <- c(shared, list(
    same(optimizer = c("outer", "bfgs")), refused(H = diag(11), text = "`H`"), same(discrete = FALSE),
    same(G = mgcv::gam(curved ~ f + s(x), data = d, fit = FALSE)), same(nei = NULL), read(method = "NCV"),
    read(formula = curved ~ s(x, fx = TRUE)), read(formula = curved ~ s(x, id = 1) + s(w, id = 1)),
    read(formula = curved ~ s(x, by = w)), read(formula = curved ~ s(x, pc = 0)),
    read(formula = curved ~ s(x, f, bs = "fs", k = 5)), read(formula = curved ~ te(x, w, k = 4, sp = c(0, -1)))
  ))
  call <- quote(mgcv::gam(formula = curved ~ f + s(x), data = d, method = "REML"))
  expect_table(call, c(mgcv::gam), gam_arguments, rows, "fit")
  rows <- c(shared, list(
    read(discrete = TRUE, offset = w), refused(rho = 0.5, AR.start = t == 1, text = "`rho`"), same(min.sp = 10),
    read(formula = curved ~ s(gappy), na.action = na.exclude, discrete = TRUE), same(nei = NULL),
    read(chunk.size = 50), same(cluster = NULL, nthreads = 1, gc.level = 0, use.chol = TRUE, samfrac = 1, coef = NULL),
    same(G = mgcv::bam(curved ~ f + s(x), data = d, fit = FALSE))
  ))
  expect_table(quote(mgcv::bam(formula = curved ~ f + s(x), data = d)), c(mgcv::bam), gam_arguments, rows, "fit")
})

test_that("every basis of a smooth is read, and has its variable tested", {
  for (basis in c("ad", "bs", "cc", "cp", "cr", "cs", "ds", "gp", "ps", "ts")) {
    fit <- silent_fit(mgcv::gam(curved ~ s(x, bs = basis), data = d))
    expect_no_message(statistics <- observed_statistics(fit, c("curvature", "breusch_pagan")))
    expect_length(statistics, 2)
  }
})

test_that("an argument that is not known gets one warning, and a note", {
  fits <- list(
    lme4::lmer(y ~ x + (1 | class), d), nlme::lme(y ~ x, d, ~ 1 | class), mgcv::gam(y ~ s(x), data = d),
    glmmTMB::glmmTMB(y ~ x + (1 | class), d), lme4::glmer(count ~ 1 + (1 | class), d, poisson("sqrt"))
  )
  for (fit in fits) {
    if (isS4(fit)) fit@call$novel <- TRUE else fit$call$novel <- TRUE
    warnings <- capture_warnings(result <- quietly(combined_test(fit, "neyman", nsim = 19, seed = 1)))
    expect_length(grep("`novel`", warnings), 1)
    expect_match(result$key_notes, "`novel`", all = FALSE)
  }
})

test_that("autoscale leaves the estimates and their errors in the data's units", {
  skip_if_not_installed("lme4", "2.0")
  formulas <- c(Reaction ~ Days + (1 | Subject), Reaction ~ Days + I(2 * Days) + I(Days^2) + (1 | Subject))
  for (formula in formulas) {
    plain <- silent_fit(lme4::lmer(formula, lme4::sleepstudy))
    scaled <- silent_fit(update(plain, control = lme4::lmerControl(autoscale = TRUE)))
    expect_equal(read_fit(scaled, new_input())$coefficients, lme4::fixef(plain), tolerance = 1e-5)
    expect_equal(read_fit(scaled, new_input())$covariance(), as.matrix(vcov(plain)), tolerance = 1e-4)
    expect_equal(vcov_clustered(scaled), vcov_clustered(plain), tolerance = 1e-4)
    expect_agrees(as_refittable(scaled)$regressors, model.matrix(plain))
  }
  plain <- lme4::glmer(count ~ x + t + (1 | class), d, poisson)
  scaled <- update(plain, control = lme4::glmerControl(autoscale = TRUE))
  expect_equal(vcov_clustered(scaled), vcov_clustered(plain), tolerance = 1e-3)
})

test_that("what `map` holds is held in the test", {
  held <- glmmTMB::glmmTMB(
    y ~ x + t + (1 | class), d, start = list(beta = c(0, 2, 0)), map = list(beta = factor(c(1, NA, 2)))
  )
  expect_equal(vcov_clustered(held), vcov_clustered(glmmTMB::glmmTMB(y ~ t + (1 | class), d, offset = 2 * x)))
  expect_equal(read_fit(held, new_input())$call$start, quote(list(beta = c(0, 2, 0))))
  expect_s3_class(quietly(find_faults(held, nsim = 399, seed = 1)), "combitest_faults")
  name <- if ("betad" %in% names(held$fit$par)) "betad" else "betadisp"
  size <- glmmTMB::glmmTMB(
    spread ~ x + (1 | class), d, glmmTMB::nbinom2, start = setNames(list(5), name),
    map = setNames(list(factor(NA)), name)
  )
  expect_lt(combined_test(size, "dispersion", nsim = 199, seed = 1)$p.value, 0.05)
})

test_that("true additive models with a sharp peak or a given smoothing parameter keep the level", {
  designs <- new.env()
  source(system.file("reproduce", "mixed-features-designs.R", package = "combitest"), local = designs)
  for (name in c("gam_peak_direct", "gam_peak_gaussian", "gam_sp_zero", "gam_sp_small_poisson")) {
    p <- replications(200, function() {
      result <- combined_test(designs$feature_designs[[name]](), c("reset", "curvature", "neyman"), nsim = 99)
      c(result$p.value, result$components$p.value[1:2])
    })
    expect_size(p, at_most = TRUE)
  }
})

test_that("RESET still finds an interaction that an additive model lacks", {
  p <- replications(12, function() {
    data <- data.frame(x = runif(200), z = runif(200))
    data$y <- rpois(200, exp(0.5 + 3 * data$x * data$z))
    fits <- list(mgcv::gam(y ~ s(x) + s(z), poisson, data), mgcv::gam(log1p(y) ~ s(x) + s(z), data = data))
    vapply(fits, function(fit) combined_test(fit, "reset", nsim = 99)$p.value, 0)
  })
  expect_power(p, 0.7)
})

test_that("a gam of counts with an estimated scale is tested as the quasi family that it is", {
  test <- function(...) combined_test(mgcv::gam(count ~ s(x) + f, data = d, ...), nsim = 199, seed = 1)$components
  expect_equal(test(family = poisson, scale = -1), test(family = quasipoisson), tolerance = 1e-6)
})
