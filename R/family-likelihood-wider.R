# What a likelihood must be allowed, so that one fault does not pass for another: more terms in any part, rows set
# aside, and a free size.

# As in the core's search, enough for every square and product of ten regressors.
most_candidates <- 72L

# The terms that each part could gain. A candidate is a place, as in faults-form.R, with its `part` and `values`. Its
# `kind` may also be "linear", for a variable that only the other part has.
index_candidates <- function(design) {
  variables <- regressor_variables(design)
  terms <- vapply(variables, `[[`, "", "term")
  model <- design$reading$own$model
  lapply(stats::setNames(nm = names(model$x)), function(part) {
    in_part <- rownames(attr(design$reading$own$terms[[part]], "factors"))
    is_own <- terms %in% in_part | sub("\\[, [0-9]+\\]$", "", terms) %in% in_part
    own <- variables[is_own]
    pairs <- asplit(which(upper.tri(diag(length(own))), arr.ind = TRUE), 1L)
    pairs <- Filter(function(pair) pair[[1L]]$term != pair[[2L]]$term, lapply(pairs, function(at) own[at]))
    candidate <- function(kind, of, values = Reduce(`*`, lapply(of, function(variable) centred(variable$values)))) {
      list(kind = kind, of = of, part = part, values = values / max(abs(values), .Machine$double.xmin))
    }
    utils::head(n = most_candidates, c(
      list(candidate("intercept", list(), rep(1, length(design$rows)))),
      if (length(unique(model$offsets[[part]])) > 1L) list(candidate("offset", list(), model$offsets[[part]])),
      lapply(Filter(function(variable) is.null(variable[["level"]]), own), function(v) candidate("square", list(v, v))),
      lapply(variables[!is_own], function(variable) candidate("linear", list(variable))),
      lapply(utils::head(pairs, most_candidates), candidate, kind = "product")
    ))
  })
}

# For each part that has something to test, its `efficient_scores()` with the `candidates` that they are of.
candidate_tests <- function(fit, candidates) {
  products <- row_information(fit, names(block_columns(fit$model)))
  tests <- lapply(stats::setNames(nm = names(candidates)), function(part) {
    columns <- vapply(candidates[[part]], function(candidate) candidate$values[fit$rows], fit$y)
    test <- efficient_scores(fit, part, columns, products)
    c(test, list(candidates = candidates[[part]][test$kept]))
  })
  Filter(function(test) length(test$kept) > 0L, tests)
}

# A candidate, as a name and in words.
describe_candidate <- function(candidate, model) {
  what <- if (candidate$kind == "linear") {
    c(candidate$of[[1L]]$label, paste("an effect of", variable_name(candidate$of[[1L]])))
  } else {
    describe_place(candidate)
  }
  if (length(model$x) == 1L) {
    return(what)
  }
  c(paste0(candidate$part, ": ", what[1L]), sprintf("%s in the %s part", what[2L], candidate$part))
}

# The fit with a free size, and with the terms `added` and without the rows that its data call for. A wild row and a
# bend can each explain the other, so each is given its turn to go first.
widen_index_fit <- function(fit, candidates) {
  start <- at_maximum(with_size(fit, NA)) %||% fit
  fits <- list(set_wild_rows_aside(add_candidates(start, candidates)))
  trimmed <- set_wild_rows_aside(start)
  if (length(trimmed$rows) < length(start$rows)) fits <- c(fits, list(add_candidates(trimmed, candidates)))
  cost <- function(wide) {
    -2 * wide$loglik / length(wide$rows) * length(fit$rows) + term_penalty * length(wide$added) +
      row_penalty(fit) * (length(fit$rows) - length(wide$rows))
  }
  fits[[which.min(vapply(fits, cost, 0))]]
}

# The most terms that a wider model takes in.
most_added <- 6L

add_candidates <- function(fit, candidates) {
  for (step in seq_len(most_added)) {
    tests <- candidate_tests(fit, candidates)
    scores <- unlist(lapply(tests, observed_scores, fit = fit))^2
    if (!isTRUE(max(scores, 0) > term_penalty / 2)) break
    best <- do.call(c, unname(lapply(tests, `[[`, "candidates")))[[which.max(scores)]]
    wider <- at_maximum(with_candidate(fit, best))
    if (!isTRUE(2 * (wider$loglik - fit$loglik) > term_penalty) || has_wild_mean(wider)) break
    fit <- wider
  }
  fit
}

# A row whose zero may be an extra one does not limit its own mean. A term that makes that absurd would spoil the draws.
has_wild_mean <- function(fit) {
  latent_mean <- fit$model$distribution[["latent_mean"]]
  !is.null(latent_mean) && max(latent_mean(fit_law(fit))) > 100 * max(fit$y)
}

# A wild count inflates the variance that it is judged by, so it is judged by the fit without it.
set_wild_rows_aside <- function(fit) {
  for (step in seq_len(min(most_set_aside, (length(fit$rows) - length(fit$estimates)) %/% 5L))) {
    worst <- which.max(abs(residuals_at(fit)))
    fewer <- at_maximum(without_rows(fit, fit$rows[worst]))
    if (is.null(fewer) || !isTRUE(residuals_at(fewer, fit)[worst]^2 > deleted_row_penalty(fit))) break
    fit <- fewer
  }
  fit
}

# The squared residual that sets a row aside. A fit without its worst row is too sure of itself, so the bar is higher
# than for a residual of the whole fit.
deleted_row_penalty <- function(fit) stats::qchisq(0.01 / length(fit$rows), 1, lower.tail = FALSE)

# The fits that the aspects are tested under. Each has every allowance of the `wide` fit but its own.
index_null_fits <- function(fit, wide) {
  out <- setdiff(fit$rows, wide$rows)
  variant <- function(is_spread, added = wide$added, rows_out = out) {
    changed <- Reduce(with_candidate, added, without_rows(if (is_spread) with_size(fit, NA) else fit, rows_out))
    if (identical(changed, fit)) fit else at_maximum(changed) %||% fit
  }
  dispersion <- variant(FALSE)
  is_spread <- !has_free_size(fit) && 2 * (wide$loglik - dispersion$loglik) > extra_penalty
  list(
    form = variant(is_spread, added = NULL), dispersion = dispersion, outlier = variant(is_spread, rows_out = NULL),
    is_spread = is_spread
  )
}
