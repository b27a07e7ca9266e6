#' A variable's mean in each group, as a term of a formula
#'
#' Adding this term to a mixed model separates a regressor's slope within groups from its slope between them (Mundlak,
#' 1978). [find_faults()] recommends it when the group effects are correlated with a regressor. Unlike [ave()], it keeps
#' the means of the fit, as [poly()] keeps its coefficients, so `predict()` is right for any new rows. A group that the
#' fit has not seen gets the mean of its new rows.
#'
#' R computes a term before it applies `subset` or drops incomplete rows. To leave such rows out of the means, make `x`
#' missing in them, as the code from [find_faults()] does.
#'
#' @param x A numeric or logical vector. Missing values are left out of the means.
#' @param ... One or more vectors of the same length, whose combinations are the groups.
#' @param means `NULL`, or a named numeric vector of means to use for the groups that it names. `predict()` sets it.
#' @return A numeric vector with each row's group mean.
#' @references Mundlak, Y. (1978). On the pooling of time series and cross section data. *Econometrica*, 46, 69-85.
#' @examples
#' fit <- lm(mpg ~ wt + group_mean(wt, cyl), mtcars)
#' c(fitted(fit)[1], predict(fit, mtcars[1, ]))
#' @export
group_mean <- function(x, ..., means = NULL) {
  if (!is.numeric(x) && !is.logical(x) || NCOL(x) != 1L) refuse_argument("x", "a numeric or logical vector", x)
  if (!is.null(means) && (!is.numeric(means) || is.null(names(means)))) refuse_argument("means", "named numbers", means)
  if (...length() == 0L || any(lengths(list(...)) != length(x))) {
    abort("argument", "The groups must be given as vectors that are as long as `x`.")
  }
  labels <- lapply(list(...), as.character)
  groups <- replace(do.call(paste, c(labels, sep = "\r")), Reduce(`|`, lapply(labels, is.na)), NA)
  means <- c(means, tapply(plain(x)[!is.na(x)], groups[!is.na(x)], mean))
  structure(as.double(means)[match(groups, names(means))], means = means, class = c("group_mean", "numeric"))
}

#' @importFrom stats makepredictcall
#' @export
makepredictcall.group_mean <- function(var, call) {
  if (identical(called_functions(call)[1L], "group_mean")) call$means <- attr(var, "means")
  call
}
