#' Diagnostics for generalised linear models
#'
#' For the `tests` argument of [combined_test()] and [kza_test()]. Each can also be given by name,
#' without `diag_`. [diag_curvature()] and [diag_outlier()] have the meanings below in these models.
#' [combitest-glm] lists each family's defaults.
#'
#' Diagnostics that need only residuals, such as `ljung_box` and `acf`, can be added. They read the
#' Pearson residuals, and have no textbook p-value. None is a default, since such data are often
#' sorted by the response.
#'
#' @section Formulas:
#' A row has the total \eqn{y} (the successes, for a binomial), mean \eqn{\mu}, variance
#' \eqn{V = v_1 \mu + v_2 \mu^2}, Pearson residual \eqn{r}, leverage \eqn{h} and unit deviance
#' \eqn{D_i}. Let \eqn{s^2 = \sum r^2 / (n - k)} and
#' \eqn{d = r^2 - 1 - (v_1 + 2 v_2 \mu)(y - \mu) / V + (1 + v_2) h}. The score for adding a column is
#' \eqn{S = e'r / (s \|e\|)}, where \eqn{e} is the residual of that column on the model's, both weighted.
#' A quasi
#' family has the sandwich form, \eqn{e'r / \sqrt{\sum e^2 r^2}}; with `group`, the products \eqn{e r} are
#' summed within groups before they are squared.
#'
#' * `link`: Pregibon's \eqn{S} for the square of the centred linear predictor, less any offset.
#' * `curvature`: the largest \eqn{|S|} over the offset and the squares and products of the centred
#'   columns (squares only, beyond 12 columns). It depends on the coding of factors.
#' * `dispersion`: \eqn{\sum \sqrt{V} d / \sqrt{2 \sum (1 + v_2) V}}, Dean and Lawless's score with
#'   other weights. It is two-sided, and negative for under-dispersion.
#' * `zeros`: \eqn{\max(0, \sum (1_{y = 0} - p) / \sqrt{p}) / \sqrt{\max(0, B) + 1 / 4}}, after van den
#'   Broek. Here \eqn{p} is the chance of a zero under a negative binomial, so that over-dispersion
#'   does not set it off, and \eqn{B} the sum's variance given the estimates. A Poisson fit takes
#'   \eqn{1 / \theta = \max(0, \sum d / \sum \mu)}.
#' * `outlier`: the largest \eqn{\sqrt{E_i / (1 - h_i)}}. \eqn{E_i} is \eqn{D_i} for binary and
#'   negative binomial fits, and \eqn{(n - k) D_i / \sum D_i} for binomial and Gamma fits. For a
#'   Poisson fit it is the negative binomial deviance at the theta above, computed without the row.
#' * `variance_function`: \eqn{\sum t g / \sqrt{\sum t^2 \sum g^2 / n}}, where \eqn{t} is the residual of
#'   \eqn{w \log \mu} on \eqn{w}. For counts \eqn{g = d} and \eqn{w = \mu^2 / V}; for the Gamma,
#'   \eqn{g = n D_i / \sum D_i - 1} and \eqn{w = 1}. It is positive if dispersion rises with the mean.
#' * `deviance_skewness`: \eqn{\sqrt{n / 6}} times the skewness of the deviance residuals.
#'
#' @inherit diag_serial return
#' @family diagnostics
#' @examples
#' fit <- glm(breaks ~ wool + tension, poisson, warpbreaks)
#' observed_statistics(fit)
#' combined_test(fit, c("link", "dispersion"), nsim = 999, seed = 1)
#' @name diag_glm
NULL

#' @rdname diag_glm
#' @export
diag_link <- function() new_diagnostic("link", "a wrong link")

#' @rdname diag_glm
#' @export
diag_dispersion <- function() new_diagnostic("dispersion", "a wrong dispersion", "variance")

#' @rdname diag_glm
#' @export
diag_zeros <- function() new_diagnostic("zeros", "too many zeros", "distribution")

#' @rdname diag_glm
#' @export
diag_variance_function <- function() new_diagnostic("variance_function", "a wrong variance function", "variance")

#' @rdname diag_glm
#' @export
diag_deviance_skewness <- function() new_shape_diagnostic("deviance_skewness")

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
