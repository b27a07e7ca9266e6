#' Diagnostics for the form of the model
#'
#' For the `tests` argument of [combined_test()] and [kza_test()]. Each can also be given by name,
#' without `diag_`.
#'
#' With \eqn{n} rows and \eqn{k} regressors:
#' * `reset`: \eqn{(RSS_0 - RSS_1) / (RSS_1 / (n - k - q))} for \eqn{q} added powers of the fitted
#'   values, which is \eqn{q} times the F of `lmtest::resettest()`. The fitted values are centred
#'   if the model has a constant, and powers that it already spans are not counted. The simulation
#'   holds the observed fitted values fixed, which is exact under normal errors.
#' * `curvature`: the largest absolute score \eqn{z'e / (s \|z\|)}, where \eqn{z} is the residual of a square or
#'   a product of two regressors on the model, and \eqn{s^2} the unbiased residual variance.
#'   With more than 12 columns only the squares are tried. Unlike RESET it sees curvature in a
#'   regressor that adds little to the fitted values, and a note names the term. It depends on the
#'   coding of factors. In a weighted fit the products are formed before weighting. Its textbook
#'   p-value is Bonferroni's.
#' * `sup_f`: the largest \eqn{(RSS_0 - RSS_1) / (RSS_1 / (n - 2k))} over all dates for a break in
#'   every coefficient, as in `strucchange::Fstats()`. Each side keeps at least \eqn{k + 1} rows.
#'   Rows are taken in time order, or in the order of `order_by`.
#' * `information_matrix`: the two-sided indicators described in [im_test()].
#'
#' `reset`, `curvature` and `information_matrix` are for one equation only.
#'
#' @param powers Distinct whole numbers from 2 to 10.
#' @param trim A number between 0 and 0.5: the share of rows at each end where no break is tried.
#' @inherit diag_serial return
#' @inherit diag_distribution references
#' @family diagnostics
#' @examples
#' combined_test(lm(Volume ~ Girth + Height, trees), diag_reset(2:3), seed = 1)
#' combined_test(lm(mpg ~ wt + hp, mtcars), "curvature", seed = 1)
#' combined_test(Nile, "sup_f", seed = 1)
#' @name diag_form
NULL

#' @rdname diag_form
#' @export
diag_reset <- function(powers = 2) {
  if (!(are_whole(powers) && length(powers) > 0L && all(powers %in% 2:10)) || anyDuplicated(powers)) {
    refuse_argument("powers", "distinct whole numbers from 2 to 10", powers)
  }
  new_diagnostic(
    "reset", "non-linearity", settings = list(powers = (2:10)[2:10 %in% powers]), conditions_on_fit = has_several_slopes
  )
}

# With one regressor, powers of the fitted values span the same space in every sample.
has_several_slopes <- function(design) {
  names <- design$x$names
  !is.null(design$effects) || length(names) - (identical(names[1L], "(Intercept)") && !design$is_weighted) > 1L
}

#' @rdname diag_form
#' @export
diag_curvature <- function() {
  new_diagnostic(
    "curvature", "non-linearity", terms = function(x, lags) max(ncol(x), choose(min(ncol(x), 12) + 1, 2)),
    note = function(test, design) {
      term <- describe_product(design$x$names[test$details$columns])
      sprintf("The statistic %s is largest for the %s.", test$label, term)
    }
  )
}

# The column after the last is a generalised linear model's offset.
describe_product <- function(names) {
  if (anyNA(names)) {
    return("offset")
  }
  if (names[1L] == names[2L]) paste("square of", names[1L]) else paste("product of", names[1L], "and", names[2L])
}

#' @rdname diag_form
#' @export
diag_sup_f <- function(trim = 0.15) {
  new_diagnostic(
    "sup_f", "a structural break",
    order = "sequence", terms = function(x, lags) ncol(x), copies = 4,
    settings = list(trim = check_between(trim, "trim", 0, 0.5))
  )
}

#' @rdname diag_form
#' @export
diag_information_matrix <- function() new_information_diagnostic("information_matrix")

new_information_diagnostic <- function(name, ...) {
  new_diagnostic(
    name, "heteroskedasticity or non-normality", c("distribution", "variance"),
    terms = product_terms, ...
  )
}
