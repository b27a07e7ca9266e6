# The aspects of a mixed model. Each is tested under the wider model of family-mixed-search.R, less what that took in
# for the aspect itself.

#' @export
list_aspects.mixed_design <- function(design, asked) { # nolint: object_name_linter.
  if (!is.null(asked$lags) && is.null(design$time)) {
    abort("unsuitable", "`lags` needs a time, and a group with three rows.", "Give the time as `order_by`.")
  }
  design <- at_estimated_variances(design)
  out <- asked$left_out
  if (length(out) > 0L) design <- refitted_mixed(with_fixed_columns(design, row_dummies(design, out)))
  search <- search_allowances(design, mixed_aspect_tests(design, asked$lags %||% 1))
  parts <- vapply(search$tests, `[[`, "", "part")
  owners <- vapply(search$allowances, `[[`, "", "part")
  # The aspects that have no allowance of their own share the whole wider model.
  nulls <- ifelse(parts %in% owners, parts, "wider")
  aspects <- do.call(c, lapply(unique(nulls), function(null) {
    allowances <- search$allowances[owners != null]
    wider <- if (null == "wider") search$design else widened(design, allowances)
    mixed_aspects_under(wider, search$tests[nulls == null], search$allowances, asked$has_pictures)
  }))
  list(
    method = "Faults of a mixed model", aspects = aspects[unique(parts)],
    allowed = unique(vapply(search$allowances, `[[`, "", "words")), set_aside = search$design$set_aside,
    notes = c(
      mixed_note(design), time_note(design), unique(unlist(lapply(search$tests, `[[`, "left_out"))),
      left_out_note(design$variables), describe_dynamics(design)$notes, design$notes
    )
  )
}

# The tests that the design has something for, each with the aspect that it is a `part` of.
mixed_aspect_tests <- function(design, lags) {
  own <- function(name) new_diagnostic(name, "")
  aspects <- list(
    form = Filter(function(test) length(test$place) > 0L, list(added_terms_in_mean(own("added_terms"), design))),
    between = "group_mean", slope = "random_slope", dependence = diag_within_acf(lags),
    variance = if (is_linear_mixed(design)) c("variance_trend", "group_variance"),
    shape = if (is_linear_mixed(design)) list(own("error_shape"), own("outlying_row")),
    effects = c("effects_shape", "outlying_group"), dispersion = dispersion_tests(design),
    zeros = if (design$family$name %in% c("poisson", "negbin")) "zeros",
    outlier = if (!is_linear_mixed(design) && !is_binary(design)) "outlier"
  )
  aspects <- Filter(length, aspects)
  tests <- do.call(c, Map(function(tests, part) {
    tests <- do.call(c, lapply(as_diagnostics(tests), adapt_test, design = design))
    lapply(tests, replace, c("part", "is_optional"), list(part, TRUE))
  }, unname(aspects), names(aspects)))
  label_battery(Filter(function(test) is.null(test[["problem"]]), tests))
}

dispersion_tests <- function(design) {
  if (!is_linear_mixed(design) && !is_binary(design)) {
    c(if (!design$family$is_dispersion_free) "dispersion", if (design$family$name == "negbin") "variance_function")
  }
}

# Far beyond their draws, statistics cannot be ranked by their p-values. So an aspect is described by the test behind
# the first of the `allowances` for it, if there is one.
mixed_aspects_under <- function(design, tests, allowances, has_pictures) {
  model <- mixed_model_of(design, tests)
  design$estimates <- model$estimates
  picture <- if (has_pictures) exported_samples(design)
  parts <- vapply(model$battery, `[[`, "", "part")
  taken <- match(vapply(allowances, `[[`, "", "label"), names(model$observed))
  lapply(split(seq_along(parts), factor(parts, unique(parts))), function(own) {
    new_aspect(part_of(model, own), picture, function(strongest) {
      at <- c(intersect(taken, own), own[strongest])[1L]
      describe_mixed(replace(model$battery[[at]], "value", model$observed[[at]]), design)
    })
  })
}

# Each sample's standardised residuals and effects and, for counts, its responses and their means. A large model
# gets the fewest draws that give a band.
exported_samples <- function(design) {
  request <- list(name = "export_conditional", settings = list(effects = sum(component_sizes(design$state$terms))))
  built <- build_mixed(without_regressors(design), list(request))
  width <- length(built$observed)
  list(
    design = design, handle = built$handle, observed = built$observed, law = mixed_law(), redraw_limit = redraw_limit,
    outputs = unknown_limits(as.character(seq_len(width)), rep("both", width)),
    most_draws = if (length(design$rows) > many_rows) 39
  )
}
