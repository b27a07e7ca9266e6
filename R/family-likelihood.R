# Any likelihood whose rows are independent, and depend on the parameters through linear predictors. Its tests, its
# aspects and its advice are all built from the rows' scores.
#
# Its `model` has
#   x, offsets     the columns and the offset of each of its named parts; the first is that of the mean
#   sizes          for a part that has one, its precision, such as a negative binomial's theta; NA if it is estimated
#   distribution   from `new_distribution()`
# The parameters are the coefficients of the parts, and then the logarithms of the estimated sizes. The reading's `own`
# are the `model`, its `estimates` and `loglik`, and the `terms` of each part.

# The functions take a `law`: a list with each part's linear predictor and, as `<part>_size`, the logarithm of any size.
# Those are matrices with a column for each sample, as `y` is.
#   log_density(y, law), draw(law), mean(law)
#   up_to(y, law)   the distribution function
# A distribution may replace the functions below by faster or exact ones, as that of family-counts.R does.
new_distribution <- function(label, log_density, draw, mean, up_to, is_discrete = FALSE) {
  law_at <- function(model, estimates, count = 1L) index_law(model, copies_of(estimates, count))
  list(
    label = label, law = index_law, mean = function(model, law) mean(law),
    rows = function(model, law, y, blocks = NULL) {
      at <- function(block, step) log_density(y, replace(law, block, list(law[[block]] + step)))
      step <- difference_step
      score <- function(block) matrix(at(block, step) - at(block, -step), nrow(y)) / (2 * step)
      list(loglik = matrix(log_density(y, law), nrow(y)), scores = lapply(stats::setNames(nm = blocks), score))
    },
    chances = function(model, law, y, density) {
      chances <- matrix(up_to(y, law), nrow(y))
      list(below = chances - is_discrete * density, up_to = chances)
    },
    simulator = function(model, estimates) {
      law <- law_at(model, estimates)
      function() plain(draw(law))
    },
    nodes = function(model, estimates) {
      draws <- matrix(with_seed(1, draw(law_at(model, estimates, 9L * information_points))), nrow(model$x[[1L]]))
      y <- t(sorted_columns(t(draws)))[, 9L * seq_len(information_points) - 4L]
      list(y = y, weights = 1 / information_points)
    }
  )
}

# Each row's expected information is taken over this many quantiles of its response.
information_points <- 24L

index_law <- function(model, parameters) {
  blocks <- parameter_blocks(model)
  part <- function(name) model$x[[name]] %*% parameters[blocks == name, , drop = FALSE] + model$offsets[[name]]
  size <- function(name, size) {
    logs <- if (is.na(size)) parameters[blocks == name, ] else rep(log(size), ncol(parameters))
    matrix(logs, nrow(model$x[[1L]]), ncol(parameters), byrow = TRUE)
  }
  c(lapply(stats::setNames(nm = names(model$x)), part), Map(size, sprintf("%s_size", names(model$sizes)), model$sizes))
}

# The columns that multiply each block of the parameters.
block_columns <- function(model) {
  estimated <- names(which(is.na(model$sizes)))
  constants <- rep(list(matrix(1, nrow(model$x[[1L]]))), length(estimated))
  c(model$x, stats::setNames(constants, sprintf("%s_size", estimated)))
}

# The block that each parameter is in.
parameter_blocks <- function(model) {
  widths <- vapply(block_columns(model), ncol, 0L)
  rep(names(widths), widths)
}

# The rows' residuals and means at the `parameters`, and their `scores` in any `blocks`.
index_sample <- function(model, parameters, y, blocks = NULL) {
  distribution <- model$distribution
  law <- distribution$law(model, parameters)
  rows <- distribution$rows(model, law, y, blocks)
  chances <- distribution$chances(model, law, y, exp(rows$loglik))
  c(discrete_sample(chances$below, chances$up_to), list(fitted = distribution$mean(model, law), scores = rows$scores))
}

index_likelihood <- function(model, estimates, statistics = discrete_statistics(), blocks = NULL) {
  columns <- block_columns(model)
  new_likelihood(
    estimates, statistics = statistics, read = function(parameters, data, y) index_sample(model, parameters, y, blocks),
    evaluate = function(parameters, y, needs_score) {
      law <- model$distribution$law(model, parameters)
      rows <- model$distribution$rows(model, law, y, if (needs_score) names(columns))
      list(loglik = colSums(rows$loglik), score = if (needs_score) do.call(rbind, Map(crossprod, columns, rows$scores)))
    }
  )
}

model_on_rows <- function(model, rows) {
  model$x <- lapply(model$x, function(x) unname(x[rows, , drop = FALSE]))
  replace(model, "offsets", list(lapply(model$offsets, `[`, rows)))
}

# The `model` has model matrices, on the rows of the frame. The reading's `coefficients` are theirs, in that order, and
# `sizes` are the estimates of those that the model leaves free.
as_likelihood_reading <- function(reading, model, loglik, terms, sizes = NULL, weights = NULL) {
  if (anyNA(reading$coefficients)) {
    abort("collinear", "The fit has coefficients without estimates.", "Drop the redundant terms.")
  }
  copies <- frequency_copies(weights, nrow(reading$response))
  labels <- Map(function(x, own) c("", attr(own, "term.labels"))[attr(x, "assign") + 1L], model$x, terms)
  columns <- do.call(cbind, model$x)
  x <- list(
    values = unname(columns)[copies > 0, , drop = FALSE], names = colnames(columns),
    assign = match(unlist(labels), attr(reading$terms, "term.labels"), 0L)
  )
  own <- list(
    model = model_on_rows(model, rep(seq_along(copies), copies)), loglik = plain(loglik), terms = terms,
    estimates = plain(c(reading$coefficients, log(c(1, sizes))[-1L]))
  )
  reading <- amended(reading, kind = c("likelihood", "scored", "refitted"), rows = which(copies > 0), x = x, own = own)
  with_frequencies(reading, copies)
}

likelihood_refittable <- function(reading) {
  own <- reading$own
  at <- rep(seq_along(reading$rows), reading$copies[reading$rows])
  described <- refittable(
    reading$response[reading$rows[at]], own$model$distribution$simulator(own$model, own$estimates),
    index_likelihood(own$model, own$estimates), own$loglik, frame = reading$frame,
    regressors = `colnames<-`(reading$x$values[at, , drop = FALSE], reading$x$names),
    tests = c("reset", "curvature", "dispersion", "neyman")
  )
  replace(described, "copies", list(reading$copies))
}

#' @export
estimate.likelihood_design <- function(design) { # nolint: object_name_linter.
  design$reading$own$refittable <- likelihood_refittable(design$reading)
  refit_data(design$reading$own$refittable)
  replace(estimate.refitted_design(design), "has_aspects", TRUE)
}
