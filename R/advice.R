# What to do about the faults found: suspect rows first, then one step that has been tried, then a remedy for
# each fault.

# For a design that has been `examined`: the `remedies` of the aspects found, each from `new_remedy()`, and the
# `standard_errors`. A class need not give any. A regression gets the rest from `advise_regression()`.
advise <- function(design, examined, asked) UseMethod("advise")

#' @export
advise.default <- function(design, examined, asked) {
  unknown <- new_remedy("No remedy is known for this kind of model.", "", is_tried = FALSE)
  list(
    remedies = rep(list(unknown), length(examined$found)),
    standard_errors = error_table(character(), numeric(), numeric(), numeric())
  )
}

# A remedy `is_robust` if robust standard errors are all that the fault needs. A fault of form may be so small that it
# needs none.
new_remedy <- function(advice, code, is_tried = TRUE, alternative = NULL, is_robust = FALSE, is_small = FALSE) {
  list(
    advice = advice, code = code, is_tried = is_tried, alternative = alternative, is_robust = is_robust,
    is_small = is_small
  )
}

# A class whose method of `advise()` calls `advise_regression()` has methods of the next six generics. Their
# `case` has the `design`, its working `regression`, its `bench` for refits, the `errors` of `describe_errors()`,
# what was `asked`, the suspect rows `out`, and the `findings` and the aspects `found` without those rows.

# The weighted regression that the fit is or approximates, from `new_regression()`.
working_fit <- function(design) UseMethod("working_fit")

# Without the rows `out`: the `coefficients`, and those rows' `observed` and `expected` responses and their
# `distance` in standard deviations; and the `spread` of the other rows beside that of all. NULL if there is no fit.
fit_without <- function(design, out) UseMethod("fit_without")

# A function of a rival and its fit that gives each row's share in their BIC, without the rows `out`.
cost_function <- function(design, case, out) UseMethod("cost_function")

# The rivals that change the scale of the response or of its mean.
scale_rivals <- function(design, case) UseMethod("scale_rivals")

# A step from `new_step()` that comes before any of those, or NULL.
first_step <- function(design, case) UseMethod("first_step")

# The remedy for an `aspect` other than form that no step mends.
lasting_remedy <- function(design, aspect, case) UseMethod("lasting_remedy")

advise_regression <- function(design, examined, asked) {
  regression <- working_fit(design)
  found <- examined$aspects[examined$found]
  suspects <- find_suspects(design, regression, found)
  out <- suspects$out
  evidence <- (if (length(out) > 0L) examine_again(design, c(asked, list(left_out = out)))) %||% examined
  case <- list(
    design = design, regression = regression, asked = asked, bench = new_workbench(design, asked), out = out,
    errors = describe_errors(design, regression, found, asked$written), findings = evidence$aspects,
    found = evidence$found, questions = unused_columns(design, regression, asked$plan$level)
  )
  plan <- plan_steps(case, examined$found)
  if (plan$explains_suspects) suspects <- suspects[c("fixing", "alone")]
  p_without <- vapply(examined$found, function(aspect) evidence$aspects[[aspect]]$p.value %||% 1, 0)
  remedies <- Map(function(aspect, p) {
    if (length(suspects$out) > 0L && (p > asked$plan$level || aspect == "outlier")) {
      return(suspects_remedy(case, if (aspect != "outlier") p))
    }
    case$findings[[aspect]] <- examined$aspects[[aspect]]
    remedy_for(aspect, plan, case)
  }, examined$found, p_without)
  # Estimates that rest on bad rows are no ground for a question.
  if (isTRUE(suspects$shift >= 1)) case$questions <- case$questions[0L, ]
  has_other_cause <- length(out) + length(plan$steps) > 0L || "variance" %in% examined$found
  c(
    case$errors, report_suspects(suspects, case),
    list(
      remedies = unname(remedies), steps = plan$steps, questions = case$questions, bench = case$bench,
      cautions = c(
        plan$cautions, season_caution(case), leverage_caution(suspects$alone, design),
        collinearity_caution(design, regression), if (!has_other_cause) influence_caution(design, regression)
      )
    )
  )
}

# With more rows than this, the search for a wider model takes long enough to wait for.
many_rows <- 10000

# A quick examination, or NULL if the design has none. Its warnings would repeat those of the first.
examine_again <- function(design, asked) {
  level <- asked$plan$level
  asked$plan <- as_draw_plan("auto", FALSE, level, max_nsim = ceiling(20 / level) - 1)
  if (length(design$rows) > many_rows) asked$knots <- most_knots / 6
  unless_refused(examine(design, asked, has_pictures = FALSE))
}

# The value of `code`, or NULL if the package refuses its input. Other failures must not pass for that.
unless_refused <- function(code) {
  tryCatch(holding_conditions(code)$value, combitest_error = function(error) {
    if (inherits(error, paste0("combitest_error_", c("interrupted", "memory", "internal")))) stop(error)
  })
}

remedy_for <- function(aspect, plan, case) {
  steps <- plan$steps
  is_aimed <- vapply(steps, function(step) aspect %in% c(step$aims, step$mends), NA)
  if (any(is_aimed)) {
    return(step_remedy(steps[[which(is_aimed)[1L]]], aspect, is_first = is_aimed[1L]))
  }
  remedy <- if (aspect == "form") form_remedy(plan, case) else lasting_remedy(case$design, aspect, case)
  if (aspect %in% c("variance", "shape")) remedy$alternative <- plan$evening
  after_step(remedy, steps)
}

after_step <- function(remedy, steps) {
  if (length(steps) > 0L && steps[[1L]]$is_tried) {
    lead <- "Test it again after the recommended step. In the present model,"
    remedy$advice <- paste(lead, sub("^(.)", "\\L\\1", remedy$advice, perl = TRUE))
  }
  remedy
}

step_remedy <- function(step, aspect, is_first) {
  advice <- if (!step$is_tried) {
    sprintf("%s. %s", capitalised(step$words), step$excuse)
  } else if (!is_first) {
    sprintf("After the recommended step, %s. In the present model that is:", step$words)
  } else if (isTRUE(step$is_final)) {
    "The recommended step is aimed at this fault."
  } else if (aspect %in% step$mends) {
    "The recommended step removes this fault."
  } else {
    "The recommended step fits better, but does not remove this fault. Take that step, and test again."
  }
  new_remedy(advice, step$code, step$is_tried)
}

# For a fault of form that no step is aimed at.
form_remedy <- function(plan, case) {
  if (!is.null(plan$omitted)) {
    advice <- "It may come from leaving out %s, which explains far more than any added term. Decide on that first:"
    return(new_remedy(sprintf(advice, ticked(plan$omitted$column)), plan$omitted$code))
  }
  is_small <- plan$count > 0 && (plan$is_small || case$findings$form$size < small_share)
  advice <- if (plan$count == 0) {
    "No rival model was tried. Treat the model as an approximation, with robust standard errors:"
  } else if (is_small) {
    "It is detectable but small: no rival model gains 1% of the variance or moves an estimate. Keep the model."
  } else {
    sprintf(paste(
      "Nothing that was tried removes it: none of %s fits clearly better. A variable may be missing.",
      "Treat the model as an approximation, with robust standard errors:"
    ), counted(plan$count, "rival model"))
  }
  new_remedy(advice, case$errors$test, is_small = is_small)
}

robust_remedy <- function(case, alternative = NULL) {
  advice <- if (case$errors$is_harmless) {
    "It is detectable but small: the usual standard errors are within 10% of these robust ones."
  } else {
    "It makes the usual standard errors wrong. Use robust ones:"
  }
  new_remedy(advice, case$errors$test, alternative = alternative, is_robust = TRUE)
}

capitalised <- function(text) paste0(toupper(substr(text, 1L, 1L)), substring(text, 2L))

# "a", "a and b", or "a, b and c".
and_list <- function(items) {
  last <- length(items)
  if (last < 2L) toString(items) else paste(toString(items[-last]), "and", items[last])
}
