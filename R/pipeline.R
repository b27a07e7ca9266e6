# The steps that every test shares: design, seed, model, draws, decision and result.
#
# A test supplies its `input` and a `procedure`, a list with
#   class                   the class of its result
#   prepare(design, seed)   the model, from `build_model()`
#   decide(sample, run)     the decision on one null sample; `run` has the `model`, `seed`, `session`,
#                           `level`, and the count of `extra` draws
#   finish(decision)        the final decision with its `method`, after any warnings about it
#   extra(nsim)             optional: the draws that it needs beyond those that the data are ranked among
#   inflation(decision)     optional: how many times the binomial variance its p-value may have
#   as_design               optional: what makes its design, in place of `as_design()`
#   obstacle                optional: why its decision cannot be settled in stages
# The `plan` is from `as_draw_plan()`.

run_test <- function(x, input, procedure, errors, plan, seed) {
  read <- procedure[["as_design"]] %||% as_design
  with_model(x, input, procedure$prepare, resolve_seed(seed), read = read, function(run) {
    obstacle <- if (is_maximised(errors)) "several `df` or a `pretest`" else procedure[["obstacle"]]
    plan <- plan_for_model(plan, run$model, obstacle)
    run$level <- plan$level
    ranked <- if (is_staged(plan)) auto_extra_draws else plan$nsim
    run$extra <- if (is.null(procedure[["extra"]])) 0 else procedure$extra(ranked)
    decision <- if (is_staged(plan)) {
      decide_in_stages(run, errors, plan, procedure)
    } else if (is_maximised(errors)) {
      decide_over_df(run, errors, run$extra + plan$nsim, procedure$decide)
    } else {
      procedure$decide(draw_null(run$model, errors, run$extra + plan$nsim, run$seed), run)
    }
    decision <- procedure$finish(c(decision, level = plan$level))
    new_result(if (is_staged(plan)) with_stages_note(decision) else decision, procedure$class, run$model$design$name)
  })
}

# Calls `use(run)` while the model exists. `seed` is evaluated after the design, so that data drawn
# in the call take their random numbers first.
with_model <- function(x, input, prepare, seed, use, read = as_design) {
  with_session("Simulating", function(session) {
    design <- read(x, input, session)
    force(seed)
    use(list(model = prepare(design, seed), seed = seed, session = session))
  })
}

# The last two steps, for draws that are already made. `expression` gave the sample.
run_on_sample <- function(sample, tests, procedure, seed, level, expression) {
  level <- check_between(level, "level", 0, 1)
  with_session("Deciding", function(session) {
    decision <- procedure$decide(check_null_sample(sample, tests), list(seed = seed, session = session))
    decision <- procedure$finish(c(decision, level = level))
    new_result(decision, procedure$class, sample$about$data_name %||% name_of(expression))
  })
}

check_already_drawn <- function(sample, has_errors, nsim, lags) {
  differs <- !is.null(nsim) && !isTRUE(nsim == NROW(sample$draws))
  check_unused(
    c(errors = has_errors, nsim = differs, lags = !is.null(lags)),
    "with a null sample, whose draws are already made"
  )
}
