#' Simulate diagnostics under the null
#'
#' `simulate_null()` does the simulation behind [combined_test()] and [kza_test()] and stops there,
#' so that one set of draws can serve several decisions. `observed_statistics()` computes the
#' statistics on the data alone.
#'
#' Each draw takes errors \eqn{u} from their distribution, forms the residuals \eqn{(I - X (X'X)^{-1} X') u},
#' and computes every statistic on them. The statistics do not depend on the coefficients or the
#' error scale, so no estimate enters. Models with lagged responses are simulated recursively, and
#' other models at their estimates; see [combitest-fits].
#'
#' @inheritParams combined_test
#' @param nsim A whole number: the number of draws.
#' @param x A fit, formula or series, as described in [combitest-fits].
#' @param errors An error distribution from [errors], with a single `df`.
#' @return `simulate_null()` returns a [null_sample()], and `observed_statistics()` a named vector.
#' @inherit diag_distribution references
#' @examples
#' fit <- lm(dist ~ speed, cars)
#' observed_statistics(fit)
#'
#' null <- simulate_null(fit, seed = 1)
#' null
#' combined_test(null, combine = "fisher")$p.value
#' kza_test(null)$p.value
#' @export
simulate_null <- function(x, tests = NULL, errors = errors_normal(), nsim = 9999, lags = NULL,
                          seed = NULL, ..., order_by = NULL, regressors = NULL,
                          response_lags = NULL, data = NULL, left = NULL, right = NULL,
                          prior_weights = NULL, group = NULL) {
  check_dots(...)
  errors <- check_errors(errors, allow_several = FALSE)
  nsim <- check_count(nsim, "nsim")
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data, left = left,
    right = right, prior_weights = prior_weights, group = group
  )
  with_model(x, input, battery_step(tests, errors, lags, regressors), resolve_seed(seed), function(run) {
    sample <- draw_null(run$model, errors, nsim, run$seed)
    sample$about$data_name <- run$model$design$name
    sample
  })
}

#' @rdname simulate_null
#' @export
observed_statistics <- function(x, tests = NULL, lags = NULL, ..., order_by = NULL,
                                regressors = NULL, response_lags = NULL, data = NULL, left = NULL,
                                right = NULL, prior_weights = NULL, group = NULL) {
  check_dots(...)
  input <- new_input(
    substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data, left = left,
    right = right, prior_weights = prior_weights, group = group
  )
  with_model(x, input, battery_step(tests, errors_normal(), lags, regressors), NULL, function(run) run$model$observed)
}
