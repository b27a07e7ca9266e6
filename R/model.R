# A design and its diagnostics, prepared in the core and evaluated on the data.
#
# A model is a list with the core's `handle`; the `observed` statistics and their `outputs`
# (parallel vectors that describe them); and `about`, what a result says of its assumptions.

build_model <- function(design, battery, errors, is_default = FALSE) {
  requested <- vapply(battery, `[[`, "", "label")
  battery <- drop_problems(battery, is_default)
  model <- if (design$kind == "tobit") {
    tobit_model(design, battery, errors)
  } else {
    linear_model(design, battery, errors, is_default)
  }
  names(model$observed) <- model$outputs$label
  undefined <- model$outputs$label[!is.finite(model$observed)]
  if (length(undefined) > 0L) {
    abort(
      "non_finite", sprintf("%s is undefined for these residuals.", ticked(undefined[1L])),
      "Their squares may be constant or collinear, or the data's units extreme."
    )
  }
  model$about$requested <- requested
  model$about$nobs <- length(design$rows)
  model$design <- design
  model
}

linear_model <- function(design, battery, errors, is_default) {
  for (i in seq_along(battery)) {
    regressors <- battery[[i]]$regressors
    if (!is.null(regressors) && is.null(battery[[i]]$has_aligned_regressors)) {
      battery[[i]]$regressors <- own_regressors(regressors, design)
    }
  }
  dynamics <- describe_dynamics(design, c(list(design$x), lapply(battery, `[[`, "regressors")))
  is_custom <- vapply(battery, function(test) test$name == "custom", NA)
  exports <- if (any(is_custom)) export_requests(length(design$x$feedback) > 0L)
  built <- call_core(
    core_linear_model, design, c(battery[!is_custom], exports), "variance" %in% errors$cannot_test,
    explain = function(kind, detail) explain_residuals(kind, detail, design)
  )
  model <- list(handle = hold(built$handle), observed = built$observed)
  for (i in seq_len(sum(!is_custom))) {
    at <- which(!is_custom)[i]
    battery[[at]] <- with_outcome(battery[[at]], built$outcomes[[i]], design)
  }
  if (any(is_custom)) {
    read <- sample_reader(design, built$cholesky, length(exports) > 1L)
    native <- sum(vapply(battery, function(test) length(test$outputs$label), 0L))
    exported <- t(built$observed[seq_along(built$observed) > native])
    model$observed <- built$observed[seq_len(native)]
    for (i in which(is_custom)) {
      observed <- evaluate_custom(battery[[i]], exported, read, 0)
      battery[[i]]$outputs <- custom_outputs(battery[[i]], observed, built$cholesky[1L])
      battery[[i]]$width <- length(observed)
      model$observed <- c(model$observed, observed)
    }
    model$custom <- list(tests = battery[is_custom], read = read, exported = length(exported))
  }
  battery <- drop_problems(battery, is_default)
  carried <- concentration_notes(Filter(function(test) test$name != "custom", battery), built$concentration)
  model$outputs <- join_outputs(battery)
  if (any(is_custom)) {
    # The core's statistics come first in a sample; the results follow the user's order.
    model$custom$order <- order(order(model$outputs$owner == "custom"))
    model$observed <- model$observed[model$custom$order]
  }
  model$about <- describe_assumptions(design, battery, errors, dynamics)
  model$about$notes <- c(model$about$notes, carried)
  model$about$equations <- equation_table(battery, built$by_equation, design$equations)
  model
}

explain_residuals <- function(kind, detail, design) {
  if (kind == "perfect_fit") {
    which <- if (length(design$equations) > 1L) paste(" for", ticked(design$equations[detail]))
    abort(
      "perfect_fit", paste0("The fit is perfect", which, ": its residuals are only rounding error."),
      "There is nothing to test. Check that no regressor is a copy of the response."
    )
  }
  if (kind == "collinear_response") {
    abort(
      "collinear",
      sprintf(
        "The responses are collinear: the residuals of %s are a combination of earlier ones.",
        ticked(design$equations[detail])
      ),
      "Drop that equation."
    )
  }
}

too_few_rows_reason <- function(needed, design) {
  sprintf("it needs at least %d observations, and there are %d", needed, length(design$rows))
}

with_outcome <- function(test, outcome, design) {
  if (!is_failure(outcome)) {
    test$outputs <- outcome
    return(test)
  }
  test$problem <- switch(outcome$kind,
    empty = new_problem("empty", outcome$detail),
    too_few_rows = new_problem(
      "too_few_rows", too_few_rows_reason(outcome$detail, design),
      if (is.null(test$lags)) "Use fewer terms or more data." else "Use fewer `lags`."
    ),
    collinear = new_problem("collinear", test$if_collinear, "Test fewer terms, or centre them."),
    new_problem("internal", outcome$detail)
  )
  test
}

# Each diagnostic's `outputs` have the fields of `unknown_limits()`, in that order.
join_outputs <- function(battery) {
  parts <- lapply(battery, `[[`, "outputs")
  joined <- .mapply(c, parts, NULL)
  names(joined) <- names(parts[[1L]])
  owners <- rep.int(seq_along(battery), lengths(lapply(parts, `[[`, "label")))
  inherited <- function(field) vapply(battery, `[[`, "", field)[owners]
  is_blank <- !nzchar(joined$label)
  joined$label[is_blank] <- inherited("label")[is_blank]
  joined$label <- make.unique(joined$label, "_")
  c(joined, list(owner = inherited("name"), fault = inherited("fault")))
}

equation_table <- function(battery, by_equation, equations) {
  if (length(equations) == 1L) {
    return(NULL)
  }
  native <- Filter(function(test) test$name != "custom", battery)
  has_parts <- lengths(by_equation)[seq_along(native)] > 0L
  if (!any(has_parts)) {
    return(NULL)
  }
  outputs <- lapply(join_outputs(native[has_parts]), rep, each = length(equations))
  outputs$maximum_of <- outputs$maximum_of / length(equations)
  statistic <- as.double(unlist(by_equation))
  new_frame(
    test = outputs$label,
    equation = rep(equations, sum(has_parts)),
    statistic = statistic,
    p.asymptotic = exp(asymptotic_log_p(statistic, outputs))
  )
}

tobit_model <- function(design, battery, errors) {
  if (errors$name != "normal") {
    abort("unsuitable", sprintf("A Tobit model has normal errors, not %s.", errors$label))
  }
  if (sum(vapply(battery, `[[`, "", "name") == "information_matrix") > 1L) {
    abort("argument", "`tests` must not repeat `information_matrix`.")
  }
  with_lancaster <- isTRUE(battery[[1L]]$with_lancaster)
  built <- call_core(core_tobit_model, design, with_lancaster, explain = function(kind, detail) {
    if (kind == "no_estimate") {
      abort(
        "no_estimate", "The Tobit model has no unique estimate, so the fit cannot have converged.",
        "Too few rows are uncensored, or a regressor varies only among the censored ones."
      )
    }
    if (kind == "too_few_rows") {
      abort(kind, sprintf("Lancaster's form cannot be used: %s.", too_few_rows_reason(detail, design)))
    }
  })
  hold(built$handle)
  # survreg() stops at a relative change of 1e-9 in the likelihood, well inside this gap.
  gaps <- c(built$linear_predictor - design$linear_predictor, built$scale - design$scale)
  if (max(abs(gaps)) > 1e-3 * built$scale) {
    abort(
      "unconverged", "The fit has not converged: its estimates do not maximise the likelihood.",
      "Refit with a larger `maxiter`, and check that the data have not changed."
    )
  }
  battery[[1L]]$outputs <- built$outputs
  outputs <- join_outputs(battery)
  outputs$owner[outputs$label == "IM_L"] <- "information_lancaster"
  notes <- c("Samples are drawn at the estimates with normal errors, then refitted.", design$notes)
  list(
    handle = built$handle, observed = built$observed, outputs = outputs,
    estimates = built[c("linear_predictor", "scale")],
    about = list(exact = FALSE, errors = errors$label, notes = notes)
  )
}
