# Fits from dynlm::dynlm(): least squares on series, whose rows are known by their times.

dynlm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "method", "model", "x", "y", "qr", "singular.ok", "contrasts",
  "offset", "start", "end", "tol"
)

#' @export
as_design.dynlm <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (isTRUE(x[["twostage"]])) refuse_variant("A time series regression", "instruments")
  if (!all(class(x) %in% c("dynlm", least_squares_classes))) refuse_model(x, input)
  x$positions <- if (length(x[["index"]]) == NROW(x$residuals)) on_grid(plain(x$index))
  notes <- c(
    unknown_arguments_note(x[["call"]], "dynlm", dynlm_arguments), misread_note(x, own = c("special", "lag"))
  )
  with_call_notes(notes, linear_design(x, input, session))
}

# The formula may have differenced or shifted the response.
#' @export
locate_rows.dynlm <- function(source, data = NULL) { # nolint: object_name_linter.
  fit <- source$fit
  home <- environment(fit$terms)
  series <- source$data %||% tryCatch(eval(fit$call$data, home), error = function(error) NULL)
  variables <- if (inherits(series, c("ts", "zoo"))) {
    lapply(stats::setNames(nm = colnames(series)), function(name) series[, name])
  } else if (is.list(series)) {
    series
  }
  response <- tryCatch(eval(fit$terms[[2L]], variables, home), error = function(error) NULL)
  rows_in <- function(series) match(round(plain(fit$index), 6L), round(plain(stats::time(series)), 6L))
  if (!is.numeric(response) || !same_values(as.matrix(response)[rows_in(response), ], source$response)) {
    return(NULL)
  }
  first <- all.vars(fit$terms[[2L]])[1L]
  whole <- variables[[first]] %||% get0(first, home)
  list(at = rows_in(whole), total = NROW(whole))
}

#' @export
lag_code.dynlm <- function(fit, variable, lag) call("L", variable, lag) # nolint: object_name_linter.
