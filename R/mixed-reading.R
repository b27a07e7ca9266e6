# What a reader of mixed models returns, and the parts that the readers share.

# The fit as numbers, from `new_mixed_fit()`, or a classed refusal. `input` is as in fit.R.
read_mixed <- function(fit, input = list()) UseMethod("read_mixed")

#' @export
read_mixed.default <- function(fit, input = list()) NULL

# On the fit's own rows:
#   response       proportions, if it is binomial
#   x              the fixed columns, with their `coefficients`. Any that the fit does not report come last, unnamed
#   covariance     a function that gives the usual covariance of the reported ones
#   terms          the random terms, each from `grouped_term()` or `smooth_term()`
#   fitted         the means given the estimated effects, or NULL if the class has none
#   view           from `mixed_view()`
#   family         from `mixed_family()`
#   weights        precisions, or numbers of trials
#   regressors     the columns for the diagnostics that any model has
#   given          what the call says of the variances, if it does not leave them all to the data
#   suspect        a feature that is read only in its usual forms, and is blamed if the fit is not reproduced
new_mixed_fit <- function(response, x, coefficients, covariance, terms, fitted, view, family = mixed_family(),
                          weights = NULL, offset = NULL, is_converged = TRUE, regressors = x, given = NULL,
                          suspect = NULL) {
  each_row <- function(values, default) rep_len(plain(if (length(values) > 0L) values else default), length(response))
  if (!is.null(fitted)) view$residuals[] <- plain(response) - plain(fitted)
  list(
    response = plain(response), x = x, coefficients = coefficients, covariance = covariance, terms = terms,
    fitted = if (!is.null(fitted)) plain(fitted), view = view, family = family, weights = each_row(weights, 1),
    offset = each_row(offset, 0), is_converged = is_converged, regressors = regressors, given = given,
    suspect = suspect
  )
}

# Each level of `group` has an effect for each of the `columns`. Their `covariance` is relative to the error variance,
# if there is one. `code` gives the groups in a formula.
grouped_term <- function(code, group, columns, covariance) {
  list(code = code, group = factor(group), columns = columns, covariance = matrix(covariance, ncol(columns)))
}

# Each column of `basis` has an effect, and all have one relative `variance`.
smooth_term <- function(basis, variance) {
  grouped_term(NULL, rep(1L, nrow(basis)), basis, diag(variance, ncol(basis)))
}

# The terms of a sparse matrix `z` in lme4's layout, where the effects of one level are adjacent. `names` has the
# names of each term's columns, and `groups` its factor.
unpacked_terms <- function(z, names, groups, covariances) {
  groups <- as.list(groups)[attr(groups, "assign")]
  widths <- lengths(names)
  ends <- cumsum(widths * vapply(groups, nlevels, 0L))
  if (ends[length(ends)] != ncol(z) || any(lengths(covariances) != widths^2)) {
    refuse_variant("A mixed model", "a random term that is not a set of effects for each level of a factor")
  }
  entries <- Matrix::mat2triplet(z)
  owner <- findInterval(entries$j - 1L, ends) + 1L
  lapply(seq_along(names), function(k) {
    own <- owner == k
    columns <- matrix(0, nrow(z), widths[k], dimnames = list(NULL, names[[k]]))
    columns[cbind(entries$i[own], (entries$j[own] - c(0, ends)[k] - 1L) %% widths[k] + 1L)] <- entries$x[own]
    grouped_term(as_code(names(names)[k]), groups[[k]], columns, covariances[[k]])
  })
}

# Code from its text, or a name if the text is not code.
as_code <- function(text) tryCatch(str2lang(text), error = function(error) as.name(text))

# The links whose range is the family's whole range.
mixed_links <- list(
  gaussian = "identity", binomial = c("logit", "probit", "cloglog", "cauchit"), poisson = "log", negbin = "log"
)

# The core's `name` for an R family, and its `link`. The negative binomial has a `theta`, which may be estimated.
mixed_family <- function(family = stats::gaussian(), theta = NULL, is_dispersion_free = !is.null(theta)) {
  name <- if (is.null(theta)) family$family else "negbin"
  if (!family$link %in% mixed_links[[name]]) {
    called <- sub("[(].*", "", family$family)
    refuse_variant("A mixed or additive model", sprintf("the %s family and the %s link", called, family$link))
  }
  list(
    name = name, link = family$link, is_quasi = FALSE, dispersion = 1 / (theta %||% 1),
    is_dispersion_free = is_dispersion_free
  )
}

# What the search for variables needs of a fit: its model `frame`, led by the variables of the fixed `terms`.
mixed_view <- function(frame, terms, call) {
  leading <- vapply(as.list(attr(terms, "variables"))[-1L], deparse1, "")
  sorted <- frame[union(intersect(leading, names(frame)), names(frame))]
  view <- frame_view(structure(sorted, terms = terms, na.action = attr(frame, "na.action")), NULL)
  view$call <- call
  view
}

# Refuses the first of the `features` that the fit has.
refuse_features <- function(model, features) {
  if (any(features)) refuse_variant(model, names(which(features))[1L])
}
