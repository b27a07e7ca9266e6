# The order of the rows: what `order_by` asks for, and what the data say against it.
#
# An `ordering` is a list with
#   by        "rows", "keys" or "none"
#   order     the permutation of the rows used, for "keys"
#   keys      a numeric matrix of the keys in that order
#   has_gaps  whether missing values leave holes inside the series; NA if that is unknown
#   readings  how any text was read
#   sorting   the core's finding, if the rows are sorted by the response

as_ordering <- function(order_by, source) {
  if (isFALSE(order_by)) {
    return(list(by = "none", has_gaps = FALSE))
  }
  omitted <- source$fit[["na.action"]]
  if (is.null(order_by)) {
    kept <- if (length(omitted) > 0L) seq_len(nrow(source$response) + length(omitted))[-omitted]
    return(list(by = "rows", has_gaps = any(diff(kept) > 1L)))
  }
  given <- order_variables(order_by, source)
  keys <- numeric_keys(check_complete(given$frame[given$at, , drop = FALSE], "order_by"))
  order <- do.call(order, c(unname(keys), method = "radix"))
  values <- matrix(unlist(keys, use.names = FALSE), length(order))[order, , drop = FALSE]
  list(
    by = "keys", order = order, keys = values, readings = unlist(lapply(keys, attr, "reading")),
    has_gaps = length(omitted) > 0L && keys_have_gaps(given, values, source),
    is_by_response = uses_response(order_by, source$fit)
  )
}

# The keys as a data frame, and the rows `at` which it holds the rows used.
order_variables <- function(order_by, source) {
  if (inherits(order_by, "POSIXlt")) order_by <- as.POSIXct(order_by)
  if (inherits(order_by, "formula")) {
    given <- formula_keys(order_by, source)
  } else if (is.atomic(order_by) && NCOL(order_by) == 1L && length(order_by) > 1L) {
    if (!is.factor(order_by)) order_by <- if (is.character(order_by)) c(order_by) else plain(order_by)
    given <- list(frame = new_frame(key = order_by), at = matching_rows(length(order_by), source, "order_by"))
  } else {
    refuse_argument("order_by", "a one-sided formula, a vector or FALSE", order_by)
  }
  if (length(given$frame) == 0L || any(lengths(given$frame) != nrow(given$frame))) {
    abort("argument", "`order_by` must name variables that have one value in each row.")
  }
  given
}

# A formula lists keys. Arithmetic in it, which a model formula would misread, is taken as written.
formula_keys <- function(formula, source) {
  is_arithmetic <- function(term) {
    operator <- if (is.call(term)) deparse1(term[[1L]]) else ""
    is.numeric(term) || operator %in% c("-", "^") ||
      (operator %in% c("+", "*", "/", ":", "(") && any(vapply(as.list(term)[-1L], is_arithmetic, NA)))
  }
  if (length(formula) != 2L || !is_arithmetic(formula[[2L]])) {
    return(formula_variables(formula, source, "order_by"))
  }
  summands <- function(term) {
    is_sum <- is.call(term) && identical(term[[1L]], quote(`+`))
    if (is_sum) unlist(lapply(as.list(term)[-1L], summands)) else if (!is.numeric(term)) list(call("I", term))
  }
  formula[[2L]] <- Reduce(function(a, b) call("+", a, b), summands(formula[[2L]])) %||% 1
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

# Looks for an order that depends on the response. `x` is unweighted, and in the design's order.
find_sorting <- function(ordering, x, levels, fit) {
  is_timed <- inherits(fit[["residuals"]], c("ts", "zoo")) || inherits(fit[["model"]][[1L]], c("ts", "zoo"))
  if (ordering$by == "none" || (ordering$by == "rows" && is_timed)) {
    return(NULL)
  }
  # Time may rise with the response and so account for the order. The response itself may not.
  keys <- if (ordering$by == "keys" && !ordering$is_by_response) {
    is_copy <- function(key) any(apply(cbind(levels$y, levels$residuals), 2L, is_line_in, key))
    ordering$keys[, !apply(ordering$keys, 2L, is_copy), drop = FALSE]
  }
  if (length(keys) > 0L && !anyDuplicated(joint_rank(asplit(keys, 2L)))) {
    return(NULL)
  }
  labels <- attr(fit[["terms"]], "term.labels")
  terms <- c(x$assign %||% seq_along(x$names), length(labels) + seq_len(NCOL(keys) * !is.null(keys)))
  sorting <- call_core(core_find_sorting, levels$y, levels$residuals, x$values, keys, terms)
  if (!is.null(sorting)) {
    sorting$within <- if (is.na(sorting$term)) {
      " within groups"
    } else if (sorting$term > 0) {
      paste(" within equal values of", c(labels, "order_by")[min(sorting$term, length(labels) + 1)])
    }
  }
  sorting
}

is_line_in <- function(a, b) isTRUE(abs(suppressWarnings(stats::cor(a, b))) > 1 - 1e-12)

# What a printout says of the order, for diagnostics that depend on it in the given `ways`. Returns
# the `notes`, and whether the order `is_ancillary`, as an exact test needs.
describe_order <- function(ordering, ways, lags, is_recursive) {
  if (length(ways) == 0L) {
    return(list(is_ancillary = TRUE))
  }
  if ("lags" %in% ways && !is_recursive && !isFALSE(ordering$has_gaps)) {
    warn(
      "gaps", sprintf("Missing values %s gaps inside the series.", if (is.na(ordering$has_gaps)) "may leave" else "leave"),
      "Tests of lags treat the rows on either side of a gap as neighbours. For a cross-section, use `order_by = FALSE`."
    )
  }
  lags <- if (length(lags) == 1L) paste0("; lags = ", lags)
  sorting <- if (!is_recursive) ordering$sorting
  notes <- if (ordering$by == "keys") {
    text <- if (!is.null(ordering$readings)) paste(", read as", paste(unique(ordering$readings), collapse = " and "))
    c(paste0("Time order is set by order_by", text, lags, "."), tie_note(ordering$keys, "lags" %in% ways))
  } else {
    paste0(
      "Row order is taken as time order", lags, ". Set another with order_by.",
      if (!is_recursive) " In a cross-section, correlated neighbours mean clustering or sorting: use order_by = FALSE."
    )
  }
  list(notes = c(notes, sorting_note(sorting)), is_ancillary = is.null(sorting))
}

# Tied neighbours above this share leave a test of lags with little to do with time.
many_ties <- 0.25

tie_note <- function(keys, has_lags) {
  tied <- sum(duplicated(joint_rank(asplit(keys, 2L))))
  if (tied == 0L) {
    return(NULL)
  }
  problem <- sprintf("%s of %s rows repeat the time of the row before", whole(tied), whole(nrow(keys)))
  if (has_lags && tied > many_ties * nrow(keys)) {
    warn(
      "tied_order", sprintf("`order_by` has ties: %s, so autocorrelation can go unseen.", problem),
      "In a panel, put the unit first, as in `order_by = ~ firm + year`."
    )
  }
  sprintf("order_by has ties: %s. They keep their present order.", problem)
}

# A shift of one standard error in the autocorrelation takes a 5% test to about 17%.
large_sorting_effect <- 1

sorting_note <- function(sorting) {
  if (is.null(sorting)) {
    return(NULL)
  }
  problem <- paste0("The rows look sorted by the response", sorting$within)
  if (is.null(sorting$within) || sorting$effect >= large_sorting_effect) {
    warn(
      "sorted", paste0(problem, ", so tests of their order can reject a correct model."),
      "Use `order_by = FALSE` for a cross-section. If the response just grows over time, give the time as `order_by`."
    )
  }
  paste0(problem, ", so tests of their order are not exact.")
}

check_has_order <- function(design, what) {
  if (design$ordering$by == "none") {
    abort("unsuitable", sprintf("%s needs rows in time order, so `order_by` cannot be FALSE.", what))
  }
}
