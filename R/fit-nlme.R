# Linear mixed models from nlme::lme().

#' @export
as_design.lme <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  mixed_design(x, input, session, unknown_arguments_note(x$call, "lme", lme_arguments))
}

lme_arguments <- c(
  "fixed", "data", "random", "correlation", "weights", "subset", "method", "na.action", "control", "contrasts",
  "keep.data"
)

#' @export
read_mixed.lme <- function(fit, input = list()) { # nolint: object_name_linter.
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
  new_mixed_fit(
    frame[[1L]], x, coefficients, function() fit$varFix, lme_terms(fit, data), fit$fitted[, ncol(fit$fitted)],
    mixed_view(frame, fit$terms, lme_call(fit)),
    weights = if (!is.null(parts$varStruct)) (fit$sigma / attr(fit$residuals, "std"))^2,
    given = if (isTRUE(attr(parts, "fixedSigma"))) "the error variance"
  )
}

# The variables that the fit used, on its rows.
lme_data <- function(fit, input) {
  formula <- nlme::asOneFormula(stats::formula(fit$terms), stats::formula(fit$modelStruct$reStruct))
  environment(formula) <- environment(fit$terms)
  data <- fit[["data"]] %||% recall_data(list(fit = fit, data = input$data))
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

# The fit may record the method that made it, which is not exported.
lme_call <- function(fit) {
  call <- fit$call
  call[[1L]] <- quote(nlme::lme)
  call
}
