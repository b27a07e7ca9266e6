# The one place where a fit becomes a design: its numbers in time order, with the class of its family.
#
# Every design has
#   reading, session   the record of the fit, and the session that it was read in
#   rows, at           which of the fit's rows are used, in time order, and where those are among the reading's `rows`
#   ordering           as data-order.R describes it
#   x                  the regressors: `values`, `names`, and what data-lags.R finds in them
#   unweighted         the responses `y` and their `residuals` without weights, which the searches look in
#   family, weights, offset   the reading's, on these rows
#   equations          the names of the responses
#   name, notes        what the printout calls the model, and sentences for it
#   row_scale          what the rows of `x` are multiplied by, if it `is_weighted`
#   has_aspects        whether `find_faults()` applies

as_design <- function(x, input = new_input(), session = new_session()) {
  new_design(check_reading(as_reading(x, input)), session)
}

# A method of `as_refittable()` that a user has written outranks our readers.
as_reading <- function(x, input) {
  method_for <- function(class) utils::getS3method("as_refittable", class, optional = TRUE, envir = topenv())
  is_foreign <- function(method) !is.null(method) && !identical(environment(method), topenv())
  method <- Find(Negate(is.null), lapply(.class2(x), method_for))
  read_fit(if (is_foreign(method)) structure(list(fit = x), class = "plugged_fit") else x, input)
}

new_design <- function(reading, session) {
  given <- reading$input$given
  check_input(reading)
  doubts <- doubt_notes(reading)
  ordering <- as_ordering(given, reading)
  at <- ordering$order %||% seq_along(reading$rows)
  if (any(reading$copies > 1)) {
    check_unused(c(group = !is.null(ordering$panel)), "with frequency weights")
    check_copies_fit(reading, session)
    at <- rep(at, reading$copies[reading$rows[at]])
    ordering <- list(by = "none")
  }
  rows <- reading$rows[at]
  design <- list(
    reading = reading, session = session, rows = rows, at = at, ordering = ordering, family = reading$family,
    x = replace(reading$x, "values", list(take_rows(reading$x$values, at))), equations = "y",
    unweighted = unweighted_responses(reading, rows, session), weights = reading$weights[rows],
    offset = if (!is.null(reading$offset)) drop(take_rows(cbind(reading$offset), rows)),
    name = reading$name %||% name_of(reading$formula), row_scale = 1, is_weighted = FALSE, has_aspects = FALSE,
    response_lags = check_response_lags(given$response_lags),
    notes = c(doubts, row_notes(reading, rows), reading$notes)
  )
  if (reading$lags != "own") design$ordering$sorting <- find_sorting(design$x, design)
  if (reading$lags == "held") design$x <- with_held_lags(design$x, design)
  estimate(structure(design, class = paste0(reading$kind, "_design")))
}

# Refuses the arguments that a family does not read.
check_input <- function(reading) {
  given <- reading$input$given
  if (!is.null(reading$index) && !is.null(given$order_by) && !isFALSE(given$order_by)) {
    abort("argument", "`order_by` can only be FALSE with a panel fit, whose index gives the time.")
  }
  unread <- setdiff(names(given), c(reading$takes, "data"))
  check_unused(stats::setNames(rep(TRUE, length(unread)), unread), paste("with", reading$noun))
}

check_copies_fit <- function(reading, session) {
  count <- sum(reading$copies)
  check_memory(
    count * (24 * length(reading$x$names) + 1200 * session$threads),
    sprintf("The frequency weights stand for %s. Simulating each", counted(count, "row")),
    paste(
      "Fit the totals of equal rows instead: `cbind(successes, failures)`, or counts with the log of their rows as",
      "an offset. Sampling weights are not frequencies, and cannot be used."
    )
  )
}

row_notes <- function(reading, rows) {
  omitted <- length(reading$omitted)
  weightless <- nrow(reading$response) - length(reading$rows)
  c(
    if (omitted > 0L) sprintf("Left out for missing values: %s.", counted(omitted, "row")),
    if (weightless > 0L) sprintf("Left out for zero weight: %s.", counted(weightless, "row")),
    if (length(rows) > length(reading$rows)) "Weights are taken as frequencies, so rows are repeated."
  )
}

# A constant, and those of the regressors `x` that add to it.
with_constant <- function(x) {
  values <- cbind(rep(1, nrow(x$values)), x$values)
  decomposition <- qr(values)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  check_residual_df(nrow(values) - length(kept), 1L)
  replace(x, c("values", "names"), list(values[, kept, drop = FALSE], c("(Intercept)", x$names)[kept]))
}

constant_only <- function(count) list(values = matrix(1, count), names = "(Intercept)")

is_binary <- function(design) identical(design$family$name, "binomial") && all(design$weights == 1)

# The design, if it is one equation fitted by least squares, as some tests require.
as_regression <- function(design, argument = "x") {
  is_linear <- identical(class(design), "linear_design")
  if (is_linear && !is.null(design$ordering$panel)) abort("unsupported_model", "This test has no form for panels.")
  if (!is_linear || length(design$equations) > 1L) refuse_regression(argument)
  design
}

refuse_regression <- function(argument) {
  abort("unsupported_model", sprintf("`%s` must be a least-squares fit of one response.", argument))
}

# Warns of what the reader doubts, and gives the notes on it. A later version of a fitter may have an argument that
# changes the model.
doubt_notes <- function(reading) {
  unknown <- sprintf("The fit's call has arguments that are not known here: %s.", ticked(reading$unknown))
  doubts <- c(
    if (length(reading$unknown) > 0L) list(new_doubt("unknown_argument", unknown, "They may change the model.")),
    misread_doubts(reading), reading$doubts
  )
  for (doubt in doubts) warn(doubt$cause, doubt$problem, doubt$hint)
  notes_on("doubt", vapply(doubts, `[[`, "", "problem"))
}
