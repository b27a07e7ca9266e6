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
