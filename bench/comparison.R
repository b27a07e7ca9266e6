# How often each package raises an alarm at 5%. Every package sees the same fits, and runs all its usual checks.
# It needs DHARMa and qgam, which Debian has from version 13. Usage: Rscript bench/comparison.R [file] [designs]

library(combitest)
source("bench/comparison-designs.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
replications <- 200

family_of <- function(fit) family(fit)$family
is_plain_lm <- function(fit) identical(class(fit), "lm")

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
    outliers <- as.numeric(!any(performance::check_outliers(fit)))
    c(outliers, switch(family_of(fit),
      gaussian = c(
        performance::check_heteroscedasticity(fit), performance::check_normality(fit),
        if (is_plain_lm(fit)) performance::check_autocorrelation(fit)
      ),
      poisson = {
        zeros <- performance::check_zeroinflation(fit)
        few_enough_zeros <- as.numeric(zeros$ratio >= 1 - zeros$tolerance)
        c(performance::check_overdispersion(fit)$p_value, zeros$p.value %||% few_enough_zeros)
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

quietly <- function(code) {
  utils::capture.output(value <- suppressMessages(suppressWarnings(code)))
  value
}

compare <- function(name) {
  set.seed(match(name, names(comparison_designs)))
  fits <- replicate(replications, quietly(comparison_designs[[name]]()), simplify = FALSE)
  rows <- lapply(names(packages), function(package) {
    p <- Filter(length, lapply(fits, function(fit) quietly(packages[[package]](fit))))
    if (length(p) > 0) {
      smallest <- vapply(p, min, 0, na.rm = TRUE)
      data.frame(
        design = name, package, version = as.character(packageVersion(package)), any = mean(smallest <= 0.05),
        bonferroni = mean(smallest * lengths(p) <= 0.05), replications
      )
    }
  })
  do.call(rbind, rows)
}

if (sys.nframe() == 0) {
  arguments <- commandArgs(TRUE)
  file <- c(arguments, "bench/comparison.csv")[1]
  chosen <- if (length(arguments) > 1) as.integer(arguments[-1]) else seq_along(comparison_designs)
  results <- NULL
  for (name in names(comparison_designs)[chosen]) {
    results <- rbind(results, compare(name))
    write.csv(results, file, row.names = FALSE)
  }
}
