# Size and power of the default test of the classes beyond lm and glm. Not from a paper. Nonlinear and mixed models
# use the warp-speed method, and the others 199 draws for each sample. Usage: Rscript classes.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("classes-designs.R"), local = TRUE)

# Samples that cannot be fitted, or that the test refuses, are counted as failed.
run_class <- function(design, n, replications) {
  name <- paste(design$case, collapse = " ")
  draw <- class_designs[[name]]
  test <- if (is_scored(name)) function(fit) c(chisq = combined_test(fit, nsim = 199)$p.value) else one_draw
  samples <- lapply(seq_len(replications), function(i) {
    tryCatch(suppressMessages(suppressWarnings(test(draw(design$fault)))), error = function(error) NULL)
  })
  p <- if (is_scored(name)) do.call(rbind, samples) else warp_speed_p_values(Filter(length, samples))
  p[c(seq_len(nrow(p)), rep(NA, replications - nrow(p))), , drop = FALSE]
}

if (sys.nframe() == 0) {
  designs <- paste0("case=", rep(names(class_designs), each = 2), ";fault=", 0:1)
  count <- function(design, n) if (endsWith(design, "=1")) 100 else if (grepl("nls", design)) 2000 else 500
  reproduce("classes", run_class, count, data.frame(design = designs, n = 0, alpha = 0.05))
}
