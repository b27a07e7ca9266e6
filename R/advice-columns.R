# What tests of residuals cannot see: regressors that nearly repeat each other, and columns of the data that the
# model leaves out.

# A variance inflation factor above this is severe.
severe_inflation <- 20

# Powers and interactions are collinear by construction, so only regressors that enter once are counted. It does no
# harm while all their coefficients are clear.
collinearity_caution <- function(design, regression) {
  if (!is.null(design$effects) && !regression$is_within) {
    return(NULL)
  }
  shown <- regression$columns <= length(regression$names) | !regression$is_rough
  names <- regression$names[which(shown)]
  sources <- regression$sources[which(shown)]
  counts <- table(unlist(lapply(sources, unique)))
  is_single <- vapply(sources, function(names) length(names) > 0L && all(counts[names] == 1L), NA)
  is_single <- which(is_single)
  x <- regression$x[, is_single, drop = FALSE]
  x <- x / down_columns(largest_by_column(x), x)
  has_level <- vector_length(crossprod(regression$q, regression$roots)) > 0.9999 * vector_length(regression$roots)
  spread <- colSums((if (has_level) qr.resid(qr(regression$roots), x) else x)^2)
  inflation <- spread * (regression$unit_errors[is_single] * largest_by_column(regression$x)[is_single])^2
  names(inflation) <- names[is_single]
  severe <- sort(inflation[inflation > severe_inflation], decreasing = TRUE)
  is_unclear <- which((abs(regression$estimates) < 2 * regression$classical)[seq_along(names)])
  if (any(names[is_unclear] %in% names(severe))) {
    shown <- utils::head(severe, 5L)
    sprintf(paste(
      "The regressors are severely collinear, with variance inflation factors of %s. The data can hardly tell their",
      "effects apart, so those coefficients are imprecise and may have the wrong sign. Predictions do not suffer."
    ), and_list(sprintf("%s for `%s`", vapply(signif(shown, 2L), whole, ""), names(shown))))
  }
}

# The most unused columns that are tried, and the most that are offered.
most_unused <- 30L
most_questions <- 2L

# A column that leaves less than this share of the residual variance is probably made from the response.
least_unexplained <- 0.02

# The unused columns that would change a conclusion: each `column`, the `term` that it moves most, and that term's
# `estimate` before and `after`.
unused_columns <- function(design, regression, level) {
  columns <- if (!regression$is_rough) unused_data(design)
  effects <- Filter(Negate(is.null), lapply(columns, column_effect, design, regression, level))
  effects <- utils::head(effects[order(-vapply(effects, `[[`, 0, "gain"))], most_questions)
  field <- function(name, type) vapply(effects, `[[`, type, name, USE.NAMES = FALSE)
  new_frame(
    column = as.character(names(effects)), term = field("term", ""), estimate = field("estimate", 0),
    after = field("after", 0), is_factor = field("is_factor", NA)
  )
}

# The columns of the data that the fit does not name and that could be regressors, on the design's rows.
unused_data <- function(design) {
  reading <- design$reading
  data <- recall_data(reading)
  named <- list(reading$terms, reading$call$weights, reading$call$offset, design$ordering$given)
  used <- c(unlist(lapply(named, all.vars)), names(reading$index))
  names <- if (is.data.frame(data)) setdiff(names(data), c(used, ""))
  at <- if (length(names) > 0L) locate_rows(reading, data)$at[design$rows]
  if (length(at) == 0L) {
    return(list())
  }
  is_usable <- function(values) {
    is_label <- is.factor(values) || is.character(values) || is.logical(values)
    count <- length(unique(values))
    !anyNA(values) && count > 1L &&
      if (is_label) count <= min(20, length(at) / 4) else is.numeric(values) && all(is.finite(values))
  }
  columns <- Filter(function(column) is.null(dim(column)), as.list(data)[utils::head(names, most_unused)])
  columns <- Filter(is_usable, lapply(columns, function(column) column[at]))
  columns <- Filter(function(column) !determines(column, drop(design$unweighted$y)), columns)
  columns[setdiff(names(columns), parts_of_response(Filter(is.numeric, columns), design))]
}

# Whether the response `y` is made from a column, as by cutting it or by merging its levels.
determines <- function(column, y) {
  if (is.numeric(column)) is_monotone_in(plain(column), y) else is_nested(as.character(column), y)
}

# The columns of which the response is an exact combination, such as a total and its other parts.
parts_of_response <- function(columns, design) {
  y <- drop(design$unweighted$y)
  if (length(columns) == 0L || length(columns) + 3L > length(y)) {
    return(NULL)
  }
  x <- scale(vapply(columns, plain, y))
  fit <- silently(stats::lm.fit(x, drop(scale(y))))
  is_needless <- abs(fit$coefficients %||% 0) < 1e-7
  if (!is.null(fit) && max(abs(fit$residuals)) < 1e-7) names(columns)[!is_needless %in% TRUE]
}

# The regression with some `values` added: the share of the residual variance `left`, the `gain` in BIC, the added
# `slopes`, and the `shift` in the other coefficients and their standard `errors`.
add_columns <- function(values, design, regression) {
  z <- values / down_columns(largest_by_column(values), values) * regression$roots
  if (regression$is_within) z <- without_effects(z, design)
  e <- regression$e / max(abs(regression$e))
  along <- crossprod(regression$q, z)
  rest <- z - regression$q %*% along
  is_new <- colSums(rest^2) > 1e-10 * colSums(z^2)
  decomposition <- qr(rest[, is_new, drop = FALSE])
  kept <- which(is_new)[decomposition$pivot[seq_len(decomposition$rank)]]
  if (length(kept) == 0L || regression$df - length(kept) < 3L) {
    return(NULL)
  }
  left <- sum(qr.resid(decomposition, e)^2) / sum(e^2)
  root <- qr.R(decomposition)[seq_along(kept), seq_along(kept), drop = FALSE]
  loadings <- regression$inverse_root %*% along[, kept, drop = FALSE] %*% solve(root)
  spread <- max(abs(regression$e)) * sqrt(left * sum(e^2) / (regression$df - length(kept)))
  list(
    left = left, gain = -length(e) * log(left) - length(kept) * log(length(e)),
    shift = -drop(loadings %*% qr.qty(decomposition, regression$e)[seq_along(kept)]),
    errors = spread * regression$unit_errors * sqrt(1 + rowSums((loadings / regression$unit_errors)^2))
  )
}

# A conclusion changes if a slope moves by two standard errors, and gains or loses its significance or its sign.
column_effect <- function(column, design, regression, level) {
  values <- if (is.numeric(column)) cbind(plain(column)) else stats::model.matrix(~ factor(column))[, -1L, drop = FALSE]
  added <- add_columns(values, design, regression)
  if (is.null(added) || added$gain < 10 || added$left < least_unexplained) {
    return(NULL)
  }
  names <- regression$names
  before <- regression$estimates
  errors <- regression$unit_errors * regression$spread
  verdict <- function(estimates, errors) sign(estimates) * (abs(estimates) > stats::qnorm(1 - level / 2) * errors)
  is_changed <- verdict(before, errors) != verdict(before + added$shift, added$errors) & names != "(Intercept)"
  moves <- abs(added$shift) / errors * is_changed
  if (any(moves > 2)) {
    j <- which.max(moves)
    list(
      gain = added$gain, term = names[j], estimate = before[[j]], after = before[[j]] + added$shift[[j]],
      is_factor = !is.numeric(column)
    )
  }
}
