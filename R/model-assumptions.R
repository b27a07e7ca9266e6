# What a test assumes, in sentences for the printout.

law_note <- function(errors, battery = list()) {
  if (!is.null(errors$note)) {
    errors$note
  } else if (identical(unique(lapply(battery, `[[`, "aspect")), list("distribution"))) {
    "The error law is the hypothesis under test."
  } else if (errors$name == "normal") {
    paste(
      "Errors are assumed normal, so a rejection may be due to non-normality alone.",
      "To ask about the other faults only, use errors = errors_bootstrap()."
    )
  } else if (!is_resampled(errors)) {
    "The error law is part of the hypothesis, so a rejection may be due to it alone."
  } else if (is_wild(errors)) {
    "Errors are assumed independent, and may differ in variance. Rows of high leverage can raise the level."
  } else {
    "Errors are assumed independent and identically distributed, with any distribution."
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
