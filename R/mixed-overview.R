#' Mixed and additive models
#'
#' [combined_test()], [kza_test()], [find_faults()] and [repair_model()] take mixed models as they take
#' `lm()` fits. No optimiser runs for the simulated samples, so a test takes about as long as the fit did.
#' The level is approximate. The method is this package's own, and `vignette("mixed-models")` has its
#' simulated error rates.
#'
#' @section Fits that are read:
#' | Fit | Families | Refused |
#' |---|---|---|
#' | `lme4::lmer()`, also from lmerTest | Gaussian | weights of zero |
#' | `lme4::glmer()`, `glmer.nb()` | binomial, Poisson, negative binomial | `nlmer()` fits |
#' | `glmmTMB::glmmTMB()` | Gaussian, binomial, Poisson, `nbinom2` | zero inflation, a `dispformula`, weights |
#' | `nlme::lme()` | Gaussian | `correlation`, estimated variance functions, `nlme()` and `glmmPQL()` fits |
#' | `plm::plm(model = "random")` | Gaussian | instruments, weights, nested effects |
#' | `mgcv::gam()`, `bam()` | Gaussian, binomial, Poisson, negative binomial | `paraPen`, `rho`, `gamm()` fits |
#'
#' Effects may be nested or crossed, with slopes and any covariance structure, and the fit may be singular
#' and by ML or REML. Offsets are allowed. Gaussian weights are precisions. Other weights must be binomial
#' numbers of trials, and rows without trials are left out. Counts need the log link, and proportions the
#' logit, probit, complementary log-log or cauchit link. A penalised smooth is treated as a random effect.
#' Each fit is checked: its estimates must reproduce its own fitted values, or for plm its coefficients.
#' Regressors built from past responses are refused, unless `response_lags = FALSE`.
#'
#' `combined_test(as_refittable(fit))` has lme4 refit every sample instead, which is hundreds of times
#' slower. That route takes Gaussian, binomial and Poisson fits, and is chosen for those with other links.
#' It has only the first four diagnostics below. For counts it uses the randomised quantile residuals of
#' `glmer()`'s first stage.
#'
#' @section The default test:
#' The battery has `reset`, `curvature`, `breusch_pagan` (for counts, `dispersion`), `neyman`, `outlier`
#' and those of [diag_mixed]. Counts have `zeros` in place of the two other tests of variance, and the
#' negative binomial has `variance_function` too; see [diag_glm]. A binary response has no test of its
#' variance, shape or outliers. Any other diagnostic that suits a [refittable()] model can be asked for.
#' These read the conditional residuals, which for counts are Pearson's. For counts, `curvature` is the
#' largest score statistic for a square, a product or the offset. With a smooth, `reset` is the score
#' statistic for a power of the data's linear predictor.
#'
#' Unless you give `combine`, the test takes the smallest p-value, with weights that favour the common
#' faults. They are in the result's `weights`. If your own `weights` name only the first four diagnostics,
#' the others get their mean. `nsim` is `"auto"` by default, with at most 9999 draws.
#'
#' @section Time:
#' `order_by` gives the time. If it repeats from group to group, it is taken as the time within the levels
#' of the coarsest grouping factor in which it does not repeat; `group` chooses other groups. With either
#' argument, `ljung_box` or `group_effect` joins the default battery. Without `order_by`, a numeric
#' variable of the formula is taken for the time if it has no ties within groups, and either rises along
#' every group's rows or is a schedule that the groups share. Its successive values are then one lag apart.
#' The printout says which it was. `order_by = FALSE` leaves dependence in time untested.
#'
#' @section How samples are drawn:
#' Each sample has new normal effects, at the estimated variances.
#'
#' * **Gaussian models.** The variances stay at their estimates, so one sparse Cholesky factorisation
#'   serves every sample. Each sample is moved along its random effects, by Newton's steps, until its
#'   restricted-likelihood scores for the variances and covariances equal the data's. That conditions
#'   the test on the estimates, whatever method gave them. A term with more than four correlated effects
#'   is matched in its variances only.
#' * **Counts.** The data and each sample are fitted in the same way: penalised reweighted least squares
#'   for the coefficients and effects, with four of Fellner and Schall's updates of the variances and four
#'   moment updates of an estimated theta. Correlations stay at their estimates. No residual is
#'   randomised, so the statistics do not depend on the seed.
#'
#' @section Naming the fault:
#' [find_faults()] first builds a wider model by forward selection. At each step it computes every
#' statistic below, and takes in the fault whose statistic lies furthest beyond the 5% critical value of 199
#' draws, until none does. Non-normal errors count a third as much, since most faults imitate them. Each
#' aspect is then tested in the wider model without what that took in for the aspect itself.
#'
#' | Aspect | Statistics | The wider model gains | `size` |
#' |---|---|---|---|
#' | `form` | the largest score for a square, wave or product | that term, or a spline | share of variance |
#' | `between` | `group_mean` | that group mean | slope between groups less that within |
#' | `slope` | `random_slope` | an independent random slope | its standard deviation |
#' | `dependence` | `within_acf` | an autoregression; for counts, effects shared by neighbours | autocorrelation |
#' | `variance` | `variance_trend`, `group_variance` | a spread by variable or by group | ratio of standard deviations |
#' | `shape` | as for the effects, on the residuals | resampled errors; dummies for outliers | skewness or kurtosis |
#' | `effects` | `effects_shape`, `outlying_group` | nothing | the same, or the group's distance |
#' | `dispersion` | `dispersion`, `variance_function` | a negative binomial, or effects for the rows | variance ratio |
#' | `zeros` | `zeros` | a share of extra zeros | share of surplus zeros |
#' | `outlier` | `outlier` | dummies for outliers | deviance residual |
#'
#' Gaussian models have `variance` and `shape`, and counts that are not binary have the last three. The
#' rows that get a dummy are the `suspects`: at most eight, each beyond Bonferroni's bound at 1%.
#'
#' Some faults are hard to tell apart. Slopes in time that differ by group look like autocorrelation, and
#' variances that differ by group look like heavy tails. Autocorrelation in counts is the hardest:
#' in simulations a wrong aspect, mostly a slope, was named in 18% of its samples.
#'
#' @section Remedies:
#' Each fault has a few rival models, which are fitted with your own fitter and compared by Akaike's
#' criterion. The one that gains most is recommended.
#'
#' | Fault | Rivals |
#' |---|---|
#' | `form` | a square, logarithm, spline, smooth or interaction; a coefficient for the offset |
#' | `between` | the regressor's group mean, unless the regressor is the time |
#' | `slope`, `dependence` | a random slope, correlated with the other effects or not; for a plm fit, by `lmer()` |
#' | `dispersion` | the negative binomial; an effect for each row; `nbinom1` |
#' | `zeros` | zero inflation, by glmmTMB |
#'
#' A term for form must gain 1% of the variance or move another estimate. The logarithm of a Gaussian
#' response is recommended only if form is wrong, the errors are skewed or its gain is very large. For
#' dependence and unequal variances the remedy is [vcov_clustered()], with an `lme()` fit that models them as
#' the alternative. [repair_model()] leaves to you any step whose fit is refused above.
#'
#' @name combitest-mixed
#' @references Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall method for smoothing
#'   parameter optimization. *Biometrics*, 73, 1071-1081.
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' combined_test(fit, seed = 1)
#' find_faults(fit, seed = 1)
NULL
