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
  critical <- stats::qnorm(allowance_level / (sides * as.vector(table(names)[names])), lower.tail = FALSE)
  excess <- ifelse(sides == 2, abs(distance), distance) - critical * spread
  unit <- ifelse(names == "within_acf", spread, pmax(spread, 1))
  # Nearly every fault makes the errors look heavy-tailed, so that explanation must be much the stronger.
  unit[names %in% c("error_shape", "outlying_row")] <- 3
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
  list(words = describe_place(place)[2L], columns = cbind(strongest_column(test), spline))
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
