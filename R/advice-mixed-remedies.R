# The remedies for a mixed model's faults that no step mends.

mixed_remedy <- function(aspect, case) {
  finding <- case$findings[[aspect]]
  if (aspect %in% c("shape", "outlier") && length(case$out) > 0L) {
    return(suspects_remedy(case, NULL))
  }
  switch(aspect,
    form = mixed_form_remedy(finding, case),
    between = between_remedy(finding, case),
    shape = without_code("This matters for prediction intervals, but little for the coefficients."),
    effects = effects_remedy(finding, case),
    dispersion = if (isFALSE(finding$is_over)) {
      clustered_remedy(case, "The usual standard errors are then too large, so the tests are cautious.")
    } else {
      clustered_remedy(case)
    },
    dependence = with_lme_alternative(case, "model the autocorrelation", correlation = lme_correlation(case)),
    variance = variance_remedy(finding, case),
    clustered_remedy(case, "No rival model that was tried converges and fits better.")
  )
}

without_code <- function(advice) new_remedy(advice, "", is_tried = FALSE)

# Standard errors clustered by group, where the model has enough groups for them.
clustered_remedy <- function(case, lead = "It can mislead about the precision of the estimates.") {
  errors <- case$errors
  if (is.null(errors$test)) {
    reason <- "Read the standard errors with care. Clustered ones need %d groups that hold all the random effects."
    return(without_code(paste(lead, sprintf(reason, few_groups))))
  }
  ending <- if (errors$is_harmless) {
    "The usual standard errors are within 10% of these clustered ones:"
  } else {
    "Use clustered standard errors:"
  }
  new_remedy(paste(lead, ending), errors$test, is_robust = TRUE)
}

mixed_form_remedy <- function(finding, case) {
  if (finding$size < small_share) {
    advice <- "It is detectable but small: no added term gains 1% of the variance or moves an estimate."
    return(new_remedy(advice, "", is_tried = FALSE, is_small = TRUE))
  }
  remedy <- clustered_remedy(case, "Nothing that was tried removes it. Treat the model as an approximation.")
  replace(remedy, "is_robust", FALSE)
}

between_remedy <- function(finding, case) {
  call <- group_mean_rival(finding$place, case)$change(case$bench$call)
  lead <- if (is_time(finding$place$variable, case$design)) {
    paste(
      "The groups were seen at different times. If some dropped out because of their earlier responses, keep the",
      "model. If they are different cohorts, separate the two slopes:"
    )
  } else {
    "This model separates the two slopes, but fits no better:"
  }
  tried_remedy(lead, call, case)
}

tried_remedy <- function(lead, call, case, changes_rows = FALSE) {
  is_tried <- !is.null(run_call(case$bench, call, changes_rows = changes_rows))
  if (!is_tried) lead <- paste(sub(":$", ".", lead), untried_excuse(case))
  new_remedy(lead, call_code(case$bench, call), is_tried)
}

effects_remedy <- function(finding, case) {
  component <- finding$component
  if (is.null(component)) {
    return(without_code(paste(
      "A variable that describes the groups may be missing. The shape matters for predicting a group's effect, but",
      "little for the coefficients."
    )))
  }
  lead <- "Check that group's data, and whether a variable would explain it."
  call <- case$bench$call
  factor <- as_code(component$grouping)
  if (!is.name(factor) || !is.null(call$subset)) {
    return(without_code(lead))
  }
  without <- with_arguments(call, subset = bquote(.(factor) != .(component$labels[finding$level])))
  tried_remedy(paste(lead, "To see the fit without it:"), without, case, changes_rows = TRUE)
}

variance_remedy <- function(finding, case) {
  if (is.null(case$errors$test) && inherits(case$bench$original, "gam")) {
    code <- bquote(sqrt(diag(vcov(.(case$errors$name), sandwich = TRUE))))
    return(new_remedy("It makes the usual standard errors and bands wrong. Use robust ones:", code_of(code)))
  }
  with_lme_alternative(case, "model the spread", weights = lme_variance(finding, case))
}

# Clustered standard errors and, if it runs, an lme() fit with the argument in `...`.
with_lme_alternative <- function(case, words, ...) {
  remedy <- clustered_remedy(case)
  is_open <- is_linear_mixed(case$design) && !is.null(..1) && length(case$design$rows) <= many_rows
  call <- if (is_open) as_lme_call(case$bench$call, case$design, case$bench$original, ...)
  if (!is.null(call) && !is.null(run_call(case$bench, call))) {
    remedy$alternative <- list(words = paste(words, "with nlme"), code = call_code(case$bench, call))
  }
  remedy
}

# nlme evaluates the time within each group.
lme_correlation <- function(case) {
  time <- case$design$time
  given <- eval(case$asked$written$order_by, case$asked$input$caller)
  code <- if (!is.null(time$variable)) str2lang(time$variable$code) else if (inherits(given, "formula")) given[[2L]]
  finest <- if (length(case$design$groupings) > 0L) case$design$groupings[[1L]]
  if (is.language(code) && !is_call_to(code, formula_operators) && identical(time$grouping$name, finest$name)) {
    bquote(nlme::corAR1(form = ~ rank(.(code))))
  }
}

# A variance for each of more levels than this takes too long to fit.
most_variance_levels <- 30L

lme_variance <- function(finding, case) {
  variable <- finding$place$variable
  if (!is.null(finding$grouping)) {
    is_few <- length(finding$grouping$labels) <= most_variance_levels && is.name(finding$grouping$code)
    if (is_few) bquote(nlme::varIdent(form = ~ 1 | .(finding$grouping$code)))
  } else if (!is.null(variable[["level"]])) {
    bquote(nlme::varIdent(form = ~ 1 | .(str2lang(variable$term))))
  } else if (finding$place$kind == "trend" && !is.null(variable[["code"]])) {
    bquote(nlme::varExp(form = ~ .(str2lang(variable$code))))
  } else if (is.null(variable$values)) {
    if (min(case$design$estimates$fitted) > 0) quote(nlme::varPower()) else quote(nlme::varExp())
  }
}
