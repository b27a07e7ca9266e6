# Pooling and within fits from plm::plm(). Each is read as least squares on the untransformed data,
# with its index as the group and the time, and with `fixed_effects` that have no columns.

# Those after `index` go to pdata.frame().
plm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "effect", "model", "random.method", "random.models",
  "random.dfcor", "inst.method", "restrict.matrix", "restrict.rhs", "index", "drop.index", "row.names",
  "stringsAsFactors", "replace.non.finite", "drop.NA.series", "drop.const.series", "drop.unused.levels"
)

#' @export
as_design.panelmodel <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  check_plm(x, input)
  check_input(input, c("order_by", "response_lags"), "a plm fit, whose index gives the groups")
  if (!is.null(input$order_by) && !isFALSE(input$order_by)) {
    abort("argument", "`order_by` can only be FALSE with a plm fit, whose index gives the time.")
  }
  check_residual_df(x$df.residual, 1L)
  index <- unclass(attr(x$model, "index"))
  input$group <- in_fit_order(as.integer(index[[1L]]))
  input$order_by <- input$order_by %||% in_fit_order(index[[2L]])
  notes <- c(
    unknown_arguments_note(x$call, "plm", plm_arguments),
    misread_note(x, own = "lag", formula = attr(x$model, "terms")), plm_offset_note(x)
  )
  if (is_random_plm(x)) {
    return(with_call_notes(notes, mixed_design(x, input, session)))
  }
  design <- with_call_notes(notes, linear_design(plm_as_least_squares(x), input, session))
  check_plm_residuals(design)
  design
}

plm_offset_note <- function(fit) {
  if (!is.null(attr(attr(fit$model, "terms"), "offset"))) {
    problem <- "`plm()` ignores the `offset()` in the formula, so the model is tested without it."
    warn("formula", problem, "Subtract the offset from the response, and refit.")
    c(doubt = problem)
  }
}

in_fit_order <- function(values) structure(values, is_in_fit_order = TRUE)

check_plm <- function(fit, input) {
  if (inherits(fit, "summary.plm")) abort("unsupported_model", "`x` is the summary of a fit.", "Pass the fit itself.")
  model <- if (is.list(fit)) toString(fit[["args"]][["model"]]) else ""
  problems <- c(
    "a dynamic panel, fitted by GMM" = inherits(fit, "pgmm"),
    "Hausman and Taylor's instruments" = inherits(fit, "pht") || model == "ht",
    "instruments" = length(attr(fit[["formula"]], "rhs")) > 1L,
    "another estimator than pooling, within or random" =
      class(fit)[1L] != "plm" || !model %in% c("pooling", "within", "random"),
    "weights and fixed effects, which plm does not fit by least squares" =
      model == "within" && !is.null(fit[["weights"]])
  )
  if (any(problems)) {
    abort(
      "unsupported_model", sprintf("A panel model with %s cannot be tested here.", names(which(problems))[1L]),
      "Pooling, within and random-effects fits can, and so can `lm()` with `group =`."
    )
  }
}

plm_as_least_squares <- function(fit) {
  stored <- fit$model
  terms <- attr(stored, "terms")
  frame <- do.call(new_frame, lapply(unclass(stored), function(column) {
    attr(column, "index") <- NULL
    oldClass(column) <- setdiff(oldClass(column), c("pseries", "numeric", "integer", "logical", "character"))
    if (!is.matrix(column)) unname(column) else column
  }))
  attr(frame, "terms") <- terms
  index <- unname(unclass(attr(stored, "index")))[1:2]
  view <- list(
    terms = terms, model = frame, call = fit$call, contrasts = fit$contrasts, coefficients = fit$coefficients,
    rank = length(fit$coefficients), residuals = plain(fit$residuals), index = index, within_df = fit$df.residual,
    index_names = names(attr(stored, "index")), weights = if (!is.null(fit[["weights"]])) plain(fit[["weights"]])
  )
  values <- model_matrix(view, frame)
  columns <- match(names(fit$coefficients), colnames(values))
  if (is.null(values) || anyNA(columns)) refuse_lost_regressors()
  view$x <- values[, columns, drop = FALSE]
  dimnames(view$x) <- NULL
  view$assign <- attr(values, "assign")[columns]
  # The residuals of a weighted fit are stored with their weights in them.
  if (!is.null(view$weights)) view$residuals <- plain(frame[[1L]]) - drop(view$x %*% view$coefficients)
  view$fitted.values <- plain(frame[[1L]]) - view$residuals
  if (fit$args$model == "within") {
    view$fixed_effects <- lapply(index[switch(fit$args$effect, individual = 1L, time = 2L, 1:2)], as.integer)
    view$effect_values <- view$fitted.values - drop(view$x %*% view$coefficients)
  }
  structure(view, class = "plm")
}

# Restrictions and offsets leave no other trace in the fit.
check_plm_residuals <- function(design) {
  built <- fit_in_core(design, list(), errors_normal())
  core_release(built$handle)
  theirs <- drop(design$unweighted$residuals) * design$row_scale / built$details$cholesky
  if (abs(mean(theirs^2) - 1) > 1e-6) {
    abort("unsupported_model", "The fit's residuals are not those of least squares on its formula.",
          "Fits with restrictions cannot be tested.")
  }
}

# plm sorts the rows, and its row names cannot be trusted. The index can.
#' @export
locate_rows.plm <- function(source, data = recall_data(source)) { # nolint: object_name_linter.
  fit <- source$fit
  index <- if (inherits(data, "pdata.frame")) unclass(attr(data, "index")) else as.list(data)[fit$index_names]
  if (length(index) < 2L || any(lengths(index[1:2]) == 0L)) {
    return(NULL)
  }
  keys <- function(index) paste(as.character(index[[1L]]), as.character(index[[2L]]), sep = "\r")
  at <- match(keys(fit$index), keys(index))
  response <- tryCatch(plain(eval(fit$terms[[2L]], data, environment(fit$terms)))[at], error = function(error) NA)
  if (same_values(response, source$response)) list(at = at, total = length(index[[1L]]))
}

#' @export
all_row_names.plm <- function(source) { # nolint: object_name_linter.
  data <- recall_data(source)
  at <- locate_rows(source, data)$at
  (if (!is.null(at)) rownames(data)[at]) %||% paste(source$fit$index[[1L]], source$fit$index[[2L]], sep = "-")
}

#' @export
check_row_order.plm <- function(source, name) { # nolint: object_name_linter.
  at <- locate_rows(source)$at
  if (is.null(at) || is.unsorted(at)) {
    abort("argument", sprintf("plm may have sorted the rows, so the order of the values in `%s` is unknown.", name),
          "Give a formula in variables of the data.")
  }
}

#' @export
cluster_covariance.plm <- function(fit, design, name, written) { # nolint: object_name_linter.
  rows <- length(design$rows)
  call <- if (design$is_weighted) {
    # plm has no robust covariance for a weighted fit. Its model frame holds the weights.
    as_lm <- bquote(lm(structure(.(name)$model, class = "data.frame")))
    bquote(sandwich::vcovCL(.(as_lm), cluster = plm::index(.(name))[[1]], type = "HC1"))
  } else {
    bquote(plm::vcovHC(.(name), type = "sss"))
  }
  list(call = call, factor = (rows - 1) / (rows - ncol(design$x$values)))
}

#' @export
as_least_squares.plm <- function(fit) plm_as_least_squares(fit) # nolint: object_name_linter.
