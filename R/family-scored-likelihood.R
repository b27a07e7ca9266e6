# A model's likelihood, as the scoring steps read it.

# Its functions take many samples at once, as the columns of matrices.
#   condense(y)                              the `data`: what the likelihood needs of the responses
#   evaluate(parameters, data, needs_score)  the `loglik` and, if the class has one, the `score`
#   read(parameters, data, y)                the `sample`: its `residuals` and `fitted` values, and whatever else the
#                                            class's statistics need
#   statistics   the diagnostics that the class computes in place of the core, by name. Each is a function of the
#                request and the design, which gives `new_statistic()`, a failure, or NULL to leave it to the core.
# The fields in `...` are the class's own. A user's likelihood has the functions that were `given`, to be checked.
new_likelihood <- function(estimates, evaluate, read, condense = identity, statistics = list(), ...) {
  structure(
    list(estimates = estimates, evaluate = evaluate, read = read, condense = condense, statistics = statistics, ...),
    class = "combitest_scoring"
  )
}

# `compute(sample)` gives a value for each sample, or a matrix with a row for each of the `tails`. `details(sample)`
# is for a note on the data.
new_statistic <- function(compute, tails = "upper", details = function(sample) NULL) {
  list(compute = compute, tails = tails, details = details)
}

# The `refit` of a `refittable()`. It carries the likelihood, so a user who replaces it gets full refits.
scoring_refit <- function(likelihood, response, loglik) {
  y <- matrix(plain(response))
  data <- likelihood$condense(y)
  check_given_functions(likelihood[["given"]], likelihood$estimates, drop(y))
  check_reproduced(likelihood$evaluate(matrix(likelihood$estimates), data, needs_score = FALSE)$loglik, loglik)
  likelihood <- with_axes(likelihood, data)
  if (!is.null(likelihood[["given"]]$score)) check_score(likelihood, data)
  # The most numbers that a sample has in any matrix.
  likelihood$cells <- max(nrow(y), nrow(data), length(likelihood$estimates)^2)
  structure(single_refit(likelihood), likelihood = likelihood)
}

single_refit <- function(likelihood) {
  function(y) {
    sample <- refit_samples(likelihood, matrix(plain(y)))
    if (length(sample$settled) == 0L) stop(unsettled_words)
    list(residuals = drop(sample$residuals), fitted = drop(sample$fitted), loglik = sample$loglik)
  }
}

unsettled_words <- "The scoring steps found no maximum of the likelihood."

likelihood_of <- function(model) attr(model$refit, "likelihood")

# The `sample` of those columns of `y` that are `settled`, with their `loglik`.
refit_samples <- function(likelihood, y) {
  data <- likelihood$condense(y)
  top <- scoring_steps(likelihood, data)
  settled <- which(top$is_settled)
  columns <- function(values) if (all(top$is_settled)) values else values[, settled, drop = FALSE]
  c(
    if (length(settled) > 0L) likelihood$read(columns(top$parameters), columns(data), columns(y)),
    list(settled = settled, loglik = top$loglik[settled])
  )
}

# A wrong score would end the steps away from the maximum. At the estimates it may well be zero, so it is compared
# with differences of the log-likelihood halfway along each axis.
check_score <- function(likelihood, data) {
  axes <- likelihood$axes
  slopes <- function(likelihood) {
    with_slopes(likelihood, likelihood$estimates + axes / 2, copies_of(data, ncol(axes)), axes)$slopes
  }
  scoreless <- likelihood
  scoreless$evaluate <- function(parameters, data, needs_score) likelihood$evaluate(parameters, data, FALSE)
  if (any(abs(slopes(likelihood) - slopes(scoreless)) > 0.02, na.rm = TRUE)) {
    abort("refit", "`score` is not the gradient of `loglik`.", "Correct it, or leave it out.")
  }
}

# A log-likelihood this far below its maximum is about a tenth of a standard error from it.
loglik_tolerance <- 0.01

check_reproduced <- function(loglik, fit_loglik, tolerance = loglik_tolerance) {
  if (!isTRUE(abs(loglik - fit_loglik) <= tolerance)) {
    abort(
      "unconverged",
      sprintf("A refit does not reproduce the fit: its log-likelihood is %.3f, not %.3f.", loglik, fit_loglik),
      "The fit may not have converged, or be of a kind that the refit does not know, or its data may have changed."
    )
  }
}

checked_refit <- function(refit, rows = length(refit[["residuals"]])) {
  is_column <- function(name) are_finite(refit[[name]]) && length(refit[[name]]) == rows
  if (!is.list(refit) || !is_column("residuals") || !is_column("fitted")) {
    stop("`refit` must return a list with finite `residuals` and `fitted` values for every row.")
  }
  list(residuals = plain(refit$residuals), fitted = plain(refit$fitted), loglik = refit[["loglik"]])
}

# Failures at the estimates are the user's to hear of, unlike those at a trial step.
check_given_functions <- function(given, estimates, y) {
  for (name in names(given)) {
    read <- if (name == "residuals") checked_refit else identity
    outcome <- attempt(read(given[[name]](estimates, y)))
    if (!is.null(outcome$error)) abort("refit", sprintf("`%s` fails on the observed response.", name), outcome$error)
    if (name != "residuals") check_returned(outcome$value, name, if (name == "score") length(estimates) else 1L)
  }
}

check_returned <- function(value, name, width) {
  if (!are_finite(value) || length(value) != width) {
    abort("refit", sprintf("`%s` must return %s, not %s.", name, counted(width, "finite number"), described(value)))
  }
}

# Scoring steps to the maximum of a likelihood, for many samples at once.
#
# Parameters, data and scores are matrices with a column for each sample. The steps are measured along `axes`,
# whose columns are changes in the parameters of about one standard error, so they do not depend on units.

# A sample is settled when a further step promises less log-likelihood than this, which is a sixteenth of a
# standard error.
settled_gain <- 0.002

# A sample that needs more steps, or more halvings of one step, has no maximum that can be found.
most_scoring_steps <- 200L
most_halvings <- 12L

# The `parameters` at which each sample's steps from the estimates end, their `loglik`, and whether it `is_settled`.
# The first step uses the data's Hessian. Later ones correct it by the BFGS formula, which a flat or skewed
# likelihood needs.
scoring_steps <- function(likelihood, data) {
  axes <- likelihood$axes
  positions <- matrix(0, ncol(axes), ncol(data))
  now <- with_slopes(likelihood, likelihood$estimates + positions, data, axes)
  inverses <- matrix(diag(ncol(axes)), ncol(axes)^2, ncol(data))
  directions <- now$slopes
  halvings <- numeric(ncol(data))
  promised_gain <- function() colSums(directions * now$slopes) / 2
  for (step in seq_len(most_scoring_steps)) {
    open <- which(promised_gain() > settled_gain & halvings <= most_halvings)
    if (length(open) == 0L) break
    moves <- step_moves(directions[, open, drop = FALSE], halvings[open])
    targets <- likelihood$estimates + axes %*% (positions[, open, drop = FALSE] + moves)
    trial <- with_slopes(likelihood, targets, data[, open, drop = FALSE], axes)
    is_better <- is.finite(trial$loglik + colSums(trial$slopes)) & trial$loglik > now$loglik[open]
    halvings[open] <- ifelse(is_better, 0, halvings[open] + 1)
    moved <- open[is_better]
    moves <- moves[, is_better, drop = FALSE]
    slopes <- trial$slopes[, is_better, drop = FALSE]
    inverses[, moved] <- bfgs_update(inverses[, moved, drop = FALSE], moves, now$slopes[, moved, drop = FALSE] - slopes)
    directions[, moved] <- multiply_each(inverses[, moved, drop = FALSE], slopes)
    positions[, moved] <- positions[, moved] + moves
    now$slopes[, moved] <- slopes
    now$loglik[moved] <- trial$loglik[is_better]
  }
  list(
    parameters = likelihood$estimates + axes %*% positions, loglik = now$loglik,
    is_settled = is.finite(now$loglik) & (promised_gain() <= settled_gain) %in% TRUE
  )
}

# A step is no longer than a sample's estimates could plausibly stray, or it might leap onto a plateau.
step_moves <- function(directions, halvings) {
  longest <- 3 + sqrt(nrow(directions))
  directions * down_columns(pmin(1, longest / sqrt(colSums(directions^2))) / 2^halvings, directions)
}

# Each column of `matrices` holds a symmetric matrix, for the same column of `vectors`.
multiply_each <- function(matrices, vectors) {
  size <- nrow(vectors)
  matrix(.colSums(matrices * vectors[rep(seq_len(size), size), ], size, length(vectors)), size)
}

# The inverse Hessians after these `moves`, over which the slopes `fell` so much. Where the likelihood was not
# concave, the next step is doubled instead.
bfgs_update <- function(inverses, moves, fell) {
  size <- nrow(moves)
  curvature <- colSums(moves * fell)
  is_concave <- curvature > 1e-8 * colSums(moves^2)
  weight <- ifelse(is_concave, 1 / curvature, 0)
  mapped <- multiply_each(inverses, fell)
  half <- moves * down_columns(weight * (1 + weight * colSums(fell * mapped)) / 2, moves) -
    mapped * down_columns(weight, moves)
  across <- rep(seq_len(size), size)
  down <- rep(seq_len(size), each = size)
  inverses[, !is_concave] <- 2 * inverses[, !is_concave]
  inverses + half[across, ] * moves[down, ] + moves[across, ] * half[down, ]
}

# The share of an axis over which a log-likelihood without a score is differenced.
difference_step <- 1e-4

# The `loglik`, and its `slopes` along the axes. Trial parameters may be impossible, which is no cause for a warning.
with_slopes <- function(likelihood, parameters, data, axes) {
  loglik_at <- function(parameters) likelihood$evaluate(parameters, data, needs_score = FALSE)$loglik
  suppressWarnings({
    here <- likelihood$evaluate(parameters, data, needs_score = TRUE)
    slopes <- if (is.null(here$score)) {
      rise <- function(j) loglik_at(parameters + difference_step * axes[, j]) - here$loglik
      t(matrix(vapply(seq_len(ncol(axes)), rise, here$loglik), ncol(data))) / difference_step
    } else {
      crossprod(axes, here$score)
    }
  })
  list(loglik = here$loglik, slopes = slopes)
}

# A Hessian's smaller eigenvalues, in units of the present axes, are mostly rounding error.
least_curvature <- 1e-4

# The likelihood with its `axes` for these `data`, which have one column, and whether it `is_flat` along any. They
# are the principal axes of the Hessian. At a boundary that is singular, and the axis gets its length from the side
# on which the likelihood falls.
with_axes <- function(likelihood, data) {
  estimates <- likelihood$estimates
  size <- length(estimates)
  sized <- sized_axes(likelihood, data, diag(ifelse(estimates == 0, 1, abs(estimates)) / 4, size), may_grow = TRUE)
  for (pass in seq_len(if (size > 0L) 3L else 0L)) {
    axes <- sized$axes
    slopes <- function(moves) with_slopes(likelihood, estimates + moves, copies_of(data, size), axes)$slopes
    hessian <- 10 * (slopes(-axes / 20) - slopes(axes / 20))
    if (!all(is.finite(hessian))) break
    principal <- eigen(hessian + t(hessian), symmetric = TRUE)
    curvatures <- pmax(abs(principal$values) / 2, least_curvature)
    sized <- sized_axes(likelihood, data, axes %*% principal$vectors / down_columns(sqrt(curvatures), axes))
    if (min(curvatures) > least_curvature) break
  }
  replace(likelihood, names(sized), sized)
}

copies_of <- function(column, count) matrix(column, length(column), count)

# The `axes`, rescaled until the log-likelihood falls by about a half along each, on the average of its two ends.
sized_axes <- function(likelihood, data, axes, may_grow = FALSE) {
  loglik_at <- function(moves) {
    copies <- copies_of(data, ncol(moves))
    suppressWarnings(likelihood$evaluate(likelihood$estimates + moves, copies, needs_score = FALSE)$loglik)
  }
  top <- loglik_at(matrix(0, nrow(axes), 1L))
  falls <- matrix(NA_real_, ncol(axes), 2L)
  may_grow <- rep(may_grow, ncol(axes))
  open <- seq_len(ncol(axes))
  for (turn in seq_len(60L)) {
    if (length(open) == 0L) break
    falls[open, ] <- top - loglik_at(cbind(axes[, open, drop = FALSE], -axes[, open, drop = FALSE]))
    fall <- replace(rowMeans(falls), !is.finite(rowMeans(falls)), Inf)
    may_grow <- may_grow & fall < 0.1 & turn <= 20L
    open <- which(may_grow | fall > 1)
    factors <- pmin(pmax(sqrt(0.5 / pmax(fall[open], 0)), 1 / 4), 16)
    axes[, open] <- axes[, open] * down_columns(factors, axes)
  }
  # No step is possible both ways from an estimate at the end of its range, so it stays there.
  axes[, open] <- 0
  list(axes = axes, is_flat = any(abs(falls) < 5 * settled_gain, na.rm = TRUE))
}

# The `parameters` and `loglik` at the maximum for these `data`, or NULL if none is found. The estimates may be
# too far from it for their axes to serve all the way.
maximum_of <- function(likelihood, data) {
  for (turn in seq_len(3L)) {
    top <- scoring_steps(with_axes(likelihood, data), data)
    likelihood$estimates <- drop(top$parameters)
    if (top$is_settled) {
      return(top)
    }
  }
  NULL
}
