# The likelihood of cumulative link models. Rows with the same regressors form a pattern, and a sample is condensed
# to its count in each cell of a pattern and a category. Patterns run fastest among the cells and among the cuts,
# which are the standardised thresholds between categories.
#
# An ordinal `model` is a list with
#   pattern             the pattern of each observation
#   x, offset           the location's columns and offset, for each pattern
#   cuts                the columns of the thresholds and of minus the location, for each cut
#   scale, log_scale    the columns and the offset of the log scale, for each pattern
#   basis               the thresholds as multiples of their parameters, a row for each
#   link                its `cdf`, and its `density` as a function of the cut and that cdf
#   terms               the term that each column of `x` belongs to
# Its parameters are those of the thresholds, of the location and of the scale.

# Each is the distribution of the latent error.
ordinal_links <- list(
  logit = list(cdf = function(z) 1 / (1 + exp(-z)), density = function(z, cdf) cdf * (1 - cdf)),
  probit = list(cdf = function(z) stats::pnorm(z), density = function(z, cdf) stats::dnorm(z)),
  cloglog = list(cdf = function(z) -expm1(-exp(z)), density = function(z, cdf) exp(z - exp(z))),
  loglog = list(cdf = function(z) exp(-exp(-z)), density = function(z, cdf) exp(-z - exp(-z))),
  cauchit = list(cdf = function(z) stats::pcauchy(z), density = function(z, cdf) stats::dcauchy(z))
)

# `columns` has the `x`, `offset`, `nominal`, `scale` and `log_scale` of the frame's rows. The columns in `nominal`
# have an effect on each of the thresholds' parameters.
ordinal_model <- function(columns, origins, basis, link, terms) {
  pattern <- pattern_numbers(do.call(cbind, columns))[origins]
  first <- origins[!duplicated(pattern)]
  model <- lapply(columns, function(values) unname(as.matrix(values))[first, , drop = FALSE])
  model[c("offset", "log_scale")] <- lapply(model[c("offset", "log_scale")], drop)
  cells <- length(first) * (nrow(basis) + 1)
  check_memory(
    8 * cells * (20 * batch_size + 4 * (ncol(basis) * ncol(model$nominal) + 5 * ncol(model$x))),
    "An ordinal model of this size", "Use fewer rows, regressors or categories."
  )
  thresholds <- lapply(seq_len(ncol(model$nominal)), function(j) kronecker(basis, model$nominal[, j, drop = FALSE]))
  model$cuts <- do.call(cbind, c(thresholds, list(-for_each_cut(model$x, basis))))
  c(model, list(pattern = match(pattern, unique(pattern)), basis = basis, link = ordinal_links[[link]], terms = terms))
}

# A number for each row, which equal rows share.
pattern_numbers <- function(values) {
  refine <- function(numbers, j) {
    pairs <- complex(real = numbers, imaginary = values[, j])
    match(pairs, pairs)
  }
  Reduce(refine, seq_len(ncol(values)), rep(1L, nrow(values)))
}

for_each_cut <- function(values, basis) values[rep(seq_len(nrow(values)), nrow(basis)), , drop = FALSE]

ordinal_likelihood <- function(model, estimates) {
  cells <- nrow(model$cuts) + nrow(model$x)
  new_likelihood(
    estimates, condense = function(y) matrix(as.double(tabulate(cell_numbers(model, y), cells * ncol(y))), cells),
    evaluate = function(parameters, counts, needs_score) {
      law <- ordinal_law(model, parameters, counts)
      chances <- pmax(law$up_to - law$below, .Machine$double.xmin)
      list(
        loglik = colSums(counts * log(chances)),
        score = if (needs_score) ordinal_score(model, law, cut_scores(model, law, counts / chances))
      )
    },
    read = function(parameters, counts, y) ordinal_sample(model, parameters, counts, y),
    statistics = c(discrete_statistics(), proportional_odds = proportional_odds_statistic(model, estimates))
  )
}

# Where each observation's cell is, among those of all the samples.
cell_numbers <- function(model, y) {
  patterns <- nrow(model$x)
  before <- (nrow(model$cuts) + patterns) * (seq_len(ncol(y)) - 1L)
  as.integer(patterns * y + (model$pattern - patterns) + down_columns(before, y))
}

# The `cuts`, their `cdf` and `scale`, and each cell's chance of a category `below` its own and `up_to` it.
#
# Nothing in a sample keeps apart the thresholds around a category that it lacks, and they would cross. Their estimates
# are equal, so the upper one is `tied` to the lower. Thresholds that share parameters are kept apart by those.
ordinal_law <- function(model, parameters, counts = NULL) {
  patterns <- nrow(model$x)
  is_of_scale <- seq_len(nrow(parameters)) > ncol(model$cuts)
  law <- list(cuts = model$cuts %*% parameters[!is_of_scale, , drop = FALSE] - model$offset, scale = 1)
  if (any(is_of_scale) || any(model$log_scale != 0)) {
    log_scales <- model$scale %*% parameters[is_of_scale, , drop = FALSE] + model$log_scale
    law$scale <- for_each_cut(exp(log_scales), model$basis)
    law$cuts <- law$cuts / law$scale
  }
  if (!is.null(counts) && ncol(model$basis) == nrow(model$basis)) {
    is_empty <- matrix(.colSums(counts, patterns, length(counts) / patterns) == 0, ncol = ncol(counts))
    law$tied <- lapply(setdiff(which(rowSums(is_empty) > 0L), c(1L, nrow(is_empty))), function(category) {
      list(rows = (category - 1L) * patterns + seq_len(patterns), samples = which(is_empty[category, ]))
    })
  }
  for (tie in law$tied) law$cuts[tie$rows, tie$samples] <- law$cuts[tie$rows - patterns, tie$samples]
  law$cdf <- model$link$cdf(law$cuts)
  edge <- matrix(0, patterns, ncol(parameters))
  c(law, list(below = rbind(edge, law$cdf), up_to = rbind(law$cdf, edge + 1)))
}

# The scores for the cuts before they are scaled. `ratios` are the cells' counts over their chances.
cut_scores <- function(model, law, ratios) {
  patterns <- nrow(model$x)
  lower <- seq_len(nrow(law$cuts))
  scores <- model$link$density(law$cuts, law$cdf) / law$scale *
    (ratios[lower, , drop = FALSE] - ratios[lower + patterns, , drop = FALSE])
  for (tie in rev(law$tied)) {
    scores[tie$rows - patterns, tie$samples] <- scores[tie$rows - patterns, tie$samples] + scores[tie$rows, tie$samples]
    scores[tie$rows, tie$samples] <- 0
  }
  scores
}

ordinal_score <- function(model, law, scores) {
  rbind(
    crossprod(model$cuts, scores),
    if (ncol(model$scale) > 0L) -crossprod(for_each_cut(model$scale, model$basis), scores * law$cuts * law$scale)
  )
}

# Nominal effects can make thresholds cross. An overlap below this is that of two at infinity.
least_overlap <- 1e-6

has_crossed <- function(law) colSums(law$below - law$up_to > least_overlap) > 0L

# Its `fitted` values are the locations.
ordinal_sample <- function(model, parameters, counts, y) {
  law <- ordinal_law(model, parameters, counts)
  cells <- cell_numbers(model, y)
  on_rows <- function(values) `dim<-`(values[cells], dim(y))
  sample <- if (length(counts) < length(y)) {
    discrete_sample(law$below, law$up_to, on_rows)
  } else {
    discrete_sample(on_rows(law$below), on_rows(law$up_to))
  }
  slopes <- parameters[ncol(model$cuts) - ncol(model$x) + seq_len(ncol(model$x)), , drop = FALSE]
  sample$fitted <- (model$x %*% slopes + model$offset)[model$pattern, , drop = FALSE]
  sample$cut_scores <- cut_scores(model, law, counts / pmax(law$up_to - law$below, .Machine$double.xmin))
  crossed <- which(has_crossed(law))
  if (length(crossed) > 0L) {
    for (name in c("residuals", "squares", "cut_scores")) sample[[name]][, crossed] <- NaN
    sample$errors <- "Its nominal effects make the thresholds cross."
  }
  sample
}

ordinal_simulator <- function(model, estimates) {
  law <- ordinal_law(model, matrix(estimates))
  if (has_crossed(law)) {
    abort("unsupported_model", "The fit's thresholds cross, so it gives some categories a negative probability.",
          "Merge the rare categories, or use fewer `nominal` effects.")
  }
  up_to <- lapply(asplit(matrix(law$cdf, nrow(model$x)), 2L), function(chances) c(chances)[model$pattern])
  function() {
    uniforms <- stats::runif(length(model$pattern))
    y <- 1
    for (chances in up_to) y <- y + (uniforms > chances)
    y
  }
}

proportional_odds_statistic <- function(model, estimates) {
  function(request, design) {
    directions <- nominal_directions(model, estimates)
    if (length(directions) == 0L) {
      return(unsuitable("no term can have effects that differ between thresholds"))
    }
    df <- vapply(directions, ncol, 0L)
    scores <- function(sample) {
      rowsum(crossprod(do.call(cbind, directions), sample$cut_scores)^2, rep(seq_along(df), df))
    }
    evidence <- function(sample) -stats::pchisq(scores(sample), df, lower.tail = FALSE, log.p = TRUE)
    new_statistic(
      function(sample) column_maxima(evidence(sample)),
      details = function(sample) {
        at <- which.max(evidence(sample))
        list(term = names(df)[at], score = scores(sample)[at], df = df[[at]])
      }
    )
  }
}

# More degrees of freedom for a column would cost power, and memory.
most_threshold_contrasts <- 4L

# For each term, columns whose products with the scores of the cuts are its efficient scores, standardised and
# uncorrelated.
nominal_directions <- function(model, estimates) {
  law <- ordinal_law(model, matrix(estimates))
  patterns <- nrow(model$x)
  slopes <- drop(model$link$density(law$cuts, law$cdf) / law$scale)
  roots <- sqrt(tabulate(model$pattern) / pmax(drop(law$up_to - law$below), least_tail))
  # The cross-products of these are the expected information.
  in_cells <- function(columns) {
    edge <- matrix(0, patterns, ncol(columns))
    roots * (rbind(slopes * columns, edge) - rbind(edge, slopes * columns))
  }
  own <- cbind(model$cuts, -for_each_cut(model$scale, model$basis) * drop(law$cuts * law$scale))
  decomposition <- qr(in_cells(own))
  degree <- min(nrow(model$basis) - 1L, most_threshold_contrasts)
  if (degree == 0L) {
    return(list())
  }
  contrasts <- qr.fitted(qr(model$basis), stats::poly(seq_len(nrow(model$basis)), degree)[, , drop = FALSE])
  contrasts <- contrasts[, colSums(contrasts^2) > 1e-8, drop = FALSE]
  directions <- lapply(split(seq_along(model$terms), factor(model$terms, unique(model$terms))), function(j) {
    added <- kronecker(contrasts, scale(model$x[, j, drop = FALSE], scale = FALSE))
    added <- added / down_columns(pmax(sqrt(colSums(added^2)), .Machine$double.xmin), added)
    coefficients <- qr.coef(decomposition, in_cells(added))
    added <- added - own %*% replace(coefficients, is.na(coefficients), 0)
    principal <- eigen(crossprod(in_cells(added)), symmetric = TRUE)
    # The columns had length 1, so less information than this is rounding error or that of an empty cell.
    kept <- which(principal$values > 1e-7)
    added %*% principal$vectors[, kept, drop = FALSE] / down_columns(sqrt(principal$values[kept]), added)
  })
  Filter(ncol, directions)
}
