# Least-squares fits, with one response or several.
#
# A linear design also has
#   response      a matrix, weighted, less any offset; `x` is weighted too, without aliased columns
#   coefficients, row_scale, magnitude   as the core's `Regression` describes them
#   unweighted    the responses `y` and their `residuals` without weights, which the searches look in
#   can_recurse   whether lagged responses can be rebuilt
#   effects       as design-effects.R describes them
#   call          the call that makes the fit, with `.data` standing for the test's `data`
#   notes         sentences for the printout; `doubts` are those that rule out an exact test

least_squares_classes <- c("lm", "aov", "mlm", "maov", "manova")

# `tol` goes to lm.fit().
lm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "method", "model", "x", "y", "qr", "singular.ok", "contrasts",
  "offset", "tol"
)

#' @export
as_design.lm <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (!is.list(x) || !all(class(x) %in% least_squares_classes)) refuse_model(x, input)
  fitter <- class(x)[class(x) %in% c("manova", "aov", "lm")][1L]
  known <- c(lm_arguments, if (fitter != "lm") "projections")
  notes <- c(unknown_arguments_note(x[["call"]], fitter, known), misread_note(x, input$data))
  with_call_notes(notes, linear_design(x, input, session))
}

check_parts <- function(fit) {
  if (any(vapply(c(fit["residuals"], fit[["model"]]), inherits, NA, "integer64"))) {
    abort("unsupported_model", "The fit has integer64 variables, which `lm()` misreads, so its estimates are wrong.",
          "Convert them with `as.numeric()` and refit.")
  }
  sizes <- lengths(fit[c("residuals", "fitted.values", "coefficients")])
  is_whole <- c(sizes[1L] > 0L, sizes[1L] == sizes[2L], sizes[3L] >= fit[["rank"]])
  if (!is.numeric(unclass(fit$residuals)) || !all(is_whole)) {
    abort("unsupported_model", "The fit has lost its residuals, fitted values or coefficients.", "Refit it.")
  }
  fit
}

# `response` is the expression that gave the response.
linear_design <- function(fit, input, session, response = fit[["terms"]][[2L]]) {
  check_input(input, c("order_by", "response_lags", "group"), "a least-squares fit")
  fit <- without_stale_frame(check_parts(fit))
  y <- fit_response(fit)
  weights <- if (!is.null(fit[["weights"]])) plain(fit[["weights"]])
  offset <- if (!is.null(fit[["offset"]])) matrix(plain(fit[["offset"]]), nrow(y), ncol(y))
  rows <- if (is.null(weights)) seq_len(nrow(y)) else which(weights > 0)
  check_residual_df(length(rows) - fit[["rank"]], ncol(y))
  source <- list(fit = fit, response = y, rows = rows, data = input$data)
  x <- fit_regressors(source, weights, offset)
  check_memory(
    length(rows) * (16 * ncol(x$values) + 64 * ncol(y) * session$threads),
    "A model of this size", size_hint(session)
  )

  design <- list(
    source = source, rows = rows, session = session, name = name_of(fit[["terms"]]), call = fit[["call"]],
    response_lags = check_response_lags(input$response_lags), ordering = as_ordering(input, source),
    unweighted = unweighted_responses(y, offset, fit, rows, session)
  )
  order <- design$ordering$order
  if (!is.null(order)) {
    unordered <- if (is.null(design$ordering$panel)) find_lags(x$values, design$unweighted, session)
    x$values <- take_rows(x$values, order)
    x$aliased <- x$aliased[order, , drop = FALSE]
    design$rows <- rows[order]
    design$unweighted <- unweighted_responses(y, offset, fit, design$rows, session)
    check_order_keeps_lags(unordered, x, design)
  }
  design$effects <- find_effects(x, design)
  design$can_recurse <- is.null(design$ordering$panel)
  design$ordering$sorting <- find_sorting(x, design)
  design$row_scale <- if (is.null(weights)) rep(1, length(rows)) else sqrt(weights[design$rows])
  design$is_weighted <- !is.null(weights)
  design$offset <- offset[design$rows, , drop = FALSE]
  y <- design$unweighted$y
  design$equations <- equation_names(fit, ncol(y))
  design$response <- (y - (design$offset %||% 0)) * design$row_scale
  design$magnitude <- largest_by_column(y * design$row_scale)
  design$coefficients <- x$coefficients
  design$aliased <- x$aliased
  design$notes <- row_notes(fit, weights)
  design$x <- with_feedback(x, design)
  # A lag that holds in every row shows that the rows are neighbours, whatever their dates.
  if (length(design$x$feedback) > 0L) design$ordering$position <- NULL
  check_weights_and_offset(design)
  design$doubts <- notes_on("doubt", c(residuals_note(response, design), weights_note(design)))
  structure(design, class = "linear_design")
}

largest_by_column <- function(values) {
  vapply(seq_len(ncol(values)), function(j) max(abs(values[, j])), 0)
}

equation_names <- function(fit, count) {
  residuals <- fit[["residuals"]]
  names <- (if (is.matrix(residuals)) dimnames(residuals)[[2L]]) %||% character(count)
  is_blank <- is.na(names) | !nzchar(names)
  names[is_blank] <- sprintf("Y%d", which(is_blank))
  make.unique(names)
}

#' @export
default_tests.linear_design <- function(design) { # nolint: object_name_linter.
  has_groups <- !is.null(design$ordering$panel)
  if (length(design$equations) == 1L) {
    c(serial_default(design), "breusch_pagan", "neyman", "reset")
  } else if (has_groups) {
    c(serial_default(design), if (design$ordering$by == "keys") c("variance_ratio", "hosking", "engle"))
  } else {
    c("ljung_box", "variance_ratio", "hosking", "engle", "lee_king", "hosking_arch")
  }
}

#' @export
as_regression.linear_design <- function(design, argument = "x") { # nolint: object_name_linter.
  if (!is.null(design$ordering$panel)) abort("unsupported_model", "This test has no form for panels.")
  if (length(design$equations) == 1L) design else NextMethod()
}

regression_settings <- function(design) design[c("response", "coefficients", "row_scale", "magnitude")]

#' @export
fit_in_core.linear_design <- function(design, requests, errors) { # nolint: object_name_linter.
  settings <- c(
    regression_settings(design), effects_settings(design$effects), design$ordering$panel, is_wild = is_wild(errors)
  )
  core_fit("linear", settings, design, requests, function(kind, detail) explain_residuals(kind, detail, design))
}

explain_residuals <- function(kind, detail, design) {
  if (kind == "perfect_fit") {
    which <- if (length(design$equations) > 1L) paste(" for", ticked(design$equations[detail]))
    abort(
      "perfect_fit", paste0("The fit is perfect", which, ": its residuals are only rounding error."),
      "There is nothing to test. Check that no regressor is a copy of the response."
    )
  }
  if (kind == "collinear_response") {
    abort(
      "collinear",
      sprintf(
        "The responses are collinear: the residuals of %s are a combination of earlier ones.",
        ticked(design$equations[detail])
      ),
      "Drop that equation."
    )
  }
}

#' @export
describe_model.linear_design <- function(design, battery, errors) { # nolint: object_name_linter.
  dynamics <- describe_dynamics(design, c(list(design$x), lapply(battery, `[[`, "regressors")))
  lags <- unique(unlist(lapply(battery, `[[`, "lags")))
  order <- describe_order(design$ordering, unlist(lapply(battery, `[[`, "order")), lags, dynamics$is_recursive)
  caveats <- unlist(lapply(battery, exactness_caveat, design, errors, dynamics))
  notes <- c(
    law_note(errors, battery), notes_on("doubt", caveats), order$notes,
    if (length(design$equations) > 1L) {
      c(rejection = paste(
        "Each equation's residuals are made uncorrelated with those before it. Results therefore depend on the order",
        "of the equations, and the smallest p-value does not by itself name the faulty equation."
      ))
    },
    dynamics$notes, design$doubts, design$notes, notes_on("doubt", unlist(lapply(battery, concentration_note)))
  )
  is_pivotal <- is_known_law(errors, design) && dynamics$is_fixed && is.null(caveats)
  list(
    exact = is_pivotal && order$is_ancillary && is.null(design$doubts), is_pivotal = is_pivotal,
    notes = notes, largest_root = dynamics$root, equations = equation_table(battery, design$equations)
  )
}

# Of the laws that resample, only the permutation of a plain series does not depend on the estimates.
is_known_law <- function(errors, design) {
  is_series <- identical(design$x$names, "(Intercept)") && !design$is_weighted && is.null(errors[["group"]])
  !is_resampled(errors) || (errors$name == "permutation" && is_series)
}

equation_table <- function(battery, equations) {
  battery <- Filter(function(test) length(test$details$by_equation) > 0L, battery)
  if (length(battery) == 0L) {
    return(NULL)
  }
  outputs <- lapply(join_outputs(battery), rep, each = length(equations))
  outputs$maximum_of <- outputs$maximum_of / length(equations)
  statistic <- unlist(lapply(battery, function(test) test$details$by_equation))
  new_frame(
    test = outputs$label,
    equation = rep(equations, length(battery)),
    statistic = statistic,
    p.asymptotic = exp(asymptotic_log_p(statistic, outputs))
  )
}

#' @export
sample_reader.linear_design <- function(design, details) { # nolint: object_name_linter.
  rows <- length(design$rows)
  count <- length(design$equations)
  cholesky <- matrix(details$cholesky, count, dimnames = list(NULL, design$equations))
  x <- matrix(design$x$values, rows, dimnames = list(NULL, design$x$names))
  effects <- design$source$fit[["effect_values"]][design$rows] %||% 0
  observed <- list(x = x, fitted = drop(x %*% matrix(design$coefficients, ncol = count)) + effects)
  read <- function(values) {
    residuals <- drop(matrix(values[seq_len(rows * count)], rows) %*% cholesky)
    own <- observed
    if (length(values) > rows * count) {
      own$x[] <- values[rows * count + seq_along(x)]
      own$fitted[] <- values[rows * count + length(x) + seq_along(own$fitted)]
    }
    list(residuals = residuals, design = own)
  }
  structure(read, scale = cholesky[1L])
}
