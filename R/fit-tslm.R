# Fits from forecast::tslm(). It pads its residuals, undoes any Box-Cox transformation of its fitted
# values, and keeps the series as `x`.

# It passes any others to lm().
tslm_arguments <- c("formula", "data", "subset", "lambda", "biasadj")

#' @export
as_design.tslm <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (!identical(class(x), c("tslm", "lm"))) refuse_model(x, input)
  residuals <- stats::ts(stats::na.omit(plain(x$residuals)))
  response <- plain(x[["model"]][[1L]] %||% eval(x$terms[[2L]], x$data)[!is.na(plain(x$residuals))])
  x[c("residuals", "fitted.values", "x")] <- list(residuals, response - plain(residuals), NULL)
  x$call$data <- x$data
  notes <- c(unknown_arguments_note(x$call, "tslm", c(tslm_arguments, lm_arguments)), misread_note(x, x$data))
  class(x) <- "lm"
  design <- with_call_notes(notes, linear_design(x, input, session))
  # sandwich cannot read the fit itself. Its data hold the trend and the seasons.
  design$call <- bquote(lm(.(stats::formula(x$terms)), data = .(input$expression)$data))
  passed <- intersect(names(x$call), c("weights", "offset", "contrasts", "tol"))
  design$call <- as.call(c(as.list(design$call), as.list(x$call)[passed]))
  design
}
