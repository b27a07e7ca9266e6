# Rows that may be wrong, or that decide too much. They are reported, and never dropped.

# An outlying row is reported if the estimates move by a standard error without it, or if it lies this many
# standard deviations from what the other rows predict.
far_distance <- 4.5

# A row of more leverage than this is fitted exactly.
full_leverage <- 1 - 1e-8

# The positions of the suspect rows `out`, with the `refit` without them and its largest `shift`.
# Of the rows that are fitted exactly, those `fixing` a slope, and those `alone` in a level. `found` has the findings
# of the faults found.
find_suspects <- function(design, regression, found) {
  named <- which(design$rows %in% found$outlier$rows)
  out <- sort(union(screen_rows(design, regression), named))
  refit <- if (length(out) > 0L) fit_without(design, out)
  shift <- if (!is.null(refit)) max(abs(estimate_shifts(design, regression, refit)), 0, na.rm = TRUE)
  is_reported <- !is.null(refit) && (length(named) > 0L || shift >= 1 || max(refit$distance) >= far_distance)
  c(if (is_reported) list(out = out, refit = refit, shift = shift), exact_rows(design, regression))
}

# With fewer residual degrees of freedom, no row can be told from the rest.
least_screened_df <- 4L

screen_rows <- function(design, regression) {
  screened <- regression$screened
  if (is.null(screened) || regression$df < least_screened_df) {
    return(NULL)
  }
  settings <- c(search_settings(regression$all_variables, NULL), effects_settings(design$effects))
  model <- search_model(design$x$values * regression$weighting, screened, regression$roots, settings)
  least_spread <- regression$least_spread / sqrt(mean(screened^2))
  call_core(design$session, core_suspects, model, least_spread)
}

# How far each estimate moves in the `refit`, in the smaller of its standard errors before and after.
estimate_shifts <- function(design, regression, refit) {
  columns <- setdiff(regression$columns, design$effects$columns)
  errors <- regression$classical[match(columns, regression$columns)] * min(1, refit$spread)
  stats::setNames((refit$coefficients[columns] - design$coefficients[columns]) / errors, design$x$names[columns])
}

# Which coefficients of `x` have no estimate without the rows `out`, because a cell is then all zeros or all successes.
# A fitter leaves those at some huge value. The `counts` are binomial if they have `trials`.
lost_coefficients <- function(x, counts, out, trials = NULL) {
  x <- (x / down_columns(largest_by_column(x), x))[-out, , drop = FALSE]
  family <- if (is.null(trials)) stats::quasipoisson() else stats::quasibinomial()
  y <- (counts / (trials %||% 1))[-out]
  fit <- silently(stats::glm.fit(x, y, trials[-out], family = family, control = list(epsilon = 1e-13, maxit = 60)))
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

# The model frame's names of these `rows` of the fit.
row_names <- function(design, rows) {
  if (length(rows) > 0L) as.character(all_row_names(design$source)[rows] %||% rows) else character()
}

all_row_names <- function(source) UseMethod("all_row_names", source$fit)

#' @export
all_row_names.default <- function(source) rownames(source$fit[["model"]]) %||% names(source$fit$residuals)

# The table of `suspects`, their positions as `marked`, and that of the estimates `without_suspects`.
report_suspects <- function(suspects, case) {
  design <- case$design
  at <- c(suspects$out, suspects$fixing)
  response <- drop(design$unweighted$y)[suspects$fixing]
  table <- new_frame(
    row = row_names(design, design$rows[at]),
    reason = rep(c("outlier", "leverage 1"), c(length(suspects$out), length(response))),
    observed = c(suspects$refit$observed, response), expected = c(suspects$refit$expected, response * NA),
    leverage = case$regression$leverage[at]
  )
  table <- table[order(design$rows[at]), ]
  table <- table[!duplicated(table$row), ]
  rownames(table) <- NULL
  shifts <- if (length(suspects$out) > 0L) estimate_shifts(design, case$regression, suspects$refit) else numeric()
  columns <- match(names(shifts), design$x$names)
  without <- new_frame(
    term = design$x$names[columns], estimate = design$coefficients[columns],
    without = as.double(suspects$refit$coefficients[columns]), shift = unname(shifts)
  )
  list(suspects = table, without_suspects = without, marked = at)
}

# For a fault that goes with the suspect rows. Without them its p-value is `p`.
suspects_remedy <- function(case, p) {
  call <- call_without(case)
  fit <- if (!is.null(call)) run_call(case$bench, call, changes_rows = TRUE)
  advice <- paste0(
    "It goes with the suspect rows", if (!is.null(p)) sprintf(", for without them its p-value is %s", two_digits(p)),
    ". Check them against their source, and add no term for them. "
  )
  is_tried <- if (is.null(call)) !is.null(case$bench$home) else !is.null(fit)
  rows <- as.double(unique(case$design$rows[case$out]))
  shown <- if (is.null(call)) bquote(model.frame(.(case$errors$name))[.(rows), ]) else call_of(fit) %||% call
  ending <- if (is.null(call)) "These are the rows:" else "To see the fit without them, by their positions in the data:"
  new_remedy(paste0(advice, if (is_tried) ending else untried_excuse(case)), call_code(case$bench, shown), is_tried)
}

# The call that leaves out the suspect rows, or NULL if they cannot be found in the data. A series has no subset.
call_without <- function(case) {
  source <- case$design$source
  call <- case$bench$call
  place <- locate_rows(source, bench_data(case))
  if (is.null(place) || inherits(source$fit, "dynlm")) {
    return(NULL)
  }
  rows <- as.double(sort(unique(place$at[case$design$rows[case$out]])))
  used <- bquote((1:.(as.double(place$total)))[.(call$subset)])
  with_arguments(call, subset = if (is.null(call$subset)) call("-", rows) else call("setdiff", used, rows))
}

# The fit's data, wherever the bench has found them.
bench_data <- function(case) {
  bench <- case$bench
  data <- if (!is.null(bench$home)) bench$data %||% eval(bench$call$data, bench$home)
  if (is.null(data)) recall_data(case$design$source) else as_variables(data)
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
  shifts <- abs(moves) / regression$unit_errors * (design$x$names[regression$columns] != "(Intercept)")
  rows <- unique(row_names(design, design$rows[sort(pair)]))
  if (length(rows) == 2L && isTRUE(max(shifts) > large_influence)) {
    j <- which.max(shifts)
    estimate <- design$coefficients[regression$columns[j]]
    sprintf(
      "The rows %s are not outliers, but together they are influential. Without them `%s` goes from %s to about %s.",
      and_list(rows), design$x$names[regression$columns[j]], signif(estimate, 3L),
      signif(estimate + moves[j] * regression$spread, 2L)
    )
  }
}
