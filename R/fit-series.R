# A numeric vector, matrix or time series: a regression on a constant.

series_design <- function(x, input, session) {
  series <- matrix(plain(x), NROW(x), NCOL(x), dimnames = list(NULL, if (is.matrix(x)) colnames(x)))
  if (any(is.infinite(series))) abort("non_finite", "The series has infinite values.")
  check_residual_df(sum(stats::complete.cases(series)) - 1L, ncol(series))
  fit <- stats::lm(series ~ 1, na.action = stats::na.omit)
  if (inherits(x, c("ts", "zoo"))) {
    fit$residuals <- stats::ts(fit$residuals, names = colnames(series))
    fit$positions <- on_grid(plain(stats::time(x)))[stats::complete.cases(series)]
  }
  response <- if (is.null(attr(x, "scaled:center"))) input$expression else quote(scale(x))
  design <- linear_design(fit, input, session, response)
  design$name <- name_of(input$expression)
  design$call <- call("lm", call("~", input$expression, 1))
  design
}
