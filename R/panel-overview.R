#' Panels and clusters
#'
#' @description
#' ```r
#' fit <- lm(weight ~ Time + Diet, ChickWeight)
#' combined_test(fit, group = ~Chick, order_by = ~Time)
#' find_faults(fit, group = ~Chick, order_by = ~Time)
#' ```
#'
#' `group` puts the rows in groups, such as firms or schools. Several variables in it mean their combinations.
#' `order_by` is then the time within a group, and the order of the rows no longer matters. Without a time, the default
#' test looks for a group effect in place of autocorrelation. [diag_panel] has the statistics, and [errors] the ways to
#' resample.
#'
#' Pooling and within fits from `plm::plm()` are accepted, with individual, time or two-way effects. Their index gives
#' the group and the time. Random-effects fits are [mixed models][combitest-mixed].
#'
#' @section Faults:
#' [find_faults()] has the aspects in [combitest-lm]. Dependence is that within groups. It covers the autocorrelations,
#' if there is a time, and the correlation of all the rows of a group, unless the model has the groups' effects. Its
#' effect size is corrected for the negative correlation that fixed effects give the residuals.
#'
#' The groups are taken to be independent of each other, and the tests of form and variance need about twenty of them
#' for good power. Variances that differ at random between groups are read as heavy tails. The robust standard errors
#' are clustered by group, and leave out the groups' and the periods' own effects.
#'
#' @section Limits:
#' * A group may have any number of rows, even one. A repeated time in a group is an error.
#' * The median step between a group's times is one lag. A step of 1.5 times that or more is a gap, which lags do not
#'   cross.
#' * Instruments, plm's other estimators and weighted within fits are refused.
#' * Dynamic panels are refused, unless `response_lags = FALSE`. They are recognised by their formula, or by a column
#'   that rises or falls with one of the last four responses of its group.
#'
#' @section Many fixed effects:
#' Up to two factors with 12 levels or more are absorbed, with or without `group`. A simulated sample then costs little
#' more than without them, and the results are the same. `white`, `sup_f` and the information matrix test need the
#' dummies, as `breusch_godfrey` and `durbin_watson` do without `group`. They are therefore slower on `lm()` fits, and
#' are refused for within fits. `curvature` tries no products with the effects of a within fit.
#'
#' @name combitest-panels
#' @seealso `vignette("other-models")`
#' @examples
#' fit <- lm(weight ~ Time + Diet, ChickWeight)
#' find_faults(fit, group = ~Chick, order_by = ~Time, nsim = 399, seed = 1)
NULL
