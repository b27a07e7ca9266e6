# Seeded calls for every class of fit and every entry point. test-pinned.R compares their printouts with snapshots.

pinned_data <- function(name, package) get(utils::data(list = name, package = package, envir = environment()))

# Each is a fit, followed by the arguments that say how to read it.
pinned_fits <- list(
  lm = alist(lm(Volume ~ Girth + Height, trees), order_by = FALSE),
  `weighted lm` = alist(lm(Ozone ~ Wind + Temp, airquality, Month > 5, Day), order_by = FALSE),
  `lm with groups` = alist(lm(weight ~ Time + Diet, ChickWeight), group = ~Chick, order_by = ~Time),
  formula = alist(mpg ~ wt + hp, data = mtcars, order_by = FALSE),
  series = alist(Nile),
  mlm = alist(lm(cbind(mpg, qsec) ~ wt, mtcars)),
  dynlm = alist(dynlm::dynlm(LakeHuron ~ L(LakeHuron))),
  tslm = alist(forecast::tslm(UKgas ~ trend + season)),
  within = alist(plm::plm(inv ~ value + capital, pinned_data("Grunfeld", "plm"))),
  nls = alist(nls(density ~ SSlogis(log(conc), top, middle, scale), DNase), order_by = FALSE),
  poisson = alist(glm(breaks ~ wool + tension, poisson, warpbreaks)),
  binomial = alist(glm(cbind(ncases, ncontrols) ~ unclass(agegp) + alcgp, binomial, esoph)),
  glm.nb = alist(MASS::glm.nb(Days ~ Eth + Age, MASS::quine)),
  lmer = alist(lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)),
  glmer = alist(lme4::glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial)),
  lme = alist(nlme::lme(distance ~ age + Sex, nlme::Orthodont, ~ 1 | Subject)),
  glmmTMB = alist(glmmTMB::glmmTMB(distance ~ age + (1 | Subject), nlme::Orthodont)),
  gam = alist(mgcv::gam(Volume ~ s(Girth) + Height, data = trees)),
  `random plm` = alist(plm::plm(inv ~ value + capital, pinned_data("Grunfeld", "plm"), model = "random")),
  hurdle = alist(pscl::hurdle(Days ~ Eth + Age | Eth, MASS::quine)),
  polr = alist(MASS::polr(Sat ~ Infl + Cont, MASS::housing, Freq)),
  clm = alist(ordinal::clm(rating ~ temp + contact, data = ordinal::wine)),
  tobit = alist(AER::tobit(affairs ~ rating, data = pinned_data("Affairs", "AER"))),
  arima = alist(arima(lh, c(1, 0, 1)))
)

pinned_calls <- alist(
  kza_test(lm(dist ~ speed, cars), order_by = FALSE, nsim = 199, seed = 1),
  im_test(lm(dist ~ speed, cars), nsim = 199, seed = 1),
  minp_test(lm(mpg ~ wt + qsec + am, mtcars), terms = c("qsec", "am"), nsim = 199, seed = 1),
  nonnested_test(lm(mpg ~ wt, mtcars), lm(mpg ~ hp, mtcars), order_by = FALSE, nsim = 199, seed = 1),
  simulate_null(lm(dist ~ speed, cars), order_by = FALSE, nsim = 199, seed = 1),
  observed_statistics(lm(dist ~ speed, cars), order_by = FALSE),
  reuse_null(lm(dist ~ speed, cars), order_by = FALSE, nsim = 199, seed = 1)(lm(sqrt(dist) ~ speed, cars)),
  combine_pvalues(c(0.01, 0.2, 0.5), "smallest", nsim = 999, seed = 1),
  signif(vcov_clustered(lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)), 4)
)

# Prints what a call gives, or its refusal.
print_outcome <- function(call, where) {
  value <- tryCatch(suppressMessages(suppressWarnings(eval(call, where))), combitest_error = function(error) {
    noquote(class(error)[1])
  })
  print(value)
}

print_pinned <- function(case, where = new.env()) {
  fit <- suppressMessages(suppressWarnings(eval(case[[1]], where)))
  # A series is known by its name.
  x <- if (is.numeric(fit)) case[[1]] else quote(fit)
  assign("fit", fit, where)
  for (entry in c("combined_test", "find_faults", "repair_model")) {
    print_outcome(as.call(c(as.name(entry), x, case[-1], nsim = 399, seed = 1)), where)
  }
}
