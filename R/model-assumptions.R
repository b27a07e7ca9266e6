# What a linear model's test assumes, in sentences for the printout, and whether it is exact.

describe_assumptions <- function(design, battery, errors, dynamics) {
  order <- unlist(lapply(battery, `[[`, "order"))
  has_lags <- "lags" %in% order
  if (has_lags && !dynamics$is_recursive && has_gaps(design)) warn_gaps(design)
  caveats <- lapply(battery, exactness_caveat, design, errors, dynamics)
  notes <- c(
    law_note(errors, battery),
    unlist(caveats),
    if (length(order) > 0L) order_note(design, battery),
    if (length(design$equations) > 1L) {
      paste(
        "Each equation's residuals are purged of those before it, so results depend on the order",
        "of the equations, and the smallest p-value does not by itself name the faulty equation."
      )
    },
    dynamics$notes,
    design$notes
  )
  is_series <- identical(design$x$names, "(Intercept)") && !design$is_weighted
  is_known_law <- !is_resampled(errors) || (errors$name == "permutation" && is_series)
  list(
    exact = is_known_law && dynamics$is_fixed && is.null(unlist(caveats)),
    errors = errors$label,
    notes = unique(notes),
    largest_root = dynamics$root
  )
}

warn_gaps <- function(design) {
  verb <- if (design$is_reordered) "may leave" else "leave"
  warn(
    "gaps", sprintf("Missing values %s gaps inside the series.", verb),
    "Tests of lags treat the rows on either side of a gap as neighbours."
  )
}

law_note <- function(errors, battery = list()) {
  if (identical(unique(lapply(battery, `[[`, "aspect")), list("distribution"))) {
    "The error law is the hypothesis under test."
  } else if (errors$name == "normal") {
    paste(
      "Errors are assumed normal, so a rejection may be due to non-normality alone.",
      "To ask about the other faults only, use errors = errors_bootstrap()."
    )
  } else if (!is_resampled(errors)) {
    "The error law is part of the hypothesis, so a rejection may be due to it alone."
  } else if ("variance" %in% errors$cannot_test) {
    "Errors may have any variances and any distribution."
  } else {
    "Errors are assumed independent and identically distributed, with any distribution."
  }
}

order_note <- function(design, battery) {
  lags <- unique(unlist(lapply(battery, `[[`, "lags")))
  paste0(
    if (design$is_reordered) "Time order is set by order_by" else "Row order is taken as time order",
    if (length(lags) == 1L) paste0("; lags = ", lags),
    if (design$is_reordered) "." else ". Set another order with order_by."
  )
}

# Why a diagnostic is not exact under a known law, or NULL if it is.
exactness_caveat <- function(test, design, errors, dynamics) {
  if (!is.null(test$sigma) && dynamics$is_recursive) {
    abort("unsuitable", "`diag_neyman(sigma =)` needs fixed regressors.")
  }
  if (!errors$name %in% c("student", "supplied", "permutation")) {
    return(NULL)
  }
  # With one regressor, powers of the fitted values span the same space in every sample.
  names <- design$x$names
  has_one_slope <- length(names) - (identical(names[1L], "(Intercept)") && !design$is_weighted) <= 1L
  if (test$name == "custom" || (test$name == "reset" && !has_one_slope)) {
    sprintf("%s is conditional on the fit, which is exact under normal errors only.", test$label)
  }
}
