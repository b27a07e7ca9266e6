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
