# What the pictures of faults are drawn against.
#
# An axis is a variable, as faults-variables.R describes it. That of an interaction also has `halves`, a factor that
# says whether each row is in the lower or the upper half of the other variable.

axis_label <- function(variable) paste(c(variable$label, variable[["level"]]), collapse = " is ")

# The axis of a `place` in the mean, on these `rows`. A missing intercept is drawn against the first of the
# `variables`. The core bins a least-squares fit in the same way.
form_axis <- function(place, variables, offset, rows) {
  axis <- if (place$kind == "offset") new_axis(plain(offset), "offset") else c(place$of, variables)[1L][[1L]]
  if (is.null(axis)) {
    return(new_axis(numeric(length(rows)), ""))
  }
  axis$values <- axis$values[rows]
  if (is_interaction(place)) axis$halves <- halves_of(place$of[[2L]], rows)
  axis
}

halves_of <- function(variable, rows) {
  values <- variable$values[rows]
  labels <- if (is.null(variable[["level"]])) {
    paste(c("lower", "higher"), variable$label)
  } else {
    paste(variable$label, c("is not", "is"), variable$level)
  }
  factor(rank(values) > (length(values) + 1) / 2, c(FALSE, TRUE), labels)
}

# Each row's half, counted from 0.
side_of <- function(axis) if (is.null(axis$halves)) numeric(length(axis$values)) else as.integer(axis$halves) - 1

# In each half, at most 12 runs along the axis, about equal in size, that keep ties together.
equal_bins <- function(axis) {
  runs <- function(values) ceiling(rank(signif(values, 10L)) / max(1.5 * sqrt(length(values)), length(values) / 12))
  side <- side_of(axis)
  as.integer(factor(stats::ave(axis$values, side, FUN = runs) + side * length(side)))
}

# The axes of a picture of means in each `bin`.
binned_axes <- function(axis, bin, ylab) {
  means <- function(values) as.vector(rowsum(values, bin)) / tabulate(bin)
  list(
    x = means(axis$values), xlab = axis_label(axis), ylab = ylab, is_level = !is.null(axis[["level"]]),
    halves = if (!is.null(axis$halves)) factor(round(means(side_of(axis))), 0:1, levels(axis$halves))
  )
}
