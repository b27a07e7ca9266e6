# Size and power in mixed models, and how often find_faults() names a true aspect or a wrong one. Not from a paper.
# Usage: Rscript mixed.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("mixed-designs.R"), local = TRUE)

is_sound <- function(name) length(mixed_designs[[name]]$faults) == 0

# `wrong` is the naming of any aspect that is sound, and `right` that of any faulty one.
examine_mixed <- function(design, n, replications) {
  case <- mixed_designs[[design$case]]
  test <- function(fit) {
    if (design$task == "size") {
      return(c(combined_test = combined_test(fit, nsim = 259)$p.value))
    }
    faults <- find_faults(fit, nsim = 559, try_remedies = FALSE)$faults
    is_true <- faults$aspect %in% case$faults
    wrong <- c(wrong = min(faults$p.adjusted[!is_true]))
    if (!any(is_true)) {
      return(wrong)
    }
    c(wrong, right = min(faults$p.adjusted[is_true]), combined_test = combined_test(fit, nsim = 559)$p.value)
  }
  study_p_values(case$draw, function(fit) suppressMessages(suppressWarnings(test(fit))), replications)
}

mixed_replications <- function(design, n) {
  design <- parse_design(design)
  if (design$task == "size") {
    if (design$case %in% names(count_designs)) 500 else 1000
  } else {
    if (design$case %in% names(linear_designs) && !is_sound(design$case)) 200 else 100
  }
}

mixed_cells <- function(names = base::names(mixed_designs)) {
  designs <- c(sprintf("case=%s;task=size", Filter(is_sound, names)), sprintf("case=%s;task=faults", names))
  data.frame(design = designs, n = 0, alpha = 0.05)
}

if (sys.nframe() == 0) reproduce("mixed", examine_mixed, mixed_replications, mixed_cells())
