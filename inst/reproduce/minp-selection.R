# The paper's stepdown against `stepdown = "refit"` for ARCH, on the same samples. Not in the paper.
# Usage: Rscript minp-selection.R [folder] [replications]

source(system.file("reproduce", "minp.R", package = "combitest"), local = TRUE)

# `fwer` is the selection of any term whose coefficient is 0, and `all` that of every other term.
compare_stepdowns <- function(design, n, replications) {
  is_null <- design$gamma == 0
  test <- function(fit) {
    result <- run_minp(fit, design, variant = "s", stepdown = "refit")
    rates <- function(adjusted) c(fwer = min(adjusted[is_null]), all = max(adjusted[!is_null]))
    c(global = rates(unname(result$adjusted[, "s"])), refit = rates(result$components$p.adjusted))
  }
  study_p_values(generator(design, n), test, replications)
}

if (sys.nframe() == 0) {
  cells <- expand.grid(
    n = c(100, 1000), alpha = 0.05, stringsAsFactors = FALSE,
    design = c(
      "model=arch;k=4;gamma=0.6 0 0 0;errors=normal", "model=arch;k=4;gamma=0.6 0 0 0;errors=t5",
      "model=arch;k=4;gamma=0.4 0.2 0 0;errors=normal"
    )
  )
  reproduce("minp-selection", compare_stepdowns, function(...) 500, cells)
}
