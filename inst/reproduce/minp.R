# Cavaliere, Lu, Rahbek and Yang, Tables 1-9, except the rows whose coefficients are unknown.
# Usage: Rscript minp.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

burn_in <- 200

shocks <- function(design, n) if (design$errors == "t5") rt(n, 5) else rnorm(n)

effects <- function(design, n) if (is.null(design[["gamma"]])) design$gamma_times_sqrt_n / sqrt(n) else design$gamma

arch_errors <- function(design, gamma, n) {
  lags <- seq_along(gamma)
  errors <- c(0 * lags, shocks(design, burn_in + n))
  for (row in length(lags) + seq_len(burn_in + n)) {
    errors[row] <- errors[row] * sqrt(1 + sum(gamma * errors[row - lags]^2))
  }
  utils::tail(errors, n)
}

# A function that draws a fit. The regressors are drawn once, and held fixed.
generator <- function(design, n) {
  gamma <- effects(design, n)
  k <- design$k
  if (design$model == "arch") {
    x <- rnorm(n + k)
    return(function() lm(y ~ x, list(y = 1 + x + arch_errors(design, gamma, n + k), x = x)))
  }
  equicorrelated <- function(rho) diag(1 - rho, k) + rho
  covariance <- if (design$model == "linear") solve(equicorrelated(design$rho)) else equicorrelated(0.2)
  x <- rnorm(n)
  z <- matrix(rnorm(n * k), n) %*% chol(covariance)
  function() {
    signal <- if (design$model == "linear") z %*% gamma else (z * rnorm(n * k)) %*% sqrt(gamma)
    lm(y ~ x + z, list(y = 1 + x + drop(signal) + shocks(design, n), x = x, z = z))
  }
}

run_minp <- function(fit, design, ...) {
  if (design$model == "arch") {
    minp_test(fit, "arch", lags = design$k, nsim = 999, ...)
  } else {
    model <- if (design$model == "linear") "linear" else "random_coef"
    minp_test(fit, model, paste0("z", seq_len(design$k)), nsim = 999, ...)
  }
}

# A familywise error is the selection of any term whose coefficient is 0.
simulate_design <- function(design, n, replications) {
  is_null <- effects(design, n) == 0
  rows <- c("global", "fwer", paste0("H", seq_len(design$k)))
  test <- function(fit) {
    result <- run_minp(fit, design)
    joint <- stats::setNames(result$comparison$p.value, result$comparison$test)
    variants <- paste0("minp_", colnames(result$adjusted))
    errors <- apply(rbind(1, result$adjusted[is_null, , drop = FALSE]), 2, min)
    p <- stats::setNames(c(rbind(joint[variants], errors, result$adjusted)), t(outer(variants, rows, paste, sep = "_")))
    c(p, t_c = joint[["cone"]], t_t = joint[["half_line"]], joint[c("lee_king", "demos_sentana")])
  }
  study_p_values(generator(design, n), test, replications)
}

# These designs get five times the paper's number of replications.
key_designs <- c(
  "model=arch;k=2;gamma=0 0;errors=t5 100", "model=arch;k=2;gamma=0.6 0;errors=normal 100",
  "model=arch;k=2;gamma=0.4 0.4;errors=normal 60", "model=arch;k=4;gamma=0.6 0 0 0;errors=t5 100"
)

if (sys.nframe() == 0) {
  replications <- function(design, n) if (paste(design, n) %in% key_designs) 10000 else 2000
  reproduce("minp", simulate_design, replications, subset(read_published("minp"), status != "design_unknown"))
}
