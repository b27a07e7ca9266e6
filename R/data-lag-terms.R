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
