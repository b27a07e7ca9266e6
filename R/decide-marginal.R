# Each statistic's evidence in every row of a null sample, the data first.

# The textbook log p-values of `values`, whose laws are described by the recycled `outputs`.
asymptotic_log_p <- function(values, outputs, tails = outputs$tail) {
  log_p <- rep(NA_real_, length(values))
  at <- outputs$family == "chisq"
  log_p[at] <- stats::pchisq(values[at], outputs$a[at], lower.tail = FALSE, log.p = TRUE)
  at <- outputs$family == "normal"
  if (any(at)) {
    z <- (values[at] - outputs$a[at]) / outputs$b[at]
    sides <- ifelse(tails[at] %in% c("upper", "lower"), 1, 2)
    z <- ifelse(sides == 2, abs(z), ifelse(tails[at] == "lower", -z, z))
    log_p[at] <- stats::pnorm(-z, log.p = TRUE) + log(sides)
  }
  at <- outputs$family == "absolute_t"
  if (any(at)) log_p[at] <- stats::pt(-abs(values[at]), outputs$a[at], log.p = TRUE) + log(2)
  # Bonferroni's bound, for the largest of several statistics.
  log_p <- log_p + log(outputs$maximum_of)
  log_p[log_p > 0] <- 0
  log_p
}

# `log_p` scores the rows for combining; `counts` are behind the data's Monte Carlo p-values.
marginals <- function(sample, session, marginal = "calibrated") {
  evidence <- call_core(session, core_calibrate, sample$observed, sample$draws, sample$tail)
  if (marginal == "asymptotic") {
    evidence$log_p <- asymptotic_scores(rbind(sample$observed, sample$draws, deparse.level = 0L), sample)
  } else if (all(names(sample$observed) %in% colnames(sample$about[["scoring_draws"]]))) {
    scoring <- sample$about$scoring_draws[, names(sample$observed), drop = FALSE]
    sorted <- call_core(session, core_sort_draws, scoring, sample$tail)
    rows <- rbind(sample$observed, sample$draws, deparse.level = 0L)
    evidence$log_p <- call_core(session, core_calibrate_new, rows, sorted, sample$tail)$log_p
  }
  evidence
}

# For each row and statistic, the number of rows at least as extreme.
rank_rows <- function(sample, session) call_core(session, core_rank, sample$observed, sample$draws, sample$tail)

# The p-value of the smallest Monte Carlo p-value.
min_p_value <- function(sample, session) min(stepdown(rank_rows(sample, session), session)) / (nrow(sample$draws) + 1)

asymptotic_scores <- function(values, sample) {
  unknown <- names(sample$observed)[sample$outputs$family == "unknown"]
  if (length(unknown) > 0L) {
    abort(
      "argument", sprintf("No asymptotic distribution is known for %s.", ticked(unknown)),
      "Use `marginal = \"calibrated\"`."
    )
  }
  for (j in seq_len(ncol(values))) {
    outputs <- lapply(sample$outputs[c("family", "a", "b", "maximum_of")], function(field) {
      rep(field[j], nrow(values))
    })
    # A p-value of 1 would send Stouffer's sum to minus infinity.
    log_p <- asymptotic_log_p(values[, j], outputs, rep(sample$tail[j], nrow(values)))
    values[, j] <- pmin(log_p, -.Machine$double.eps)
  }
  values
}

# The table of a result. `adjusted` are the counts behind the adjusted p-values.
component_table <- function(sample, session, evidence = marginals(sample, session),
                            adjusted = stepdown(evidence$log_p, session)) {
  rows <- nrow(sample$draws) + 1
  observed <- unname(sample$observed)
  new_frame(
    test = names(sample$observed),
    statistic = observed,
    p.asymptotic = exp(asymptotic_log_p(observed, sample$outputs, sample$tail)),
    p.value = evidence$counts / rows,
    # Asymptotic scores may order a two-sided statistic otherwise than its ranks do.
    p.adjusted = pmax(adjusted, evidence$counts) / rows
  )
}

stepdown <- function(p, session) call_core(session, core_stepdown, p)
