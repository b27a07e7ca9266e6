# Puts the designs of several fits of one response on the rows that they share.

# A series must stay unbroken, so fits that are `is_serial` can differ at their ends only.
on_common_sample <- function(designs, is_serial) {
  is_aligned <- function(other) identical(other$unweighted$y, designs[[1L]]$unweighted$y) && is.null(other$offset)
  if (all(vapply(designs, is_aligned, NA))) {
    return(designs)
  }
  shared <- (if (!is_serial) rows_by_name(designs)) %||% rows_by_shift(designs)
  offsets <- Map(function(design, rows) design$offset[rows, ] %||% 0, designs, shared)
  if (!all(vapply(offsets[-1L], same_values, NA, offsets[[1L]]))) {
    abort("different_response", "The models must have the same offset.")
  }
  if (all(mapply(function(design, rows) identical(rows, seq_along(design$rows)), designs, shared))) {
    return(designs)
  }
  inform("common_sample", sprintf(
    "The fits use different rows, so they are compared on their common sample of %d.", length(shared[[1L]])
  ))
  Map(function(design, rows) restrict_design(design, rows = rows), designs, shared)
}

# Each design's positions of the shared rows, or NULL if row names do not match up the responses.
rows_by_name <- function(designs) {
  names <- lapply(designs, function(design) names(design$source$fit[["residuals"]])[design$rows])
  shared <- lapply(names, match, x = Reduce(intersect, names))
  y <- Map(function(design, rows) design$unweighted$y[rows], designs, shared)
  if (length(y[[1L]]) > 1L && all(vapply(y, same_values, NA, y[[1L]]))) shared
}

rows_by_shift <- function(designs) {
  first <- designs[[1L]]$unweighted$y[, 1L]
  sizes <- vapply(designs, function(design) length(design$rows), 0L)
  shifts <- c(0L, vapply(designs[-1L], function(other) find_shift(first, other$unweighted$y[, 1L]), 0L))
  lapply(shifts, function(shift) (max(shifts) + 1L):min(shifts + sizes) - shift)
}

# How many rows later `other` starts than `y`. Values are matched, not row names, so that fits from
# lm() and dynlm(), or from separate data frames, can meet. They must share most of the shorter one.
find_shift <- function(y, other) {
  least <- min(length(y), length(other)) %/% 2L + 1L
  same_end <- length(y) - length(other)
  shifts <- (least - length(other)):(length(y) - least)
  middle <- y[pmax(shifts, 0L) + least]
  is_near <- abs(middle - other[pmax(-shifts, 0L) + least]) <= 1e-6 * max(abs(y))
  shifts <- shifts[is_near]
  for (shift in shifts[order(abs(shifts - same_end))]) {
    rows <- (max(shift, 0L) + 1L):min(length(y), shift + length(other))
    if (same_values(other[rows - shift], y[rows])) {
      return(shift)
    }
  }
  abort(
    "different_response", "The models must have the same response, on overlapping rows.",
    "Transformed responses, such as `y` and `log(y)`, cannot be compared by this test."
  )
}
