#' Results of find_faults()
#'
#' Plain R data of class `combitest_faults`, which are safe to save. [find_faults()] explains how to read them.
#'
#' `print()` names the faults found, and gives a row for each aspect. Then come any suspect rows and cautions, the
#' recommended step, a remedy for each fault, the standard errors that change most, and at most three notes. If no fault
#' is found, the table is left out. `summary()` prints all the rows and notes, and says what each test allowed for.
#' `tidy()` and `as.data.frame()` return the table of aspects, which `knitr::kable()` also shows. `glance()` returns one
#' row, and `nobs()` the number of observations used.
#'
#' @section The plot:
#' `plot()` draws a panel for each aspect, with its adjusted p-value. The line shows the data, and is orange if the
#' fault is found. At each point the grey band holds 95% of the lines simulated without that fault, so a sound model's
#' line can leave it here and there.
#'
#' The panels for form and variance show means of neighbouring residuals, against the variable with the strongest
#' evidence. An interaction has two lines, for the lower and the upper half of its second variable, which then slope in
#' different directions. The residuals are those that each test used, after allowing for the other faults, so they
#' differ from the fit's own. The axes leave out a few far residuals if those would flatten the line. Single residuals
#' of counts are not shown, since they are discrete. Suspect rows are marked by crosses, and the ten furthest are
#' labelled.
#'
#' @section Fields:
#' * `faults`: a row per aspect, with `aspect`, `p.value`, Holm's `p.adjusted`, `where` the evidence
#'   is strongest, the effect `size`, the `measure` that this is in, and a `description`.
#' * `found`: the aspects that are at fault at `level`.
#' * `standard_errors`: a row per coefficient, with `term`, `estimate`, the `classical` and `robust`
#'   standard errors, and the `ratio` of robust to classical. Aliased terms are left out.
#' * `covariance`: the call that gives the robust ones. A model that has none, such as a binomial one with separation,
#'   has `NULL` here, and `NA` for its robust standard errors.
#' * `df`: the degrees of freedom of a t test with Newey and West's or clustered standard errors, or `NULL`.
#' * `remedies`: a row per fault found, with `aspect`, `advice`, any `code`, whether it `is_tried`, and any
#'   `alternative` with its `alternative_code`. `is_robust` says that robust standard errors are all
#'   that it needs, and `is_small` that a fault of form needs nothing. The code runs where the model was fitted, after
#'   the line in `setup` if there is one. Code for robust standard errors needs sandwich and lmtest.
#' * `recommended`: `NULL`, or the one step to take first. It is a list with `advice`, `code`,
#'   `is_tried`, the faults that it `mends`, descriptions of what `remains`, whether its fit
#'   `is_examined`, any `warning` that its fit gave, and any close `alternative` with its `alternative_code`.
#' * `suspects`: a data frame, which is empty if there are none. It has the `row`'s name in the model
#'   frame, or in the data of a plm fit; the `reason`, `"outlier"` or `"leverage 1"`; the response
#'   `observed`, and that `expected` from the other rows; and the row's `leverage`.
#' * `without_suspects`: for each `term`, its `estimate`, the estimate `without` the outliers, and the
#'   `shift` in standard errors. Both are `NA` if the term then has no estimate.
#' * `cautions`: sentences on what tests of residuals cannot see.
#' * `questions`: at most two unused columns of the data, each with its name in `column`, the `term` that
#'   it would move most, that term's `estimate` and its value `after`, and whether it `is_factor`.
#' * `allowed`: the faults that the tests allowed for, in words.
#' * `is_settled`: with `nsim = "auto"`, whether the faults found were settled before `max_nsim`.
#' * `pictures`, `facts`: the numbers that are plotted, and what else the printout is made from.
#' * `level`, `nsim`, `nobs`, `method`, `data.name`, `notes`, `key_notes`, `format_version`: as in
#'   [combitest-results].
#'
#' @param x,object A result of [find_faults()].
#' @param digits A whole number: the significant digits to print.
#' @param which `NULL` for every aspect, or strings naming some.
#' @param ... For `plot()`, graphical arguments as in [plot.combitest()]. It must be empty in `summary()`, and the
#'   other methods ignore it. `tidy()`, `glance()` and `nobs()` warn of a named argument that might have changed the
#'   answer.
#' @return `summary()` returns a list with the `result`. `tidy()` and `glance()` return data frames.
#'   `glance()` has the smallest adjusted `p.value`, the aspects `found` as one string, and the `largest_ratio` of
#'   standard errors.
#' @examples
#' faults <- find_faults(lm(Ozone ~ Temp + Wind, airquality), order_by = FALSE, seed = 1)
#' plot(faults)
#' tidy(faults)
#' glance(faults)
#' @name combitest-faults
NULL

new_faults <- function(examined, advice, design, asked) {
  marks <- stats::setNames(as.integer(advice$marked), row_names(design, design$rows[advice$marked]))
  shown <- function(call) if (!is.null(call)) code_of(shown_call(advice$bench, call))
  flag <- function(test) vapply(advice$remedies, function(remedy) isTRUE(test(remedy)), NA)
  code <- advice$code
  result <- list(
    faults = examined$faults, found = examined$found, standard_errors = advice$errors$standard_errors,
    covariance = shown(code$covariance), df = advice$errors$robust[["df"]],
    remedies = remedy_table(examined$found, advice$remedies, shown), setup = code$setup,
    recommended = if (length(advice$steps) > 0L) as_recommendation(advice$steps[[1L]], shown),
    suspects = advice$suspects, without_suspects = advice$without_suspects, cautions = as.character(advice$cautions),
    questions = advice$questions, allowed = as.character(examined$allowed),
    pictures = lapply(examined$aspects, function(aspect) with_marks(aspect$picture, marks)),
    level = asked$plan$level, nsim = examined$nsim, is_settled = examined$is_settled, nobs = length(design$rows),
    method = examined$method, data.name = design$name, format_version = 1L,
    facts = list(
      units = unlist(lapply(examined$aspects, `[[`, "unit")), gain = advice$steps[1L][[1L]]$gain,
      is_over = examined$aspects$dispersion$is_over, leads_to_code = flag(function(remedy) remedy$leads_to_code),
      needs_setup = flag(function(remedy) "tested" %in% all.vars(shown_call(advice$bench, remedy$call))),
      shows_covariance = flag(function(remedy) !is.null(remedy$call) && identical(remedy$call, code$test))
    )
  )
  notes <- c(settling_note(examined$is_settled), lookalike_notes(examined), examined$notes)
  structure(with_notes(result, notes, if ("dependence" %in% examined$found) "order"), class = "combitest_faults")
}

# A fault that is found explains the pattern that its lookalike would leave, which then gets a large p-value.
lookalikes <- list(c("dependence", "slope"), c("slope", "dependence"), c("zeros", "dispersion"))

lookalike_notes <- function(examined) {
  cleared <- setdiff(examined$faults$aspect, examined$found)
  pairs <- Filter(function(pair) pair[1L] %in% examined$found && pair[2L] %in% cleared, lookalikes)
  vapply(pairs, function(pair) {
    sprintf("%s can look like %s, so the large p-value for `%s` does not rule it out.",
            capitalised(fault_words[[pair[2L]]]), fault_words[[pair[1L]]], pair[2L])
  }, "")
}

settling_note <- function(is_settled) {
  if (isTRUE(is_settled)) {
    c(method = "Draws were added until it was clear which faults are found, so the p-values are rough.")
  } else if (isFALSE(is_settled)) {
    c(doubt = "The cap on draws was reached before it was clear which faults are found. Raise max_nsim for more.")
  }
}

# `shown` gives the text of a call.
remedy_table <- function(found, remedies, shown) {
  column <- function(value, type) vapply(remedies, value, type)
  new_frame(
    aspect = found, advice = column(remedy_words, ""), code = column(function(remedy) shown(remedy$call) %||% "", ""),
    is_tried = column(function(remedy) remedy$is_tried, NA),
    alternative = column(function(remedy) remedy$alternative$words %||% NA_character_, ""),
    alternative_code = column(function(remedy) shown(remedy$alternative$call) %||% NA_character_, ""),
    is_robust = column(function(remedy) remedy$is_robust, NA), is_small = column(function(remedy) remedy$is_small, NA)
  )
}

remedy_words <- function(remedy) {
  words <- paste0(remedy$words, if (remedy$leads_to_code) ":" else ".")
  if (remedy$is_later) {
    lead <- "Test it again after the recommended step. In the present model, "
    words <- paste0(lead, tolower(substr(words, 1L, 1L)), substring(words, 2L))
  }
  paste(c(words, remedy$excuse), collapse = " ")
}

as_recommendation <- function(step, shown) {
  list(
    advice = step$words, code = shown(step$call) %||% "", is_tried = step$is_tried, mends = as.character(step$mends),
    remains = c(character(), step$remains), is_examined = isFALSE(step$is_final),
    alternative = step$alternative$words, alternative_code = shown(step$alternative$call), warning = step$warning
  )
}

# Residuals kept for a plot.
most_points <- 1000L

# The picture with a sample of its `points`, and the `marks` of the suspect rows.
with_marks <- function(picture, marks) {
  points <- picture$points
  at <- match(marks, points$rows)
  at <- stats::setNames(at, names(marks))[!is.na(at) & !duplicated(names(marks))]
  if (length(at) > 0L) picture$marks <- list(x = points$x[at], y = points$y[at], label = names(at))
  shown <- round(seq(1, length(points$x), length.out = min(length(points$x), most_points)))
  picture$points <- if (length(shown) > 0L && !isTRUE(points$is_hidden)) list(x = points$x[shown], y = points$y[shown])
  picture
}

#' @rdname combitest-faults
#' @export
summary.combitest_faults <- function(object, ...) {
  check_dots(...)
  structure(list(result = object), class = "summary.combitest_faults")
}

#' @rdname combitest-faults
#' @export
tidy.combitest_faults <- function(x, ...) {
  warn_ignored(...)
  x$faults
}

#' @rdname combitest-faults
#' @export
as.data.frame.combitest_faults <- function(x, ...) as.data.frame(x$faults, ...)

#' @rdname combitest-faults
#' @export
glance.combitest_faults <- function(x, ...) {
  warn_ignored(...)
  ratios <- x$standard_errors$ratio
  new_frame(
    p.value = min(x$faults$p.adjusted), found = toString(x$found),
    largest_ratio = if (!all(is.na(ratios))) max(ratios, na.rm = TRUE) else NA_real_, level = x$level, nsim = x$nsim,
      nobs = x$nobs
  )
}

#' @rdname combitest-faults
#' @export
nobs.combitest_faults <- function(object, ...) {
  warn_ignored(...)
  object$nobs
}
