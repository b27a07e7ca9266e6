tail_names <- c("upper", "lower", "both", "absolute")

#' Your own statistics and their null draws
#'
#' Any model that you can simulate gets a combined test: compute some statistics on the data and on
#' each simulated sample, then pass the result to [combined_test()] or [kza_test()].
#'
#' The test is exact if, under the null, the observed vector and the rows of `draws` are
#' exchangeable. That holds when their distribution has no unknown parameters. Simulating at estimates gives
#' a bootstrap test, whose level is approximate.
#'
#' @param observed A vector of finite numbers: the statistics on the data, preferably named.
#' @param draws A numeric matrix or data frame with a row for each simulated sample and a column for
#'   each statistic; a vector will do for one statistic. Columns are matched to `observed` by name
#'   when both have names.
#' @param tail Strings, one or one per statistic, saying which values count against the null:
#'   `"upper"`, `"lower"`, `"both"` (equal probability in each tail) or `"absolute"`.
#' @param exact `TRUE` or `FALSE`: whether you know the test to be exact. It is only reported.
#' @return An object of class `null_sample`: a list with `observed`, `draws` and `tail`.
#' @inherit diag_distribution references
#' @seealso [simulate_null()] makes one from a fit.
#' @examples
#' # A parametric bootstrap of an exponential distribution, fitted to the lengths of rivers.
#' statistics <- function(y) c(spread = sd(y) / mean(y), shortest = min(y) / mean(y))
#' draws <- t(replicate(999, statistics(rexp(length(rivers), 1 / mean(rivers)))))
#' combined_test(null_sample(statistics(rivers), draws, tail = "both"))
#' @export
null_sample <- function(observed, draws, tail = "upper", exact = FALSE) {
  checked <- check_statistics(observed, draws)
  labels <- names(checked$observed)
  tails <- check_choices(tail, "tail", tail_names)
  if (!length(tail) %in% c(1L, length(labels))) {
    refuse_argument("tail", sprintf("of length 1 or %d", length(labels)), tail)
  }
  if (!is.null(names(tail))) tails <- tails[match_names(labels, names(tail), "tail")]
  about <- list(
    exact = check_flag(exact, "exact"),
    errors = "a supplied null model",
    notes = "The level is exact if the supplied draws and the data have the same distribution under the null."
  )
  outputs <- unknown_limits(labels, rep_len(tails, length(labels)))
  new_null_sample(checked$observed, checked$draws, outputs, about)
}

check_statistics <- function(observed, draws) {
  if (!is.numeric(observed) || length(observed) == 0L) {
    refuse_argument("observed", "a numeric vector", observed)
  }
  draws <- as_draws(draws, length(observed))
  labels <- names(observed) %||% colnames(draws) %||% paste0("statistic_", seq_along(observed))
  if (!are_distinct(labels)) {
    abort("argument", "The statistics' names must be distinct and not empty.")
  }
  if (!is.null(colnames(draws)) && !identical(colnames(draws), labels)) {
    draws <- draws[, match_names(labels, colnames(draws), "draws"), drop = FALSE]
  }
  observed <- stats::setNames(plain(observed), labels)
  draws <- matrix(plain(draws), nrow(draws))
  check_finite_statistics(observed, draws)
  list(observed = observed, draws = draws)
}

as_draws <- function(draws, width) {
  if (is.data.frame(draws) || is.numeric(draws)) draws <- as.matrix(draws)
  if (!is.numeric(draws)) refuse_argument("draws", "a numeric matrix", draws)
  if (ncol(draws) != width || nrow(draws) == 0L) {
    abort("argument", sprintf(
      "`draws` must have a row per sample and %s, not %s and %s.",
      counted(width, "column"), counted(nrow(draws), "row"), counted(ncol(draws), "column")
    ))
  }
  draws
}

check_finite_statistics <- function(observed, draws) {
  if (all(is.finite(observed)) && all(is.finite(draws))) {
    return(invisible())
  }
  at <- which(!is.finite(rbind(observed, draws)), arr.ind = TRUE)[1L, ]
  abort(
    "non_finite",
    sprintf(
      "`%s` is not finite in %s.", names(observed)[at[2L]],
      if (at[1L] == 1L) "`observed`" else sprintf("row %d of `draws`", at[1L] - 1L)
    ),
    "Dropping such draws could bias the p-value. Redraw them, or make the statistic finite."
  )
}

unknown_limits <- function(labels, tails) {
  each <- function(value) rep(value, length(labels))
  list(
    label = labels, tail = tails, family = each("unknown"), a = each(0), b = each(0),
    maximum_of = each(1), unit = each(0)
  )
}

new_null_sample <- function(observed, draws, outputs, about) {
  dimnames(draws) <- list(NULL, outputs$label)
  names(observed) <- outputs$label
  sample <- list(
    observed = observed, draws = draws, tail = outputs$tail,
    outputs = outputs[names(outputs) != "tail"], about = about
  )
  structure(sample, class = "null_sample")
}

# A null sample is a plain list that its user may have edited, so it is checked again on entry.
check_null_sample <- function(sample, tests = NULL) {
  checked <- check_statistics(sample$observed, sample$draws)
  labels <- names(checked$observed)
  outputs <- sample$outputs
  if (!identical(outputs$label, labels)) outputs <- unknown_limits(labels, NULL)
  outputs$tail <- check_choices(sample$tail, "tail", tail_names)
  if (length(outputs$tail) == 1L) outputs$tail <- rep(outputs$tail, length(labels))
  if (length(outputs$tail) != length(labels)) refuse_argument("tail", "one per statistic", sample$tail)
  check_draws_fit(nrow(checked$draws), length(labels))
  sample <- new_null_sample(checked$observed, checked$draws, outputs, sample$about)
  if (is.null(tests)) {
    return(sample)
  }
  select_named(sample, unique(check_choices(tests, "tests", labels)))
}

select_named <- function(sample, labels) select_statistics(sample, match(labels, names(sample$observed)))

select_statistics <- function(sample, columns) {
  sample$observed <- sample$observed[columns]
  sample$draws <- sample$draws[, columns, drop = FALSE]
  sample$tail <- sample$tail[columns]
  sample$outputs <- lapply(sample$outputs, `[`, columns)
  sample
}

select_draws <- function(sample, rows) {
  sample$draws <- sample$draws[rows, , drop = FALSE]
  sample
}

# Whether values differ by rounding error only, for a statistic whose natural size is `unit`.
is_constant <- function(values, unit) {
  ends <- range(values)
  ends[2L] - ends[1L] <= 1e-9 * unit + 1e-14 * max(abs(ends))
}

# Drops the statistics that are the same in the data and in every draw.
drop_constants <- function(sample) {
  warn_identical_draws(sample)
  unit <- sample$outputs$unit
  observed <- sample$observed
  # One draw clears nearly every statistic.
  suspects <- which(abs(sample$draws[1L, ] - observed) <= 1e-9 * (unit + abs(observed)))
  is_flat <- vapply(suspects, function(j) is_constant(c(observed[j], sample$draws[, j]), unit[j]), NA)
  drop_statistics(sample, suspects[is_flat], "it is constant under the null")
}

warn_identical_draws <- function(sample) {
  draws <- sample$draws
  first <- draws[1L, ]
  if (nrow(draws) >= 10L && any(first != sample$observed) && all(draws[2L, ] == first) && all(t(draws) == first)) {
    warn(
      "not_random", "Every simulated sample gave the same statistics, so the p-value may mean nothing.",
      "Check that the function that draws them sets no seed."
    )
  }
}

drop_statistics <- function(sample, columns, reason) {
  if (length(columns) == 0L) {
    return(sample)
  }
  labels <- names(sample$observed)
  if (length(columns) == length(labels)) {
    abort("constant", sprintf("`%s` cannot be tested: %s.", labels[1L], reason))
  }
  for (label in labels[columns]) inform("dropped", sprintf("Dropped `%s`: %s.", label, reason))
  sample$about$requested <- labels
  select_statistics(sample, -columns)
}

#' @export
print.null_sample <- function(x, ...) {
  cat(sprintf("Null sample: %s, %s\n\n", counted(nrow(x$draws), "draw"), x$about$errors))
  quantiles <- t(apply(x$draws, 2L, stats::quantile, c(0.05, 0.5, 0.95)))
  print(data.frame(observed = x$observed, quantiles, tail = x$tail, check.names = FALSE), digits = 4)
  invisible(x)
}
