#' The information matrix test
#'
#' White's test that a normal linear or Tobit model is correctly specified, in three forms. Each has
#' a simulated p-value, because the chi-square ones reject far too often in samples of usual size.
#'
#' With standardised residuals \eqn{v} at the maximum likelihood estimates, the indicators are the
#' means of \eqn{(v^2 - 1) x_i x_j}, \eqn{(v^3 - 3v) x_j} and \eqn{v^4 - 5v^2 + 2}. A censored row
#' contributes the same derivatives of its own likelihood. Products \eqn{x_i x_j} that the constant
#' and earlier products span are dropped, as are indicators that prove constant.
#'
#' These are the indicators of King, Zhang and Akram times the error variance. Theirs depend on the
#' estimated scale and give a test whose size is about half its level. Ours give an exact test in
#' the linear model with fixed regressors.
#'
#' * `"density"` is [kza_test()] on the indicators, by double simulation.
#' * `"lancaster"` is \eqn{IM_L}, the explained sum of squares of ones on the scores and the
#'   indicators' summands.
#' * `"dhaene_hoorelbeke"` is \eqn{IM_{DH} = t' S^{-1} t} for the indicators \eqn{t}, whose
#'   covariance \eqn{S} comes from a separate set of draws.
#'
#' For a linear model, `components` splits the evidence three ways: half the explained sum of
#' squares of \eqn{v^2 - 1} on the products (heteroskedasticity), a sixth of that of \eqn{v^3 - 3v}
#' on the regressors (skewness), and \eqn{n (\overline{v^4} - 3)^2 / 24} (kurtosis). For a Tobit
#' model it has a row per indicator.
#'
#' @inheritParams kza_test
#' @param x A single-equation fit, formula or series, or a Tobit fit; see [combitest-fits].
#' @param method A string: `"density"`, `"lancaster"` or `"dhaene_hoorelbeke"`.
#' @param bandwidth,whiten As in [kza_test()], for `"density"` only.
#' @param covariance_draws A whole number: the draws behind \eqn{S}, for `"dhaene_hoorelbeke"` only.
#'   The default is `nsim`; the paper's tables use 50.
#' @return A result of class `combitest` (see [combitest-results]) whose `null_sample` holds the
#'   indicators. `p.asymptotic` is the chi-square p-value, with `parameter` degrees of freedom, or
#'   `NA` for `"density"`. For a Tobit fit, `estimates` has the `linear_predictor` and `scale` that
#'   the samples were drawn at.
#' @inherit kza_test references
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
                    data = NULL, left = NULL, right = NULL) {
  check_dots(...)
  method <- check_choice(method, "method", names(im_forms))
  given <- c(bandwidth = !missing(bandwidth), whiten = !missing(whiten)) & method != "density"
  given["covariance_draws"] <- !missing(covariance_draws) && method != "dhaene_hoorelbeke"
  check_unused(given, sprintf("with `method = \"%s\"`", method))
  rule <- as_density_rule("double", bandwidth, whiten)
  nsim <- check_count(nsim, "nsim", 2)
  extra <- if (method == "lancaster") 0 else check_count(covariance_draws, "covariance_draws", 2)
  job <- start_job()
  on.exit(end_job(job))
  design <- as_design(x, order_by, response_lags, data, left, right, substitute(x))
  seed <- resolve_seed(seed)
  model <- im_model(design, method == "lancaster")
  sample <- draw_null(model, errors_normal(), extra + nsim, seed)

  part <- function(sample, owner) select_statistics(sample, sample$outputs$owner == owner)
  indicators <- drop_constants(part(sample, "information_matrix"))
  decision <- switch(method,
    density = c(decide_by_density(indicators, rule, seed), p.asymptotic = NA_real_),
    lancaster = decide_by_one(part(sample, "information_lancaster"), indicators),
    dhaene_hoorelbeke = decide_by_quadratic_form(indicators, extra)
  )
  # The density test has already tabulated the indicators, which are a Tobit model's components.
  if (design$kind != "tobit" || method != "density") {
    shown <- if (design$kind == "tobit") decision$null_sample else part(sample, "information_split")
    decision$components <- component_table(select_draws(shown, extra + seq_len(nsim)))
  }
  decision$estimates <- model$estimates
  # Without this, `$estimate` would partially match, and the methods for any htest would read it.
  if (!is.null(model$estimates)) decision["estimate"] <- list(NULL)
  if (method == "density") {
    warn_high_dimension(nsim, length(decision$bandwidth), "`method = \"dhaene_hoorelbeke\"`")
  }
  warn_few_draws(nsim, 1)
  title <- sprintf(
    "Information matrix test (%s form, %s)",
    im_forms[[method]], counted(length(decision$null_sample$observed), "indicator")
  )
  new_result(decision, "combitest_im", title, data_name(x, substitute(x)))
}

im_forms <- c(density = "density", lancaster = "Lancaster", dhaene_hoorelbeke = "Dhaene-Hoorelbeke")

im_model <- function(design, with_lancaster) {
  copies <- if (with_lancaster) 10 * state$job$session$threads
  tests <- list(new_information_diagnostic(
    "information_matrix", with_lancaster = with_lancaster, copies = copies
  ))
  if (design$kind == "linear") {
    others <- c("information_split", if (with_lancaster) "information_lancaster")
    tests <- c(tests, lapply(others, new_information_diagnostic))
  }
  model <- prepare_tests(design, tests, errors_normal(), NULL, NULL)
  # The usual note offers a bootstrap, which makes no sense for this test.
  is_law <- model$about$notes == law_note(errors_normal())
  model$about$notes[is_law] <- "Normal errors are part of the hypothesis."
  model
}

# The decision from a null sample of one chi-square statistic. `kept` is the sample to report.
decide_by_one <- function(sample, kept) {
  list(
    statistic = sample$observed,
    parameter = c(df = sample$outputs$a),
    p.value = rank_rows(sample)[1L] / (nrow(sample$draws) + 1),
    p.asymptotic = exp(asymptotic_log_p(unname(sample$observed), sample$outputs, sample$tail)),
    nsim = nrow(sample$draws),
    null_statistic = sample$draws[, 1L],
    null_sample = kept
  )
}

# The first `count` draws give the covariance, and the rest are the reference.
decide_by_quadratic_form <- function(indicators, count) {
  first <- seq_len(count)
  indicators <- drop_redundant(indicators, indicators$draws[first, , drop = FALSE])
  map <- standardiser(indicators$draws[first, , drop = FALSE], whiten = TRUE)
  map$centre[] <- 0
  forms <- rowSums(standardise(rbind(indicators$observed, indicators$draws[-first, , drop = FALSE]), map)^2)
  outputs <- unknown_limits("IM_DH", "upper")
  outputs[c("family", "a")] <- list("chisq", length(indicators$observed))
  decide_by_one(new_null_sample(forms[1L], matrix(forms[-1L]), outputs, NULL), indicators)
}
