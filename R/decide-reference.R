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
