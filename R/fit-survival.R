# Tobit fits, from AER::tobit() or survival::survreg().

#' Tobit models
#'
#' @description
#' ```r
#' data("Affairs", package = "AER")
#' im_test(AER::tobit(affairs ~ yearsmarried + rating, data = Affairs))
#' ```
#'
#' Fits from `AER::tobit()` and Gaussian fits from `survival::survreg()` are accepted, censored on the left, the right
#' or both. Their one diagnostic is the information matrix test; see [im_test()]. Samples are simulated at the estimates
#' and refitted, so the level is approximate. [find_faults()] does not examine these models.
#'
#' @details
#' The limits come from the call to `tobit()`, or from the censored values of a `survreg` fit. Give `left` and `right`
#' if they vary by row, or if a `survreg` fit has a limit that no observation reached.
#'
#' These fits store their regressors only if they were made with `x = TRUE` or `model = TRUE`. Otherwise the regressors
#' are recovered from the data, and checked against the fit's linear predictors. Weights, strata, clusters, penalties,
#' a fixed scale and unconverged fits are refused.
#'
#' A simulated sample has no estimate if its uncensored rows leave the regressors and the response collinear. It is then
#' drawn again, and counted in `redrawn`. The test stops if over a quarter of the samples fail.
#'
#' @name combitest-tobit
#' @examplesIf requireNamespace("AER", quietly = TRUE)
#' data("Affairs", package = "AER")
#' im_test(AER::tobit(affairs ~ yearsmarried + rating, data = Affairs), seed = 1)
NULL

# Those from `maxiter` on go to survreg.control().
survreg_arguments <- c(
  "formula", "data", "weights", "subset", "na.action", "dist", "init", "scale", "control", "parms", "model", "x", "y",
  "robust", "cluster", "score", "maxiter", "rel.tolerance", "toler.chol", "iter.max", "debug", "outer.max"
)

#' @export
read_fit.survreg <- function(fit, input) { # nolint: object_name_linter.
  check_tobit_fit(fit)
  if (isFALSE(input$given$order_by)) input$given$order_by <- NULL
  outcome <- fit[["y"]]
  reading <- new_reading(
    fit, input, outcome, fit$terms, fit[["model"]], fit$call, kind = "tobit", noun = "a Tobit fit", lags = "own",
    takes = c("left", "right"), fitted = plain(fit$linear.predictors), coding = as_numbers, xlevels = fit[["xlevels"]],
    row_names = rownames(outcome), omitted = fit[["na.action"]], understands = "special",
    unknown = unknown_arguments(fit$call, c(survreg_arguments, if (inherits(fit, "tobit")) c("left", "right"))),
    name = name_of(if (inherits(fit, "tobit")) fit$call$formula else fit$terms)
  )
  y <- reading$response[, 1L]
  side <- censoring_sides(outcome)
  own <- list(
    lower = censoring_limit("left", input$given$left, y, side == -1, reading), side = side,
    upper = censoring_limit("right", input$given$right, y, side == 1, reading), scale = plain(fit$scale)
  )
  amended(reading, own = own, x = tobit_regressors(reading))
}

check_tobit_fit <- function(fit) {
  specials <- attr(fit$terms, "specials")
  problems <- c(
    "errors that are not Gaussian" = !is_gaussian(fit$dist),
    "weights" = any(fit[["weights"]] != 1),
    "strata" = length(fit$scale) != 1L || !is.null(specials$strata),
    "clusters (`cluster`), whose rows are not independent," = !is.null(fit$call[["cluster"]] %||% specials$cluster) ||
      "cluster" %in% setdiff(all.names(fit$call[["formula"]]), all.vars(fit$call[["formula"]])),
    "a penalty" = !all(class(fit) %in% c("tobit", "survreg")),
    "a fixed scale" = NROW(fit$var) == length(fit$coefficients),
    "no stored response (`y = FALSE`)" = is.null(fit[["y"]])
  )
  if (any(problems)) {
    abort(
      "unsupported_model",
      sprintf("A censored regression with %s cannot be tested here.", names(which(problems))[1L]),
      plug_in_hint
    )
  }
}

# survreg() takes a distribution by name, or as its entry in `survreg.distributions`.
is_gaussian <- function(dist) {
  if (is.list(dist)) identical(dist[["name"]], "Gaussian") && is.null(dist[["trans"]]) else identical(dist, "gaussian")
}

# -1 where censored on the left, 1 where on the right, and 0 elsewhere.
censoring_sides <- function(outcome) {
  status <- plain(unclass(outcome)[, ncol(outcome)])
  sides <- switch(attr(outcome, "type"),
    left = status - 1,
    right = 1 - status,
    interval = c(1, 0, -1, NA)[status + 1],
    NA
  )
  if (anyNA(sides)) {
    abort("censoring", "Only censoring on the left or the right is supported, not in intervals.")
  }
  sides
}

# One side's limit in every row: the user's, the one in the call, or the censored values'.
censoring_limit <- function(name, given, y, is_censored, reading) {
  none <- if (name == "left") -Inf else Inf
  seen <- unique(y[is_censored])
  if (is.null(given) && inherits(reading$fit, "tobit")) {
    given <- called_limit(name, max(0, none), reading)
    # A variable in the call may have changed since the fit. The censored values have not.
    if (length(given) <= 1L && length(seen) == 1L) given <- seen
    if (is.null(given)) {
      abort("censoring", sprintf("The fit's `%s` limit cannot be found.", name), sprintf("Pass it as `%s`.", name))
    }
  }
  given <- given %||% if (length(seen) == 1L) seen else none
  if (!is.numeric(given) || anyNA(given)) refuse_argument(name, "numeric, without NA", given)
  if (length(given) == 1L) {
    return(rep(plain(given), length(y)))
  }
  plain(given)[matching_rows(length(given), reading, name)]
}

called_limit <- function(name, default, reading) {
  code <- reading$call[[name]] %||% default
  limit <- silently(eval(code, recall_data(reading, all.vars(code)), environment(reading$terms)))
  if (is.numeric(limit)) limit
}

tobit_regressors <- function(reading) {
  fit <- reading$fit
  is_complete <- !is.null(fit[["x"]]) && is.null(attr(fit$terms, "offset"))
  frame <- fit[["model"]] %||% if (!is_complete) recall_frame(reading)
  values <- fit[["x"]] %||% model_matrix(fit$terms, frame, fit$contrasts)
  offset <- if (!is.null(frame)) stats::model.offset(frame)
  is_kept <- !is.na(fit$coefficients)
  if (!identical(dim(values), c(length(reading$rows), length(is_kept)))) refuse_lost_regressors()
  values <- values[, is_kept, drop = FALSE]
  predictor <- plain(fit$linear.predictors)
  size <- max(abs(predictor))
  if (!reproduces(values, fit$coefficients[is_kept], predictor - (offset %||% 0), size)) {
    if (!all(is_kept)) {
      abort("unconverged", "The fit's coefficients do not give its linear predictors.",
            "survreg() can lose coefficients in extreme units. Rescale the data and refit.")
    }
    refuse_lost_regressors()
  }
  list(values = values, names = names(fit$coefficients)[is_kept])
}
