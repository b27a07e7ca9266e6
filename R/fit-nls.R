# Fits from nls().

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
read_fit.nls <- function(fit, input) { # nolint: object_name_linter.
  formula <- stats::formula(fit)
  response <- formula[[2L]]
  if (length(all.vars(response)) == 0L) refuse_variant("A nonlinear model", "no response")
  y <- plain(fit$m$lhs())
  fitted <- rep_len(plain(fit$m$fitted()), length(y))
  # The iterations leave errors of this size even where the mean fits exactly.
  if (max(abs(y - fitted)) <= 1e-7 * (max(y) - min(y))) explain_residuals("perfect_fit", 1L, NULL)
  home <- fit$m$getEnv()
  variables <- mget(setdiff(intersect(all.vars(formula[[3L]]), ls(home)), all.vars(response)), home)
  variables <- Filter(function(values) NROW(values) == length(y), variables)
  sum <- stats::as.formula(call("~", response, sum_of(lapply(names(variables), as.name))), parent.env(home))
  reading <- new_reading(
    fit, input, y, stats::terms(sum), do.call(new_frame, c(stats::setNames(list(y), name_of(response)), variables)),
    fit$call, fitted = fitted, weights = if (!is.null(fit[["weights"]])) plain(fit[["weights"]]),
    omitted = fit[["na.action"]], row_names = NULL, name = name_of(formula),
    unknown = unknown_arguments(fit$call, nls_arguments)
  )
  as_nls_reading(reading, nls_gradient(fit, length(y)))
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
