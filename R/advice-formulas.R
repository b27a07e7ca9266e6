# Changes to a fit's call and its formula, and what the formula's terms are made of.

# An argument that is NULL is removed.
with_arguments <- function(call, ...) as.call(utils::modifyList(as.list(call), list(...)))

with_term <- function(call, term) {
  call$formula[[3L]] <- call("+", call$formula[[3L]], term)
  call
}

without_terms <- function(call, terms) {
  drop <- function(code) {
    if (!is_call_to(code, c("+", "-")) || length(code) < 3L) {
      return(if (!any(vapply(terms, identical, NA, code))) code)
    }
    parts <- list(drop(code[[2L]]), if (is_call_to(code, "-")) code[[3L]] else drop(code[[3L]]))
    as_sum <- is_call_to(code, "+") && any(lengths(parts) == 0L)
    if (as_sum) parts[[1L]] %||% parts[[2L]] else as.call(c(code[[1L]], parts[[1L]] %||% 1, parts[[2L]]))
  }
  call$formula[[3L]] <- drop(call$formula[[3L]]) %||% 1
  call
}

formula_operators <- c("+", "-", "*", ":", "/", "^", "(", "%in%")

# The variable `old` becomes `new`, in interactions too.
with_swap <- function(call, old, new) {
  swap <- function(code) {
    if (identical(code, old)) {
      return(new)
    }
    if (is_call_to(code, formula_operators)) code[-1L] <- lapply(code[-1L], swap)
    code
  }
  call$formula[[3L]] <- swap(call$formula[[3L]])
  call
}

# The call to another `fitter` for the same rows, with any offset argument moved into the formula.
with_fitter <- function(call, fitter, ...) {
  if (!is.null(call$offset)) call <- with_term(call, call("offset", call$offset))
  kept <- as.list(call)[intersect(c("formula", "data", "subset", "weights", "na.action"), names(call))]
  as.call(c(fitter, kept, Filter(Negate(is.null), list(...))))
}

# Frequency weights become repeated rows, which a quasi family and sandwich would otherwise read as precisions.
with_repeated_rows <- function(call) {
  weights <- call$weights
  rows <- bquote(rep(seq_along(.(weights)), .(weights)))
  if (!is.null(call$subset)) rows <- bquote(rep(seq_along(.(weights))[.(call$subset)], .(weights)[.(call$subset)]))
  with_arguments(call, weights = NULL, subset = rows)
}

# The variables of the fit's formula on its right side, other than offsets, as code.
regressor_codes <- function(terms) {
  as.list(attr(terms, "variables"))[-c(1L, 2L, attr(terms, "offset") + 1L)]
}

# Whether `code` shares none of its variables with the formula's other regressors.
stands_alone <- function(code, terms) {
  others <- Filter(function(other) !identical(other, code), regressor_codes(terms))
  !any(source_names(code) %in% unlist(lapply(others, source_names)))
}

# The data that code reads. `d$x` and `X[, 1]` count as one name each.
source_names <- function(code) {
  if (is_plain_variable(code)) code_of(code) else if (is.call(code)) unlist(lapply(as.list(code)[-1L], source_names))
}

is_plain_variable <- function(code) is.name(code) || is_call_to(code, c("$", "[", "[["))

# For each of the coefficients `names`, the data that its term reads.
coefficient_sources <- function(design, names) {
  fit <- design$source$fit
  labels <- c("1", attr(fit$terms, "term.labels"))
  sources <- lapply(labels, function(label) source_names(str2lang(label)))
  sources[(fit[["assign"]] %||% 0L)[match(names, names(fit$coefficients))] + 1L]
}
