# Rows in groups, as `group` asks for them.
#
# An ordering with groups has the `order` that sorts the rows by group and time, and a `panel` with
# the sorted rows' `group`, `position` and `period`, as the core's `Panel` describes them. `given` is
# the formula of the groups, if they had one.

with_groups <- function(ordering, group, source) {
  if (uses_response(group, source$fit)) abort("response_leak", "`group` must not depend on the response.")
  given <- order_variables(group, source, "group")
  labels <- check_complete(given$frame[given$at, , drop = FALSE], "group")
  groups <- joint_rank(lapply(labels, function(label) if (is.character(label)) label else plain(label)))
  time <- seq_along(groups)
  if (ordering$by == "keys") {
    time[ordering$order] <- ordering$time
    ordering[c("keys", "time", "has_gaps")] <- list(NULL, NULL, FALSE)
  }
  ordering$order <- order(groups, time, method = "radix")
  groups <- groups[ordering$order]
  time <- time[ordering$order]
  is_later <- c(FALSE, diff(groups) == 0)
  steps <- c(0, diff(time))[is_later]
  if (any(steps == 0)) refuse_repeated_time(labels[ordering$order[which(is_later)[which.min(steps)]], , drop = FALSE])
  # The usual step is one lag. Calendar months differ a little, and rounding allows for that.
  lags <- if (ordering$by == "keys") pmax(1, round(steps / stats::quantile(steps, 0.5, type = 1L))) else 1
  position <- cumsum(replace(rep(1, length(groups)), is_later, lags))
  ordering$given <- if (inherits(group, "formula")) group
  ordering$panel <- list(group = groups, position = position, period = joint_rank(list(time)))
  ordering
}

# Numbers are taken as they are, since each group may have times of its own.
panel_time <- function(keys) {
  if (length(keys) == 1L && is.null(attr(keys[[1L]], "time"))) c(keys[[1L]]) else time_steps(keys)
}

refuse_repeated_time <- function(label) {
  abort(
    "tied_order", sprintf("`order_by` has a duplicate time within the group %s.", toString(lapply(label, format))),
    "Each row of a group needs a time of its own. For clusters without a time, leave `order_by` out."
  )
}

group_count <- function(panel) panel$group[length(panel$group)]

# A test of lags needs a time within the groups, or at least their rows' own order.
panel_notes <- function(ordering, lags) {
  panel <- ordering$panel
  gaps <- sum(diff(panel$position) > 1)
  paste0(
    "Lags stay inside each of the ", counted(group_count(panel), "group"),
    if (ordering$by == "keys") ", in time order" else ", in row order", lags, ".",
    if (gaps > 0) sprintf(" They do not cross the %s in time.", counted(gaps, "gap"))
  )
}

# The columns of `x` that are built from earlier responses of the same group, as far as their values
# or their formula show. They are refused unless the user holds them fixed.
panel_lags <- function(x, design) {
  y <- design$unweighted$y
  panel <- design$ordering$panel
  is_lag_of <- function(lag, column) {
    rows <- seq_len(max(0, min(nrow(y), 20000L) - lag)) + lag
    rows <- rows[panel$group[rows] == panel$group[rows - lag]]
    rows <- rows[panel$position[rows] == panel$position[rows - lag] + lag]
    follows <- function(values, at) length(rows) > 0L && any(apply(y[at, , drop = FALSE], 2L, is_monotone_in, values))
    # The second is a lagged level, when the response is a difference.
    (follows(column[rows], rows - lag) || follows(column[rows] - column[rows - 1L], rows - lag)) &&
      !follows(column[rows], rows)
  }
  is_dynamic <- function(j) any(vapply(1:4, is_lag_of, NA, x$values[, j]))
  terms <- design$source$fit[["terms"]]
  shown <- which(vapply(attr(terms, "term.labels"), function(label) shifts(str2lang(label), terms[[2L]]), NA))
  open <- setdiff(seq_along(x$names), if (!is.null(x$assign)) design$effects$columns)
  names <- x$names[union(which(x$assign %in% shown), Filter(is_dynamic, open))]
  if (length(names) > 0L && is.null(design$response_lags)) {
    abort(
      "lagged_response",
      sprintf("`%s` is built from past responses, and a dynamic panel cannot be tested here.", names[1L]),
      "Fixed effects bias its estimates. Use `response_lags = FALSE` to treat it as fixed, which is not exact."
    )
  }
  names
}

# Whether a term holds a lag, lead or difference of the response's variables.
shifts <- function(term, response) {
  if (!is.call(term)) {
    return(FALSE)
  }
  is_shift <- utils::tail(as.character(term[[1L]]), 1L) %in% c(shift_functions, "lead", "diff")
  (is_shift && all(all.vars(response) %in% all.vars(term))) || any(vapply(as.list(term)[-1L], shifts, NA, response))
}

# Fewer groups than this give too few different resamples.
few_groups <- 10L

# The law for a design with groups. Residuals move as whole groups, which allows any dependence within
# them, unless that dependence is under test or the groups have no others of their size.
law_for_groups <- function(errors, design, battery) {
  panel <- design$ordering$panel
  if (is.null(panel) || !is_resampled(errors)) {
    return(errors)
  }
  is_tested <- any(vapply(battery, function(test) !is.null(test$order) || isTRUE(test$is_within_groups), NA))
  sizes <- tabulate(panel$group)
  has_peers <- is_wild(errors) || sum(sizes[tabulate(sizes)[sizes] >= 5L]) >= 0.9 * sum(sizes)
  if (is_tested || !has_peers) {
    reason <- if (is_tested) "dependence within groups is under test" else "too few groups have the same size"
    note <- sprintf("Errors are drawn row by row, because %s. %s", reason, law_note(errors))
    if (!is_tested) warn("groups", note, "Use `errors_wild()` to allow for dependence within groups.")
    errors$note <- notes_on(if (is_tested) "rejection" else "doubt", note)
    return(errors)
  }
  warn_few_groups(panel)
  note <- c(method = "Errors are drawn as whole groups, so they may be dependent within a group, but not between them.")
  utils::modifyList(errors, list(group = panel$group, label = paste(errors$label, "by group"), note = note))
}

warn_few_groups <- function(panel) {
  if (group_count(panel) < few_groups) {
    warn(
      "groups", sprintf("With only %s, draws of whole groups have little power.", counted(group_count(panel), "group"))
    )
  }
}

# The default test of dependence.
serial_default <- function(design) {
  if (!is.null(design$ordering$panel) && design$ordering$by != "keys") "group_effect" else "ljung_box"
}
