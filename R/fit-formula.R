# A formula with `data`, fitted by lm().

#' @export
as_design.formula <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  if (length(x) != 3L) abort("argument", "A formula for the model needs a response, as in `y ~ x`.")
  data <- if (!is.null(input$data)) recall_data(input)
  if (is.list(data)) data[] <- lapply(data, from_integer64)
  check_formula(x, if (is.list(data)) data)
  fit <- tryCatch(stats::lm(x, data), error = function(error) {
    abort("argument", "`lm()` cannot fit the formula.", if (is.null(data)) "Pass its variables as `data =`.", error)
  })
  design <- as_design(fit, input, session)
  design$call <- as.call(c(quote(lm), x, data = if (!is.null(data)) quote(.data)))
  design
}
