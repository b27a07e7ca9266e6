# One p-value from one statistic: a given one, or a quadratic form in several.

# The decision from a null sample of one chi-square statistic. `kept` is the sample to report.
decide_by_one <- function(sample, kept, session) {
  list(
    statistic = sample$observed,
    parameter = c(df = sample$outputs$a),
    p.value = rank_rows(sample, session)[1L] / (nrow(sample$draws) + 1),
    p.asymptotic = exp(asymptotic_log_p(unname(sample$observed), sample$outputs, sample$tail)),
    nsim = nrow(sample$draws),
    null_statistic = sample$draws[, 1L],
    null_sample = kept
  )
}

# The first `count` draws give the covariance, and the rest are the reference.
decide_by_quadratic_form <- function(indicators, count, session) {
  first <- seq_len(count)
  indicators <- drop_redundant(indicators, indicators$draws[first, , drop = FALSE])
  map <- standardiser(indicators$draws[first, , drop = FALSE], whiten = TRUE)
  map$centre[] <- 0
  forms <- rowSums(standardise(rbind(indicators$observed, indicators$draws[-first, , drop = FALSE]), map)^2)
  outputs <- unknown_limits("IM_DH", "upper")
  outputs[c("family", "a")] <- list("chisq", length(indicators$observed))
  decide_by_one(new_null_sample(forms[1L], matrix(forms[-1L]), outputs, NULL), indicators, session)
}
