#' One null sample for a whole study
#'
#' When the statistics' null distribution has no unknown parameters, one simulation can serve
#' every replication of a power study, as it does in the papers. `reuse_null()` does that simulation and
#' returns a function that gives p-values for new data at little cost.
#'
#' Each p-value is \eqn{(1 + c) / (N + 1)}, as usual. The new data do not enter the calibration of
#' the marginal p-values, so combined p-values differ from those of [combined_test()] by a term of
#' order \eqn{1 / N}. All replications share the error of the one null sample, which the standard
#' errors of [power_study()] leave out: make `nsim` several times the number of replications.
#'
#' The null distribution depends on the regressors, so new fits must have the same ones. Models whose
#' tests are not exact, such as those with lagged responses or resampled errors, are refused. RESET is
#' conditioned on the first fit's fitted values; with several regressors that changes its dependence
#' on the other statistics slightly, but not its own distribution.
#'
#' @inheritParams simulate_null
#' @param x A fit, formula or series, or a [null_sample()].
#' @param combine Strings: any of the ways of combining in [combined_test()], and `"kza"` or `"kza_single"`
#'   for [kza_test()] by double or single simulation. Double simulation splits the draws. `NULL`
#'   gives the statistics' own p-values only.
#' @param marginal A string, as in [combined_test()].
#' @param bandwidth A string or numbers, as in [kza_test()].
#' @return A function of one argument. Given a fit or series like `x`, or a vector of statistics, it
#'   returns named p-values: one for each of `combine`, then one for each statistic. Given a matrix
#'   of statistics with named columns and a row per sample, it returns a matrix. If `x` is a null
#'   sample, it takes statistics only. Its attribute `bandwidth` has those of any kernels, in turn.
#' @inherit kza_test references
#' @examples
#' fit <- lm(dist ~ speed, cars)
#' p_values <- reuse_null(fit, combine = c("chisq", "min"), seed = 1)
#' p_values(fit)
#'
#' # Power against errors that grow with speed.
#' generate <- function() transform(cars, dist = fitted(fit) + speed * rnorm(50))
#' power_study(generate, function(data) p_values(lm(dist ~ speed, data)), 200, seed = 1)
#' @export
reuse_null <- function(x, tests = NULL, combine = "chisq", errors = errors_normal(), nsim = 9999,
                       lags = NULL, seed = NULL, ..., marginal = "calibrated", bandwidth = "nrr",
                       order_by = NULL, data = NULL) {
  check_dots(...)
  if (!is.null(combine)) {
    combine <- check_choices(combine, "combine", c(names(combiners), "kza", "kza_single"))
  }
  marginal <- check_choice(marginal, "marginal", c("calibrated", "asymptotic"))
  seed <- resolve_seed(seed)
  rules <- list(combine = combine, marginal = marginal, bandwidth = bandwidth)
  if (inherits(x, "null_sample")) {
    check_already_drawn(x, !missing(errors), if (!missing(nsim)) nsim, lags)
    check_unused(c(order_by = !is.null(order_by), data = !is.null(data)), "with a null sample")
    return(with_session("Ranking", function(session) {
      p_value_function(prepare_reference(check_null_sample(x, tests), rules, seed, session), NULL)
    }))
  }
  errors <- check_errors(errors, allow_several = FALSE)
  input <- new_input(substitute(x), parent.frame(), order_by = order_by, data = data)
  with_model(x, input, battery_step(tests, errors, lags), seed, function(run) {
    if (!isTRUE(run$model$about$is_pivotal) || is_resampled(errors)) {
      abort("not_pivotal", "The null distribution of these statistics depends on the data, so it cannot be reused.",
            "Run the test itself in each replication.")
    }
    design <- run$model$design
    sample <- draw_null(run$model, errors, check_count(nsim, "nsim"), seed)
    observe <- observer(design$x$values, layout_of(design), tests, lags, order_by)
    p_value_function(prepare_reference(sample, rules, seed, run$session), observe)
  })
}

layout_of <- function(design) {
  list(length(design$equations), design$ordering$panel, design$reading$fixed_effects)
}

# A function that computes the statistics of a fit with these regressors.
observer <- function(regressors, layout, tests, lags, order_by) {
  force(regressors)
  force(layout)
  force(tests)
  force(lags)
  force(order_by)
  function(fit, session) {
    design <- as_design(fit, new_input(order_by = order_by), session)
    is_same <- identical(dim(design$x$values), dim(regressors)) &&
      identical(layout_of(design), layout) &&
      all(abs(design$x$values - regressors) <= 1e-10 * abs(regressors))
    if (!is_same) {
      abort("not_pivotal", "The null sample was drawn for other regressors than this fit has.",
            "Hold the regressors fixed across replications, or run the test itself in each.")
    }
    suppressMessages(battery_step(tests, errors_normal(), lags)(design, NULL)$observed, "combitest_message")
  }
}

p_value_function <- function(reference, observe) {
  force(observe)
  p_values <- function(x) {
    labels <- names(reference$sample$observed)
    is_statistics <- is.null(observe) || (is.numeric(x) && all(labels %in% c(names(x), colnames(x))))
    p <- with_session("Computing p-values", function(session) {
      decide_by_reference(reference, as_statistic_rows(if (is_statistics) x else observe(x, session), labels), session)
    })
    if (is_statistics && is.matrix(x)) p else p[1L, ]
  }
  structure(p_values, bandwidth = unlist(lapply(unname(reference$rules), function(rule) rule$kernel$bandwidth)))
}

as_statistic_rows <- function(values, labels) {
  if (!are_within(values, -Inf, .Machine$double.xmax)) refuse_argument("x", "finite statistics", values)
  if (!is.matrix(values)) values <- t(values)
  columns <- match_names(labels, colnames(values) %||% labels[seq_len(ncol(values))], "x")
  matrix(plain(values[, columns]), nrow(values))
}

# P-values for many new rows, against one set of draws that does not include them.

# Everything about the draws that does not depend on the new data. `rules` has the `combine`,
# `marginal` and `bandwidth` arguments.
prepare_reference <- function(sample, rules, seed, session) {
  sample <- drop_constants(sample)
  log_p <- if (rules$marginal == "asymptotic") {
    asymptotic_scores(sample$draws, sample)
  } else {
    call_core(session, core_calibrate, NULL, sample$draws, sample$tail)$log_p
  }
  prepare_rule <- function(name) {
    if (name %in% names(combiners)) {
      rule <- list(combiner = as_combiner(name))
      scores <- score_rows(rule, NULL, log_p, session)
    } else {
      method <- if (name == "kza") "double" else "single"
      density <- as_density_rule(method, rules$bandwidth, FALSE)
      rule <- list(kernel = fit_kernel(kernel_points(sample, method), density, sample$outputs$unit, seed, session))
      at <- if (method == "double") sample$draws[split_draws(sample, method)$reference, , drop = FALSE]
      scores <- score_rows(rule, at, NULL, session)
    }
    c(rule, list(sorted = scores[order(scores[, 1L], scores[, 2L]), , drop = FALSE]))
  }
  list(
    sample = sample[names(sample) != "draws"], marginal = rules$marginal,
    sorted = call_core(session, core_sort_draws, sample$draws, sample$tail),
    rules = lapply(stats::setNames(nm = rules$combine), prepare_rule)
  )
}

# A column of scores, large under the alternative, and one of tie-breaks.
score_rows <- function(rule, values, log_p, session) {
  if (is.null(rule$combiner)) {
    return(cbind(-kernel_log_density(rule$kernel, session, values), 0))
  }
  weights <- rep(1, ncol(log_p))
  cbind(combine_rows(log_p, rule$combiner, weights, session), tie_break(log_p, weights))
}

# A row of p-values for each row of `values`: one for each rule, then one for each statistic.
decide_by_reference <- function(reference, values, session) {
  evidence <- call_core(session, core_calibrate_new, values, reference$sorted, reference$sample$tail)
  if (reference$marginal == "asymptotic") evidence$log_p <- asymptotic_scores(values, reference$sample)
  own <- evidence$counts / (nrow(reference$sorted) + 1)
  colnames(own) <- names(reference$sample$observed)
  overall <- lapply(reference$rules, function(rule) {
    scores <- score_rows(rule, values, evidence$log_p, session)
    call_core(session, core_count_extreme_new, scores, rule$sorted) / (nrow(rule$sorted) + 1)
  })
  do.call(cbind, c(overall, list(own)))
}
