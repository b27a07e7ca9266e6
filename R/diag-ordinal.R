#' A test of proportional odds
#'
#' For the `tests` argument of [combined_test()] and [kza_test()], with the fits in [combitest-ordinal]. It can
#' also be given by name, without `diag_`.
#'
#' A cumulative link model gives each term the same effect at every threshold. With the logit link that is the
#' assumption of proportional odds, and with other links that of parallel slopes. For each term of the location,
#' the diagnostic takes the score test of effects that differ between the thresholds, with the expected
#' information at the fit's estimates. `ordinal::nominal_test()` has the likelihood ratio tests of the same
#' hypotheses. With more than six categories the effects follow a polynomial of degree 4 in the threshold's number.
#'
#' The statistic is \eqn{-\log p} for the smallest of the terms' chi-square p-values, and the simulation allows
#' for that choice. A note in the result names the term. A term that changes the scale also sets it off.
#'
#' @inherit diag_serial return
#' @family diagnostics
#' @examplesIf requireNamespace("ordinal", quietly = TRUE)
#' fit <- ordinal::clm(SURENESS ~ PROD + DAY, data = ordinal::soup)
#' combined_test(fit, "proportional_odds", seed = 1)
#' @export
diag_proportional_odds <- function() {
  new_diagnostic(
    "proportional_odds", "effects that differ between the thresholds", is_class_own = TRUE,
    note = function(test, design) {
      sprintf(
        "The statistic %s is largest for `%s`, whose score is %s on %s of freedom.", test$label, test$details$term,
        signif(test$details$score, 3L), counted(test$details$df, "degree")
      )
    }
  )
}
