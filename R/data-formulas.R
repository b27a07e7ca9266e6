# Terms that mean something in another package's formulas, or in algebra, and that `model.frame()` reads otherwise.

# For each kind: what becomes of the term, and the way out.
misreadings <- list(
  bar = c(
    "is read as a logical \"or\", not as instruments, fixed effects or a second part of the model",
    "Add fixed effects as `+ factor(g)`, or pass a fit from the formula's own package. For \"or\", write `I(a | b)`."
  ),
  random = c(
    "is read as a logical \"or\", not as a random effect",
    "Fit a mixed model, as with `lme4::lmer()`, and pass that fit. For \"or\", write `I(a | b)`."
  ),
  tilde = c(
    "is a formula inside the formula, which must have only one `~`",
    "Write `y ~ x + z`, or `cbind(y1, y2) ~ x` for several responses."
  ),
  special = c(
    "has its meaning only in another function's formulas, such as those of `gam()`, `aov()`, `survreg()` or `dynlm()`",
    "Fit the model with that function, and pass the fit."
  ),
  lag = c(
    "is not lagged, because `stats::lag()` changes a series' dates and leaves its values in place",
    "Make the lagged column first, or use `dynlm::dynlm()`."
  ),
  power = c("is read as the term itself, not as its power", "Put the power inside `I()`, as in `I(x^2)`.")
)

# The terms of lme4 and glmmTMB that wrap a bar.
covariance_structures <- c("diag", "us", "cs", "ar1", "toep", "ou", "rr", "homdiag")

special_functions <- c("s", "te", "ti", "t2", "lo", "pspline", "ridge", "frailty", "cluster", "Surv", "Error", "L", "d")

# The misread terms of a formula as text, named by kind. `data` is a list of variables, or NULL.
misread_terms <- function(formula, data) {
  home <- environment(formula) %||% globalenv()
  value_of <- function(name) data[[as.character(name)]] %||% get0(as.character(name), home)
  found <- function(kind, code) if (!is.null(kind)) stats::setNames(name_of(code), kind)
  search <- function(code, is_enclosed = FALSE) {
    if (!is_call_to(code, formula_operators)) {
      return(found(misreading_of(code, is_enclosed, value_of, home), code))
    }
    is_power <- is_call_to(code, "^") && is_lone_term(code[[2L]])
    c(found(if (is_power) "power", code), unlist(lapply(as.list(code)[-1L], search, is_call_to(code, "("))))
  }
  sides <- as.list(unclass(formula))[-1L]
  # A response is arithmetic, in which the operators have their usual meaning.
  response <- if (length(sides) == 2L && !is_call_to(sides[[1L]], formula_operators)) search(sides[[1L]])
  c(response, unlist(lapply(split_sum(sides[[length(sides)]]), search)))
}

# By a loop, because a sum of thousands of terms is too deep for recursion.
split_sum <- function(code) {
  terms <- list()
  while (is_call_to(code, c("+", "-")) && length(code) == 3L) {
    terms[[length(terms) + 1L]] <- code[[3L]]
    code <- code[[2L]]
  }
  rev(c(terms, list(code)))
}

is_lone_term <- function(code) {
  if (is_call_to(code, "(")) {
    return(is_lone_term(code[[2L]]))
  }
  !is_call_to(code, formula_operators) && !identical(code, quote(.))
}

# The kind of misreading of one variable, or NULL.
misreading_of <- function(code, is_enclosed, value_of, home) {
  if (is_call_to(code, c("|", "||"))) {
    # Outside brackets, a bar between two names is more often another package's than a logical one.
    if (!is_condition(code, if (is_enclosed) value_of)) c("bar", "random")[1L + is_enclosed]
  } else if (is_call_to(code, "~")) {
    "tilde"
  } else if (is_call_to(code, covariance_structures) && length(code) > 1L && is_call_to(code[[2L]], "|")) {
    "random"
  } else if (is.call(code)) {
    misread_function(code, value_of, home)
  }
}

is_condition <- function(code, value_of) {
  if (is_call_to(code, c("|", "||", "("))) {
    return(all(vapply(as.list(code)[-1L], is_condition, NA, value_of)))
  }
  is_call_to(code, c("<", "<=", ">", ">=", "==", "!=", "!", "&", "%in%", "is.na")) ||
    (is.name(code) && !is.null(value_of) && is.logical(value_of(code)))
}

# A user's own function of the same name is an ordinary transformation.
misread_function <- function(code, value_of, home) {
  head <- code[[1L]]
  is_qualified <- is_call_to(head, "::")
  name <- name_of(if (is_qualified) head[[3L]] else head)
  if (!name %in% c(special_functions, "lag")) {
    return(NULL)
  }
  package <- if (is_qualified) as.character(head[[2L]]) else package_of(get0(name, home, "function"))
  if (name != "lag") {
    return(if (is.null(package) || package %in% c("mgcv", "gam", "survival")) "special")
  }
  if (identical(package, "stats") && is_unmoved(value_of(c(all.vars(code), ".")[1L]))) "lag"
}

package_of <- function(fun) if (!is.null(fun)) environmentName(environment(fun))

# Classes such as xts and pseries have methods of lag() that do move the values.
is_unmoved <- function(values) is.numeric(values) && (!is.object(values) || stats::is.ts(values))

misread_words <- function(terms) {
  words <- misreadings[[names(terms)[1L]]]
  list(problem = sprintf("In the formula, `%s` %s.", terms[[1L]], words[1L]), hint = words[2L])
}

# A formula that is yet to be fitted. A power has one meaning in all of R's formulas, so its fit only brings a warning.
check_formula <- function(formula, data) {
  terms <- misread_terms(formula, data)
  terms <- terms[names(terms) != "power"]
  if (length(terms) > 0L) {
    words <- misread_words(terms)
    abort("formula", words$problem, words$hint)
  }
}

# A fit is tested as it was made, with a warning.
misread_doubts <- function(reading) {
  terms <- misread_terms(reading$terms, variable_places(reading)$data)
  terms <- terms[!names(terms) %in% reading$understands]
  if (length(terms) > 0L) {
    words <- misread_words(terms)
    list(new_doubt("formula", words$problem, paste("The model is tested as it was fitted.", words$hint)))
  }
}
