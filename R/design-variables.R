# Variables beyond the fit's own, aligned to the rows that it used.
#
# A `source` has the `fit`, its `response` on all its rows, the `rows` used and the user's `data`.

# The data named in the fit's call, or NULL if the fit took its variables from an environment.
recall_data <- function(source) {
  if (!is.null(source$data)) {
    if (!is.list(source$data) && !is.matrix(source$data)) {
      refuse_argument("data", "a data frame", source$data)
    }
    return(if (is.matrix(source$data)) as.data.frame(source$data) else source$data)
  }
  data <- tryCatch(
    # The call may be a simulation, which must not move the user's random numbers.
    with_preserved_stream(eval(source$fit$call$data, environment(source$fit$terms))),
    error = function(error) NULL
  )
  if (is.matrix(data)) as.data.frame(data) else if (is.list(data) || is.environment(data)) data
}

# A formula's variables on every row of the data, missing values included.
full_frame <- function(formula, data, ...) {
  stats::model.frame(formula, data = data, na.action = stats::na.pass, ...)
}

# Where the fit's rows are in its data, and how many rows those have. NULL if the data are gone or
# their response is no longer the fit's.
locate_rows <- function(source, data = recall_data(source)) {
  fit <- source$fit
  frame <- tryCatch(full_frame(stats::update(stats::formula(fit$terms), . ~ 1), data),
                    error = function(error) NULL)
  if (is.null(frame)) {
    return(NULL)
  }
  response <- matrix(plain(frame[[1L]]), nrow(frame))
  names <- rownames(source$response) %||% rownames(as.matrix(fit[["residuals"]]))
  candidates <- list(
    match(names, names(frame[[1L]]) %||% rownames(frame)),
    match(names, rownames(frame)),
    setdiff(seq_len(nrow(frame)), fit[["na.action"]]),
    # A dynlm fit keeps the last rows of its series.
    if (inherits(fit, "dynlm")) utils::tail(seq_len(nrow(frame)), nrow(source$response))
  )
  for (at in candidates) {
    found <- response[at, , drop = FALSE]
    if (identical(dim(found), dim(source$response)) && same_values(found, source$response)) {
      return(list(at = at, total = nrow(frame)))
    }
  }
  NULL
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

# A data frame of a formula's variables on the rows used.
formula_rows <- function(formula, source, name) {
  if (length(formula) != 2L) refuse_argument(name, "a one-sided formula such as `~ z`", formula)
  stored <- source$fit[["model"]]
  is_stored <- is.null(source$data) && all(all.vars(formula) %in% names(stored))
  data <- if (is_stored) structure(stored, terms = NULL) else recall_data(source)
  frame <- tryCatch(full_frame(formula, data), error = function(error) {
    abort("lost_data", sprintf("The variables in `%s` cannot be found.", name),
          "Pass their values, or the fit's data as `data`.", error)
  })
  from_data <- !is_stored && any(all.vars(formula) %in% names(data))
  if (from_data) {
    place <- locate_rows(source, data)
    if (is.null(place) || place$total != nrow(frame)) {
      abort(
        "lost_data",
        sprintf("The data have changed since the fit, so `%s` cannot be matched to its rows.", name),
        "Pass the values themselves, or the original data as `data`."
      )
    }
  }
  at <- if (from_data) place$at[source$rows] else matching_rows(nrow(frame), source, name)
  check_complete(droplevels(frame[at, , drop = FALSE]), name)
}

# Which of `count` supplied rows are the rows used.
matching_rows <- function(count, source, name) {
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
  frame
}

# The order that sorts the rows used. Ties keep their present order.
time_order <- function(order_by, source) {
  if (inherits(order_by, "POSIXlt")) order_by <- as.POSIXct(order_by)
  if (inherits(order_by, "formula")) {
    keys <- formula_rows(order_by, source, "order_by")
  } else if (is.atomic(order_by) && NCOL(order_by) == 1L && length(order_by) > 1L) {
    keys <- list(unclass(order_by)[matching_rows(length(order_by), source, "order_by")])
    check_complete(keys, "order_by")
  } else {
    refuse_argument("order_by", "a one-sided formula or a vector", order_by)
  }
  if (length(keys) == 0L || any(lengths(keys) != length(source$rows))) {
    abort("argument", "`order_by` must name variables that have one value in each row.")
  }
  do.call(order, c(unname(lapply(keys, unclass)), method = "radix"))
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
  source <- design$source
  if (inherits(regressors, "formula")) {
    frame <- formula_rows(regressors, source, "regressors")
  } else {
    if (!is.data.frame(regressors)) {
      regressors <- as.data.frame(matrix(plain(regressors), NROW(regressors)))
    }
    at <- matching_rows(nrow(regressors), source, "regressors")
    frame <- droplevels(check_complete(regressors[at, , drop = FALSE], "regressors"))
  }
  values <- tryCatch(
    stats::model.matrix(attr(frame, "terms") %||% ~., frame),
    error = function(error) abort("argument", "`regressors` do not form a matrix.", parent = error)
  )
  values <- values[match(design$rows, source$rows), , drop = FALSE]
  if (ncol(values) == 0L) abort("argument", "`regressors` has no columns.")
  with_feedback(list(values = values, names = colnames(values)), design, is_weighted = FALSE)
}

# Whether missing values left holes between the rows used.
has_gaps <- function(design) {
  omitted <- design$source$fit[["na.action"]]
  if (length(omitted) == 0L || design$is_reordered) {
    return(length(omitted) > 0L)
  }
  kept <- seq_len(nrow(design$source$response) + length(omitted))[-omitted]
  any(diff(kept) > 1L)
}
