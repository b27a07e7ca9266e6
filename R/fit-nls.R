# Nonlinear least squares, read as the regression on its gradient at the estimates. To first order the
# residuals are then those of a linear model, which the core simulates without any refit to fail.

#' @export
as_design.nls <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (length(all.vars(stats::formula(x)[[2L]])) == 0L) refuse_variant("A nonlinear model", "no response")
  view <- nls_as_least_squares(x)
  declared <- check_response_lags(input$response_lags)
  # A lag acts through the mean function, so it is sought among the variables and never rebuilt.
  input$response_lags <- FALSE
  design <- linear_design(view, input, session)
  design$response_lags <- declared
  variables <- data.matrix(Filter(function(column) is.numeric(column) && NCOL(column) == 1L, view$model[-1L]))
  variables <- list(values = unname(variables)[design$rows, , drop = FALSE] + 0, names = colnames(variables))
  held <- with_held_lags(variables, design[names(design) != "offset"])
  design$x <- c(design$x[c("values", "names")], held[c("fixed", "suspect")])
  design$name <- name_of(stats::formula(x))
  structure(design, class = c("nls_design", "linear_design"))
}

nls_as_least_squares <- function(fit) {
  y <- plain(fit$m$lhs())
  fitted <- plain(fit$m$fitted())
  weights <- plain(fit[["weights"]] %||% rep(1, length(y)))
  gradient <- nls_gradient(fit, weights)
  # The offset is the part of the mean that the gradient does not span.
  offset <- stats::lm.wfit(gradient, fitted, weights)$residuals
  view <- stats::lm.wfit(gradient, y, weights, offset)
  # nls() stops well within a tenth of a standard error.
  variance <- sum(weights * view$residuals^2) / max(view$df.residual, 1)
  if (sum(weights * (view$fitted.values - fitted)^2) > 0.01 * variance) {
    abort("unconverged", "The fit's estimates do not minimise its sum of squares.",
          "It may not have converged, or a parameter may be at its bound.")
  }
  home <- fit$m$getEnv()
  response <- stats::formula(fit)[[2L]]
  variables <- mget(setdiff(intersect(all.vars(stats::formula(fit)[[3L]]), ls(home)), all.vars(response)), home)
  variables <- Filter(function(values) NROW(values) == length(y), variables)
  c(view[c("coefficients", "residuals", "fitted.values", "rank")], list(
    x = gradient, offset = offset, weights = fit[["weights"]], call = fit$call, na.action = fit[["na.action"]],
    model = do.call(new_frame, c(stats::setNames(list(y), name_of(response)), variables)),
    terms = stats::terms(
      stats::as.formula(call("~", response, sum_of(lapply(names(variables), as.name))), parent.env(home))
    )
  ))
}

# Unweighted, with a column for each parameter.
nls_gradient <- function(fit, weights) {
  rows <- length(weights)
  values <- if (inherits(fit$m, "nlsModel.plinear")) {
    columns <- matrix(eval(stats::formula(fit)[[3L]], fit$m$getEnv()), rows)
    slopes <- array(fit$m$gradient(), c(dim(columns), length(fit$m$getPars())))
    linear <- utils::tail(stats::coef(fit), ncol(columns))
    cbind(apply(slopes, 3L, function(slope) matrix(slope, rows) %*% linear), columns)
  } else {
    fit$m$gradient() / sqrt(replace(weights, weights == 0, 1))
  }
  matrix(values, rows, dimnames = list(NULL, names(stats::coef(fit))))
}

# The square of the mean is often in the span of the gradient.
#' @export
default_tests.nls_design <- function(design) { # nolint: object_name_linter.
  list(serial_default(design), "breusch_pagan", "neyman", diag_reset(2:3))
}

#' @export
describe_model.nls_design <- function(design, battery, errors) { # nolint: object_name_linter.
  about <- NextMethod()
  about[c("exact", "is_pivotal", "has_aspects")] <- FALSE
  about$notes <- c("The model is linearised at its estimates, so the level is approximate.", about$notes)
  about
}

#' @export
examine.nls_design <- function(design, run) examine.default(design, run) # nolint: object_name_linter.

#' @export
as_regression.nls_design <- function(design, argument = "x") { # nolint: object_name_linter.
  as_regression.default(design, argument)
}
