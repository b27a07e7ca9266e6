#' Time series regressions
#'
#' @description
#' ```r
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98], year = 1876:1972)
#' fit <- lm(level ~ last_year, lake)
#' combined_test(fit, order_by = ~year, lags = 2)
#' ```
#'
#' Tests of autocorrelation, ARCH and breaks need the rows' order in time. They use the order of the rows unless
#' `order_by` gives another. Fits from `dynlm::dynlm()` and `forecast::tslm()` are accepted as well as those in
#' [combitest-lm].
#'
#' If the rows are not a time series, give `order_by = FALSE`, which leaves those tests out of the default. Correlated
#' neighbours in a cross-section mean only that the rows are clustered or sorted.
#'
#' @section Giving the time:
#' * A formula lists the variables to sort by, as in `~ year + month`. Arithmetic, as in `~ year + month / 12` or
#'   `~ -age`, is taken as written.
#' * Text and factors that hold dates are sorted as dates, in any common layout. So are digits such as 201901, 012019
#'   and 31012019. They are refused if two layouts would give different orders.
#' * Any other factor keeps the order of its levels, if that is not alphabetical. Other labels are sorted
#'   alphabetically, except that `"t9"` comes before `"t10"` in the last variable.
#' * Tied rows keep their order. Ties bring a note, and a warning if they are over a quarter of the rows.
#'
#' If the rows are sorted by the response, throughout or within groups, no test of their order is exact. That brings a
#' note. It also brings a warning if the whole sample is sorted, or if the sorting moves the autocorrelation by a
#' standard error. Sorting within groups that are not in the model is noticed only if they have about ten rows or more.
#' A response that grows steadily can look sorted too, unless a regressor or `order_by` gives the time.
#'
#' @section Gaps:
#' A lag keeps its length across a gap, so lag 12 of a monthly series is always a year. Rows that are missing or have
#' zero weight leave gaps. So do times that are absent from `order_by` or from a zoo series' index, provided that the
#' steps between the times are multiples of the shortest, and that a third of them are that short. Steps that the
#' calendar always skips, such as weekends or that from 2019.4 to 2020.1, are not gaps.
#'
#' The tests run over the whole span of time, in which a missing residual is 0 and its square is the mean square. A gap
#' counts as no longer than the longest lag. The simulated samples have the same gaps, so their p-values hold; the
#' textbook ones suit gaps at random. There is a warning if rows are missing and their times cannot be told. Newey and
#' West's standard errors, like those of the sandwich package, treat the rows on both sides of a gap as neighbours.
#'
#' @section Lagged responses:
#' Regressors that are built from past responses are recognised from their values, and are rebuilt in every simulated
#' sample. That is a bootstrap, so the level is approximate. The printout lists what was recognised. Errors from a given
#' distribution are scaled to the estimated covariance.
#'
#' Explosive estimates bring a warning. In one equation of a vector autoregression, the response's own lags can have a
#' root above 1 although the system is stable. That has a warning of its own, because the other series are held fixed.
#' Test the equations together instead, as in `lm(cbind(y, z) ~ y1 + z1)`.
#'
#' These are rebuilt, in any units:
#' * a lag of any response, up to half the sample and at most 1000, even if it was rounded (a column that could match by
#'   chance, such as one of a few small whole numbers, is passed over);
#' * a weighted sum of the first 13 lags (fewer in short samples), such as a lagged difference;
#' * a lagged level, when the response is a difference over 1, 2, 4 or 12 periods;
#' * a mixture of lags with other regressors, such as an error-correction term, if those regressors or their differences
#'   are among the model's first 30 columns that vary.
#'
#' These are refused:
#' * common transformations of a lag, its products with other regressors, and other terms whose formula shows a lag;
#' * leads;
#' * lags that hold in most rows only, as in a panel or across missing rows.
#'
#' These are held fixed, with a warning and `exact = FALSE`:
#' * any other term that is computed from the response or its level;
#' * a column that the last response all but determines, or that rises or falls with a lagged response in most rows;
#' * a column that holds the responses of other rows, as a lag does when the rows are not in time order.
#'
#' A weaker dependence on past responses cannot be recognised if it was computed before the fit.
#'
#' `response_lags` overrides the search, and is checked against the values. Give a vector such as `c(y1 = 1, y4 = 4)`,
#' whose names are coefficients, or the lags alone, as in `c(1, 4)`. `FALSE` treats every regressor as fixed.
#'
#' @name combitest-time
#' @seealso [combitest-arima], [nonnested_test()]
#' @examples
#' lake <- data.frame(level = LakeHuron[-1], last_year = LakeHuron[-98], year = 1876:1972)
#' combined_test(lm(level ~ last_year, lake), order_by = ~year, lags = 2, nsim = 999, seed = 1)
NULL
