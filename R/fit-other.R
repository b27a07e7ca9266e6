# Whatever no reader of a package takes: a series, a `refittable()`, a class that can be made one, or a refusal.

#' @export
read_fit.default <- function(fit, input) { # nolint: object_name_linter.
  if (is.numeric(fit) && length(dim(fit)) <= 2L) {
    return(read_series(fit, input))
  }
  read_refittable(as_refittable(fit) %||% refuse_model(fit, input), fit, input)
}

# The user's method may decline the fit.
#' @export
read_fit.plugged_fit <- function(fit, input) { # nolint: object_name_linter.
  model <- as_refittable(fit$fit, data = lookup_place(input))
  if (is.null(model)) read_fit(fit$fit, input) else read_refittable(model, fit$fit, input)
}
