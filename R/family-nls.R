# Nonlinear least squares, as the regression on its gradient at the estimates. To first order the residuals are then
# those of a linear model, which the core simulates without any refit to fail.

# The `reading` has the response, the means as `fitted`, and any weights. The `gradient` has a column for each
# parameter.
as_nls_reading <- function(reading, gradient) {
  y <- drop(reading$response)
  weights <- reading$weights %||% rep(1, length(y))
  parts <- stats::lm.wfit(gradient, cbind(reading$fitted, y - reading$fitted), weights)
  step <- parts$fitted.values[, 2L]
  # The offset is the part of the mean that the gradient does not span, and the step left to the minimum.
  reading <- with_least_squares(amended(reading, offset = parts$residuals[, 1L] + step), gradient)
  # A fitter stops well within a tenth of a standard error.
  if (sum(weights * step^2) > 0.01 * sum(weights * reading$residuals^2) / max(reading$df, 1)) {
    abort("unconverged", "The fit's estimates do not minimise its sum of squares.",
          "It may not have converged, or a parameter may be at its bound.")
  }
  amended(reading, kind = c("nls", "linear"))
}

# A lag acts through the mean function, so it is sought among the variables and never rebuilt.
#' @export
estimate.nls_design <- function(design) { # nolint: object_name_linter.
  declared <- design$response_lags
  design$response_lags <- numeric()
  design <- replace(estimate.linear_design(design), c("response_lags", "has_aspects"), list(declared, FALSE))
  variables <- data.matrix(Filter(function(column) is.numeric(column) && NCOL(column) == 1L, design$reading$frame[-1L]))
  variables <- list(values = unname(variables)[design$rows, , drop = FALSE] + 0, names = colnames(variables))
  held <- with_held_lags(variables, design[names(design) != "offset"])
  replace(design, "x", list(c(design$x[c("values", "names")], held[c("fixed", "suspect")])))
}

# The square of the mean is often in the span of the gradient, and a lopsided sigmoid needs the fourth power.
#' @export
default_tests.nls_design <- function(design) { # nolint: object_name_linter.
  list(serial_default(design), "breusch_pagan", "neyman", diag_reset(2:4))
}

#' @export
describe_model.nls_design <- function(design, battery, errors) { # nolint: object_name_linter.
  about <- NextMethod()
  about[c("exact", "is_pivotal")] <- FALSE
  about$notes <- c(method = "The model is linearised at its estimates, so the level is approximate.", about$notes)
  about
}
