# How often find_faults() names the right aspect of a zero-inflated or hurdle model, and how often a wrong one, with 99
# draws for each sample. Not from a paper. Usage: Rscript classes-faults.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("classes-faults-designs.R"), local = TRUE)

# An event counts as a p-value of 0. Samples that cannot be fitted, or that are refused, are counted as failed.
run_count_faults <- function(design, n, replications) {
  design <- count_fault_designs[[paste(design$case, collapse = " ")]]
  t(sapply(seq_len(replications), function(i) {
    found <- tryCatch(suppressWarnings(aspects_named(design$draw(n), 99)), error = function(error) NULL)
    if (is.null(found)) {
      return(c(right = NA, wrong = NA))
    }
    is_right <- c("form", "dispersion", "outlier") == design$aspect
    1 - c(right = any(found & is_right), wrong = any(found & !is_right))
  }))
}

if (sys.nframe() == 0) {
  cells <- data.frame(design = paste0("case=", names(count_fault_designs)), n = 150, alpha = 0.05)
  reproduce("classes-faults", run_count_faults, function(design, n) 200, cells)
}
