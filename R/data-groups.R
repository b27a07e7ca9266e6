# Rows in groups, as `group` asks for them.
#
# An ordering with groups has the `order` that sorts the rows by group and time, and a `panel` with
# the sorted rows' `group`, `position` and `period`, as the core's `Panel` describes them. `given` is
# the formula of the groups, if they had one.

with_groups <- function(ordering, group, reading) {
  if (uses_response(group, reading)) abort("response_leak", "`group` must not depend on the response.")
  given <- order_variables(group, reading, "group")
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

# Fewer groups than this give too few different resamples.
few_groups <- 10L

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
