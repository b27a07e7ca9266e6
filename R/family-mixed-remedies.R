# The remedies for a mixed model's faults that no step mends.

#' @export
lasting_remedy.mixed_design <- function(design, aspect, case) {
  finding <- case$findings[[aspect]]
  misleads <- "It can mislead about the precision of the estimates."
  switch(aspect,
    between = between_remedy(finding, case),
    shape = new_remedy("This matters for prediction intervals, but little for the coefficients"),
    effects = effects_remedy(finding, case),
    dispersion = robust_remedy(case, if (isFALSE(finding$is_over)) {
      "The usual standard errors are then too large, so the tests are cautious."
    } else {
      misleads
    }),
    dependence = robust_remedy(case, misleads, alternative = modelled("autocorrelation", time_edit(design), case)),
    variance = if (is.null(case$code$unmeasured)) {
      robust_remedy(case, misleads, alternative = modelled("spread", spread_edit(finding, design), case))
    } else {
      new_remedy("It makes the usual standard errors and bands wrong. Use robust ones", case$code$unmeasured)
    },
    robust_remedy(case, "No rival model that was tried converges and fits better.")
  )
}

between_remedy <- function(finding, case) {
  words <- if (is_time(finding$place$variable, case$design)) {
    paste(
      "The groups were seen at different times. If some dropped out because of their earlier responses, keep the",
      "model. If they are different cohorts, separate the two slopes"
    )
  } else {
    "This model separates the two slopes, but fits no better"
  }
  rival <- group_mean_rival(finding$place, case)
  rival$trial <- run_call(case$bench, rival_call(rival, case))
  if (!is.null(rival$trial) && !rival$accepts(rival)) {
    return(new_remedy("Add that variable's mean in each group, computed on the rows that the fit uses"))
  }
  tried_remedy(words, NULL, rival$edits, case)
}

effects_remedy <- function(finding, case) {
  component <- finding$component
  if (is.null(component)) {
    return(new_remedy(paste(
      "A variable that describes the groups may be missing. The shape matters for predicting a group's effect, but",
      "little for the coefficients"
    )))
  }
  words <- "Check that group's data, and whether a variable would explain it"
  factor <- as_code(component$grouping)
  if (!is.name(factor) || !is.null(case$bench$call$subset)) {
    return(new_remedy(words))
  }
  edit <- new_edit("rows", subset = bquote(.(factor) != .(component$labels[finding$level])))
  tried_remedy(words, "To see the fit without it", list(edit), case, changes_rows = TRUE)
}

# The alternative that models the errors' `feature` by this `edit`, if the fit is plain enough for that.
modelled <- function(feature, edit, case) {
  design <- case$design
  is_plain <- is_linear_mixed(design) && all(design$weights == 1 & design$offset == 0) && length(design$rows) <= many_rows
  if (is_plain && !is.null(edit)) {
    edit$has_missing <- length(design$reading$omitted) > 0L
    tried_alternative(sprintf("model the %s with nlme", feature), edit, case)
  }
}

# The time must run within the finest groups.
time_edit <- function(design) {
  time <- design$time
  given <- design$reading$input$given$order_by
  code <- if (!is.null(time$variable)) str2lang(time$variable$code) else if (inherits(given, "formula")) given[[2L]]
  finest <- if (length(design$groupings) > 0L) design$groupings[[1L]]
  if (is.language(code) && !is_call_to(code, formula_operators) && identical(time$grouping$name, finest$name)) {
    new_edit("autocorrelation", time = code)
  }
}

# A variance for each of more levels than this takes too long to fit.
most_variance_levels <- 30L

# The variance has a value for each "level" of `by`, or is "exponential" in that, or is either that or a "power" of the
# fitted values.
spread_edit <- function(finding, design) {
  variable <- finding$place$variable
  spread <- function(shape, by = NULL) new_edit("spread", shape = shape, by = by)
  if (!is.null(finding$grouping)) {
    is_few <- length(finding$grouping$labels) <= most_variance_levels && is.name(finding$grouping$code)
    if (is_few) spread("level", finding$grouping$code)
  } else if (!is.null(variable[["level"]])) {
    spread("level", str2lang(variable$term))
  } else if (finding$place$kind == "trend" && !is.null(variable[["code"]])) {
    spread("exponential", str2lang(variable$code))
  } else if (is.null(variable$values)) {
    spread(if (min(design$estimates$fitted) > 0) "power" else "exponential")
  }
}
