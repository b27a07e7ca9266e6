# Small helpers that know nothing of models.

`%||%` <- function(x, y) if (is.null(x)) y else x

# One value for each column of `matrix`, repeated for its rows. `rep(each =)` is several times slower.
down_columns <- function(values, matrix) rep.int(values, rep.int(nrow(matrix), length(values)))

sorted_columns <- function(matrix) array(matrix[order(col(matrix), matrix)], dim(matrix))

# A data frame of these columns as they are, even matrices and those with odd names.
new_frame <- function(...) structure(list(...), class = "data.frame", row.names = .set_row_names(NROW(..1)))

# Numbers without the classes of ts, zoo or labelled columns. as.double() alone would first spell out
# a fit's row names, which takes as long as the fit did.
plain <- function(values) as.double(c(unclass(from_integer64(values)), use.names = FALSE))

# An integer64 vector keeps its bits in doubles, which only its own package can read.
from_integer64 <- function(values) {
  if (inherits(values, "integer64") && requireNamespace("bit64", quietly = TRUE)) as.double(values) else values
}

sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms) %||% 1
