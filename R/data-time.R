# How far apart in time the rows of a series are, so that lags keep their length across its gaps.
#
# A `position` is a row's time in steps of one lag. An ordering has them only if there are gaps.

# For rows in their own order, from the rows left out, unless the fit has the `positions` of a series.
row_positions <- function(reading) {
  omitted <- reading$omitted
  position <- reading$positions %||% setdiff(seq_len(nrow(reading$response) + length(omitted)), omitted)
  if_broken(position[reading$rows])
}

# For rows sorted by their `keys`. The times of rows that the fit left out count too, if they are `given`.
key_positions <- function(keys, given, reading) {
  at <- seq_along(given$at)
  fit_rows <- nrow(reading$response) + c(0L, length(reading$omitted))
  if (nrow(given$frame) > length(at) && nrow(given$frame) %in% fit_rows && !anyNA(given$frame)) {
    keys <- suppressWarnings(numeric_keys(given$frame), "combitest_warning")
    at <- given$at
  }
  position <- time_steps(keys)
  if (anyDuplicated(position)) position <- rank(position, ties.method = "first")
  if_broken(sort(position[at]))
}

if_broken <- function(position) if (any(diff(position) > 1)) position

# Each row's time in steps of one lag. Times that lie on no regular grid are one step apart.
time_steps <- function(keys) {
  rank <- joint_rank(keys)
  time <- if (length(keys) == 1L) {
    attr(keys[[1L]], "time") %||% keys[[1L]]
  } else if (length(keys) == 2L && all(keys[[1L]] %in% 1000:2999)) {
    period_time(keys[[1L]], keys[[2L]])
  }
  distinct <- seq_len(max(rank))
  (on_grid(time[match(distinct, rank)]) %||% distinct)[rank]
}

# The positions of rising times, if a third of their steps are the shortest and the others are multiples of it.
on_grid <- function(time) {
  steps <- diff(time)
  if (length(steps) == 0L || !all(is.finite(steps) & steps > 0)) {
    return(NULL)
  }
  # Months differ by a tenth, which adds up over a long gap.
  is_single <- steps < 1.5 * min(steps)
  lags <- steps / mean(steps[is_single])
  if (mean(is_single) >= 1 / 3 && all(abs(lags - round(lags)) < 0.12 * round(lags))) {
    without_skipped(cumsum(c(1, round(lags))))
  }
}

# Steps that the calendar always skips are no gaps: weekends, and those from 2019.4 to 2020.1 or 9812 to 9901.
without_skipped <- function(position) {
  missing <- function(position) position[length(position)] - position[1L] + 1 - length(position)
  for (cycle in c(7, 10, 100)) {
    if (missing(position) == 0 || position[length(position)] <= 2 * cycle) break
    places <- sort(unique(position %% cycle))
    closed <- position %/% cycle * length(places) + match(position %% cycle, places)
    if (missing(closed) <= missing(position) / 2) {
      return(closed)
    }
  }
  position
}

# The core's setting for a series with gaps, or NULL. No gap need be longer than the longest lag.
time_setting <- function(ordering, longest_lag) {
  position <- ordering[["position"]]
  if (!is.null(position)) list(time = cumsum(c(1, pmin(diff(position), longest_lag + 1))))
}

gaps_note <- function(ordering) {
  gaps <- sum(diff(ordering[["position"]]) > 1)
  if (gaps > 0) sprintf("The series has %s. Lags keep their length in time across them.", counted(gaps, "gap"))
}

count_ties <- function(keys) nrow(keys) - max(joint_rank(asplit(keys, 2L)))

# The keys that `order_by` and `group` give, as numbers for each row.

# The keys as a data frame, and the rows `at` which it holds the rows used.
order_variables <- function(keys, reading, name) {
  given <- if (!inherits(keys, "formula")) {
    vector_keys(keys, reading, name)
  } else if (name == "order_by") {
    formula_keys(keys, reading)
  } else {
    formula_variables(keys, reading, name)
  }
  if (length(given$frame) == 0L || any(lengths(given$frame) != nrow(given$frame))) {
    abort("argument", sprintf("`%s` must name variables that have one value in each row.", name))
  }
  given
}

vector_keys <- function(keys, reading, name) {
  if (inherits(keys, "POSIXlt")) keys <- as.POSIXct(keys)
  if (!is.atomic(keys) || NCOL(keys) != 1L || length(keys) < 2L) {
    others <- if (name == "order_by") ", a vector or FALSE" else " or a vector"
    refuse_argument(name, paste0("a one-sided formula", others), keys)
  }
  at <- if (isTRUE(attr(keys, "is_in_fit_order"))) reading$rows else matching_rows(length(keys), reading, name)
  if (!is.factor(keys)) keys <- if (is.character(keys)) c(keys) else plain(keys)
  list(frame = new_frame(key = keys), at = at)
}

is_arithmetic <- function(term) {
  operator <- if (is.call(term)) deparse1(term[[1L]]) else ""
  is.numeric(term) || operator %in% c("-", "^") ||
    (operator %in% c("+", "*", "/", ":", "(") && any(vapply(as.list(term)[-1L], is_arithmetic, NA)))
}

# The terms of a sum, other than constants, each wrapped in I().
summands <- function(term) {
  is_sum <- is.call(term) && identical(term[[1L]], quote(`+`))
  if (is_sum) unlist(lapply(as.list(term)[-1L], summands)) else if (!is.numeric(term)) list(call("I", term))
}

# A formula lists keys. Arithmetic in it, which a model formula would misread, is taken as written.
formula_keys <- function(formula, reading) {
  if (length(formula) != 2L || !is_arithmetic(formula[[2L]])) {
    return(formula_variables(formula, reading, "order_by"))
  }
  formula[[2L]] <- sum_of(summands(formula[[2L]]))
  given <- formula_variables(formula, reading, "order_by")
  used <- given$frame[given$at, , drop = FALSE]
  if (length(used) > 1L && all(vapply(used, is.numeric, NA)) && !anyNA(used)) {
    used <- lapply(used, plain)
    if (!identical(joint_rank(used), joint_rank(list(Reduce(`+`, used))))) {
      abort(
        "ambiguous_order", "`order_by` gives one order as a sum and another as a list of keys.",
        "Wrap a sum in `I()`, as in `~ id + I(year + month / 12)`."
      )
    }
  }
  given
}

numeric_keys <- function(frame) {
  lapply(seq_along(frame), function(j) {
    key <- frame[[j]]
    if (is_date_code(key)) key <- sprintf("%.0f", key)
    if (is.character(key) || is.factor(key)) text_key(key, j == length(frame)) else plain(key)
  })
}
