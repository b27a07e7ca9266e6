# The keys that `order_by` and `group` give, as numbers for each row.

# The keys as a data frame, and the rows `at` which it holds the rows used.
order_variables <- function(keys, reading, name) {
  given <- if (!inherits(keys, "formula")) {
    vector_keys(keys, reading, name)
  } else if (name == "order_by") {
    formula_keys(keys, reading)
  } else {
    formula_variables(keys, reading, name)
  }
  if (length(given$frame) == 0L || any(lengths(given$frame) != nrow(given$frame))) {
    abort("argument", sprintf("`%s` must name variables that have one value in each row.", name))
  }
  given
}

vector_keys <- function(keys, reading, name) {
  if (inherits(keys, "POSIXlt")) keys <- as.POSIXct(keys)
  if (!is.atomic(keys) || NCOL(keys) != 1L || length(keys) < 2L) {
    others <- if (name == "order_by") ", a vector or FALSE" else " or a vector"
    refuse_argument(name, paste0("a one-sided formula", others), keys)
  }
  at <- if (isTRUE(attr(keys, "is_in_fit_order"))) reading$rows else matching_rows(length(keys), reading, name)
  if (!is.factor(keys)) keys <- if (is.character(keys)) c(keys) else plain(keys)
  list(frame = new_frame(key = keys), at = at)
}

is_arithmetic <- function(term) {
  operator <- if (is.call(term)) deparse1(term[[1L]]) else ""
  is.numeric(term) || operator %in% c("-", "^") ||
    (operator %in% c("+", "*", "/", ":", "(") && any(vapply(as.list(term)[-1L], is_arithmetic, NA)))
}

# The terms of a sum, other than constants, each wrapped in I().
summands <- function(term) {
  is_sum <- is.call(term) && identical(term[[1L]], quote(`+`))
  if (is_sum) unlist(lapply(as.list(term)[-1L], summands)) else if (!is.numeric(term)) list(call("I", term))
}

# A formula lists keys. Arithmetic in it, which a model formula would misread, is taken as written.
formula_keys <- function(formula, reading) {
  if (length(formula) != 2L || !is_arithmetic(formula[[2L]])) {
    return(formula_variables(formula, reading, "order_by"))
  }
  formula[[2L]] <- sum_of(summands(formula[[2L]]))
  given <- formula_variables(formula, reading, "order_by")
  used <- given$frame[given$at, , drop = FALSE]
  if (length(used) > 1L && all(vapply(used, is.numeric, NA)) && !anyNA(used)) {
    used <- lapply(used, plain)
    if (!identical(joint_rank(used), joint_rank(list(Reduce(`+`, used))))) {
      abort(
        "ambiguous_order", "`order_by` gives one order as a sum and another as a list of keys.",
        "Wrap a sum in `I()`, as in `~ id + I(year + month / 12)`."
      )
    }
  }
  given
}

numeric_keys <- function(frame) {
  lapply(seq_along(frame), function(j) {
    key <- frame[[j]]
    if (is_date_code(key)) key <- sprintf("%.0f", key)
    if (is.character(key) || is.factor(key)) text_key(key, j == length(frame)) else plain(key)
  })
}
