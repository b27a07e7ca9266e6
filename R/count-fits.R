# A zero-inflated or hurdle model on some rows, with the efficient scores of terms that could be added to it.
#
# A count `fit` has the `model` of count-likelihood.R, its `y`, `estimates` and `loglik`, the positions of its `rows`
# in the design, and the candidates `added` to it.

# The fit that a count design describes.
count_fit <- function(design) {
  likelihood <- likelihood_of(design$refittable)
  y <- design$refittable$response
  list(
    model = likelihood$counts, y = y, estimates = likelihood$estimates, loglik = design$refittable$loglik,
    rows = seq_along(y)
  )
}

# That fit at its maximum without the rows `out`, or NULL. A negative binomial with an infinite size is a Poisson.
best_count_fit <- function(design, out = NULL) {
  fit <- refitted_counts(without_rows(count_fit(design), out))
  if (is.null(fit) || !has_free_size(fit)) {
    return(fit)
  }
  poisson <- with_count_size(fit, Inf)
  poisson$loglik <- sum(fit_rows(poisson)$loglik)
  if (poisson$loglik > fit$loglik - loglik_tolerance) poisson else fit
}

has_free_size <- function(fit) is.na(fit$model$sizes[["count"]])

fit_law <- function(fit) count_law(fit$model, matrix(fit$estimates))

fit_rows <- function(fit, blocks = NULL) count_rows(fit$model, fit_law(fit), matrix(fit$y), blocks)

# The next three change a fit and its starting values. `refitted_counts()` then gives its estimates.
with_count_size <- function(fit, size) {
  estimates <- split(fit$estimates, count_blocks(fit$model))
  estimates$count_size <- if (is.na(size)) estimates[["count_size"]] %||% 1
  fit$model$sizes[["count"]] <- size
  replace(fit, "estimates", list(plain(unlist(estimates[names(count_columns(fit$model))]))))
}

with_candidate <- function(fit, candidate) {
  part <- candidate$part
  before <- sum(count_blocks(fit$model) %in% c("count", part))
  fit$model$x[[part]] <- cbind(fit$model$x[[part]], candidate$values[fit$rows])
  replace(fit, c("estimates", "added"), list(append(fit$estimates, 0, before), c(fit$added, list(candidate))))
}

without_rows <- function(fit, out) {
  kept <- !fit$rows %in% out
  fit$model$x <- lapply(fit$model$x, function(x) x[kept, , drop = FALSE])
  fit$model$offsets <- lapply(fit$model$offsets, `[`, kept)
  replace(fit, c("y", "rows"), list(fit$y[kept], fit$rows[kept]))
}

# NULL if the likelihood has no maximum that can be found.
refitted_counts <- function(fit) {
  top <- maximum_of(count_likelihood(fit$model, fit$estimates), matrix(fit$y))
  if (!is.null(top)) replace(fit, c("estimates", "loglik"), list(drop(top$parameters), top$loglik))
}

# The residuals of all the rows of `whole`, at the estimates of a `fit` of the same model to some of them.
residuals_at <- function(fit, whole = fit) {
  drop(count_sample(whole$model, count_law(whole$model, matrix(fit$estimates)), matrix(whole$y))$residuals)
}

# Expectations are taken over a zero and this many quantiles of the positive counts.
information_points <- 24L

# The positive counts that have these `chances` of being exceeded, a row for each row of the `law`. qnbinom() is slow
# for large counts, which a gamma distribution approximates well.
positive_quantiles <- function(law, chances) {
  above <- outer(law$above_zero, chances)
  ratio <- 1 + law$mean / law$size
  is_large <- law$mean + ratio > 100
  y <- above
  y[!is_large, ] <- stats::qnbinom(above[!is_large, ], law$size, mu = law$mean[!is_large], lower.tail = FALSE)
  y[is_large, ] <- stats::qgamma(above[is_large, ], (law$mean / ratio)[is_large], lower.tail = FALSE) * ratio[is_large]
  pmax(round(y), 1)
}

# A function of two of these `blocks` that gives each row's expected product of their scores.
row_information <- function(fit, blocks) {
  law <- positive_law(fit$model, fit$estimates)
  y <- cbind(0, positive_quantiles(law, (seq_len(information_points) - 0.5) / information_points))
  weights <- cbind(1 - law$positive, matrix(law$positive / information_points, nrow(y), information_points))
  copies <- copies_of(fit$estimates, ncol(y))
  scores <- count_rows(fit$model, count_law(fit$model, copies), y, blocks)$scores
  # A response that cannot occur may have no score.
  function(a, b) rowSums(weights * scores[[a]] * scores[[b]], na.rm = TRUE)
}

# The tests of adding each of the `columns` to this `block`. It has the `information` on those that are `kept` for
# having some, each row's `weights` in that, and `compute(scores)`, which takes the rows' scores in the `blocks` and
# gives the standardised efficient scores, a row for each column kept.
efficient_scores <- function(fit, block, columns, products = row_information(fit, blocks)) {
  own <- lapply(count_columns(fit$model), function(x) qr.Q(qr(x)))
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
