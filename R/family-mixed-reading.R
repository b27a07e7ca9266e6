# The reading of a mixed or additive model, and the parts that its readers share.

# The parts that any such fit has. Its fixed `columns` have these `coefficients`, and any that the fit does not report
# come last, unnamed. `labels` gives the term of each named column. The `extra` columns are regressors that the model
# has no fixed column for. The frame is led by the variables of the fixed `terms`, as that of a regression is.
mixed_base <- function(fit, input, response, terms, frame, call, columns, coefficients, labels, extra = NULL, ...) {
  leading <- vapply(as.list(attr(terms, "variables"))[-1L], deparse1, "")
  led <- frame[union(intersect(leading, names(frame)), names(frame))]
  names <- colnames(cbind(columns, extra), FALSE, "regressor ")
  x <- list(
    values = unname(cbind(columns, extra)), names = names, coefficients = plain(coefficients),
    assign = match(labels[names], attr(terms, "term.labels"), 0L)
  )
  new_reading(
    fit, input, response, terms, structure(led, terms = terms, na.action = attr(frame, "na.action")), call, x = x,
    coefficients = coefficients[nzchar(names(coefficients))], formula = bare_formula(call[[2L]]), ...
  )
}

# The label of the term that each of a model matrix's columns belongs to.
column_labels <- function(columns, terms, assign = attr(columns, "assign")) {
  stats::setNames(c("", attr(terms, "term.labels"))[assign + 1L], colnames(columns)[seq_along(assign)])
}

# The reading's `fitted` values are the means given the estimated effects, unless it `is_marginal`. It gains as its
# `own`
#   random        the random terms, each from `grouped_term()` or `smooth_term()`
#   given         what the call says of the variances, if it does not leave them all to the data
#   suspect       a feature that is read only in its usual forms, and is blamed if the fit is not reproduced
#   is_additive   whether curves are to be smooths
# `family` is one of R's, or has a `theta`, which `is_estimated` or not. The weights are as `with_weights()` takes them.
as_mixed_reading <- function(reading, random, family = stats::gaussian(), prior = NULL, case_weights = NULL,
                             theta = NULL, is_estimated = !is.null(theta), ...) {
  count <- nrow(reading$response)
  prior <- rep_len(plain(prior %||% 1), count)
  reading$offset <- rep_len(plain(if (length(reading$offset) > 0L) reading$offset else 0), count)
  own <- list(random = random, ...)
  if (length(own$given) > 0L) {
    note <- "What the fit was given for %s is not tested: the test estimates that itself."
    reading$notes <- c(doubt = sprintf(note, toString(own$given)))
  }
  reading <- if (length(random) == 0L) {
    without_random_terms(reading, family, prior, case_weights, theta, is_estimated)
  } else {
    reading <- amended(
      reading, kind = "mixed", noun = "a mixed model", family = mixed_family(family, theta, is_estimated), own = own,
      groups = lapply(Filter(function(term) !is.null(term$code), random), `[[`, "group"), weights = prior,
      rows = which(prior > 0)
    )
    if (reading$family$name == "gaussian") reading else with_weights(reading, prior, case_weights)
  }
  if (reading$kind != "linear") reading$x$values <- take_rows(reading$x$values, reading$rows)
  reading
}

# Such a fit is an ordinary regression.
without_random_terms <- function(reading, family, prior, case_weights, theta, is_estimated) {
  call <- reading$call
  columns <- structure(reading$x$values, dimnames = list(NULL, reading$x$names), assign = reading$x$assign)
  if (is_least_squares(family)) {
    reading <- amended(
      reading, weights = if (any(prior != 1)) prior, offset = if (any(reading$offset != 0)) reading$offset,
      plain_call = with_fitter(call, quote(lm))
    )
    return(with_least_squares(reading, columns))
  }
  if (!is.null(theta)) family <- MASS::negative.binomial(theta, family$link)
  plain_call <- if (is_estimated) {
    with_fitter(call, quote(MASS::glm.nb), link = if (family$link != "log") as.name(family$link))
  } else {
    spelt <- if (!is.null(theta)) bquote(MASS::negative.binomial(.(theta), .(family$link)))
    with_fitter(call, quote(glm), family = spelt %||% call$family)
  }
  predictor <- drop(columns %*% reading$x$coefficients) + reading$offset
  family <- glm_family(family, if (is_estimated) theta)
  as_glm_reading(amended(reading, plain_call = plain_call), family, predictor, prior, case_weights)
}

# The weights that were given to a fit of successes and failures, or NULL for another response.
frame_weights <- function(frame) if (NCOL(frame[[1L]]) == 2L) plain(stats::model.weights(frame) %||% 1)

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

# The links whose range is the family's whole range.
mixed_links <- list(
  gaussian = "identity", binomial = c("logit", "probit", "cloglog", "cauchit"), poisson = "log", negbin = "log"
)

# The core's `name` for an R family, and its `link`. The negative binomial has a `theta`, which may be estimated.
mixed_family <- function(family = stats::gaussian(), theta = NULL, is_dispersion_free = !is.null(theta)) {
  is_quasi <- family$family %in% c("quasibinomial", "quasipoisson")
  name <- if (is.null(theta)) substring(family$family, 1L + 5L * is_quasi) else "negbin"
  if (!family$link %in% mixed_links[[name]]) {
    called <- sub("[(].*", "", family$family)
    refuse_variant("A mixed or additive model", sprintf("the %s family and the %s link", called, family$link))
  }
  list(
    name = name, link = family$link, is_quasi = is_quasi, dispersion = 1 / (theta %||% 1),
    is_dispersion_free = is_dispersion_free, stats = if (is_quasi) family
  )
}
