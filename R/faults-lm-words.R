# What the core found in each aspect of a least-squares fit, as words, sizes and axes. `found` has the
# core's details and places, and `strongest` is the position of the most extreme statistic.

describe_form <- function(found, strongest) {
  axes <- residual_axes(found, added_term_label(found$places[[1L]]), "residual")
  form_finding(found$places, found$size, "residual variance", axes)
}

describe_dependence <- function(found, strongest) {
  lag <- found$places[[strongest]]$variables
  size <- found$size[strongest]
  axes <- if (is.null(found$axis)) {
    list(x = found$lags, xlab = "lag", ylab = "autocorrelation")
  } else {
    list(x = found$axis, xlab = "normal quantile", ylab = "group's mean residual")
  }
  if (length(lag) == 0L) {
    description <- sprintf("residuals of the same group have a correlation of %s", two_digits(size))
    return(new_finding("group", size, "correlation", description, axes))
  }
  description <- sprintf("the residuals have an autocorrelation of %s at lag %d", two_digits(size), lag)
  new_finding(paste("lag", lag), size, "autocorrelation", description, axes, lag = lag)
}

describe_variance <- function(found, strongest) {
  place <- found$places[[1L]]
  variable <- if (place$kind == "history") list(label = "previous residual") else place$of[[1L]]
  name <- if (place$kind == "history") "the size of the previous residual" else variable_name(variable)
  if (!found$by_groups) found$residuals <- abs(found$residuals)
  axes <- residual_axes(found, "normal score of the previous size", "size of residual")
  spread_finding(variable, name, place$kind, found$size, axes)
}

describe_shape <- function(found, strongest) {
  scores <- stats::qnorm((rank(found$residuals, ties.method = "first") - 0.5) / length(found$residuals))
  points <- list(rows = found$rows, x = scores, y = found$residuals, is_hidden = TRUE)
  axes <- list(x = found$axis, xlab = "normal quantile", ylab = "residual quantile", points = points)
  shape_finding(stats::setNames(found$size, c("skewness", "kurtosis")), strongest, axes)
}

# Against the place's variable, or against an axis of the core's own, which `xlab` names.
residual_axes <- function(found, xlab, ylab) {
  axis <- found$axis
  if (is.null(axis)) {
    variable <- found$places[[1L]]$of[[1L]]
    axis <- variable$values[found$rows]
    xlab <- axis_label(variable)
  }
  points <- list(rows = found$rows, x = axis, y = found$residuals)
  c(binned_axes(axis, found$bin, xlab, ylab), list(points = points))
}

allowed_scale <- function(places, variables) {
  name <- function(place) {
    if (place$kind == "history") "the size of earlier residuals" else variable_name(place$of[[1L]])
  }
  sprintf("a spread that depends on %s", unique(vapply(with_variables(places, variables), name, "")))
}

allowed_dependence <- function(design, lags, lagged) {
  if (!is.null(design$ordering$panel)) {
    "dependence within groups"
  } else if (lags > 0 && length(lagged) > 0L) {
    counted(lags, "further lag")
  } else if (lags > 0) {
    sprintf("autocorrelation of order %d", lags)
  }
}
