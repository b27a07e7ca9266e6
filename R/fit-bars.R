# Formulas with random terms such as `(1 + x | group)`, as lme4 and glmmTMB write them.

edit_bar_call <- function(fit, call, edit) {
  switch(edit$kind,
    slope = with_bar_slope(call, edit),
    row_effect = with_row_effect(call),
    autocorrelation = ,
    spread = as_lme_call(call, edit) %||% as_dispersion_call(call, edit),
    edit_call.default(fit, call, edit)
  )
}

with_bar_slope <- function(call, edit) {
  variable <- edit$variable
  group <- edit$group
  bars <- random_bars(call$formula)
  spelt <- do.call(c, lapply(bars, unnested_bars))
  own <- Position(function(bar) setequal(factors_of(bar[[3L]]), factors_of(group)), spelt)
  if (edit$is_correlated && !is.na(own)) {
    spelt[[own]][[2L]] <- call("+", spelt[[own]][[2L]], variable)
    Reduce(with_term, lapply(spelt, parenthesised), without_terms(call, lapply(bars, parenthesised)))
  } else if (edit$is_number) {
    with_term(call, bquote((0 + .(variable) | .(group))))
  } else if (is.name(variable) || edit$is_correlated) {
    with_term(call, bquote((1 | .(group):.(variable))))
  }
}

# The new factor has a name that the model does not use.
with_row_effect <- function(call) {
  name <- utils::tail(make.unique(c(all.vars(call$formula), "row_id"), "_"), 1L)
  is_named <- is.language(call$data) && is_lookup(call$data)
  count <- if (is_named) call("nrow", call$data) else call("NROW", call$formula[[2L]])
  rows <- stats::setNames(list(bquote(factor(seq_len(.(count))))), name)
  data <- as.call(c(if (is.null(call$data)) quote(list) else quote(transform), call$data, rows))
  with_term(with_arguments(call, data = data), bquote((1 | .(as.name(name)))))
}

# The call as one to nlme::lme() with the `edit`, or NULL if its random terms do not carry over.
as_lme_call <- function(call, edit) {
  bars <- random_bars(call$formula)
  if (length(bars) == 1L && is_call_to(bars[[1L]], "|") && !is.null(call$data)) {
    call <- with_arguments(without_terms(call, list(parenthesised(bars[[1L]]))), na.action = NULL, weights = NULL)
    call <- with_error_structure(with_fitter(call, quote(nlme::lme), random = call("~", bars[[1L]])), edit)
    with_arguments(call, na.action = if (isTRUE(edit$has_missing)) quote(na.omit))
  }
}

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

# glmmTMB models the spread beside any random terms, though not as a function of the fitted values.
as_dispersion_call <- function(call, edit) {
  if (edit$kind == "spread" && !is.null(edit$by)) {
    with_fitter(call, quote(glmmTMB::glmmTMB), dispformula = call("~", edit$by))
  }
}
