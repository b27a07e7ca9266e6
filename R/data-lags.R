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

# Terms whose formula shows that they depend on the response, where their values did not.

shift_functions <- c("L", "lag", "Lag", "flag", "shift")

# Findings for the columns of `x` outside `found`.
lags_in_formula <- function(x, design, found) {
  terms <- design$reading$terms
  labels <- attr(terms, "term.labels")
  is_compound <- grepl("(", labels, fixed = TRUE) | attr(terms, "order") > 1L
  if (!any(is_compound)) {
    return(list())
  }
  open <- setdiff(which(x$assign %in% which(is_compound)), found)
  # A copy of the response, which stats::lag() gives, is a perfect fit and is refused as that.
  open <- Filter(function(j) !is_line_in(x$values[, j], design$unweighted$y[, 1L]), open)
  compound <- lapply(labels[unique(x$assign[open])], str2lang)
  links <- vapply(unique(unlist(lapply(compound, all.vars))), link_to_response, "", design)
  kinds <- vapply(compound, kind_of_term, "", links, design$reading)[match(x$assign[open], unique(x$assign[open]))]
  lapply(which(nzchar(kinds)), function(i) list(kind = kinds[i], column = open[i]))
}

# "nonlinear" for a term that holds a lag, as `ns(y1, 3)` and dynlm's `L(y - x)` do; "derived" for
# one that holds the response or its level, as `I(lag(Y) / lag(X))` does; and "" otherwise.
kind_of_term <- function(term, links, reading) {
  variables <- all.vars(term)
  shifts_response <- all(all.vars(reading$terms[[2L]]) %in% variables) &&
    any(shift_functions %in% setdiff(all.names(term), variables))
  if ("lag" %in% links[variables] || shifts_response) {
    return("nonlinear")
  }
  levels <- variables[links[variables] == "level"]
  if (any(vapply(levels, uses_values, NA, term, reading))) "derived" else ""
}

# The places where a fit's variables can be had without running any of the user's code.
variable_places <- function(reading) {
  home <- environment(reading$terms) %||% emptyenv()
  data <- reading$input$given$data %||% if (is.name(reading$call$data)) get0(deparse(reading$call$data), home)
  list(data = c(as.list(reading$frame), if (is.list(data)) as.list(data)), home = home)
}

# "lag" if a variable is built from past responses, "level" if it would be once lagged, and "" if
# not. A stale variable does no harm, because it must match the stored response.
link_to_response <- function(name, design) {
  values <- variable_rows(name, design)
  if (is.null(values)) {
    return("")
  }
  is_lag <- function(values) {
    identical(unlist(lapply(find_lags(values, design$unweighted, design$session), `[[`, "kind")), "linear")
  }
  lagged <- c(values[1L], values[-length(values)])
  if (is_lag(values)) "lag" else if (is_lag(lagged) || (all(lagged > 0) && is_lag(log(lagged)))) "level" else ""
}

# A numeric variable on the rows used, or NULL.
variable_rows <- function(name, design) {
  places <- variable_places(design$reading)
  values <- places$data[[name]] %||% get0(name, places$home)
  values <- if (is.numeric(values)) plain(values)
  rows <- nrow(design$reading$response)
  omitted <- design$reading$omitted
  if (length(values) > rows && length(omitted) > 0L) values <- values[-omitted]
  if (length(values) == rows && all(is.finite(values))) values[design$rows]
}

# Whether a term changes with the values of a variable. `time(y)` and `seq_along(y)` do not.
uses_values <- function(name, term, reading) {
  if (is.call(term) && identical(term[[1L]], quote(`:`))) {
    return(any(vapply(as.list(term)[-1L], uses_values, NA, name = name, reading = reading)))
  }
  if (!name %in% all.vars(term)) {
    return(FALSE)
  }
  places <- variable_places(reading)
  evaluate <- function(values) {
    data <- c(stats::setNames(list(values), name), places$data)
    suppressWarnings(with_seed(1, eval(term, data, places$home)))
  }
  values <- changed <- places$data[[name]] %||% get0(name, places$home)
  changed[] <- rev(plain(values))
  tryCatch(!identical(evaluate(values), evaluate(changed)), error = function(error) TRUE)
}

# The columns of `x` that are built from earlier responses of the same group, as far as their values
# or their formula show. They are refused unless the user holds them fixed.
panel_lags <- function(x, design) {
  y <- design$unweighted$y
  panel <- design$ordering$panel
  is_lag_of <- function(lag, column) {
    rows <- seq_len(max(0, min(nrow(y), 20000L) - lag)) + lag
    rows <- rows[panel$group[rows] == panel$group[rows - lag]]
    rows <- rows[panel$position[rows] == panel$position[rows - lag] + lag]
    follows <- function(values, at) length(rows) > 0L && any(apply(y[at, , drop = FALSE], 2L, is_monotone_in, values))
    # The second is a lagged level, when the response is a difference.
    (follows(column[rows], rows - lag) || follows(column[rows] - column[rows - 1L], rows - lag)) &&
      !follows(column[rows], rows)
  }
  is_dynamic <- function(j) any(vapply(1:4, is_lag_of, NA, x$values[, j]))
  terms <- design$reading$terms
  shown <- which(vapply(attr(terms, "term.labels"), function(label) shifts(str2lang(label), terms[[2L]]), NA))
  open <- setdiff(seq_along(x$names), if (!is.null(x$assign)) design$effects$columns)
  names <- x$names[union(which(x$assign %in% shown), Filter(is_dynamic, open))]
  if (length(names) > 0L && is.null(design$response_lags)) {
    abort(
      "lagged_response",
      sprintf("`%s` is built from past responses, and a dynamic panel cannot be tested here.", names[1L]),
      "Fixed effects bias its estimates. Use `response_lags = FALSE` to treat it as fixed, which is not exact."
    )
  }
  names
}

# Whether a term holds a lag, lead or difference of the response's variables.
shifts <- function(term, response) {
  if (!is.call(term)) {
    return(FALSE)
  }
  is_shift <- utils::tail(as.character(term[[1L]]), 1L) %in% c(shift_functions, "lead", "diff")
  (is_shift && all(all.vars(response) %in% all.vars(term))) || any(vapply(as.list(term)[-1L], shifts, NA, response))
}

find_lags <- function(values, responses, session) {
  findings <- call_core(session, core_find_lags, values, responses$values, responses$noise)
  if (!is.null(responses$behind_offset)) {
    hidden <- setdiff(columns_of(find_lags(values, responses$behind_offset, session)), columns_of(findings))
    findings <- c(findings, lapply(hidden, function(j) list(kind = "nonlinear", column = j)))
  }
  lapply(findings, function(finding) {
    if (finding$kind == "linear") finding$equation <- (finding$equation - 1) %% ncol(responses$y) + 1
    finding
  })
}
