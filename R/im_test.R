#' The information matrix test
#'
#' White's test that a normal linear, Tobit or generalised linear model is correctly specified, in
#' three forms. Each has a simulated p-value, because the chi-square ones reject far too often in practice.
#'
#' With standardised residuals \eqn{v} at the maximum likelihood estimates, the indicators are the
#' means of \eqn{(v^2 - 1) x_i x_j}, \eqn{(v^3 - 3v) x_j} and \eqn{v^4 - 5v^2 + 2}. A censored row
#' contributes the same derivatives of its own likelihood. Products \eqn{x_i x_j} that the constant
#' and earlier products span are dropped, as are indicators that prove constant.
#'
#' A generalised linear model has the indicators for its coefficients only: the mean of
#' \eqn{x_i x_j} times each row's squared score less its observed information. The Gamma's are
#' divided by its shape.
#'
#' The linear model's are the indicators of King, Zhang and Akram times the error variance. Theirs depend on the
#' estimated scale and give a test whose false alarm rate is about half its level. Ours give an exact
#' test in the linear model with fixed regressors.
#'
#' * `"density"` is [kza_test()] on the indicators, by double simulation.
#' * `"lancaster"` is \eqn{IM_L}, the explained sum of squares of ones on the scores and the
#'   indicators' summands.
#' * `"dhaene_hoorelbeke"` is \eqn{IM_{DH} = t' S^{-1} t} for the indicators \eqn{t}, whose
#'   covariance \eqn{S} comes from a separate set of draws.
#'
#' For a linear model, `components` splits the evidence three ways: half the explained sum of
#' squares of \eqn{v^2 - 1} on the products (heteroskedasticity), a sixth of that of \eqn{v^3 - 3v}
#' on the regressors (skewness), and \eqn{n (\overline{v^4} - 3)^2 / 24} (kurtosis). For other
#' models it has a row per indicator.
#'
#' @inheritParams kza_test
#' @param x A single-equation fit, formula or series; see [combitest-fits].
#' @param method A string: `"density"`, `"lancaster"` or `"dhaene_hoorelbeke"`.
#' @param bandwidth,whiten As in [kza_test()], for `"density"` only.
#' @param covariance_draws A whole number: the draws behind \eqn{S}, for `"dhaene_hoorelbeke"` only.
#'   The default is `nsim`; the paper's tables use 50.
#' @return A result of class `combitest` (see [combitest-results]) whose `null_sample` holds the
#'   indicators. `p.asymptotic` is the chi-square p-value, with `parameter` degrees of freedom, or
#'   `NA` for `"density"`. For a Tobit fit, `estimates` has the `linear_predictor` and `scale` that
#'   the samples were drawn at; for a generalised linear model, the `linear_predictor` and `dispersion`
#'   (which is 1 / theta for a negative binomial).
#' @inherit kza_test references
#' @seealso `vignette("king-zhang-akram")`
#' @examples
#' im_test(lm(dist ~ speed, cars), seed = 1)
#'
#' if (requireNamespace("AER", quietly = TRUE)) {
#'   data("Affairs", package = "AER")
#'   fit <- AER::tobit(affairs ~ yearsmarried + rating, data = Affairs)
#'   im_test(fit, "lancaster", seed = 1)
#' }
#' @export
im_test <- function(x, method = "density", nsim = 999, seed = NULL, ..., bandwidth = "nrr",
                    whiten = FALSE, covariance_draws = nsim, order_by = NULL, response_lags = NULL,
                    data = NULL, left = NULL, right = NULL, prior_weights = NULL, level = 0.05, max_nsim = NULL) {
  check_dots(...)
  method <- check_choice(method, "method", names(im_forms))
  given <- c(bandwidth = !missing(bandwidth), whiten = !missing(whiten)) & method != "density"
  given["covariance_draws"] <- !missing(covariance_draws) && method != "dhaene_hoorelbeke"
  check_unused(given, sprintf("with `method = \"%s\"`", method))
  rule <- as_density_rule("double", bandwidth, whiten)
  plan <- as_draw_plan(nsim, missing(nsim), level, max_nsim, 2)
  extra <- if (method == "lancaster") 0
  if (!missing(covariance_draws)) extra <- check_count(covariance_draws, "covariance_draws", 2)
  errors <- errors_normal()
  errors$note <- c(rejection = "Normal errors are part of the hypothesis.")
  procedure <- list(
    class = "combitest_im",
    prepare = function(design, seed) battery_step(im_diagnostics(method, design$session), errors)(design, seed),
    extra = function(nsim) extra %||% nsim,
    decide = function(sample, run) decide_by_im(sample, method, rule, run),
    finish = function(decision) {
      if (method == "density") {
        note <- warn_high_dimension(decision, has_chosen_draws(plan), "`method = \"dhaene_hoorelbeke\"`")
        decision$notes <- c(decision[["notes"]], note)
      }
      warn_few_draws(decision$nsim, 1, decision$level)
      indicators <- counted(length(decision$null_sample$observed), "indicator")
      decision$method <- sprintf("Information matrix test (%s form, %s)", im_forms[[method]], indicators)
      decision
    }
  )
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data, left = left,
    right = right, prior_weights = prior_weights
  )
  run_test(x, input, procedure, errors, plan, seed)
}

im_forms <- c(density = "density", lancaster = "Lancaster", dhaene_hoorelbeke = "Dhaene-Hoorelbeke")

im_diagnostics <- function(method, session) {
  c(
    list(diag_information_matrix(), new_information_diagnostic("information_split", is_optional = TRUE)),
    if (method == "lancaster") list(new_information_diagnostic("information_lancaster", copies = 10 * session$threads))
  )
}

decide_by_im <- function(sample, method, rule, run) {
  extra <- run$extra
  part <- function(owner) select_statistics(sample, sample$outputs$owner == owner)
  indicators <- drop_constants(part("information_matrix"))
  decision <- switch(method,
    density = c(decide_by_density(indicators, rule, run), p.asymptotic = NA_real_),
    lancaster = decide_by_one(part("information_lancaster"), indicators, run$session),
    dhaene_hoorelbeke = decide_by_quadratic_form(indicators, extra, run$session)
  )
  # The table has the three-way split where the model has one, and otherwise the indicators.
  has_split <- "information_split" %in% sample$outputs$owner
  if (has_split || is.null(decision$components)) {
    shown <- if (has_split) part("information_split") else decision$null_sample
    shown <- select_draws(shown, extra + seq_len(decision$nsim))
    decision$components <- component_table(shown, run$session)
    if (has_split) decision$component_sample <- shown
  }
  # Without its own entry, `$estimate` would partially match, and the methods for any htest read it.
  if (!is.null(run$model$estimates)) decision[c("estimates", "estimate")] <- list(run$model$estimates, NULL)
  decision
}
