# The draws of a model that is refitted by scoring steps. The core computes the statistics of its residuals, and R
# those that the class has made its own.

# The numbers in each of a batch's matrices. Larger ones fall out of the processor's cache.
scoring_cells <- 2^16

#' @export
null_model.scored_design <- function(design, requests, errors) { # nolint: object_name_linter.
  check_own_responses(errors)
  likelihood <- likelihood_of(design$refittable)
  sample <- refit_samples(likelihood, matrix(plain(design$refittable$response)))
  if (length(sample$settled) == 0L) abort("no_estimate", unsettled_words)
  own <- lapply(requests, function(request) {
    make <- likelihood$statistics[[request$name]]
    if (!is.null(make)) make(request, design)
  })
  is_own <- lengths(own) > 0L
  observed <- lapply(sample[c("residuals", "fitted")], `[`, design$residual_order)
  built <- core_fit("refitted", c(observed, design$ordering$panel), design, requests[!is_own], NULL)
  outcomes <- c(built$outcomes, lapply(own[is_own], own_outcome, sample))[order(order(is_own))]
  widths <- vapply(outcomes, function(outcome) length(outcome$outputs$label), 0L)
  # The core's export of a sample comes last, and has no outputs.
  exported <- length(built$observed) - sum(widths[!is_own])
  law <- new_errors(
    "supplied", "responses from the fitted model", draw_chunk = draw_scored,
    chunk_size = scoring_cells * length(design$rows) / likelihood$cells, has_core = length(built$observed) > 0L,
    own = Filter(Negate(is_failure), own[is_own]), order = order(order(c(rep(is_own, widths), logical(exported))))
  )
  values <- drop(with_own_statistics(rbind(built$observed), sample, law))
  list(
    handle = built$handle, outcomes = outcomes, observed = values, law = law, draws = refit_draws, cost = 100,
    sample_reader = function() block_reader(design)
  )
}

own_outcome <- function(statistic, sample) {
  if (is_failure(statistic)) {
    return(statistic)
  }
  tails <- statistic$tails
  list(outputs = unknown_limits(character(length(tails)), tails), details = statistic$details(sample))
}

# The reason why a class's own statistic does not suit a model, as the core would give it.
unsuitable <- function(reason) structure(list(kind = "unsuitable", detail = reason), class = "core_failure")

# The core's `values`, a row for each sample, and the class's own among them in the order of the battery.
with_own_statistics <- function(values, sample, law) {
  own <- lapply(law$own, function(statistic) t(matrix(statistic$compute(sample), length(statistic$tails))))
  do.call(cbind, c(if (law$has_core) list(values), unname(own)))[, law$order, drop = FALSE]
}

# A replication that has no maximum, or an undefined statistic, is drawn again from its stream's next substream.
draw_scored <- function(errors, model, key, range) {
  streams <- random_streams(key[1L], range[1L] + seq_len(range[2L]))
  drawn <- list(values = matrix(NA_real_, length(streams), length(errors$order)))
  open <- seq_along(streams)
  for (turn in seq_len(most_attempts)) {
    batch <- with_preserved_stream(draw_batch(errors, model, key, streams[open]))
    drawn$values[open[batch$settled], ] <- batch$values
    drawn$warnings <- c(drawn$warnings, batch$warnings)
    open <- which(!is.finite(rowSums(drawn$values)))
    if (length(open) == 0L) {
      return(c(drawn, list(redrawn = length(drawn$failures))))
    }
    drawn$failures <- c(drawn$failures, rep(batch$failure, length(open)))
    streams[open] <- lapply(streams[open], parallel::nextRNGSubStream)
  }
  refuse_redraws("Nearly all", drawn$failures)
}

# The `values` of the statistics in those of the streams whose samples are `settled`, and the words for any `failure`.
draw_batch <- function(law, model, key, streams) {
  design <- model$design
  responses <- attempt(draw_responses(design$refittable, streams))
  if (!is.null(responses$error)) abort("refit", "`simulate` fails to draw a response.", responses$error)
  sample <- refit_samples(likelihood_of(design$refittable), responses$value)
  failure <- c(sample[["errors"]], if (length(sample$settled) < length(streams)) unsettled_words, undefined_words)[1L]
  if (NROW(sample$residuals) != length(design$rows)) {
    return(list(failure = failure))
  }
  in_core <- if (law$has_core) {
    at <- design$residual_order
    values <- rbind(sample$residuals, sample$fitted)
    if (is.unsorted(at)) values <- values[c(at, at + length(at)), ]
    supplied <- new_errors("supplied", law$label, in_data_units = TRUE, values = values)
    simulate_in_core(model, supplied, key, c(0, length(sample$settled)))$values
  }
  list(
    values = with_own_statistics(in_core, sample, law), settled = sample$settled, failure = failure,
    warnings = c(responses$warning, sample[["warnings"]])
  )
}

undefined_words <- "The residuals or a statistic were undefined at the estimates."

draw_responses <- function(model, streams) {
  count <- length(model$response)
  draw <- function(stream) {
    set_stream(stream)
    y <- model$simulate()
    if (!is.numeric(y) || length(y) != count) stop(sprintf("It must return %d numbers, not %s.", count, described(y)))
    y
  }
  matrix(vapply(streams, draw, numeric(count), USE.NAMES = FALSE), count)
}

#' @export
describe_model.scored_design <- function(design, battery, errors) { # nolint: object_name_linter.
  about <- NextMethod()
  flat <- "The likelihood is flat in some direction, as it is when an estimate is at a boundary. The draws start there."
  if (likelihood_of(design$refittable)$is_flat) about$notes <- c(about$notes, doubt = flat)
  about
}

# Residuals and statistics of discrete responses, with no randomisation.
#
# A response puts its probability transform somewhere between `below` and `up_to`. A randomised quantile residual
# picks a point there. These take the mean over that interval, which has the same expectation and less noise.

# Probabilities are kept this far from 0 and 1, which cuts residuals off at about 8.
least_tail <- 1e-15

# An interval narrower than this is taken as a point, since its ends have lost most of their digits.
least_interval <- 1e-9

# The `residuals` and their `squares` less 1, each as a mean over the interval. The probabilities are matrices with a
# column for each sample. They may be given for cells that rows share, and `on_rows()` then gives each row its own.
discrete_sample <- function(below, up_to, on_rows = identity) {
  inside <- function(chances) pmin(pmax(chances, least_tail), 1 - least_tail)
  below <- inside(below)
  up_to <- inside(up_to)
  low <- stats::qnorm(below)
  high <- stats::qnorm(up_to)
  widths <- up_to - below
  at_low <- exp(-low * low / 2) / sqrt(2 * pi) / widths
  at_high <- exp(-high * high / 2) / sqrt(2 * pi) / widths
  residuals <- at_low - at_high
  squares <- low * at_low - high * at_high
  narrow <- which(widths < least_interval)
  residuals[narrow] <- stats::qnorm((below[narrow] + up_to[narrow]) / 2)
  squares[narrow] <- residuals[narrow]^2 - 1
  list(residuals = on_rows(residuals), squares = on_rows(squares), below = below, up_to = up_to, on_rows = on_rows)
}

# The diagnostics that are not linear in the residuals. The core would compute them from the mean residual, whose
# variance and shape depend on the estimates.
discrete_statistics <- function() {
  list(dispersion = discrete_dispersion, neyman = discrete_neyman, breusch_pagan = discrete_breusch_pagan)
}

discrete_dispersion <- function(request, design) {
  new_statistic(function(sample) colSums(sample$squares) / sqrt(2 * nrow(sample$squares)), "both")
}

discrete_neyman <- function(request, design) {
  degrees <- seq_len(request$settings$degree)
  # The coefficients of the Legendre polynomials, a row for each.
  legendre <- outer(degrees, c(0, degrees), function(j, k) 2^j * choose(j, k) * choose((j + k - 1) / 2, j))
  compute <- function(sample) {
    low <- 2 * sample$below - 1
    high <- 2 * sample$up_to - 1
    totals <- matrix(nrow(sample$residuals), length(degrees) + 1L, ncol(low))
    power <- products <- 1
    for (k in degrees) {
      # The mean of u^k over an interval is that of the k + 1 products of its ends.
      power <- power * low
      products <- products * high + power
      totals[k + 1L, ] <- colSums(sample$on_rows(products)) / (k + 1)
    }
    colSums((2 * degrees + 1) * (legendre %*% totals)^2) / nrow(sample$residuals)
  }
  if (is.null(request$settings$sigma)) new_statistic(compute)
}

discrete_breusch_pagan <- function(request, design) {
  x <- (request$regressors %||% design$x)$values[order(design$residual_order), , drop = FALSE]
  decomposition <- qr(cbind(1, x))
  if (decomposition$rank == 1L) {
    return(unsuitable("there is no regressor for the variance to depend on"))
  }
  basis <- qr.Q(decomposition)[, 2:decomposition$rank, drop = FALSE]
  new_statistic(function(sample) colSums(crossprod(basis, sample$squares)^2) / 2)
}
