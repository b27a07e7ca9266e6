# Linear mixed models from nlme::lme().

lme_arguments <- c(
  "fixed", "data", "random", "correlation", "weights", "subset", "method", "na.action", "control", "contrasts",
  "keep.data"
)

#' @export
read_fit.lme <- function(fit, input) { # nolint: object_name_linter.
  loadNamespace("nlme")
  parts <- fit$modelStruct
  refuse_features("An lme() fit", c(
    "a nonlinear mean" = inherits(fit, "nlme"),
    "penalised quasi-likelihood, as from glmmPQL() or gamm()," = inherits(fit, "glmmPQL") || !is.null(fit[["family"]]),
    "a `correlation` structure" = !is.null(parts$corStruct),
    "an estimated variance function in `weights`" =
      !is.null(parts$varStruct) && (length(stats::coef(parts$varStruct)) > 0L || nlme::needUpdate(parts$varStruct))
  ))
  data <- lme_data(fit, input)
  frame <- structure(full_frame(fit$terms, data), na.action = fit[["na.action"]])
  x <- stats::model.matrix(fit$terms, frame, fit$contrasts[intersect(names(fit$contrasts), names(frame))])
  coefficients <- nlme::fixef(fit)
  if (!identical(colnames(x), names(coefficients))) refuse_lost_regressors()
  frame[setdiff(names(data), names(frame))] <- data[setdiff(names(data), names(frame))]
  reading <- mixed_base(
    fit, input, frame[[1L]], fit$terms, frame, lme_call(fit), x, coefficients, column_labels(x, fit$terms),
    covariance = function() fit$varFix, fitted = plain(fit$fitted[, ncol(fit$fitted)]),
    unknown = unknown_arguments(fit$call, lme_arguments)
  )
  as_mixed_reading(
    reading, lme_terms(fit, data), prior = if (!is.null(parts$varStruct)) (fit$sigma / attr(fit$residuals, "std"))^2,
    given = if (isTRUE(attr(parts, "fixedSigma"))) "the error variance"
  )
}

# The variables that the fit used, on its rows.
lme_data <- function(fit, input) {
  formula <- nlme::asOneFormula(stats::formula(fit$terms), stats::formula(fit$modelStruct$reStruct))
  environment(formula) <- environment(fit$terms)
  data <- fit[["data"]] %||% recall_data(list(input = input, call = fit$call, terms = fit$terms))
  data <- tryCatch(full_frame(formula, data), error = function(error) refuse_lost_regressors())
  rows <- match(rownames(fit$fitted), rownames(data))
  if (anyNA(rows)) refuse_lost_regressors()
  structure(droplevels(data[rows, , drop = FALSE]), terms = NULL)
}

# A level's groups are nested in those of the levels outside it.
lme_terms <- function(fit, data) {
  structure <- fit$modelStruct$reStruct
  # Each formula warns of the contrasts that it does not use.
  z <- suppressWarnings(stats::model.matrix(structure, data, fit$contrasts))
  owner <- rep(seq_along(structure), attr(z, "ncols"))
  lapply(seq_along(structure), function(k) {
    name <- names(structure)[k]
    outer <- lapply(names(fit$groups)[seq_len(match(name, names(fit$groups)))], as_code)
    columns <- z[, owner == k, drop = FALSE]
    colnames(columns) <- attr(z, "nams")[[k]]
    code <- Reduce(function(inner, next_out) call(":", inner, next_out), rev(outer))
    grouped_term(code, fit$groups[[name]], columns, as.matrix(structure[[k]]))
  })
}

# The fit may record the method that made it, which is not exported, and a formula that is only a variable's name.
lme_call <- function(fit) {
  call <- with_function(fit$call, quote(nlme::lme))
  if (!is_call_to(call$fixed, "~")) call$fixed <- stats::formula(fit$terms)
  call
}

#' @export
edit_call.lme <- function(fit, call, edit) { # nolint: object_name_linter.
  switch(edit$kind,
    slope = with_lme_slope(fit, call, edit),
    autocorrelation = ,
    spread = if (!is.null(call$data)) with_error_structure(call, edit),
    NextMethod()
  )
}

with_lme_slope <- function(fit, call, edit) {
  structure <- rev(fit$modelStruct$reStruct)
  is_diagonal <- vapply(structure, inherits, NA, "pdDiag")
  own <- length(factors_of(edit$group))
  if (!all(is_diagonal | vapply(structure, inherits, NA, c("pdLogChol", "pdSymm", "pdNatural")))) {
    return(NULL)
  }
  formulas <- lapply(structure, function(level) call("~", stats::formula(level)[[2L]]))
  formulas[[own]][[2L]] <- call("+", formulas[[own]][[2L]], edit$variable)
  is_diagonal[own] <- is_diagonal[own] || (edit$is_number && !edit$is_correlated)
  formulas[is_diagonal] <- lapply(formulas[is_diagonal], function(formula) bquote(nlme::pdDiag(.(formula))))
  with_arguments(call, random = as.call(c(quote(list), formulas)))
}

# nlme evaluates the time within each group.
with_error_structure <- function(call, edit) {
  if (edit$kind == "autocorrelation") {
    time <- if (!is.null(edit$time)) bquote(~ rank(.(edit$time)))
    return(with_arguments(call, correlation = with_arguments(quote(nlme::corAR1()), form = time)))
  }
  with_arguments(call, weights = switch(edit$shape,
    level = bquote(nlme::varIdent(form = ~ 1 | .(edit$by))),
    exponential = if (is.null(edit$by)) quote(nlme::varExp()) else bquote(nlme::varExp(form = ~ .(edit$by))),
    power = quote(nlme::varPower())
  ))
}
