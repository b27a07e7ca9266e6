# What a diagnostic is. Each exported `diag_<name>()` that needs no argument is known by its name.
# Which models it suits is the core's to say.

registered_diagnostics <- function() {
  makers <- mget(ls(topenv(), pattern = "^diag_"), topenv())
  has_defaults <- function(maker) !any(vapply(formals(maker), identical, NA, rlang::missing_arg()))
  diagnostics <- lapply(Filter(has_defaults, makers), function(maker) maker())
  stats::setNames(diagnostics, vapply(diagnostics, `[[`, "", "name"))
}

# `name` and `settings` are the core's. `fault` is what a rejection suggests, and `aspect` what the
# error law must not copy from the data. The optional fields in `...` are
#   order                       "lags" or "sequence", where row order matters
#   terms(x, lags), copies      its auxiliary regressors and how often they are held, for the memory limit
#   needs, is_within_groups     the arguments that it needs; TRUE if it tests dependence within groups
#   reads_groups                TRUE if it uses any `group`, but does not need one
#   core_name                   what the core calls it in this design, if that is not its `name`
#   takes_regressors            TRUE if the test's `regressors` are meant for it
#   conditions_on_fit(design)   whether it is exact under normal errors only
#   if_recursive, if_collinear  its messages, if lagged responses or collinear terms rule it out
#   note(test, design)          a sentence for the printout, from the core's `test$details`
#   is_class_own                TRUE if the core does not know it, and only a class's likelihood can compute it
#   is_optional                 TRUE to leave it out in silence where it does not suit, and to give it
#                               the mean of any `weights` that leave it out
new_diagnostic <- function(name, fault, aspect = "mean", ..., settings = list()) {
  structure(list(name = name, fault = fault, aspect = aspect, ..., settings = settings), class = "combitest_diagnostic")
}

# A diagnostic whose `lags` may be left to the test.
new_lag_diagnostic <- function(name, fault, lags, ..., least_lags = 1) {
  if (!is.null(lags)) lags <- check_count(lags, "lags", least_lags)
  new_diagnostic(name, fault, order = "lags", lags = lags, least_lags = least_lags, ...)
}

#' @export
print.combitest_diagnostic <- function(x, ...) {
  lags <- if (!is.null(x$lags)) paste0(", ", counted(x$lags, "lag"))
  cat("<diagnostic> ", x$label %||% x$name, ": ", x$fault, lags, "\n", sep = "")
  invisible(x)
}

#' @export
c.combitest_diagnostic <- function(...) list(...)
