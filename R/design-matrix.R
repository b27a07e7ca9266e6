# A least-squares fit's response and regressors, from what it stored.

# The fit without a model frame that no longer agrees with it. data.table can change a frame in
# place, and with it the fit's copy.
without_stale_frame <- function(fit) {
  stored <- fit[["model"]][[1L]]
  if (length(stored) != length(fit[["residuals"]]) || !is.numeric(stored)) {
    return(fit)
  }
  parts <- cbind(plain(fit[["fitted.values"]]), plain(fit[["residuals"]]))
  size <- max(abs(parts), abs(plain(fit[["offset"]])))
  if (isTRUE(max(abs(plain(stored) - parts[, 1L] - parts[, 2L])) > 1e-10 * size)) as_stale(fit) else fit
}

as_stale <- function(fit) {
  fit[["model"]] <- NULL
  fit[["is_stale"]] <- TRUE
  fit
}

fit_response <- function(fit) {
  residuals <- fit[["residuals"]]
  stored <- fit[["model"]][[1L]]
  if (is.factor(stored) || is.factor(residuals)) {
    abort("unsupported_model", "The response must be numeric, not a factor.")
  }
  is_stored <- length(stored) == length(residuals) && !is.character(stored)
  y <- if (is_stored) plain(stored) else plain(fit[["fitted.values"]]) + plain(residuals)
  if (!all(is.finite(y)) || anyNA(plain(residuals))) {
    abort("non_finite", "The fit has missing or infinite residuals.", "Rescale the data and refit.")
  }
  dim(y) <- c(NROW(residuals), NCOL(residuals))
  y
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

# The unweighted regressors on the rows used, with their coefficients and terms.
fit_regressors <- function(source, weights, offset) {
  fit <- source$fit
  coefficients <- as.matrix(fit[["coefficients"]])
  is_kept <- !is.na(coefficients[, 1L])
  used <- if (all(is_kept)) coefficients else coefficients[is_kept, , drop = FALSE]
  predictor <- plain(fit[["fitted.values"]]) - (offset %||% 0) - (fit[["effect_values"]] %||% 0)
  dim(predictor) <- dim(source$response)
  values <- recover_regressors(source, weights, function(values) {
    if (!all(is_kept)) values <- values[, is_kept, drop = FALSE]
    reproduces(values, used, take_rows(predictor, source$rows), max(abs(source$response)))
  })
  list(
    values = if (all(is_kept)) values else values[, is_kept, drop = FALSE],
    names = as.character(rownames(coefficients)[is_kept]),
    aliased = if (!all(is_kept)) {
      structure(values[, !is_kept, drop = FALSE], dimnames = list(NULL, names(which(!is_kept))))
    },
    coefficients = as.double(used),
    assign = fit[["assign"]][is_kept]
  )
}

take_rows <- function(values, rows) {
  if (length(rows) == nrow(values) && !is.unsorted(rows)) values else values[rows, , drop = FALSE]
}

# Whether these are the regressors behind a fit's linear predictor. `size` is the response's.
reproduces <- function(values, coefficients, predictor, size) {
  gap <- max(abs(values %*% coefficients - predictor))
  spread <- max(predictor) - min(predictor)
  # Terms that cancel leave rounding error in proportion to their own size.
  isTRUE(gap <= 1e-8 * spread + 1e-11 * size) ||
    isTRUE(gap <= 1e-11 * max(abs(values) %*% abs(coefficients)))
}

# The model frame gives exact values. The QR decomposition gives them to rounding error, and needs
# neither the data nor the contrast functions. The data are the last resort.
recover_regressors <- function(source, weights, is_right) {
  fit <- source$fit
  shape <- c(nrow(source$response), NROW(fit[["coefficients"]]))
  if (shape[2L] == 0L) {
    return(matrix(0, length(source$rows), 0L))
  }
  checked <- function(values) {
    if (!identical(dim(values), shape)) {
      return(NULL)
    }
    values <- take_rows(values, source$rows)
    if (is_right(values)) values
  }
  values <- checked(fit[["x"]] %||% model_matrix(fit, fit[["model"]])) %||%
    decomposed_regressors(fit[["qr"]], weights[source$rows]) %||%
    checked(model_matrix(fit, recall_frame(source)))
  values %||% refuse_lost_regressors()
}

refuse_lost_regressors <- function() {
  abort(
    "lost_data",
    "The fit does not store its regressors, and its data have changed or cannot be found.",
    "Pass the original data as `data`, or refit with `model = TRUE`."
  )
}

model_matrix <- function(fit, frame) {
  if (is.null(frame)) {
    return(NULL)
  }
  values <- tryCatch(stats::model.matrix(fit[["terms"]], frame, fit[["contrasts"]]), error = function(error) NULL)
  rownames(values) <- NULL
  values
}

decomposed_regressors <- function(decomposition, weights) {
  if (is.null(decomposition[["qr"]])) {
    return(NULL)
  }
  triangle <- decomposition$qr
  triangle[row(triangle) > pmin(col(triangle), decomposition$rank)] <- 0
  values <- qr.qy(decomposition, triangle)[, order(decomposition$pivot), drop = FALSE]
  if (is.null(weights)) values else values / sqrt(weights)
}
