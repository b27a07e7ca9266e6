# What a test assumes, in sentences for the printout.

law_note <- function(errors, battery = list()) {
  if (!is.null(errors$note)) {
    errors$note
  } else if (identical(unique(lapply(battery, `[[`, "aspect")), list("distribution"))) {
    c(method = "The error distribution is the hypothesis under test.")
  } else if (errors$name == "normal") {
    c(rejection = paste(
      "Non-normal errors alone can cause a rejection.",
      "To ask about the other faults, use errors = errors_bootstrap()."
    ))
  } else if (!is_resampled(errors)) {
    c(rejection = "The error distribution is part of the hypothesis, so it alone can cause a rejection.")
  } else if (is_wild(errors)) {
    c(rejection = "The wild bootstrap allows unequal variances, but rows of high leverage can cause false alarms.")
  } else {
    c(method = "Errors are assumed independent and identically distributed, with any distribution.")
  }
}

# Why a diagnostic is not exact under a known law, or NULL if it is.
exactness_caveat <- function(test, design, errors, dynamics) {
  if (!is.null(test$if_recursive) && dynamics$is_recursive) abort("unsuitable", test$if_recursive)
  is_non_normal <- errors$name != "normal" && (!is_resampled(errors) || errors$name == "permutation")
  if (is_non_normal && !is.null(test$conditions_on_fit) && test$conditions_on_fit(design)) {
    sprintf("%s is conditional on the fit, which is exact under normal errors only.", test$label)
  }
}

# Above this share from two rows, a wild bootstrap has too little to go on.
carried_share <- 0.8

concentration_note <- function(test) {
  share <- test$details$concentration
  if (isTRUE(share >= carried_share)) {
    problem <- sprintf("Two rows carry %.0f%% of the variance of %s", 100 * share, test$label)
    warn("leverage", paste0(problem, ", so its wild bootstrap p-value may be far off."),
         "Transform skewed regressors, or weight the fit.")
    paste0(problem, ", so its p-value may be far off.")
  }
}
