#' Generalised linear models
#'
#' @description
#' ```r
#' fit <- glm(Days ~ Eth + Sex + Age + Lrn, poisson, MASS::quine)
#' combined_test(fit)
#' find_faults(fit)
#' repair_model(fit)
#' ```
#'
#' Fits from [glm()] and `MASS::glm.nb()` are accepted, with any of R's standard families and links. Responses are
#' simulated at the estimates and refitted, theta and the Gamma's shape included, so the level is approximate. The rows
#' are taken to have no order, so `order_by` is not needed. A Gaussian fit with the identity link is a
#' [linear regression][combitest-lm], and gets the exact test.
#'
#' @section The default test:
#' Every family has `link` and `curvature`, which test the form of the mean. `zeros` counts only the zeros that
#' over-dispersion does not explain. [diag_glm] has the formulas.
#'
#' | Family | Further diagnostics |
#' |---|---|
#' | binary | `outlier` |
#' | grouped binomial | `outlier`, `dispersion` |
#' | Poisson | `outlier`, `dispersion`, `zeros` |
#' | negative binomial | `outlier`, `variance_function`, `zeros`; with a fixed theta, `dispersion` |
#' | Gamma | `outlier`, `variance_function`, `deviance_skewness`; with a fixed dispersion, `dispersion` |
#' | quasi, inverse Gaussian, and Gaussian with another link | none |
#'
#' @section Faults:
#' A family has the aspects for which it has a default diagnostic. The robust standard errors are HC3.
#'
#' | Aspect | Fault | Diagnostic | Effect size |
#' |---|---|---|---|
#' | `form` | a wrong link, curvature or an interaction | `link`, added terms | share of the residual variance |
#' | `dispersion` | too much or too little variance | `dispersion` | ratio to the model's variance |
#' | | a dispersion that changes with the mean | `variance_function` | its power of the mean |
#' | `zeros` | too many zeros | `zeros` | `surplus share`: the extra zeros, as a share of the rows |
#' | `shape` | a skewness that is not the Gamma's | `deviance_skewness` | skewness of the deviance residuals |
#' | `outlier` | a row far from its fitted mean | `outlier` | its deviance residual |
#'
#' @section Weights:
#' Whole weights on binomial proportions are numbers of trials, and the weights of other quasi families are precisions.
#' Any others need the argument `prior_weights`. With `"frequency"`, each row is repeated. With `"precision"`, the
#' response times its weight is the binomial or Poisson count, and a Gamma's shape is in proportion to the weight.
#'
#' @section Quasi families:
#' These are tested for their mean only, as are the inverse Gaussian and a Gaussian with another link. Nothing is
#' refitted. Each simulated sample gives random signs to the rows' scores, or to whole groups with `group`, which holds
#' the level whatever the variance. The scores are first inflated for their leverage as in the HC4 covariance, so the
#' test is conservative in small samples. The other families refuse counts that are not whole.
#'
#' @section Special cases:
#' * **A fixed `dispersion`** in the family object gives the usual standard errors. A Gamma's is used in the simulation,
#'   and is tested. In any other family it is not tested, and a warning compares it with Pearson's estimate.
#' * **Theta.** If its estimate is infinite, the fit is tested as a Poisson regression, with a message. A theta that is
#'   given to `MASS::negative.binomial()` stays fixed.
#' * **Survival times.** Counts of 0 or 1 with a varying exposure are usually survival times, whose exposure is part of
#'   the outcome. They are refused if Poisson counts would surely exceed 1, and otherwise bring a warning.
#' * **Separation.** A perfect fit is refused. A simulated sample with one is drawn again, and counted in `redrawn`.
#'   Cells of all zeros or all ones are kept, with a note.
#' * **The link's range.** A fit at the edge of the range brings a warning. In a refit, a step that leaves the range is
#'   halved, and a sample that still fails is drawn again.
#'
#' A fit is refused if it is more than a tenth of a standard error from the maximum of its likelihood, if it has a
#' coefficient for every row, or if it is binary with a free probability for every pattern of its regressors. Regressors
#' and offsets that are built from past responses are refused too, unless `response_lags = FALSE`.
#'
#' @name combitest-glm
#' @seealso `vignette("glm")`
#' @examples
#' fit <- glm(breaks ~ wool + tension, poisson, warpbreaks)
#' combined_test(fit, nsim = 999, seed = 1)
#' find_faults(fit, nsim = 399, seed = 1)
NULL
