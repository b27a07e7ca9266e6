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
