# Bjerkander, Dovern and Manner, Tables 1-8, A.1 and A.2.
# Usage: Rscript bdm.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

faults <- c("ar", "het", "t", "nl")
battery <- list("ljung_box", "breusch_pagan", diag_neyman(sigma = 1), "reset")
combiners <- c(
  min = "min", fisher = "fisher", trunc_fisher = "truncated_fisher", chisq = "chisq",
  trunc_chisq = "truncated_chisq", stouffer = "stouffer", gamma = "gamma"
)

# The order of these steps matters: no other reading of the paper gives its tables.
generate_fit <- function(present, n, scale = 1) {
  has <- stats::setNames(faults %in% present, faults)
  total <- n + 100 * has[["ar"]]
  x <- runif(n)
  errors <- if (has[["t"]]) rt(total, 7) else rnorm(total)
  if (has[["het"]]) {
    key <- runif(total) * if (has[["t"]]) dt(errors, 7) else dnorm(errors)
    noise <- if (has[["t"]]) rt(total, 3) else rnorm(total, sd = sqrt(2))
    errors <- (errors[order(key, decreasing = TRUE)] + noise) / sqrt(3)
    x <- sort(x)
  }
  if (has[["ar"]]) errors <- utils::tail(as.vector(stats::filter(errors, 0.15, "recursive")), n)
  lm(y ~ 0 + x, list(y = x + 1.5 * x^2 * has[["nl"]] + scale * errors, x = x))
}

simulate_statistics <- function(present, n, replications) {
  shared(paste(c("statistics", present, n, replications), collapse = " "), {
    t(replicate(replications, observed_statistics(generate_fit(present, n), battery)))
  })
}

# Each fault is present with probability `prob`, given that one is. A replication is taken from the
# fixed design that has those faults.
mix_statistics <- function(prob, n, replications) {
  patterns <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 4)))[-1, ]
  counts <- stats::rmultinom(1, replications, prob^rowSums(patterns) * (1 - prob)^rowSums(!patterns))
  parts <- lapply(seq_along(counts), function(i) {
    simulate_statistics(faults[patterns[i, ]], n, replications)[seq_len(counts[i]), , drop = FALSE]
  })
  do.call(rbind, parts)[sample(replications), ]
}

# The regressor changes in every replication, so the null sample pools 100 draws from each of many.
pooled_null <- function(n, draws) {
  samples <- replicate(draws / 100, simulate_null(generate_fit(NULL, n), battery, nsim = 100), FALSE)
  null <- samples[[1]]
  null$draws <- do.call(rbind, lapply(samples, `[[`, "draws"))
  null
}

# The paper combines textbook p-values for three tests with a simulated one for Neyman's. Moving
# Neyman's statistic to the chi-square quantile of its simulated p-value makes all four textbook.
p_value_function <- function(null) {
  raw <- null$draws
  own <- reuse_null(null, "neyman", combine = NULL)
  recode <- function(statistics) {
    statistics[, "neyman"] <- qchisq(own(statistics)[, "neyman"], 4, lower.tail = FALSE)
    statistics
  }
  null$draws <- recode(raw)
  combined <- reuse_null(null, combine = combiners, marginal = "asymptotic")
  # The density test is built on 5000 points, and ranks among 5000 more.
  parts <- split(seq_len(nrow(raw)), (seq_len(nrow(raw)) - 1) %/% 10000)
  densities <- lapply(parts, function(rows) reuse_null(null_sample(null$observed, raw[rows, ]), combine = "kza"))
  function(statistics) {
    p <- combined(recode(statistics))
    colnames(p)[seq_along(combiners)] <- names(combiners)
    textbook <- c("ljung_box", "breusch_pagan", "reset")
    p[, textbook] <- pchisq(statistics[, textbook], 1, lower.tail = FALSE)
    cbind(p, kza = share_out(densities, statistics)[, "kza"])
  }
}

simulate_design <- function(design, n, replications) {
  draws <- 10000 * ceiling(replications / 2000)
  p_values <- shared(paste("null", n, draws), p_value_function(pooled_null(n, draws)))
  if (identical(design$dgp, "random")) {
    p_values(mix_statistics(design$prob, n, replications))
  } else {
    p_values(simulate_statistics(intersect(faults, design$dgp), n, replications))
  }
}

if (sys.nframe() == 0) reproduce("bdm", simulate_design, function(...) 20000)
