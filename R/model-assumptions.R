# What a test assumes, in sentences for the printout.

normal_note <- paste(
  "Errors are assumed normal, so a rejection may be due to non-normality alone.",
  "To ask about the other faults only, use errors = errors_bootstrap()."
)

law_note <- function(errors, battery = list()) {
  aspects <- gather(battery, "aspect")
  if (!is.null(errors$note)) {
    errors$note
  } else if (length(aspects) > 0L && all(aspects == "distribution")) {
    "The error law is the hypothesis under test."
  } else if (errors$name == "normal") {
    normal_note
  } else if (!is_resampled(errors)) {
    "The error law is part of the hypothesis, so a rejection may be due to it alone."
  } else if (is_wild(errors)) {
    "Errors are assumed independent, and may differ in variance. Rows of high leverage can raise the level."
  } else {
    "Errors are assumed independent and identically distributed, with any distribution."
  }
}

# Why some diagnostics are not exact under a known law, or NULL if all are.
exactness_caveats <- function(battery, design, errors, dynamics) {
  ruled_out <- if (dynamics$is_recursive) gather(battery, "if_recursive")
  if (!is.null(ruled_out)) abort("unsuitable", ruled_out[1L])
  if (errors$name != "normal" && (!is_resampled(errors) || errors$name == "permutation")) {
    is_conditional <- function(test) !is.null(test$conditions_on_fit) && test$conditions_on_fit(design)
    labels <- gather(Filter(is_conditional, battery), "label")
    if (!is.null(labels)) paste(labels, "is conditional on the fit, which is exact under normal errors only.")
  }
}

# Above this share from two rows, a wild bootstrap has too little to go on.
carried_share <- 0.8

concentration_notes <- function(battery) {
  notes <- NULL
  for (test in battery) {
    share <- test$details$concentration
    if (any(share >= carried_share, na.rm = TRUE)) {
      problem <- sprintf("Two rows carry %.0f%% of the variance of %s", 100 * share, test$label)
      warn("leverage", paste0(problem, ", so its wild bootstrap p-value may be far off."),
           "Transform skewed regressors, or weight the fit.")
      notes <- c(notes, paste0(problem, ", so its p-value may be far off."))
    }
  }
  notes
}
