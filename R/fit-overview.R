#' The models that can be tested
#'
#' Pass a fitted model to [combined_test()], [kza_test()], [find_faults()] or [repair_model()]. Each family of models
#' has a page of its own, with an example, its default diagnostics and its limits.
#'
#' | Page | Fits |
#' |---|---|
#' | [Linear regressions][combitest-lm] | [lm()] and [aov()], with one response or several; a formula; a series |
#' | [Time series regressions][combitest-time] | the same with ordered rows or lagged responses; `dynlm()`, `tslm()` |
#' | [Panels and clusters][combitest-panels] | `lm()` with `group`; pooling and within fits from `plm()` |
#' | [Generalised linear models][combitest-glm] | [glm()], `MASS::glm.nb()` |
#' | [Mixed and additive models][combitest-mixed] | lme4, nlme, glmmTMB, mgcv and random-effects `plm()` |
#' | [Zero-inflated and hurdle models][combitest-counts] | `pscl::zeroinfl()`, `pscl::hurdle()` |
#' | [Ordinal models][combitest-ordinal] | `MASS::polr()`, `ordinal::clm()` |
#' | [Tobit models][combitest-tobit] | `AER::tobit()`, Gaussian `survival::survreg()` |
#' | [Nonlinear least squares][combitest-nls] | [nls()] |
#' | [ARIMA models][combitest-arima] | [arima()], `forecast::Arima()` |
#'
#' Other classes are refused, even those that inherit from `lm`, as `rlm` does. Any model that can be simulated and
#' refitted can be added with [refittable()].
#'
#' The tests read what the fit has stored, so they work after the data have been changed or removed, and on fits read
#' with [readRDS()]. They use the same rows as the fit did.
#'
#' Each argument in a fitting function's manual is either honoured, or has no bearing on the tests, or is refused by
#' name. Any other argument in the fit's call brings a warning and a note, since it might change the model.
#'
#' @section Variables outside the model:
#' The arguments `order_by`, `group` and `regressors` take a one-sided formula, such as `~ year`, or the values
#' themselves. Values must have one row for each row of the fit, or for each row of its data before `subset` and missing
#' values removed any.
#'
#' A formula's variables are taken from the fit's model frame if they are all there. Otherwise they come from `data`, or
#' from the data named in the fit's call, whose response must still match the fit. A dot stands for all the variables
#' but the response. `regressors` that were computed from the response or the residuals are refused.
#'
#' @name combitest-fits
#' @examples
#' fit <- lm(Employed ~ GNP, longley)
#' combined_test(fit, order_by = ~Year, seed = 1)
NULL
