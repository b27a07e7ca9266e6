# Fits from dynlm::dynlm(): least squares on series, whose rows are known by their times.

dynlm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "method", "model", "x", "y", "qr", "singular.ok", "contrasts",
  "offset", "start", "end", "tol"
)

#' @export
read_fit.dynlm <- function(fit, input) { # nolint: object_name_linter.
  if (isTRUE(fit[["twostage"]])) refuse_variant("A time series regression", "instruments")
  if (!all(class(fit) %in% c("dynlm", least_squares_classes))) refuse_model(fit, input)
  amended(
    read_lm(fit, input), positions = if (length(fit[["index"]]) == NROW(fit$residuals)) on_grid(plain(fit$index)),
    unknown = unknown_arguments(fit[["call"]], dynlm_arguments), understands = c("special", "lag")
  )
}

# The formula may have differenced or shifted the response.
#' @export
locate_rows.dynlm <- function(reading, data) { # nolint: object_name_linter.
  fit <- reading$fit
  home <- environment(fit$terms)
  series <- reading$input$given$data %||% data_value(fit$call$data, home, reading)
  variables <- if (inherits(series, c("ts", "zoo"))) {
    lapply(stats::setNames(nm = colnames(series)), function(name) series[, name])
  } else if (is.list(series)) {
    series
  }
  response <- tryCatch(eval(fit$terms[[2L]], variables, home), error = function(error) NULL)
  rows_in <- function(series) match(round(plain(fit$index), 6L), round(plain(stats::time(series)), 6L))
  if (!is.numeric(response) || !same_values(as.matrix(response)[rows_in(response), ], reading$response)) {
    return(NULL)
  }
  first <- all.vars(fit$terms[[2L]])[1L]
  whole <- variables[[first]] %||% get0(first, home)
  list(at = rows_in(whole), total = NROW(whole))
}

# It aligns lags and differences itself, and has no subset.
#' @export
edit_call.dynlm <- function(fit, call, edit) { # nolint: object_name_linter.
  switch(edit$kind,
    lag = with_term(call, call("L", call$formula[[2L]], edit$lag)),
    differences = edit_call.default(fit, call, replace(edit, "is_padded", FALSE)),
    rows = NULL,
    NextMethod()
  )
}
