# The weighted regression that a fit is, or that approximates it at its estimates.

# `x` has these `columns` of the reading's regressors and `e` the residuals, both times `roots`. The design's own
# regressors need the `weighting` for that. `variables` are from `fault_variables()`. `without(out)` gives, without
# those rows, the `coefficients`; the rows' `observed` and `expected` responses and their `distance` in standard
# deviations; and the `spread` of the other rows beside that of all. It may give NULL. The fields in `...` are
#   dispersion     the variance of `e`, if it is known
#   is_within      whether fixed effects have been taken out of `x`
#   screened       the residuals to search for suspect rows, if they suit that, and their `least_spread`
#   steps          roughly how many such regressions a refit takes
# The result also has the QR decomposition's `q` and `inverse_root`, each row's `leverage`, the residual `df` and
# `spread`, and standard errors: `unit_errors` at a spread of 1, and the `classical` ones with their `correlation` and
# their `test_df`. The rows' `scores` move the estimates by `influence`, and may be dependent within `clusters`.
new_regression <- function(design, x, e, roots, weighting, variables, without, columns = seq_len(ncol(x)), ...) {
  reading <- design$reading
  decomposition <- qr(x, tol = 0)
  q <- qr.Q(decomposition)
  inverse_root <- if (ncol(x) > 0L) backsolve(qr.R(decomposition), diag(ncol(x))) else matrix(0, 0L, 0L)
  df <- (if (!is.null(reading$fixed_effects)) reading$df) %||% (nrow(x) - ncol(design$x$values))
  spread <- vector_length(e) / sqrt(df)
  regression <- utils::modifyList(list(
    x = x, e = e, roots = roots, weighting = weighting, columns = columns, q = q, inverse_root = inverse_root,
    leverage = rowSums(q^2), df = df, spread = spread, all_variables = variables, without = without,
    variables = variables[seq_len(attr(variables, "regressors"))], unit_errors = row_lengths(inverse_root),
    names = reading$x$names[columns], estimates = reading$x$coefficients[columns],
    sources = column_sources(reading, columns), scores = q * (e / spread),
    influence = inverse_root * spread, clusters = design$ordering$panel$group, is_within = FALSE, is_rough = FALSE,
    spline_price = 0
  ), list(...))
  known <- regression[["dispersion"]]
  c(regression, list(
    classical = regression$unit_errors * if (is.null(known)) spread else sqrt(known),
    correlation = tcrossprod(inverse_root / regression$unit_errors), test_df = if (is.null(known)) df else Inf
  ))
}

# For a model that needs a general optimiser. Its regression `is_rough`: it shows the columns and their collinearity,
# but the estimates and their errors are the fit's own, as are the other `fields`.
rough_regression <- function(regression, reading, fields) {
  count <- length(reading$coefficients)
  covariance <- unname(silently(as.matrix(reading$covariance()))) %||% matrix(NA_real_, count, count)
  errors <- suppressWarnings(sqrt(diag(covariance)))
  fields <- c(fields, list(
    is_rough = TRUE, names = as.character(names(reading$coefficients)), estimates = unname(reading$coefficients),
    classical = errors, correlation = covariance / pmax(outer(errors, errors), .Machine$double.xmin),
    sources = column_sources(reading, seq_len(count))
  ))
  replace(regression, names(fields), fields)
}

row_lengths <- function(values) vapply(seq_len(nrow(values)), function(j) vector_length(values[j, ]), 0)

# For each of these `columns`, the data that its term reads.
column_sources <- function(reading, columns) {
  sources <- lapply(c("1", attr(reading$terms, "term.labels")), function(label) source_names(str2lang(label)))
  sources[(reading$x$assign %||% 0L)[columns] + 1L]
}
