# Fits from forecast::tslm(). It pads its residuals, undoes any Box-Cox transformation of its fitted
# values, and keeps the series as `x`.

#' @export
as_design.tslm <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (!identical(class(x), c("tslm", "lm"))) refuse_model(x, input)
  residuals <- stats::ts(stats::na.omit(plain(x$residuals)))
  response <- if (is.null(x[["model"]])) qr.qy(x$qr, plain(x$effects)) else plain(x$model[[1L]])
  x[c("residuals", "fitted.values", "x")] <- list(residuals, response - plain(residuals), NULL)
  x$call$data <- x$data
  class(x) <- "lm"
  design <- as_design(x, input, session)
  # sandwich cannot read the fit itself. Its data hold the trend and the seasons.
  design$call <- bquote(lm(.(stats::formula(x$terms)), data = .(input$expression)$data))
  design
}
