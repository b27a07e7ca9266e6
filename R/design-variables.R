# Variables beyond the fit's own, aligned to the rows that it used.
#
# A `source` has the `fit`, its `response` on all its rows, the `rows` used and the user's `data`.

# The data named in the fit's call, or NULL if the fit took its variables from an environment.
recall_data <- function(source) {
  if (!is.null(source$data)) {
    if (!is.list(source$data) && !is.matrix(source$data)) {
      refuse_argument("data", "a data frame", source$data)
    }
    return(as_variables(source$data))
  }
  data <- tryCatch(
    # The call may be a simulation, which must not move the user's random numbers.
    with_preserved_stream(eval(source$fit$call$data, environment(source$fit$terms))),
    error = function(error) NULL
  )
  if (is.matrix(data) || is.list(data) || is.environment(data)) as_variables(data)
}

as_variables <- function(data) if (is.matrix(data)) as.data.frame(data) else data

# A formula's variables on every row of the data, missing values included.
full_frame <- function(formula, data, ...) {
  stats::model.frame(formula, data = data, na.action = stats::na.pass, ...)
}

# Where the fit's rows are in its data, and how many rows those have. NULL if the data are gone or
# their response is no longer the fit's.
locate_rows <- function(source, data = recall_data(source)) UseMethod("locate_rows", source$fit)

#' @export
locate_rows.default <- function(source, data = recall_data(source)) {
  fit <- source$fit
  frame <- tryCatch(full_frame(stats::update(stats::formula(fit$terms), . ~ 1), data),
                    error = function(error) NULL)
  if (is.null(frame)) {
    return(NULL)
  }
  names <- rownames(source$response) %||% rownames(as.matrix(fit[["residuals"]]))
  candidates <- list(
    match(names, names(frame[[1L]]) %||% rownames(frame)),
    match(names, rownames(frame)),
    selected_rows(fit, data, nrow(frame))
  )
  for (at in candidates) {
    found <- response_values(fit, frame[at, 1L])
    used <- function(values) values[source$rows, , drop = FALSE]
    if (identical(dim(found), dim(source$response)) && same_values(used(found), used(source$response))) {
      return(list(at = at, total = nrow(frame)))
    }
  }
  NULL
}

# The rows that the fit's `subset` and missing values leave of the data's `count`, for a fit without row names.
selected_rows <- function(fit, data, count) {
  rows <- tryCatch(
    seq_len(count)[with_preserved_stream(eval(fit$call$subset %||% TRUE, data, environment(fit$terms)))],
    error = function(error) seq_len(count)
  )
  rows[setdiff(seq_along(rows), fit[["na.action"]])]
}

# A model frame's response `column` as the matrix that a source holds.
response_values <- function(fit, column) UseMethod("response_values")

#' @export
response_values.default <- function(fit, column) matrix(plain(column), NROW(column))

# The same for a response that may be binomial, in any of its spellings.
as_proportions <- function(column) {
  if (is.factor(column)) {
    matrix(as.double(column != levels(droplevels(column))[1L]))
  } else if (NCOL(column) == 2L) {
    matrix(column[, 1L] / pmax(rowSums(column), .Machine$double.xmin))
  } else {
    matrix(plain(column), NROW(column))
  }
}

same_values <- function(a, b) {
  isTRUE(max(abs(a - b)) <= 1e-9 * (max(b) - min(b)) + 1e-13 * max(abs(b)))
}

# The fit's model frame, built again from its data; NULL if that cannot be done.
recall_frame <- function(source) {
  data <- recall_data(source)
  place <- locate_rows(source, data)
  frame <- tryCatch(full_frame(source$fit$terms, data), error = function(error) NULL)
  if (is.null(place) || is.null(frame)) {
    return(NULL)
  }
  frame <- frame[place$at, , drop = FALSE]
  for (name in names(source$fit$xlevels)) {
    frame[[name]] <- factor(frame[[name]], source$fit$xlevels[[name]])
  }
  frame
}

# A formula's variables as a data `frame`, and the rows `at` which it holds the rows used.
formula_variables <- function(formula, source, name) {
  if (length(formula) != 2L) refuse_argument(name, "a one-sided formula such as `~ z`", formula)
  stored <- source$fit[["model"]]
  is_stored <- is.null(source$data) && length(all.vars(formula)) > 0L && all(all.vars(formula) %in% names(stored))
  data <- if (is_stored) structure(stored, terms = NULL) else recall_data(source)
  if ("." %in% all.vars(formula)) formula <- without_response(formula, data, source$fit)
  frame <- tryCatch(full_frame(formula, data), error = function(error) {
    is_known <- function(name) name %in% names(data) || exists(name, environment(formula) %||% baseenv())
    if (all(vapply(all.vars(formula), is_known, NA))) {
      abort("argument", sprintf("The formula in `%s` cannot be evaluated.", name), "Wrap arithmetic in `I()`.", error)
    }
    abort("lost_data", sprintf("The variables in `%s` cannot be found.", name),
          "Pass their values, or the fit's data as `data`.", error)
  })
  at <- if (!is_stored && any(all.vars(formula) %in% names(data))) {
    rows_in_data(source, data, nrow(frame), name)
  } else if (is_stored && nrow(frame) == nrow(stored)) {
    source$rows
  } else {
    matching_rows(nrow(frame), source, name)
  }
  list(frame = frame, at = at)
}

# Where the rows used are among the `count` rows of the fit's data.
rows_in_data <- function(source, data, count, name) {
  place <- locate_rows(source, data)
  if (is.null(place) || place$total != count) {
    abort(
      "lost_data", sprintf("The data have changed since the fit, so `%s` cannot be matched to its rows.", name),
      "Pass the values themselves, or the original data as `data`."
    )
  }
  place$at[source$rows]
}

# As in a model formula, the dot stands for the data's variables other than the response.
without_response <- function(formula, data, fit) {
  others <- setdiff(if (is.list(data)) names(data) else all.vars(fit[["terms"]]), response_variables(fit))
  dot <- sum_of(lapply(others, as.name))
  formula[[2L]] <- do.call(substitute, list(formula[[2L]], list(. = call("(", dot))))
  formula
}

# Objects if values given row by row may not be in the order of the fit's rows.
check_row_order <- function(source, name) UseMethod("check_row_order", source$fit)

#' @export
check_row_order.default <- function(source, name) {
  if (isTRUE(source$fit[["is_stale"]])) {
    warn("stale_data", "The fit's data have been changed in place since it was made.",
         sprintf("`%s` is taken to be in the rows' original order. Refit to be sure.", name))
  }
}

# Which of `count` supplied rows are the rows used.
matching_rows <- function(count, source, name) {
  check_row_order(source, name)
  fit_rows <- nrow(source$response)
  omitted <- source$fit[["na.action"]]
  if (count == fit_rows) {
    return(source$rows)
  }
  if (count == fit_rows + length(omitted) && is.null(source$fit$call$subset)) {
    return(seq_len(count)[-omitted][source$rows])
  }
  place <- locate_rows(source)
  if (isTRUE(place$total == count)) {
    return(place$at[source$rows])
  }
  if (count == length(source$rows)) {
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

check_regressors <- function(regressors) {
  is_values <- (is.numeric(regressors) || is.logical(regressors)) && length(dim(regressors)) <= 2L
  is_described <- inherits(regressors, "formula") || is.data.frame(regressors)
  if (!(is.null(regressors) || is_values || is_described)) {
    refuse_argument("regressors", "a one-sided formula or a numeric matrix", regressors)
  }
  regressors
}

# A diagnostic's own regressors, in the design's row order. They are not weighted.
own_regressors <- function(regressors, design) {
  if (is.null(regressors)) {
    return(NULL)
  }
  source <- design$source %||% abort("unsuitable", "`regressors` cannot be used with this kind of model.")
  if (inherits(regressors, "formula")) {
    given <- formula_variables(regressors, source, "regressors")
  } else {
    frame <- if (is.data.frame(regressors)) regressors else as.data.frame(matrix(plain(regressors), NROW(regressors)))
    given <- list(frame = frame, at = matching_rows(nrow(frame), source, "regressors"))
  }
  frame <- check_complete(given$frame[given$at, , drop = FALSE], "regressors")
  values <- tryCatch(
    stats::model.matrix(attr(frame, "terms") %||% ~., frame),
    error = function(error) abort("argument", "`regressors` do not form a matrix.", parent = error)
  )
  values <- values[match(design$rows, source$rows), , drop = FALSE]
  if (ncol(values) == 0L) abort("argument", "`regressors` has no columns.")
  x <- with_feedback(list(values = values, names = colnames(values)), design, is_weighted = FALSE)
  check_no_leak(x, attr(frame, "terms"), design)
  x
}
