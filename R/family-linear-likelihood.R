# The normal likelihood on which rivals of a least-squares fit are compared. In every model the errors may be
# autocorrelated, grouped, uneven or skewed, each at the price of a coefficient. A rival then gets no credit for
# what robust standard errors would mend.

# The most regressors that the spread may follow.
most_drivers <- 8L

# For the rows `kept`: the `previous` row at each lag that is allowed for, their `groups`, and the `drivers` of spread.
error_structure <- function(case, kept) {
  ordering <- case$design$ordering
  dependence <- case$findings$dependence
  position <- (ordering$panel$position %||% ordering[["position"]] %||% seq_along(case$design$rows))[kept]
  groups <- ordering$panel$group[kept]
  has_time <- !is.null(dependence) && (is.null(groups) || ordering$by == "keys")
  previous <- lapply(if (has_time) union(1, dependence$lag), function(lag) {
    at <- match(position - lag, position)
    replace(at, which(groups[at] != groups), NA)
  })
  variables <- case$regression$all_variables
  is_uneven <- vapply(variables, `[[`, "", "label") %in% c(case$findings$variance$where, "fitted values")
  variables <- utils::head(variables[order(!is_uneven)], most_drivers)
  drivers <- lapply(variables, function(variable) spread_drivers(variable$values[kept]))
  list(previous = previous, groups = groups, drivers = do.call(cbind, drivers))
}

# A variable's normal scores and their sizes, centred and of unit length.
spread_drivers <- function(values) {
  scores <- stats::qnorm((rank(signif(values - min(values), 9L)) - 0.5) / length(values))
  drivers <- cbind(scores - mean(scores), abs(scores) - mean(abs(scores)))
  drivers / down_columns(pmax(sqrt(colSums(drivers^2)), 1e-6), drivers)
}

# Each row's share in minus twice the log likelihood of the residuals `e` on `x`, with the price of what is allowed.
normal_costs <- function(e, x, fitted, errors) {
  count <- length(e)
  # An exact fit must not give the logarithm of rounding error a say.
  unit <- max(vector_length(e), 1e-9 * vector_length(fitted)) / sqrt(count)
  allowances <- c(
    lapply(errors$previous, function(previous) function(z) undo_autocorrelation(z, previous)),
    if (!is.null(errors$groups)) function(z) undo_group_effects(z, errors$groups),
    if (!is.null(errors$drivers)) rep(list(function(z) undo_spread(z, errors$drivers)), 2L), undo_skewness
  )
  z <- e / unit
  costs <- rep(2 * log(unit), count)
  price <- log(max(count, 50)) / count
  for (allow in if (mean(z^2) > 0.5) allowances) {
    undone <- allow(z)
    own <- undone[["z"]] %||% drop(undone$apply(cbind(z)))
    change <- function() log(mean(own^2)) - 2 * undone$log_slope + price
    if (!isTRUE(mean(change()) < price / 2)) next
    # Least squares is inefficient under such errors, and a rival could win by luck unless it is refitted.
    own_x <- if (is.null(undone$apply)) x else undone$apply(x)
    if (!is.null(undone$apply)) own <- stats::.lm.fit(own_x, own)$residuals
    if (mean(change()) < 0) {
      costs <- costs + change()
      z <- own / sqrt(mean(own^2))
      x <- own_x
    }
  }
  costs + z^2
}

# Each of these takes one feature out of the errors `z`. It gives each row's `log_slope` in that transformation and,
# if that is linear, a function to `apply` it to the columns of a matrix; otherwise the new `z`.

undo_autocorrelation <- function(z, previous) {
  is_first <- is.na(previous)
  rho <- 2 * sum(z * z[previous], na.rm = TRUE) / sum(z^2 + z[previous]^2, na.rm = TRUE)
  factors <- ifelse(is_first, sqrt(max(1 - rho^2, 1e-8)), 1)
  previous[is_first] <- 1L
  list(log_slope = log(factors), apply = function(x) x * factors - rho * (!is_first) * x[previous, , drop = FALSE])
}

undo_group_effects <- function(z, groups) {
  groups <- match(groups, unique(groups))
  sizes <- tabulate(groups)[groups]
  means <- function(x) rowsum(x, groups)[groups, , drop = FALSE] / sizes
  within <- sum((z - means(z))^2) / (length(z) - max(groups))
  left <- 1 / sqrt(1 + sizes * max(0, mean(z^2) / within - 1))
  list(log_slope = log(left) / sizes, apply = function(x) x - (1 - left) * means(x))
}

# A log-linear spread in the best of the `drivers`, by Newton's steps.
undo_spread <- function(z, drivers) {
  driver <- drivers[, which.max(abs(crossprod(drivers, sqrt(abs(z)))))] * sqrt(length(z))
  slope <- 0
  for (step in 1:5) {
    weights <- z^2 * exp(-2 * slope * driver)
    centre <- sum(weights * driver) / sum(weights)
    move <- centre / (2 * max(sum(weights * (driver - centre)^2) / sum(weights), 0.5))
    slope <- slope + move
    if (abs(move) < 0.01) break
  }
  list(log_slope = -slope * driver, apply = function(x) x * exp(-slope * driver))
}

# Yeo and Johnson's (2000) transformation, whose power is 1 + `bend`.
undo_skewness <- function(z) {
  signs <- sign(z)
  logs <- log1p(abs(z))
  bent <- function(bend) {
    powers <- 1 + bend * signs
    values <- signs * expm1(powers * logs) / powers
    values - mean(values) + mean(z)
  }
  slope <- mean(signs * logs)
  bend <- stats::optimize(function(bend) log(mean(bent(bend)^2)) - 2 * bend * slope, c(-1.7, 1.6), tol = 0.05)$minimum
  list(z = bent(bend), log_slope = bend * signs * logs)
}
