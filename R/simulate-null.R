#' Simulate diagnostics under the null
#'
#' `simulate_null()` does the simulation behind [combined_test()] and [kza_test()] and stops there,
#' so that one set of draws can serve several decisions. `observed_statistics()` computes the
#' statistics on the data alone.
#'
#' Each draw takes errors \eqn{u} from the law, forms the residuals \eqn{(I - X (X'X)^{-1} X') u},
#' and computes every statistic on them. The statistics do not depend on the coefficients or the
#' error scale, so no estimate enters. Models with lagged responses are simulated recursively, and
#' Tobit models at their estimates; see [combitest-fits].
#'
#' @inheritParams combined_test
#' @param x A fit, formula or series, as described in [combitest-fits].
#' @param errors An error law from [errors], with a single `df`.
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
                          response_lags = NULL, data = NULL, left = NULL, right = NULL) {
  check_dots(...)
  errors <- check_errors(errors, allow_several = FALSE)
  nsim <- check_count(nsim, "nsim")
  job <- start_job()
  on.exit(end_job(job))
  design <- as_design(x, order_by, response_lags, data, left, right, substitute(x))
  seed <- resolve_seed(seed)
  sample <- draw_null(prepare_tests(design, tests, errors, lags, regressors, seed), errors, nsim, seed)
  sample$about$data_name <- data_name(x, substitute(x))
  sample
}

#' @rdname simulate_null
#' @export
observed_statistics <- function(x, tests = NULL, lags = NULL, ..., order_by = NULL,
                                regressors = NULL, response_lags = NULL, data = NULL, left = NULL,
                                right = NULL) {
  check_dots(...)
  job <- start_job()
  on.exit(end_job(job))
  design <- as_design(x, order_by, response_lags, data, left, right, substitute(x))
  prepare_tests(design, tests, errors_normal(), lags, regressors)$observed
}

# The model for a `tests` argument. A custom statistic may draw random numbers, even on the data.
prepare_tests <- function(design, tests, errors, lags, regressors, seed = NULL) {
  battery <- as_battery(tests, design, errors, lags, regressors)
  build <- function() build_model(design, battery, errors, is.null(tests))
  has_custom <- any(vapply(battery, function(test) test$name == "custom", NA))
  if (has_custom && !is.null(seed)) with_seed(seed + 1, build()) else build()
}

# A fit is named by its formula, and anything else by the expression that gave it.
data_name <- function(x, expression) {
  if (inherits(x, "formula")) x <- list(terms = x)
  if (is.list(x) && !is.null(x[["terms"]])) {
    expression <- if (inherits(x, "tobit")) x$call$formula else x[["terms"]]
    attributes(expression) <- NULL
  }
  if (!is.language(expression)) {
    return("the data")
  }
  text <- deparse(expression, width.cutoff = 200L, backtick = TRUE, control = NULL, nlines = 2L)
  if (length(text) > 1L) paste(text[1L], "...") else text
}
