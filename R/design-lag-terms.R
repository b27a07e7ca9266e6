# Terms whose formula shows that they depend on the response, where their values did not.

shift_functions <- c("L", "lag", "Lag", "flag", "shift")

# Findings for the columns of `x` outside `found`.
lags_in_formula <- function(x, design, found) {
  terms <- design$source$fit[["terms"]]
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
  kinds <- vapply(compound, kind_of_term, "", links, design$source)[match(x$assign[open], unique(x$assign[open]))]
  lapply(which(nzchar(kinds)), function(i) list(kind = kinds[i], column = open[i]))
}

# "nonlinear" for a term that holds a lag, as `ns(y1, 3)` and dynlm's `L(y - x)` do; "derived" for
# one that holds the response or its level, as `I(lag(Y) / lag(X))` does; and "" otherwise.
kind_of_term <- function(term, links, source) {
  variables <- all.vars(term)
  shifts_response <- all(all.vars(source$fit$terms[[2L]]) %in% variables) &&
    any(shift_functions %in% setdiff(all.names(term), variables))
  if ("lag" %in% links[variables] || shifts_response) {
    return("nonlinear")
  }
  levels <- variables[links[variables] == "level"]
  if (any(vapply(levels, uses_values, NA, term, source))) "derived" else ""
}

# The places where a fit's variables can be had without running any of the user's code.
variable_places <- function(source) {
  home <- environment(source$fit$terms) %||% emptyenv()
  data <- source$data %||% if (is.name(source$fit$call$data)) get0(deparse(source$fit$call$data), home)
  list(data = c(as.list(source$fit[["model"]]), if (is.list(data)) as.list(data)), home = home)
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
  places <- variable_places(design$source)
  values <- places$data[[name]] %||% get0(name, places$home)
  values <- if (is.numeric(values)) plain(values)
  rows <- nrow(design$source$response)
  omitted <- design$source$fit[["na.action"]]
  if (length(values) > rows && length(omitted) > 0L) values <- values[-omitted]
  if (length(values) == rows && all(is.finite(values))) values[design$rows]
}

# Whether a term changes with the values of a variable. `time(y)` and `seq_along(y)` do not.
uses_values <- function(name, term, source) {
  if (is.call(term) && identical(term[[1L]], quote(`:`))) {
    return(any(vapply(as.list(term)[-1L], uses_values, NA, name = name, source = source)))
  }
  if (!name %in% all.vars(term)) {
    return(FALSE)
  }
  places <- variable_places(source)
  evaluate <- function(values) {
    data <- c(stats::setNames(list(values), name), places$data)
    suppressWarnings(with_seed(1, eval(term, data, places$home)))
  }
  values <- changed <- places$data[[name]] %||% get0(name, places$home)
  changed[] <- rev(plain(values))
  tryCatch(!identical(evaluate(values), evaluate(changed)), error = function(error) TRUE)
}
