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
  as_design(x, input, session)
}
