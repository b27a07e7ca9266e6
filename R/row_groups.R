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
  design <- as_design(x, list(expression = substitute(x), group = group, response_lags = FALSE, data = data))
  as.integer(design$ordering$panel$group[match(seq_len(nrow(design$source$response)), design$rows)])
}
