# Parts of a least-squares design, and sets of regressors.

# The design on some of its rows and columns, fitted again.
restrict_design <- function(design, columns = seq_along(design$x$names),
                            rows = seq_along(design$rows)) {
  design$response <- design$response[rows, , drop = FALSE]
  design$row_scale <- design$row_scale[rows]
  design$rows <- design$rows[rows]
  design$ordering$position <- if_broken(design$ordering[["position"]][rows])
  decomposition <- qr(design$x$values[rows, columns, drop = FALSE])
  coefficients <- qr.coef(decomposition, design$response)
  is_kept <- !is.na(coefficients[, 1L])
  design$coefficients <- as.double(coefficients[is_kept, ])
  design$x <- select_regressors(design$x, columns[is_kept], rows)
  check_residual_df(length(rows) - sum(is_kept), 1L)
  design
}

select_regressors <- function(x, columns, rows = TRUE) {
  feedback <- lapply(x$feedback, function(one) replace(one, "column", match(one$column, columns)))
  list(
    values = x$values[rows, columns, drop = FALSE],
    names = x$names[columns],
    feedback = Filter(function(one) !is.na(one$column), feedback),
    fixed = intersect(x$fixed, x$names[columns]),
    suspect = intersect(x$suspect, x$names[columns])
  )
}

# Several sets of regressors, side by side.
join_regressors <- function(sets) {
  names <- lapply(sets, `[[`, "names")
  moved <- function(x, before) lapply(x$feedback, function(one) replace(one, "column", one$column + before))
  list(
    values = as.double(unlist(lapply(sets, `[[`, "values"))), names = as.character(unlist(names)),
    feedback = do.call(c, Map(moved, sets, cumsum(lengths(names)) - lengths(names)))
  )
}
