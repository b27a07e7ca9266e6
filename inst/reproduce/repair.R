# How often a 95% interval for a treatment's effect misses it: as fitted, with HC3 errors, and after
# repair_model(). Also how often that changes the model, and how often there are suspect rows. Not from a paper.
# Usage: Rscript repair.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("repair-designs.R"), local = TRUE)

# Each event is given as a p-value of 0, so that its rate is that of a rejection.
repair_events <- function(d) {
  fit <- lm(y ~ treated + x + z, d)
  repair <- repair_model(
    fit, nsim = 399, order_by = if (is.null(d$time)) FALSE else ~time, group = if (!is.null(d$cluster)) ~cluster
  )
  misses <- function(limits) limits["treated", 1] > 1 || limits["treated", 2] < 1
  1 - c(
    fitted = misses(confint(fit)), HC3 = misses(lmtest::coefci(fit, vcov. = sandwich::vcovHC(fit))),
    repaired = misses(confint(repair)), changed = nrow(repair$steps) > 0, suspects = nrow(repair$original$suspects) > 0
  )
}

run_repairs <- function(design, n, replications) {
  draw <- c(sound_designs, faulty_designs)[[paste(design$case, collapse = " ")]]
  study_p_values(function() draw(n), repair_events, replications)
}

if (sys.nframe() == 0) {
  cells <- rbind(
    data.frame(n = 200, design = names(c(sound_designs, faulty_designs))),
    data.frame(n = 50, design = names(sound_designs))
  )
  reproduce("repair", run_repairs, function(...) 400, transform(cells, alpha = 0.05, design = paste0("case=", design)))
}
