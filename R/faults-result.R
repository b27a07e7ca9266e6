#' Results of find_faults()
#'
#' Plain R data of class `combitest_faults`, safe to save.
#'
#' `print()` gives a row for each aspect, then each fault found with its remedy, then the standard
#' errors that change most. `tidy()` returns `faults`, `glance()` one row, and `nobs()` the number of
#' observations used.
#'
#' `plot()` draws a panel for each aspect, on the residuals that its test used. The line is the data.
#' At each point the band holds 95% of the curves simulated without that fault, so the line can leave
#' it here and there although nothing is found. Panels of faults found are orange. Form and variance
#' show means of neighbouring residuals, at the place with the strongest evidence. Residuals of a
#' generalised linear model are always shown in bins, since single ones are discrete.
#'
#' @section Fields:
#' * `faults`: a row per aspect, with `aspect`, `p.value`, Holm's `p.adjusted`, `where` the evidence
#'   is strongest, its `size`, the `measure` that the size is in, and a `description`.
#' * `found`: the aspects named at `level`.
#' * `standard_errors`: a row per coefficient, with `term`, `estimate`, the `classical` and `robust`
#'   standard errors, and the `ratio` of robust to classical. Aliased terms are left out.
#' * `covariance`: the sandwich call that gives the robust ones.
#' * `remedies`: a row per fault found, with `aspect`, `advice` and `code`. The code runs where the
#'   model was fitted, after the line in `setup` if there is one.
#' * `pictures`: the numbers that are plotted.
#' * `level`, `nsim`, `nobs`, `method`, `data.name`, `notes`, `format_version`: as in
#'   [combitest-results].
#'
#' @param x,object A result of [find_faults()].
#' @param digits A whole number: the significant digits to print.
#' @param which `NULL` for every aspect, or strings naming some.
#' @param ... For `plot()`, graphical arguments as in [plot.combitest()]. The other methods ignore it.
#' @return `tidy()` and `glance()` return data frames. `glance()` has the smallest adjusted `p.value`,
#'   the aspects `found` as one string, and the `largest_ratio` of standard errors.
#' @examples
#' faults <- find_faults(lm(Ozone ~ Temp + Wind, airquality), order_by = FALSE, seed = 1)
#' plot(faults)
#' tidy(faults)
#' glance(faults)
#' @name combitest-faults
NULL

new_faults <- function(faults, found, examined, advice, design, asked) {
  part <- function(name) vapply(advice$remedies, `[[`, "", name)
  result <- list(
    faults = faults, found = found, standard_errors = advice$standard_errors, covariance = advice$covariance,
    remedies = new_frame(aspect = found, advice = part("advice"), code = part("code")), setup = advice$setup,
    pictures = lapply(examined$aspects, `[[`, "picture"), level = asked$level, nsim = asked$nsim,
    nobs = length(design$rows), method = examined$method, data.name = design$name, notes = examined$notes,
    format_version = 1L
  )
  structure(result, class = "combitest_faults")
}

#' @rdname combitest-faults
#' @export
print.combitest_faults <- function(x, digits = 4, ...) {
  digits <- check_count(digits, "digits", most = 15)
  faults <- x$faults
  cat("\n\t", x$method, "\n\ndata:  ", x$data.name, "\n", sep = "")
  wrap(sprintf("approximate level, from %s for each aspect, allowing for the others", counted(x$nsim, "draw")))
  cat("\n")
  faults$size <- paste(faults$measure, vapply(faults$size, two_digits, ""))
  faults$where <- vapply(faults$where, toString, "", width = max(10L, getOption("width") - 56L))
  print_table(faults[c("aspect", "p.value", "p.adjusted", "where", "size")], digits)
  cat("\n")
  level <- sprintf("at the %g%% level", 100 * x$level)
  wrap(sprintf("Found %s: %s.", level, if (length(x$found) > 0L) toString(x$found) else "no fault"))
  for (i in seq_along(x$found)) {
    cat("\n")
    description <- faults$description[faults$aspect == x$found[i]]
    wrap(sprintf("%s: %s. %s", x$found[i], description, x$remedies$advice[i]), exdent = 2L)
    cat(paste0("    ", c(if (i == 1L) x$setup, x$remedies$code[i]), "\n"), sep = "")
  }
  print_standard_errors(x, digits)
  wrap(sprintf("* %s", x$notes), exdent = 2L)
  invisible(x)
}

# More coefficients than this would bury the findings.
most_printed_terms <- 6L

print_standard_errors <- function(x, digits) {
  errors <- x$standard_errors
  cat("\n")
  if (nrow(errors) == 0L) {
    return(invisible())
  }
  ratios <- unique(formatC(range(errors$ratio), 2L, format = "f"))
  is_clear <- function(se) abs(errors$estimate) > stats::qt(1 - x$level / 2, x$nobs - nrow(errors)) * se
  changed <- errors$term[which(is_clear(errors$classical) != is_clear(errors$robust))]
  wrap(sprintf(
    "Robust standard errors are %s times the usual ones. At the %g%% level that changes the significance of %s.",
    paste(ratios, collapse = " to "), 100 * x$level,
    if (length(changed) > 0L) toString(paste0("`", changed, "`"), width = 120L) else "no coefficient"
  ))
  if (length(x$found) > 0L) {
    shown <- sort(utils::head(order(-abs(log(errors$ratio))), most_printed_terms))
    print_table(errors[shown, ], min(digits, 3L))
    if (length(shown) < nrow(errors)) cat("and", nrow(errors) - length(shown), "more, in $standard_errors\n")
  }
  cat("robust: ", x$covariance, "\n", sep = "")
}

#' @rdname combitest-faults
#' @export
tidy.combitest_faults <- function(x, ...) x$faults

#' @rdname combitest-faults
#' @export
glance.combitest_faults <- function(x, ...) {
  ratios <- x$standard_errors$ratio
  new_frame(
    p.value = min(x$faults$p.adjusted), found = toString(x$found),
    largest_ratio = if (length(ratios) > 0L) max(ratios) else NA_real_, level = x$level, nsim = x$nsim, nobs = x$nobs
  )
}

#' @rdname combitest-faults
#' @export
nobs.combitest_faults <- function(object, ...) object$nobs
