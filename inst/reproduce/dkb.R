# Dufour, Khalaf and Beaulieu, Tables 1-3. Tables 4-5 are in fama-french.R.
# Usage: Rscript dkb.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

battery <- list(
  E = "engle", LK = "lee_king", HS2 = "hosking_arch", LB = "ljung_box", VR = "variance_ratio", HM = "hosking"
)

# The effects go into the first equations, and start from zero.
generate_errors <- function(design, n) {
  shocks <- matrix(rnorm(n * design$equations), n)
  if (design$errors == "t5") shocks <- shocks / sqrt(rchisq(n, 5) / 5)
  affected <- seq_len(max(0, design$affected))
  if (!is.null(design$rho1)) {
    shocks[, affected] <- stats::filter(shocks[, affected], c(design$rho1, design$rho2), "recursive")
  } else if (!is.null(design$delta1)) {
    growth <- t(design$delta1 * shocks[, affected]^2 + design$delta2)
    variance <- matrix(1, length(affected), n)
    for (row in 2:n) variance[, row] <- 1 + growth[, row - 1] * variance[, row - 1]
    shocks[, affected] <- shocks[, affected] * sqrt(t(variance))
  }
  shocks
}

# Bonferroni and chi-square p-values. Hosking's test on raw squares is his test on those as series.
asymptotic_p_values <- function(design, x, replications) {
  test <- function(fit) {
    rows <- combined_test(fit, battery, lags = design$G, nsim = 119)$components
    squares <- observed_statistics(residuals(fit)^2, "hosking", design$G)
    p <- stats::setNames(rows$p.asymptotic, paste0(rows$test, ifelse(rows$test == "HM", "_asy", "_B")))
    c(p, HM2_asy = pchisq(squares[[1]], design$equations^2 * design$G, lower.tail = FALSE))
  }
  study_p_values(function() lm(generate_errors(design, length(x)) ~ x), test, replications)
}

# Under Student errors the p-value is the largest over 2 to 10 degrees of freedom. One seed for all
# of them gives common random numbers.
simulate_design <- function(design, n, replications) {
  x <- shared(paste("regressor", n), rnorm(n))
  fit <- lm(matrix(rnorm(n * design$equations), n) ~ x)
  draws <- 10 * replications - 1
  by_df <- shared(paste("null", design$errors, design$equations, design$G, draws), {
    seed <- sample.int(1e9, 1)
    lapply(if (design$errors == "t5") 2:10 else Inf, function(df) {
      reuse_null(fit, battery, NULL, errors_student(df), draws, design$G, seed)
    })
  })
  law <- errors_custom(function(n) generate_errors(design, n))
  statistics <- simulate_null(fit, battery, law, replications, design$G)$draws
  p <- Reduce(pmax, lapply(by_df, function(p_values) p_values(statistics)))
  if (is.null(design$affected)) cbind(p, asymptotic_p_values(design, x, replications)) else p
}

if (sys.nframe() == 0) {
  reproduce("dkb", simulate_design, function(...) 2000, subset(read_published("dkb"), table %in% 1:3))
}
