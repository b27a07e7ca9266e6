# Forward selection of what a mixed model's tests must allow for. At each step the statistic that lies furthest beyond
# its own draws is taken into the model, so a small sample pays only for what its data show.

# A statistic is allowed for if its p-value is about this or less.
allowance_level <- 0.05

# The search has draws of its own, so that the wider model does not depend on the user's seed.
search_draws <- 199

most_allowances <- 12L

# The wider `design`, its `allowances` in the order that they were taken, and those of the `tests` that can tell
# anything.
search_allowances <- function(design, tests) {
  allowances <- list()
  wider <- design
  repeat {
    model <- mixed_model_of(wider, tests)
    draws <- draw_range(model, NULL, c(1, streams[["draws"]]), c(0, search_draws))$values
    core_release(model$handle)
    wider$estimates <- model$estimates
    # The variances' scores may determine a statistic.
    if (length(allowances) == 0L) tests <- model$battery[apply(draws, 2L, stats::sd) > 1e-7]
    allowance <- if (length(allowances) < most_allowances) next_allowance(model, draws, wider, allowances)
    if (is.null(allowance)) {
      return(list(design = wider, allowances = allowances, tests = tests))
    }
    allowances <- c(allowances, list(allowance))
    wider <- widened(design, allowances)
  }
}

next_allowance <- function(model, draws, design, taken) {
  excess <- excess_over_draws(model, draws)
  for (i in utils::head(order(-excess), sum(excess > 0))) {
    test <- replace(model$battery[[i]], "is_high", model$observed[[i]] > mean(draws[, i]))
    allowance <- allowance_for(test, design)
    if (!is.null(allowance) && !allowance$words %in% vapply(taken, `[[`, "", "words")) {
      return(c(allowance, test[c("part", "label")]))
    }
  }
  NULL
}

# How far each statistic is beyond its critical value. All are normal scores, or the largest of several, once an
# autocorrelation is divided by its standard error.
excess_over_draws <- function(model, draws) {
  names <- model$outputs$owner
  sides <- ifelse(model$outputs$tail == "both", 2, 1)
  spread <- apply(draws, 2L, stats::sd)
  distance <- model$observed - colMeans(draws)
  # Over-dispersion brings zeros too. Extra zeros could hide it, so they come after it, and only if they will be found.
  level <- ifelse(names == "zeros", allowance_level / 100, allowance_level)
  critical <- stats::qnorm(level / (sides * as.vector(table(names)[names])), lower.tail = FALSE)
  excess <- ifelse(sides == 2, abs(distance), distance) - critical * spread
  unit <- ifelse(names == "within_acf", spread, pmax(spread, 1))
  # Nearly every fault makes the errors look heavy-tailed, so that explanation must be much the stronger.
  unit[names %in% c("error_shape", "outlying_row")] <- 3
  unit[names == "zeros"] <- 100
  ifelse(spread > 1e-7, excess / unit, 0)
}

# The position of the largest among the parts of a test's statistic, and its place.
strongest_part <- function(test) which.max(abs(test$details$parts))

strongest_place <- function(test) test$place[[strongest_part(test)]]

# What the wider model takes in for a test, as `widened()` reads it, with its `words`. NULL if nothing helps.
allowance_for <- function(test, design) {
  switch(test$name,
    added_terms = form_allowance(test, design),
    group_mean = list(words = describe_group_mean(strongest_place(test)), columns = strongest_column(test)),
    random_slope = list(words = describe_slope(test$place), term = slope_term(test$place, design)),
    within_acf = dependence_allowance(test, design),
    variance_trend = list(
      words = paste("a spread that depends on", variable_name(strongest_place(test)$variable)),
      spread_variable = strongest_place(test)$variable
    ),
    group_variance = list(
      words = paste("a spread for each level of", ticked(test$place$name)), spread_level = test$place$level
    ),
    error_shape = , outlying_row = list(words = "errors that are not normal", has_outliers = TRUE, is_resampled = TRUE),
    outlier = list(words = "outliers", has_outliers = TRUE),
    dispersion = if (test$is_high) dispersion_allowance(design),
    zeros = list(words = "extra zeros", has_zeros = TRUE)
  )
}

strongest_column <- function(test) test$settings$columns[, strongest_part(test)]

# A curve gets a whole spline, since what a square leaves of it would pass for other faults.
form_allowance <- function(test, design) {
  place <- strongest_place(test)
  is_curve <- place$kind %in% c("square", "wave") && is_linear_mixed(design)
  spline <- if (is_curve) spline_columns(place$of[[1L]]$values)
  list(words = describe_place(place)[2L], columns = cbind(strongest_column(test), spline, place[["columns"]]))
}

# A cubic spline with at most three knots, and with at least five distinct values for each.
spline_columns <- function(values) {
  values <- (values - mean(values)) / stats::sd(values)
  distinct <- unique(values)
  count <- min(3, length(distinct) %/% 5)
  knots <- stats::quantile(distinct, seq_len(count) / (count + 1), names = FALSE)
  cbind(values^2, values^3, abs(outer(values, knots, "-"))^3)
}

slope_term <- function(place, design) trial_term(place$grouping$level, place$columns, working_weights(design))

# Counts have no errors to filter. Each row shares an effect with the next instead.
dependence_allowance <- function(test, design) {
  words <- "dependence in time"
  if (is_linear_mixed(design)) {
    return(list(words = words, has_autocorrelation = TRUE))
  }
  if (test$is_high) {
    term <- row_term(design)
    term$effect <- cbind(term$effect, design$time$previous)
    term$loading <- cbind(term$loading, term$loading * (design$time$gap > 0))
    list(words = words, term = term)
  }
}

row_term <- function(design) trial_term(seq_along(design$rows), matrix(1, length(design$rows)), working_weights(design))

dispersion_allowance <- function(design) {
  own <- if (design$family$name == "binomial") list(term = row_term(design)) else list(has_free_dispersion = TRUE)
  c(list(words = "extra variance"), own)
}

# The core's model of these `tests`, whose statistics are in their order.
mixed_model_of <- function(design, tests) build_model(without_regressors(design), tests, errors_normal())

describe_group_mean <- function(place) {
  sprintf("effects of %s that are correlated with %s", ticked(place$grouping$name), variable_name(place$variable))
}

describe_slope <- function(place) {
  sprintf("a random slope of %s in %s", variable_name(place$variable), ticked(place$grouping$name))
}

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
