# R code as data: what a call and its formula are made of, and changes to them.

# An argument that is NULL is removed. modifyList() would merge data that the call holds by value.
with_arguments <- function(call, ...) {
  arguments <- list(...)
  parts <- as.list(call)
  for (name in names(arguments)) parts[[name]] <- arguments[[name]]
  as.call(parts)
}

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

name_of <- function(expression) {
  if (!is.language(expression)) {
    return("the data")
  }
  attributes(expression) <- NULL
  text <- deparse(expression, width.cutoff = 200L, backtick = TRUE, control = NULL, nlines = 2L)
  if (length(text) > 1L) paste(text[1L], "...") else text
}

is_call_to <- function(code, names) is.call(code) && is.name(code[[1L]]) && as.character(code[[1L]]) %in% names

code_of <- function(expression) paste(trimws(deparse(expression, 500L, backtick = TRUE)), collapse = " ")

# Code from its text, or a name if the text is not code.
as_code <- function(text) tryCatch(str2lang(text), error = function(error) as.name(text))

backticked <- function(names) vapply(names, function(name) code_of(as.name(name)), "", USE.NAMES = FALSE)

ticked_code <- function(code) ticked(gsub("^`|`$", "", code_of(code)))

# The factors whose combinations are the groups.
factors_of <- function(code) {
  if (is_call_to(code, c(":", "("))) unlist(lapply(as.list(code)[-1L], factors_of)) else list(code)
}

parenthesised <- function(code) call("(", code)

is_basis <- function(code) is.call(code) && utils::tail(as.character(code[[1L]]), 1L) %in% c("poly", "ns", "bs")

# The code with every `old` inside it replaced.
with_replaced <- function(code, old, new) {
  if (identical(code, old)) {
    return(new)
  }
  if (is.call(code)) as.call(lapply(as.list(code), with_replaced, old, new)) else code
}

# The names of the functions that code calls, without their packages.
called_functions <- function(code) {
  if (is.call(code)) {
    c(utils::tail(as.character(code[[1L]]), 1L), unlist(lapply(as.list(code)[-1L], called_functions)))
  }
}

with_function <- function(call, name) as.call(c(name, as.list(call)[-1L]))

# The variables that decide which rows a fitter's call can use.
call_variables <- function(call) {
  unique(unlist(lapply(as.list(call)[c("formula", "random", "weights", "offset")], all.vars)))
}

bare_formula <- function(formula) `attributes<-`(formula, NULL)
