#' The place of each row of a fit in time
#'
#' Reads `order_by` as the tests do, for functions that need one number for each row, such as the
#' `order.by` argument of `sandwich::NeweyWest()`.
#'
#' @param x A least-squares fit.
#' @param order_by A one-sided formula or a vector; see [combitest-time].
#' @param data `NULL`, or the fit's data frame if its call no longer leads to it.
#' @return An integer vector with a rank for each row that the fit used. Rows of zero weight come last.
#' @examples
#' time_rank(lm(Employed ~ GNP, longley[16:1, ]), ~ Year)
#' @export
time_rank <- function(x, order_by, data = NULL) {
  if (missing(order_by)) order_by <- NULL
  if (is.null(order_by) || isFALSE(order_by)) refuse_argument("order_by", "a one-sided formula or a vector", order_by)
  design <- as_design(x, list(expression = substitute(x), order_by = order_by, response_lags = FALSE, data = data))
  order(union(design$rows, seq_len(nrow(design$source$response))))
}
