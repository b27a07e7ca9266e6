# Small helpers that know nothing of models.

`%||%` <- function(x, y) if (is.null(x)) y else x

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
plain <- function(values) as.double(c(unclass(from_integer64(values)), use.names = FALSE))

# An integer64 vector keeps its bits in doubles, which only its own package can read.
from_integer64 <- function(values) {
  if (inherits(values, "integer64") && requireNamespace("bit64", quietly = TRUE)) as.double(values) else values
}

sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms) %||% 1
