# False alarms of the combined test and of each component, for features of mgcv and glmmTMB. Not from a paper.
# It needs glmmTMB 1.1.14 or later.
# Usage: Rscript mixed-features.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("mixed-features-designs.R"), local = TRUE)

# A fit that is refused counts as failed, as does a component that a fit does not have.
examine_feature <- function(design, n, replications) {
  p <- lapply(seq_len(replications), function(i) {
    fit <- suppressWarnings(feature_designs[[design$case]]())
    result <- tryCatch(
      suppressMessages(suppressWarnings(combined_test(fit, nsim = 399))), combitest_error = function(error) NULL
    )
    c(numeric(), combined_test = result$p.value, stats::setNames(result$components$p.value, result$components$test))
  })
  tests <- unique(unlist(lapply(p, names)))
  do.call(rbind, lapply(p, function(values) stats::setNames(values[tests], tests)))
}

feature_cells <- data.frame(design = paste0("case=", names(feature_designs)), n = 120, alpha = 0.05)

if (sys.nframe() == 0) reproduce("mixed-features", examine_feature, function(design, n) 200, feature_cells)
