#' Combine independent p-values
#'
#' Combines p-values in the ways that [combined_test()] does, if they are independent and uniform under the
#' null, such as those of separate studies. Diagnostics of one fit are not independent: use
#' [combined_test()] for those.
#'
#' The p-value has a closed form for `"stouffer"` and `"min"` with any weights, and for `"chisq"`,
#' `"fisher"` and `"truncated_fisher"` with equal weights. For \eqn{d} p-values, the first two sums
#' are then \eqn{\chi^2_d} and \eqn{\chi^2_{2d}}, and the truncated one is a binomial mixture of
#' gamma distributions. In other cases the p-value is simulated from uniform draws. Ties are not split here,
#' so a truncated sum of 0 has p-value 1.
#'
#' @inheritParams combined_test
#' @param p Numbers above 0 and at most 1.
#' @param weights `NULL`, or non-negative numbers, one per p-value.
#' @param nsim A whole number: the number of draws, where there is no closed form.
#' @return An `htest` whose `nsim` is `NA` if the p-value has a closed form.
#' @inherit diag_distribution references
#' @examples
#' # Is there a trend in ozone within any month?
#' p <- sapply(split(airquality, airquality$Month), function(month) {
#'   cor.test(~ Ozone + Day, month)$p.value
#' })
#' combine_pvalues(p, "fisher")
#' combine_pvalues(p, "smallest", keep = 2, seed = 1)
#' @export
combine_pvalues <- function(p, combine = "chisq", weights = NULL, ..., threshold = NULL,
                            keep = NULL, nsim = 99999, seed = NULL) {
  check_dots(...)
  name <- name_of(substitute(p))
  if (!are_within(p, 0, 1)) {
    refuse_argument("p", "numbers above 0 and at most 1", p,
                    if (0 %in% unlist(p)) "Replace a p-value that rounded to 0 by its upper bound.")
  }
  combiner <- as_combiner(combine, threshold, keep, weights)
  labels <- make.unique(names(p) %||% as.character(seq_along(p)))
  weights <- check_weights(weights, labels)
  nsim <- check_count(nsim, "nsim")
  if (!is.null(seed)) seed <- resolve_seed(seed)
  warn_overruled(log(plain(p)), combiner, weights, labels)
  decision <- with_session("Combining", function(session) {
    score <- function(log_p) combine_rows(log_p, combiner, weights, session, names(p))
    statistic <- score(t(log(plain(p))))
    p_value <- closed_form(statistic, combiner, weights[weights > 0])
    if (!is.null(p_value)) {
      return(list(statistic = statistic, p.value = p_value, nsim = NA_real_))
    }
    check_draws_fit(nsim, length(p))
    scores <- with_seed(resolve_seed(seed), score(matrix(-stats::rexp(nsim * length(p)), nsim)))
    count <- call_core(session, core_count_extreme, c(statistic, scores), numeric(nsim + 1))
    list(statistic = statistic, p.value = count / (nsim + 1), nsim = nsim)
  })
  structure(
    list(
      statistic = stats::setNames(decision$statistic, combiner$label),
      p.value = decision$p.value,
      method = sprintf(
        "Combination of %s (%s combiner, %s)", counted(length(p), "independent p-value"),
        combiner$name, if (is.na(decision$nsim)) "closed form" else "simulated"
      ),
      data.name = name,
      nsim = decision$nsim,
      exact = TRUE
    ),
    class = "htest"
  )
}

# The upper tail of a combiner's score, or NULL where it has no closed form.
closed_form <- function(score, combiner, weights) {
  if (combiner$name == "stouffer") {
    return(stats::pnorm(score, lower.tail = FALSE))
  }
  if (combiner$name == "min") {
    return(-expm1(sum(log1p(-pmin(1, weights * exp(-score))))))
  }
  if (any(weights != weights[1L])) {
    return(NULL)
  }
  score <- score / weights[1L]
  count <- length(weights)
  switch(combiner$name,
    chisq = stats::pchisq(score, count, lower.tail = FALSE),
    fisher = stats::pchisq(score, 2 * count, lower.tail = FALSE),
    truncated_fisher = {
      # Given that j p-values pass the threshold, each is uniform below it.
      j <- seq_len(count)
      tails <- stats::pgamma(score / 2 + j * log(combiner$threshold), j, lower.tail = FALSE)
      if (score == 0) 1 else sum(stats::dbinom(j, count, combiner$threshold) * tails)
    }
  )
}
