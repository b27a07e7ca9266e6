# What to say of each fault found.

# The `words` have no closing mark, which is a colon if they lead to the `call`. A remedy that is not `is_tried` may
# have an `excuse`, and one that `is_later` waits for the recommended step. It `is_robust` if robust standard errors are
# all that the fault needs. A fault of form may be so small that it needs none. An `alternative` has `words` and a
# `call`.
new_remedy <- function(words, call = NULL, ...) {
  remedy <- list(
    words = words, call = call, is_tried = !is.null(call), leads_to_code = !is.null(call), excuse = NULL,
    alternative = NULL, is_robust = FALSE, is_small = FALSE, is_later = FALSE
  )
  replace(remedy, names(list(...)), list(...))
}

# A remedy with these `edits`, which says if it could not be run. Its `words` end with the `lead` to its code if it was.
tried_remedy <- function(words, lead, edits, case, changes_rows = FALSE) {
  call <- rival_call(list(edits = edits), case)
  trial <- run_call(case$bench, call, changes_rows)
  if (!is.null(trial)) {
    return(new_remedy(paste(c(words, lead), collapse = ". "), trial$call))
  }
  call <- if (describes_fit(case$bench)) call
  new_remedy(words, call, is_tried = FALSE, leads_to_code = FALSE, excuse = untried_excuse(case))
}

# The alternative with this `edit`, if it runs.
tried_alternative <- function(words, edit, case) {
  trial <- run_call(case$bench, rival_call(list(edits = list(edit)), case), changes_rows = TRUE)
  if (!is.null(trial)) list(words = words, call = trial$call)
}

remedy_for <- function(aspect, plan, case) {
  steps <- plan$steps
  at <- Position(function(step) aspect %in% c(if (!isTRUE(step$is_partial)) step$aims, step$mends), steps)
  if (!is.na(at)) {
    return(step_remedy(steps[[at]], aspect, is_first = at == 1L))
  }
  remedy <- if (aspect == "form") form_remedy(plan, case) else lasting_remedy(case$design, aspect, case)
  remedy <- remedy %||% robust_remedy(case)
  evening <- if (aspect %in% c("variance", "shape")) as_alternative(plan$evening, case)
  if (!is.null(evening)) remedy$alternative <- evening
  replace(remedy, "is_later", length(steps) > 0L && steps[[1L]]$is_tried)
}

as_alternative <- function(rival, case) if (!is.null(rival)) list(words = rival$words, call = rival_call(rival, case))

step_remedy <- function(step, aspect, is_first) {
  words <- if (!step$is_tried) {
    capitalised(step$words)
  } else if (!is_first) {
    sprintf("After the recommended step, %s. In the present model that is", step$words)
  } else if (isTRUE(step$is_final)) {
    "The recommended step is aimed at this fault"
  } else if (aspect %in% step$mends) {
    "The recommended step removes this fault"
  } else {
    "The recommended step fits better, but does not remove this fault. Take that step, and test again"
  }
  new_remedy(
    words, step$call, is_tried = step$is_tried, leads_to_code = step$is_tried && !is_first, excuse = step$excuse
  )
}

# For a fault of form that no step is aimed at.
form_remedy <- function(plan, case) {
  if (!is.null(plan$omitted)) {
    words <- "It may come from leaving out %s, which explains far more than any added term. Decide on that first"
    return(new_remedy(sprintf(words, ticked(plan$omitted$column)), rival_call(plan$omitted, case)))
  }
  test <- case$code$test
  if (plan$count > 0 && (plan$is_small || case$findings$form$size < small_share)) {
    words <- "It is detectable but small: no rival model gains 1% of the variance or moves an estimate. Keep the model"
    return(new_remedy(words, test, leads_to_code = FALSE, is_small = TRUE))
  }
  lead <- if (plan$count == 0) {
    "No rival model was tried."
  } else {
    rivals <- counted(plan$count, "rival model")
    sprintf("Nothing that was tried removes it: none of %s fits clearly better. A variable may be missing.", rivals)
  }
  ending <- if (!is.null(test)) ", with robust standard errors"
  new_remedy(paste0(lead, " Treat the model as an approximation", ending), test)
}

# Robust standard errors, after any sentence that is to `lead`.
robust_remedy <- function(case, lead = NULL, ...) {
  test <- case$code$test
  kind <- if (case$regression$is_rough && !is.null(case$regression$clusters)) "clustered" else "robust"
  words <- if (is.null(test)) {
    sprintf(
      "Read the standard errors with care. Clustered ones need %d groups that hold all the random effects", few_groups
    )
  } else if (!is.null(lead)) {
    harmless <- "The usual standard errors are within 10%% of these %s ones"
    sprintf(if (case$errors$is_harmless) harmless else "Use %s standard errors", kind)
  } else if (case$errors$is_harmless) {
    "It is detectable but small: the usual standard errors are within 10% of these robust ones"
  } else {
    "It makes the usual standard errors wrong. Use robust ones"
  }
  leads_to_code <- !is.null(test) && (!is.null(lead) || !case$errors$is_harmless)
  new_remedy(
    paste(c(lead, words), collapse = " "), test, leads_to_code = leads_to_code, is_robust = !is.null(test), ...
  )
}

# For a fault that goes with the suspect rows. Without them its p-value is `p`.
suspects_remedy <- function(case, p) {
  words <- paste0(
    "It goes with the suspect rows", if (!is.null(p)) sprintf(", for without them its p-value is %s", two_digits(p)),
    ". Check them against their source, and add no term for them"
  )
  rows <- unique(case$design$rows[case$out])
  is_tried <- can_refit(case$bench)
  edit <- without_rows_edit(rows, case$bench)
  if (!is.null(edit) && !is.null(rival_call(list(edits = list(edit)), case))) {
    lead <- "To see the fit without them, by their positions in the data"
    return(tried_remedy(words, lead, list(edit), case, changes_rows = TRUE))
  }
  shown <- bquote(model.frame(.(case$code$name))[.(as.double(rows)), ])
  if (is_tried) {
    return(new_remedy(paste0(words, ". These are the rows"), shown))
  }
  new_remedy(words, shown, is_tried = FALSE, leads_to_code = FALSE, excuse = untried_excuse(case))
}
