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

as_ordering <- function(input, source) {
  ordering <- time_ordering(input$order_by, source, is_series = is.null(input[["group"]]))
  if (is.null(input[["group"]])) ordering else with_groups(ordering, input$group, source)
}

time_ordering <- function(order_by, source, is_series) {
  if (isFALSE(order_by)) {
    return(list(by = "none", has_gaps = FALSE))
  }
  omitted <- source$fit[["na.action"]]
  if (is.null(order_by)) {
    kept <- if (length(omitted) > 0L) seq_len(nrow(source$response) + length(omitted))[-omitted]
    return(list(by = "rows", has_gaps = any(diff(kept) > 1L), position = if (is_series) row_positions(source)))
  }
  given <- order_variables(order_by, source, "order_by")
  keys <- numeric_keys(check_complete(given$frame[given$at, , drop = FALSE], "order_by"))
  order <- do.call(order, c(unname(keys), method = "radix"))
  values <- matrix(unlist(keys, use.names = FALSE), length(order))[order, , drop = FALSE]
  list(
    by = "keys", order = order, keys = values, readings = unlist(lapply(keys, attr, "reading")),
    has_gaps = length(omitted) > 0L && keys_have_gaps(given, values, source),
    position = if (is_series) key_positions(keys, given, source), time = if (!is_series) panel_time(keys)[order],
    is_by_response = uses_response(order_by, source$fit)
  )
}

# The keys as a data frame, and the rows `at` which it holds the rows used.
order_variables <- function(keys, source, name) {
  given <- if (!inherits(keys, "formula")) {
    vector_keys(keys, source, name)
  } else if (name == "order_by") {
    formula_keys(keys, source)
  } else {
    formula_variables(keys, source, name)
  }
  if (length(given$frame) == 0L || any(lengths(given$frame) != nrow(given$frame))) {
    abort("argument", sprintf("`%s` must name variables that have one value in each row.", name))
  }
  given
}

vector_keys <- function(keys, source, name) {
  if (inherits(keys, "POSIXlt")) keys <- as.POSIXct(keys)
  if (!is.atomic(keys) || NCOL(keys) != 1L || length(keys) < 2L) {
    others <- if (name == "order_by") ", a vector or FALSE" else " or a vector"
    refuse_argument(name, paste0("a one-sided formula", others), keys)
  }
  at <- if (isTRUE(attr(keys, "is_in_fit_order"))) source$rows else matching_rows(length(keys), source, name)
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
formula_keys <- function(formula, source) {
  if (length(formula) != 2L || !is_arithmetic(formula[[2L]])) {
    return(formula_variables(formula, source, "order_by"))
  }
  formula[[2L]] <- sum_of(summands(formula[[2L]]))
  given <- formula_variables(formula, source, "order_by")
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

# Whether a row that the fit left out falls between two that it used. `sorted` are their keys.
keys_have_gaps <- function(given, sorted, source) {
  is_whole <- nrow(given$frame) == nrow(source$response) + length(source$fit[["na.action"]])
  if (is_whole && !anyNA(given$frame)) {
    ranks <- joint_rank(suppressWarnings(numeric_keys(given$frame), "combitest_warning"))
    inside <- range(ranks[given$at])
    left_out <- ranks[source$fit[["na.action"]]]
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
