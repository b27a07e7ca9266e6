# Remedies are calls. A workbench holds the call that makes the fit and the place where it runs, so that a changed
# call keeps the fit's own data, rows, weights and offset.

# An environment with the `call`, the `name` that code has for the fit and, for a mixed model, that fit as the
# `original`. Finding its `home`, which is NULL if the call no longer gives the fit, takes a refit, so that waits
# until it is needed.
new_workbench <- function(design, asked) {
  bench <- new.env(parent = emptyenv())
  fit <- design$source$fit
  bench$call <- standard_call(design, asked$written)
  bench$name <- if (is.name(asked$written$x)) asked$written$x else quote(tested)
  bench$original <- design[["original"]]
  bench$residuals <- fit$residuals
  bench$warnings <- list()
  bench$start <- if (!is.null(design$call$start)) flat_start(fit)
  delayedAssign("home", if (asked$try_remedies) find_home(bench, fit, asked), assign.env = bench)
  bench
}

# Starting values fit only the present terms, and a comparison reads the model frame. In dynlm(), `start` is a time.
without_particulars <- function(call, fit) {
  starts <- c("etastart", "mustart", "init.theta", if (!is.null(fit[["family"]])) "start")
  is_frame_flag <- names(call) == "model" & !inherits(fit, "plm")
  call[!names(call) %in% c(starts, "x", "y") & !is_frame_flag]
}

# The fit's call, with its formula spelt out as the argument `formula`.
standard_call <- function(design, written) {
  fit <- design$source$fit
  call <- if (is.call(design$call)) design$call else quote(lm(formula = NULL))
  if (is.function(call[[1L]])) call[[1L]] <- as.name(class(fit)[1L])
  if (!"formula" %in% names(call)) names(call) <- replace(names(call) %||% character(length(call)), 2L, "formula")
  formula <- call$formula
  if (!is_call_to(formula, "~") || "." %in% all.names(formula)) formula <- fit$terms
  attributes(formula) <- list(class = "formula", .Environment = environment(fit$terms))
  call$formula <- formula
  if (identical(call$data, quote(.data))) call$data <- written$data
  without_particulars(call, fit)
}

is_call_to <- function(code, names) is.call(code) && is.name(code[[1L]]) && as.character(code[[1L]]) %in% names

# The environment in which the bench's call gives the fit again: that of its formula, or the caller's, if need be
# with the user's `data`. The bench gets the call that worked, and its `fit`.
find_home <- function(bench, fit, asked) {
  own <- bench$call
  moved <- own
  environment(moved$formula) <- asked$input$caller
  if (!is.null(asked$written$data)) moved$data <- asked$written$data
  homes <- list(environment(own$formula), asked$input$caller, asked$input$caller)
  for (i in seq_along(homes)) {
    call <- if (i < 3L) own else moved
    # Data that a call computes or reads are made only once.
    bench$data <- if (is.call(call$data)) silently(eval(call$data, homes[[i]]))
    bench$data_code <- call$data
    again <- run_call(bench, call, homes[[i]])
    view <- if (is.null(bench$original)) as_least_squares else outcome_of
    residuals <- if (!is.null(again)) plain(view(again)$residuals)
    if (isTRUE(all.equal(residuals, plain(fit$residuals), tolerance = 1e-3))) {
      bench$call <- call
      bench$fit <- again
      return(homes[[i]])
    }
  }
  NULL
}

# The value of a user's code, or NULL if it fails.
silently <- function(code) {
  tryCatch(suppressMessages(suppressWarnings(code)), error = function(error) NULL)
}

# The converged fit that `call` gives, or NULL. It must have the original's rows, unless it `changes_rows`.
# The bench keeps each call's first warning, under its code.
run_call <- function(bench, call, home = bench$home, changes_rows = FALSE) {
  evaluate <- function(call) {
    code <- call_code(bench, as_written(call))
    if (!is.null(bench$data) && identical(call$data, bench$data_code)) call$data <- bench$data
    held <- if (!is.null(home)) silently(holding_conditions(eval(as_written(call), home)))
    bench$warnings[[code]] <- first_text(held$conditions, "warning")
    held$value
  }
  fit <- evaluate(call)
  if (!is.null(bench$start) && !is_converged(fit)) {
    call$start <- start_code(bench$start, evaluate(with_arguments(call, method = "model.frame")))
    fit <- evaluate(call)
  }
  outcome <- outcome_of(fit)
  has_rows <- changes_rows || has_same_rows(outcome$residuals, bench$residuals)
  if (is_converged(outcome) && has_rows) with_call(fit, as_written(call))
}

# The fit's `residuals`, named by their rows, and whether it has `converged`, for any class that a remedy may give.
outcome_of <- function(fit) {
  read <- unless_refused(read_mixed(fit))
  if (!is.null(read)) {
    list(residuals = read$view$residuals, converged = read$is_converged)
  } else if (inherits(fit, "glmmTMB")) {
    list(residuals = frame_view(fit$frame, fit)$residuals, converged = fit$fit$convergence == 0)
  } else if (inherits(fit, "lme")) {
    list(residuals = fit$residuals[, 1L])
  } else if (is.list(fit)) {
    fit
  }
}

call_of <- function(fit) if (isS4(fit)) fit@call else fit[["call"]]

with_call <- function(fit, call) if (isS4(fit)) `attr<-`(fit, "call", call) else replace(fit, "call", list(call))

# lme() has another name for its formula.
as_written <- function(call) {
  if (identical(call[[1L]], quote(nlme::lme))) names(call)[names(call) == "formula"] <- "fixed"
  call
}

has_same_rows <- function(values, original) {
  NROW(values) == NROW(original) && (is.null(names(original)) || identical(names(values), names(original)))
}

is_converged <- function(fit) !is.null(fit) && !isFALSE(fit[["converged"]])

# A fit that needed starting values gets a constant mean, which suits any terms.
flat_start <- function(fit) {
  mean <- stats::weighted.mean(fit$fitted.values, fit[["prior.weights"]] %||% rep(1, length(fit$residuals)))
  if (!is.null(fit[["family"]])) signif(fit$family$linkfun(mean), 3L)
}

start_code <- function(intercept, frame) {
  width <- silently(ncol(stats::model.matrix(attr(frame, "terms"), frame)))
  if (!is.null(width)) bquote(c(.(intercept), rep(0, .(width - 1))))
}

# Why a remedy has not been run.
untried_excuse <- function(case) {
  if (!case$asked$try_remedies) {
    "This remedy is untried, as you asked."
  } else if (is.null(case$bench$home)) {
    "This remedy is untried, because the fit's data cannot be found or have changed. Pass them as `data` to try it."
  } else {
    "This remedy is untried, because it failed here. A package may be missing."
  }
}

code_of <- function(expression) paste(trimws(deparse(expression, 500L, backtick = TRUE)), collapse = " ")

# A call as the user would type it. Data that the fit's call holds by value are taken from there.
call_code <- function(bench, call) {
  for (name in setdiff(names(call), c("", "formula", "fixed"))) {
    if (!is.language(call[[name]]) && (is.list(call[[name]]) || length(call[[name]]) > 10L)) {
      call[[name]] <- call("$", call("$", bench$name, quote(call)), as.name(name))
    }
  }
  if (isTRUE(names(call)[2L] %in% c("formula", "fixed"))) names(call)[2L] <- ""
  code_of(call)
}
