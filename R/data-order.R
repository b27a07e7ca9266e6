# The order of the rows, as `order_by` asks for it.
#
# An `ordering` is a list with
#   by        "rows", "keys" or "none"
#   order     the permutation of the rows used, for "keys"
#   keys      a numeric matrix of the keys in that order
#   has_gaps  whether missing values leave holes inside the series; NA if that is unknown
#   position  the sorted rows' places in time if there are gaps, as data-time.R describes them
#   readings  how any text was read
#   panel     the groups, if any, as data-groups.R describes them
#   sorting   the core's finding, if the rows are sorted by the response

as_ordering <- function(given, reading) {
  if (!is.null(reading$index)) {
    given$group <- in_fit_order(as.integer(reading$index[[1L]]))
    given$order_by <- given$order_by %||% in_fit_order(reading$index[[2L]])
  }
  ordering <- time_ordering(given$order_by, reading, is_series = is.null(given$group))
  if (!is.null(given$group)) {
    return(with_groups(ordering, given$group, reading))
  }
  implied <- implied_groups(ordering, reading)
  if (is.null(implied)) ordering else c(as_ordering(c(given, list(group = implied)), reading), list(is_implied = TRUE))
}

in_fit_order <- function(values) structure(values, is_in_fit_order = TRUE)

# A time that repeats in the sample, but not within one of the fit's groupings, is a time within the coarsest of those.
implied_groups <- function(ordering, reading) {
  if (length(reading$groups) == 0L || is.null(ordering[["keys"]]) || count_ties(ordering$keys) == 0L) {
    return(NULL)
  }
  time <- joint_rank(asplit(ordering$keys, 2L))[order(ordering$order)]
  levels <- rev(lapply(reading$groups, function(group) joint_rank(list(as.integer(group)[reading$rows]))))
  counts <- vapply(levels, max, 0)
  level <- Find(function(level) are_distinct_within(time, level), levels[order(counts)][sort(counts) < length(time)])
  if (!is.null(level)) in_fit_order(replace(integer(nrow(reading$response)), reading$rows, level))
}

are_distinct_within <- function(values, level) max(joint_rank(list(level, values))) == length(level)

# Whether the rows have no order that can be tested.
is_unordered <- function(design) design$ordering$by == "none" || serial_default(design) == "group_effect"

time_ordering <- function(order_by, reading, is_series) {
  if (isFALSE(order_by)) {
    return(list(by = "none", has_gaps = FALSE))
  }
  omitted <- reading$omitted
  if (is.null(order_by)) {
    kept <- if (length(omitted) > 0L) seq_len(nrow(reading$response) + length(omitted))[-omitted]
    return(list(by = "rows", has_gaps = any(diff(kept) > 1L), position = if (is_series) row_positions(reading)))
  }
  given <- order_variables(order_by, reading, "order_by")
  keys <- numeric_keys(check_complete(given$frame[given$at, , drop = FALSE], "order_by"))
  order <- do.call(order, c(unname(keys), method = "radix"))
  values <- matrix(unlist(keys, use.names = FALSE), length(order))[order, , drop = FALSE]
  list(
    by = "keys", order = order, keys = values, readings = unlist(lapply(keys, attr, "reading")),
    has_gaps = length(omitted) > 0L && keys_have_gaps(given, values, reading),
    position = if (is_series) key_positions(keys, given, reading), time = if (!is_series) panel_time(keys)[order],
    is_by_response = uses_response(order_by, reading)
  )
}

# Whether a row that the fit left out falls between two that it used. `sorted` are their keys.
keys_have_gaps <- function(given, sorted, reading) {
  is_whole <- nrow(given$frame) == nrow(reading$response) + length(reading$omitted)
  if (is_whole && !anyNA(given$frame)) {
    ranks <- joint_rank(suppressWarnings(numeric_keys(given$frame), "combitest_warning"))
    inside <- range(ranks[given$at])
    left_out <- ranks[reading$omitted]
    return(any(left_out > inside[1L] & left_out < inside[2L]))
  }
  # Without the other rows' keys, even spacing shows that none is missing. Months differ by a tenth.
  steps <- diff(sorted[, 1L])
  is_numeric <- ncol(sorted) == 1L && !is.character(given$frame[[1L]]) && !is.factor(given$frame[[1L]])
  if (is_numeric && max(steps) < 1.5 * min(steps)) FALSE else NA
}

check_has_order <- function(design, what) {
  if (design$ordering$by == "none") {
    abort("unsuitable", sprintf("%s needs rows in time order, so `order_by` cannot be FALSE.", what))
  }
}

# What the data say against the order of their rows, and what a printout says of it.

# Looks for an order that depends on the response. `x` is unweighted, and in the design's order.
find_sorting <- function(x, design) {
  reading <- design$reading
  responses <- design$unweighted
  keys <- time_keys(design$ordering, responses)
  is_timed <- switch(design$ordering$by,
    none = TRUE,
    rows = reading$is_series || inherits(reading$frame[[1L]], c("ts", "zoo")),
    keys = !is.null(design$ordering$panel) || length(keys) > 0L && count_ties(keys) == 0L
  )
  if (is_timed) {
    return(NULL)
  }
  labels <- c(attr(reading$terms, "term.labels"), rep("order_by", length(keys) / length(design$rows)))
  terms <- c(x$assign %||% integer(length(x$names)), which(labels == "order_by"))
  sorting <- call_core(design$session, core_find_sorting, responses$y, responses$residuals, x$values, keys, terms)
  if (!is.null(sorting) && !isTRUE(sorting$term == 0)) {
    groups <- if (is.na(sorting$term)) "groups" else paste("equal values of", labels[sorting$term])
    sorting$within <- paste(" within", groups)
  }
  sorting
}

# Time may rise with the response and so account for the order. The response itself may not.
time_keys <- function(ordering, responses) {
  if (!is.null(ordering$keys) && !ordering$is_by_response) {
    is_copy <- function(key) any(apply(cbind(responses$y, responses$residuals), 2L, is_line_in, key))
    ordering$keys[, !apply(ordering$keys, 2L, is_copy), drop = FALSE]
  }
}

# What a printout says of the order, for diagnostics that depend on it in the given `ways`. Returns
# the `notes`, and whether the order `is_ancillary`, as an exact test needs.
describe_order <- function(ordering, ways, lags, is_recursive) {
  if (length(ways) == 0L) {
    return(list(is_ancillary = TRUE))
  }
  has_lags <- "lags" %in% ways
  if (has_lags && !is_recursive) warn_unplaced_gaps(ordering)
  lags <- if (length(lags) == 1L) paste0("; lags = ", lags)
  sorting <- if (!is_recursive) ordering$sorting
  notes <- if (!is.null(ordering$panel)) {
    c(order = panel_notes(ordering, lags))
  } else if (ordering$by == "keys") {
    text <- if (!is.null(ordering$readings)) paste(", read as", paste(unique(ordering$readings), collapse = " and "))
    setting <- paste0("Time order is set by order_by", text, lags, ".")
    c(notes_on(if (is.null(text)) "method" else "", setting), tie_note(ordering$keys, has_lags))
  } else {
    c(order = paste0(
      "Row order is taken as time order", lags, ". Set another with order_by",
      if (!is_recursive) ", or use order_by = FALSE if the rows are not a time series", "."
    ))
  }
  list(notes = c(notes, if (has_lags) gaps_note(ordering), sorting_note(sorting)), is_ancillary = is.null(sorting))
}

warn_unplaced_gaps <- function(ordering) {
  has_gaps <- ordering$has_gaps
  if (!isFALSE(has_gaps) && is.null(ordering[["position"]])) {
    warn(
      "gaps", sprintf("Missing values %s gaps inside the series.", if (is.na(has_gaps)) "may leave" else "leave"),
      "Their places in time are unknown, so lags may cross them. Give `order_by` as dates or evenly spaced numbers."
    )
  }
}

# Tied neighbours above this share leave a test of lags with little to do with time.
many_ties <- 0.25

tie_note <- function(keys, has_lags) {
  tied <- count_ties(keys)
  if (tied == 0L) {
    return(NULL)
  }
  problem <- sprintf("%s of %s rows repeat the time of the row before", whole(tied), whole(nrow(keys)))
  if (has_lags && tied > many_ties * nrow(keys)) {
    warn(
      "tied_order", sprintf("`order_by` has ties: %s, so autocorrelation can go unseen.", problem),
      "In a panel, give the unit too, as in `group = ~ firm, order_by = ~ year`."
    )
  }
  sprintf("order_by has ties: %s. They keep their present order.", problem)
}

# A shift of one standard error in the autocorrelation takes a 5% test to about 17%.
large_sorting_effect <- 1

is_strong_sorting <- function(sorting) {
  !is.null(sorting) && (is.null(sorting$within) || sorting$effect >= large_sorting_effect)
}

sorting_problem <- function(sorting) paste0("The rows look sorted by the response", sorting$within)

sorting_hint <-
  "Use `order_by = FALSE` for a cross-section. If the response just grows over time, give the time as `order_by`."

sorting_note <- function(sorting) {
  if (is.null(sorting)) {
    return(NULL)
  }
  problem <- sorting_problem(sorting)
  if (is_strong_sorting(sorting)) {
    warn("sorted", paste0(problem, ", so tests of their order can reject a correct model."), sorting_hint)
  }
  c(doubt = paste0(problem, ", so tests of their order are not exact. Use order_by = FALSE to leave those out."))
}
