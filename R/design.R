# The design step: the one place where a fit becomes numbers.
#
# A linear design is a list with
#   x             the regressors: `values` (weighted, aliased columns removed), `names`, `feedback`
#   response      a matrix, weighted, less any offset
#   coefficients, row_scale, magnitude   as the core's `Regression` describes them
#   rows          which of the fit's rows are used, in time order
#   levels        the unweighted responses that lags are sought in
#   notes         sentences for the printout

least_squares_classes <- c("lm", "aov", "mlm", "maov", "manova", "dynlm")

#' Fits that the tests accept
#'
#' How a fitted model becomes the numbers that are tested. The tests read what the fit stored, so
#' they work after the data have been changed or removed, and on fits read with [readRDS()].
#'
#' @section Least squares:
#' Fits from [lm()], [aov()], `dynlm::dynlm()` and `forecast::tslm()` are accepted, with one
#' response or several. A formula is fitted by [lm()] on `data`. A numeric vector or time series is
#' read as `lm(x ~ 1)`, and a matrix as the same with several responses. Other classes that inherit
#' from `lm`, such as `glm` and `rlm`, are refused: simulate those yourself and use [null_sample()].
#'
#' * Weights are precisions. Every statistic is that of the regression of \eqn{\sqrt{w} y} on
#'   \eqn{\sqrt{w} X}, and rows with zero weight are dropped.
#' * Offsets are subtracted from the response. Aliased columns are dropped.
#' * Rows that the fit left out are left out here. Missing values inside the sample bring a warning
#'   if lags are tested, since the rows on either side are treated as neighbours.
#' * At least 3 residual degrees of freedom are needed, and more than there are equations. A fit
#'   whose residuals are below `1e-13` of the response is refused as perfect.
#' * Residuals of another fit are not independent, so they bring a warning and `exact = FALSE`. They
#'   are known by the call that gave them, or in a series by a mean of exactly zero. Weights that
#'   rise or fall with the response, such as `1 / y^2`, are treated in the same way.
#' * A model frame that was changed in place, as data.table can do, is ignored. A fit whose weights
#'   or offset were changed in that way is refused.
#'
#' @section Extra variables:
#' `order_by` and `regressors` take a one-sided formula, or values. Values must have one row for
#' each row of the fit, or of its data before `subset` and missing values were applied. A formula's
#' variables are taken from the fit's model frame when they are all there. Otherwise they come from
#' `data` or the data named in the fit's call, whose response must still match the fit. A dot stands
#' for the data's variables other than the response. `regressors` made from the response or the
#' residuals are refused.
#'
#' @section Row order:
#' Tests of lags and breaks take row order as time order, unless `order_by` gives another. In a
#' cross-section, correlated neighbours mean that the rows are clustered or sorted.
#' `order_by = FALSE` says that the rows have no order, and leaves those tests out of a default
#' battery.
#'
#' * A formula lists keys, the first sorting first: `~ firm + year`. Arithmetic, as in
#'   `~ year + month / 12` or `~ -age`, is taken as written.
#' * Text and factors that hold dates are sorted as dates, in any common layout, and refused if two
#'   layouts give different orders. Otherwise a factor whose levels are not alphabetical keeps their
#'   order. Other labels are sorted alphabetically, and in the last key `"t9"` comes before `"t10"`.
#' * Tied rows keep their order. Ties bring a note, and a warning if they are over a quarter of the
#'   rows.
#' * If the rows are sorted by the response, throughout or within groups, no test of their order is
#'   exact. That brings a note, and a warning if the whole sample is sorted or the autocorrelation
#'   is moved by a standard error. Sorting within groups that are not in the model is found only if
#'   they have about ten rows or more. A response that grows steadily can look the same, unless a
#'   regressor or `order_by` gives the time.
#'
#' @section Lagged responses:
#' Regressors built from past responses are found from their values and rebuilt in every simulated
#' sample. That is a bootstrap, so the result has `exact = FALSE`. The printout lists what was
#' found. Errors from a parametric law are scaled to the estimated covariance.
#'
#' These are rebuilt, in any units:
#' * a lag of any response, up to half the sample and at most 1000, even if it was rounded (a column
#'   so plain that it could match by chance, such as a few small whole numbers, is passed over);
#' * a weighted sum of the first 13 lags (fewer in short samples), such as a lagged difference;
#' * a lagged level, when the response is a difference over 1, 2, 4 or 12 periods;
#' * a mixture of lags with other regressors, such as an error-correction term, when those
#'   regressors or their differences are in the model too (among its first 30 varied columns).
#'
#' These are refused: common transformations of a lag and its products with other regressors; other
#' terms whose formula shows a lag; leads; and lags that hold in most rows only, as in a panel or
#' across missing rows.
#'
#' These are held fixed, with a warning and `exact = FALSE`: any other term computed from the
#' response or its level; a column that the last response all but determines; and one that holds
#' the responses of other rows, as a lag does when the rows are not in time order. A weaker
#' dependence on past responses, computed before fitting, cannot be recognised.
#'
#' `response_lags` overrides the search. Give a named vector such as `c(y1 = 1, y4 = 4)`, whose
#' names are coefficients; or lags alone, as in `c(1, 4)`; or `FALSE` to treat every regressor as
#' fixed. Declarations are checked against the values.
#'
#' @section Tobit models:
#' Fits from `AER::tobit()` and Gaussian fits from `survival::survreg()` are accepted, censored on
#' the left, the right or both. Their one diagnostic is [diag_information_matrix()]. Samples are
#' drawn at the estimates and refitted, so the tests are not exact.
#'
#' The limits come from the call to `tobit()`, or from the censored values of a `survreg` fit. Give
#' `left` and `right` when they vary by row, or when a `survreg` fit has a limit that no observation
#' reached. These fits do not store their regressors unless made with `x = TRUE` or `model = TRUE`,
#' so regressors are recovered from the data and checked against the fit's linear predictors.
#' Weights, strata, penalties, a fixed scale and unconverged fits are refused.
#'
#' A sample has no estimate if its uncensored rows leave the regressors and response collinear. Such
#' samples are redrawn and counted in `redrawn`. The test stops if over a quarter of them fail.
#'
#' @name combitest-fits
#' @examples
#' # The lag is found from its values, and the lake is simulated recursively.
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98])
#' combined_test(lm(level ~ last_year, lake), nsim = 999, seed = 1)
NULL

# `expression` is what the user wrote for `x`.
as_design <- function(x, order_by = NULL, response_lags = NULL, data = NULL, left = NULL,
                      right = NULL, expression = NULL) {
  if (inherits(x, "survreg")) {
    given <- c(order_by = !is.null(order_by) && !isFALSE(order_by), response_lags = !is.null(response_lags))
    check_unused(given, "with a Tobit fit")
    return(tobit_design(x, left, right, data))
  }
  check_unused(c(left = !is.null(left), right = !is.null(right)), "without a Tobit fit")
  response_lags <- check_response_lags(response_lags)
  fit <- as_fit(x, data)
  design <- linear_design(fit, order_by, response_lags, data)
  check_declared_found(response_lags, list(design$x))
  if (!is.numeric(x)) expression <- fit[["terms"]][[2L]]
  design$doubts <- c(if (is.null(attr(x, "scaled:center"))) residuals_note(expression, design), weights_note(design))
  design
}

as_fit <- function(x, data = NULL, name = "x") {
  if (is.numeric(x) && length(dim(x)) <= 2L) {
    return(series_fit(x))
  }
  if (inherits(x, "formula")) x <- formula_fit(x, data)
  if (identical(class(x), c("tslm", "lm"))) x <- tslm_fit(x)
  if (!is.list(x) || !all(class(x) %in% least_squares_classes) || isTRUE(x[["twostage"]])) {
    refuse_model(x, name)
  }
  is_integer64 <- vapply(c(x["residuals"], x[["model"]]), inherits, NA, "integer64")
  if (any(is_integer64)) {
    abort("unsupported_model", "The fit has integer64 variables, which `lm()` misreads, so its estimates are wrong.",
          "Convert them with `as.numeric()` and refit.")
  }
  sizes <- lengths(x[c("residuals", "fitted.values", "coefficients")])
  if (!is.numeric(unclass(x[["residuals"]])) || sizes[1L] == 0L || sizes[1L] != sizes[2L] || sizes[3L] < max(0, x[["rank"]])) {
    abort("unsupported_model", "The fit has lost its residuals, fitted values or coefficients.", "Refit it.")
  }
  without_stale_frame(x)
}

formula_fit <- function(formula, data) {
  if (length(formula) != 3L) abort("argument", "A formula for the model needs a response, as in `y ~ x`.")
  data <- if (!is.null(data)) recall_data(list(data = data))
  if (is.list(data)) data[] <- lapply(data, from_integer64)
  tryCatch(stats::lm(formula, data), error = function(error) {
    abort("argument", "`lm()` cannot fit the formula.", if (is.null(data)) "Pass its variables as `data =`.", error)
  })
}

# tslm() pads its residuals, undoes any Box-Cox transformation of its fitted values, and keeps the
# series as `x`.
tslm_fit <- function(fit) {
  residuals <- stats::ts(stats::na.omit(plain(fit$residuals)))
  fitted <- if (is.null(fit[["model"]])) qr.qy(fit$qr, plain(fit$effects)) else plain(fit$model[[1L]])
  fit[c("residuals", "fitted.values", "x")] <- list(residuals, fitted - plain(residuals), NULL)
  fit$call$data <- fit$data
  class(fit) <- "lm"
  fit
}

refuse_model <- function(x, name = "x") {
  inner <- path_to_fit(x, name)
  hint <- if (inherits(x, "combitest")) {
    "To use a result's draws again, pass its `null_sample`."
  } else if (is.data.frame(x)) {
    "Use `as.matrix()` to test the columns as series, or give a formula and `data =`."
  } else if (!is.null(inner)) {
    sprintf("It holds an `lm` fit: pass `%s`.", inner)
  } else if (inherits(x, other_least_squares)) {
    "Its residuals are those of `lm()`: fit the same formula with that, or pass the formula and `data =`."
  } else {
    "For any other model, simulate your statistics from it and use `null_sample()`."
  }
  abort(
    "unsupported_model",
    sprintf("`%s` must be an ordinary least-squares fit, a formula or a series, not %s.", name, described(x)),
    hint
  )
}

# Classes of least squares that keep too little to be tested.
other_least_squares <- c("lm_robust", "ols", "biglm", "speedlm", "summary.lm", "mipo")

# Code that takes the first `lm` fit out of a wrapper, or NULL if it has none.
path_to_fit <- function(x, path, depth = 3L) {
  if (identical(class(x), "lm")) {
    return(path)
  }
  is_searched <- is.list(x) && !is.data.frame(x) && !inherits(x, c("lm", "combitest")) && depth > 0L
  x <- if (is_searched) unclass(x)
  for (i in seq_len(min(length(x), 100L))) {
    step <- if (isTRUE(make.names(names(x)[i]) == names(x)[i])) paste0("$", names(x)[i]) else sprintf("[[%d]]", i)
    found <- path_to_fit(x[[i]], paste0(path, step), depth - 1L)
    if (!is.null(found)) {
      return(found)
    }
  }
  NULL
}

series_fit <- function(x) {
  series <- matrix(plain(x), NROW(x), NCOL(x), dimnames = list(NULL, if (is.matrix(x)) colnames(x)))
  if (any(is.infinite(series))) abort("non_finite", "The series has infinite values.")
  check_residual_df(sum(stats::complete.cases(series)) - 1L, ncol(series))
  fit <- stats::lm(series ~ 1, na.action = stats::na.omit)
  if (inherits(x, c("ts", "zoo"))) fit$residuals <- stats::ts(fit$residuals, names = colnames(series))
  fit
}

# Numbers without the classes of ts, zoo or labelled columns.
plain <- function(values) as.double(unclass(from_integer64(values)))

# An integer64 vector keeps its bits in doubles, which only its own package can read.
from_integer64 <- function(values) {
  if (inherits(values, "integer64") && requireNamespace("bit64", quietly = TRUE)) as.double(values) else values
}

check_residual_df <- function(df, equations) {
  if (df < 3L || equations == 0L) {
    abort(
      "too_few_rows",
      sprintf("The tests need at least 3 residual degrees of freedom, not %d.", max(df, 0L)),
      "Use more observations or fewer regressors."
    )
  }
  if (equations >= df) {
    abort(
      "too_many_equations",
      sprintf("There must be fewer equations than the %d residual degrees of freedom, not %d.",
              df, equations),
      "Use more observations, or test fewer equations together."
    )
  }
}

linear_design <- function(fit, order_by, response_lags, data) {
  y <- fit_response(fit)
  weights <- if (!is.null(fit[["weights"]])) plain(fit[["weights"]])
  offset <- if (!is.null(fit[["offset"]])) matrix(plain(fit[["offset"]]), nrow(y), ncol(y))
  rows <- if (is.null(weights)) seq_len(nrow(y)) else which(weights > 0)
  check_residual_df(length(rows) - fit[["rank"]], ncol(y))
  source <- list(fit = fit, response = y, rows = rows, data = data)
  x <- fit_regressors(source, weights, offset)
  check_memory(
    length(rows) * (16 * ncol(x$values) + 64 * ncol(y) * state$job$session$threads),
    "A model of this size", "Use fewer threads."
  )

  design <- list(kind = "linear", source = source, rows = rows, ordering = as_ordering(order_by, source))
  design$levels <- response_levels(y, offset, fit, rows)
  if (design$ordering$by == "keys") {
    order <- design$ordering$order
    unordered <- find_lags(x$values, design$levels)
    x$values <- x$values[order, , drop = FALSE]
    x$aliased <- x$aliased[order, , drop = FALSE]
    design$rows <- rows[order]
    design$levels <- response_levels(y, offset, fit, design$rows)
    if (is.null(response_lags)) check_order_keeps_lags(unordered, x, design$levels)
  }
  design$ordering$sorting <- find_sorting(design$ordering, x, design$levels, fit)
  design$row_scale <- if (is.null(weights)) rep(1, length(rows)) else sqrt(weights[design$rows])
  design$is_weighted <- !is.null(weights)
  design$offset <- offset[design$rows, , drop = FALSE]
  y <- design$levels$y
  design$equations <- equation_names(fit, ncol(y))
  design$response <- (y - (design$offset %||% 0)) * design$row_scale
  design$magnitude <- largest_by_column(y * design$row_scale)
  design$coefficients <- x$coefficients
  design$aliased <- x$aliased
  design$response_lags <- response_lags
  design$notes <- row_notes(fit, weights)
  design$x <- with_feedback(x, design)
  if (!is.null(weights) || !is.null(offset)) check_weights_and_offset(design)
  design
}

largest_by_column <- function(values) {
  vapply(seq_len(ncol(values)), function(j) max(abs(values[, j])), 0)
}

equation_names <- function(fit, count) {
  residuals <- fit[["residuals"]]
  names <- (if (is.matrix(residuals)) dimnames(residuals)[[2L]]) %||% character(count)
  is_blank <- is.na(names) | !nzchar(names)
  names[is_blank] <- sprintf("Y%d", which(is_blank))
  make.unique(names)
}

row_notes <- function(fit, weights) {
  omitted <- length(fit[["na.action"]])
  c(
    if (omitted > 0L) sprintf("Left out for missing values: %s.", counted(omitted, "row")),
    if (!is.null(weights)) "Weights are taken as precisions.",
    if (any(weights == 0)) sprintf("Left out for zero weight: %s.", counted(sum(weights == 0), "row"))
  )
}

# The design on some of its rows and columns, fitted again.
restrict_design <- function(design, columns = seq_along(design$x$names),
                            rows = seq_along(design$rows)) {
  design$response <- design$response[rows, , drop = FALSE]
  design$row_scale <- design$row_scale[rows]
  design$rows <- design$rows[rows]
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
