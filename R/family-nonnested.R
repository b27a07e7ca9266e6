# A least-squares fit and its nonnested rivals, as one model. Its design is that of the first fit on
# the common sample, with the regressors of the `rivals`.

rival_design <- function(x, input, session) {
  arguments <- c("x", rep("rival", length(x$fits) - 1L))
  designs <- Map(function(fit, argument) {
    if (is.numeric(fit)) refuse_regression(argument)
    design <- as_regression(as_design(fit, replace(input, "argument", argument), session), argument)
    if (any(design$reading$weights != 1)) {
      abort("unsupported_model", sprintf("`%s` must be an unweighted fit.", argument),
            "The test already allows for heteroskedasticity.")
    }
    design
  }, x$fits, arguments)
  if (x$has_lags) check_has_order(designs[[1L]], "A test with `lags`")
  is_serial <- x$has_lags || any(vapply(designs, function(design) length(design$x$feedback) > 0L, NA))
  if (is_serial) Map(check_unbroken, designs, arguments)
  designs <- on_common_sample(designs, is_serial)
  design <- designs[[1L]]
  design$rivals <- lapply(designs[-1L], `[[`, "x")
  notes <- unlist(lapply(designs, `[[`, "notes"))
  design$doubts <- c(design$doubts, notes[names(notes) == "doubt"])
  design$name <- paste(vapply(designs, `[[`, "", "name"), collapse = "  against  ")
  structure(design, class = "rival_design")
}

# Where it is unknown whether rows are missing, a lag that holds in every row shows that none is.
check_unbroken <- function(design, argument) {
  has_gaps <- design$ordering$has_gaps
  if (isTRUE(has_gaps) || (is.na(has_gaps) && length(design$x$feedback) == 0L)) {
    abort("gaps", sprintf("Missing values leave gaps inside the sample of `%s`.", argument),
          "Fit all the models on one unbroken stretch of rows. For a cross-section, use `order_by = FALSE`.")
  }
}

#' @export
null_model.rival_design <- function(design, requests, errors) { # nolint: object_name_linter.
  core_fit("nonnested", regression_settings(design), design, requests, function(kind, detail) {
    explain_nonnested(kind, detail, design, length(design$rivals) > 1L)
  })
}

explain_nonnested <- function(kind, detail, design, has_several) {
  explain_residuals(kind, detail, design)
  switch(kind,
    nested = abort(
      "nested",
      paste(if (has_several) paste("Rival", detail) else "The rival", "is nested in the tested model."),
      "It has no regressor to add. Compare nested models with `anova()`."
    ),
    empty = abort(kind, paste0("The J test is undefined: ", detail, "."), "Use `type = \"F\"`."),
    too_few_rows = abort(
      kind, sprintf("The test cannot be used: %s.", too_few_rows_reason(detail, design)),
      "Use fewer `lags`, or `type = \"J\"`."
    )
  )
}

#' @export
describe_model.rival_design <- function(design, battery, errors) { # nolint: object_name_linter.
  dynamics <- describe_dynamics(design, c(list(design$x), design$rivals))
  ways <- c(battery[[1L]]$order, if (dynamics$is_recursive) "lags")
  notes <- c(
    law_note(errors),
    dynamics$notes %||% c(method = "No lagged responses were found, so the regressors are held fixed."),
    describe_order(design$ordering, ways, NULL, dynamics$is_recursive)$notes, design$doubts,
    "Only the first model is tested. To test the rival, swap the models."
  )
  list(exact = FALSE, notes = notes, largest_root = dynamics$root)
}

# A series must stay unbroken, so fits that are `is_serial` can differ at their ends only.
on_common_sample <- function(designs, is_serial) {
  is_aligned <- function(other) identical(other$unweighted$y, designs[[1L]]$unweighted$y) && is.null(other$offset)
  if (all(vapply(designs, is_aligned, NA))) {
    return(designs)
  }
  shared <- (if (!is_serial) rows_by_name(designs)) %||% rows_by_shift(designs)
  offsets <- Map(function(design, rows) design$offset[rows] %||% 0, designs, shared)
  if (!all(vapply(offsets[-1L], same_values, NA, offsets[[1L]]))) {
    abort("different_response", "The models must have the same offset.")
  }
  if (all(mapply(function(design, rows) identical(rows, seq_along(design$rows)), designs, shared))) {
    return(designs)
  }
  inform("common_sample", sprintf(
    "The fits use different rows, so they are compared on their common sample of %d.", length(shared[[1L]])
  ))
  Map(function(design, rows) restrict_design(design, rows = rows), designs, shared)
}

# Each design's positions of the shared rows, or NULL if row names do not match up the responses.
rows_by_name <- function(designs) {
  names <- lapply(designs, function(design) if (!design$reading$is_series) design$reading$row_names[design$rows])
  shared <- lapply(names, match, x = Reduce(intersect, names))
  y <- Map(function(design, rows) design$unweighted$y[rows], designs, shared)
  if (length(y[[1L]]) > 1L && all(vapply(y, same_values, NA, y[[1L]]))) shared
}

rows_by_shift <- function(designs) {
  first <- designs[[1L]]$unweighted$y[, 1L]
  sizes <- vapply(designs, function(design) length(design$rows), 0L)
  shifts <- c(0L, vapply(designs[-1L], function(other) find_shift(first, other$unweighted$y[, 1L]), 0L))
  lapply(shifts, function(shift) (max(shifts) + 1L):min(shifts + sizes) - shift)
}

# How many rows later `other` starts than `y`. Values are matched, not row names, so that fits from
# lm() and dynlm(), or from separate data frames, can meet. They must share most of the shorter one.
find_shift <- function(y, other) {
  least <- min(length(y), length(other)) %/% 2L + 1L
  same_end <- length(y) - length(other)
  shifts <- (least - length(other)):(length(y) - least)
  middle <- y[pmax(shifts, 0L) + least]
  is_near <- abs(middle - other[pmax(-shifts, 0L) + least]) <= 1e-6 * max(abs(y))
  shifts <- shifts[is_near]
  for (shift in shifts[order(abs(shifts - same_end))]) {
    rows <- (max(shift, 0L) + 1L):min(length(y), shift + length(other))
    if (same_values(other[rows - shift], y[rows])) {
      return(shift)
    }
  }
  abort(
    "different_response", "The models must have the same response, on overlapping rows.",
    "Transformed responses, such as `y` and `log(y)`, cannot be compared by this test."
  )
}
