#' combitest: simulation-based combined specification tests
#'
#' [combined_test()] asks whether anything is wrong with a fitted model, [find_faults()] says what, and [repair_model()]
#' acts on that. [combitest-fits] lists the models, and `vignette("combitest")` is the place to start.
#'
#' @section Monte Carlo p-values:
#' A p-value is \eqn{(1 + c) / (N + 1)}, where \eqn{c} of the \eqn{N} simulated samples are at least
#' as extreme as the data. It is never 0. The simulated samples are also called draws.
#'
#' A test's false alarm rate is the chance that it rejects a correct model. That equals the level \eqn{\alpha} if
#' the statistics' null distribution is known and \eqn{\alpha (N + 1)} is a whole number. The test is then called exact,
#' and the `exact` field of a result says whether the first condition holds. Otherwise its level is approximate.
#'
#' @section Random numbers:
#' [set.seed()] fixes every result, at any thread count. So does the `seed` argument, which leaves
#' R's own stream untouched. Processors with different vector instructions may differ in the last
#' digits of a statistic.
#'
#' @section Options:
#' * `combitest.threads`: the number of threads. The default is 2. It is 1 if the option `mc.cores` is
#'   1; in a socket worker of the parallel or future package, or a batchtools job; and if, when the
#'   package was loaded, the process had one processor by its affinity, its cgroup, `OMP_THREAD_LIMIT`,
#'   `MC_CORES` or a Slurm, Grid Engine, PBS or LSF job's variables. A forked process always uses 1.
#' * `combitest.memory_limit`: the most memory, in bytes, that one test may plan to use; `4e9` by
#'   default. Larger jobs are refused before anything is allocated. The plan allows 56 bytes for
#'   each simulated statistic, and \eqn{8 m \max(m, n)} bytes for a diagnostic with \eqn{m}
#'   auxiliary regressors on \eqn{n} rows. Memory that the system refuses gives an error of the same
#'   class. A system that promises more than it has, as Linux does by default, may end R instead.
#'
#' Long runs show a progress bar, which follows the options of the cli package and is silenced by
#' [suppressMessages()]. They can be interrupted.
#'
#' @section Conditions:
#' Errors have class `combitest_error`, warnings `combitest_warning` and messages
#' `combitest_message`. Each also has a class that names its cause, such as
#' `combitest_error_perfect_fit`.
#'
#' @keywords internal
#' @useDynLib combitest, .registration = TRUE
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  # If the package is first loaded in a forked child, no process may pass for the parent.
  is_child <- get0("isChild", asNamespace("parallel"), ifnotfound = function() FALSE)
  state$pid <- if (is_child()) -1L else Sys.getpid()
  state$threads <- default_threads()
  state$diagnostics <- registered_diagnostics()
}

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
#' other. Rows in a noisy group are judged against that group's own variance. A row of leverage 1 is suspect too, if it
#' alone determines the slope of a numeric regressor.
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
#' A fault of form is called detectable but small if removing it would explain under 1% of the variance, would reverse
#' no slope, and would move no estimate by both a standard error and a tenth of its value. Unequal variances, dependence
#' and dispersion are small if the robust standard errors are within 10% of the usual ones.
#'
#' @section Cautions and questions:
#' The tests of the aspects cannot see the following, so they are checked separately.
#'
#' * **A spurious regression.** Dickey and Fuller's test, at 1%, rejects a unit root in neither the response, nor a
#'   regressor, nor the residuals. Differences are then the only step offered.
#' * **A season.** After a first-order autoregression, the residuals' autocorrelation at lag 4, 7, 12, 24 or 52 stands
#'   above zero and above those at the lags beside it, by both 0.2 and four standard errors.
#' * **A panel without its `group`.** The rows come in blocks of some column, between which the response jumps.
#' * **Separation.** The regressors predict some responses perfectly, so some coefficients have no estimate. Those get
#' no
#'   standard errors, and a binomial fit gets no quasi family.
#' * **A point mass.** A transformed response, such as `log(y + 0.001)`, is at its lowest value in many rows. The remedy
#' is
#'   a two-part model.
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

#' The diagnostics at a glance
#'
#' Each can be given to `tests` by its name, or as `diag_<name>()` with options. The linked page has its
#' formula. A peer is a function elsewhere that computes the same statistic.
#'
#' Under Models, L is least squares with one response (`nls` included), S a system of several, P a panel or
#' grouped rows, G a generalised linear model, T a Tobit model and R a [refittable()] one. M is a
#' [mixed model][combitest-mixed] and O an [ordinal one][combitest-ordinal]. Both also take those of R.
#'
#' | Name | Fault | Models | Peer | Source |
#' |---|---|---|---|---|
#' | [`ljung_box`][diag_serial] | autocorrelation | L S P G R | `Box.test()` | Ljung and Box (1978) |
#' | [`breusch_godfrey`][diag_serial] | the same | L S P R | `lmtest::bgtest()` | Breusch (1978), Godfrey (1978) |
#' | [`durbin_watson`][diag_serial] | the same | L P R | `lmtest::dwtest()` | Durbin and Watson (1950) |
#' | [`variance_ratio`][diag_serial] | the same | L S P G R | | Lo and MacKinlay (1988) |
#' | [`hosking`][diag_serial] | the same, across equations | L S P G R | | Hosking (1980) |
#' | [`acf`][diag_serial] | the same, by lag | L P G R | `acf()` | |
#' | [`group_effect`][diag_panel] | correlation in groups | P | `plm::plmtest()` | Honda (1985) |
#' | [`cross_dependence`][diag_panel] | correlation between groups | P | `plm::pcdtest()` | Pesaran (2004) |
#' | [`breusch_pagan`][diag_variance] | unequal variances | L S P G R | `lmtest::bptest()` | Koenker (1981) |
#' | [`white`][diag_variance] | the same | L S P G R | | White (1980) |
#' | [`engle`][diag_variance] | ARCH | L S P G R | | Engle (1982) |
#' | [`lee_king`][diag_variance] | ARCH | L S G R | | Lee and King (1993) |
#' | [`hosking_arch`][diag_variance] | ARCH, across equations | L S G R | | Duchesne and Lalancette (2003) |
#' | [`ling_li`][diag_variance] | the same | L S G R | | Ling and Li (1997) |
#' | [`neyman`][diag_distribution] | non-normality | L S P G R | | Neyman (1937) |
#' | [`jarque_bera`][diag_distribution] | the same | L S P G R | `tseries::jarque.bera.test` | Jarque, Bera (1980) |
#' | [`moments`][diag_distribution] | skewness, kurtosis | L P G R | | |
#' | [`mardia_skewness`][diag_distribution] | skewness | L S P G R | | Mardia (1970) |
#' | [`mardia_kurtosis`][diag_distribution] | kurtosis | L S P G R | | Mardia (1970) |
#' | [`outlier`][diag_distribution] | an outlier | L S P G R | `rstudent()` | |
#' | [`reset`][diag_form] | non-linearity | L P R | `lmtest::resettest()` | Ramsey (1969) |
#' | [`curvature`][diag_form] | the same, by term | L P G R | | |
#' | [`sup_f`][diag_form] | a break | L S R | `strucchange::Fstats()` | Andrews (1993) |
#' | [`information_matrix`][diag_form] | variance or shape | L P G T | | White (1982) |
#' | [`link`][diag_glm] | a wrong link | G | | |
#' | [`dispersion`][diag_glm] | too much or too little variance | G R | | |
#' | [`zeros`][diag_glm] | too many zeros | G M | | |
#' | [`variance_function`][diag_glm] | a wrong variance function | G M | | |
#' | [`deviance_skewness`][diag_glm] | a wrong shape | G | | |
#' | [`random_slope`][diag_mixed] | a missing random slope | M | | |
#' | [`group_mean`][diag_mixed] | effects correlated with a regressor | M | | Mundlak (1978) |
#' | [`effects_shape`][diag_mixed] | skewed or heavy-tailed effects | M | | |
#' | [`outlying_group`][diag_mixed] | an outlying group | M | | |
#' | [`variance_trend`][diag_mixed] | a variance that follows a variable | M | | |
#' | [`group_variance`][diag_mixed] | variances that differ by group | M | | |
#' | [`within_acf`][diag_mixed] | autocorrelation within groups | M | | |
#' | [`proportional_odds`][diag_proportional_odds] | effects that differ by threshold | O | | |
#'
#' [diag_custom()] adds a statistic of your own.
#'
#' @references
#' * Andrews, D. W. K. (1993). *Econometrica* 61, 821-856.
#' * Breusch, T. S. (1978). *Australian Economic Papers* 17, 334-355.
#' * Duchesne, P. and Lalancette, S. (2003). *Canadian Journal of Statistics* 31, 275-292.
#' * Durbin, J. and Watson, G. S. (1950). *Biometrika* 37, 409-428.
#' * Engle, R. F. (1982). *Econometrica* 50, 987-1007.
#' * Godfrey, L. G. (1978). *Econometrica* 46, 1293-1301.
#' * Honda, Y. (1985). *Review of Economic Studies* 52, 681-690.
#' * Hosking, J. (1980). *Journal of the American Statistical Association* 75, 602-608.
#' * Jarque, C. M. and Bera, A. K. (1980). *Economics Letters* 6, 255-259.
#' * Koenker, R. (1981). *Journal of Econometrics* 17, 107-112.
#' * Lee, J. H. H. and King, M. L. (1993). *Journal of Business and Economic Statistics* 11, 17-27.
#' * Ling, S. and Li, W. K. (1997). *Journal of Time Series Analysis* 18, 447-464.
#' * Ljung, G. M. and Box, G. E. P. (1978). *Biometrika* 65, 297-303.
#' * Lo, A. and MacKinlay, C. (1988). *Review of Financial Studies* 1, 41-66.
#' * Mardia, K. V. (1970). *Biometrika* 57, 519-530.
#' * Mundlak, Y. (1978). *Econometrica* 46, 69-85.
#' * Neyman, J. (1937). *Scandinavian Actuarial Journal* 1937, 149-199.
#' * Pesaran, M. H. (2004). CESifo Working Paper 1229.
#' * Ramsey, J. B. (1969). *Journal of the Royal Statistical Society B* 31, 350-371.
#' * White, H. (1980). *Econometrica* 48, 817-838.
#' * White, H. (1982). *Econometrica* 50, 1-25.
#' @family diagnostics
#' @name combitest-diagnostics
NULL
