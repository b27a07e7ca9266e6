#' Diagnostics for serial correlation
#'
#' For the `tests` argument of [combined_test()] and [kza_test()]. Each can also be given by name,
#' without `diag_`. All take the rows to be in time order, or in the order of `order_by`.
#'
#' With \eqn{n} residuals, autocorrelations \eqn{r_j} and \eqn{G} lags:
#' * `ljung_box`: \eqn{n (n + 2) \sum_j r_j^2 / (n - j)}, as in [Box.test()]. The residuals are
#'   centred for one equation, and not for several; this matters only without an intercept.
#' * `breusch_godfrey`: \eqn{n R^2} of the residuals on the regressors and their own lags, with
#'   zeros before the sample, as in `lmtest::bgtest()`. Prefer it when the response is lagged.
#' * `durbin_watson`: \eqn{\sum (e_t - e_{t-1})^2 / \sum e_t^2}, with equal probability in each
#'   tail. Its textbook p-value is from the normal distribution with the exact mean and variance.
#' * `variance_ratio`: \eqn{z = 2 \sum_j (1 - j / G) r_j / \sqrt{2 (2G - 1)(G - 1) / (3 G n)}},
#'   without centring; large \eqn{|z|} rejects. The variance printed by Dufour, Khalaf and Beaulieu
#'   lacks the \eqn{n}.
#' * `hosking`: \eqn{n^2 \sum_j \mathrm{tr}(C_0^{-1} C_j C_0^{-1} C_j') / (n - j)}, where \eqn{C_j}
#'   are the residual autocovariance matrices. It sees correlation across equations as well.
#' * `acf`: the vector \eqn{r_1, \ldots, r_G}, each two-sided.
#'
#' `durbin_watson` and `acf` are for one equation only.
#'
#' @param lags A whole number, or `NULL` to take the test's `lags`. `variance_ratio` needs at least
#'   2, because the last lag has weight zero.
#' @param period A whole number: the step between lags. `diag_ljung_box(2, 12)` tests lags 12 and 24.
#' @return An object of class `combitest_diagnostic`.
#' @inherit errors references
#' @family diagnostics
#' @examples
#' tests <- list(diag_ljung_box(4), diag_breusch_godfrey(2), "durbin_watson")
#' combined_test(lm(LakeHuron ~ time(LakeHuron)), tests, nsim = 999, seed = 1)
#' @name diag_serial
NULL

#' @rdname diag_serial
#' @export
diag_ljung_box <- function(lags = NULL, period = 1) {
  period <- check_count(period, "period")
  new_lag_diagnostic("ljung_box", "autocorrelation", lags, settings = if (period > 1) list(period = period) else list())
}

#' @rdname diag_serial
#' @export
diag_breusch_godfrey <- function(lags = NULL) {
  new_lag_diagnostic("breusch_godfrey", "autocorrelation", lags, terms = lag_terms, copies = 8)
}

lag_terms <- function(x, lags) lags

#' @rdname diag_serial
#' @export
diag_durbin_watson <- function() {
  new_diagnostic("durbin_watson", "autocorrelation", order = "lags")
}

#' @rdname diag_serial
#' @export
diag_variance_ratio <- function(lags = NULL) {
  new_lag_diagnostic("variance_ratio", "autocorrelation", lags, least_lags = 2)
}

#' @rdname diag_serial
#' @export
diag_hosking <- function(lags = NULL) new_lag_diagnostic("hosking", "autocorrelation", lags)

#' @rdname diag_serial
#' @export
diag_acf <- function(lags = NULL) {
  new_lag_diagnostic("acf", "autocorrelation", lags)
}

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
