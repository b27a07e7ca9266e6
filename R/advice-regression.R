# The weighted regression that a fit is, or that approximates it at its estimates.

# `x` has these `columns` of the design's regressors and `e` the residuals, both times `roots`. The design's own
# regressors need the `weighting` for that. `variables` are from `fault_variables()`. The fields in `...` are
#   dispersion     the variance of `e`, if it is known
#   is_within      whether fixed effects have been taken out of `x`
#   screened       the residuals to search for suspect rows, if they suit that, and their `least_spread`
#   steps          roughly how many such regressions a refit takes
# The result also has the QR decomposition's `q` and `inverse_root`, each row's `leverage`, the residual `df` and
# `spread`, and the standard errors: `unit_errors` at a spread of 1, and the `classical` ones.
new_regression <- function(design, x, e, roots, weighting, variables, columns = seq_len(ncol(x)), ...) {
  decomposition <- qr(x, tol = 0)
  q <- qr.Q(decomposition)
  inverse_root <- if (ncol(x) > 0L) backsolve(qr.R(decomposition), diag(ncol(x))) else matrix(0, 0L, 0L)
  df <- design$source$fit[["within_df"]] %||% (nrow(x) - ncol(design$x$values))
  regression <- list(
    x = x, e = e, roots = roots, weighting = weighting, columns = columns, q = q, inverse_root = inverse_root,
    leverage = rowSums(q^2), df = df, spread = vector_length(e) / sqrt(df), all_variables = variables,
    variables = variables[seq_len(attr(variables, "regressors"))],
    unit_errors = vapply(seq_len(ncol(x)), function(j) vector_length(inverse_root[j, ]), 0), ...
  )
  known <- regression[["dispersion"]]
  regression$classical <- regression$unit_errors * if (is.null(known)) regression$spread else sqrt(known)
  regression
}

# The Euclidean length, safe from overflow.
vector_length <- function(values) norm(cbind(values), "F")
