# The findings that several classes of model word alike.

# The standard deviation at the high end of a `variable`, or at both ends if the `kind` is "extremes", is `ratio` times
# that elsewhere. The variable is called `name`.
spread_finding <- function(variable, name, kind, ratio, axes) {
  side <- if (isTRUE(ratio < 1)) 2L else 1L
  what <- if (!is.null(variable[["level"]])) {
    sprintf("is %s where %s is %s", c("larger", "smaller")[side], name, variable$level)
  } else if (kind == "extremes") {
    paste("is largest", c("at the ends of", "in the middle of")[side], name)
  } else {
    paste(c("grows with", "falls with")[side], name)
  }
  size <- max(ratio, 1 / ratio)
  description <- sprintf("the errors' standard deviation %s, by a factor of %s", what, two_digits(size))
  if (is.null(variable[["level"]]) && kind != "extremes") {
    description <- paste(description, "between its top and bottom quarters")
  }
  new_finding(variable$label, size, "sd ratio", description, axes)
}

# `moments` are the skewness and the kurtosis of the `subject`, and the `strongest` of them is reported.
shape_finding <- function(moments, strongest, axes, subject = "errors") {
  side <- if (moments[[strongest]] > c(0, 3)[strongest]) 1L else 2L
  what <- list(c("are skewed to the right", "are skewed to the left"), c("have heavy tails", "have light tails"))
  description <- sprintf(
    "the %s %s, with skewness %s and kurtosis %s against a normal distribution's 0 and 3",
    subject, what[[strongest]][side], two_digits(moments[[1L]]), two_digits(moments[[2L]])
  )
  new_finding(
    c("symmetry", "tails")[strongest], moments[[strongest]], names(moments)[strongest], description, axes,
    moments = moments
  )
}

dispersion_finding <- function(ratio, is_over, axes, among = NULL) {
  description <- sprintf("%s, with %s times the model's variance", dispersion_words(is_over), two_digits(ratio))
  description <- paste(c(description, among), collapse = " among the ")
  new_finding(among %||% "all rows", ratio, "variance ratio", description, axes, is_over = is_over)
}

dispersion_words <- function(is_over) if (is_over) "over-dispersion" else "under-dispersion"

power_finding <- function(power, axes) {
  trend <- if (power > 0) "grows" else "falls"
  description <- sprintf("the dispersion %s with the mean, in proportion to mean^%s", trend, two_digits(power))
  new_finding("fitted values", power, "power of mean", description, axes)
}

zeros_finding <- function(counts, expected, axes) {
  seen <- sum(counts == 0)
  expected <- round(expected, 1L)
  description <- sprintf(
    "there are %s where %s are expected, allowing for any other fault", counted(seen, "zero"), whole(expected)
  )
  new_finding("all rows", (seen - expected) / length(counts), "surplus share", description, axes)
}

# `values` are the row's response and its mean, which lie this `distance` apart in some `measure`.
outlier_finding <- function(name, values, distance, axes, rows, measure = "deviance residual") {
  values <- signif(values, 3L)
  description <- sprintf(
    "row %s has the response %s where %s is expected, allowing for any other fault", name, values[1L], values[2L]
  )
  size <- sign(values[1L] - values[2L]) * distance
  new_finding(paste("row", name), size, measure, description, axes, rows = rows)
}

fault_words <- c(
  form = "a wrong functional form", dependence = "correlated errors", variance = "unequal variances",
  volatility = "volatility clustering",
  shape = "a wrong error distribution", dispersion = "a wrong dispersion", zeros = "too many zeros",
  outlier = "an outlier", between = "group effects that are correlated with a regressor",
  slope = "a missing random slope", effects = "non-normal random effects"
)

faults_in_words <- function(aspects, words = fault_words) {
  if (length(aspects) == 0L) "no fault" else and_list(ifelse(aspects %in% names(words), words[aspects], aspects))
}
