# The data behind a fit, and where its rows are in them.
#
# The `data` in a fit's call are code, which may be slow, random or noisy. Each piece of it runs once at most, and its
# value is kept in the input's `known` entries.

# The user's `data` or else the fit's, or NULL if that took its variables from an environment. The model frame may
# stand in for them if it has the fit's variables and those that are `needed` besides.
recall_data <- function(reading, needed = character()) {
  given <- reading$input$given$data
  if (!is.null(given) && !is.list(given) && !is.matrix(given)) refuse_argument("data", "a data frame", given)
  as_variables(given %||% data_value(reading$call$data, environment(reading$terms), reading, needed))
}

as_variables <- function(data) {
  if (is.matrix(data)) as.data.frame(data) else if (is.list(data) || is.environment(data)) data
}

# The value of `code` in its `home`, or NULL.
data_value <- function(code, home, reading, needed = character()) {
  known <- reading$input$known
  given <- code <- without_updates(code)
  serves <- function(entry) {
    identical(entry$home %||% home, home) & (!entry$is_frame | all(needed %in% names(entry$value)))
  }
  for (entry in Filter(serves, known$entries)) code <- with_replaced(code, entry$code, entry$value)
  if (!is.language(code)) {
    return(code)
  }
  frame <- if (!is_lookup(code)) frame_as_data(reading, needed)
  value <- frame %||% silently(with_preserved_stream(eval(code, home)))
  # A name may mean other data in another place.
  remember_data(known, given, value, if (is.null(value) || is_lookup(given)) home, is_frame = !is.null(frame))
}

# data.table's `DT[, x := 2 * x]` has changed `DT` already, and is `DT`.
without_updates <- function(code) if (":=" %in% called_functions(code)) without_updates(code[[2L]]) else code

lookup_functions <- c(
  "::", "%in%", "as.data.frame", "cbind", "data.frame", "droplevels", "factor", "head", "na.omit", "NROW", "nrow",
  "replace", "subset", "tail", "transform"
)

# Whether code only picks from or computes with data that exist already.
is_lookup <- function(code) {
  names <- setdiff(called_functions(code), lookup_functions)
  all(vapply(names, function(name) is.primitive(get0(name, baseenv())), NA)) && !any(names %in% c("<-", "<<-", "="))
}

# The model frame as data, if it has all their rows and every variable of the call as it was.
frame_as_data <- function(reading, needed) {
  call <- reading$call
  columns <- as.list(reading$frame)
  for (name in c("weights", "offset")) {
    if (is.name(call[[name]])) columns[[as.character(call[[name]])]] <- columns[[sprintf("(%s)", name)]]
  }
  needed <- unique(c(needed, call_variables(with_arguments(call, formula = reading$formula))))
  has_all_rows <- all(is.null(call$subset), is.null(reading$omitted), !reading$is_series, is.null(reading$index))
  if (length(columns) > 0L && has_all_rows && all(needed %in% names(columns))) {
    structure(columns[needed], class = "data.frame", row.names = attr(reading$frame, "row.names"))
  }
}

# A formula's variables on every row of the data, missing values included.
full_frame <- function(formula, data) stats::model.frame(formula, data = data, na.action = stats::na.pass)

#' @export
locate_rows.default <- function(reading, data) { # nolint: object_name_linter.
  frame <- silently(full_frame(stats::update(stats::formula(reading$terms), . ~ 1), data))
  used <- function(values) values[reading$rows, , drop = FALSE]
  holds_response <- function(at) {
    found <- reading$coding(frame[at, 1L])
    identical(dim(found), dim(reading$response)) && same_values(used(found), used(reading$response))
  }
  at <- if (!is.null(frame)) {
    Find(holds_response, list(
      match(reading$row_names, names(frame[[1L]]) %||% rownames(frame)), match(reading$row_names, rownames(frame)),
      selected_rows(reading, data, nrow(frame))
    ))
  }
  if (!is.null(at)) list(at = at, total = nrow(frame))
}

# The rows that the fit's `subset` and missing values leave of the data's `count`, for a fit without row names.
selected_rows <- function(reading, data, count) {
  subset <- reading$call$subset %||% TRUE
  rows <- silently(seq_len(count)[with_preserved_stream(eval(subset, data, environment(reading$terms)))])
  rows <- rows %||% seq_len(count)
  rows[setdiff(seq_along(rows), reading$omitted)]
}

# The fit's model frame, built again from its data; NULL if that cannot be done.
recall_frame <- function(reading) {
  data <- recall_data(reading)
  place <- locate_rows(reading, data)
  frame <- silently(full_frame(reading$terms, data))
  if (is.null(place) || is.null(frame)) {
    return(NULL)
  }
  frame <- frame[place$at, , drop = FALSE]
  for (name in names(reading$xlevels)) frame[[name]] <- factor(frame[[name]], reading$xlevels[[name]])
  frame
}

# The columns of the model frame whose values or order of levels the `data` no longer have.
changed_variables <- function(reading, data) {
  at <- if (is.data.frame(data)) locate_rows(reading, data)$at %||% match(reading$row_names, rownames(data))
  names <- if (length(at) > 0L && !anyNA(at)) intersect(names(reading$frame), names(data))
  is_same <- function(stored, now) {
    now <- if (is.matrix(now)) now[at, ] else now[at]
    if (is.numeric(stored) && is.numeric(now)) {
      return(same_values(plain(now), plain(stored)))
    }
    has_same_levels <- !is.factor(stored) || !is.factor(now) || identical(levels(factor(stored)), levels(factor(now)))
    has_same_levels && identical(as.character(stored), as.character(now))
  }
  Filter(function(name) !is_same(reading$frame[[name]], as.list(data)[[name]]), as.character(names))
}

# What the user calls these `rows` of the fit. A panel's are known by their index.
row_names <- function(design, rows) {
  reading <- design$reading
  names <- reading$row_names
  if (length(rows) > 0L && !is.null(reading$index)) {
    data <- recall_data(reading)
    at <- locate_rows(reading, data)$at
    names <- (if (!is.null(at)) rownames(data)[at]) %||% paste(reading$index[[1L]], reading$index[[2L]], sep = "-")
  }
  as.character(names[rows] %||% rows)
}

# Where a method of `as_refittable()` finds variables that its fit does not store.
lookup_place <- function(input) {
  list2env(as.list(if (!is.null(input$given$data)) recall_data(list(input = input))), parent = input$caller)
}
