# Nonlinear least squares, read as the regression on its gradient at the estimates. To first order the
# residuals are then those of a linear model, which the core simulates without any refit to fail.

#' Nonlinear least squares
#'
#' @description
#' ```r
#' fit <- nls(density ~ SSlogis(log(conc), top, middle, scale), DNase)
#' combined_test(fit, order_by = FALSE)
#' ```
#'
#' A fit from [nls()] is tested as the regression on its gradient at the estimates, with the diagnostics and the error
#' distributions of a [linear regression][combitest-lm]. Nothing is refitted, so the test is as fast, but its level is
#' approximate. The default RESET has the powers 2 to 4. [find_faults()] does not examine these models.
#'
#' A fit is refused if it has not converged, has a parameter at its bound, has no response, or has variables that are
#' built from past responses.
#'
#' @name combitest-nls
#' @examples
#' fit <- nls(density ~ SSlogis(log(conc), top, middle, scale), DNase)
#' combined_test(fit, order_by = FALSE, seed = 1)
NULL

# `jac` is that of minpack.lm::nlsLM(), whose fits have this class.
nls_arguments <- c(
  "formula", "data", "start", "control", "algorithm", "trace", "subset", "weights", "na.action", "model", "lower",
  "upper", "jac"
)

#' @export
as_design.nls <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (length(all.vars(stats::formula(x)[[2L]])) == 0L) refuse_variant("A nonlinear model", "no response")
  notes <- unknown_arguments_note(x$call, "nls", nls_arguments)
  view <- nls_as_least_squares(x)
  declared <- check_response_lags(input$response_lags)
  # A lag acts through the mean function, so it is sought among the variables and never rebuilt.
  input$response_lags <- FALSE
  design <- with_call_notes(notes, linear_design(view, input, session))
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
  fitted <- rep_len(plain(fit$m$fitted()), length(y))
  weights <- plain(fit[["weights"]] %||% rep(1, length(y)))
  # The iterations leave errors of this size even where the mean fits exactly.
  if (max(abs(y - fitted)) <= 1e-7 * (max(y) - min(y))) explain_residuals("perfect_fit", 1L, NULL)
  gradient <- nls_gradient(fit, length(y))
  parts <- stats::lm.wfit(gradient, cbind(fitted, y - fitted), weights)
  step <- parts$fitted.values[, 2L]
  # The offset is the part of the mean that the gradient does not span, and the step left to the minimum.
  offset <- parts$residuals[, 1L] + step
  view <- stats::lm.wfit(gradient, y, weights, offset)
  # nls() stops well within a tenth of a standard error.
  if (sum(weights * step^2) > 0.01 * sum(weights * view$residuals^2) / max(view$df.residual, 1)) {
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

# A column for each parameter, by central differences. The fit's own forward differences are so rough
# that terms in their span would pass for new.
nls_gradient <- function(fit, rows) {
  home <- fit$m$getEnv()
  estimates <- stats::coef(fit)
  mean <- stats::formula(fit)[[3L]]
  values <- as.list(home, all.names = TRUE)
  is_parameter <- function(name) {
    length(values[[name]]) <= length(estimates) && all(names(unlist(values[name])) %in% names(estimates))
  }
  parameters <- Filter(is_parameter, intersect(all.vars(mean), names(values)))
  if (inherits(fit$m, "nlsModel.plinear")) {
    values$.lin <- estimates[-seq_along(fit$m$getPars())]
    mean <- bquote(as.matrix(.(mean)) %*% .lin)
    parameters <- c(parameters, ".lin")
  }
  mean_at <- function(name, i, change) {
    values[[name]][i] <- values[[name]][i] + change
    rep_len(plain(eval(mean, values, parent.env(home))), rows)
  }
  at_estimates <- tryCatch(mean_at(parameters[1L], 1L, 0), error = function(error) NA)
  if (!same_values(at_estimates, rep_len(plain(fit$m$fitted()), rows))) {
    abort("lost_data", "The fit's mean function has changed since it was made.", "Refit it.")
  }
  slopes <- function(name) {
    lapply(seq_along(values[[name]]), function(i) derivative(function(by) mean_at(name, i, by), values[[name]][[i]]))
  }
  matrix(unlist(lapply(parameters, slopes)), rows, dimnames = list(NULL, names(unlist(values[parameters]))))
}

# The derivative of `moved(change)`, the mean when a parameter changes from `value`. A step in proportion to
# the value is too long for a date and too short near zero, so the step is one that hardly affects the result.
derivative <- function(moved, value) {
  slope <- function(step) {
    step <- (value + step) - value
    tryCatch(suppressWarnings(moved(step) - moved(-step)) / (2 * step), error = function(error) NA)
  }
  doubt <- function(step) {
    rough <- slope(step)
    max(abs(rough - slope(step / 3)), abs(rough - slope(step / 7))) / max(abs(rough))
  }
  usual <- .Machine$double.eps^(1 / 3) * if (value == 0) 1 else abs(value)
  steps <- usual * 4^(-12:24)
  best <- if (isTRUE(doubt(usual) < 1e-7)) usual else c(steps[which.min(vapply(steps, doubt, 0))], usual)[1L]
  result <- slope(best)
  if (!are_finite(result)) abort("unsupported_model", "The fit's mean function cannot be differentiated.")
  result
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

#' @export
has_aspects.nls_design <- function(design) FALSE # nolint: object_name_linter.

#' @export
as_regression.nls_design <- function(design, argument = "x") { # nolint: object_name_linter.
  as_regression.default(design, argument)
}
