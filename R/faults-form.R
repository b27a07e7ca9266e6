# The aspect of form, as every class shares it: the terms that are tried, and the words for them. The core
# makes the terms from the variables of faults-variables.R.

# The F statistic that a term must reach to enter a wider mean.
term_penalty <- 10

# The kinks and steps that a wider model may have are placed at this many knots, over all the variables.
most_knots <- 120

# The core's settings for the `variables` of `fault_variables()`.
search_settings <- function(variables, offset, penalty = term_penalty, knots = most_knots) {
  # Indicators of one factor have no product.
  terms <- vapply(variables[seq_len(attr(variables, "regressors"))], function(v) v[["code"]] %||% v$term, "")
  list(
    terms = as.double(match(terms, terms)), in_mean = attr(variables, "in_mean"), penalty = penalty, knots = knots,
    variables = as.double(unlist(lapply(variables, `[[`, "values"), use.names = FALSE)),
    offset = if (any(offset != offset[1L])) plain(offset)
  )
}

# The core's places, each with the variables that it is `of`.
with_variables <- function(places, variables) {
  lapply(places, function(place) c(place, list(of = variables[place$variables])))
}

is_interaction <- function(place) place$kind == "product" && !have_one_source(place$of[[1L]], place$of[[2L]])

# A fault of form, as a name and in words.
describe_place <- function(place) {
  of <- place$of
  if (place$kind == "intercept") {
    c("(Intercept)", "a missing intercept")
  } else if (place$kind == "offset") {
    c("offset", "a slope in the offset")
  } else if (place$kind == "basis") {
    c(of[[1L]]$label, paste("finer curvature in", variable_name(of[[1L]]), "than its smooth can follow"))
  } else if (is_interaction(place)) {
    labels <- c(of[[1L]]$label, of[[2L]]$label)
    c(paste(labels, collapse = ":"), paste("an interaction of", ticked(labels[1L]), "and", ticked(labels[2L])))
  } else {
    c(of[[1L]]$label, paste("curvature in", variable_name(of[[1L]])))
  }
}

# What the wider mean took in, in words.
allowed_terms <- function(places, variables) {
  unique(vapply(with_variables(places, variables), function(place) describe_place(place)[2L], ""))
}

# The term at the first of the `places` explains this `share` of a `variance`.
form_finding <- function(places, share, variance, axes) {
  what <- describe_place(places[[1L]])
  description <- sprintf("%s, which explains %s%% of the %s", what[2L], two_digits(100 * share), variance)
  new_finding(what[1L], share, "variance share", description, axes, places = places)
}

# The core's `model` for a search of the regression of `e` on `x`, whose rows are multiplied by `roots`.
search_model <- function(x, e, roots, settings) {
  regression <- list(response = e, row_scale = roots, coefficients = numeric(ncol(x)), magnitude = 0)
  list(
    name = "faults", regressors = list(values = x, names = character(ncol(x))),
    settings = c(regression, settings, list(lags = 0, lagged = numeric()))
  )
}

place_kind <- function(place) {
  if (place$kind %in% c("square", "wave", "product", "basis") && !is_interaction(place)) "curve" else place$kind
}

# What the pictures of faults are drawn against.
#
# An axis is a variable, as faults-variables.R describes it. That of an interaction also has `halves`, a factor that
# says whether each row is in the lower or the upper half of the other variable.

axis_label <- function(variable) paste(c(variable$label, variable[["level"]]), collapse = " = ")

# The axis of a `place` in the mean, on these `rows`. A missing intercept is drawn against the first of the
# `variables`. The core bins a least-squares fit in the same way.
form_axis <- function(place, variables, offset, rows) {
  axis <- if (place$kind == "offset") new_axis(plain(offset), "offset") else c(place$of, variables)[1L][[1L]]
  if (is.null(axis)) {
    return(new_axis(numeric(length(rows)), ""))
  }
  axis$values <- axis$values[rows]
  if (is_interaction(place)) axis$halves <- halves_of(place$of[[2L]], rows)
  axis
}

halves_of <- function(variable, rows) {
  values <- variable$values[rows]
  labels <- if (is.null(variable[["level"]])) {
    paste(c("lower", "higher"), variable$label)
  } else {
    paste0(variable$label, ": ", c(variable$other, variable$level))
  }
  factor(rank(values) > (length(values) + 1) / 2, c(FALSE, TRUE), labels)
}

# Each row's half, counted from 0.
side_of <- function(axis) if (is.null(axis$halves)) numeric(length(axis$values)) else as.integer(axis$halves) - 1

# In each half, at most 12 runs along the axis, about equal in size, that keep ties together.
equal_bins <- function(axis) {
  runs <- function(values) ceiling(rank(signif(values, 10L)) / max(1.5 * sqrt(length(values)), length(values) / 12))
  side <- side_of(axis)
  as.integer(factor(stats::ave(axis$values, side, FUN = runs) + side * length(side)))
}

# The axes of a picture of means in each `bin`.
binned_axes <- function(axis, bin, ylab) {
  means <- function(values) as.vector(rowsum(values, bin)) / tabulate(bin)
  list(
    x = means(axis$values), xlab = axis$label, ylab = ylab, is_level = !is.null(axis[["level"]]),
    levels = c(axis[["other"]], axis[["level"]]),
    halves = if (!is.null(axis$halves)) factor(round(means(side_of(axis))), 0:1, levels(axis$halves))
  )
}
