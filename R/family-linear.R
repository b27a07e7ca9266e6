# Least squares, with one response or several.
#
# Its reading may have as its `own` the names of the `equations`, a known `dispersion`, the `effect_values` that the
# fixed effects add to each row, and the `response_code` that gave the response. Its design also has
#   response      a matrix, weighted, less any offset; `x` is weighted too, without the `aliased` columns
#   coefficients, magnitude   as the core's `Regression` describes them
#   can_recurse   whether lagged responses can be rebuilt
#   effects       as data-effects.R describes them
#   doubts        the notes that rule out an exact test

as_linear_reading <- function(reading, ...) {
  reading <- amended(reading, kind = "linear", noun = "a least-squares fit", lags = "rebuilt", coding = as_numbers, ...)
  if (!is.null(reading$weights)) reading$rows <- which(reading$weights > 0)
  if (!is.null(reading$offset)) reading$offset <- matrix(reading$offset, nrow(reading$response), ncol(reading$response))
  check_residual_df(reading$df, ncol(reading$response))
  reading
}

#' @export
estimate.linear_design <- function(design) { # nolint: object_name_linter.
  reading <- design$reading
  session <- design$session
  x <- design$x
  y <- design$unweighted$y
  check_memory(
    nrow(y) * (16 * ncol(x$values) + 64 * ncol(y) * session$threads), "A model of this size", size_hint(session)
  )
  design$can_recurse <- is.null(design$ordering$panel)
  if (design$can_recurse && !is.null(design$ordering$order)) {
    unordered <- find_lags(reading$x$values, unweighted_responses(reading, reading$rows, session), session)
    check_order_keeps_lags(unordered, x, design)
  }
  design$effects <- find_effects(x, design)
  design$is_weighted <- !is.null(design$weights)
  design$row_scale <- sqrt(design$weights %||% rep(1, nrow(y)))
  if (design$is_weighted) {
    design$notes <- append(design$notes, "Weights are taken as precisions.", after = length(reading$omitted) > 0L)
  }
  design$equations <- equation_names(reading$own$equations, ncol(y))
  design$has_aspects <- ncol(y) == 1L
  design$response <- (y - (design$offset %||% 0)) * design$row_scale
  design$magnitude <- largest_by_column(y * design$row_scale)
  design$coefficients <- x$coefficients
  design$aliased <- x$aliased[design$at, , drop = FALSE]
  design$x <- with_feedback(x, design)
  # A lag that holds in every row shows that the rows are neighbours, whatever their dates.
  if (length(design$x$feedback) > 0L) design$ordering$position <- NULL
  check_weights_and_offset(design)
  if (!is.null(reading$index)) check_least_squares(design)
  response <- reading$own$response_code %||% reading$terms[[2L]]
  estimate <- sum((design$unweighted$residuals * design$row_scale)^2) / reading$df
  design$notes <- c(design$notes, fixed_dispersion_note(reading$own$dispersion, estimate))
  design$doubts <- notes_on("doubt", c(residuals_note(response, design), weights_note(design)))
  design
}

equation_names <- function(names, count) {
  names <- names %||% character(count)
  is_blank <- is.na(names) | !nzchar(names)
  names[is_blank] <- sprintf("Y%d", which(is_blank))
  make.unique(names)
}

# Fixed effects, restrictions and offsets may leave no other trace in a panel fit.
check_least_squares <- function(design) {
  built <- null_model(design, list(), errors_normal())
  core_release(built$handle)
  theirs <- drop(design$unweighted$residuals) * design$row_scale / built$details$cholesky
  if (abs(mean(theirs^2) - 1) > 1e-6) {
    abort("unsupported_model", "The fit's residuals are not those of least squares on its formula.",
          "Fits with restrictions cannot be tested.")
  }
}

# Weights and offsets may be the data's own columns too, and nothing else records them. If they are
# still the fit's, the weighted residuals are orthogonal to the regressors and complete the response.
check_weights_and_offset <- function(design) {
  if (!design$is_weighted && is.null(design$offset)) {
    return(invisible())
  }
  x <- design$x$values
  residuals <- design$unweighted$residuals * design$row_scale
  fitted <- x %*% matrix(design$coefficients, ncol(x), ncol(residuals))
  unit <- max(abs(design$response), design$magnitude, abs(x) %*% abs(design$coefficients[seq_len(ncol(x))]))
  cosines <- crossprod(x / down_columns(largest_by_column(x), x), residuals / unit)
  if (max(abs(design$response - fitted - residuals)) > 1e-7 * unit || any(abs(cosines) > 1e-9 * nrow(x))) {
    abort("lost_data", "The fit's weights or offset have been changed in place since it was made.", "Refit it.")
  }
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

regression_settings <- function(design) design[c("response", "coefficients", "row_scale", "magnitude")]

#' @export
null_model.linear_design <- function(design, requests, errors) { # nolint: object_name_linter.
  settings <- c(
    regression_settings(design), effects_settings(design$effects), design$ordering$panel, is_wild = is_wild(errors)
  )
  built <- core_fit(
    "linear", settings, design, requests, function(kind, detail) explain_residuals(kind, detail, design)
  )
  c(built, list(sample_reader = function() linear_sample_reader(design, built$details)))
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

linear_sample_reader <- function(design, details) {
  rows <- length(design$rows)
  count <- length(design$equations)
  cholesky <- matrix(details$cholesky, count, dimnames = list(NULL, design$equations))
  x <- matrix(design$x$values, rows, dimnames = list(NULL, design$x$names))
  effects <- design$reading$own$effect_values[design$rows] %||% 0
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

# Above this share from two rows, a wild bootstrap has too little to go on.
carried_share <- 0.8

concentration_note <- function(test) {
  share <- test$details$concentration
  if (isTRUE(share >= carried_share)) {
    problem <- sprintf("Two rows carry %.0f%% of the variance of %s", 100 * share, test$label)
    warn("leverage", paste0(problem, ", so its wild bootstrap p-value may be far off."),
         "Transform skewed regressors, or weight the fit.")
    paste0(problem, ", so its p-value may be far off.")
  }
}

# The linear reading of a fit that keeps no least-squares parts of its own, from its model matrix.
with_least_squares <- function(reading, columns) {
  y <- drop(reading$response)
  fit <- stats::lm.wfit(columns, y, reading$weights %||% rep(1, length(y)), reading$offset)
  reading <- as_linear_reading(reading, fitted = fit$fitted.values, residuals = fit$residuals, df = fit$df.residual)
  estimates <- fit$coefficients[!is.na(fit$coefficients)]
  x <- c(as_columns(columns, names(estimates), reading$rows), list(coefficients = unname(estimates)))
  amended(reading, x = x, coefficients = fit$coefficients)
}

# Why a diagnostic is not exact under a known law, or NULL if it is.
exactness_caveat <- function(test, design, errors, dynamics) {
  if (!is.null(test$if_recursive) && dynamics$is_recursive) abort("unsuitable", test$if_recursive)
  is_non_normal <- errors$name != "normal" && (!is_resampled(errors) || errors$name == "permutation")
  if (is_non_normal && !is.null(test$conditions_on_fit) && test$conditions_on_fit(design)) {
    sprintf("%s is conditional on the fit, which is exact under normal errors only.", test$label)
  }
}

# Parts of a least-squares design, and sets of regressors.

# The design on some of its rows and columns, fitted again.
restrict_design <- function(design, columns = seq_along(design$x$names),
                            rows = seq_along(design$rows)) {
  design$response <- design$response[rows, , drop = FALSE]
  design$row_scale <- design$row_scale[rows]
  design$rows <- design$rows[rows]
  design$ordering$position <- if_broken(design$ordering[["position"]][rows])
  decomposition <- qr(design$x$values[rows, columns, drop = FALSE])
  coefficients <- qr.coef(decomposition, design$response)
  is_kept <- !is.na(coefficients[, 1L])
  design$coefficients <- as.double(coefficients[is_kept, ])
  design$x <- select_regressors(design$x, columns[is_kept], rows)
  check_residual_df(length(rows) - sum(is_kept), 1L)
  design
}

select_regressors <- function(x, columns, rows = TRUE) {
  feedback <- lapply(x$feedback, function(one) replace(one, "column", match(one$column, columns)))
  list(
    values = x$values[rows, columns, drop = FALSE],
    names = x$names[columns],
    feedback = Filter(function(one) !is.na(one$column), feedback),
    fixed = intersect(x$fixed, x$names[columns]),
    suspect = intersect(x$suspect, x$names[columns])
  )
}

# Several sets of regressors, side by side.
join_regressors <- function(sets) {
  names <- lapply(sets, `[[`, "names")
  moved <- function(x, before) lapply(x$feedback, function(one) replace(one, "column", one$column + before))
  list(
    values = as.double(unlist(lapply(sets, `[[`, "values"))), names = as.character(unlist(names)),
    feedback = do.call(c, Map(moved, sets, cumsum(lengths(names)) - lengths(names)))
  )
}
