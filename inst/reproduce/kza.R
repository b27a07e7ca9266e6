# King, Zhang and Akram, Tables 1-9.
# Usage: Rscript kza.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

# The paper's six tests on a vector, and a classical statistic with simulated critical values, which
# comes last. The MCMC columns use the maximum of the likelihood that the sampler averages over.
one_null_sample <- function(n, tests, classical, draws) {
  null <- simulate_null(rnorm(n), c(tests, classical), nsim = 2 * draws)
  vector <- utils::head(names(null$observed), -1)
  half <- null
  half$draws <- null$draws[seq_len(draws), ]
  # Both methods build their kernel on this half.
  single <- reuse_null(half, vector, "kza_single", bandwidth = "cv")
  functions <- list(
    SS_NRR = reuse_null(half, vector, "kza_single"),
    SS_MCMC = single,
    DS_NRR = reuse_null(null, vector, "kza"),
    DS_MCMC = reuse_null(null, vector, "kza", bandwidth = attr(single, "bandwidth")),
    min_p = reuse_null(null, vector, "min", marginal = "asymptotic"),
    product_p = reuse_null(null, vector, "fisher", marginal = "asymptotic")
  )
  functions[[names(classical)]] <- reuse_null(null, names(classical), NULL)
  function(statistics) vapply(functions, function(test) test(statistics)[, 1], numeric(nrow(statistics)))
}

# The paper uses one null sample for all its replications. We use five of the same size.
p_value_function <- function(n, tests, classical, draws) {
  key <- paste("null", n, names(classical), classical[[1]]$lags, draws)
  functions <- shared(key, lapply(1:5, function(i) one_null_sample(n, tests, classical, draws)))
  function(statistics) share_out(functions, statistics)
}

# The published powers appear only if the series under the alternative are not demeaned, while the
# null series are. The package always demeans, so those statistics are computed here.
undemeaned_statistics <- function(rho, n, lags, replications) {
  series <- stats::filter(matrix(rnorm((n + 100) * replications), n + 100), rho, "recursive")[-(1:100), ]
  r <- vapply(seq_len(lags), function(lag) {
    colSums(series[-seq_len(lag), ] * series[seq_len(n - lag), ])
  }, numeric(replications)) / colSums(series^2)
  colnames(r) <- paste0("acf_", seq_len(lags))
  cbind(r, Q = n * (n + 2) * drop(r^2 %*% (1 / (n - seq_len(lags)))))
}

serial_p_values <- function(design, n, replications) {
  tests <- list(diag_acf(design$d))
  classical <- list(Q = diag_ljung_box(design$d))
  p_values <- p_value_function(n, tests, classical, replications)
  if (identical(design$alt_demeaned, "no")) {
    return(p_values(undemeaned_statistics(design$rho, n, design$d, replications)))
  }
  law <- if (is.null(design$rho)) rnorm else function(n) stats::arima.sim(list(ar = design$rho), n)
  p_values(simulate_null(rnorm(n), c(tests, classical), errors_custom(law), replications)$draws)
}

distributions <- list(
  normal = rnorm, t5 = function(n) rt(n, 5), chisq3 = function(n) rchisq(n, 3),
  gamma2 = function(n) rgamma(n, 2), lognormal0.5 = function(n) rlnorm(n, sdlog = 0.5)
)

# Simulating under another error law gives the statistics under that alternative.
normality_p_values <- function(design, n, replications) {
  classical <- list(JB = diag_jarque_bera())
  p_values <- p_value_function(n, list("moments"), classical, replications)
  law <- errors_custom(distributions[[design$dist]])
  p_values(simulate_null(rnorm(n), c("moments", classical), law, replications)$draws)
}

# Every replication runs the feasible tests, which simulate at its own estimates.
information_p_values <- function(design, n, replications) {
  x <- shared(paste("regressors", n, design$regressors), matrix(rnorm(n * design$regressors), n))
  index <- 0.75 + rowSums(x)
  mean <- if (design$dgp == "eq19") index + 0.75 * x[, 1] * x[, 2] else index
  variance <- switch(design$dgp, eq15 = abs(index), eq18 = exp(index / 2), 1)
  generate <- function() {
    y <- rnorm(n, mean, sqrt(variance))
    if (design$model == "linear") lm(y ~ x) else AER::tobit(pmax(y, 0) ~ x, x = TRUE)
  }
  test <- function(fit) {
    list(
      SS = kza_test(fit, "information_matrix", "single", nsim = 499),
      IM_L = im_test(fit, "lancaster", nsim = 199),
      IM_DH = im_test(fit, "dhaene_hoorelbeke", nsim = 199, covariance_draws = 50)
    )
  }
  study_p_values(generate, test, replications)
}

simulate_design <- function(design, n, replications) {
  if (!is.null(design$model)) {
    information_p_values(design, n, replications)
  } else if (!is.null(design$dist)) {
    normality_p_values(design, n, replications)
  } else {
    serial_p_values(design, n, replications)
  }
}

if (sys.nframe() == 0) {
  reproduce("kza", simulate_design, function(design, n) if (startsWith(design, "model")) 1000 else 19999)
}
