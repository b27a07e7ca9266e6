# Ways in which the response, or an earlier fit, gets into what should be fixed.

response_variables <- function(reading) setdiff(all.vars(reading$terms[[2L]]), all.vars(reading$terms[[3L]]))

# Whether a formula has every variable that is in the response alone.
uses_response <- function(formula, reading) {
  own <- setdiff(response_variables(reading), extracted_from(reading$terms[[2L]]))
  inherits(formula, "formula") && length(own) > 0L && all(own %in% all.vars(formula))
}

# The `d` of `d$y`, which is no variable of its own.
extracted_from <- function(expression) {
  if (!is.call(expression)) {
    return(NULL)
  }
  if (deparse1(expression[[1L]]) %in% c("$", "[[", "[")) {
    return(all.vars(expression[[2L]]))
  }
  unlist(lapply(as.list(expression)[-1L], extracted_from))
}

# Refuses a diagnostic's own regressors if one is made from the response or the residual of its
# row. `x` has them with their feedback.
check_no_leak <- function(x, regressors, design) {
  responses <- design$unweighted
  sources <- cbind(responses$y, responses$residuals, abs(responses$residuals))
  open <- setdiff(seq_along(x$names), c(columns_of(x$feedback), match(x$fixed, x$names)))
  leaks <- Filter(function(j) is_made_from(x$values[, j], sources, responses), open)
  is_named <- length(open) == length(x$names) && uses_response(regressors, design$reading)
  if (length(leaks) > 0L || is_named) {
    what <- if (length(leaks) > 0L) ticked(x$names[leaks[1L]]) else "One of them"
    abort(
      "response_leak", sprintf("`regressors` must not depend on the response. %s does.", what),
      "The test would then reject any model. Use the regressors, or the fitted values."
    )
  }
}

# In a very close fit, a function of the fitted values follows the response too, and is harmless.
is_made_from <- function(column, sources, responses) {
  follows_any <- function(sources) any(apply(sources, 2L, is_monotone_in, column))
  follows_any(sources) && !follows_any(responses$y - responses$residuals)
}

# Whether `column` rises or falls with `values` in more rows than chance allows.
is_monotone_in <- function(values, column) {
  follows <- function(rows) {
    order <- order(values[rows])
    steps <- diff(column[rows][order])
    (all(steps >= 0) || all(steps <= 0)) && all(steps[diff(values[rows][order]) == 0] == 0)
  }
  # A few rows clear nearly every column.
  follows(seq_len(min(length(values), 20L))) && follows(TRUE) &&
    lfactorial(length(column)) - sum(lfactorial(tabulate(match(column, column)))) > 14
}

residual_functions <- c("residuals", "resid", "rstandard", "rstudent", "weighted.residuals")

# A note, with a warning, if the response is the residuals of another fit. `expression` gave it.
# Least-squares residuals betray themselves by a mean of exactly zero.
residuals_note <- function(expression, design) {
  y <- design$unweighted$y
  is_centred <- function() {
    max(abs(colMeans(y)) / design$magnitude) < 1e-13 && any(y != round(y, 8L)) &&
      !any(c("mean", "colMeans", "scale") %in% all.names(expression))
  }
  is_series <- all(design$x$names == "(Intercept)")
  if (!is_extracting_residuals(expression) && !(is_series && is_centred())) {
    return(NULL)
  }
  warn(
    "residuals", "The response looks like the residuals of a fit, which are not independent.",
    "Pass the fit itself, so that the test allows for its regressors. A centred series can be passed uncentred."
  )
  "The response looks like the residuals of a fit, so the test is not exact. Pass the fit itself."
}

is_extracting_residuals <- function(expression) {
  if (!is.call(expression)) {
    return(FALSE)
  }
  name <- utils::tail(as.character(expression[[1L]]), 1L)
  if (name %in% c("$", "[[")) {
    return(as.character(expression[[3L]])[1L] %in% c("residuals", "resid"))
  }
  name %in% residual_functions || (length(expression) > 1L && is_extracting_residuals(expression[[2L]]))
}

# A note, with a warning, if the weights were computed from the response, as `1 / y^2` is.
weights_note <- function(design) {
  y <- design$unweighted$y[, 1L]
  if (design$is_weighted && is_made_from(design$row_scale, cbind(y, abs(y)), design$unweighted)) {
    problem <- "The weights depend on the response, so the test is not exact."
    warn("response_leak", problem, "Take weights from the regressors, or transform the response.")
    problem
  }
}
