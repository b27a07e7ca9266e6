# Variables beyond the fit's own, aligned to the rows that it used.

# A formula's variables as a data `frame`, and the rows `at` which it holds the rows used.
formula_variables <- function(formula, reading, name) {
  if (length(formula) != 2L) refuse_argument(name, "a one-sided formula such as `~ z`", formula)
  stored <- reading$frame
  is_stored <- is.null(reading$input$given$data) && length(all.vars(formula)) > 0L &&
    all(all.vars(formula) %in% names(stored))
  data <- if (is_stored) structure(stored, terms = NULL) else recall_data(reading, all.vars(formula))
  if ("." %in% all.vars(formula)) formula <- without_response(formula, data, reading)
  frame <- tryCatch(full_frame(formula, data), error = function(error) {
    is_known <- function(name) name %in% names(data) || exists(name, environment(formula) %||% baseenv())
    if (all(vapply(all.vars(formula), is_known, NA))) {
      abort("argument", sprintf("The formula in `%s` cannot be evaluated.", name), "Wrap arithmetic in `I()`.", error)
    }
    abort("lost_data", sprintf("The variables in `%s` cannot be found.", name),
          "Pass their values, or the fit's data as `data`.", error)
  })
  at <- if (!is_stored && any(all.vars(formula) %in% names(data))) {
    rows_in_data(reading, data, nrow(frame), name, all.vars(formula))
  } else if (is_stored && nrow(frame) == nrow(stored)) {
    reading$rows
  } else {
    matching_rows(nrow(frame), reading, name)
  }
  list(frame = frame, at = at)
}

# Where the rows used are among the `count` rows of the fit's data, whose `variables` the argument `name` reads.
rows_in_data <- function(reading, data, count, name, variables) {
  place <- locate_rows(reading, data)
  is_stale <- is.null(reading$input$given$data) && any(variables %in% changed_variables(reading, data))
  if (is.null(place) || place$total != count || is_stale) {
    abort(
      "lost_data", sprintf("The data have changed since the fit, so `%s` cannot be matched to its rows.", name),
      "Pass the values themselves, or the original data as `data`."
    )
  }
  place$at[reading$rows]
}

# As in a model formula, the dot stands for the data's variables other than the response.
without_response <- function(formula, data, reading) {
  others <- setdiff(if (is.list(data)) names(data) else all.vars(reading$terms), response_variables(reading))
  dot <- sum_of(lapply(others, as.name))
  formula[[2L]] <- do.call(substitute, list(formula[[2L]], list(. = call("(", dot))))
  formula
}

# Objects if values given row by row may not be in the order of the fit's rows.
check_row_order <- function(reading, name) {
  if (reading$is_stale) {
    warn("stale_data", "The fit's data have been changed in place since it was made.",
         sprintf("`%s` is taken to be in the rows' original order. Refit to be sure.", name))
  }
  if (!is.null(reading$index) && is.unsorted(locate_rows(reading, recall_data(reading))$at %||% 2:1)) {
    abort("argument", sprintf("The fit may have sorted the rows, so the order of the values in `%s` is unknown.", name),
          "Give a formula in variables of the data.")
  }
}

# Which of `count` supplied rows are the rows used.
matching_rows <- function(count, reading, name) {
  check_row_order(reading, name)
  fit_rows <- nrow(reading$response)
  omitted <- reading$omitted
  if (count == fit_rows) {
    return(reading$rows)
  }
  if (count == fit_rows + length(omitted) && is.null(reading$call$subset)) {
    return(seq_len(count)[-omitted][reading$rows])
  }
  place <- locate_rows(reading, recall_data(reading))
  if (isTRUE(place$total == count)) {
    return(place$at[reading$rows])
  }
  if (count == length(reading$rows)) {
    return(seq_len(count))
  }
  abort(
    "argument",
    sprintf("`%s` must have a row for each of the fit's %d rows, not %d.", name, fit_rows, count),
    "It may also have one for each row of the fit's data, if those are unchanged."
  )
}

check_complete <- function(frame, name) {
  is_bad <- vapply(frame, function(column) anyNA(column) || any(is.infinite(column)), NA)
  if (any(is_bad)) {
    abort(
      "non_finite", sprintf("`%s` has missing or infinite values in rows that the fit used.", name),
      "Fit the model on the rows where it is known."
    )
  }
  frame[] <- lapply(frame, from_integer64)
  droplevels(frame)
}
