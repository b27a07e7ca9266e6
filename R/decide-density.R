# One p-value from a null sample, by the rank of the data's estimated density.

as_density_rule <- function(method, bandwidth, whiten) {
  if (is.numeric(bandwidth)) {
    if (!are_within(bandwidth, 0, .Machine$double.xmax)) {
      refuse_argument("bandwidth", "positive numbers", bandwidth)
    }
  } else {
    bandwidth <- check_choice(bandwidth, "bandwidth", c("nrr", "mcmc", "cv"))
  }
  list(
    method = check_choice(method, "method", c("double", "single", "pooled")),
    bandwidth = bandwidth,
    whiten = check_flag(whiten, "whiten")
  )
}

# The rows of a sample's draws that the kernel is built on, and those that the data are ranked among.
split_draws <- function(sample, method) {
  count <- nrow(sample$draws)
  half <- if (method == "double") min(sample$about$kernel_draws %||% (count %/% 2L), count - 1L) else count
  if (half < 2L) {
    abort("argument", sprintf("A density needs at least 2 draws, not %d.", half), "Raise `nsim`.")
  }
  list(kernel = seq_len(half), reference = if (method == "double") (half + 1L):count else 1:count)
}

# The points that the kernel is built on.
kernel_points <- function(sample, method) {
  points <- sample$draws[split_draws(sample, method)$kernel, , drop = FALSE]
  if (method == "pooled") rbind(sample$observed, points) else points
}

# The map that gives `points` mean 0 and standard deviation 1, and no correlation if `whiten`.
standardiser <- function(points, whiten, unit = 0) {
  unit <- rep_len(unit, ncol(points))
  ends <- vapply(seq_along(unit), function(j) range(points[, j]), numeric(2L))
  is_flat <- vapply(seq_along(unit), function(j) is_constant(ends[, j], unit[j]), NA)
  if (any(is_flat)) {
    abort(
      "constant",
      sprintf("%s is constant in the draws, so it has no density.", ticked(colnames(points)[is_flat])),
      "Leave it out, or use `combined_test()`."
    )
  }
  map <- list(centre = colMeans(points))
  # Two steps, so that no square overflows.
  map$scale <- pmax(map$centre - ends[1L, ], ends[2L, ] - map$centre)
  map$scale <- map$scale * sqrt(colSums(standardise(points, map)^2) / (nrow(points) - 1))
  map$log_volume <- sum(log(map$scale))
  if (whiten) {
    triangle <- qr.R(qr(standardise(points, map), tol = 0)) / sqrt(nrow(points) - 1)
    triangle <- triangle * sign(diag(triangle))
    map$rotation <- backsolve(triangle, diag(ncol(points)))
    map$log_volume <- map$log_volume + sum(log(diag(triangle)))
  }
  map
}

standardise <- function(values, map) {
  values <- (values - down_columns(map$centre, values)) / down_columns(map$scale, values)
  if (is.null(map$rotation)) values else values %*% map$rotation
}

# Drops the statistics that are linear in earlier ones over `points`, as whitening requires.
drop_redundant <- function(sample, points) {
  if (nrow(points) <= ncol(points)) {
    abort("argument", sprintf(
      "The covariance of %s needs more draws than that, not %d.",
      counted(ncol(points), "statistic"), nrow(points)
    ))
  }
  decomposition <- qr(standardise(points, standardiser(points, FALSE, sample$outputs$unit)))
  redundant <- decomposition$pivot[-seq_len(decomposition$rank)]
  drop_statistics(sample, redundant, "it is a linear combination of the others")
}

# A kernel on standardised `points`. `bandwidth` is in the user's units, and `widths` in the points'.
fit_kernel <- function(points, rule, unit, seed, session) {
  map <- standardiser(points, rule$whiten, unit)
  kernel <- list(map = map, points = standardise(points, map))
  to_user <- if (rule$whiten) 1 else map$scale
  if (is.numeric(rule$bandwidth)) {
    kernel$widths <- given_bandwidth(rule$bandwidth, colnames(points)) / to_user
  } else {
    key <- c(seed, streams[["bandwidth"]])
    kernel$widths <- call_core(session, core_bandwidth, kernel$points, rule$bandwidth, key, explain = {
      function(kind, detail) {
        if (kind == "bandwidth") {
          abort(kind, "The bandwidth search ran to zero, because a statistic repeats its values.",
                "Use `bandwidth = \"nrr\"`.")
        }
      }
    })
  }
  kernel$bandwidth <- stats::setNames(kernel$widths * to_user, colnames(points))
  kernel
}

given_bandwidth <- function(bandwidth, labels) {
  if (!length(bandwidth) %in% c(1L, length(labels))) {
    refuse_argument("bandwidth", sprintf("one number, or one for each of %s", ticked(labels)), bandwidth)
  }
  if (!is.null(names(bandwidth))) bandwidth <- bandwidth[match_names(labels, names(bandwidth), "bandwidth")]
  rep_len(plain(bandwidth), length(labels))
}

# Log densities on the standardised scale: at the rows of `values`, or leaving each point out.
kernel_log_density <- function(kernel, session, values = NULL) {
  at <- if (!is.null(values)) standardise(values, kernel$map)
  call_core(session, core_log_density, kernel$points, kernel$widths, at)
}

decide_by_density <- function(sample, rule, run) {
  session <- run$session
  # Draws in stages leave the kernel with another share than half.
  if (isTRUE(run$extra > 0 && 2 * run$extra != nrow(sample$draws))) sample$about$kernel_draws <- run$extra
  if (rule$whiten) sample <- drop_redundant(sample, kernel_points(sample, rule$method))
  kernel <- fit_kernel(kernel_points(sample, rule$method), rule, sample$outputs$unit, run$seed, session)
  reference <- select_draws(sample, split_draws(sample, rule$method)$reference)
  nsim <- nrow(reference$draws)

  others <- kernel
  if (rule$method == "pooled") others$points <- kernel$points[-1L, , drop = FALSE]
  observed <- kernel_log_density(others, session, t(sample$observed))
  at <- if (rule$method == "double") standardise(reference$draws, kernel$map)
  count <- call_core(session, core_count_density, kernel$points, kernel$widths, at, observed)
  list(
    statistic = c("log density" = observed - kernel$map$log_volume),
    # A pooled count already includes the data.
    p.value = (count + (rule$method != "pooled")) / (nsim + 1),
    nsim = nsim,
    components = component_table(reference, session),
    null_sample = sample,
    bandwidth = kernel$bandwidth,
    simulation = rule$method,
    whiten = rule$whiten
  )
}

# A kernel estimate needs many more points with each dimension. The level survives; power does not.
# Draws that the user has not chosen bring a note, which is returned, in place of the warning.
warn_high_dimension <- function(decision, is_chosen, otherwise = "fewer statistics, or `combined_test()`") {
  nsim <- decision$null_sample$about$kernel_draws %||% decision$nsim
  dimension <- length(decision$bandwidth)
  needed <- ceiling(20 * 2^(dimension / 2))
  if (nsim >= needed) {
    return(NULL)
  }
  problem <- sprintf(
    "`nsim` = %s is too small for a density in %s, so the test has little power.", nsim, counted(dimension, "dimension")
  )
  hint <- if (needed <= 1e6) {
    sprintf("Use at least %s draws, or %s.", whole(needed), otherwise)
  } else {
    sprintf("No practical number of draws would do. Use %s.", otherwise)
  }
  if (!is_chosen) {
    return(c(doubt = paste(problem, hint)))
  }
  warn("high_dimension", problem, hint)
  NULL
}

# One p-value from one statistic: a given one, or a quadratic form in several.

# The decision from a null sample of one chi-square statistic. `kept` is the sample to report.
decide_by_one <- function(sample, kept, session) {
  list(
    statistic = sample$observed,
    parameter = c(df = sample$outputs$a),
    p.value = rank_rows(sample, session)[1L] / (nrow(sample$draws) + 1),
    p.asymptotic = exp(asymptotic_log_p(unname(sample$observed), sample$outputs, sample$tail)),
    nsim = nrow(sample$draws),
    null_statistic = sample$draws[, 1L],
    null_sample = kept
  )
}

# The first `count` draws give the covariance, and the rest are the reference.
decide_by_quadratic_form <- function(indicators, count, session) {
  first <- seq_len(count)
  indicators <- drop_redundant(indicators, indicators$draws[first, , drop = FALSE])
  map <- standardiser(indicators$draws[first, , drop = FALSE], whiten = TRUE)
  map$centre[] <- 0
  forms <- rowSums(standardise(rbind(indicators$observed, indicators$draws[-first, , drop = FALSE]), map)^2)
  outputs <- unknown_limits("IM_DH", "upper")
  outputs[c("family", "a")] <- list("chisq", length(indicators$observed))
  decide_by_one(new_null_sample(forms[1L], matrix(forms[-1L]), outputs, NULL), indicators, session)
}
