# The one driver behind find_faults(). A class lists its aspects; this tests and describes them.

# One way in which a fit can be wrong.
#   model      the statistics that test it, as from `build_model()`, under a null that allows the other faults
#   picture    a model under the same null, whose statistics are the points of a plot. It may have `most_draws`
#   describe   a function of the position of the strongest statistic, which returns `new_finding()`
# Either model may be a `part_of()` a larger one, whose draws are then made only once.
new_aspect <- function(model, picture, describe) list(model = model, picture = picture, describe = describe)

part_of <- function(model, columns) c(model, list(columns = columns))

# `where` the fault is; its `size`, in some `measure`; and a `description`. `axes` has the picture's `x`,
# `xlab` and `ylab`, as from `binned_axes()`, and perhaps `points`: the `x` and any `y` of each of the design's `rows`.
# If the picture's statistics are not yet its points, `summarise` makes those from a matrix with a column for each
# sample. The fields in `...` are for the class's remedies.
new_finding <- function(where, size, measure, description, axes, ...) {
  list(where = where, size = size, measure = measure, description = description, axes = axes, ...)
}

# The class's account of the design, in which each aspect has become its finding, `p.value` and `picture`. It
# gains the table of `faults`, the aspects `found`, the most draws `nsim`, and whether a staged test `is_settled`.
examine <- function(design, asked, has_pictures = TRUE) {
  if (!design$has_aspects) {
    abort(
      "unsupported_model", "The faults of this kind of model cannot be told apart.",
      "Use `combined_test()`. Only linear, generalised linear, mixed and count models with one response are examined."
    )
  }
  session <- design$session
  listed <- as_part(session, 1, 4, list_aspects(design, replace(asked, "has_pictures", has_pictures)))
  draw <- shared_draws(asked$seed)
  models <- lapply(listed$aspects, `[[`, "model")
  tested <- as_part(session, 2:3, 4, test_aspects(models, draw, asked$plan, session))
  listed$aspects <- as_part(session, 4, 4, Map(function(aspect, test) {
    finding <- aspect$describe(test$strongest)
    count <- min(test$nsim, envelope_draws, aspect$picture[["most_draws"]])
    band <- if (has_pictures) envelope(draw(aspect$picture, count), finding$axes[["summarise"]] %||% identity)
    finding$axes$summarise <- NULL
    c(finding, list(p.value = test$p.value, picture = c(band, finding$axes)))
  }, listed$aspects, tested$tests))
  faults <- fault_table(listed$aspects)
  found <- faults$aspect[rejects(faults$p.adjusted, asked$plan$level)]
  c(listed, list(faults = faults, found = found), tested[c("nsim", "is_settled")])
}

# Draws behind a plot's envelope.
envelope_draws <- 199

# The observed values, with the central 95% of their draws.
envelope <- function(sample, summarise) {
  nsim <- nrow(sample$draws)
  points <- unname(matrix(summarise(cbind(sample$observed, t(sample$draws))), ncol = nsim + 1L))
  outside <- ceiling(0.025 * nsim)
  draws <- sorted_columns(t(points[, -1L, drop = FALSE]))
  list(observed = points[, 1L], lower = draws[outside, ], upper = draws[nsim + 1L - outside, ])
}

fault_table <- function(findings) {
  field <- function(name, type) vapply(findings, `[[`, type, name, USE.NAMES = FALSE)
  p <- field("p.value", 0)
  new_frame(
    aspect = names(findings), p.value = p, p.adjusted = stats::p.adjust(p, "holm"), where = field("where", ""),
    size = field("size", 0), measure = field("measure", ""), description = field("description", "")
  )
}

# A function that gives the null sample of a model's first `nsim` draws. It keeps them, for later stages and for
# other parts of the same model.
shared_draws <- function(seed) {
  store <- new.env(parent = emptyenv())
  function(model, nsim) {
    at <- Position(function(kept) identical(kept$handle, model$handle), store$kept, nomatch = length(store$kept) + 1L)
    drawn <- draw_more(if (at <= length(store$kept)) store$kept[[at]]$drawn, model, NULL, nsim, seed)
    assign("kept", replace(as.list(store$kept), at, list(list(handle = model$handle, drawn = drawn))), store)
    columns <- model[["columns"]] %||% seq_along(model$observed)
    drawn$values <- drawn$values[, columns, drop = FALSE]
    model[c("observed", "outputs")] <- list(model$observed[columns], lapply(model$outputs, `[`, columns))
    as_null_sample(drawn, model, nsim)
  }
}

# The `tests` of the aspects' `models`, the most draws `nsim` and, if they are staged, whether Holm's rule `is_settled`.
# A stage draws only for the aspects whose verdict differs between the two ends of the p-values' intervals.
test_aspects <- function(models, draw, plan, session) {
  if (plan$is_default) suggest_auto(plan$nsim, models[[1L]])
  plan$most <- plan$most %||% default_draws$most
  sizes <- if (is_staged(plan)) stage_sizes(plan, length(models)) else plan$nsim
  risk <- settling_risk / (length(sizes) * length(models))
  tests <- vector("list", length(models))
  is_open <- rep(TRUE, length(models))
  for (stage in seq_along(sizes)) {
    nsim <- sizes[stage]
    test <- function(model) test_aspect(draw(model, nsim), risk, session)
    tests[is_open] <- as_part(session, stage, length(sizes), map_with_progress(session, models[is_open], test))
    is_found <- function(end) {
      rejects(stats::p.adjust(vapply(tests, function(test) test$interval[end], 0), "holm"), plan$level)
    }
    is_open <- is_found(1L) != is_found(2L)
    if (!any(is_open)) break
  }
  list(tests = tests, nsim = nsim, is_settled = if (is_staged(plan)) !any(is_open))
}

# The `p.value` of the smallest of the sample's p-values, with its `interval`, and which is the `strongest`.
test_aspect <- function(sample, risk, session) {
  log_p <- marginals(sample, session)$log_p
  decision <- combined_p_value(log_p, as_combiner("min"), rep(1, ncol(log_p)), session)
  nsim <- nrow(sample$draws)
  strongest <- which.min(log_p[1L, ])
  interval <- limiting_p_interval(decision$p.value, nsim, risk, ncol(log_p))
  if (is_far_out(sample$observed[[strongest]], sample$draws[, strongest], sample$tail[strongest])) {
    interval[2L] <- decision$p.value
  }
  list(p.value = decision$p.value, interval = interval, strongest = strongest, nsim = nsim)
}

# Whether a value lies further beyond its draws than they reach beyond their median.
is_far_out <- function(value, draws, tail) {
  sides <- switch(tail, upper = 1, lower = -1, c(1, -1))
  any(vapply(sides, function(side) side * value > 2 * max(side * draws) - side * stats::median(draws), NA))
}

# These aspects take the rows to have no order.
check_unordered <- function(design, asked, model) {
  given <- c(
    lags = !is.null(asked$lags), order_by = design$ordering$by == "keys", group = !is.null(design$ordering$panel)
  )
  check_unused(given, paste("to find the faults of", model))
}

# The aspects that `build` finds to suit the model. Refitting takes nearly all the time, so plans that agree in the
# `fields` that make their null are built together.
build_by_null <- function(plans, fields, build, ...) {
  plans <- Filter(Negate(is.null), plans)
  nulls <- lapply(plans, `[`, fields)
  first <- vapply(nulls, function(null) Position(function(other) identical(other, null), nulls), 0L)
  aspects <- do.call(c, lapply(unname(split(plans, first)), build, ...))
  Filter(Negate(is.null), aspects[names(plans)])
}

extra_words <- c(dispersion = "another dispersion", zeros = "extra zeros", shape = "a lognormal distribution")

# The most rows that are set aside.
most_set_aside <- 8L

# The squared residual that sets a row aside.
row_penalty <- function(design) stats::qchisq(0.1 / length(design$rows), 1, lower.tail = FALSE)

# Twice the gain in log likelihood that an extra must bring, as in Akaike's criterion.
extra_penalty <- 2
