# What the tests need of a model class. A class has methods of the generics below, in `fit-<class>.R`;
# nothing else asks which kind of model it has. Those for `find_faults()` are in faults-aspects.R.
#
# `input` has the user's arguments that say how to read the fit, the `expression` that gave it, the
# test's `caller` and, if it is not `x`, the `argument` that holds it.
#
# A design is a classed list with at least
#   x           the regressors: `values`, `names` and `feedback`
#   rows        which of the fit's rows are used, in time order
#   equations   the names of the responses
#   ordering    as design-order.R describes it
#   name        what the printout calls the data
#   session     the session that it was read in

# The arguments that say how to read a fit. A test has those that it offers under these names.
input_arguments <- c("order_by", "response_lags", "data", "left", "right", "prior_weights", "group")

# The input of the test that calls this.
new_input <- function(expression, test = parent.frame()) {
  caller <- do.call(parent.frame, list(), envir = test)
  c(list(expression = expression, caller = caller), mget(input_arguments, test, ifnotfound = list(NULL)))
}

# The one place where a fit becomes numbers.
as_design <- function(x, input = list(), session = new_session()) {
  plugged <- if (has_method("as_refittable", x)) as_refittable(x, data = lookup_place(input))
  if (is.null(plugged)) UseMethod("as_design") else refitted_design(plugged, x, input, session)
}

# Whether one of the object's classes has a method of its own. Those that users write outrank our readers.
has_method <- function(generic, x) {
  method_for <- function(class) utils::getS3method(generic, class, optional = TRUE, envir = topenv())
  any(vapply(.class2(x), function(class) !is.null(method_for(class)), NA))
}

lookup_place <- function(input) {
  data <- if (!is.null(input$data)) recall_data(input)
  list2env(as.list(data), parent = input$caller %||% globalenv())
}

# The diagnostics, or their names, that run when the user gives none.
default_tests <- function(design) UseMethod("default_tests")

# A diagnostic as a list of those that it stands for in this design, with any settings that the design gives them.
for_design <- function(design, test) UseMethod("for_design")

#' @export
for_design.default <- function(design, test) list(test)

# Calls `core_fit()` with the model's numbers, and words its failures. May add `estimates`, a
# `redraw_limit`, a `law` to draw from in place of the user's, the rough `cost` of a draw beside one of
# least squares, and `draws`: its own default `nsim` and `most`.
fit_in_core <- function(design, requests, errors) UseMethod("fit_in_core")

# What a result says of its assumptions: `exact`, `notes` and any fields of the class's own, such as
# its default combiner, `combine`, and that combiner's `weights`.
describe_model <- function(design, battery, errors) UseMethod("describe_model")

# For a class that offers residuals: a function from an exported sample to the arguments of a
# custom statistic, with the residuals' `scale` as an attribute. `details` are the core's.
sample_reader <- function(design, details) UseMethod("sample_reader")

# The design, if it is one equation fitted by least squares, as some tests require.
as_regression <- function(design, argument = "x") UseMethod("as_regression")

#' @export
as_design.default <- function(x, input = list(), session = new_session()) {
  if (is.numeric(x) && length(dim(x)) <= 2L) {
    return(series_design(x, input, session))
  }
  refitted_design(as_refittable(x) %||% refuse_model(x, input), x, input, session)
}

#' @export
as_regression.default <- function(design, argument = "x") {
  abort("unsupported_model", sprintf("`%s` must be a least-squares fit of one response.", argument))
}

# Refuses the parts of `input` that a class does not read.
check_input <- function(input, used, class) {
  optional <- setdiff(names(input), c(used, "data", "expression", "caller", "argument"))
  check_unused(!vapply(input[optional], is.null, NA), paste("with", class))
}

# The design with what its reader has to say of the fit's call. That comes first, since it may explain a refusal.
with_call_notes <- function(notes, design) {
  force(notes)
  design$notes <- c(notes, design$notes)
  design
}

name_of <- function(expression) {
  if (!is.language(expression)) {
    return("the data")
  }
  attributes(expression) <- NULL
  text <- deparse(expression, width.cutoff = 200L, backtick = TRUE, control = NULL, nlines = 2L)
  if (length(text) > 1L) paste(text[1L], "...") else text
}

check_residual_df <- function(df, equations) {
  if (df < 3L || equations == 0L) {
    abort(
      "too_few_rows",
      sprintf("The tests need at least 3 residual degrees of freedom, not %d.", max(df, 0L)),
      "Use more observations or fewer regressors."
    )
  }
  if (equations >= df) {
    abort(
      "too_many_equations",
      sprintf("There must be fewer equations than the %d residual degrees of freedom, not %d.",
              df, equations),
      "Use more observations, or test fewer equations together."
    )
  }
}

row_notes <- function(fit, weights) {
  omitted <- length(fit[["na.action"]])
  c(
    if (omitted > 0L) sprintf("Left out for missing values: %s.", counted(omitted, "row")),
    if (!is.null(weights)) "Weights are taken as precisions.",
    if (any(weights == 0)) sprintf("Left out for zero weight: %s.", counted(sum(weights == 0), "row"))
  )
}
