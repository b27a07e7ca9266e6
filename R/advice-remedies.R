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

remedy_for <- function(aspect, plan, case, has_suspects) {
  p_without <- case$findings[[aspect]]$p.value %||% 1
  if (has_suspects && (p_without > case$asked$plan$level || aspect == "outlier")) {
    return(suspects_remedy(case, if (aspect != "outlier") p_without))
  }
  case$findings[[aspect]] <- case$with_suspects$aspects[[aspect]]
  steps <- plan$steps
  at <- Position(function(step) aspect %in% c(if (!isTRUE(step$is_partial)) step$aims, step$mends), steps)
  if (!is.na(at)) {
    return(step_remedy(steps[[at]], aspect, is_first = at == 1L))
  }
  remedy <- plan$remedies[[aspect]] %||% general_remedy(aspect, plan, case)
  replace(remedy, "is_later", length(steps) > 0L && steps[[1L]]$is_tried)
}

general_remedy <- function(aspect, plan, case) {
  remedy <- if (aspect == "form") form_remedy(plan, case) else lasting_remedy(case$design, aspect, case)
  remedy <- remedy %||% robust_remedy(case)
  evening <- if (aspect %in% c("variance", "shape")) as_alternative(plan$evening, case)
  if (is.null(evening)) remedy else replace(remedy, "alternative", list(evening))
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
    "The tests no longer find this fault after the recommended step"
  } else {
    "The recommended step fits better, but the tests still find this fault. Take that step, and test again"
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
  finding <- case$findings$form
  place <- finding$places[[1L]]
  pair <- if (is_interaction(place)) lapply(place$of, function(variable) as_code(variable[["term"]] %||% "1"))
  is_turning <- turns_slope(pair, finding$size * length(case$design$rows), case)
  is_small <- (plan$is_small || finding$size < small_share) && !is_turning
  if (plan$count > 0 && is_small) {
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

# Robust standard errors, after any sentence that is to `lead`. Those of single rows do not serve a fault that is
# `between_rows`.
robust_remedy <- function(case, lead = NULL, ..., between_rows = FALSE) {
  is_clustered <- case$regression$is_rough && !is.null(case$regression$clusters)
  test <- if (is_clustered || !between_rows) case$code$test
  is_harmless <- case$errors$is_harmless
  words <- if (is.null(test)) {
    no_robust_words(case)
  } else if (!is.null(lead)) {
    words <- if (is_harmless) "The usual standard errors are within 10%% of these %s ones" else "Use %s standard errors"
    sprintf(words, if (is_clustered) "clustered" else "robust")
  } else if (is_harmless) {
    "It is detectable but small: the usual standard errors are within 10% of these robust ones"
  } else {
    "It makes the usual standard errors wrong. Use robust ones"
  }
  leads_to_code <- all(!is.null(test), !is.null(lead) | !is_harmless)
  new_remedy(
    paste(c(lead, words), collapse = " "), test, leads_to_code = leads_to_code, is_robust = !is.null(test), ...
  )
}

no_robust_words <- function(case) {
  if (is_separated_binomial(case$design, case$regression)) {
    return("No standard errors can allow for it while the fit is separated. Mend that first")
  }
  sprintf(
    "Read the standard errors with care. Clustered ones need %d groups that hold all the random effects", few_groups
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

# A transformed response with this share of its rows at its lowest value, and five times as many as at any other, has a
# point mass there.
least_mass <- 0.1

# No term or scale can mend a point mass, as `log(y + 0.001)` has at the zeros of `y`. It needs a model of its own.
point_mass_offer <- function(case) {
  y <- drop(case$design$unweighted$y)
  response <- case$bench$call$formula[[2L]]
  is_lowest <- y == min(y)
  is_gaussian <- identical(case$design$reading$family$name %||% "gaussian", "gaussian")
  is_open <- all(is_gaussian, is_transformed(response), length(all.vars(response)) == 1L, mean(is_lowest) >= least_mass)
  if (!is_open || sum(is_lowest) < 5 * max(tabulate(match(y[!is_lowest], y)))) {
    return(NULL)
  }
  variable <- as.name(all.vars(response))
  lowest <- plain(variable_on_rows(variable, case)[is_lowest])[1L]
  remedy <- two_part_remedy(variable, if (is.na(lowest)) 0 else lowest, case)
  new_offer(stands_alone = TRUE, remedies = list(form = remedy, variance = remedy, shape = remedy), caution = sprintf(
    "The response has a point mass: %s is at its lowest value in %s of %s rows. %s", ticked_code(variable),
    whole(sum(is_lowest)), whole(length(y)), paste(
      "The estimates then depend on how far the transformation puts those rows. Use a two-part model: one part for",
      "whether it is above that value, and one for its size if so."
    )
  ))
}

two_part_remedy <- function(variable, lowest, case) {
  is_above <- call(">", variable, lowest)
  subset <- case$bench$call$subset
  rows <- if (is.null(subset)) is_above else bquote(seq_along(.(variable))[.(subset)][which((.(is_above))[.(subset)])])
  edits <- list(
    whether = list(new_edit("response", new = is_above), new_edit("family", name = "binomial")),
    amount = list(new_edit("rows", subset = rows), if (lowest == 0) new_edit("response", new = call("log", variable)))
  )
  calls <- lapply(edits, function(own) {
    run_call(case$bench, rival_call(list(edits = Filter(length, own)), case), changes_rows = TRUE)$call
  })
  calls <- lapply(Filter(length, calls), shown_call, bench = case$bench)
  words <- "It comes from the point mass. Use a two-part model, for whether %s exceeds %s and for its amount if it does"
  new_remedy(sprintf(words, ticked_code(variable), lowest), if (length(calls) > 0L) as.call(c(quote(list), calls)))
}
