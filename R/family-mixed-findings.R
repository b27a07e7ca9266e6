# What the strongest test of a mixed model's aspect found, as words, sizes and a picture. The `design` is the one that
# it was tested under, and the test has its observed `value`.

describe_mixed <- function(test, design) {
  describe <- switch(test$name,
    added_terms = mixed_form_finding, group_mean = between_finding, random_slope = slope_finding,
    within_acf = mixed_dependence_finding, variance_trend = spread_trend_finding, group_variance = group_spread_finding,
    error_shape = , outlying_row = error_shape_finding, effects_shape = , outlying_group = effects_finding,
    dispersion = , variance_function = mixed_dispersion_finding, zeros = mixed_zeros_finding,
    outlier = mixed_outlier_finding
  )
  describe(test, design)
}

mixed_form_finding <- function(test, design) {
  places <- test$place[order(-abs(test$details$parts))]
  # A regressor is named in place of the fitted values if it is nearly as strong.
  is_own <- vapply(places, is_in_regressors, NA)
  first <- c(which(is_own & sort(abs(test$details$parts), TRUE) >= 0.85 * test$value), 1L)[1L]
  places <- places[union(first, seq_along(places))]
  axes <- residual_trend(design, form_axis(places[[1L]], design$variables, design$offset, seq_along(design$rows)))
  share <- test$value^2 / max(sum(design$estimates$standardised^2), test$value^2)
  form_finding(places, share, "residual variance", axes)
}

is_in_regressors <- function(place) all(lengths(lapply(place$of, `[[`, "term")) > 0L)

# A coefficient's unit, which for counts is on the scale of the link.
slope_unit <- function(variable, design) {
  link <- design$reading$family$link
  scale <- switch(link, identity = name_of(design$reading$formula[[2L]]), log = "log mean", logit = "log odds", link)
  per <- if (!is.null(variable$basis)) "unit of its basis" else if (is.null(variable[["level"]])) variable$label
  paste(c(scale, per), collapse = " per ")
}

between_finding <- function(test, design) {
  place <- strongest_place(test)
  column <- beyond_fixed(cbind(strongest_column(test)), design)$columns
  wider <- design
  wider$state$fixed <- cbind(design$state$fixed, column / sqrt(mean(column^2)))
  estimates <- if (is.finite(1 / test$value) && mean(column^2) > 0) solve_mixed(wider, 12)
  gap <- sum(utils::tail(estimates$coefficients, 1L)) * error_sd(estimates) / sqrt(mean(column^2))
  description <- sprintf(
    "the effects of %s are correlated with %s, whose %s is %s %s between the groups than within them (in %s)",
    ticked(place$grouping$name), variable_name(place$variable),
    if (is.null(place$variable[["level"]])) "slope" else sprintf("coefficient for %s", place$variable$level),
    two_digits(abs(gap)), if (gap > 0) "higher" else "lower", slope_unit(place$variable, design)
  )
  where <- paste(place$variable$label, "|", place$grouping$name)
  axes <- effects_trend(design, place)
  new_finding(where, gap, "slope gap", description, axes, place = place, unit = slope_unit(place$variable, design))
}

slope_finding <- function(test, design) {
  place <- test$place
  design$state$terms <- c(design$state$terms, list(slope_term(place, design)))
  wider <- if (design$state$rho != 0) with_autocorrelation(design) else refitted_mixed(design)
  size <- wider$state$terms[[length(wider$state$terms)]]$unit * error_sd(wider$estimates)
  unit <- slope_unit(place$variable, design)
  description <- sprintf(
    "the effect of %s differs between the levels of %s, with a standard deviation of about %s (in %s)",
    variable_name(place$variable), ticked(place$grouping$name), two_digits(size), unit
  )
  new_finding(place$label, size, "slope sd", description, slope_quantiles(design, place), place = place, unit = unit)
}

mixed_dependence_finding <- function(test, design) {
  lag <- test$place
  size <- if (is_linear_mixed(design) && lag == 1L) with_autocorrelation(design)$state$rho else test$value
  within <- if (!is.null(design$time$grouping)) paste(" within", ticked(design$time$grouping$name)) else ""
  description <- sprintf(
    "the %s have an autocorrelation of %s at lag %d%s",
    if (is_linear_mixed(design) && lag == 1L) "errors" else "residuals",
    two_digits(size), lag, within
  )
  new_finding(paste("lag", lag), size, "autocorrelation", description, correlogram(design, lag), lag = lag)
}

spread_trend_finding <- function(test, design) {
  place <- strongest_place(test)
  sizes <- abs(design$estimates$standardised)
  axis <- spread_axis(place, design)
  ends <- stats::quantile(axis, c(0.25, 0.75), names = FALSE)
  is_high <- axis >= ends[2L] & axis > min(axis)
  ratio <- mean(sizes[is_high]) / mean(sizes[axis <= ends[1L] & !is_high])
  variable <- utils::modifyList(list(values = design$estimates$fitted), place$variable)
  axes <- residual_trend(design, variable, is_of_sizes = TRUE)
  c(spread_finding(place$variable, variable_name(place$variable), place$kind, ratio, axes), list(place = place))
}

group_spread_finding <- function(test, design) {
  grouping <- test$place
  spreads <- shrunken_means(abs(design$estimates$standardised), grouping$level)
  ratio <- exp(2 * stats::qnorm(0.9) * stats::sd(log(spreads)))
  description <- sprintf(
    "the errors' standard deviation differs between the levels of %s, by a factor of about %s",
    ticked(grouping$name), two_digits(ratio)
  )
  summarise <- function(samples) rowsum(abs(exported_part(samples, design)), grouping$level) / tabulate(grouping$level)
  axes <- quantile_axes(length(spreads), summarise, "group's mean absolute residual")
  new_finding(grouping$name, ratio, "sd ratio", description, axes, grouping = grouping)
}

standard_moments <- function(values) {
  values <- values - mean(values)
  c(skewness = mean(values^3) / mean(values^2)^1.5, kurtosis = mean(values^4) / mean(values^2)^2)
}

# Whether skewness, the first, or kurtosis is the further from that of a normal sample.
stronger_moment <- function(moments) which.max(c(abs(moments[[1L]]) / sqrt(6), log(moments[[2L]] / 3) * 3 / sqrt(24)))

error_shape_finding <- function(test, design) {
  errors <- design$estimates$standardised
  moments <- standard_moments(errors)
  shape_finding(moments, stronger_moment(moments), residual_quantiles(design))
}

effects_finding <- function(test, design) {
  at <- effects_of(strongest_place(test), design$state$terms)
  component <- components_of(design$state$terms)[[strongest_place(test)]]
  effects <- design$estimates$effects[at]
  kind <- if (component$column == "(Intercept)") "intercept" else paste("effect of", ticked(component$column))
  axes <- quantile_axes(length(at), function(samples) exported_effects(samples, design, at), "standardised effect")
  worst <- which.max(abs(effects - mean(effects)))
  distance <- (effects[worst] - mean(effects[-worst])) / stats::sd(effects[-worst])
  others <- standard_moments(effects[-worst])
  is_alone <- abs(others[[1L]]) < 2 * sqrt(6 / length(at)) && others[[2L]] < 3 + 2 * sqrt(24 / length(at))
  if (test$name == "outlying_group" || isTRUE(is_alone && abs(distance) > 3)) {
    description <- sprintf(
      "level %s of %s has an %s that lies %s standard deviations %s the others", component$labels[worst],
      ticked(component$grouping), kind, two_digits(abs(distance)), if (distance > 0) "above" else "below"
    )
    where <- paste(component$grouping, component$labels[worst])
    return(new_finding(where, distance, "sd from others", description, axes, component = component, level = worst))
  }
  moments <- standard_moments(effects)
  subject <- paste("random effects of", ticked(component$grouping))
  replace(shape_finding(moments, stronger_moment(moments), axes, subject), "where", component$grouping)
}

mixed_dispersion_finding <- function(test, design) {
  estimates <- design$estimates
  axes <- by_own_mean(design, function(errors, counts) errors^2, "squared Pearson residual")
  if (test$name == "variance_function") {
    # Small means say little of the dispersion, so the rows are halved by what they tell.
    weights <- estimates$weights
    sorted <- order(estimates$fitted)
    is_high <- (cumsum(weights[sorted]^2) > sum(weights^2) / 2)[order(sorted)]
    variance <- function(rows) stats::weighted.mean(estimates$standardised[rows]^2, weights[rows])
    ratio <- variance(is_high) / variance(!is_high)
    description <- sprintf(
      "the variance grows %s with the mean than it should; large means have %s times the dispersion of small ones",
      if (test$value > 0) "faster" else "more slowly", two_digits(ratio)
    )
    return(new_finding("fitted values", ratio, "variance ratio", description, axes))
  }
  dispersion_finding(sum(estimates$residuals^2) / sum(1 - estimates$leverages), test$value > 0, axes)
}

mixed_zeros_finding <- function(test, design) {
  expected <- sum(count_density(design, 0, design$estimates$fitted, design$estimates$dispersion))
  axes <- by_own_mean(design, function(errors, counts) counts == 0, "share of zeros")
  zeros_finding(design$response, expected, axes)
}

mixed_outlier_finding <- function(test, design) {
  at <- test$details$row
  values <- c(design$response[at] / design$weights[at], design$estimates$fitted[at])
  row <- design$rows[at]
  outlier_finding(row_names(design, row), values, test$value, residual_quantiles(design), row)
}

# The axes of a mixed model's pictures. Each has a function to `summarise` the samples of `exported_samples()`, which
# are the columns of a matrix.

# The samples' standardised residuals, or the `block` of so many values that follows their effects.
exported_part <- function(samples, design, block = 0L) {
  rows <- length(design$rows)
  before <- if (block > 0L) block * rows + sum(component_sizes(design$state$terms)) else 0L
  samples[before + seq_len(rows), , drop = FALSE]
}

exported_effects <- function(samples, design, at) samples[length(design$rows) + at, , drop = FALSE]

# Means of the residuals, or of their sizes, along an `axis`.
residual_trend <- function(design, axis, is_of_sizes = FALSE) {
  bin <- equal_bins(axis)
  shown <- if (is_of_sizes) abs else identity
  c(binned_axes(axis, bin, if (is_of_sizes) "absolute residual" else "residual"), list(
    points = list(
      rows = seq_along(bin), x = axis$values, y = shown(design$estimates$standardised),
      is_hidden = !is_linear_mixed(design)
    ),
    summarise = function(samples) rowsum(shown(exported_part(samples, design)), bin) / tabulate(bin)
  ))
}

# Means of a grouping's first effects, along the groups' means of a variable.
effects_trend <- function(design, place) {
  level <- place$grouping$level
  is_own <- function(component) identical(component$labels, place$grouping$labels)
  component <- Position(is_own, components_of(design$state$terms))
  what <- if (is.null(place$variable[["level"]])) "mean of" else "share of rows with"
  xlab <- paste(what, axis_label(place$variable), "in", place$grouping$name)
  if (is.na(component)) {
    return(residual_trend(design, new_axis(level_means(place$variable$values, level), xlab)))
  }
  at <- effects_of(component, design$state$terms)
  axis <- new_axis(drop(rowsum(place$variable$values, level)) / tabulate(level), xlab)
  bin <- equal_bins(axis)
  c(binned_axes(axis, bin, "standardised effect"), list(
    points = list(x = axis$values, y = design$estimates$effects[at]),
    summarise = function(samples) rowsum(exported_effects(samples, design, at), bin) / tabulate(bin)
  ))
}

# A normal quantile plot of the `count` values that `of(samples)` gives for each sample.
quantile_axes <- function(count, of, ylab) {
  ranks <- unique(round(0.5 + count * stats::pnorm(seq(-1, 1, length.out = 25L) * stats::qnorm(1 - 0.5 / count))))
  ranks <- ranks[ranks >= 1 & ranks <= count]
  list(
    x = stats::qnorm((ranks - 0.5) / count), xlab = "normal quantile", ylab = ylab,
    summarise = function(samples) sorted_columns(of(samples))[ranks, , drop = FALSE]
  )
}

residual_quantiles <- function(design) {
  errors <- design$estimates$standardised
  axes <- quantile_axes(length(errors), function(samples) exported_part(samples, design), "residual quantile")
  scores <- stats::qnorm((rank(errors, ties.method = "first") - 0.5) / length(errors))
  c(axes, list(points = list(rows = seq_along(errors), x = scores, y = errors, is_hidden = TRUE)))
}

# The slopes of each group's residuals on the place's first column, over their standard errors.
slope_quantiles <- function(design, place) {
  level <- place$grouping$level
  x <- place$columns[, 1L] - level_means(place$columns[, 1L], level)
  lengths <- sqrt(drop(rowsum(x^2, level)))
  is_shown <- lengths > 1e-8 * max(lengths)
  slopes <- function(samples) (rowsum(exported_part(samples, design) * x, level) / lengths)[is_shown, , drop = FALSE]
  quantile_axes(sum(is_shown), slopes, paste("group's standardised slope on", place$variable$label))
}

correlogram <- function(design, lag) {
  pairs <- lapply(seq_len(max(lag, plotted_lags)), lagged_rows, time = design$time)
  lags <- which(lengths(lapply(pairs, `[[`, "later")) > 0L)
  summarise <- function(samples) {
    errors <- exported_part(samples, design)
    product <- function(a, b) colSums(errors[a, , drop = FALSE] * errors[b, , drop = FALSE])
    correlations <- function(rows) {
      product(rows$earlier, rows$later) / sqrt(product(rows$earlier, rows$earlier) * product(rows$later, rows$later))
    }
    t(vapply(pairs[lags], correlations, errors[1L, ]))
  }
  list(x = lags, xlab = "lag", ylab = "autocorrelation of the residuals", summarise = summarise)
}

# Means of `value(residuals, counts)` among the rows of each sample that have its smallest fitted means, its next
# smallest, and so on. They are placed at the data's means.
by_own_mean <- function(design, value, ylab) {
  means <- sort(design$estimates$fitted)
  bin <- equal_bins(new_axis(seq_along(means), "rank"))
  summarise <- function(samples) {
    values <- value(exported_part(samples, design), exported_part(samples, design, 1L)) + 0
    own <- exported_part(samples, design, 2L) / design$weights
    rowsum(matrix(values[order(col(own), own)], nrow(own)), bin) / tabulate(bin)
  }
  points <- list(rows = seq_along(means), x = design$estimates$fitted, is_hidden = TRUE)
  c(binned_axes(new_axis(means, "fitted mean"), bin, ylab), list(points = points, summarise = summarise))
}
