# The p-values of a fit's aspects, from a given number of draws or from as many as settle Holm's rule.

# A function that gives the null sample of a model's first `nsim` draws. It keeps them, for later stages and for
# other parts of the same model.
shared_draws <- function(seed) {
  store <- new.env(parent = emptyenv())
  function(model, nsim) {
    at <- Position(function(kept) identical(kept$handle, model$handle), store$kept, nomatch = length(store$kept) + 1L)
    drawn <- draw_more(if (at <= length(store$kept)) store$kept[[at]]$drawn, model, NULL, nsim, seed)
    assign("kept", replace(as.list(store$kept), at, list(list(handle = model$handle, drawn = drawn))), store)
    columns <- model[["columns"]] %||% seq_along(model$observed)
    drawn$values <- drawn$values[, columns, drop = FALSE]
    model[c("observed", "outputs")] <- list(model$observed[columns], lapply(model$outputs, `[`, columns))
    as_null_sample(drawn, model, nsim)
  }
}

# The `tests` of the aspects' `models`, the most draws `nsim` and, if they are staged, whether Holm's rule `is_settled`.
# A stage draws only for the aspects whose verdict differs between the two ends of the p-values' intervals.
test_aspects <- function(models, draw, plan, session) {
  if (plan$is_default) suggest_auto(plan$nsim, models[[1L]])
  plan$most <- plan$most %||% default_draws$most
  sizes <- if (is_staged(plan)) stage_sizes(plan, length(models)) else plan$nsim
  risk <- settling_risk / (length(sizes) * length(models))
  tests <- vector("list", length(models))
  is_open <- rep(TRUE, length(models))
  for (stage in seq_along(sizes)) {
    nsim <- sizes[stage]
    test <- function(model) test_aspect(draw(model, nsim), risk, session)
    tests[is_open] <- as_part(session, stage, length(sizes), map_with_progress(session, models[is_open], test))
    is_found <- function(end) {
      rejects(stats::p.adjust(vapply(tests, function(test) test$interval[end], 0), "holm"), plan$level)
    }
    is_open <- is_found(1L) != is_found(2L)
    if (!any(is_open)) break
  }
  list(tests = tests, nsim = nsim, is_settled = if (is_staged(plan)) !any(is_open))
}

# The `p.value` of the smallest of the sample's p-values, with its `interval`, and which is the `strongest`.
test_aspect <- function(sample, risk, session) {
  log_p <- marginals(sample, session)$log_p
  decision <- combined_p_value(log_p, as_combiner("min"), rep(1, ncol(log_p)), session)
  nsim <- nrow(sample$draws)
  strongest <- which.min(log_p[1L, ])
  interval <- limiting_p_interval(decision$p.value, nsim, risk, ncol(log_p))
  if (is_far_out(sample$observed[[strongest]], sample$draws[, strongest], sample$tail[strongest])) {
    interval[2L] <- decision$p.value
  }
  list(p.value = decision$p.value, interval = interval, strongest = strongest, nsim = nsim)
}

# Whether a value lies further beyond its draws than they reach beyond their median.
is_far_out <- function(value, draws, tail) {
  sides <- switch(tail, upper = 1, lower = -1, c(1, -1))
  any(vapply(sides, function(side) side * value > 2 * max(side * draws) - side * stats::median(draws), NA))
}
