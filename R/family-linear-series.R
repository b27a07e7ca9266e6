# Advice on dependence in a series: a missing lag, differences, or a model for the errors.

# A missing lag, differences, or a caution that no step should be taken yet.
series_offer <- function(case) {
  design <- case$design
  if (is.null(case$findings$dependence) || !is.null(design$ordering$panel)) {
    NULL
  } else if (length(lagged_columns(design)) > 0L) {
    is_open <- "dependence" %in% case$found && design$can_recurse && !is.unsorted(design$rows)
    new_offer(if (is_open) list(missing_lag_rival(case)))
  } else {
    stacked_series_caution(case) %||% if (is_spurious(case)) differences_offer(case)
  }
}

# The lag's coefficient, which is that of the last main effect, must be significant at 5%.
missing_lag_rival <- function(case) {
  lags <- unlist(lapply(case$design$x$feedback, `[[`, "lag"))
  lag <- setdiff(case$findings$dependence$lag + 0:length(lags), lags)[1L]
  is_needed <- function(rival, score) {
    reading <- rival$trial$reading
    at <- match(max(which(attr(reading$terms, "order") == 1L)), reading$x$assign %||% (seq_along(reading$x$names) - 1L))
    x <- reading$x$values * sqrt(reading$weights[reading$rows] %||% 1)
    variance <- sum((reading$weights %||% 1) * residuals_of(reading)^2) / reading$df
    isTRUE(reading$x$coefficients[at]^2 > 4 * variance * chol2inv(qr.R(qr(x, tol = 0)))[at, at])
  }
  edits <- c(list(new_edit("lag", lag = as.double(lag))), subset_first_edits(case))
  new_rival(
    sprintf("add lag %d of the response", lag), edits, aims = "dependence", is_fallback = TRUE, changes_rows = TRUE,
    accepts = is_needed
  )
}

# Dickey and Fuller's t statistic, with a constant.
unit_root_statistic <- function(series) {
  level <- series[-length(series)] - mean(series[-length(series)])
  change <- diff(series) - mean(diff(series))
  correlation <- sum(level / vector_length(level) * change / vector_length(change))
  correlation * sqrt((length(level) - 2) / max(1 - correlation^2, 1e-12))
}

# The 1% point of that statistic for the residuals on `count` integrated regressors. A line through MacKinnon's
# values, which is within 0.1 of them up to five regressors.
unit_root_bound <- function(count) -3.5 - 0.37 * count

# Whether the response and some regressor wander like random walks, and the residuals do too, as in Engle and Granger's
# test.
is_spurious <- function(case) {
  design <- case$design
  has_time <- design$ordering$by == "keys" || is_time_series(case)
  count <- sum(vapply(case$regression$variables, function(variable) wanders(variable$values, has_time), NA))
  e <- case$regression$e / case$regression$spread
  # The aspect allows for a curve, whose residuals would wander too.
  is_dependent <- "dependence" %in% case$found || case$findings$dependence$size > 0.5
  all(
    length(e) >= 20L, is_dependent, first_autocorrelation(e) > 0.5, count > 0L,
    wanders(drop(design$unweighted$y), has_time), isTRUE(unit_root_statistic(e) > unit_root_bound(min(count, 5L)))
  )
}

# A series that only rises may be what the rows are sorted by, unless they are known to be in time order.
wanders <- function(values, has_time) {
  is_sorted <- !is.unsorted(values) || !is.unsorted(-values)
  length(unique(values)) > length(values) / 3 && !is_trend(values) && (has_time || !is_sorted) &&
    isTRUE(unit_root_statistic(values) > unit_root_bound(0))
}

# Quarters, days of the week, months, hours and weeks.
usual_periods <- c(4, 7, 12, 24, 52)

# A season makes the autocorrelation at its period stand this many standard errors above those beside it, and this high.
season_excess <- c(errors = 4, correlation = 0.2)

# The test of dependence looks only at its `lags`, and robust standard errors do not remove the noise of a season.
season_caution <- function(case) {
  ordering <- case$design$ordering
  if (is.null(case$findings$dependence) || !is.null(ordering$panel)) {
    return(NULL)
  }
  e <- case$regression$e / case$regression$spread
  position <- ordering[["position"]] %||% seq_along(e)
  earlier <- function(values, lag) c(values, 0)[match(position - lag, position, length(values) + 1L)]
  e <- e - first_autocorrelation(e) * earlier(e, 1)
  correlation <- function(lag) sum(e * earlier(e, lag)) / sum(e^2)
  periods <- usual_periods[usual_periods <= length(e) / 3]
  excess <- vapply(periods, function(lag) correlation(lag) - max(correlation(lag - 1), correlation(lag + 1), 0), 0)
  least <- max(season_excess / c(sqrt(length(e)), 1), 0.75 * excess)
  period <- periods[which(excess >= least)[1L]]
  if (!is.na(period)) {
    sprintf(paste(
      "The residuals repeat every %d rows, as they do if the series is seasonal. Add a factor for the season to the",
      "model before taking any other step, since that can change the conclusions."
    ), period)
  }
}

# Several series, one below the other, look like one with dependence.
stacked_series_caution <- function(case) {
  design <- case$design
  data <- if ("dependence" %in% case$found && design$ordering$by == "rows") recall_data(design$reading)
  at <- if (is.data.frame(data)) locate_rows(design$reading, data)$at[design$rows]
  columns <- if (length(at) > 0L) Filter(function(column) is.atomic(column) && is.null(dim(column)), data)
  name <- names(Filter(function(column) names_series(column[at], drop(design$unweighted$y)), columns))
  if (length(name) > 0L) {
    new_offer(stands_alone = TRUE, caution = sprintf(
      "The rows come in blocks of `%s`, as in a panel. Run this again with `group = ~%s` before changing the model.",
      name[1L], backticked(name[1L])
    ))
  }
}

# Whether each of the `labels` has one block of rows, and the response jumps between the blocks.
names_series <- function(labels, y) {
  is_new <- labels[-1L] != labels[-length(labels)]
  count <- length(unique(labels))
  moves <- abs(diff(y))
  has_blocks <- count >= 3L && count <= length(y) / 3 && isTRUE(sum(is_new) == count - 1L)
  has_blocks && mean(moves[is_new]) > 3 * mean(moves[!is_new])
}

is_trend <- function(values) stats::sd(diff(values)) < 0.1 * abs(mean(diff(values)))

spurious_caution <- paste(
  "The response and a regressor wander like random walks, and so do the residuals. Unrelated series of that kind",
  "often give a significant slope, which robust standard errors do not prevent. The regression may be spurious."
)

# No other step is worth taking in a spurious regression. Factors stay as they are, and a trend becomes the intercept.
differences_offer <- function(case) {
  design <- case$design
  terms <- design$reading$terms
  if (is.unsorted(design$rows) || any(attr(terms, "order") > 1L) || !is.null(design$offset)) {
    hint <- "Sort the rows by time, and regress differences on differences."
    return(new_offer(stands_alone = TRUE, caution = paste(spurious_caution, hint)))
  }
  variables <- Filter(function(variable) is.null(variable[["level"]]), case$regression$variables)
  codes <- lapply(variables, function(variable) str2lang(variable$term))
  is_trending <- vapply(variables, function(variable) is_trend(variable$values), NA)
  # Whatever else has a value for each row needs the differences to have one too.
  has_others <- length(codes) < length(regressor_codes(terms)) || design$ordering$by == "keys" ||
    any(c("subset", "weights") %in% names(case$bench$call))
  edit <- new_edit("differences", variables = codes[!is_trending], trends = codes[is_trending], is_padded = has_others)
  rival <- new_rival(
    "take differences", c(list(edit), subset_first_edits(case)), aims = c("dependence", "form"), is_fallback = TRUE,
    changes_rows = TRUE
  )
  new_offer(list(rival), stands_alone = TRUE, caution = spurious_caution)
}

dependence_remedy <- function(case) {
  design <- case$design
  if (length(lagged_columns(design)) > 0L && design$can_recurse) {
    return(new_remedy(paste(
      "With lagged responses this biases the coefficients, which robust standard errors cannot cure. Add further lags",
      "of the response or of the regressors. Until then"
    ), case$code$test))
  }
  is_plain <- all(
    is.null(design$ordering$panel), is.null(design$ordering[["position"]]), !is.unsorted(design$rows),
    !design$is_weighted, is.null(design$offset), identical(case$findings$dependence$where, "lag 1"),
    length(design$rows) <= most_gls_rows, !case$errors$is_harmless
  )
  words <- "model the autocorrelation, which gives shorter intervals"
  robust_remedy(case, alternative = if (is_plain) tried_alternative(words, new_edit("autocorrelation"), case))
}

# The time of generalised least squares grows with the cube of the rows.
most_gls_rows <- 500L
