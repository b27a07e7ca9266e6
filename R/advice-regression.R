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

# A fit's usual standard errors beside robust ones, and the code that gives those.

# The table of `standard_errors` and whether their difference `is_harmless`, the `robust` covariance if the model has
# one, and the usual `correlation` and `df`. `found` has the findings of the faults found. A coefficient that is
# `separated` has no standard error, and a binomial fit with one has no robust errors at all.
describe_errors <- function(design, regression, found) {
  separated <- regression[["separated"]]
  robust <- if (is_separated_binomial(design, regression)) {
    NULL
  } else if (!is.null(regression$scores)) {
    robust_covariance(regression, found$dependence$lag)
  } else if (any(c("variance", "dispersion", "zeros") %in% names(found))) {
    regression$uneven()
  }
  factor <- covariance_call(design$reading$fit, robust, design, quote(tested))[["factor"]] %||% 1
  errors <- replace((robust$errors %||% NA_real_) * sqrt(factor) + numeric(length(regression$names)), separated, NA)
  table <- new_frame(
    term = regression$names, estimate = unname(regression$estimates), classical = regression$classical, robust = errors,
    ratio = errors / regression$classical
  )
  list(
    standard_errors = table, is_harmless = all(abs(table$ratio - 1) < 0.1, na.rm = TRUE), robust = robust,
    correlation = regression$correlation, df = regression$test_df, separated = regression$names[separated]
  )
}

is_separated_binomial <- function(design, regression) {
  length(regression[["separated"]]) > 0L && design$reading$family$name == "binomial"
}

# The standard `errors` and their `correlation`, the `type` of estimator, and the `df` for an interval. They are
# clustered if there are clusters, Newey and West's if there is dependence at `lag`, and HC3 otherwise.
robust_covariance <- function(regression, lag) {
  scores <- regression$scores
  groups <- regression$clusters
  count <- nrow(scores)
  estimate <- if (!is.null(groups)) {
    list(type = "cluster", meat = crossprod(rowsum(scores, groups)) / (1 - 1 / max(groups)), df = max(groups) - 1)
  } else if (!is.null(lag)) {
    newey_west(scores, regression$e / regression$spread, lag, count / regression$df)
  } else if (max(regression$leverage) < full_leverage && !regression$is_rough) {
    list(type = "HC3", meat = crossprod(scores / (1 - regression$leverage)))
  } else {
    list(type = "HC1", meat = crossprod(scores) * count / regression$df)
  }
  # In these units, no square can overflow.
  units <- row_lengths(regression$influence)
  loadings <- regression$influence / units
  relative <- loadings %*% tcrossprod(estimate$meat, loadings)
  ratios <- sqrt(pmax(diag(relative), 0))
  c(estimate[names(estimate) != "meat"], list(
    errors = ratios * units, correlation = relative / pmax(outer(ratios, ratios), .Machine$double.xmin)
  ))
}

# Prewhitening by a vector autoregression (Andrews and Monahan, 1992) needs this many rows for each coefficient.
rows_to_prewhiten <- 10

newey_west <- function(scores, e, lag, adjustment) {
  count <- nrow(scores)
  rho <- first_autocorrelation(e)
  recolouring <- diag(ncol(scores))
  fit <- if (ncol(scores) %in% seq_len(count / rows_to_prewhiten)) {
    stats::lm.fit(scores[-count, , drop = FALSE], scores[-1L, , drop = FALSE], tol = 1e-5)
  }
  is_prewhitened <- identical(fit$rank, ncol(scores))
  if (is_prewhitened) {
    scores <- as.matrix(fit$residuals)
    recolouring <- solve(recolouring - fit$coefficients)
    e <- e[-1L] - rho * e[-count]
  }
  lag <- max(lag, andrews_lag(e))
  list(
    type = "HAC", lag = lag, is_prewhitened = is_prewhitened,
    meat = crossprod(moving_sums(scores, lag) %*% recolouring) / (lag + 1) * adjustment,
    # Half those of an autoregression's estimated long-run variance, since scores are products and vary more.
    df = max(3, min(count, count * (1 - rho) / (4 * (1 + rho))))
  )
}

# The Bartlett lag of Andrews (1991) for a first-order autoregression, within a third of the sample.
andrews_lag <- function(e) {
  rho <- first_autocorrelation(e)
  floor(min(1.1447 * (4 * rho^2 / (1 - rho^2)^2 * length(e))^(1 / 3), length(e) / 3))
}

# Bartlett's weighted sum of autocovariances is the mean cross-product of these, which takes one pass.
moving_sums <- function(scores, lag) {
  sums <- function(j) diff(cumsum(c(numeric(lag + 1), scores[, j], numeric(lag))), lag + 1)
  vapply(seq_len(ncol(scores)), sums, numeric(nrow(scores) + lag))
}

# The calls of the robust `covariance` and of a `test` with it. They are of a fit called `name`, which any `setup` line
# makes.
errors_code <- function(design, robust, bench) {
  naming <- fit_naming(design, bench)
  code <- covariance_call(design$reading$fit, robust, design, naming$name)
  test <- if (!is.null(code[["call"]])) code[["test"]] %||% bquote(lmtest::coeftest(.(naming$name), .(code$call)))
  if (is.null(code[["test"]]) && !is.null(robust[["df"]])) test$df <- signif(robust$df, 3L)
  c(naming, list(covariance = code[["call"]], test = test))
}

fit_naming <- function(design, bench) {
  reading <- design$reading
  call <- reading$plain_call %||% reading$call
  if (is.call(call) && is.null(design[["groupings"]])) call <- readable_call(call, design)
  if (is.null(reading$plain_call) && identical(call, reading$call) && identical(bench$name, reading$input$expression)) {
    return(list(name = bench$name))
  }
  call <- spelt_call(call, reading)
  # A call that holds its data by value is no use as code.
  is_usable <- is.call(call) && length(deparse(call, 500L, nlines = 2L)) == 1L && describes_fit(bench)
  list(name = quote(tested), setup = if (is_usable) paste("tested <-", code_of(call)) else "# `tested` is the fit.")
}

# The call with its formula written out, and without code that would change the data.
spelt_call <- function(call, reading) {
  if ("formula" %in% names(call) && !is_call_to(call$formula, "~")) call$formula <- reading$formula
  if (":=" %in% called_functions(call$data)) call$data <- without_updates(call$data)
  call
}

# The call in a form that sandwich reads rightly, unlike zero weights or frequency weights.
readable_call <- function(call, design) {
  call$qr <- NULL
  if (anyDuplicated(design$rows)) {
    call <- with_repeated_rows(call)
  } else if (length(design$rows) < nrow(design$reading$response) && !is.null(call$weights)) {
    call$weights <- bquote(replace(.(call$weights), .(call$weights) == 0, NA))
  }
  call
}

# sandwich serves regressions, and `vcov_clustered()` mixed models.
#' @export
covariance_call.default <- function(fit, robust, design, name) { # nolint: object_name_linter.
  written <- design$reading$input$written
  if (is.null(robust)) {
    NULL
  } else if (!is.null(design[["groupings"]])) {
    maker <- switch(robust$type, cluster = quote(combitest::vcov_clustered), quote(combitest::vcov_robust))
    call <- as.call(c(maker, name))
    call$prior_weights <- design$reading$input$given$prior_weights
    list(call = call, test = bquote(sqrt(diag(.(call)))))
  } else if (robust$type == "cluster") {
    clustered_call(design, name, written)
  } else if (robust$type == "HAC") {
    newey_west_call(robust, design, name, written)
  } else {
    list(call = bquote(sandwich::vcovHC(.(name), type = .(robust$type))))
  }
}

newey_west_call <- function(robust, design, name, written) {
  rank <- as.call(c(quote(combitest::time_rank), name, written$order_by, written$data))
  list(call = with_arguments(
    bquote(sandwich::NeweyWest(.(name))), lag = as.double(robust$lag), prewhite = robust$is_prewhitened, adjust = TRUE,
    order.by = if (is.unsorted(design$rows)) rank
  ))
}

clustered_call <- function(design, name, written) {
  # sandwich takes several variables as crossed clusterings, and cannot match a vector to a subset.
  group <- design$ordering$given
  if (!is.name(group[[2L]]) || !is.null(written$data)) {
    group <- as.call(c(quote(combitest::row_groups), name, group %||% written$group, written$data))
  }
  # Counting the groups' own effects as coefficients would overstate the errors.
  has_effects <- any(vapply(design$effects$levels, is_same_partition, NA, design$ordering$panel$group))
  rows <- length(design$rows)
  list(
    call = bquote(sandwich::vcovCL(.(name), cluster = .(group), type = .(if (has_effects) "HC0" else "HC1"))),
    factor = if (has_effects) 1 else (rows - 1) / (rows - ncol(design$x$values))
  )
}

# Whether an interaction of this `pair`, whose squared t statistic is `strength`, reverses the slope of either. At a
# quarter of the slope's own squared t, it does so two standard deviations along the other variable.
turns_slope <- function(pair, strength, case) {
  regression <- case$regression
  squares <- (regression$estimates / regression$classical)^2
  own_strength <- function(code) {
    is_own <- vapply(regression$sources, function(names) length(names) > 0L && all(names %in% source_names(code)), NA)
    if (any(is_own)) max(squares[is_own]) else Inf
  }
  isTRUE(any(strength > vapply(pair, own_strength, 0) / 4))
}
