# How often true models are rejected, named faulty and changed, for every reader. Not from a paper.
# Usage: Rscript contract.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("contract-members.R"), local = TRUE)
# dynlm() finds its helpers only on the search path.
suppressMessages(library(zoo))

# A test that refuses the fit counts as failed. For a repair, 0 stands for a change, so its rate is the share changed.
examine_member <- function(design, n, replications) {
  member <- members[[design$case]]
  p <- t(replicate(replications, {
    d <- member_data(member)
    run <- function(test) {
      outcome <- try(suppressWarnings(run_member(member, test, member_call(member), d, nsim = 199)), silent = TRUE)
      if (is.list(outcome)) outcome$value
    }
    repair <- run(repair_model)
    c(
      combined_test = c(run(combined_test)$p.value, NA)[1],
      find_faults = c(sort(repair$original$faults$p.adjusted), NA)[1],
      repair_model = if (is.null(repair)) NA else nrow(repair$steps) == 0
    )
  }))
  p[, colSums(!is.na(p)) > 0, drop = FALSE]
}

member_cells <- data.frame(design = paste0("case=", names(members)), n = 120, alpha = 0.05)

member_replications <- function(design, n) {
  if (design %in% paste0("case=", c("glm", "lmer", "glmer", "gam"))) 300 else 100
}

if (sys.nframe() == 0) reproduce("contract", examine_member, member_replications, member_cells)
