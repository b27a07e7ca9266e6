# Lagged responses in models that cannot rebuild them.

# What lags are sought in: the responses, and their `totals` if they are proportions.
single_response <- function(y, fitted, totals = y) {
  values <- cbind(y, if (any(totals != y)) totals, deparse.level = 0L)
  noise <- mean(abs(y - fitted)) * colMeans(abs(values)) / max(mean(abs(y)), .Machine$double.xmin)
  list(y = matrix(y), residuals = matrix(y - fitted), values = values, noise = noise)
}

# The regressors, once any that are built from past responses have been refused or owned up to.
with_held_lags <- function(x, design) {
  if (length(design$response_lags) > 0L) {
    refuse_argument("response_lags", "NULL or FALSE for this kind of model", design$response_lags)
  }
  found <- list(values = x$values, names = x$names)
  # Repeated rows are not a series.
  if (anyDuplicated(design$rows)) {
    return(found)
  }
  dynamic <- if (!is.null(design$ordering$panel)) panel_lags(x, design)
  findings <- find_lags(cbind(x$values, design$offset), design$unweighted, design$session)
  findings <- c(findings, lags_in_formula(x, design, columns_of(findings)))
  names <- c(x$names, "offset")[columns_of(findings)]
  is_certain <- !vapply(findings, `[[`, "", "kind") %in% names(suspicions)
  hint <- "Use `response_lags = FALSE` to hold it fixed, which costs power, or simulate it with `refittable()`."
  if (!is.null(design$response_lags)) {
    return(c(found, list(fixed = union(names, dynamic))))
  }
  if (any(is_certain)) {
    problem <- "`%s` is built from other rows' responses, which cannot be simulated in this kind of model."
    abort("lagged_response", sprintf(problem, names[is_certain][1L]), hint)
  }
  if (length(findings) > 0L) {
    warn("lagged_response", sprintf("`%s` %s.", names[1L], suspicions[[findings[[1L]]$kind]][1L]), hint)
  }
  c(found, list(suspect = names))
}
