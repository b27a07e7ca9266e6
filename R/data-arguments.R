# The arguments in a fit's call. Each reader lists those of its fitter's manual, all of which it honours, refuses or
# has found not to matter; tests/testthat/test-arguments*.R show which.

# A later version of the `fitter` may have an argument that changes the model. Returns a note for the printout.
unknown_arguments_note <- function(call, fitter, known) {
  unknown <- setdiff(names(call), c("", known))
  if (length(unknown) > 0L) {
    problem <- sprintf("The call to `%s()` has arguments that are not known here: %s.", fitter, ticked(unknown))
    warn("unknown_argument", problem, "If they change the model, the tests may be wrong.")
    c(doubt = problem)
  }
}
