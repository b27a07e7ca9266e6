# The aspects of a likelihood: their tests, and the words and pictures for them.

#' @export
list_aspects.likelihood_design <- function(design, asked) { # nolint: object_name_linter.
  model <- sprintf("a %s model", design$reading$own$model$distribution$label)
  check_unordered(design, asked, model)
  numbers <- length(design$rows) * (15 * information_points + 4 * most_candidates)
  check_memory(8 * numbers, "The search for faults in a model of this size", "Use fewer rows.")
  fit <- best_index_fit(design, asked$left_out) %||% abort("no_estimate", unsettled_words)
  is_poisson <- has_free_size(index_fit(design)) && !has_free_size(fit)
  candidates <- index_candidates(design)
  wide <- widen_index_fit(fit, candidates)
  nulls <- index_null_fits(fit, wide)
  set_aside <- design$rows[setdiff(fit$rows, wide$rows)]
  plans <- list(
    form = index_form(nulls$form, candidates, design), dispersion = index_dispersion(nulls$dispersion),
    outlier = index_outlier(nulls$outlier, design, set_aside)
  )
  list(
    method = paste("Faults of", model),
    aspects = build_by_null(plans, "fit", index_aspects_under_one_null, design),
    allowed = c(
      unique(vapply(wide$added, function(candidate) describe_candidate(candidate, fit$model)[2L], "")),
      sprintf("an outlier in row %s", unique(row_names(design, set_aside))),
      if (nulls$is_spread) extra_words[["dispersion"]]
    ),
    notes = c(
      if (is_poisson) "The estimate of theta is infinite, so the counts are taken to be Poisson.",
      left_out_note(regressor_variables(design)), describe_dynamics(design)$notes, design$notes
    )
  )
}

# An aspect's `fit`, and its `test` from `new_statistic()`, which reads the rows' scores in these `blocks`. The picture
# has a `summary` of the rows' `values` in each bin of `axis`. `describe` gets the strongest statistic and the axes.
plan_index_aspect <- function(fit, test, values, ylab, describe, blocks = NULL, summary = colMeans,
                              axis = new_axis(fitted_means(fit), "fitted mean")) {
  bin <- equal_bins(axis)
  members <- split(seq_along(bin), bin)
  in_bins <- function(sample) {
    own <- values(sample)
    do.call(rbind, lapply(members, function(rows) summary(own[rows, , drop = FALSE])))
  }
  axes <- c(binned_axes(axis, bin, ylab), list(points = list(rows = fit$rows, x = axis$values, is_hidden = TRUE)))
  list(
    fit = fit, test = test, picture = new_statistic(in_bins, rep("both", length(members))), blocks = blocks,
    describe = function(strongest) describe(strongest, axes)
  )
}

index_aspects_under_one_null <- function(plans, design) {
  pictures <- stats::setNames(lapply(plans, `[[`, "picture"), paste(names(plans), "picture"))
  statistics <- c(lapply(plans, `[[`, "test"), pictures)
  blocks <- unique(unlist(lapply(plans, `[[`, "blocks")))
  battery <- label_battery(lapply(names(statistics), new_diagnostic, fault = ""))
  model <- build_model(null_index_design(design, plans[[1L]]$fit, statistics, blocks), battery, errors_normal())
  part <- function(name) part_of(model, which(model$outputs$owner == name))
  Map(function(plan, name) new_aspect(part(name), part(paste(name, "picture")), plan$describe), plans, names(plans))
}

# The design of another `fit`, with these `statistics`, whose samples have the rows' `scores` in the `blocks`.
null_index_design <- function(design, fit, statistics, blocks) {
  makers <- lapply(statistics, function(statistic) function(request, design) statistic)
  simulate <- fit$model$distribution$simulator(fit$model, fit$estimates)
  likelihood <- index_likelihood(fit$model, fit$estimates, makers, blocks)
  design$refittable <- refittable(fit$y, simulate, likelihood, fit$loglik)
  design[c("rows", "residual_order")] <- list(design$rows[fit$rows], seq_along(fit$rows))
  design$x <- constant_only(length(fit$rows))
  design
}

# One statistic for each part: the largest score of its candidates.
index_form <- function(fit, candidates, design) {
  tests <- candidate_tests(fit, candidates)
  if (length(tests) == 0L) {
    return(NULL)
  }
  scores <- lapply(tests, function(test) abs(observed_scores(fit, test)))
  strongest <- Map(function(test, own) test$candidates[[which.max(own)]], tests, scores)
  largest <- vapply(scores, max, 0)
  shown <- strongest[[which.max(largest)]]
  offsets <- design$reading$own$model$offsets
  spread <- sqrt(mean(tests[[shown$part]]$weights))
  plan_index_aspect(
    fit, blocks = tests[[1L]]$blocks,
    test = new_statistic(
      function(sample) do.call(rbind, lapply(tests, function(test) column_maxima(abs(test$compute(sample$scores))))),
      rep("upper", length(tests))
    ),
    values = function(sample) sample$scores[[shown$part]] / spread,
    ylab = sprintf("residual of the %s part", shown$part),
    axis = form_axis(shown, regressor_variables(design), offsets[[shown$part]], fit$rows),
    describe = function(at, axes) {
      what <- describe_candidate(strongest[[at]], fit$model)
      share <- min(largest[[at]]^2 / length(fit$rows), 1)
      description <- sprintf("%s, which explains %s%% of the variance of that part's residuals", what[2L],
                             two_digits(100 * share))
      new_finding(what[1L], share, "variance share", description, axes, places = strongest[at])
    }
  )
}

# A fixed size is tested against a free one, and a free one against one that changes with the mean.
index_dispersion <- function(fit) {
  model <- fit$model
  is_free <- has_free_size(fit)
  index <- index_law(model, matrix(fit$estimates))[[1L]]
  column <- if (is_free) centred(index) else matrix(1, length(index))
  test <- if (length(size_of_mean(model)) > 0L) efficient_scores(fit, size_block(model), column)
  if (length(test$kept) == 0L) {
    return(NULL)
  }
  # A larger size is less dispersion.
  score <- -observed_scores(fit, test)
  plan_index_aspect(
    fit, new_statistic(function(sample) -test$compute(sample$scores), "both"), blocks = test$blocks,
    values = function(sample) sample$squares + 1, ylab = "squared quantile residual",
    describe = function(strongest, axes) {
      ratio <- model$distribution[["variance_ratio"]]
      if (is_free) {
        power_finding(score / sqrt(test$information), axes)
      } else if (is.null(ratio)) {
        dispersion_finding(mean(residuals_at(fit)^2), score > 0, axes)
      } else {
        dispersion_finding(ratio(fit), score > 0, axes, "positive counts")
      }
    }
  )
}

index_outlier <- function(fit, design, set_aside) {
  sizes <- function(sample) abs(sample$residuals)
  plan_index_aspect(
    fit, new_statistic(function(sample) column_maxima(sizes(sample))),
    values = sizes, summary = column_maxima, ylab = "largest quantile residual",
    describe = function(strongest, axes) {
      residuals <- residuals_at(fit)
      at <- which.max(abs(residuals))
      row <- design$rows[fit$rows[at]]
      values <- c(fit$y[at], fitted_means(fit)[at])
      distance <- abs(residuals[at])
      outlier_finding(row_names(design, row), values, distance, axes, union(row, set_aside), "quantile residual")
    }
  )
}
