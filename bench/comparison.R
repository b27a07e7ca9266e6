# How often each package raises an alarm at 5%. Every package sees the same fits, and runs all its usual checks.

library(combitest)
source("bench/comparison-designs.R")
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
replications <- 200

family_of <- function(fit) family(fit)$family
is_plain_lm <- function(fit) identical(class(fit), "lm")

has_no_outlier <- function(fit) as.numeric(!any(performance::check_outliers(fit)))

# Each gives the p-values of its checks, or NULL if it has none for this model. A check without a p-value gives 0 for
# an alarm and 1 otherwise.
packages <- list(
  combitest = function(fit) combined_test(fit, nsim = 999)$p.value,
  lmtest = function(fit) {
    if (is_plain_lm(fit)) {
      tests <- list(lmtest::resettest(fit), lmtest::bgtest(fit), lmtest::bptest(fit), shapiro.test(rstandard(fit)))
      vapply(tests, `[[`, 0, "p.value")
    }
  },
  performance = function(fit) {
    c(has_no_outlier(fit), switch(family_of(fit),
      gaussian = c(
        performance::check_heteroscedasticity(fit), performance::check_normality(fit),
        if (is_plain_lm(fit)) performance::check_autocorrelation(fit)
      ),
      poisson = {
        zeros <- performance::check_zeroinflation(fit)
        is_within_tolerance <- zeros$ratio >= 1 - zeros$tolerance && zeros$ratio <= 1 + zeros$tolerance
        c(performance::check_overdispersion(fit)$p_value, zeros$p.value %||% is_within_tolerance)
      },
      binomial = as.numeric(mean(performance::binned_residuals(fit)$group == "yes") >= 0.8)
    ))
  },
  # The four tests that its default plot shows and, for counts, that of zeros.
  DHARMa = function(fit) {
    residuals <- DHARMa::simulateResiduals(fit, seed = NULL)
    tests <- list(
      DHARMa::testUniformity(residuals, plot = FALSE), DHARMa::testDispersion(residuals, plot = FALSE),
      DHARMa::testOutliers(residuals, plot = FALSE), DHARMa::testQuantiles(residuals, plot = FALSE),
      if (family_of(fit) == "poisson") DHARMa::testZeroInflation(residuals, plot = FALSE)
    )
    unlist(lapply(tests, `[[`, "p.value"))
  }
)

# The check of zeros is a rule of thumb that rejects most sound models, and would hide what the others can do.
columns <- c(packages, `performance, no zeros` = function(fit) {
  if (family_of(fit) == "poisson") c(has_no_outlier(fit), performance::check_overdispersion(fit)$p_value)
})

quietly <- function(code) {
  utils::capture.output(value <- suppressMessages(suppressWarnings(code)))
  value
}

# The percentage of fits with any alarm and, if there are several checks, with one after Bonferroni's adjustment.
alarms <- function(check, fits) {
  p <- lapply(fits, function(fit) quietly(check(fit)))
  if (is.null(p[[1]])) {
    return("")
  }
  smallest <- vapply(p, min, 0, na.rm = TRUE)
  rates <- c(mean(smallest <= 0.05), if (length(p[[1]]) > 1) mean(smallest * lengths(p) <= 0.05))
  paste(floor(100 * rates + 0.5 + 1e-9), collapse = " / ")
}

compare <- function(name) {
  set.seed(match(name, names(comparison_designs)))
  fits <- replicate(replications, quietly(comparison_designs[[name]]()), simplify = FALSE)
  data.frame(design = name, lapply(columns, alarms, fits), check.names = FALSE)
}

rows <- parallel::mclapply(names(comparison_designs), compare, mc.preschedule = FALSE)
for (row in rows) if (!is.data.frame(row)) stop(row)
versions <- vapply(names(packages), function(name) format(packageVersion(name)), "")
show(sprintf("Alarms in percent of %d samples: %s", replications, toString(paste(names(packages), versions))), rows)
