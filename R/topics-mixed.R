#' Mixed and additive models
#'
#' @description
#' ```r
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' combined_test(fit)
#' find_faults(fit)
#' repair_model(fit)
#' ```
#'
#' Mixed models are tested, diagnosed and repaired as linear regressions are. The groups are read from the fit, so
#' `group` is not needed. Each simulated sample has new random effects, but no optimiser runs for it, so a test takes
#' about as long as the fit did. The level is approximate. The method is this package's own: `vignette("methods")`
#' specifies it, and `vignette("mixed-models")` has examples and simulated error rates.
#'
#' @section The default test:
#' The diagnostics are `reset`, `curvature`, `breusch_pagan`, `neyman`, `outlier` and those of [diag_mixed]. Counts have
#' `dispersion` and `zeros` in place of the three tests of unequal variances, and the negative binomial has
#' `variance_function` too; see [diag_glm]. A binary response has no test of its variance, shape or outliers. You can
#' also ask for any other diagnostic that suits a [refittable()] model.
#'
#' These read the residuals given the estimated effects, which for counts are Pearson's. They are not randomised, so no
#' statistic of the data depends on the seed. For counts, and beside a smooth, `curvature` is the largest score
#' statistic for a square, a product or the offset. With a smooth, `reset` is the score statistic for the part of a
#' power of the data's linear predictor that the smooths and random effects cannot fit. For counts, the parts of a
#' smooth that the data determine well are refitted without their penalty, so the residuals differ a little from yours.
#'
#' Unless you give `combine`, the test takes the smallest p-value, with weights that favour the common faults. They are
#' in the result's `weights`. If your own `weights` name only the first four diagnostics, the others get their mean.
#' `nsim` is `"auto"` by default, with at most 9999 draws. From 999 draws on, the components' p-values are compared
#' in a further sample that does not depend on the seed, which steadies the combined p-value.
#'
#' @section Faults:
#' | Aspect | Fault | Effect size |
#' |---|---|---|
#' | `form` | curvature, or a missing interaction | the share of the residual variance that one added term explains |
#' | `between` | random effects correlated with a regressor | `slope gap`: its slope between groups less that within |
#' | `slope` | a missing random slope | its standard deviation |
#' | `dependence` | autocorrelation within groups | that autocorrelation |
#' | `variance` | a variance that differs by a variable or by group | a ratio of standard deviations |
#' | `shape` | non-normal errors | their skewness or kurtosis |
#' | `effects` | non-normal random effects, or an outlying group | the same, or that group's distance from the others |
#' | `dispersion` | too much or too little variance in counts | the ratio to the model's variance |
#' | `zeros` | too many zeros | `surplus share`: the extra zeros, as a share of the rows |
#' | `outlier` | a count far from its fitted mean | its deviance residual |
#'
#' Only Gaussian models have `variance` and `shape`, and only counts that are not binary have the last three. An aspect
#' that the model cannot have, such as `slope` when every slope is random already, is left out.
#'
#' The effect size of `dependence` is the autocorrelation of the errors. The plot shows that of the residuals, which can
#' be far smaller, because the estimated effects absorb much of it. Judge the line by its band, and not by its height.
#'
#' Some faults are hard to tell apart. Trends that differ between groups look like autocorrelation, and the reverse, so
#' either may be named for the other. A random slope in time is tried as a remedy for both. Variances that differ by
#' group look like heavy tails.
#'
#' @section Remedies:
#' Each fault found has a few rival models, which are fitted with your own function and compared by Akaike's criterion.
#' [combitest-advice] has the rules.
#'
#' | Fault | Rivals |
#' |---|---|
#' | `form` | a square, logarithm, spline, smooth or interaction; a coefficient for the offset |
#' | `form`, in a gam | a larger basis; a smooth `by` a factor; `ti()` |
#' | `between` | the regressor's [group_mean()], unless the regressor is the time |
#' | `slope`, `dependence` | a random slope, correlated with the other effects or not; for a plm fit, by `lmer()` |
#' | `dispersion` | the negative binomial; an effect for each row; `nbinom1`; for a gam, a quasi family |
#' | `zeros` | zero inflation, by glmmTMB |
#' | `form`, `variance`, `shape` | the logarithm, square root or reciprocal of a Gaussian response |
#'
#' For dependence and unequal variances that remain, the remedy is [vcov_clustered()]. Where no groups hold all the
#' effects, as when they are crossed, unequal variances get [vcov_robust()]. The alternative is a fit that models them.
#' [repair_model()] leaves a step to you if its fit is one of those that are refused below. A fit with an effect for
#' each row predicts new rows only if they have the column `row_id`, or without its random effects.
#'
#' @section Time:
#' Dependence is tested only if the rows have a time, which `order_by` gives. A time that repeats from group to group is
#' taken to run within the levels of the coarsest grouping factor in which it does not repeat, unless `group` gives
#' other groups. With either argument, `ljung_box` or `group_effect` joins the default test.
#'
#' Without `order_by`, a numeric variable of the formula is taken for the time if it has no ties within groups, and
#' either rises along every group's rows or is a schedule that the groups share. Its successive values are then one lag
#' apart. The printout says which variable it was. `order_by = FALSE` leaves dependence in time untested.
#'
#' @section Fits that are accepted:
#' | Fit | Families | Refused |
#' |---|---|---|
#' | `lme4::lmer()`, also from lmerTest | Gaussian | weights of zero |
#' | `lme4::glmer()`, `glmer.nb()` | binomial, Poisson, negative binomial | `nlmer()` fits |
#' | `glmmTMB::glmmTMB()` | Gaussian, binomial, Poisson, `nbinom2` | zero inflation, a `dispformula` |
#' | `nlme::lme()` | Gaussian | `correlation`, estimated variance functions, `nlme()` and `glmmPQL()` fits |
#' | `plm::plm(model = "random")` | Gaussian | instruments, weights, nested effects |
#' | `mgcv::gam()`, `bam()` | Gaussian, binomial, Poisson, negative binomial | `paraPen`, `H`, `rho`, `gamm()` fits |
#'
#' Effects may be nested or crossed, with slopes and any covariance structure. The fit may be singular, may be by ML or
#' REML, and may have offsets. A penalised smooth is treated as a random effect, and a fit with neither is tested as
#' the `lm()` or `glm()` that it equals. Gaussian weights are precisions, and others are read as in [combitest-glm].
#' Counts need the log link, and
#' proportions the logit, probit, complementary log-log or cauchit link. A quasi-Poisson or quasi-binomial gam, which
#' `scale = -1` also gives, is tested for its mean only.
#'
#' Also refused are a given `scale` other than 1 for counts, a `t2()` that shares a variable with another smooth, and a
#' `bam()` fit whose variables `discrete` has rounded coarsely. In glmmTMB, so are `full_cor = FALSE`, a `map` of the
#' random effects themselves, and `priors` on anything but their variances.
#'
#' Coefficients that glmmTMB's `map` holds or ties stay so in the test, as does a negative binomial dispersion that it
#' holds. Results call the held terms the offset.
#'
#' A smooth with `fx = TRUE` or `sp = 0` is a set of fixed effects. Other given variances are estimated afresh,
#' so their values are not tested, and the printout says so. They come from mgcv's `sp`, `min.sp` and Gaussian `scale`,
#' glmmTMB's `map` and `equalto()`, and `lmeControl(sigma =)`. Estimates from lme4's `autoscale` are reported in the
#' data's units. An argument of the fitting function that is not known here gets a warning.
#'
#' A fit's estimates must reproduce its own fitted values, or for plm its coefficients. Regressors that are built from
#' past responses are refused, unless `response_lags = FALSE`.
#'
#' `combined_test(as_refittable(fit))` has lme4 refit every sample instead, which is hundreds of times slower. That
#' route takes Gaussian, binomial and Poisson fits, and is chosen for those with other links. It has only the first four
#' diagnostics above. For counts it uses the randomised quantile residuals of `glmer()`'s first stage.
#'
#' @name combitest-mixed
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' fit <- lme4::lmer(Reaction ~ Days + (1 | Subject), lme4::sleepstudy)
#' combined_test(fit, seed = 1)
#' find_faults(fit, seed = 1)
NULL
