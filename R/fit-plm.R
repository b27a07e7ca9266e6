# Pooling, within and random-effects fits from plm::plm(). Each is read on the untransformed data, with its index as the
# group and the time. The variances of random effects are moment estimates, which serve the draws as well.

# Those after `index` go to pdata.frame().
plm_arguments <- c(
  "formula", "data", "subset", "weights", "na.action", "effect", "model", "random.method", "random.models",
  "random.dfcor", "inst.method", "restrict.matrix", "restrict.rhs", "index", "drop.index", "row.names",
  "stringsAsFactors", "replace.non.finite", "drop.NA.series", "drop.const.series", "drop.unused.levels"
)

#' @export
read_fit.panelmodel <- function(fit, input) { # nolint: object_name_linter.
  check_plm(fit)
  check_residual_df(fit$df.residual, 1L)
  frame <- plain_panel_frame(fit$model)
  terms <- attr(frame, "terms")
  columns <- model_matrix(terms, frame, fit$contrasts)
  if (!all(names(fit$coefficients) %in% colnames(columns))) refuse_lost_regressors()
  x <- c(as_columns(columns, names(fit$coefficients)), list(coefficients = unname(fit$coefficients)))
  index <- unclass(attr(fit$model, "index"))[1:2]
  effects <- index[switch(fit$args$effect, individual = 1L, time = 2L, 1:2)]
  reading <- new_reading(
    fit, input, frame[[1L]], terms, frame, fit$call, x = x, coefficients = fit$coefficients, index = index,
    fitted = drop(x$values %*% x$coefficients), row_names = NULL, particulars = NULL, understands = "lag",
    unknown = unknown_arguments(fit$call, plm_arguments), doubts = plm_offset_doubts(terms)
  )
  reading <- if (fit$args$model == "random") read_random_plm(reading, effects) else read_fixed_plm(reading, effects)
  amended(reading, takes = c("order_by", "response_lags"), noun = "a plm fit, whose index gives the groups")
}

check_plm <- function(fit) {
  if (inherits(fit, "summary.plm")) abort("unsupported_model", "`x` is the summary of a fit.", "Pass the fit itself.")
  model <- if (is.list(fit)) toString(fit[["args"]][["model"]]) else ""
  problems <- c(
    "a dynamic panel, fitted by GMM" = inherits(fit, "pgmm"),
    "Hausman and Taylor's instruments" = inherits(fit, "pht") || model == "ht",
    "instruments" = length(attr(fit[["formula"]], "rhs")) > 1L,
    "another estimator than pooling, within or random" =
      class(fit)[1L] != "plm" || !model %in% c("pooling", "within", "random"),
    "weights and fixed effects, which plm does not fit by least squares" =
      model == "within" && !is.null(fit[["weights"]]),
    "weights and random effects" = model == "random" && !is.null(fit[["weights"]]),
    "nested effects" = model == "random" && fit$args$effect == "nested"
  )
  if (any(problems)) {
    abort(
      "unsupported_model", sprintf("A panel model with %s cannot be tested here.", names(which(problems))[1L]),
      "Pooling, within and random-effects fits can, and so can `lm()` with `group =`."
    )
  }
}

plm_offset_doubts <- function(terms) {
  problem <- "`plm()` ignores the `offset()` in the formula, so the model is tested without it."
  if (!is.null(attr(terms, "offset"))) list(new_doubt("formula", problem, "Subtract it from the response, and refit."))
}

plain_panel_frame <- function(stored) {
  frame <- do.call(new_frame, lapply(unclass(stored), function(column) {
    attr(column, "index") <- NULL
    oldClass(column) <- setdiff(oldClass(column), c("pseries", "numeric", "integer", "logical", "character"))
    if (!is.matrix(column)) unname(column) else column
  }))
  structure(frame, terms = attr(stored, "terms"))
}

read_fixed_plm <- function(reading, effects) {
  fit <- reading$fit
  y <- drop(reading$response)
  weights <- if (!is.null(fit[["weights"]])) plain(fit[["weights"]])
  # The residuals of a weighted fit are stored with their weights in them.
  residuals <- if (is.null(weights)) plain(fit$residuals) else y - reading$fitted
  is_within <- fit$args$model == "within"
  reading <- as_linear_reading(
    reading, fitted = y - residuals, residuals = residuals, weights = weights, df = fit$df.residual,
    fixed_effects = if (is_within) lapply(unname(effects), as.integer),
    own = list(effect_values = if (is_within) y - residuals - reading$fitted)
  )
  reading$x$values <- take_rows(reading$x$values, reading$rows)
  reading
}

read_random_plm <- function(reading, effects) {
  fit <- reading$fit
  variances <- fit$ercomp$sigma2
  constant <- matrix(1, nrow(reading$response), dimnames = list(NULL, "(Intercept)"))
  random <- Map(function(name, group, variance) {
    grouped_term(as.name(name), group, constant, variance / variances[[1L]])
  }, names(effects), effects, variances[1L + seq_along(effects)], USE.NAMES = FALSE)
  as_mixed_reading(amended(reading, covariance = function() fit$vcov), random, is_marginal = TRUE)
}

# plm sorts the rows, and its row names cannot be trusted. The index can.
#' @export
locate_rows.plm <- function(reading, data) { # nolint: object_name_linter.
  index <- if (inherits(data, "pdata.frame")) unclass(attr(data, "index")) else as.list(data)[names(reading$index)]
  if (length(index) < 2L || any(lengths(index[1:2]) == 0L)) {
    return(NULL)
  }
  keys <- function(index) paste(as.character(index[[1L]]), as.character(index[[2L]]), sep = "\r")
  at <- match(keys(reading$index), keys(index))
  response <- silently(plain(eval(reading$terms[[2L]], data, environment(reading$terms)))[at])
  if (same_values(response %||% NA, reading$response)) list(at = at, total = length(index[[1L]]))
}

#' @export
covariance_call.plm <- function(fit, robust, design, name) { # nolint: object_name_linter.
  if (fit$args$model == "random") {
    return(NextMethod())
  }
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

# plm has no random slopes, so lmer() takes over.
#' @export
edit_call.plm <- function(fit, call, edit) { # nolint: object_name_linter.
  if (edit$kind != "slope") {
    return(NextMethod())
  }
  intercepts <- lapply(edit$groups, function(group) bquote((1 | .(group))))
  with_bar_slope(Reduce(with_term, intercepts, with_fitter(call, quote(lme4::lmer))), edit)
}
