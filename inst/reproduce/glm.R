# Size and power of the default test of a generalised linear model, and how often find_faults() names
# a wrong aspect or the true one. Not from a paper. Usage: Rscript glm.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("glm-designs.R"), local = TRUE)

# Samples that the tests refuse, such as separated ones, are counted as failed.
run_glm <- function(design, n, replications) {
  case <- c(sound_glms, wide_glms, faulty_glms)[[paste(design$case, collapse = " ")]]
  test <- function(fit) {
    if (length(case$faults) == 0) {
      return(c(combined = combined_test(fit, nsim = 99)$p.value))
    }
    faults <- find_faults(fit, nsim = 399, try_remedies = FALSE)$faults
    is_true <- faults$aspect %in% case$faults
    c(combined = combined_test(fit, nsim = 399)$p.value, wrong = min(faults$p.adjusted[!is_true]),
      right = faults$p.adjusted[is_true])
  }
  quiet_test <- function(fit) suppressMessages(suppressWarnings(test(fit)))
  suppressWarnings(study_p_values(function() case$draw(n), quiet_test, replications))
}

if (sys.nframe() == 0) {
  cells <- rbind(
    expand.grid(n = c(30, 100, 500), design = names(sound_glms), stringsAsFactors = FALSE),
    data.frame(n = 100, design = names(wide_glms)),
    data.frame(n = ifelse(startsWith(names(faulty_glms), "logit"), 200, 100), design = names(faulty_glms))
  )
  cells <- transform(cells, alpha = 0.05, design = paste0("case=", design))
  reproduce(
    "glm", run_glm, function(design, n) if (sub("case=", "", design) %in% names(faulty_glms)) 500 else 2000, cells
  )
}
