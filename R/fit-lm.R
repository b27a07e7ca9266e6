# Fits from lm(), aov() and manova(), and the formulas and series that stand for one. Other classes that keep the parts
# of an `lm` share `read_lm()` and `stored_columns()`.

least_squares_classes <- c("lm", "aov", "mlm", "maov", "manova")

# `tol` goes to lm.fit().
lm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "method", "model", "x", "y", "qr", "singular.ok", "contrasts",
  "offset", "tol"
)

#' @export
read_fit.lm <- function(fit, input) { # nolint: object_name_linter.
  if (!is.list(fit) || !all(class(fit) %in% least_squares_classes)) refuse_model(fit, input)
  known <- c(lm_arguments, if (inherits(fit, "aov")) "projections")
  amended(read_lm(fit, input), unknown = unknown_arguments(fit[["call"]], known))
}

#' @export
read_fit.formula <- function(fit, input) { # nolint: object_name_linter.
  if (length(fit) != 3L) abort("argument", "A formula for the model needs a response, as in `y ~ x`.")
  data <- if (!is.null(input$given$data)) recall_data(list(input = input))
  if (is.list(data)) data[] <- lapply(data, from_integer64)
  check_formula(fit, if (is.list(data)) data)
  made <- tryCatch(stats::lm(fit, data), error = function(error) {
    abort("argument", "`lm()` cannot fit the formula.", if (is.null(data)) "Pass its variables as `data =`.", error)
  })
  call <- as.call(c(quote(lm), fit, data = if (!is.null(data)) input[["written"]]$data))
  amended(read_lm(made, input), call = call, plain_call = call)
}

# A numeric vector, matrix or time series is a regression on a constant.
read_series <- function(x, input) {
  series <- matrix(plain(x), NROW(x), NCOL(x), dimnames = list(NULL, if (is.matrix(x)) colnames(x)))
  if (any(is.infinite(series))) abort("non_finite", "The series has infinite values.")
  check_residual_df(sum(stats::complete.cases(series)) - 1L, ncol(series))
  call <- call("lm", call("~", input$expression, 1))
  reading <- read_lm(stats::lm(series ~ 1, na.action = stats::na.omit), input)
  reading$own$response_code <- if (is.null(attr(x, "scaled:center"))) input$expression else quote(scale(x))
  is_series <- inherits(x, c("ts", "zoo"))
  amended(
    reading, name = name_of(input$expression), call = call, plain_call = call, formula = call[[2L]],
    is_series = is_series, positions = if (is_series) on_grid(plain(stats::time(x)))[stats::complete.cases(series)]
  )
}

# The `residuals`, `fitted` values and `weights` may be given in place of the fit's own.
read_lm <- function(fit, input, residuals = fit[["residuals"]], fitted = fit[["fitted.values"]],
                    weights = fit[["weights"]], stored = fit[["x"]]) {
  check_parts(fit, residuals, fitted)
  is_stale <- has_stale_frame(fit, residuals, fitted)
  frame <- if (!is_stale) fit[["model"]]
  if (!is.null(weights)) weights <- plain(weights)
  reading <- as_linear_reading(
    stored_reading(fit, input, lm_response(frame[[1L]], residuals, fitted), frame),
    fitted = as_numbers(fitted), residuals = as_numbers(residuals), weights = weights, is_stale = is_stale,
    df = sum(weights > 0, if (is.null(weights)) NROW(residuals)) - fit[["rank"]],
    is_series = inherits(residuals, c("ts", "zoo")),
    own = list(equations = if (is.matrix(residuals)) colnames(residuals)),
    plain_call = if (inherits(fit, "aov")) with_function(fit$call, quote(lm))
  )
  amended(reading, x = stored_columns(fit, reading, reading$fitted, weights, stored))
}

# What every class that is built on `lm` keeps under the same names.
stored_reading <- function(fit, input, response, frame = fit[["model"]]) {
  new_reading(
    fit, input, response, fit[["terms"]], frame, fit[["call"]], omitted = fit[["na.action"]],
    row_names = rownames(frame) %||% rownames(as.matrix(fit[["residuals"]])), xlevels = fit[["xlevels"]],
    coefficients = fit[["coefficients"]], offset = if (!is.null(fit[["offset"]])) plain(fit[["offset"]])
  )
}

check_parts <- function(fit, residuals = fit[["residuals"]], fitted = fit[["fitted.values"]]) {
  if (any(vapply(c(list(residuals), fit[["model"]]), inherits, NA, "integer64"))) {
    abort("unsupported_model", "The fit has integer64 variables, which `lm()` misreads, so its estimates are wrong.",
          "Convert them with `as.numeric()` and refit.")
  }
  is_whole <- c(length(residuals) > 0L, length(residuals) == length(fitted), length(fit$coefficients) >= fit[["rank"]])
  if (!is.numeric(unclass(residuals)) || !all(is_whole)) {
    abort("unsupported_model", "The fit has lost its residuals, fitted values or coefficients.", "Refit it.")
  }
}

# data.table can change a frame in place, and with it the fit's copy.
has_stale_frame <- function(fit, residuals, fitted) {
  stored <- fit[["model"]][[1L]]
  if (length(stored) != length(residuals) || !is.numeric(stored)) {
    return(FALSE)
  }
  parts <- cbind(plain(fitted), plain(residuals))
  size <- max(abs(parts), abs(plain(fit[["offset"]])))
  isTRUE(max(abs(plain(stored) - parts[, 1L] - parts[, 2L])) > 1e-10 * size)
}

lm_response <- function(stored, residuals, fitted) {
  if (is.factor(stored) || is.factor(residuals)) {
    abort("unsupported_model", "The response must be numeric, not a factor.")
  }
  is_stored <- length(stored) == length(residuals) && !is.character(stored)
  y <- if (is_stored) plain(stored) else plain(fitted) + plain(residuals)
  if (!all(is.finite(y)) || anyNA(plain(residuals))) {
    abort("non_finite", "The fit has missing or infinite residuals.", "Rescale the data and refit.")
  }
  matrix(y, NROW(residuals))
}

# The reading's `x`: the unweighted columns that give the linear `predictor`, and any that are `aliased`. The model
# frame gives exact values. The QR decomposition, which has these `weights`, gives them to rounding error, and needs
# neither the data nor the contrast functions. The data are the last resort.
stored_columns <- function(fit, reading, predictor, weights, stored = fit[["x"]]) {
  rows <- reading$rows
  coefficients <- as.matrix(fit[["coefficients"]])
  is_kept <- !is.na(coefficients[, 1L])
  used <- coefficients[is_kept, , drop = FALSE]
  predictor <- take_rows(as.matrix(predictor - (reading$offset %||% 0)), rows)
  kept <- function(values) if (all(is_kept)) values else values[, is_kept, drop = FALSE]
  checked <- function(values) {
    has_shape <- identical(dim(values), c(nrow(reading$response), length(is_kept)))
    if (has_shape) values <- take_rows(values, rows)
    if (has_shape && reproduces(kept(values), used, predictor, max(abs(reading$response)))) values
  }
  from_frame <- function(frame) model_matrix(fit[["terms"]], frame, fit[["contrasts"]])
  first <- if (length(is_kept) == 0L) matrix(0, nrow(reading$response), 0L) else stored %||% from_frame(reading$frame)
  values <- (if (length(is_kept) == 0L) take_rows(first, rows)) %||% checked(first) %||%
    decomposed_regressors(fit[["qr"]], weights[rows], length(rows)) %||% checked(from_frame(recall_frame(reading))) %||%
    refuse_lost_regressors()
  list(
    values = kept(values), names = as.character(rownames(coefficients)[is_kept]), coefficients = as.double(used),
    assign = (fit[["assign"]] %||% if (identical(ncol(first), length(is_kept))) attr(first, "assign"))[is_kept],
    aliased = if (!all(is_kept)) `colnames<-`(values[, !is_kept, drop = FALSE], names(which(!is_kept)))
  )
}

decomposed_regressors <- function(decomposition, weights, count) {
  if (NROW(decomposition[["qr"]]) != count) {
    return(NULL)
  }
  triangle <- decomposition$qr
  triangle[row(triangle) > pmin(col(triangle), decomposition$rank)] <- 0
  values <- qr.qy(decomposition, triangle)[, order(decomposition$pivot), drop = FALSE]
  if (is.null(weights)) values else values / sqrt(weights)
}

#' @export
edit_call.lm <- function(fit, call, edit) { # nolint: object_name_linter.
  switch(edit$kind,
    family = with_fitter(call, quote(glm), family = as.name(edit$name)),
    autocorrelation = with_fitter(call, quote(nlme::gls), correlation = quote(nlme::corAR1())),
    NextMethod()
  )
}
