test_that("a small rerun of one design from each paper matches the shipped results", {
  skip_on_cran()
  designs <- list(
    bdm = list("panel=A;dgp=ar", 200), kza = list("dist=chisq3", 30),
    dkb = list("errors=normal;equations=20;G=2;m_printed=5;affected=5;delta1=0.4;delta2=0", 60),
    godfrey = list("true=H2;k1=3;k2=3;psi=0.3;rho2=0.9;R2=0.8;m=4;scale=x2", 40),
    minp = list("model=arch;k=2;gamma=0.6 0;errors=normal", 60)
  )
  for (paper in names(designs)) {
    script <- new.env()
    source(system.file("reproduce", paste0(paper, ".R"), package = "combitest"), local = script)
    count <- if (paper == "kza") 999 else 300
    rerun <- script$run_design(script$simulate_design, designs[[paper]][[1]], designs[[paper]][[2]], count)
    both <- merge(rerun, script$read_results(paper), c("design", "n", "alpha", "test"))
    expect_gt(nrow(both), 1)
    rate <- pmax(both$rate.y, 1 / count)
    # Replications that share a null sample share its error, which about doubles the variance.
    errors <- abs(both$rate.x - both$rate.y) / sqrt(2 * rate * (1 - rate) * (1 / count + 1 / both$replications.y))
    expect_lt(max(expect_some(errors)), sampling_errors, label = paper)
  }
})
