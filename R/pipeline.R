# The steps that every test shares: design, seed, model, draws, decision and result.
#
# A test supplies its `input` (see fit.R) and a `procedure`, a list with
#   class                   the class of its result
#   prepare(design, seed)   the model, from `build_model()`
#   decide(sample, run)     the decision on one null sample; `run` has the `model`, `seed` and `session`
#   finish(decision)        the final decision with its `method`, after any warnings about it

run_test <- function(x, input, procedure, errors, draws, seed) {
  with_model(x, input, procedure$prepare, resolve_seed(seed), function(run) {
    decision <- if (is_maximised(errors)) {
      decide_over_df(run, errors, draws, procedure$decide)
    } else {
      procedure$decide(draw_null(run$model, errors, draws, run$seed), run)
    }
    new_result(procedure$finish(decision), procedure$class, run$model$design$name)
  })
}

# Calls `use(run)` while the model exists. `seed` is evaluated after the design, so that data drawn
# in the call take their random numbers first.
with_model <- function(x, input, prepare, seed, use) {
  with_session("Simulating", function(session) {
    design <- as_design(x, input, session)
    force(seed)
    use(list(model = prepare(design, seed), seed = seed, session = session))
  })
}

# The last two steps, for draws that are already made. `expression` gave the sample.
run_on_sample <- function(sample, tests, procedure, seed, expression) {
  with_session("Deciding", function(session) {
    decision <- procedure$decide(check_null_sample(sample, tests), list(seed = seed, session = session))
    new_result(procedure$finish(decision), procedure$class, sample$about$data_name %||% name_of(expression))
  })
}

check_already_drawn <- function(sample, has_errors, nsim, lags) {
  differs <- !is.null(nsim) && !isTRUE(nsim == NROW(sample$draws))
  check_unused(
    c(errors = has_errors, nsim = differs, lags = !is.null(lags)),
    "with a null sample, whose draws are already made"
  )
}

# The `prepare` step of the tests that take a `tests` argument.
battery_step <- function(tests, errors, lags = NULL, regressors = NULL) {
  function(design, seed) {
    battery <- as_battery(tests, design, errors, lags, regressors)
    build <- function() build_model(design, battery, errors, is_default = is.null(tests))
    # A custom statistic may draw random numbers, even on the data.
    if (!is.null(seed) && any(vapply(battery, is_custom, NA))) with_seed(seed + 1, build()) else build()
  }
}
