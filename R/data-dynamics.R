# What the lagged responses in a design mean for the user: a description, and a stability check.

# `sets` are all the regressor sets that a test uses, the design's own first.
describe_dynamics <- function(design, sets = list(design$x)) {
  check_declared_found(design$response_lags, sets)
  if (length(unlist(lapply(sets, `[`, c("feedback", "fixed", "suspect")), use.names = FALSE)) == 0L) {
    return(list(is_fixed = TRUE, is_recursive = FALSE))
  }
  found <- unique(unlist(lapply(sets, describe_feedback, design$equations)))
  fixed <- unique(unlist(lapply(sets, `[[`, "fixed")))
  suspect <- unique(unlist(lapply(sets, `[[`, "suspect")))
  root <- if (length(design$x$feedback) > 0L) largest_root(design)
  # A lagged level brings a root of exactly 1 into any system with a common trend.
  is_explosive <- isTRUE(root > 1 + 1e-8)
  is_part <- is_explosive && is_in_stable_system(design)
  if (is_part) {
    warn(
      "partial_system",
      sprintf("The response's own lags have a root of modulus %.3f, but its system of regressors seems stable.", root),
      paste(
        "The bootstrap holds the other regressors fixed, so the p-value may be wrong. If they are lags of other",
        "series, test all the equations together, as in `lm(cbind(y, z) ~ y1 + z1)`."
      )
    )
  } else if (is_explosive) {
    warn(
      "explosive",
      sprintf("The fitted dynamics are explosive: the largest root has modulus %.3f.", root),
      "The bootstrap assumes a stable model, so the p-value may be wrong. Consider differencing."
    )
  }
  notes <- c(
    if (length(found) > 0L) {
      sprintf("Lagged responses are simulated recursively, in time order: %s.", toString(found))
    },
    if (isTRUE(root >= 0)) {
      of <- if (is_part) "the response's own lags, with the other regressors held fixed," else "the fitted dynamics"
      modulus <- sprintf("The largest root of %s has modulus %.3f.", of, root)
      notes_on(if (is_explosive) "doubt" else "method", modulus)
    },
    if (length(fixed) > 0L) {
      sprintf("Treated as fixed on request, although built from the response: %s.", toString(fixed))
    },
    if (length(suspect) > 0L) {
      c(doubt = sprintf("Treated as fixed, although it seems to depend on the response: %s.", toString(suspect)))
    }
  )
  list(is_fixed = FALSE, is_recursive = length(found) > 0L, root = root, notes = notes)
}

# Whether other regressors move with the past in a way that keeps the whole stable. For an equation of a VAR, the
# regression of each row of regressors on the one before gives the system's companion matrix.
is_in_stable_system <- function(design) {
  x <- design$x$values / design$row_scale
  before <- qr(x[-nrow(x), , drop = FALSE])
  after <- x[-1L, , drop = FALSE]
  is_random <- colSums(qr.resid(before, after)^2) > 1e-16 * colSums(after^2)
  if (!any(is_random[-columns_of(design$x$feedback)])) {
    return(FALSE)
  }
  companion <- qr.coef(before, after)
  # Constants, trends and seasons have roots of 1, which rounding blurs when they are repeated.
  max(Mod(eigen(replace(companion, is.na(companion), 0), only.values = TRUE)$values)) < 1 + 1e-4
}

describe_feedback <- function(x, equations) {
  vapply(x$feedback, function(feedback) {
    lags <- unique(feedback$lag)
    of <- if (length(equations) > 1L) paste(" of", toString(equations[unique(feedback$equation)]))
    paste0(
      x$names[feedback$column], " (", if (feedback$carry > 0) "cumulated ",
      if (length(lags) > 1L) "lags " else "lag ", paste(lags, collapse = " and "), of, ")"
    )
  }, "")
}

# The largest modulus among the eigenvalues of the companion matrix.
largest_root <- function(design) {
  blocks <- lag_polynomial(design)
  size <- ncol(blocks)
  if (size == 1L) {
    return(abs(blocks[1L]))
  }
  # Eigenvalues of a large matrix are slow, and needless when the coefficients are small.
  if (size > 200L && max(rowSums(abs(blocks))) < 1) {
    return(NA_real_)
  }
  companion <- rbind(blocks, diag(1, size - nrow(blocks), size))
  max(Mod(eigen(companion, symmetric = FALSE, only.values = TRUE)$values))
}

# The autoregressive matrices side by side, with the responses in units of their noise. A carry
# `s` divides its terms by `1 - L^s`, so the whole model is multiplied through by those factors.
lag_polynomial <- function(design) {
  feedback <- design$x$feedback
  count <- length(design$equations)
  slopes <- matrix(design$coefficients, ncol = count)
  noise <- design$unweighted$noise[seq_len(count)]
  carries <- vapply(feedback, function(one) one$carry + 0, 0)
  carries <- unique(carries[carries > 0])
  differences <- function(carries) {
    Reduce(function(p, s) c(p, numeric(s)) - c(numeric(s), p), carries, 1)
  }
  longest <- max(unlist(lapply(feedback, `[[`, "lag"))) + sum(carries)
  blocks <- array(0, c(count, count, longest))
  own <- differences(carries)[-1L]
  blocks[, , seq_along(own)] <- -outer(diag(count), own)
  for (one in feedback) {
    filter <- differences(carries[carries != one$carry])
    for (i in seq_along(one$lag)) {
      at <- one$lag[i] + seq_along(filter) - 1L
      effect <- slopes[one$column, ] * one$coefficient[i] * noise[one$equation[i]] / noise
      blocks[, one$equation[i], at] <- blocks[, one$equation[i], at] + drop(outer(effect, filter))
    }
  }
  matrix(blocks, count)
}
