# The order of the rows, as `order_by` asks for it.
#
# An `ordering` is a list with
#   by        "rows", "keys" or "none"
#   order     the permutation of the rows used, for "keys"
#   keys      a numeric matrix of the keys in that order
#   has_gaps  whether missing values leave holes inside the series; NA if that is unknown
#   position  the sorted rows' places in time if there are gaps, as design-time.R describes them
#   readings  how any text was read
#   panel     the groups, if any, as design-groups.R describes them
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
