#' The density test of King, Zhang and Akram
#'
#' Estimates the joint null density of a vector of statistics from simulated samples, and rejects
#' where that density is low. The acceptance region is then the smallest for its level, and no
#' direction of rejection needs to be chosen.
#'
#' The density is a Gaussian product kernel,
#' \deqn{f(t) = \frac{1}{m} \sum_{i=1}^m \prod_{j=1}^d \frac{1}{h_j}
#'   \phi\left(\frac{t_j - t_{ij}}{h_j}\right),}
#' and the p-value is \eqn{(1 + c) / (N + 1)}, where \eqn{c} of the \eqn{N} reference draws have a
#' density no higher than the data's. The statistic is the data's log density. The null and the
#' conditions for exactness are those of [combined_test()]. A statistic's `tail` affects only its
#' own row of the table. The paper's two-sided minimum-p and product tests are [combined_test()] with
#' `combine = "min"` or `"fisher"`, and `marginal = "asymptotic"`.
#'
#' @section Methods:
#' * `"double"` builds the kernel on `nsim` draws and takes `nsim` more as the reference. A supplied
#'   null sample is split in two.
#' * `"single"` uses one set of draws, each evaluated without its own point. This is the paper's
#'   faster method. It is not exact, because the data enter no reference density, though the error
#'   is slight from 99 draws up.
#' * `"pooled"` adds the data to that one set, which restores exactness. It is not in the paper.
#'
#' @section Bandwidths:
#' * `"nrr"`: the normal reference rule \eqn{h_j = s_j (4 / ((d + 2) m))^{1 / (d + 4)}}.
#' * `"cv"`: the maximiser of the leave-one-out likelihood.
#' * `"mcmc"`: the posterior mean under that likelihood and the prior \eqn{\prod 1 / (1 + h_j^2)} on
#'   standardised statistics, after Zhang, King and Hyndman (2006). It takes 1200 random-walk steps
#'   from the `"cv"` solution, the first 200 for tuning. Each costs time in proportion to `nsim^2`.
#'
#' A product kernel depends on how correlated statistics are coded. `whiten = TRUE`, which the paper
#' does not use, removes that dependence. A warning is given when `nsim` is below
#' \eqn{20 \cdot 2^{d / 2}}: the level still holds, but power suffers. If you did not choose the
#' number of draws, the result has a printed note instead.
#'
#' @inheritParams combined_test
#' @param method A string: `"double"`, `"single"` or `"pooled"`.
#' @param bandwidth A string naming a rule, or positive numbers: one, or one per statistic, in the
#'   units of the statistics (after whitening, if any).
#' @param whiten `TRUE` or `FALSE`: whether to transform the statistics to unit covariance first.
#'   Any that are linear in the others are then dropped with a message.
#' @return A result of class `combitest` (see [combitest-results]) that also has the `bandwidth`.
#'   With `"double"`, its `null_sample` holds both sets of draws.
#' @references King, M. L., Zhang, X. and Akram, M. (2017). Hypothesis testing based on a vector of
#'   statistics. Working paper.
#' @seealso `vignette("king-zhang-akram")`
#' @examples
#' result <- kza_test(precip, "moments", seed = 1)
#' result
#' plot(result)
#'
#' kza_test(lh, "acf", lags = 4, method = "pooled", nsim = 1999, seed = 1)
#' @export
kza_test <- function(x, tests = NULL, method = "double", bandwidth = "nrr",
                     errors = errors_normal(), nsim = NULL, lags = NULL, seed = NULL, ...) {
  UseMethod("kza_test")
}

#' @rdname kza_test
#' @export
kza_test.default <- function(x, tests = NULL, method = "double", bandwidth = "nrr",
                             errors = errors_normal(), nsim = NULL, lags = NULL, seed = NULL, ...,
                             whiten = FALSE, order_by = NULL, regressors = NULL,
                             response_lags = NULL, data = NULL, left = NULL, right = NULL,
                             prior_weights = NULL, group = NULL, level = 0.05, max_nsim = NULL) {
  check_dots(...)
  rule <- as_density_rule(method, bandwidth, whiten)
  errors <- check_errors(errors)
  plan <- as_draw_plan(nsim, is.null(nsim), level, max_nsim, 2)
  procedure <- density_procedure(rule, has_chosen_draws(plan))
  procedure$prepare <- battery_step(tests, errors, lags, regressors)
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data, left = left,
    right = right, prior_weights = prior_weights, group = group
  )
  run_test(x, input, procedure, errors, plan, seed)
}

#' @rdname kza_test
#' @export
kza_test.null_sample <- function(x, tests = NULL, method = "double", bandwidth = "nrr",
                                 errors = errors_normal(), nsim = NULL, lags = NULL, seed = NULL,
                                 ..., whiten = FALSE, level = 0.05) {
  check_dots(...)
  check_already_drawn(x, !missing(errors), nsim, lags)
  rule <- as_density_rule(method, bandwidth, whiten)
  seed <- if (identical(rule$bandwidth, "mcmc") || !is.null(seed)) resolve_seed(seed) else 0
  run_on_sample(x, tests, density_procedure(rule), seed, level, substitute(x))
}

density_procedure <- function(rule, is_chosen = TRUE) {
  list(
    class = "combitest_kza",
    extra = function(nsim) if (rule$method == "double") nsim else 0,
    obstacle = if (rule$method != "double") sprintf("`method = \"%s\"`", rule$method),
    decide = function(sample, run) decide_by_density(drop_constants(sample), rule, run),
    finish = function(decision) {
      decision$notes <- c(decision[["notes"]], warn_high_dimension(decision, is_chosen))
      if (rule$method == "single") {
        decision$exact <- FALSE
        decision$notes <- c(decision$notes, method = "Single simulation is not exact; method = \"pooled\" is.")
      }
      decision$method <- paste0("King-Zhang-Akram density test (", describe_density_rule(rule), ")")
      decision
    }
  )
}

describe_density_rule <- function(rule) {
  bandwidth <- if (is.numeric(rule$bandwidth)) "given" else rule$bandwidth
  paste0(rule$method, " simulation, ", bandwidth, " bandwidths", if (rule$whiten) ", whitened")
}
