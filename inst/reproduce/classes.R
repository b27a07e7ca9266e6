# Size and power of the default test of nonlinear, ARIMA, mixed and zero-inflated models, by the
# warp-speed method. Not from a paper. Usage: Rscript classes.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("classes-designs.R"), local = TRUE)

# Samples that cannot be fitted, or that the test refuses, are counted as failed.
run_class <- function(design, n, replications) {
  draw <- class_designs[[paste(design$case, collapse = " ")]]
  samples <- lapply(seq_len(replications), function(i) {
    tryCatch(suppressMessages(suppressWarnings(one_draw(draw(design$fault)))), error = function(error) NULL)
  })
  p <- warp_speed_p_values(Filter(length, samples))
  p[c(seq_len(nrow(p)), rep(NA, replications - nrow(p))), , drop = FALSE]
}

if (sys.nframe() == 0) {
  designs <- paste0("case=", rep(names(class_designs), each = 2), ";fault=", 0:1)
  count <- function(design, n) if (endsWith(design, "=1")) 100 else if (grepl("nls|AR", design)) 2000 else 500
  reproduce("classes", run_class, count, data.frame(design = designs, n = 0, alpha = 0.05))
}
