# What the core found in each aspect of a least-squares fit, as words, sizes and a picture.
#
# A picture has `x`, `observed`, `lower` and `upper`; `xlab` and `ylab`; and perhaps `points`.

# Residuals kept for a plot.
most_points <- 1000L

# Two digits, or three for a ratio that would read as 1.
two_digits <- function(value) format(signif(value, 2L + isTRUE(value > 1 && value < 1.1)), scientific = FALSE)

# A fault of form, as a name and in words.
describe_place <- function(place) {
  of <- place$of
  if (place$kind == "intercept") {
    c("(Intercept)", "a missing intercept")
  } else if (place$kind == "offset") {
    c("offset", "a slope in the offset")
  } else if (place$kind == "product" && !have_one_source(of[[1L]], of[[2L]])) {
    labels <- c(of[[1L]]$label, of[[2L]]$label)
    c(paste(labels, collapse = ":"), paste("an interaction of", ticked(labels[1L]), "and", ticked(labels[2L])))
  } else {
    c(of[[1L]]$label, paste("curvature in", variable_name(of[[1L]])))
  }
}

word_form <- function(aspect) {
  what <- describe_place(aspect$places[[1L]])
  share <- aspect$details$size
  list(
    where = what[1L], size = share, measure = "variance share", places = aspect$places,
    description = sprintf("%s, which explains %s%% of the residual variance", what[2L], two_digits(100 * share)),
    picture = binned_picture(aspect, paste("added term in", what[1L]), "residual")
  )
}

word_dependence <- function(aspect) {
  j <- aspect$strongest %||% 1L
  lag <- aspect$places[[j]]$variables
  size <- aspect$details$size[j]
  axes <- if (is.null(aspect$details$axis)) {
    list(x = aspect$details$lags, xlab = "lag", ylab = "autocorrelation")
  } else {
    list(x = aspect$details$axis, xlab = "normal quantile", ylab = "group's mean residual")
  }
  words <- if (length(lag) == 0L) {
    c("group", "correlation", "residuals of the same group have a correlation of %s")
  } else {
    c(paste("lag", lag), "autocorrelation", paste("the residuals have an autocorrelation of %s at lag", lag))
  }
  list(
    where = words[1L], size = size, measure = words[2L], lag = lag, description = sprintf(words[3L], two_digits(size)),
    picture = c(aspect$picture, axes)
  )
}

word_variance <- function(aspect) {
  place <- aspect$places[[1L]]
  history <- list(label = "previous residual", phrase = "the size of the previous residual")
  variable <- if (place$kind == "history") history else place$of[[1L]]
  ratio <- aspect$details$size
  side <- if (isTRUE(ratio < 1)) 2L else 1L
  what <- if (!is.null(variable[["level"]])) {
    sprintf("is %s where %s is %s", c("larger", "smaller")[side], variable_name(variable), variable$level)
  } else if (place$kind == "extremes") {
    paste("is largest", c("at the ends of", "in the middle of")[side], variable_name(variable))
  } else {
    paste(c("grows with", "falls with")[side], variable_name(variable))
  }
  size <- max(ratio, 1 / ratio)
  list(
    where = variable$label, size = size, measure = "sd ratio",
    description = sprintf("spread %s; the high standard deviation is %s times the low one", what, two_digits(size)),
    picture = binned_picture(
      aspect, "normal score of the previous size", "size of residual", if (aspect$by_groups) identity else abs
    )
  )
}

word_shape <- function(aspect) {
  moments <- stats::setNames(aspect$details$size, c("skewness", "kurtosis"))
  j <- aspect$strongest
  side <- if (moments[[j]] > c(0, 3)[j]) 1L else 2L
  what <- list(c("are skewed to the right", "are skewed to the left"), c("have heavy tails", "have light tails"))
  list(
    where = c("symmetry", "tails")[j], size = moments[[j]], measure = names(moments)[j], moments = moments,
    description = sprintf(
      "the errors %s, with skewness %s and kurtosis %s (normal: 0 and 3)",
      what[[j]][side], two_digits(moments[[1L]]), two_digits(moments[[2L]])
    ),
    picture = c(aspect$picture, list(x = aspect$details$axis, xlab = "normal quantile", ylab = "residual quantile"))
  )
}

# Means over bins of the place's variable, or of an axis of the core's own, which `axis_label` names.
binned_picture <- function(aspect, axis_label, ylab, transform = identity) {
  details <- aspect$details
  axis <- details$axis
  if (is.null(axis)) {
    variable <- aspect$places[[1L]]$of[[1L]]
    axis <- variable$values[details$rows]
    axis_label <- paste(c(variable$label, variable[["level"]]), collapse = " is ")
  }
  shown <- round(seq(1, length(axis), length.out = min(length(axis), most_points)))
  c(aspect$picture, list(
    x = as.vector(rowsum(axis, details$bin)) / tabulate(details$bin), xlab = axis_label, ylab = ylab,
    points = list(x = axis[shown], y = transform(details$residuals[shown]))
  ))
}
