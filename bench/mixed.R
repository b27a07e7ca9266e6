# Mixed models: the test as a multiple of its fit, its growth with the rows, and its memory.

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

against_fit <- function(name, fitting, nsim, rounds = 5) {
  fit <- suppressWarnings(fitting())
  test <- function() suppressMessages(combined_test(fit, nsim = nsim))
  timed <- side_by_side(function() suppressWarnings(fitting()), test, rounds)
  data.frame(
    model = name, rows = nobs(fit), draws = timed$values[[2]]$nsim, `fit, s` = signif(timed$times[1], 2),
    `test, s` = signif(timed$times[2], 2), multiple = signif(timed$times[2] / timed$times[1], 2), check.names = FALSE
  )
}

lectures <- function() lme4::lmer(y ~ service + dept + (1 | s) + (1 | d), lme4::InstEval)
show("Mixed models against their fits", list(
  against_fit("sleepstudy, intercepts", function() lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy), 999),
  against_fit("sleepstudy, slopes", function() lme4::lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy), 999),
  against_fit("Exam", function() lme4::lmer(normexam ~ standLRT + sex + schgend + (1 | school), mlmRev::Exam), 999),
  against_fit("InstEval, crossed", lectures, NULL, rounds = 1),
  against_fit("cbpp, binomial", function() {
    lme4::glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial)
  }, 999),
  against_fit("grouseticks, Poisson", function() {
    lme4::glmer(TICKS ~ YEAR + scale(HEIGHT) + (1 | LOCATION) + (1 | BROOD) + (1 | INDEX), lme4::grouseticks, poisson)
  }, 999),
  against_fit("Salamanders, Poisson", function() {
    glmmTMB::glmmTMB(count ~ spp + mined + (1 | site), glmmTMB::Salamanders, poisson)
  }, 999),
  against_fit("Salamanders, negative binomial", function() {
    glmmTMB::glmmTMB(count ~ spp + mined + (1 | site), glmmTMB::Salamanders, glmmTMB::nbinom2)
  }, 999)
))

show("One grouping factor with ten rows in a group, 399 draws", lapply(10^(3:5), function(n) {
  d <- data.frame(g = gl(n / 10, 10), x = rnorm(n))
  fit <- lme4::lmer(y ~ x + (1 | g), transform(d, y = x + rnorm(n / 10)[g] + rnorm(n)))
  time <- as.double(seconds(function() combined_test(fit, nsim = 399)))
  data.frame(n, seconds = signif(time, 2), `ns per residual` = signif(time / n / 399 * 1e9, 2), check.names = FALSE)
}))

# Linux keeps a process's peak in its status.
peak <- callr::r(function(fitting) {
  invisible(suppressMessages(combitest::combined_test(fitting())))
  as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
}, list(lectures))
show("Peak memory of a process that fits and tests InstEval, on two threads", list(data.frame(MB = round(peak))))
