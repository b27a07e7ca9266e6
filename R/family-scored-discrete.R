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
