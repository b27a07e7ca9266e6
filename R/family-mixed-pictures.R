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
  xlab <- sprintf("mean of %s in %s", axis_label(place$variable), place$grouping$name)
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
