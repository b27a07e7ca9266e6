# Advice on dependence in a series: a missing lag, differences, or a model for the errors.

missing_lag_step <- function(case, lag) {
  design <- case$design
  if (!design$can_recurse || is.unsorted(design$rows)) {
    return(NULL)
  }
  lags <- unlist(lapply(design$x$feedback, `[[`, "lag"))
  lag <- setdiff(seq(lag, lag + length(lags)), lags)[1L]
  call <- with_term(case$bench$call, lag_code(design$source$fit, case$bench$call$formula[[2L]], as.double(lag)))
  fit <- run_call(case$bench, call, changes_rows = TRUE)
  if (is.null(fit) || is_clearly_needed(fit)) {
    new_step(sprintf("add lag %d of the response", lag), call, "dependence", case, fit)
  }
}

# Whether the coefficient of the last of the main effects is significant at 5%.
is_clearly_needed <- function(fit) {
  at <- match(max(which(attr(fit$terms, "order") == 1L)), fit[["assign"]] %||% (seq_along(fit$coefficients) - 1L))
  isTRUE(abs(stats::coef(fit) / sqrt(diag(stats::vcov(fit))))[at] > 2)
}

# A formula term for a lag of `variable`.
lag_code <- function(fit, variable, lag) UseMethod("lag_code")

#' @export
lag_code.default <- function(fit, variable, lag) bquote(c(rep(NA, .(lag)), head(.(variable), .(-lag))))

# Dickey and Fuller's t statistic, with a constant.
unit_root_statistic <- function(series) {
  level <- series[-length(series)] - mean(series[-length(series)])
  change <- diff(series) - mean(diff(series))
  correlation <- sum(level / vector_length(level) * change / vector_length(change))
  correlation * sqrt((length(level) - 2) / max(1 - correlation^2, 1e-12))
}

# The 1% point of that statistic for the residuals on `count` integrated regressors. A line through MacKinnon's
# values, which is within 0.1 of them up to five regressors.
unit_root_bound <- function(count) -3.5 - 0.37 * count

# Whether the response and some regressor wander like random walks, and the residuals do too, as in Engle and Granger's
# test. A regressor that only rises may be what the rows are sorted by, unless they are known to be in time order.
is_spurious <- function(case) {
  design <- case$design
  has_time <- design$ordering$by == "keys" || inherits(design$source$fit$residuals, c("ts", "zoo")) ||
    !is.null(attr(design$source$fit$model[[1L]], "tsp"))
  wanders <- function(values) {
    is_sorted <- !is.unsorted(values) || !is.unsorted(-values)
    length(unique(values)) > length(values) / 3 && !is_trend(values) && (has_time || !is_sorted) &&
      isTRUE(unit_root_statistic(values) > unit_root_bound(0))
  }
  count <- sum(vapply(case$regression$variables, function(variable) wanders(variable$values), NA))
  e <- case$regression$e / case$regression$spread
  count > 0L && wanders(drop(design$unweighted$y)) && first_autocorrelation(e) > 0.5 &&
    unit_root_statistic(e) > unit_root_bound(min(count, 5L))
}

is_trend <- function(values) stats::sd(diff(values)) < 0.1 * abs(mean(diff(values)))

spurious_caution <- paste(
  "The response and a regressor wander like random walks, and so do the residuals. Unrelated series of that kind",
  "often give a significant slope, which robust standard errors do not prevent. The regression may be spurious."
)

# No other step is worth taking in a spurious regression.
differences_step <- function(case) {
  call <- differenced_call(case)
  step <- if (!is.null(call)) {
    new_step("take differences", call, c("dependence", "form"), case, run_call(case$bench, call, changes_rows = TRUE))
  }
  hint <- if (is.null(call)) "Sort the rows by time, and regress differences on differences."
  c(step, list(stands_alone = TRUE, caution = paste(c(spurious_caution, hint), collapse = " ")))
}

# Factors stay as they are, and a trend becomes the intercept. NULL if the rows or terms do not allow it.
differenced_call <- function(case) {
  fit <- case$design$source$fit
  if (is.unsorted(case$design$rows) || any(attr(fit$terms, "order") > 1L) || !is.null(case$design$offset)) {
    return(NULL)
  }
  call <- case$bench$call
  variables <- Filter(function(variable) is.null(variable[["level"]]), case$regression$variables)
  codes <- lapply(variables, function(variable) str2lang(variable$term))
  is_trending <- vapply(variables, function(variable) is_trend(variable$values), NA)
  # Whatever else has a value for each row needs the differences to have one too.
  is_padded <- length(codes) < length(regressor_codes(fit$terms)) || case$design$ordering$by == "keys" ||
    any(c("subset", "weights") %in% names(call))
  difference <- function(code) if (is_padded && !inherits(fit, "dynlm")) bquote(c(NA, diff(.(code)))) else call("diff", code)
  call <- without_terms(call, codes[is_trending])
  for (code in codes[!is_trending]) call <- with_swap(call, code, difference(code))
  call$formula[[2L]] <- difference(call$formula[[2L]])
  call
}

dependence_remedy <- function(case) {
  design <- case$design
  if (length(lagged_columns(design)) == 0L || !design$can_recurse) {
    return(robust_remedy(case, autoregressive_fit(case)))
  }
  new_remedy(paste(
    "With lagged responses this biases the coefficients, which robust standard errors cannot mend. Add further lags",
    "of the response or of the regressors. Until then:"
  ), case$errors$test)
}

# nlme's time grows with the cube of the rows.
most_gls_rows <- 500L

# Generalised least squares with autoregressive errors, if the fit is plain enough for nlme and that is installed.
autoregressive_fit <- function(case) {
  design <- case$design
  is_plain <- c(
    is.null(design$ordering$panel), is.null(design$ordering[["position"]]), !is.unsorted(design$rows),
    !design$is_weighted, is.null(design$offset), identical(case$findings$dependence$where, "lag 1"),
    length(design$rows) <= most_gls_rows, !case$errors$is_harmless
  )
  call <- with_fitter(case$bench$call, quote(nlme::gls), correlation = quote(nlme::corAR1()))
  names(call)[2L] <- ""
  if (all(is_plain) && !is.null(run_call(case$bench, call, changes_rows = TRUE))) {
    list(words = "model the autocorrelation, which gives shorter intervals", code = call_code(case$bench, call))
  }
}
