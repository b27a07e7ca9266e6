# How often other packages' checks raise an alarm at 5%, on designs from inst/reproduce.

library(combitest)
source("bench/timing.R")
for (file in c("faults-designs.R", "glm-designs.R")) source(system.file("reproduce", file, package = "combitest"))
options(combitest.threads = 1, cli.progress_show_after = Inf)

checks <- function(fit) {
  c(
    dependence = as.double(performance::check_autocorrelation(fit, nsim = 199)),
    variance = as.double(performance::check_heteroscedasticity(fit)),
    shape = as.double(performance::check_normality(fit))
  )
}
rate <- function(case, n, test) round(100 * power_study(function() case$draw(n), test, 400, seed = 1)$rate)
dispersion <- function(fit) performance::check_overdispersion(fit)$p_value

show("performance, in percent of 400 samples", list(data.frame(
  design = c(
    "no fault, n = 100: any alarm", "sd exp(0.6 x1), n = 500: an alarm for another fault",
    "sound Poisson, n = 100", "Poisson with theta 8, n = 100"
  ),
  rate = c(
    rate(fault_designs[["no fault"]], 100, function(fit) min(checks(fit))),
    rate(fault_designs[["sd exp(0.6 x1)"]], 500, function(fit) min(checks(fit)[-2])),
    rate(sound_glms$Poisson, 100, dispersion), rate(faulty_glms[["Poisson with theta 8"]], 100, dispersion)
  )
)))
