# The one loop of advice: suspect rows first, then the stages in turn, a second look at the winner, and a remedy for
# each fault.
#
# Its `case` has the `design`, its working `regression`, its `bench` for refits, the `errors` of `describe_errors()`,
# what was `asked`, the `questions` on unused columns, the suspect rows `out`, and the `findings` and the aspects
# `found` without those rows. `with_suspects` is the examination of all rows. Once the steps are planned it has the
# `code` of `errors_code()` too.

# At the stage of the `scale`, a family offers only its changes of scale, and the search of the mean adds the terms.
advice_stages <- c("offset", "family", "scale", "effects")

# For a design that has been `examined`.
advise <- function(design, examined, asked) {
  regression <- working_fit(design)
  suspects <- find_suspects(design, regression, examined)
  out <- suspects$out
  evidence <- (if (length(out) > 0L) examine_again(design, c(asked, list(left_out = out)))) %||% examined
  case <- list(
    design = design, regression = regression, asked = asked, bench = new_workbench(design$reading, asked), out = out,
    errors = describe_errors(design, regression, examined$aspects[examined$found]), findings = evidence$aspects,
    found = evidence$found, with_suspects = examined, questions = unused_columns(design, regression, asked$plan$level)
  )
  plan <- with_first_step_examined(plan_steps(case), case, examined$found)
  case$code <- errors_code(design, case$errors$robust, case$bench)
  if (plan$explains_suspects) suspects <- suspects[c("fixing", "alone")]
  remedies <- lapply(examined$found, remedy_for, plan, case, has_suspects = length(suspects$out) > 0L)
  # Estimates that rest on bad rows are no ground for a question.
  if (isTRUE(suspects$shift >= 1)) case$questions <- case$questions[0L, ]
  has_other_cause <- any(length(out) + length(plan$steps) > 0L, "variance" %in% examined$found, regression$is_rough)
  cautions <- c(
    separation_caution(regression), plan$cautions, regression[["cautions"]], leverage_caution(suspects$alone, design),
    collinearity_caution(design, regression), if (!has_other_cause) influence_caution(design, regression)
  )
  c(
    case[c("errors", "code", "questions", "bench")], report_suspects(suspects, design, regression),
    list(remedies = remedies, steps = plan$steps, cautions = cautions, is_rough = regression$is_rough)
  )
}

# A quick examination, or NULL if the design has none. Its warnings would repeat those of the first.
examine_again <- function(design, asked) {
  level <- asked$plan$level
  asked$plan <- as_draw_plan("auto", FALSE, level, max_nsim = ceiling(20 / level) - 1)
  if (length(design$rows) > many_rows) asked$knots <- most_knots / 6
  unless_refused(examine(design, asked, has_pictures = FALSE))
}

# The `steps` in the order to take them, any `cautions`, and what `search_mean()` says of a search that failed. A step
# that another criterion chose comes first, and the rest go by their gains.
plan_steps <- function(case) {
  score <- rival_scorer(case)
  plan <- list(steps = list(), count = 0, is_small = FALSE)
  for (stage in advice_stages) {
    offer <- (if (stage == "family") point_mass_offer(case)) %||% offer_rivals(case$design, stage, case)
    if (stage == "scale") {
      choices <- list(search_mean(do.call(c, as.list(offer$contests)), score, case))
      outcome <- choices[[1L]][setdiff(names(choices[[1L]]), c("winner", "runner_up"))]
      plan[names(outcome)] <- outcome
    } else {
      choices <- lapply(offer$contests, best_of, score, case)
    }
    steps <- lapply(Filter(function(choice) !is.null(choice$winner), choices), new_step, case)
    plan[c("steps", "cautions")] <- list(c(plan$steps, steps), c(plan$cautions, offer$caution))
    plan$remedies <- c(plan$remedies, offer$remedies)
    if (isTRUE(offer$stands_alone) || stage == "offset" && length(steps) > 0L) break
  }
  plan$steps <- plan$steps[order(-vapply(plan$steps, `[[`, 0, "priority"))]
  plan
}

# A change to recommend: its rival's `words`, `aims`, `edits` and `gain`, its `call`, and any `alternative`. If it
# `is_tried` it has a `fit` and any `warning`, and otherwise an `excuse`.
new_step <- function(choice, case) {
  rival <- choice$winner
  call <- rival_call(rival, case)
  trial <- rival[["trial"]] %||% if (!is.null(rival[["key"]])) run_call(case$bench, call, rival$changes_rows)
  list(
    words = rival$words, aims = rival$aims, edits = rival$edits, gain = if (!rival$by_likelihood) rival[["gain"]],
    is_partial = rival[["is_partial"]], call = trial$call %||% if (describes_fit(case$bench)) call, fit = trial$fit,
    is_tried = !is.null(trial), warning = trial$warning, excuse = if (is.null(trial)) untried_excuse(case),
    alternative = as_alternative(choice$runner_up, case),
    priority = if (rival$by_likelihood || rival$is_fallback) Inf else rival[["gain"]] %||% 0
  )
}

# The first step gains what it `mends` and what `remains` of the faults `found`; it `is_final` if its fit cannot be
# examined. The plan says whether it `explains_suspects`.
with_first_step_examined <- function(plan, case, found) {
  plan$explains_suspects <- FALSE
  if (length(plan$steps) == 0L || !plan$steps[[1L]]$is_tried) {
    return(plan)
  }
  step <- plan$steps[[1L]]
  after <- second_look(step$fit, case)
  faults <- after$examined$faults
  remains <- after$examined$found
  # Only its own step mends a correlation of the effects, whatever a second look misses.
  mendable <- c(setdiff(faults$aspect, "between"), step$aims)
  step[c("mends", "remains", "is_final")] <- list(
    setdiff(intersect(found, mendable), remains),
    stats::setNames(faults$description[match(remains, faults$aspect)], remains), is.null(after$examined)
  )
  suspects <- row_names(case$design, case$design$rows[case$out])
  plan$explains_suspects <- !step$is_final && !any(suspects %in% after$suspects)
  is_held <- length(suspects) > 0L && !plan$explains_suspects &&
    !is_needed_anyway(step, case, explains_some = !all(suspects %in% after$suspects))
  plan$steps <- if (!is_held) c(list(step), plan$steps[-1L])
  plan
}

# Bad rows come first. A step that leaves them bad must be needed without them, or gain a great deal. Even that is not
# enough if they are the only fault and it explains none of them.
is_needed_anyway <- function(step, case, explains_some) {
  p <- vapply(case$findings[intersect(step$aims, names(case$findings))], `[[`, 0, "p.value")
  any(p <= case$asked$plan$level) || (is_decisive(step$gain, case) && (explains_some || length(case$found) > 0L))
}

# What is `examined` in a step's fit and, if the case has suspect rows, the names of that fit's `suspects`.
second_look <- function(fit, case) {
  with_session("Trying a remedy", function(session) {
    design <- unless_refused(as_design(fit, case$design$reading$input, session))
    examined <- if (isTRUE(design$has_aspects)) examine_again(design, case$asked)
    out <- if (length(case$out) > 0L && !is.null(examined)) find_suspects(design, working_fit(design), examined)$out
    list(examined = examined, suspects = row_names(design, design$rows[out]))
  })
}
