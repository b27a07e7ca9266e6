# Tobit fits, from AER::tobit() or survival::survreg().
#
# A Tobit design also has a `response` that is at its limit where censored, the `lower` and `upper`
# limits, and the fit's `linear_predictor` and `scale`.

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
as_design.survreg <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (isFALSE(input$order_by)) input$order_by <- NULL
  check_input(input, c("left", "right"), "a Tobit fit")
  is_tobit <- inherits(x, "tobit")
  known <- c(survreg_arguments, if (is_tobit) c("left", "right"))
  notes <- c(
    unknown_arguments_note(x$call, if (is_tobit) "tobit" else "survreg", known),
    misread_note(x, input$data, own = "special")
  )
  with_call_notes(notes, tobit_design(x, input$left, input$right, input$data, session))
}

tobit_design <- function(fit, left, right, data, session) {
  check_tobit_fit(fit)
  outcome <- fit[["y"]]
  response <- matrix(plain(outcome), nrow(outcome), dimnames = list(rownames(outcome), NULL))
  source <- list(fit = fit, response = response, rows = seq_len(nrow(response)), data = data)
  y <- unname(response[, 1L])
  side <- censoring_sides(outcome)
  lower <- censoring_limit("left", left, y, side == -1, source)
  upper <- censoring_limit("right", right, y, side == 1, source)
  if (!all(ifelse(side == 0, y > lower & y < upper, y == ifelse(side < 0, lower, upper)))) {
    abort(
      "censoring", "The censoring limits do not agree with the fit's censored and uncensored values.",
      "Give each row's limit in `left` and `right`. Censoring at unknown points cannot be simulated."
    )
  }
  x <- tobit_regressors(source)
  check_residual_df(length(y) - length(x$names), 1L)
  check_memory(
    length(y) * (length(x$names) + 8) * (16 + 64 * session$threads),
    "A Tobit model of this size", size_hint(session)
  )
  predictor <- plain(fit$linear.predictors)
  for (finding in find_lags(x$values, list(y = matrix(y), values = y, noise = fit$scale), session)) {
    if (finding$kind %in% names(suspicions)) next
    abort("lagged_response", "A Tobit model with lagged responses cannot be simulated here.",
          plug_in_hint)
  }
  design <- list(
    name = name_of(if (inherits(fit, "tobit")) fit$call$formula else fit$terms), session = session,
    ordering = list(by = "rows"), x = x, response = y, lower = lower, upper = upper, rows = source$rows,
    linear_predictor = predictor, scale = plain(fit$scale), equations = "y",
    notes = c(
      sprintf(
        "Tobit model with %d of %d observations censored; left limit %s, right limit %s.",
        sum(side != 0), length(y), describe_limit(lower), describe_limit(upper)
      ),
      row_notes(fit, NULL)
    )
  )
  structure(design, class = "tobit_design")
}

#' @export
default_tests.tobit_design <- function(design) "information_matrix" # nolint: object_name_linter.

#' @export
fit_in_core.tobit_design <- function(design, requests, errors) { # nolint: object_name_linter.
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("A Tobit model has normal errors, not %s.", errors$label))
  }
  settings <- design[c("response", "lower", "upper", "linear_predictor", "scale")]
  built <- core_fit("tobit", settings, design, requests, function(kind, detail) {
    if (kind == "no_estimate") {
      abort(
        "no_estimate", "The Tobit model has no unique estimate, so the fit cannot have converged.",
        "Too few rows are uncensored, or a regressor varies only among the censored ones."
      )
    }
  })
  built$estimates <- built$details
  built$cost <- 6
  # survreg() stops at a relative change of 1e-9 in the likelihood, well inside this gap.
  gaps <- c(built$estimates$linear_predictor - design$linear_predictor, built$estimates$scale - design$scale)
  if (max(abs(gaps)) > 1e-3 * built$estimates$scale) {
    abort(
      "unconverged", "The fit has not converged: its estimates do not maximise the likelihood.",
      "Refit with a larger `maxiter` and the default `rel.tolerance`, and check that the data have not changed."
    )
  }
  built
}

#' @export
describe_model.tobit_design <- function(design, battery, errors) { # nolint: object_name_linter.
  list(exact = FALSE, notes = c(refitted_note, design$notes))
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
censoring_limit <- function(name, given, y, is_censored, source) {
  none <- if (name == "left") -Inf else Inf
  seen <- unique(y[is_censored])
  if (is.null(given) && inherits(source$fit, "tobit")) {
    given <- called_limit(name, max(0, none), source)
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
  plain(given)[matching_rows(length(given), source, name)]
}

called_limit <- function(name, default, source) {
  limit <- tryCatch(
    eval(source$fit$call[[name]] %||% default, recall_data(source), environment(source$fit$terms)),
    error = function(error) NULL
  )
  if (is.numeric(limit)) limit
}

describe_limit <- function(limit) if (all(limit == limit[1L])) as.character(signif(limit[1L], 7)) else "varying by row"

tobit_regressors <- function(source) {
  fit <- source$fit
  is_complete <- !is.null(fit[["x"]]) && is.null(attr(fit$terms, "offset"))
  frame <- fit[["model"]] %||% if (!is_complete) recall_frame(source)
  values <- fit[["x"]] %||% model_matrix(fit, frame)
  offset <- if (!is.null(frame)) stats::model.offset(frame)
  is_kept <- !is.na(fit$coefficients)
  if (!identical(dim(values), c(length(source$rows), length(is_kept)))) refuse_lost_regressors()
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
