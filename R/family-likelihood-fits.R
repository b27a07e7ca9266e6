# A likelihood's model on some rows, with the efficient scores of terms that could be added to it.
#
# Such a `fit` has the `model` of family-likelihood.R, its `y`, `estimates` and `loglik`, the positions of its `rows` in
# the design, and the candidates `added` to it.

index_fit <- function(design) {
  y <- design$refittable$response
  c(design$reading$own[c("model", "estimates", "loglik")], list(y = y, rows = seq_along(y)))
}

# That fit at its maximum without the rows `out`, or NULL. A negative binomial with an infinite size is a Poisson.
best_index_fit <- function(design, out = NULL) {
  fit <- at_maximum(without_rows(index_fit(design), out))
  if (is.null(fit) || !has_free_size(fit) || is.null(fit$model$distribution$has_poisson_limit)) {
    return(fit)
  }
  poisson <- with_size(fit, Inf)
  poisson$loglik <- sum(fit_rows(poisson)$loglik)
  if (poisson$loglik > fit$loglik - loglik_tolerance) poisson else fit
}

# The size is that of the first part, if it has one.
size_of_mean <- function(model) unname(model$sizes[intersect(names(model$x)[1L], names(model$sizes))])

size_block <- function(model) paste0(names(model$x)[1L], "_size")

has_free_size <- function(fit) anyNA(size_of_mean(fit$model))

fitted_means <- function(fit) drop(fit$model$distribution$mean(fit$model, fit_law(fit)))

fit_law <- function(fit) fit$model$distribution$law(fit$model, matrix(fit$estimates))

fit_rows <- function(fit, blocks = NULL) fit$model$distribution$rows(fit$model, fit_law(fit), matrix(fit$y), blocks)

# The next three change a fit and its starting values. `at_maximum()` then gives its estimates.
with_size <- function(fit, size) {
  estimates <- split(fit$estimates, parameter_blocks(fit$model))
  estimates[[size_block(fit$model)]] <- if (is.na(size)) estimates[[size_block(fit$model)]] %||% 1
  fit$model$sizes[names(fit$model$sizes) == names(fit$model$x)[1L]] <- size
  replace(fit, "estimates", list(plain(unlist(estimates[names(block_columns(fit$model))]))))
}

with_candidate <- function(fit, candidate) {
  part <- candidate$part
  before <- max(which(parameter_blocks(fit$model) == part))
  fit$model$x[[part]] <- cbind(fit$model$x[[part]], candidate$values[fit$rows])
  replace(fit, c("estimates", "added"), list(append(fit$estimates, 0, before), c(fit$added, list(candidate))))
}

without_rows <- function(fit, out) {
  kept <- !fit$rows %in% out
  replace(fit, c("model", "y", "rows"), list(model_on_rows(fit$model, kept), fit$y[kept], fit$rows[kept]))
}

# NULL if the likelihood has no maximum that can be found.
at_maximum <- function(fit) {
  top <- maximum_of(index_likelihood(fit$model, fit$estimates), matrix(fit$y))
  if (!is.null(top)) replace(fit, c("estimates", "loglik"), list(drop(top$parameters), top$loglik))
}

# The residuals of all the rows of `whole`, at the estimates of a `fit` of the same model to some of them.
residuals_at <- function(fit, whole = fit) {
  drop(index_sample(whole$model, matrix(fit$estimates), matrix(whole$y))$residuals)
}

# A function of two of these `blocks` that gives each row's expected product of their scores.
row_information <- function(fit, blocks) {
  distribution <- fit$model$distribution
  nodes <- distribution$nodes(fit$model, fit$estimates)
  law <- distribution$law(fit$model, copies_of(fit$estimates, ncol(nodes$y)))
  scores <- distribution$rows(fit$model, law, nodes$y, blocks)$scores
  # A response that cannot occur may have no score.
  function(a, b) rowSums(nodes$weights * scores[[a]] * scores[[b]], na.rm = TRUE)
}

# The tests of adding each of the `columns` to this `block`. It has the `information` on those that are `kept` for
# having some, each row's `weights` in that, and `compute(scores)`, which takes the rows' scores in the `blocks` and
# gives the standardised efficient scores, a row for each column kept.
efficient_scores <- function(fit, block, columns, products = row_information(fit, blocks)) {
  own <- lapply(block_columns(fit$model), function(x) qr.Q(qr(x)))
  blocks <- union(names(own), block)
  with_own <- function(b, x) do.call(rbind, lapply(names(own), function(a) crossprod(own[[a]], products(a, b) * x)))
  principal <- eigen(do.call(cbind, Map(with_own, names(own), own)), symmetric = TRUE)
  # A parameter at a boundary is as good as fixed.
  is_free <- principal$values > 1e-9 * principal$values[1L]
  vectors <- principal$vectors[, is_free, drop = FALSE]
  shared <- with_own(block, columns)
  slopes <- vectors %*% (crossprod(vectors, shared) / principal$values[is_free])
  weights <- products(block, block)
  whole <- colSums(weights * columns^2)
  information <- whole - colSums(shared * slopes)
  kept <- which(information > 1e-6 * whole & whole > 1e-6 * colSums(columns^2))
  list(
    kept = kept, information = information[kept], weights = weights, blocks = blocks,
    compute = function(scores) {
      of_own <- do.call(rbind, Map(crossprod, own, scores[names(own)]))
      (crossprod(columns, scores[[block]]) - crossprod(slopes, of_own))[kept, , drop = FALSE] / sqrt(information[kept])
    }
  )
}

# Those scores for the fit's own responses.
observed_scores <- function(fit, test) drop(test$compute(fit_rows(fit, test$blocks)$scores))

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
      lapply(other_offsets(design, part), function(variable) candidate("linear", list(variable))),
      lapply(utils::head(pairs, most_candidates), candidate, kind = "product")
    ))
  })
}

# The offsets of the other parts, as variables. An exposure that bears on the counts usually bears on the zeros too.
other_offsets <- function(design, part) {
  reading <- design$reading
  others <- setdiff(names(reading$own$terms), part)
  variables <- lapply(others, function(other) {
    terms <- reading$own$terms[[other]]
    inside <- lapply(as.list(attr(terms, "variables"))[attr(terms, "offset") + 1L], `[[`, 2L)
    code <- sum_of(c(inside, if (other == names(reading$own$terms)[1L]) reading$call$offset))
    term <- code_of(if (is_call_to(code, formula_operators)) call("I", code) else code)
    list(values = reading$own$model$offsets[[other]], label = code_of(code), term = term, code = term)
  })
  is_new <- function(variable) !same_values(centred(variable$values), centred(reading$own$model$offsets[[part]]))
  Filter(function(variable) length(unique(variable$values)) > 1L && is_new(variable), variables)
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
