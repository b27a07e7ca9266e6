# Fits from forecast::tslm(). It pads its residuals, undoes any Box-Cox transformation of its fitted values, and keeps
# the series as `x`. The package's ARIMA fits are read in fit-arima.R.

# It passes any others to lm().
tslm_arguments <- c("formula", "data", "subset", "lambda", "biasadj")

#' @export
read_fit.tslm <- function(fit, input) { # nolint: object_name_linter.
  if (!identical(class(fit), c("tslm", "lm"))) refuse_model(fit, input)
  residuals <- stats::ts(stats::na.omit(plain(fit$residuals)))
  response <- plain(fit[["model"]][[1L]] %||% eval(fit$terms[[2L]], fit$data)[!is.na(plain(fit$residuals))])
  # sandwich cannot read the fit itself. Its data hold the trend and the seasons.
  data <- bquote(.(input$expression)$data)
  remember_data(input$known, data, fit$data)
  passed <- as.list(fit$call)[intersect(names(fit$call), c("weights", "offset", "contrasts", "tol"))]
  call <- as.call(c(quote(lm), bare_formula(fit$terms), data = data, passed))
  reading <- read_lm(replace(fit, "call", list(call)), input, residuals, response - plain(residuals), stored = NULL)
  amended(reading, plain_call = call, unknown = unknown_arguments(fit$call, c(tslm_arguments, lm_arguments)))
}
