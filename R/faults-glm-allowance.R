# What a generalised linear model must be allowed, so that one fault does not pass for another: more
# terms, rows set aside, and a wider law for the responses.

# The most terms and rows that are taken.
most_allowances <- 8L

# The design on the rows `kept`, with the `added` columns, refitted. NULL if that has no estimate.
glm_variant <- function(design, kept, added = NULL) {
  values <- cbind(design$x$values, added)[kept, , drop = FALSE]
  design$x <- list(values = values, names = c(design$x$names, character(ncol(values) - length(design$x$names))))
  for (field in c("response", "size", "offset", "rows")) design[[field]] <- design[[field]][kept]
  design$estimates$linear_predictor <- design$estimates$linear_predictor[kept]
  no_estimate <- function(error) NULL
  design$estimates <- if (nrow(values) > ncol(values)) {
    tryCatch(
      core_glm(design, list())$details, combitest_error_no_estimate = no_estimate,
      combitest_error_perfect_fit = no_estimate, combitest_error_collinear = no_estimate
    )
  }
  if (!is.null(design$estimates)) design
}

added_terms_test <- function(columns) {
  new_diagnostic("added_terms", "non-linearity", regressors = list(values = columns, names = character(ncol(columns))))
}

# A diagnostic's `value` on the data with its details, or NULL if it does not suit the design.
observe_one <- function(design, test) {
  built <- core_glm(design, list(as_request(test, design)))
  core_release(built$handle)
  if (!is_failure(built$outcomes[[1L]])) c(list(value = built$observed), built$outcomes[[1L]]$details)
}

# The rows `kept` and the columns `added` from `candidates`, chosen one at a time, and the `design`
# with both. A wild row and a bend can each explain the other, so the better of the two goes first.
widen_mean <- function(design, candidates) {
  state <- list(design = design, kept = seq_along(design$rows), added = candidates[, 0L, drop = FALSE])
  # The squared scores needed. In binary data a bend easily passes for a wild row.
  term_penalty <- if (is_binary(design)) 5 else 10
  row_penalty <- stats::qchisq(0.1 / length(design$rows), 1, lower.tail = FALSE)
  for (step in seq_len(min(most_allowances, (length(design$rows) - ncol(design$x$values)) %/% 5L))) {
    term <- observe_one(state$design, added_terms_test(candidates[state$kept, , drop = FALSE]))
    row <- observe_one(state$design, diag_outlier())
    moves <- list(
      if (isTRUE(term$value^2 > term_penalty)) {
        list(kept = state$kept, added = cbind(state$added, candidates[, term$column]), penalty = term_penalty)
      },
      if (isTRUE(row$value^2 > row_penalty)) {
        list(kept = state$kept[-row$row], added = state$added, penalty = row_penalty)
      }
    )
    moves <- lapply(Filter(Negate(is.null), moves), function(move) {
      c(move, list(design = glm_variant(design, move$kept, move$added)))
    })
    moves <- Filter(function(move) !is.null(move$design), moves)
    if (length(moves) == 0L) break
    state <- moves[[which.min(move_costs(moves))]]
  }
  state
}

move_costs <- function(moves) {
  fits <- lapply(moves, `[[`, "design")
  unit <- min(vapply(fits, function(fit) mean(fit$estimates$deviance), 0))
  if (is_binary(fits[[1L]]) || fits[[1L]]$family$name == "negbin") unit <- 1
  vapply(fits, deviance_at, 0, min(vapply(fits, function(fit) fit$estimates$dispersion, 0))) / unit +
    vapply(moves, `[[`, 0, "penalty")
}

# The deviance, with any theta replaced so that two fits can be compared.
deviance_at <- function(design, dispersion) {
  if (design$family$name != "negbin") {
    return(sum(design$estimates$deviance))
  }
  density <- function(mean) stats::dnbinom(design$response, 1 / dispersion, mu = mean, log = TRUE)
  2 * sum(density(design$response) - density(design$estimates$mean))
}

# The design's law with the `extras`: `spread`, a dispersion of its own; `power`, the exponent of the
# mean in that; a `zero_share`; and `is_lognormal`.
widened_law <- function(design, extras) {
  law <- response_law(design)
  if (!is.null(extras[["spread"]])) {
    means <- law$mean / design$size
    growth <- pmin(pmax(means / stats::median(means), 1e-3), 1e3)^(extras[["power"]] %||% 0)
    law$spread <- extras[["spread"]] * growth / if (law$family == "gamma") design$size else 1
  }
  law$zero_share <- extras[["zero_share"]] %||% 0
  law$mean <- law$mean / (1 - law$zero_share)
  if (isTRUE(extras[["is_lognormal"]])) law$family <- "lognormal"
  law
}

law_likelihood <- function(law, y) {
  mean <- law$mean
  spread <- pmax(law$spread, 1e-8)
  logs <- switch(law$family,
    binomial = {
      a <- (1 / spread - 1) * mean / law$trials
      b <- 1 / spread - 1 - a
      lbeta(y + a, law$trials - y + b) - lbeta(a, b)
    },
    gamma = stats::dgamma(y, 1 / spread, scale = mean * spread, log = TRUE),
    lognormal = stats::dlnorm(y, log(mean) - log1p(spread) / 2, sqrt(log1p(spread)), log = TRUE),
    stats::dnbinom(y, 1 / spread, mu = mean, log = TRUE)
  )
  logs <- logs + log1p(-law$zero_share)
  if (law$zero_share > 0) logs[y == 0] <- log(law$zero_share + exp(logs[y == 0]))
  sum(pmax(logs, -1e4))
}

# The extras that fit best at the design's means, allowing for these aspects, and their `likelihood`.
fit_extras <- function(design, aspects) {
  family <- design$family$name
  has_own <- family %in% c("negbin", "gamma")
  is_widened <- "dispersion" %in% aspects
  # Each row is a start and two limits. The spread is searched on a log scale.
  ranges <- rbind(
    spread = if (design$family$is_dispersion_free || is_widened) {
      log(
        c(if (has_own) max(design$estimates$dispersion, 1e-3) else 0.05, 1e-8, if (family == "binomial") 0.99 else 1e3)
      )
    },
    power = if (has_own && is_widened) c(0, -3, 3),
    zero_share = if ("zeros" %in% aspects) c(0.05, 1e-6, 0.95)
  )
  extras_at <- function(values) {
    extras <- c(stats::setNames(as.list(values), rownames(ranges)), is_lognormal = "shape" %in% aspects)
    if (!is.null(extras[["spread"]])) extras$spread <- exp(extras$spread)
    extras
  }
  likelihood <- function(values) law_likelihood(widened_law(design, extras_at(values)), design$response)
  best <- if (!is.null(ranges)) {
    stats::optim(
      ranges[, 1L], likelihood, method = "L-BFGS-B", lower = ranges[, 2L], upper = ranges[, 3L],
      control = list(fnscale = -1, factr = 1e9)
    )$par
  }
  c(extras_at(best), likelihood = likelihood(best))
}

# For each aspect, the extras of the law that it is tested under. Of two faults of the law, each is
# tested allowing for the other if that explains the data better, or adds to it.
law_allowances <- function(design, aspects) {
  rivals <- setdiff(aspects, c("form", "outlier"))
  sets <- unique(c(list(character()), as.list(rivals), list(rivals)))
  fits <- lapply(sets, fit_extras, design = design)
  scores <- 2 * vapply(fits, `[[`, 0, "likelihood") - extra_penalty * lengths(sets)
  allowed <- sets[[which.max(scores)]]
  extras_for <- function(aspect) fits[[match(list(setdiff(allowed, aspect)), sets)]]
  c(
    lapply(stats::setNames(nm = aspects), extras_for),
    list(each = stats::setNames(fits[seq_along(rivals) + 1L], rivals))
  )
}

# Twice the gain in log likelihood that an extra must bring, as in Akaike's criterion.
extra_penalty <- 2
