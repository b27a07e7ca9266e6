# Small helpers that know nothing of fits.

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

notes_on <- function(topic, notes) if (length(notes) > 0L) stats::setNames(notes, rep(topic, length(notes)))

capitalised <- function(text) paste0(toupper(substr(text, 1L, 1L)), substring(text, 2L))

# "a", "a and b", or "a, b and c".
and_list <- function(items) {
  last <- length(items)
  if (last < 2L) toString(items) else paste(toString(items[-last]), "and", items[last])
}

# The Euclidean length, safe from overflow.
vector_length <- function(values) norm(cbind(values), "F")

largest_by_column <- function(values) {
  vapply(seq_len(ncol(values)), function(j) max(abs(values[, j])), 0)
}

take_rows <- function(values, rows) {
  if (length(rows) == nrow(values) && !is.unsorted(rows)) values else values[rows, , drop = FALSE]
}

same_values <- function(a, b) {
  isTRUE(max(abs(a - b)) <= 1e-9 * (max(b) - min(b)) + 1e-13 * max(abs(b)))
}

# Ranks by several keys, equal where all the keys are.
joint_rank <- function(keys) {
  keys <- unname(lapply(keys, as.vector))
  order <- do.call(order, c(keys, method = "radix"))
  is_new <- Reduce(`|`, lapply(keys, function(key) key[order][-1L] != key[order][-length(order)]))
  as.double(cumsum(c(1L, is_new))[order(order)])
}

is_same_partition <- function(a, b) max(a) == max(b) && max(joint_rank(list(a, b))) == max(a)

# Each row's mean of `values` in its `level`.
level_means <- function(values, level) (rowsum(values, level) / tabulate(level))[level, , drop = !is.matrix(values)]

# Whether each of the `inner` levels lies within one of the `outer`.
is_nested <- function(inner, outer) all(outer == outer[match(inner, inner)])

without_row_names <- function(values) `rownames<-`(values, NULL)

column_maxima <- function(values) values[cbind(max.col(t(values), "first"), seq_len(ncol(values)))]

centred <- function(values) values - mean(values)

first_autocorrelation <- function(e) sum(e[-1L] * e[-length(e)]) / sum(e^2)

is_line_in <- function(a, b) isTRUE(abs(suppressWarnings(stats::cor(a, b))) > 1 - 1e-12)

# With more rows than this, a search or a refit takes long enough to wait for.
many_rows <- 10000

# A row of more leverage than this is fitted exactly.
full_leverage <- 1 - 1e-8

# The tolerance keeps a sum such as 0.025 + 0.025 from missing its level by rounding.
rejects <- function(p, level) p <= level * (1 + 1e-12)

columns_of <- function(findings) vapply(findings, function(finding) finding$column + 0, 0)
