# The package's default test on the designs of Bjerkander, Dovern and Manner, and their panel with
# autocorrelation and non-linearity under smaller errors. Usage: Rscript bdm-extra.R [folder] [replications]

source(system.file("reproduce", "bdm.R", package = "combitest"), local = TRUE)

run_extra <- function(design, n, replications) {
  test <- function(fit) {
    result <- combined_test(fit, nsim = 399)
    c(default = result$p.value, stats::setNames(result$components$p.asymptotic, result$components$test))
  }
  study_p_values(function() generate_fit(design$dgp, n, c(design$scale, 1)[1]), test, replications)
}

if (sys.nframe() == 0) {
  cells <- rbind(
    data.frame(design = paste0("dgp=", c("null", faults, "ar+het+t+nl")), n = 100),
    data.frame(design = "dgp=ar+nl;scale=0.85", n = c(50, 200))
  )
  reproduce("bdm-extra", run_extra, function(...) 2000, transform(cells, alpha = 0.05))
}
