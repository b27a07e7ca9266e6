# The steps to recommend, and what each would do.

# A change to recommend: what it does in `words`, the aspects that it `aims` at, and its `call`. If that has been run
# it has a `fit` and any `warning`; it `is_final` if that cannot be examined. `alternative` has the `words` and `code`
# of a runner-up.
new_step <- function(words, call, aims, case, fit = run_call(case$bench, call), alternative = NULL) {
  code <- call_code(case$bench, call_of(fit) %||% call)
  list(
    words = words, aims = aims, fit = fit, code = code, is_tried = !is.null(fit), alternative = alternative,
    excuse = if (is.null(fit)) untried_excuse(case), warning = if (!is.null(fit)) case$bench$warnings[[code]]
  )
}

# The `steps` in the order to take them, the first with what it `mends` and what `remains` of the faults `found`.
# Also whether it `explains_suspects`, any `cautions`, and what `search_rivals()` says of a search that failed.
plan_steps <- function(case, found) {
  first <- first_step(case$design, case)
  search <- if (!isTRUE(first$stands_alone)) search_rivals(case)
  steps <- Filter(function(step) !is.null(step$code), list(first, search$step))
  plan <- list(
    steps = steps, explains_suspects = FALSE, cautions = first$caution, count = search$count %||% 0,
    is_small = isTRUE(search$is_small), omitted = search$omitted, evening = search$evening
  )
  if (length(steps) == 0L || !steps[[1L]]$is_tried) {
    return(plan)
  }
  step <- with_outcome_of(steps[[1L]], case, found)
  suspects <- row_names(case$design, case$design$rows[case$out])
  plan$explains_suspects <- !step$is_final && !any(suspects %in% step$suspects)
  is_held <- length(suspects) > 0L && !plan$explains_suspects && !is_needed_anyway(step, case)
  plan$steps <- if (!is_held) c(list(step), steps[-1L])
  plan
}

# Bad rows come first. A step that leaves them bad must be needed without them, or gain a great deal.
is_needed_anyway <- function(step, case) {
  p <- vapply(case$findings[intersect(step$aims, names(case$findings))], `[[`, 0, "p.value")
  any(p <= case$asked$plan$level) || is_decisive(step$gain, case)
}

# The step with what a second look at its fit shows.
with_outcome_of <- function(step, case, found) {
  asked <- case$asked
  after <- with_session("Trying a remedy", function(session) {
    design <- unless_refused(as_design(step$fit, asked$input, session))
    if (!is.null(design) && has_aspects(design)) {
      examined <- examine_again(design, asked)
      regression <- if (length(case$out) > 0L) working_fit(design)
      out <- if (length(case$out) > 0L) find_suspects(design, regression, examined$aspects[examined$found])$out
      list(examined = examined, suspects = row_names(design, design$rows[out]))
    }
  })
  faults <- after$examined$faults
  remains <- after$examined$found
  c(step, list(
    mends = setdiff(intersect(found, c(faults$aspect, step$aims)), remains), suspects = after$suspects,
    remains = stats::setNames(faults$description[match(remains, faults$aspect)], remains),
    is_final = is.null(after$examined)
  ))
}
