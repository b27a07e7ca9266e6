# Fits from forecast::tslm(). It pads its residuals, undoes any Box-Cox transformation of its fitted values, and keeps
# the series as `x`. The package's ARIMA fits are read in fit-arima.R.

#' @export
read_fit.tslm <- function(fit, input) {
  if (!identical(class(fit), c("tslm", "lm"))) refuse_model(fit, input)
  residuals <- stats::ts(stats::na.omit(plain(fit$residuals)))
  response <- if (is.null(fit[["model"]])) qr.qy(fit$qr, plain(fit$effects)) else plain(fit$model[[1L]])
  reading <- read_lm(fit, input, residuals, response - plain(residuals), stored = NULL)
  # sandwich cannot read the fit itself. Its data hold the trend and the seasons.
  call <- bquote(lm(.(reading$formula), data = .(input$expression)$data))
  remember_data(input$known, call$data, fit$data)
  amended(reading, call = call, plain_call = call)
}
