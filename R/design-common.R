# Puts the designs of several fits of one response on the rows that they share.

on_common_sample <- function(designs) {
  is_aligned <- function(other) identical(other$levels$y, designs[[1L]]$levels$y) && is.null(other$offset)
  if (all(vapply(designs, is_aligned, NA))) {
    return(designs)
  }
  first <- designs[[1L]]$levels$y[, 1L]
  sizes <- vapply(designs, function(design) length(design$rows), 0L)
  shifts <- c(0L, vapply(designs[-1L], function(other) find_shift(first, other$levels$y[, 1L]), 0L))
  shared <- (max(shifts) + 1L):min(shifts + sizes)
  offsets <- Map(function(design, shift) design$offset[shared - shift, ] %||% 0, designs, shifts)
  if (!all(vapply(offsets[-1L], same_values, NA, offsets[[1L]]))) {
    abort("different_response", "The models must have the same offset.")
  }
  if (all(sizes == length(shared))) {
    return(designs)
  }
  inform("common_sample", sprintf(
    "The fits use different rows, so they are compared on their common sample of %d.", length(shared)
  ))
  Map(function(design, shift) restrict_design(design, rows = shared - shift), designs, shifts)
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
