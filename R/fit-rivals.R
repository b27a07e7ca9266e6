# A least-squares fit and its nonnested rivals, as one model. Its design is that of the first fit on
# the common sample, with the regressors of the `rivals`.

#' @export
as_design.rival_fits <- function(x, input = list(), session = new_session()) { # nolint: object_name_linter.
  arguments <- c("x", rep("rival", length(x$fits) - 1L))
  designs <- Map(function(fit, argument) {
    if (is.numeric(fit)) as_regression.default(fit, argument)
    design <- as_regression(as_design(fit, c(input, argument = argument), session), argument)
    if (any(design$source$fit[["weights"]] != 1)) {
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
fit_in_core.rival_design <- function(design, requests, errors) { # nolint: object_name_linter.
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
