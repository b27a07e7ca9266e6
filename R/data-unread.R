# What to tell the user about an object that no method reads.

refuse_model <- function(x, input) {
  name <- input$argument
  inner <- path_to_fit(x, name)
  hint <- if (inherits(x, "combitest")) {
    "To use a result's draws again, pass its `null_sample`."
  } else if (is.data.frame(x)) {
    "Use `as.matrix()` to test the columns as series, or give a formula and `data =`."
  } else if (inherits(x, c("varest", "svarest"))) {
    var_hint(x, if (name == "x" && is.name(input$expression)) input$expression else as.name(name))
  } else if (inherits(x, "aovlist")) {
    "Its `Error()` strata are random effects: fit them with `lme4::lmer()` or `nlme::lme()`, and pass that fit."
  } else if (!is.null(inner)) {
    sprintf("It holds a fit that can be tested: pass `%s`.", inner)
  } else if (inherits(x, other_least_squares)) {
    "Its residuals are those of `lm()`: fit the same formula with that, or pass the formula and `data =`."
  } else {
    plug_in_hint
  }
  abort(
    "unsupported_model",
    sprintf("`%s` must be one of the fits in ?`combitest-fits`, a formula or a series, not %s.", name, described(x)),
    hint
  )
}

# One equation of a VAR would hold the other series' lags fixed, although they depend on its response.
var_hint <- function(fit, name) {
  if (inherits(fit, "svarest")) {
    return(var_hint(fit[["var"]], bquote(.(name)$var)))
  }
  count <- as.double(length(fit[["varresult"]]))
  call <- bquote(lm(as.matrix(.(name)$datamat[1:.(count)]) ~ 0 + ., .(name)$datamat[-(1:.(count))]))
  paste0(
    "Test the equations of a VAR together, as one regression with several responses: pass `", code_of(call), "`.",
    if (!is.null(fit[["restrictions"]])) " That is the VAR without its restrictions."
  )
}

# Classes of least squares that keep too little to be tested.
other_least_squares <- c("lm_robust", "ols", "biglm", "speedlm", "summary.lm", "mipo")

# Code that takes the first `lm` or `glm` fit out of a wrapper, or NULL if it has none.
path_to_fit <- function(x, path, depth = 3L) {
  if (identical(class(x), "lm") || identical(class(x), c("glm", "lm"))) {
    return(path)
  }
  is_searched <- is.list(x) && !inherits(x, c("data.frame", "lm", "combitest")) && depth > 0L
  x <- if (is_searched) unclass(x)
  for (i in seq_len(min(length(x), 100L))) {
    step <- if (isTRUE(make.names(names(x)[i]) == names(x)[i])) paste0("$", names(x)[i]) else sprintf("[[%d]]", i)
    found <- path_to_fit(x[[i]], paste0(path, step), depth - 1L)
    if (!is.null(found)) {
      return(found)
    }
  }
  NULL
}
