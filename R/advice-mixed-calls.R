# How each class of mixed model spells a change to its call. Each function returns changes: functions from a call to a
# call.

# The changes that give the levels of `group` a slope in `variable`: a correlated one first, where the class has those.
with_random_slope <- function(fit, variable, group, is_number) UseMethod("with_random_slope")

#' @export
with_random_slope.default <- function(fit, variable, group, is_number) { # nolint: object_name_linter.
  term <- if (is_number) bquote((0 + .(variable) | .(group))) else bquote((1 | .(group):.(variable)))
  apart <- function(call) with_term(call, term)
  joined <- function(call) {
    bars <- random_bars(call$formula)
    is_own <- function(bar) setequal(factors_of(bar[[3L]]), factors_of(group))
    spelt <- do.call(c, lapply(bars, unnested_bars))
    own <- Position(is_own, spelt)
    if (is.na(own)) {
      return(apart(call))
    }
    spelt[[own]][[2L]] <- call("+", spelt[[own]][[2L]], variable)
    Reduce(with_term, lapply(spelt, parenthesised), without_terms(call, lapply(bars, parenthesised)))
  }
  c(joined, if (is_number || is.name(variable)) apart)
}

parenthesised <- function(code) call("(", code)

# The plain `(effects | groups)` terms of a formula, without their parentheses.
random_bars <- function(code) {
  if (is_call_to(code, "(") && is_call_to(code[[2L]], c("|", "||"))) {
    list(code[[2L]])
  } else if (is_call_to(code, c("~", "+", "-"))) {
    do.call(c, lapply(as.list(unclass(code))[-1L], random_bars))
  }
}

# `effects | a / b` stands for a term for `a` and one for `a:b`.
unnested_bars <- function(bar) {
  if (!is_call_to(bar[[3L]], "/")) {
    return(list(bar))
  }
  labels <- attr(stats::terms(stats::as.formula(call("~", bar[[3L]]))), "term.labels")
  lapply(labels, function(label) call(as.character(bar[[1L]]), bar[[2L]], str2lang(label)))
}

#' @export
with_random_slope.lme <- function(fit, variable, group, is_number) { # nolint: object_name_linter.
  structure <- rev(fit$modelStruct$reStruct)
  is_diagonal <- vapply(structure, inherits, NA, "pdDiag")
  if (!all(is_diagonal | vapply(structure, inherits, NA, c("pdLogChol", "pdSymm", "pdNatural")))) {
    return(NULL)
  }
  formulas <- lapply(structure, function(level) call("~", stats::formula(level)[[2L]]))
  own <- length(factors_of(group))
  formulas[[own]][[2L]] <- call("+", formulas[[own]][[2L]], variable)
  change <- function(is_diagonal) {
    formulas[is_diagonal] <- lapply(formulas[is_diagonal], function(formula) bquote(nlme::pdDiag(.(formula))))
    function(call) with_arguments(call, random = as.call(c(quote(list), formulas)))
  }
  lapply(unique(list(is_diagonal, replace(is_diagonal, own, is_number || is_diagonal[own]))), change)
}

#' @export
with_random_slope.gam <- function(fit, variable, group, is_number) { # nolint: object_name_linter.
  list(function(call) with_term(call, as.call(c(quote(s), factors_of(group), variable, bs = "re"))))
}

# plm has no random slopes.
#' @export
with_random_slope.plm <- function(fit, variable, group, is_number) { # nolint: object_name_linter.
  intercepts <- lapply(read_mixed(fit)$terms, function(term) bquote((1 | .(term$code))))
  as_lmer <- function(call) Reduce(with_term, intercepts, with_fitter(call, quote(lme4::lmer)))
  lapply(NextMethod(), function(change) function(call) change(as_lmer(call)))
}

with_negative_binomial <- function(fit) {
  function(call) {
    if (inherits(fit, "merMod")) {
      return(with_fitter(call, quote(lme4::glmer.nb)))
    }
    with_arguments(call, family = if (inherits(fit, "gam")) quote(mgcv::nb()) else quote(glmmTMB::nbinom2))
  }
}

as_glmmtmb_call <- function(call, ...) with_fitter(call, quote(glmmTMB::glmmTMB), ...)

# The call as one to nlme::lme() with further arguments, or NULL if its random terms or its weights do not carry over.
as_lme_call <- function(call, design, fit, ...) {
  if (!all(design$weights == 1 & design$offset == 0) || is.null(call$data)) {
    return(NULL)
  }
  if (inherits(fit, "lme")) {
    return(with_arguments(call, ...))
  }
  bars <- random_bars(call$formula)
  if (length(bars) == 1L && is_call_to(bars[[1L]], "|") && !inherits(fit, "gam")) {
    call <- with_arguments(without_terms(call, list(parenthesised(bars[[1L]]))), na.action = NULL, weights = NULL)
    missing <- if (length(design$source$fit[["na.action"]]) > 0L) quote(na.omit)
    with_fitter(call, quote(nlme::lme), random = call("~", bars[[1L]]), ..., na.action = missing)
  }
}
