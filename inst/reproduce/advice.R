# Whether find_faults() and repair_model() give the accepted answer on real fits.
# Not from a paper. Usage: Rscript advice.R [folder]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("advice-cases.R"), local = TRUE)
source(shipped("advice-first-steps.R"), local = TRUE)

describe_cases <- function(cases, set) {
  do.call(rbind, lapply(names(cases), function(name) {
    outcome <- run_case(cases[[name]])
    first <- outcome$repair$original
    data.frame(
      set, case = name, holds = outcome$holds, suspects = toString(first$suspects$row),
      steps = paste(outcome$repair$steps$step, collapse = "; "), columns = toString(first$questions$column),
      cautions = length(first$cautions)
    )
  }))
}

if (sys.nframe() == 0) {
  folder <- c(commandArgs(trailingOnly = TRUE), "results")[1]
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  outcomes <- rbind(
    describe_cases(tuning_cases, "tuning"), describe_cases(fresh_cases, "fresh"),
    do.call(rbind, lapply(names(first_step_cases), describe_first_step))
  )
  utils::write.csv(outcomes, file.path(folder, "advice.csv"), row.names = FALSE)
}
