# Regressors that are built from past responses. The rules are in ?`combitest-time`.
#
# A feedback is a list with the regressor's `column`, its `carry`, and the `equation`, `lag` and
# `coefficient` of each of its terms, as the core's `Feedback` describes them.

check_response_lags <- function(lags) {
  if (is.null(lags)) {
    return(NULL)
  }
  given <- lags
  if (is.list(lags)) lags <- unlist(lags)
  if (isFALSE(lags) || length(lags) == 0L) lags <- numeric()
  if (!(are_whole(lags) && all(lags >= 0) && are_distinct(names(lags)))) {
    refuse_argument("response_lags", "lags such as `c(y1 = 1)` or `1:2`, or FALSE", given)
  }
  lags[lags > 0]
}

# Finds the feedback of unweighted regressors, then weights them. `fixed` names the columns that
# depend on the response but that the user has asked not to rebuild, and `suspect` those that seem
# to depend on it.
with_feedback <- function(x, design, is_weighted = design$is_weighted) {
  dynamic <- if (!is.null(design$ordering$panel)) panel_lags(x, design)
  findings <- find_lags(x$values, design$unweighted, design$session)
  is_definite <- function(finding) !finding$kind %in% names(suspicions)
  shown <- lags_in_formula(x, design, columns_of(Filter(is_definite, findings)))
  findings <- c(Filter(function(finding) !finding$column %in% columns_of(shown), findings), shown)
  if (is.null(design$response_lags)) {
    feedback <- Filter(is_definite, findings)
    for (finding in feedback) refuse_finding(finding$kind, x$names[finding$column])
  } else {
    feedback <- declared_feedback(x, design$unweighted$y, design$response_lags)
  }
  if (length(feedback) > 0L) check_can_rebuild(x$names[feedback[[1L]]$column], design, is_weighted)
  held <- Filter(function(finding) !finding$column %in% columns_of(feedback), findings)
  if (is.null(design$response_lags) && length(held) > 0L) warn_suspect(held[[1L]]$kind, x$names[held[[1L]]$column])
  if (is_weighted) x$values <- x$values * design$row_scale
  found <- list(values = x$values, names = x$names, feedback = feedback)
  found[[if (is.null(design$response_lags)) "suspect" else "fixed"]] <- union(x$names[columns_of(held)], dynamic)
  found
}

# Findings that are not proof, or that need not be lags: what each says, and the way out.
suspicions <- list(
  suspect = c("seems to be built from past responses", "Enter lags of the response as plain terms"),
  scattered = c("holds the responses of other rows", "If it is a lag, give the time as `order_by`"),
  derived = c("is computed from a variable that holds the response", "Enter lags of the response as plain terms")
)

warn_suspect <- function(kind, name) {
  warn(
    "lagged_response",
    sprintf("`%s` %s. It is held fixed, so the test is not exact and may lack power.", name, suspicions[[kind]][1L]),
    paste0(suspicions[[kind]][2L], ". Or use `response_lags = FALSE` to accept this.")
  )
}

check_can_rebuild <- function(name, design, is_weighted) {
  if (!isTRUE(design$can_recurse)) refuse_finding("nonlinear", name)
  if (design$ordering$by == "rows" && design$ordering$has_gaps) refuse_finding("broken", name)
  if (design$is_weighted && !is_weighted) {
    abort("lagged_response", "`regressors` cannot hold a lagged response in a weighted fit.")
  }
}

refuse_finding <- function(kind, name) {
  problem <- switch(kind,
    linear = return(invisible()),
    nonlinear = c(
      "is a function of past responses that cannot be rebuilt in a simulation",
      "Enter lags of the response as plain terms"
    ),
    broken = c(
      "is a lag of the response, but the series has gaps or is made of several series",
      "Test one unbroken stretch of rows"
    ),
    lead = c(
      "holds future values of the response",
      "If the rows run backwards in time, give `order_by`"
    )
  )
  abort(
    "lagged_response", sprintf("`%s` %s.", name, problem[1L]),
    paste0(problem[2L], ". Or use `response_lags = FALSE` to treat it as fixed, which is not exact.")
  )
}

check_order_keeps_lags <- function(unordered, x, design) {
  if (!is.null(design$response_lags) || length(unordered) == 0L) {
    return(invisible())
  }
  is_linear <- function(finding) finding$kind == "linear"
  ordered <- Filter(is_linear, find_lags(x$values, design$unweighted, design$session))
  lost <- setdiff(columns_of(Filter(is_linear, unordered)), columns_of(ordered))
  if (length(lost) > 0L) {
    abort(
      "lagged_response",
      sprintf("%s lags the response in row order, but not in `order_by`.", ticked(x$names[lost[1L]])),
      "A model with lagged responses must be tested in time order."
    )
  }
}

declared_feedback <- function(x, y, lags) {
  feedback <- list()
  for (i in seq_along(lags)) {
    name <- names(lags)[i]
    columns <- if (is.null(name)) seq_along(x$names) else which(x$names == name)
    # A named column may be a rounded lag. An unnamed one must match closely to be taken for it.
    tolerance <- if (is.null(name)) 1e-12 else 1e-3
    matches <- lapply(columns, match_lag, x$values, y, lags[[i]], tolerance)
    if (!is.null(name) && length(columns) > 0L && is.null(matches[[1L]])) {
      abort(
        "lagged_response", sprintf("`%s` is not the response at lag %d.", name, lags[[i]]),
        "Check the lag, and that the rows are in time order without gaps."
      )
    }
    feedback <- c(feedback, Filter(Negate(is.null), matches))
  }
  feedback[!duplicated(columns_of(feedback))]
}

# The feedback of a column whose R-squared on a lagged response is within `tolerance` of 1.
match_lag <- function(column, values, y, lag, tolerance) {
  if (lag > nrow(y) - 3L) {
    return(NULL)
  }
  late <- values[-seq_len(lag), column]
  for (equation in seq_len(ncol(y))) {
    early <- y[seq_along(late), equation]
    slope <- stats::cov(late, early) / stats::var(early)
    if (isTRUE(stats::var(late - slope * early) < tolerance * stats::var(late))) {
      return(list(column = column, carry = 0, equation = equation, lag = lag, coefficient = slope))
    }
  }
  NULL
}

# Every declared lag must be in one of the regressor sets.
check_declared_found <- function(lags, sets) {
  if (length(lags) == 0L) {
    return(invisible())
  }
  known <- unlist(lapply(sets, `[[`, "names"))
  for (name in setdiff(names(lags), known)) {
    abort("argument", sprintf("`response_lags` names `%s`, which is not a coefficient.", name),
          suggest(name, known, ticked))
  }
  found <- unlist(lapply(sets, function(x) lapply(x$feedback, `[[`, "lag")))
  for (lag in setdiff(lags, found)) {
    abort("lagged_response", sprintf("No regressor is the response at lag %d.", lag))
  }
}

# The regressors, once any that are built from past responses have been refused or owned up to.
with_held_lags <- function(x, design) {
  if (length(design$response_lags) > 0L) {
    refuse_argument("response_lags", "NULL or FALSE for this kind of model", design$response_lags)
  }
  found <- list(values = x$values, names = x$names)
  # Repeated rows are not a series.
  if (anyDuplicated(design$rows)) {
    return(found)
  }
  dynamic <- if (!is.null(design$ordering$panel)) panel_lags(x, design)
  findings <- find_lags(cbind(x$values, design$offset), design$unweighted, design$session)
  findings <- c(findings, lags_in_formula(x, design, columns_of(findings)))
  names <- c(x$names, "offset")[columns_of(findings)]
  is_certain <- !vapply(findings, `[[`, "", "kind") %in% names(suspicions)
  hint <- "Use `response_lags = FALSE` to hold it fixed, which costs power, or simulate it with `refittable()`."
  if (!is.null(design$response_lags)) {
    return(c(found, list(fixed = union(names, dynamic))))
  }
  if (any(is_certain)) {
    problem <- "`%s` is built from other rows' responses, which cannot be simulated in this kind of model."
    abort("lagged_response", sprintf(problem, names[is_certain][1L]), hint)
  }
  if (length(findings) > 0L) {
    warn("lagged_response", sprintf("`%s` %s.", names[1L], suspicions[[findings[[1L]]$kind]][1L]), hint)
  }
  c(found, list(suspect = names))
}

# What lags are sought in, on these `rows`: the responses `y`, and other `values` that a lag may be of, with the
# `noise` in each. Those are the totals of proportions, or a linear model's responses less their offset.
unweighted_responses <- function(reading, rows, session) {
  y <- take_rows(reading$response, rows)
  residuals <- take_rows(residuals_of(reading), rows)
  responses <- list(y = y, residuals = residuals, values = y, noise = colMeans(abs(residuals)))
  totals <- if (isTRUE(reading$family$name != "gaussian")) y * reading$weights[rows]
  if (any(totals != y)) {
    responses$values <- cbind(y, totals)
    responses$noise <- responses$noise * c(1, mean(abs(totals)) / mean(abs(y)))
  } else if (reading$lags == "rebuilt" && !is.null(reading$offset)) {
    offset <- take_rows(reading$offset, rows)
    # An offset that is itself a lag makes the response a difference, which is then what is lagged.
    if (length(find_lags(offset, responses, session)) > 0L) {
      responses$behind_offset <- responses
      responses$values <- NULL
    }
    responses$values <- cbind(responses$values, y - offset)
    responses$noise <- rep_len(responses$noise, ncol(responses$values))
  }
  responses
}

lagged_columns <- function(design) {
  x <- design$x
  check_declared_found(design$response_lags, list(x))
  sort(union(columns_of(x$feedback), match(c(x$fixed, x$suspect), x$names)))
}
