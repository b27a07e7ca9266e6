# What the core found in each aspect of a least-squares fit, as words, sizes and axes. `found` has the
# core's details and places, the `variables` and the `offset`. `strongest` is the position of the most extreme
# statistic.

describe_form <- function(found, strongest) {
  axes <- residual_axes(found, form_axis(found$places[[1L]], found$variables, found$offset, found$rows), "residual")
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
  axis <- if (place$kind == "history") {
    new_axis(found$axis, "previous absolute residual (normal score)")
  } else {
    replace(variable, "values", list(variable$values[found$rows]))
  }
  spread_finding(variable, name, place$kind, found$size, residual_axes(found, axis, "absolute residual"))
}

describe_shape <- function(found, strongest) {
  scores <- stats::qnorm((rank(found$residuals, ties.method = "first") - 0.5) / length(found$residuals))
  points <- list(rows = found$rows, x = scores, y = found$residuals, is_hidden = TRUE)
  axes <- list(x = found$axis, xlab = "normal quantile", ylab = "residual quantile", points = points)
  shape_finding(stats::setNames(found$size, c("skewness", "kurtosis")), strongest, axes)
}

residual_axes <- function(found, axis, ylab) {
  c(binned_axes(axis, found$bin, ylab), list(points = list(rows = found$rows, x = axis$values, y = found$residuals)))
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
