# The distribution of zero-inflated and hurdle models, for family-likelihood.R. In both, a row is positive with some
# chance, and then follows a negative binomial cut off at zero, of which the Poisson and the geometric are cases.
#
# The model's parts are `count` and `zero`, and a Poisson's size is infinite. It also says whether it `is_hurdle`, and
# has the `link` of a zero part that is binary.

count_parts <- c(count = "count", zero = "zero")

# Beyond this size a negative binomial is a Poisson, and its score is rounding error.
largest_theta <- 1e8

# The distribution of the `count`; and the `chance` that the zero part models, with its `slopes` in that part's
# blocks. That is the chance of passing a hurdle, or of an extra zero.
count_law <- function(model, parameters) {
  blocks <- parameter_blocks(model)
  index <- function(part) model$x[[part]] %*% parameters[blocks == part, , drop = FALSE] + model$offsets[[part]]
  counts <- function(part) {
    size <- model$sizes[[part]]
    if (is.na(size)) size <- pmin(exp(parameters[blocks == paste0(part, "_size"), ]), largest_theta)
    negative_binomial(index(part), size)
  }
  law <- list(count = counts("count"))
  if (is.null(model$link)) {
    zero <- counts("zero")
    slopes <- lapply(count_scores(zero, 0, c("mean", "size")), `*`, -exp(zero$log_zero))
    return(c(law, list(chance = -expm1(zero$log_zero), slopes = list(zero = slopes$mean, zero_size = slopes$size))))
  }
  zero <- index("zero")
  c(law, list(chance = model$link$linkinv(zero), slopes = list(zero = model$link$mu.eta(zero))))
}

# `sizes` has one value, or one for each sample; a Poisson keeps none. `size` has one for each row, `log_zero` is the
# log chance of a zero, and `ratio` is the variance over the mean.
negative_binomial <- function(index, sizes) {
  mean <- exp(index)
  if (identical(sizes, Inf)) {
    return(list(index = index, mean = mean, size = Inf, log_zero = -mean, ratio = 1, log_ratio = 0))
  }
  sizes <- rep_len(sizes, ncol(mean))
  size <- down_columns(sizes, mean)
  excess <- mean / size
  log_ratio <- log1p(excess)
  list(
    index = index, mean = mean, size = size, sizes = sizes, log_zero = -size * log_ratio, ratio = 1 + excess,
    log_ratio = log_ratio
  )
}

# `fun(y, size)` for every row. Small counts repeat, so they are looked up in a table.
by_count <- function(y, sizes, fun) {
  largest <- max(y)
  if (!isTRUE(largest < nrow(y))) {
    return(fun(y, down_columns(sizes, y)))
  }
  counts <- 0:largest
  outer(counts, sizes, fun)[c(y + down_columns(length(counts) * (seq_along(sizes) - 1) + 1, y))]
}

count_log_density <- function(count, y) {
  if (is.null(count$sizes)) {
    return(y * count$index + count$log_zero - by_count(y, Inf, function(y, size) lgamma(y + 1)))
  }
  constant <- function(y, size) -lbeta(y + 1, size) - log(y + size) - y * log(size)
  y * (count$index - count$log_ratio) + count$log_zero + by_count(y, count$sizes, constant)
}

# The `wanted` scores of the counts `y`, which may be a single 0: for the log of the "mean" and of the "size". A
# Poisson's size is infinite, so its score is for minus the reciprocal.
count_scores <- function(count, y, wanted) {
  scores <- list(mean = (y - count$mean) / count$ratio)
  if (!"size" %in% wanted) {
    return(scores)
  }
  growth <- function(y, size) size * (digamma(y + size) - digamma(size))
  scores$size <- if (is.null(count$sizes)) {
    (y - scores$mean^2) / 2
  } else {
    count$log_zero - scores$mean + if (is.matrix(y)) by_count(y, count$sizes, growth) else 0
  }
  scores
}

# Each row's `loglik`, and its `scores` for the `blocks` named.
count_rows <- function(model, law, y, blocks = NULL) {
  rows <- (if (model$is_hurdle) hurdle_rows else inflated_rows)(law, y)
  if (is.null(blocks)) {
    return(rows["loglik"])
  }
  wanted <- c("mean", if ("count_size" %in% blocks) "size")
  scores <- count_scores(law$count, y, wanted)
  if (model$is_hurdle) {
    scores <- Map(function(own, at_zero) own + rows$odds * at_zero, scores, count_scores(law$count, 0, wanted))
  }
  scores <- stats::setNames(lapply(scores, `*`, rows$is_count), c(mean = "count", size = "count_size")[wanted])
  list(loglik = rows$loglik, scores = c(scores, lapply(law$slopes, `*`, rows$chance_score))[blocks])
}

# Besides the `loglik`, the chance that a row `is_count`, given its response, and the score for the law's chance.
hurdle_rows <- function(law, y) {
  is_count <- y > 0
  signed <- law$chance - !is_count
  above_zero <- -expm1(law$count$log_zero)
  list(
    loglik = log(abs(signed)) + is_count * (count_log_density(law$count, y) - log(above_zero)),
    is_count = is_count, chance_score = 1 / signed, odds = 1 / above_zero - 1
  )
}

inflated_rows <- function(law, y) {
  kept <- 1 - law$chance
  loglik <- log(kept) + count_log_density(law$count, y)
  zeros <- which(y == 0)
  as_count <- exp(loglik[zeros])
  total <- as_count + law$chance[zeros]
  loglik[zeros] <- log(total)
  is_count <- replace(rep(1, length(y)), zeros, as_count / total)
  list(loglik = loglik, is_count = is_count, chance_score = (kept - is_count) / (kept * law$chance))
}

# What a positive count's negative binomial probability is multiplied by.
count_share <- function(model, law) if (model$is_hurdle) law$chance / -expm1(law$count$log_zero) else 1 - law$chance

# Each row's `mean` and `size`, the chance that this count is `above_zero`, and the chance that the row is `positive`.
positive_law <- function(model, estimates) {
  law <- count_law(model, matrix(estimates))
  above_zero <- drop(-expm1(law$count$log_zero))
  list(
    mean = drop(law$count$mean), size = law$count$size[1L], above_zero = above_zero,
    positive = drop(count_share(model, law)) * above_zero
  )
}

# A positive count is the first event of a mixed Poisson process in unit time, and those that follow it. Drawing it so
# is exact, and avoids qnbinom(), whose search can take hours for a large mean.
count_simulator <- function(model, estimates) {
  law <- positive_law(model, estimates)
  size <- law$size
  function() {
    share <- stats::runif(length(law$mean)) / law$positive
    at <- which(share < 1)
    mean <- law$mean[at]
    hazard <- -log1p(-share[at] * law$above_zero[at])
    later <- if (is.finite(size)) {
      first <- size * expm1(hazard / size)
      stats::rnbinom(length(at), size + 1, mu = pmax(mean - first, 0) * (size + 1) / (size + first))
    } else {
      stats::rpois(length(at), pmax(mean - hazard, 0))
    }
    replace(numeric(length(share)), at, 1 + later)
  }
}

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

# Pearson's estimate, with the moments of counts that are cut off at zero.
positive_variance_ratio <- function(fit) {
  law <- positive_law(fit$model, fit$estimates)
  mean <- law$mean / law$above_zero
  variance <- mean * (1 + law$mean * (1 + 1 / law$size) - mean)
  is_used <- fit$y > 0 & variance > 0
  sum(((fit$y - mean)^2 / variance)[is_used]) / max(sum(is_used) - ncol(fit$model$x$count), 1)
}

count_distribution <- function(is_hurdle) {
  list(
    label = if (is_hurdle) "hurdle" else "zero-inflated", law = count_law, rows = count_rows, chances = count_chances,
    mean = function(model, law) count_share(model, law) * law$count$mean, simulator = count_simulator,
    nodes = count_nodes, latent_mean = function(law) law$count$mean, has_poisson_limit = TRUE,
    free_size = "let the counts be negative binomial", variance_ratio = positive_variance_ratio
  )
}

count_chances <- function(model, law, y, density) {
  at <- which(y > 0)
  count <- law$count
  size <- if (is.null(count$sizes)) Inf else count$size[at]
  above <- stats::pnbinom(y[at], size, mu = count$mean[at], lower.tail = FALSE)
  up_to <- replace(density, at, 1 - count_share(model, law)[at] * above)
  list(below = up_to - density, up_to = up_to)
}

# A zero, and quantiles of the positive counts.
count_nodes <- function(model, estimates) {
  law <- positive_law(model, estimates)
  y <- cbind(0, positive_quantiles(law, (seq_len(information_points) - 0.5) / information_points))
  list(y = y, weights = cbind(1 - law$positive, matrix(law$positive / information_points, nrow(y), information_points)))
}
