# Rows that may be wrong, or that decide too much. They are reported, and never dropped.

# An outlying row is reported if the estimates move by a standard error without it, or if it lies this many
# standard deviations from what the other rows predict.
far_distance <- 4.5

# The positions of the suspect rows `out`, with the `refit` without them and its largest `shift`. Of the rows that are
# fitted exactly, those `fixing` a slope, and those `alone` in a level.
find_suspects <- function(design, regression, examined) {
  found <- examined$aspects[examined$found]
  is_named <- any(c("shape", "outlier") %in% examined$found)
  named <- (if (is_named) examined[["set_aside"]]) %||% which(design$rows %in% found$outlier$rows)
  out <- sort(union(screen_rows(design, regression), named))
  refit <- if (length(out) > 0L) regression$without(out)
  shift <- if (!is.null(refit)) max(abs(without_suspects(design, regression, refit)$shift), 0, na.rm = TRUE)
  is_reported <- !is.null(refit) && (length(named) > 0L || shift >= 1 || max(refit$distance) >= far_distance)
  c(if (is_reported) list(out = out, refit = refit, shift = shift), exact_rows(design, regression))
}

# With fewer residual degrees of freedom, no row can be told from the rest.
least_screened_df <- 4L

screen_rows <- function(design, regression) {
  screened <- regression[["screened"]]
  if (is.null(screened) || regression$df < least_screened_df) {
    return(NULL)
  }
  settings <- c(search_settings(regression$all_variables, NULL), effects_settings(design$effects))
  model <- search_model(design$x$values * regression$weighting, screened, regression$roots, settings)
  least_spread <- regression$least_spread / sqrt(mean(screened^2))
  out <- call_core(design$session, core_suspects, model, least_spread)
  if (length(out) == 0L) {
    return(out)
  }
  slopes <- qr.coef(qr(regression$x[-out, , drop = FALSE]), screened[-out])
  errors <- screened - drop(regression$x %*% replace(slopes, is.na(slopes), 0))
  Reduce(function(out, cell) beyond_own_spread(out, errors, cell), row_cells(design, regression), out)
}

# A cell with fewer rows cannot show a variance of its own.
least_cell_rows <- 5L

# The ways to cut the rows into cells that may differ in variance: by the groups, by each term that has few values, and
# by all such terms together.
row_cells <- function(design, regression) {
  terms <- vapply(regression$variables, `[[`, "", "term")
  cells <- lapply(split(lapply(regression$variables, `[[`, "values"), terms), joint_rank)
  cells <- Filter(function(cell) max(cell) <= length(cell) / least_cell_rows, unname(cells))
  c(
    cells, if (length(cells) > 1L) list(joint_rank(cells)), if (!is.null(regression$clusters)) list(regression$clusters)
  )
}

# Those of the rows `out` that are not just the extremes of a noisy `cell`. One is noisy if its other `errors` vary more
# than those of the other cells, at the 5% level. Its rows must then exceed the search's bound in its own spread.
beyond_own_spread <- function(out, errors, cell) {
  is_kept <- !seq_along(errors) %in% out
  errors <- errors / max(abs(errors))
  is_ordinary <- function(row) {
    own <- errors[is_kept & cell == cell[row]]
    others <- errors[is_kept & cell != cell[row]]
    df <- length(own) - 1L
    variance <- sum(centred(own)^2) / df
    df >= least_cell_rows - 2L && isTRUE(stats::pf(variance / mean(others^2), df, length(others)) > 0.95) &&
      abs(errors[row] - mean(own)) < stats::qt(0.01 / length(errors), df, lower.tail = FALSE) * sqrt(variance)
  }
  rest <- Filter(Negate(is_ordinary), out)
  if (length(rest) %in% c(0L, length(out))) rest else beyond_own_spread(rest, errors, cell)
}

# Each estimate `without` the rows that the `refit` lacks, and its `shift` in the smaller of its two standard errors.
without_suspects <- function(design, regression, refit) {
  columns <- if (regression$is_rough) seq_along(regression$names) else regression$columns
  at <- which(!columns %in% design$effects$columns & !is.null(refit))
  without <- as.double(refit$coefficients[columns[at]])
  new_frame(
    term = regression$names[at], estimate = regression$estimates[at], without = without,
    shift = (without - regression$estimates[at]) / (regression$classical[at] * min(1, refit$spread))
  )
}

# Which coefficients of `x` have no estimate without the rows `out`, because a cell is then all zeros or all successes.
# A fitter leaves those at some huge value. The `counts` are binomial if they have `trials`.
lost_coefficients <- function(x, counts, out, trials = NULL) {
  kept <- !seq_len(nrow(x)) %in% out
  x <- (x / down_columns(largest_by_column(x), x))[kept, , drop = FALSE]
  family <- if (is.null(trials)) stats::quasipoisson() else stats::quasibinomial()
  y <- (counts / (trials %||% 1))[kept]
  fit <- silently(stats::glm.fit(x, y, trials[kept], family = family, control = list(epsilon = 1e-13, maxit = 60)))
  is_free <- family$variance(fit$fitted.values %||% 0.5) > 1e-9
  if (all(is_free)) {
    return(logical(ncol(x)))
  }
  principal <- eigen(crossprod(x * is_free), symmetric = TRUE)
  rowSums(principal$vectors[, principal$values <= 1e-12 * principal$values[1L], drop = FALSE]^2) > 1e-8
}

# A level or a dummy with one row fits it exactly by intent. A numeric regressor that does so rests on that row.
exact_rows <- function(design, regression) {
  exact <- which(regression$leverage > full_leverage)
  if (length(exact) == 0L || !is.null(design$effects)) {
    return(NULL)
  }
  is_measured <- function(variable) is.null(variable[["level"]]) && !all(variable$values %in% 0:1)
  measured <- vapply(Filter(is_measured, regression$variables), `[[`, regression$e, "values")
  fixing <- exact[stats::hat(measured)[exact] > full_leverage]
  list(fixing = fixing, alone = setdiff(exact, fixing))
}

# The table of `suspects`, their positions as `marked`, and that of the estimates `without_suspects`.
report_suspects <- function(suspects, design, regression) {
  at <- c(suspects$out, suspects$fixing)
  response <- drop(design$unweighted$y)[suspects$fixing]
  table <- new_frame(
    row = row_names(design, design$rows[at]),
    reason = rep(c("outlier", "leverage 1"), c(length(suspects$out), length(response))),
    observed = c(suspects$refit$observed, response), expected = c(suspects$refit$expected, response * NA),
    leverage = regression$leverage[at]
  )
  table <- table[order(design$rows[at]), ]
  table <- table[!duplicated(table$row), ]
  rownames(table) <- NULL
  list(suspects = table, without_suspects = without_suspects(design, regression, suspects$refit), marked = at)
}

# The edit that leaves out these `rows` of the fit, or NULL if they cannot be found in the data.
without_rows_edit <- function(rows, bench) {
  place <- locate_rows(bench$reading, bench_data(bench))
  if (!is.null(place)) {
    rows <- as.double(sort(unique(place$at[rows])))
    used <- bquote((1:.(as.double(place$total)))[.(bench$call$subset)])
    new_edit("rows", subset = if (is.null(bench$call$subset)) call("-", rows) else call("setdiff", used, rows))
  }
}

leverage_caution <- function(alone, design) {
  rows <- unique(row_names(design, design$rows[alone]))
  if (length(rows) > 0L) {
    sprintf(
      "A coefficient of its own fits %s exactly, so nothing checks that row or that coefficient: %s.",
      if (length(rows) == 1L) "one row" else sprintf("each of %d rows", length(rows)), toString(rows, width = 100L)
    )
  }
}

# Two rows that move an estimate by this many standard errors deserve a look, even if neither is an outlier. In a
# very small sample there are always two such rows.
large_influence <- 2

# The row with the largest Cook's distance, and the row that adds most to it.
influence_caution <- function(design, regression) {
  q <- regression$q
  e <- regression$e / regression$spread
  room <- 1 - regression$leverage
  if (ncol(q) == 0L || regression$df < 20 || !is.null(design$effects) || is_binary(design)) {
    return(NULL)
  }
  first <- which.max(ifelse(room > 1e-6, e^2 * (1 - room) / room^2, 0))
  shared <- drop(q %*% q[first, ])
  determinant <- room[first] * room - shared^2
  errors <- cbind(room * e[first] + shared * e, shared * e[first] + room[first] * e) / determinant
  distance <- rowSums(errors^2) - errors[, 1L] * e[first] - errors[, 2L] * e
  second <- which.max(replace(distance, c(first, which(determinant < 1e-6)), NA))
  pair <- c(first, second)
  moves <- -drop(regression$inverse_root %*% crossprod(q[pair, , drop = FALSE], errors[second, seq_along(pair)]))
  shifts <- abs(moves) / regression$unit_errors * (regression$names != "(Intercept)")
  rows <- unique(row_names(design, design$rows[sort(pair)]))
  if (length(rows) == 2L && isTRUE(max(shifts) > large_influence)) {
    j <- which.max(shifts)
    estimate <- regression$estimates[j]
    sprintf(
      "The rows %s are not outliers, but together they are influential. Without them `%s` goes from %s to about %s.",
      and_list(rows), regression$names[j], signif(estimate, 3L),
      signif(estimate + moves[j] * regression$spread, 2L)
    )
  }
}

# The `coefficients` of the columns `x`, missing where counts leave them no estimate without the rows `out`.
without_lost <- function(coefficients, x, design, out, family = design$family$name) {
  trials <- if (family == "binomial") design$weights
  counts <- drop(design$unweighted$y) * (design$weights %||% 1)
  replace(coefficients, if (family %in% count_families) which(lost_coefficients(x, counts, out, trials)), NA)
}

# Which reported coefficients have no estimate, because the regressors separate some responses from the others. Their
# rows' fitted `means` are then at the end of the range.
separated_coefficients <- function(design, x, means) {
  name <- design$reading$family$name
  room <- if (name == "binomial") pmin(means, 1 - means) else means / max(means)
  lost <- if (name %in% count_families && min(room) < 1e-4) is.na(without_lost(numeric(ncol(x)), x, design, NULL, name))
  which(as.logical(lost)[seq_along(design$reading$coefficients)])
}

separation_caution <- function(regression) {
  names <- regression$names[regression[["separated"]]]
  if (length(names) > 0L) {
    sprintf(paste(
      "The data show separation: the regressors predict some responses perfectly, so the likelihood has no maximum.",
      "The estimates and standard errors of %s mean nothing. Merge or drop the levels concerned, or use a",
      "penalised likelihood such as Firth's."
    ), toString(sprintf("`%s`", names), width = 150L))
  }
}
