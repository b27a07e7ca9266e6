# Godfrey, Tables 1-6.
# Usage: Rscript godfrey.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

burn_in <- 50

error_variance <- function(design, lambda) {
  if (!is.null(design$phi)) {
    return(design$sigma2a)
  }
  signal <- if (design$true == "H1") design$k1 - 1 else design$k2 - 1 + (min(design$k1, design$k2) - 1) * lambda^2
  signal * (1 - design$R2) / (design$R2 - design$psi^2)
}

# The tested model and its rival. Neither has an intercept, and both have the lagged response.
generate_fits <- function(design, n) {
  total <- burn_in + 1 + n
  rho2 <- c(design$rho2, 0)[1]
  lambda <- sqrt(rho2 / (1 - rho2))
  x <- matrix(rnorm(total * (design$k1 - 1)), total)
  z <- matrix(rnorm(total * (design$k2 - 1)), total)
  common <- seq_len(min(ncol(x), ncol(z)))
  z[, common] <- z[, common] + lambda * x[, common]
  errors <- rnorm(total, sd = sqrt(error_variance(design, lambda)))
  if (!is.null(design$phi)) errors <- stats::filter(errors, design$phi, "recursive")
  errors <- as.vector(errors) * abs(if (design$scale == "x2") x[, 1] else z[, 1])
  y <- as.vector(stats::filter(rowSums(if (design$true == "H1") x else z) + errors, design$psi, "recursive"))
  rows <- burn_in + 1 + seq_len(n)
  fit <- function(regressors) lm(y ~ 0 + regressors, list(y = y[rows], regressors = regressors))
  list(tested = fit(cbind(y[rows - 1], x[rows, ])), rival = fit(cbind(y[rows - 1], z[rows, ])))
}

# The paper divides the count of larger bootstrap statistics by its 400 draws, without adding 1.
test_fits <- function(fits, design) {
  types <- if (is.null(design$phi)) c(jac = "J", fac = "F") else c(jac = "J")
  p <- vapply(types, function(type) {
    result <- nonnested_test(fits$tested, fits$rival, type, design$m, nsim = 400)
    c(round(401 * result$p.value - 1) / 400, result$p.asymptotic)
  }, numeric(2))
  stats::setNames(c(p), paste0(rep(names(types), each = 2), c("_bootstrap", "_asymptotic")))
}

# A few samples have explosive estimates. The paper keeps them, and so do we.
simulate_design <- function(design, n, replications) {
  classes <- c("combitest_warning_explosive", "combitest_warning_partial_system")
  test <- function(fits) suppressWarnings(test_fits(fits, design), classes = classes)
  study_p_values(function() generate_fits(design, n), test, replications)
}

# These designs, at T = 40, get the paper's number of replications.
key_designs <- c(
  "true=H1;k1=3;k2=3;psi=0.3;rho2=0.3;R2=0.5;m=4;scale=x2" = 25000,
  "true=H2;k1=3;k2=5;psi=0.5;rho2=0.9;R2=0.8;m=4;scale=x2" = 10000,
  "true=H1;k1=3;k2=2;psi=0.3;phi=0.75;sigma2a=0.1;m=1;scale=x2" = 10000,
  "true=H1;k1=3;k2=2;psi=0.7;phi=0.75;sigma2a=0.1;m=4;scale=x2" = 10000
)

if (sys.nframe() == 0) {
  reproduce("godfrey", simulate_design, function(design, n) {
    if (n == 40 && design %in% names(key_designs)) key_designs[[design]] else 2500
  })
}
