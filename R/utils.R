# Small helpers that know nothing of models.

`%||%` <- function(x, y) if (is.null(x)) y else x

# One field of every item, end to end. For a few items, a loop costs far less than `unlist(lapply())`.
gather <- function(items, field) {
  values <- NULL
  for (item in items) values <- c(values, item[[field]])
  values
}

# unique() for a plain vector, without the search for a method.
distinct <- function(values) values[match(values, values) == seq_along(values)]

# One value for each column of `matrix`, repeated for its rows. `rep(each =)` is slower.
down_columns <- function(values, matrix) rep.int(values, rep.int(nrow(matrix), length(values)))

# data.frame() takes longer than a small test does.
new_frame <- function(...) {
  columns <- list(...)
  attr(columns, "row.names") <- .set_row_names(length(columns[[1L]])) # nolint: object_name_linter.
  class(columns) <- "data.frame"
  columns
}

# Numbers without the classes of ts, zoo or labelled columns. as.double() alone would first spell out
# a fit's row names, which takes as long as the fit did.
plain <- function(values) {
  if (is.object(values)) values <- unclass(from_integer64(values))
  as.double(c(values, use.names = FALSE))
}

# An integer64 vector keeps its bits in doubles, which only its own package can read.
from_integer64 <- function(values) {
  if (inherits(values, "integer64") && requireNamespace("bit64", quietly = TRUE)) as.double(values) else values
}

sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms) %||% 1
