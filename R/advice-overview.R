#' The advice of find_faults()
#'
#' [find_faults()] first looks for bad rows, then fits rival models, and recommends one step. Each remedy is a call that
#' has been run, with the fit's own data, subset, weights and offset. If the fit's call no longer gives the fit, as when
#' the data are gone, the remedy says that it is untried.
#'
#' The advice knows nothing of your subject, so weigh it as you would a colleague's. `vignette("methods")` has its rules
#' and constants, and `vignette("find-faults")` shows how often it is right.
#'
#' @section Suspect rows:
#' A row is suspect if it lies far from what the other rows predict, and if it either moves an estimate by a standard
#' error or is 4.5 standard deviations out. The search starts from a robust fit, so that bad rows cannot hide each
#' other. A row of leverage 1 is suspect too, if it alone determines the slope of a numeric regressor.
#'
#' This is a report and not a test, and heavy-tailed or skewed errors often give some suspect rows. They are never
#' dropped for you. The aspects are tested again without them. A fault that then goes away is put down to those rows,
#' and no term is added for it. If the recommended step makes them ordinary rows, as logarithms do for elephants among
#' mammals, they are not reported.
#'
#' @section The recommended step:
#' | Kind | Rival models |
#' |---|---|
#' | Response | its logarithm, square root or reciprocal; another link |
#' | Regressors | their logarithms, singly and together |
#' | Terms | a square; a natural spline; an interaction; a step in a regressor or in time; an intercept |
#' | Offset | a free coefficient; for counts, an unused column as the exposure |
#' | Family | negative binomial, zero-inflated, quasi or lognormal; a logit or log-linear mean in place of `lm()` |
#' | Series | a further lag of the response; differences; autoregressive errors, as an alternative |
#'
#' Rivals are compared by BIC, and one is recommended only if it gains more than the best of so many would by chance. It
#' gets no credit for what robust standard errors would cure. So unequal variances alone do not lead to a transformed
#' response, which is then only an alternative. A rival that is nearly as good is named beside the best. The recommended
#' fit is examined in its turn, to say which faults it removes and which remain. [combitest-mixed] has the rivals of a
#' mixed model.
#'
#' @section Small faults:
#' A fault of form is called detectable but small if removing it would explain under 1% of the variance, and would move
#' no estimate by both a standard error and a tenth of its value. Unequal variances, dependence and dispersion are small
#' if the robust standard errors are within 10% of the usual ones.
#'
#' @section Cautions and questions:
#' The tests of the aspects cannot see the following, so they are checked separately.
#'
#' * **A spurious regression.** Dickey and Fuller's test, at 1%, rejects a unit root in neither the response, nor a
#'   regressor, nor the residuals. Differences are then the only step offered.
#' * **A season.** After a first-order autoregression, the residuals' autocorrelation at lag 4, 7, 12, 24 or 52 stands
#'   above zero and above those at the lags beside it, by both 0.2 and four standard errors.
#' * **A panel without its `group`.** The rows come in blocks of some column, between which the response jumps.
#' * **Collinearity.** A variance inflation factor exceeds 20, and its coefficient is not significant.
#' * **Influence.** Two rows together move a slope by two standard errors, or a coefficient rests on one row.
#' * **Unused columns.** Of the data's first 30 unused columns, at most two are offered if they would move a slope by
#'   two standard errors and change its sign or significance. They are never added, since they may be results of the
#'   response. If such a factor gains twice what the best rival does, no step is recommended until you have decided on
#'   it.
#'
#' @seealso [repair_model()]
#' @examples
#' find_faults(lm(y3 ~ x3, anscombe), order_by = FALSE, seed = 1)$suspects
#' find_faults(lm(Volume ~ Girth + Height, trees), order_by = FALSE, seed = 1)$recommended
#' find_faults(lm(Employed ~ ., longley), seed = 1)$cautions
#' @name combitest-advice
NULL
