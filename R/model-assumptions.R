# What a linear model's test assumes, in sentences for the printout, and whether it is exact.

describe_assumptions <- function(design, battery, errors, dynamics) {
  lags <- unique(unlist(lapply(battery, `[[`, "lags")))
  order <- describe_order(design$ordering, unlist(lapply(battery, `[[`, "order")), lags, dynamics$is_recursive)
  caveats <- lapply(battery, exactness_caveat, design, errors, dynamics)
  notes <- c(
    law_note(errors, battery),
    unlist(caveats),
    order$notes,
    if (length(design$equations) > 1L) {
      paste(
        "Each equation's residuals are purged of those before it, so results depend on the order",
        "of the equations, and the smallest p-value does not by itself name the faulty equation."
      )
    },
    dynamics$notes,
    design$doubts,
    design$notes
  )
  is_series <- identical(design$x$names, "(Intercept)") && !design$is_weighted
  is_known_law <- !is_resampled(errors) || (errors$name == "permutation" && is_series)
  is_pivotal <- is_known_law && dynamics$is_fixed && is.null(unlist(caveats))
  list(
    is_pivotal = is_pivotal,
    exact = is_pivotal && order$is_ancillary && is.null(design$doubts),
    errors = errors$label,
    notes = unique(notes),
    largest_root = dynamics$root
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
    "Errors are assumed independent, and may differ in variance. Rows of high leverage can raise the level."
  } else {
    "Errors are assumed independent and identically distributed, with any distribution."
  }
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

# Above this share from two rows, a wild bootstrap has too little to go on.
carried_share <- 0.8

# `shares` has the core's concentration for each of `battery`.
concentration_notes <- function(battery, shares) {
  vapply(which(shares >= carried_share), function(i) {
    problem <- sprintf("Two rows carry %.0f%% of the variance of %s", 100 * shares[i], battery[[i]]$label)
    warn("leverage", paste0(problem, ", so its wild bootstrap p-value may be far off."),
         "Transform skewed regressors, or weight the fit.")
    paste0(problem, ", so its p-value may be far off.")
  }, "")
}
