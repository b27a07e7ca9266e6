# The maximised Monte Carlo test over Student degrees of freedom, and its confidence-set form.

# Simulates the run's model and applies `decide(sample, run)` at each df.
decide_over_df <- function(run, errors, draws, decide) {
  moments <- if (!is.null(errors$pretest)) pretest_model(run$model$design)
  best <- new.env(parent = emptyenv())
  profile <- map_with_progress(run$session, errors$df, function(df) {
    law <- errors_student(df)
    step <- function() decide(draw_null(run$model, law, draws, run$seed), run)
    # What is dropped at one df is dropped at all, and once is enough to say so.
    decision <- if (is.null(best$df)) step() else suppressMessages(step(), "combitest_message")
    p_pretest <- if (!is.null(moments)) pretest_p_value(moments, law, decision$nsim, run$seed)
    is_kept <- is.null(moments) || p_pretest > errors$pretest
    # Only the least favourable sample is kept; failing any in the set, the most plausible.
    merit <- if (is_kept) decision$p.value else p_pretest - 2
    if (merit > (best$merit %||% -Inf)) list2env(list(decision = decision, merit = merit, df = df), best)
    c(decision[c("p.value", "components")], list(p_pretest = p_pretest, is_kept = is_kept))
  })
  maximise(best, profile, errors)
}

maximise <- function(best, profile, errors) {
  decision <- best$decision
  labels <- decision$components$test
  by_df <- function(field) {
    values <- lapply(profile, function(one) one$components[[field]][match(labels, one$components$test)])
    matrix(unlist(values), length(profile), byrow = TRUE, dimnames = list(NULL, labels))
  }
  is_kept <- vapply(profile, `[[`, NA, "is_kept")
  largest <- function(p) min(1, max(0, p[is_kept], na.rm = TRUE) + (errors$pretest %||% 0))
  overall <- vapply(profile, `[[`, 0, "p.value")

  decision$p.value <- largest(overall)
  for (field in c("p.value", "p.adjusted")) {
    decision$components[[field]] <- unname(apply(by_df(field), 2L, largest))
  }
  decision$profile <- data.frame(df = errors$df, p.value = overall, by_df("p.value"), check.names = FALSE)
  decision$df <- best$df
  decision$df_set <- errors$df[is_kept]
  if (!is.null(errors$pretest)) {
    decision$pretest <- errors$pretest
    decision$profile$p.pretest <- vapply(profile, `[[`, 0, "p_pretest")
  }
  decision$errors <- errors$label
  decision$notes <- describe_maximum(decision)
  decision$null_sample$about$errors <- errors_student(best$df)$label
  decision
}

describe_maximum <- function(decision) {
  if (is.null(decision$pretest)) {
    return(sprintf(
      "Each p-value is the largest over the degrees of freedom; the overall one is at df = %g.",
      decision$df
    ))
  }
  level <- sprintf("%g%% confidence set for the degrees of freedom", 100 * (1 - decision$pretest))
  if (length(decision$df_set) == 0L) {
    return(sprintf("The %s is empty, so every p-value is the level of the pretest.", level))
  }
  sprintf(
    "The %s is %s. Each p-value is the largest over it, plus %g for the pretest.",
    level, describe_df(decision$df_set), decision$pretest
  )
}

# The main model has already warned of anything amiss with the design.
pretest_model <- function(design) {
  tests <- c("mardia_skewness", "mardia_kurtosis")
  suppressWarnings(battery_step(tests, errors_normal())(design, NULL), "combitest_warning")
}

# One sample gives the means of skewness and kurtosis. A second gives the law of their distances
# from those means, whose ranks are combined by the smaller p-value.
pretest_p_value <- function(model, law, nsim, seed) {
  means <- colMeans(draw_null(model, law, nsim, seed, "pretest_means")$draws)
  sample <- draw_null(model, law, nsim, seed, "pretest")
  sample$observed <- sample$observed - means
  sample$draws <- sample$draws - down_columns(means, sample$draws)
  sample$tail[] <- "absolute"
  min_p_value(sample, model$design$session)
}
