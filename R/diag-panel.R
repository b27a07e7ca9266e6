#' Diagnostics for panels and clustered rows
#'
#' For the `tests` argument of [combined_test()] and [kza_test()], with `group` or a plm fit; see
#' [combitest-panels]. Each can also be given by name, without `diag_`.
#'
#' With \eqn{n} residuals \eqn{e} in groups of \eqn{T_g} rows:
#' * `group_effect`: Honda's
#'   \eqn{n (\sum_g (\sum_t e_{gt})^2 / \sum e^2 - 1) / \sqrt{2 \sum T_g (T_g - 1)}}, as in
#'   `plm::plmtest()`. Large values reject. It is empty if the model has an effect for every group.
#' * `cross_dependence`: Pesaran's \eqn{\sum \sqrt{T_{gh}} r_{gh} / \sqrt{P}}, as in `plm::pcdtest()`,
#'   over the \eqn{P} pairs of groups that share \eqn{T_{gh} \ge 2} periods, with their correlation
#'   \eqn{r_{gh}} in those periods. It is two-sided, needs the time, and is for one equation only.
#'   Time effects bias it, which the simulation allows for and the textbook p-value does not. Its
#'   cost grows with the square of the number of patterns of missing periods.
#'
#' @section Lags within groups:
#' `ljung_box`, `acf`, `variance_ratio`, `hosking`, `breusch_godfrey`, `durbin_watson` and `engle`
#' use only the \eqn{m_j} pairs of rows that are \eqn{j} steps apart in one group, and \eqn{m_j} takes
#' the place of \eqn{n - j}. Fixed effects make residuals negatively correlated, by about
#' \eqn{1 / (T - 1)}, so each autocorrelation is taken less its exact null mean. Without that, a
#' squared statistic would miss positive autocorrelation in a short panel. `durbin_watson` sums the
#' squared steps within groups, and the two regressions put zeros for missing lags. These have no
#' textbook p-value. Other tests of lags or breaks cannot be used with groups.
#'
#' @inherit diag_serial return
#' @family diagnostics
#' @seealso `vignette("other-models")`
#' @examples
#' fit <- lm(log(weight) ~ Time + Diet, ChickWeight)
#' combined_test(fit, c("group_effect", "cross_dependence"), nsim = 999, group = ~Chick, order_by = ~Time, seed = 1)
#' @name diag_panel
NULL

#' @rdname diag_panel
#' @export
diag_group_effect <- function() {
  new_diagnostic("group_effect", "an effect of the group", needs = "group", is_within_groups = TRUE)
}

#' @rdname diag_panel
#' @export
diag_cross_dependence <- function() {
  new_diagnostic("cross_dependence", "correlation between groups", needs = c("group", "order_by"))
}
