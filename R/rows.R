#' The group of each row of a fit
#'
#' Reads `group` as the tests do, for functions that need one label for each row that the fit used, such
#' as the `cluster` argument of `sandwich::vcovCL()`. Rows outside the fit's `subset` are left out, and
#' several variables make one grouping.
#'
#' @param x A least-squares fit.
#' @param group A one-sided formula or a vector; see [combitest-panels].
#' @param data `NULL`, or the fit's data frame if its call no longer leads to it.
#' @return An integer vector with a group's number for each row that the fit used, or `NA` for a row of
#'   zero weight.
#' @examples
#' row_groups(lm(uptake ~ conc, CO2, subset = conc > 500), CO2$Plant)
#' @export
row_groups <- function(x, group, data = NULL) {
  if (missing(group) || is.null(group)) refuse_argument("group", "a one-sided formula or a vector", NULL)
  design <- as_design(x, new_input(substitute(x), group = group, response_lags = FALSE, data = data))
  as.integer(design$ordering$panel$group[match(seq_len(nrow(design$reading$response)), design$rows)])
}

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
  design <- as_design(x, new_input(substitute(x), order_by = order_by, response_lags = FALSE, data = data))
  order(union(design$rows, seq_len(nrow(design$reading$response))))
}
