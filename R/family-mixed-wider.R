# Estimates a mixed model together with its allowances. Each of those may have
#   columns, term                    to add to the fixed or to the random effects
#   spread_variable, spread_level    a variable or a factor that the errors' spread depends on
#   has_autocorrelation, has_outliers, is_resampled, has_free_dispersion, has_zeros

# The design under these allowances. Rows that it fits by a dummy each are `set_aside`.
widened <- function(design, allowances) {
  if (length(allowances) == 0L) {
    return(design)
  }
  field <- function(name) Filter(Negate(is.null), lapply(allowances, `[[`, name))
  has <- function(name) length(field(name)) > 0L
  design <- with_fixed_columns(design, do.call(cbind, field("columns")))
  design$state$terms <- c(design$state$terms, field("term"))
  if (has("has_free_dispersion")) design$state$family <- with_free_dispersion(design$state$family)
  has_spread <- has("spread_variable") || has("spread_level")
  estimate <- function(design) if (has("has_autocorrelation")) with_autocorrelation(design) else refitted_mixed(design)
  design <- estimate(design)
  for (pass in seq_len(2L * has_spread)) {
    design$state$spread <- estimated_spread(design, field("spread_variable"), field("spread_level"))
    design <- estimate(design)
  }
  if (has("has_outliers")) design <- without_outliers(design, estimate)
  if (has("is_resampled")) design$state$error_pool <- error_pool(design$estimates)
  if (has("has_zeros")) design$state <- with_extra_zeros(design)
  design
}

with_fixed_columns <- function(design, columns) {
  design$state$fixed <- unit_columns(cbind(design$state$fixed, columns))
  design
}

with_free_dispersion <- function(family) {
  start <- if (family$name == "negbin") family$dispersion else 0
  replace(family, c("name", "dispersion", "is_dispersion_free"), list("negbin", start, TRUE))
}

# The restricted likelihood is searched for a first-order autoregression.
with_autocorrelation <- function(design) {
  at <- function(rho) {
    design$state$rho <- rho
    refitted_mixed(design)
  }
  at(stats::optimize(function(rho) mixed_deviance(at(rho), TRUE), c(-0.95, 0.98), tol = 0.03)$minimum)
}

# As in the tests of spread, no residual counts for more than this many times its expected size.
largest_size <- 3.5

# Each row's standard deviation: log-quadratic in the `variables`' normal scores, times a factor for each of the
# `levels`.
estimated_spread <- function(design, variables, levels) {
  is_free <- design$estimates$leverages < full_leverage
  sizes <- abs(design$estimates$standardised) * design$state$spread
  scores <- vapply(variables, function(variable) spread_axis(list(variable = variable, kind = "trend"), design), sizes)
  decomposition <- qr(cbind(1, scores, scores^2))
  ratios <- function(spread) ifelse(is_free, pmin(sizes / spread, largest_size), 1)
  spread <- rep(mean(sizes), length(sizes))
  for (step in 1:8) spread <- spread * exp(qr.fitted(decomposition, ratios(spread) - 1))
  for (level in levels) spread <- spread * shrunken_means(sizes / spread, level, is_free)[level]
  spread <- pmax(spread, stats::median(spread) / 100)
  spread / exp(mean(log(spread)))
}

# Each level's mean of the `sizes` that are `is_used`, drawn towards the mean of all as far as chance explains their
# spread.
shrunken_means <- function(sizes, level, is_used = TRUE) {
  counts <- drop(rowsum(rep_len(as.double(is_used), length(sizes)), level))
  sums <- drop(rowsum(sizes * is_used, level)) / mean(sizes[is_used])
  # The size of a normal variable has a variance of pi / 2 - 1 times its squared mean.
  noise <- pi / 2 - 1
  excess <- sum((sums - counts)^2 / pmax(counts, 1)) - noise * (length(counts) - 1)
  prior <- noise / max(excess / sum(counts), 0.01) + 1
  (sums + prior) / (counts + prior)
}

# More dummies than this would be a heavy tail, and not a few wrong rows.
most_outlier_dummies <- 8L

# Gives each gross outlier a dummy, the worst first, since it can make its neighbours look bad too.
without_outliers <- function(design, estimate) {
  while (length(design$set_aside) < most_outlier_dummies) {
    distances <- outlier_distances(design)
    worst <- which.max(distances)
    if (distances[worst] < outlier_limit(design) || length(design$rows) - ncol(design$state$fixed) <= 5L) break
    design <- refitted_mixed(with_fixed_columns(design, row_dummies(design, worst)))
    design$set_aside <- c(design$set_aside, worst)
  }
  if (length(design$set_aside) > 0L) estimate(design) else design
}

# One sound sample in a hundred has a residual beyond this.
outlier_limit <- function(design) stats::qnorm(0.005 / length(design$rows), lower.tail = FALSE)

# Each row's standardised residual, in size. For counts it is that of the deviance.
outlier_distances <- function(design) {
  estimates <- design$estimates
  if (is_linear_mixed(design)) {
    return(abs(estimates$standardised))
  }
  loglik <- function(mean) count_density(design, design$response, mean, log = TRUE)
  deviances <- 2 * pmax(loglik(design$response) - loglik(estimates$fitted * design$weights), 0)
  ifelse(estimates$leverages < 0.95, sqrt(deviances / (1 - pmin(estimates$leverages, 0.95))), 0)
}

# The chance of these `counts` under the state's family, if their totals have these means.
count_density <- function(design, counts, mean, dispersion = design$state$family$dispersion, log = FALSE) {
  switch(design$state$family$name,
    binomial = stats::dbinom(counts, design$weights, mean / design$weights, log),
    poisson = stats::dpois(counts, mean, log),
    negbin = stats::dnbinom(counts, 1 / dispersion, mu = mean, log = log)
  )
}

error_pool <- function(estimates) {
  errors <- estimates$standardised[estimates$leverages < full_leverage]
  (errors - mean(errors)) / stats::sd(errors)
}

# The state with the share of extra zeros that gives as many zeros as the data have. The other counts make up the mean,
# and keep what is left of an estimated dispersion.
with_extra_zeros <- function(design) {
  state <- design$state
  dispersion <- function(share) {
    whole <- state$family$dispersion
    if (state$family$is_dispersion_free) max(0, (1 + whole) * (1 - share) - 1) else whole
  }
  surplus <- function(share) {
    chances <- count_density(design, 0, design$estimates$fitted / (1 - share), dispersion(share))
    mean(design$response == 0) - share - (1 - share) * mean(chances)
  }
  share <- if (surplus(0) <= 0) 0 else if (surplus(0.9) >= 0) 0.9 else stats::uniroot(surplus, c(0, 0.9))$root
  state$family$dispersion <- dispersion(share)
  replace(state, c("zero_share", "mean"), list(share, state$mean - log(1 - share)))
}

row_dummies <- function(design, rows) outer(seq_along(design$rows), rows, `==`) + 0
