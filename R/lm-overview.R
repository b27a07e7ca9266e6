#' Linear regressions
#'
#' @description
#' ```r
#' fit <- lm(Ozone ~ Wind + Temp, airquality)
#' combined_test(fit, order_by = FALSE)
#' find_faults(fit, order_by = FALSE)
#' repair_model(fit, order_by = FALSE)
#' ```
#'
#' Fits from [lm()] and [aov()] are accepted. A formula is fitted by `lm()` on `data`. A numeric vector or time series
#' is read as `lm(x ~ 1)`, and a matrix as the same with several responses.
#'
#' A formula is refused if `lm()` would misread it: if it has a bar, as in `y ~ x | z` or `(1 | g)`, a second tilde,
#' another function's term such as `s()` or `Error()`, or a `stats::lag()` that moves no values. A fit that holds such a
#' term is tested as it was fitted, with a warning. So is `x^2` outside `I()`. Write a logical "or" as `I(a | b)`.
#'
#' `order_by = FALSE` says that the rows are not a time series. Without it their order is taken as the order in time;
#' see [combitest-time]. For rows that come in groups, see [combitest-panels].
#'
#' @section The default test:
#' | Diagnostic | What it looks for |
#' |---|---|
#' | [`ljung_box`][diag_serial] | autocorrelation; it is left out with `order_by = FALSE` |
#' | [`breusch_pagan`][diag_variance] | a variance that depends on the regressors |
#' | [`neyman`][diag_distribution] | non-normal errors |
#' | [`reset`][diag_form] | curvature in the fitted values |
#'
#' The test is exact if the regressors are fixed and the errors have the distribution given in `errors`. A fit with
#' several responses has tests of autocorrelation and ARCH instead, as [combined_test()] describes. [find_faults()]
#' needs a single response.
#'
#' @section Faults:
#' | Aspect | Fault | Effect size |
#' |---|---|---|
#' | `form` | curvature, or a missing interaction | the share of the residual variance that one added term explains |
#' | `dependence` | errors that are correlated in time or within groups | their correlation |
#' | `variance` | unequal variances | the ratio of standard deviations between a variable's top and bottom quarters |
#' | `shape` | skewed, heavy-tailed or light-tailed errors | the skewness, or the kurtosis (3 if normal) |
#'
#' An aspect that the model cannot have is left out. That is form in a saturated model, and dependence if the rows have
#' no order or are plainly sorted by the response. The robust standard errors are HC3, or HC1 if a row has leverage 1.
#' They are Newey and West's if dependence is found.
#'
#' @section Weights, offsets and limits:
#' * Weights are precisions. Every statistic but [diag_curvature()] is that of the regression of \eqn{\sqrt{w} y} on
#'   \eqn{\sqrt{w} X}. Rows with zero weight are dropped.
#' * Offsets are subtracted from the response, and aliased columns are dropped.
#' * There must be at least 3 residual degrees of freedom, and more than there are responses. A fit is refused as
#'   perfect if its residuals are below `1e-13` of the response.
#' * The residuals of another fit are not independent, so as a response they bring a warning and `exact = FALSE`. They
#'   are recognised by the call that gave them or, in a series, by a mean of exactly zero. Weights that rise or fall
#'   with the response, such as `1 / y^2`, bring the same.
#' * A model frame that was changed in place, as data.table can do, is ignored. A fit is refused if its weights or its
#'   offset were changed in that way.
#'
#' @name combitest-lm
#' @seealso `vignette("combitest")`, `vignette("find-faults")`
#' @examples
#' fit <- lm(Ozone ~ Wind + Temp, airquality)
#' combined_test(fit, order_by = FALSE, seed = 1)
#' find_faults(fit, order_by = FALSE, seed = 1)
NULL
