# Censored normal regressions.
#
# The reading's `own` are the `lower` and `upper` limits, each row's `side`, which is -1 or 1 if it is censored, and the
# fit's `scale`. The first column of its response is at the limit where censored.

#' @export
estimate.tobit_design <- function(design) { # nolint: object_name_linter.
  own <- design$reading$own
  session <- design$session
  y <- design$unweighted$y[, 1L]
  if (!all(ifelse(own$side == 0, y > own$lower & y < own$upper, y == ifelse(own$side < 0, own$lower, own$upper)))) {
    abort(
      "censoring", "The censoring limits do not agree with the fit's censored and uncensored values.",
      "Give each row's limit in `left` and `right`. Censoring at unknown points cannot be simulated."
    )
  }
  x <- design$x <- design$x[c("values", "names")]
  check_residual_df(length(y) - length(x$names), 1L)
  check_memory(
    length(y) * (length(x$names) + 8) * (16 + 64 * session$threads), "A Tobit model of this size", size_hint(session)
  )
  for (finding in find_lags(x$values, list(y = matrix(y), values = y, noise = own$scale), session)) {
    if (finding$kind %in% names(suspicions)) next
    abort("lagged_response", "A Tobit model with lagged responses cannot be simulated here.", plug_in_hint)
  }
  design$notes <- c(sprintf(
    "Tobit model with %d of %d observations censored; left limit %s, right limit %s.",
    sum(own$side != 0), length(y), describe_limit(own$lower), describe_limit(own$upper)
  ), design$notes)
  design$ordering <- list(by = "rows")
  design[c("response", "linear_predictor")] <- list(y, design$reading$fitted)
  replace(design, c("lower", "upper", "scale"), own[c("lower", "upper", "scale")])
}

describe_limit <- function(limit) if (all(limit == limit[1L])) as.character(signif(limit[1L], 7)) else "varying by row"

#' @export
default_tests.tobit_design <- function(design) "information_matrix" # nolint: object_name_linter.

#' @export
null_model.tobit_design <- function(design, requests, errors) { # nolint: object_name_linter.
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
