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
