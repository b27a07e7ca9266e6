#' A diagnostic written in R
#'
#' Adds your own statistic to a test. It is computed on the data and on each simulated sample, on
#' R's own thread, so it is much slower than the built-in diagnostics.
#'
#' Simulated residuals are scaled to the observed sum of squares (with several equations, to the
#' observed covariance), and the fitted values are held fixed. Under normal errors both are
#' independent of the scaled residuals, so any function of them gives an exact test. A failure or a
#' non-finite value is an error that names the statistic and the replication.
#'
#' @param fun A function of `residuals` and `design` that returns a number, or a named vector of
#'   numbers. `residuals` is a vector, or a matrix with a column per equation. `design` is a list
#'   with the model matrix `x` and the `fitted` values. All are weighted, free of any offset and in
#'   the order of `order_by`. For a generalised linear model, `residuals` are Pearson's, and `design`
#'   has the unweighted `x` and each sample's own `fitted` means and response `y`, with the prior
#'   `weights`, all as [glm()] stores them.
#' @param tail Strings, one or one per statistic: `"upper"`, `"lower"`, `"both"` (equal
#'   probability in each tail) or `"absolute"` (large absolute values).
#' @param name A string: the statistic's name in the results. A vector's own names are used instead.
#' @inherit diag_serial return
#' @inherit diag_distribution references
#' @family diagnostics
#' @examples
#' shapiro <- diag_custom(function(residuals, design) shapiro.test(residuals)$statistic,
#'                        tail = "lower", name = "shapiro_wilk")
#' combined_test(lm(dist ~ speed, cars), list("reset", shapiro), nsim = 999, seed = 1)
#' @export
diag_custom <- function(fun, tail = "upper", name = "custom") {
  new_diagnostic(
    "custom", "the fault that it measures", character(),
    fun = check_function(fun, "fun"), tail = check_choices(tail, "tail", tail_names),
    label = check_string(name, "name"), is_named = !missing(name),
    conditions_on_fit = function(design) TRUE
  )
}

is_custom <- function(test) !is.null(test[["fun"]])

# The core diagnostics that hand samples to R. They go last in a model.
export_requests <- function(design) {
  lapply(c("export_residuals", if (length(design$x$feedback) > 0L) "export_design"), function(name) list(name = name))
}

# Evaluates the model's custom statistics on the data, whose export ends `model$observed`.
with_custom_statistics <- function(model, read) {
  battery <- model$battery
  widths <- function() vapply(battery, function(test) length(test$outputs$label), 0L)
  is_exported <- seq_along(model$observed) > sum(widths())
  exported <- t(model$observed[is_exported])
  observed <- model$observed[!is_exported]
  is_own <- vapply(battery, is_custom, NA)
  for (i in which(is_own)) {
    values <- evaluate_custom(battery[[i]], exported, read, 0)
    battery[[i]]$outputs <- custom_outputs(battery[[i]], values, attr(read, "scale"))
    battery[[i]]$width <- length(values)
    observed <- c(observed, values)
  }
  # The core's statistics come first in a sample; the results follow the user's order.
  order <- order(order(rep(is_own, widths())))
  model$custom <- list(tests = battery[is_own], read = read, exported = length(exported), order = order)
  model[c("battery", "observed")] <- list(battery, observed[order])
  model
}

# Replaces the exported samples in `values` by the custom statistics.
with_custom <- function(values, custom, first) {
  is_native <- seq_len(ncol(values)) <= ncol(values) - custom$exported
  exported <- values[, !is_native, drop = FALSE]
  computed <- lapply(custom$tests, evaluate_custom, exported, custom$read, first)
  do.call(cbind, c(list(values[, is_native, drop = FALSE]), computed))[, custom$order, drop = FALSE]
}

# One custom statistic on each row of `exported`. `first` is the first row's replication, or 0 for
# the data, which also fix the statistic's length.
evaluate_custom <- function(test, exported, read, first) {
  replication <- first
  place <- function() {
    if (replication == 0) "the observed data" else sprintf("replication %d", replication)
  }
  values <- vector("list", nrow(exported))
  for (i in seq_along(values)) {
    replication <- first + i - 1
    sample <- read(exported[i, ])
    value <- withCallingHandlers(test$fun(sample$residuals, sample$design), error = function(error) {
      abort("custom", sprintf("The statistic `%s` failed on %s.", test$label, place()), NULL, error)
    })
    width <- test$width %||% max(1L, length(value))
    if (!(is.numeric(value) || is.logical(value)) || length(value) != width || !all(is.finite(value))) {
      abort("custom", sprintf(
        "The statistic `%s` must return %s, but returned %s on %s.",
        test$label, counted(width, "finite number"), described(value), place()
      ))
    }
    values[[i]] <- value
  }
  matrix(plain(unlist(values)), length(values), byrow = TRUE, dimnames = list(NULL, names(value)))
}

# Describes a custom statistic as the core describes its own.
custom_outputs <- function(test, observed, scale) {
  width <- ncol(observed)
  if (!length(test$tail) %in% c(1L, width)) {
    refuse_argument("tail", sprintf("of length 1 or %d", width), test$tail)
  }
  labels <- colnames(observed) %||% character(width)
  if (width == 1L && (test$is_named || test$label != "custom")) labels <- ""
  if (width > 1L) labels[!nzchar(labels)] <- paste0(test$label, "_", which(!nzchar(labels)))
  outputs <- unknown_limits(labels, rep_len(test$tail, width))
  # Its units are unknown, but on data of ordinary size a spread of 1e-12 is rounding error.
  outputs$unit[] <- if (scale > 1e-3) 1e-3 * min(scale, 1) else 0
  outputs
}

# The `sample_reader` for exports that have the residuals and then a block for each of these `names`, which are totals
# if there are `weights`.
block_reader <- function(design, names = "fitted", weights = NULL) {
  rows <- seq_along(design$rows)
  x <- matrix(design$x$values, length(rows), dimnames = list(NULL, design$x$names))
  read <- function(values) {
    blocks <- lapply(seq_along(names), function(i) values[rows + i * length(rows)] / (weights %||% 1))
    own <- c(list(x = x), stats::setNames(blocks, names), if (!is.null(weights)) list(weights = weights))
    list(residuals = values[rows], design = own)
  }
  structure(read, scale = 1)
}
