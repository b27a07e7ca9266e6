# What a test is given, and the one record that every fit is read into.

# The user's arguments that say how to read a fit are `given`: `order_by`, `group`, `response_lags`, `data`, `left`,
# `right` and `prior_weights`. The fit came from an `expression`, which is the test's `argument`, in a call from the
# `caller`. Remedies need the code that was `written` for `list(order_by, group, data)`. `known` keeps the data that
# have been looked up, as data-recall.R describes.
new_input <- function(expression = NULL, caller = globalenv(), ..., argument = "x", written = NULL) {
  given <- Filter(Negate(is.null), list(...))
  written <- list(order_by = written[[2L]], group = written[[3L]], data = written[[4L]])
  known <- new.env(parent = emptyenv())
  if (is.language(written$data)) remember_data(known, written$data, given$data, if (is.name(written$data)) caller)
  list(expression = expression, caller = caller, argument = argument, given = given, written = written, known = known)
}

# A reading has these fields, with these defaults. Unless it says otherwise, a field with values has one for each row
# of the model frame.
reading_fields <- list(
  # The family of model, which is the design's class; what a message calls it; and the arguments that it `takes`.
  kind = NULL, noun = "this kind of model", takes = c("order_by", "response_lags", "group"),
  # The `response` is a matrix, of proportions if it is binomial, and `coding` makes such a one of a frame's column.
  response = NULL, coding = function(column) as_proportions(column), fitted = NULL, residuals = NULL,
  # The `rows` that count, and how many `copies` of each row the weights stand for.
  rows = NULL, copies = NULL, weights = NULL, offset = NULL,
  # On the `rows` that count: the columns' `values`, `names` and `coefficients`, and the terms that they `assign` to.
  x = NULL,
  # The coefficients as the fit reports them, a function that gives their usual covariance, and the residual `df`.
  coefficients = NULL, covariance = NULL, df = NULL, is_converged = TRUE,
  # The distribution of the response, and any parts that only this `kind` has.
  family = NULL, own = list(),
  # The `terms` of the mean and their model `frame`; the positions `omitted` for missing values; the factors' levels.
  terms = NULL, frame = NULL, omitted = NULL, row_names = NULL, xlevels = NULL, is_stale = FALSE,
  # What the fit knows of the order: a series' `positions` in time, a panel's `index` of group and time, the factors
  # that `group` the rows, and `fixed_effects` that have no columns.
  is_series = FALSE, positions = NULL, index = NULL, groups = NULL, fixed_effects = NULL,
  # Regressors that are built from past responses are "rebuilt" in each draw, "held" fixed, or the family's "own" care.
  lags = "held",
  # The `call`, its `formula` spelt out, and what the printout calls the model. A rival's call loses the `particulars`,
  # and also those arguments that make likelihoods `incomparable`. It may need a `flat_start`. If sandwich cannot read
  # the fit, it can read that of the `plain_call`. Unless it `keeps_home`, its formula has forgotten where it was made.
  call = NULL, formula = NULL, name = NULL, particulars = c("x", "y", "model"), incomparable = NULL, flat_start = NULL,
  plain_call = NULL, keeps_home = TRUE,
  # Sentences for the printout, as result.R describes them; `doubts`, which bring a warning too; the call's arguments
  # that are `unknown` to the reader; and the kinds of term in data-formulas.R that the fitter `understands`.
  notes = NULL, doubts = NULL, unknown = NULL, understands = NULL
)

new_reading <- function(fit, input, response, terms, frame, call, ...) {
  response <- matrix(plain(response), NROW(response))
  reading <- amended(
    c(reading_fields, list(fit = fit, input = input)), response = response, terms = terms, frame = frame, call = call,
    rows = seq_len(nrow(response)), omitted = attr(frame, "na.action"), row_names = rownames(frame),
    formula = bare_formula(terms)
  )
  amended(reading, ...)
}

# The reading with other values in some of its fields.
amended <- function(reading, ...) {
  fields <- list(...)
  stopifnot(names(fields) %in% names(reading_fields))
  replace(reading, names(fields), fields)
}

# A reader's slip must not become a wrong p-value.
check_reading <- function(reading) {
  count <- nrow(reading$response)
  sizes <- vapply(reading[c("fitted", "residuals", "copies", "weights", "offset")], NROW, 0L)
  is_whole <- c(
    !is.null(reading$kind), sizes %in% c(0L, count), sizes[["fitted"]] > 0L, reading$rows <= count,
    identical(dim(reading$x$values), c(length(reading$rows), length(reading$x$names)))
  )
  if (!all(is_whole)) {
    abort("unsupported_model", "The fit's response, fitted values, weights and regressors differ in their rows.")
  }
  reading
}

residuals_of <- function(reading) {
  matrix(reading$residuals %||% (reading$response - reading$fitted), nrow(reading$response))
}

# A response that may be binomial, in any of its spellings.
as_proportions <- function(column) {
  if (is.factor(column)) {
    matrix(as.double(column != levels(droplevels(column))[1L]))
  } else if (NCOL(column) == 2L) {
    matrix(column[, 1L] / pmax(rowSums(column), .Machine$double.xmin))
  } else {
    as_numbers(column)
  }
}

as_numbers <- function(column) matrix(plain(column), NROW(column))

stored_frame <- function(fit) {
  fit[["model"]] %||% abort("lost_data", "The fit does not store its data.", "Refit it with `model = TRUE`.")
}

# The columns of a model matrix that have these `names`, on these `rows`, as a reading's `x`.
as_columns <- function(values, names = colnames(values), rows = TRUE) {
  at <- match(names, colnames(values))
  list(
    values = unname(values[rows, at, drop = FALSE]), names = as.character(names), assign = attr(values, "assign")[at]
  )
}

# Whether these are the regressors behind a fit's linear predictor. `size` is the response's.
reproduces <- function(values, coefficients, predictor, size) {
  gap <- max(abs(values %*% coefficients - predictor))
  spread <- max(predictor) - min(predictor)
  # Terms that cancel leave rounding error in proportion to their own size.
  isTRUE(gap <= 1e-8 * spread + 1e-11 * size) ||
    isTRUE(gap <= 1e-11 * max(abs(values) %*% abs(coefficients)))
}

refuse_lost_regressors <- function() {
  abort(
    "lost_data",
    "The fit does not store its regressors, and its data have changed or cannot be found.",
    "Pass the original data as `data`, or refit with `model = TRUE`."
  )
}

model_matrix <- function(terms, frame, contrasts) {
  if (!is.null(frame)) {
    without_row_names(tryCatch(stats::model.matrix(terms, frame, contrasts), error = function(error) NULL))
  }
}

# For a likelihood's `weights`, which can only be frequencies: the `copies` of each of `count` rows.
frequency_copies <- function(weights, count) {
  weights <- plain(weights %||% rep(1, count))
  if (!is_whole_number(weights)) {
    abort("ambiguous_weights", "The fit's weights must be frequencies of rows, which are whole numbers.",
          "Sampling weights cannot be used.")
  }
  what <- sprintf("Simulating the %s of this fit", counted(sum(weights), "observation"))
  check_memory(1280 * sum(weights), what, "Sampling weights are not frequencies.")
  round(weights)
}

remember_data <- function(known, code, value, home = NULL, is_frame = FALSE) {
  known$entries <- c(list(list(code = code, value = value, home = home, is_frame = is_frame)), known$entries)
  value
}

new_doubt <- function(cause, problem, hint) list(cause = cause, problem = problem, hint = hint)

# A reader lists the arguments in its fitter's manual, each of which it honours, refuses or has found not to matter.
unknown_arguments <- function(call, known) setdiff(names(call), c("", known))
