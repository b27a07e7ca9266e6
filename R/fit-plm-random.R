# Random-effects panels from plm::plm(). Their variances are moment estimates, which serve the draws as well.

#' @export
read_mixed.plm <- function(fit, input = list()) { # nolint: object_name_linter.
  if (!is_random_plm(fit)) {
    return(NULL)
  }
  refuse_features("A random-effects panel", c(
    weights = !is.null(fit[["weights"]]), "nested effects" = fit$args$effect == "nested"
  ))
  view <- plm_as_least_squares(fit)
  variances <- fit$ercomp$sigma2
  constant <- matrix(1, nrow(view$x), dimnames = list(NULL, "(Intercept)"))
  dimensions <- switch(fit$args$effect, individual = 1L, time = 2L, 1:2)
  terms <- Map(function(dimension, variance) {
    grouped_term(as.name(view$index_names[dimension]), view$index[[dimension]], constant, variance / variances[[1L]])
  }, dimensions, variances[1L + seq_along(dimensions)])
  x <- structure(view$x, dimnames = list(NULL, names(fit$coefficients)))
  new_mixed_fit(view$model[[1L]], x, fit$coefficients, function() fit$vcov, terms, NULL, view)
}

is_random_plm <- function(fit) class(fit)[1L] == "plm" && identical(fit[["args"]][["model"]], "random")
