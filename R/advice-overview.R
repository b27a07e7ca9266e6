#' How find_faults() chooses its advice
#'
#' [find_faults()] looks for bad rows first, then fits rival models, and recommends one step. Each
#' remedy is a call that has been run, with the fit's own data, subset, weights and offset. If that call
#' no longer gives the fit, as when the data are gone, the remedy says that it is untried. The method
#' is this package's own. It knows nothing of your subject, so read its advice as a colleague's.
#'
#' @section Suspect rows:
#' Bad rows can hide each other, so the search starts from a least trimmed squares fit to 65% of the
#' rows. The rows that this fit misses are left out together. A row is then readmitted unless its error
#' of prediction passes Bonferroni's bound at 2%, is 1.25 times the largest residual of the other rows,
#' and is too large for any trend in the variance. At most 300 rows, or 30% of the residual degrees of
#' freedom, can be left out. What remains is reported if an estimate moves by a standard error without
#' it, or if a row lies 4.5 standard deviations from its prediction. A generalised linear model is
#' searched on its deviance residuals, unless it is binary, and the rows behind its `outlier` aspect are
#' added. A row of leverage 1 is a suspect too, if it fixes the slope of a numeric regressor.
#'
#' Suspects are a report, not a test. Heavy-tailed or skewed errors often give some. They are never
#' dropped. The aspects are tested again without them, and a fault that is then not significant goes
#' with those rows and gets no added term. If the recommended step makes them ordinary rows, as
#' logarithms do for elephants among mammals, they are not reported.
#'
#' @section Rival models:
#' Rivals are fitted if any aspect has a p-value of 0.1 or less, or if there are suspects. The logarithm
#' of a skewed regressor is always tried.
#'
#' | Kind | Rivals |
#' |---|---|
#' | Scale | the logarithm, square root or reciprocal of a response that is not transformed yet; another link |
#' | Regressors | their logarithms, singly and together |
#' | Terms | a square; a natural spline; a product; a step in a regressor or in time; an intercept |
#' | Offset | a free coefficient; for counts, an unused column as the exposure |
#' | Family | negative binomial, zero-inflated, quasi or lognormal; a logit or log-linear mean in place of `lm()` |
#' | Series | a further lag of the response; differences; autoregressive errors, as an alternative |
#'
#' Terms are tried in the three variables and three products with the most evidence, or in one of each
#' in a large fit. Rivals are compared by BIC, with the Jacobian of a transformed response. In each
#' least-squares model the errors may be autocorrelated, grouped, uneven or skewed, and counts may be
#' over-dispersed, so a rival gets no credit for what robust standard errors would mend.
#'
#' A rival must gain \eqn{2 + 2 \log m} among \eqn{m} rivals, or less if the test has found a fault of
#' form, and more if it has found unequal variances instead. Half of that must remain without its
#' most helpful row, both with and without the suspects. A change of scale or family comes before
#' added terms, if it does as well as they do or adds to them.
#' Unequal variances alone do not lead to a transformed response, which is then only an alternative. A
#' rival within 6 of the best BIC is named beside it. The recommended fit is examined in its turn, to say
#' what it mends and what remains.
#'
#' @section Small faults:
#' A fault is called detectable but small if mending it would explain under 1% of the variance and move
#' no estimate by both a standard error and a tenth of its size. Unequal variances, dependence and
#' dispersion are small if robust standard errors are within 10% of the usual ones.
#'
#' @section Cautions and questions:
#' Tests of residuals cannot see the following, so they are checked apart.
#'
#' * **A spurious regression.** The response, a regressor and the residuals all pass Dickey and Fuller's
#'   test for a unit root at 1%. Differences are then the only step offered.
#' * **A panel without its `group`.** The rows come in blocks of a column, between which the response jumps.
#' * **Collinearity.** A variance inflation factor exceeds 20, and such a coefficient is not significant.
#' * **Influence.** Two rows together move a slope by two standard errors, or a coefficient rests on one row.
#' * **Unused columns.** Among the first 30, at most two are offered if they would move a slope by two
#'   standard errors and change its sign or significance. They are never added, since they may be results
#'   of the response. If such a factor gains twice what the best rival does, no step is recommended
#'   until you have decided on it.
#'
#' @seealso [repair_model()], and `vignette("find-faults")` for how often the advice is right.
#' @examples
#' find_faults(lm(y3 ~ x3, anscombe), order_by = FALSE, seed = 1)$suspects
#' find_faults(lm(Volume ~ Girth + Height, trees), order_by = FALSE, seed = 1)$recommended
#' find_faults(lm(Employed ~ ., longley), seed = 1)$cautions
#' @name combitest-advice
NULL
