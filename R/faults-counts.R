# The aspects of a zero-inflated or hurdle model: their tests, and the words and pictures for them.

#' @export
has_aspects.count_design <- function(design) TRUE # nolint: object_name_linter.

#' @export
list_aspects.count_design <- function(design, asked) { # nolint: object_name_linter.
  check_unordered(design, asked, "a zero-inflated or hurdle model")
  numbers <- length(design$rows) * (15 * information_points + 4 * most_candidates)
  check_memory(8 * numbers, "The search for faults in a model of this size", "Use fewer rows.")
  fit <- best_count_fit(design, asked$left_out) %||% abort("no_estimate", unsettled_words)
  is_poisson <- has_free_size(count_fit(design)) && !has_free_size(fit)
  candidates <- count_candidates(design)
  wide <- widen_counts(fit, candidates)
  nulls <- count_null_fits(fit, wide)
  set_aside <- design$rows[setdiff(fit$rows, wide$rows)]
  plans <- list(
    form = count_form(nulls$form, candidates, design), dispersion = count_dispersion(nulls$dispersion),
    outlier = count_outlier(nulls$outlier, design, set_aside)
  )
  list(
    method = if (fit$model$is_hurdle) "Faults of a hurdle model" else "Faults of a zero-inflated model",
    aspects = build_by_null(plans, "fit", count_aspects_under_one_null, design),
    allowed = c(
      unique(vapply(wide$added, function(candidate) describe_candidate(candidate)[2L], "")),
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
plan_count_aspect <- function(fit, test, values, ylab, describe, blocks = NULL, summary = colMeans,
                              axis = new_axis(fitted_counts(fit), "fitted mean")) {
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

fitted_counts <- function(fit) {
  law <- fit_law(fit)
  drop(count_share(fit$model, law) * law$count$mean)
}

count_aspects_under_one_null <- function(plans, design) {
  pictures <- stats::setNames(lapply(plans, `[[`, "picture"), paste(names(plans), "picture"))
  statistics <- c(lapply(plans, `[[`, "test"), pictures)
  blocks <- unique(unlist(lapply(plans, `[[`, "blocks")))
  battery <- label_battery(lapply(names(statistics), new_diagnostic, fault = ""))
  model <- build_model(null_count_design(design, plans[[1L]]$fit, statistics, blocks), battery, errors_normal())
  part <- function(name) part_of(model, which(model$outputs$owner == name))
  Map(function(plan, name) new_aspect(part(name), part(paste(name, "picture")), plan$describe), plans, names(plans))
}

# The design of another `fit`, with these `statistics`, whose samples have the rows' `scores` in the `blocks`.
null_count_design <- function(design, fit, statistics, blocks) {
  makers <- lapply(statistics, function(statistic) function(request, design) statistic)
  likelihood <- count_likelihood(fit$model, fit$estimates, makers)
  likelihood$read <- function(parameters, data, y) count_sample(fit$model, count_law(fit$model, parameters), y, blocks)
  design$refittable <- refittable(fit$y, count_simulator(fit$model, fit$estimates), likelihood, fit$loglik)
  design[c("rows", "residual_order")] <- list(design$rows[fit$rows], seq_along(fit$rows))
  design$x <- independent_regressors(NULL, fit$rows)
  design
}

# One statistic for each part: the largest score of its candidates.
count_form <- function(fit, candidates, design) {
  tests <- candidate_tests(fit, candidates)
  if (length(tests) == 0L) {
    return(NULL)
  }
  scores <- lapply(tests, function(test) abs(observed_scores(fit, test)))
  strongest <- Map(function(test, own) test$candidates[[which.max(own)]], tests, scores)
  largest <- vapply(scores, max, 0)
  shown <- strongest[[which.max(largest)]]
  offsets <- likelihood_of(design$refittable)$counts$offsets
  spread <- sqrt(mean(tests[[shown$part]]$weights))
  plan_count_aspect(
    fit, blocks = tests[[1L]]$blocks,
    test = new_statistic(
      function(sample) do.call(rbind, lapply(tests, function(test) column_maxima(abs(test$compute(sample$scores))))),
      rep("upper", length(tests))
    ),
    values = function(sample) sample$scores[[shown$part]] / spread,
    ylab = sprintf("residual of the %s part", shown$part),
    axis = form_axis(shown, regressor_variables(design), offsets[[shown$part]], fit$rows),
    describe = function(at, axes) {
      what <- describe_candidate(strongest[[at]])
      share <- min(largest[[at]]^2 / length(fit$rows), 1)
      description <- sprintf("%s, which explains %s%% of the variance of that part's residuals", what[2L],
                             two_digits(100 * share))
      new_finding(what[1L], share, "variance share", description, axes, candidate = strongest[[at]])
    }
  )
}

# A fixed size is tested against a free one, and a free one against one that changes with the mean.
count_dispersion <- function(fit) {
  is_free <- has_free_size(fit)
  index <- fit_law(fit)$count$index
  test <- efficient_scores(fit, "count_size", if (is_free) centred(index) else matrix(1, length(index)))
  if (length(test$kept) == 0L) {
    return(NULL)
  }
  # A larger size is less dispersion.
  score <- -observed_scores(fit, test)
  plan_count_aspect(
    fit, new_statistic(function(sample) -test$compute(sample$scores), "both"), blocks = test$blocks,
    values = function(sample) sample$squares + 1, ylab = "squared quantile residual",
    describe = function(strongest, axes) {
      if (is_free) {
        return(power_finding(score / sqrt(test$information), axes))
      }
      ratio <- positive_variance_ratio(fit)
      description <- sprintf("%s-dispersion, with %s times the model's variance among the positive counts",
                             if (score > 0) "over" else "under", two_digits(ratio))
      new_finding("positive counts", ratio, "variance ratio", description, axes, is_over = score > 0)
    }
  )
}

# Pearson's estimate, with the moments of counts that are cut off at zero.
positive_variance_ratio <- function(fit) {
  law <- positive_law(fit$model, fit$estimates)
  mean <- law$mean / law$above_zero
  variance <- mean * (1 + law$mean * (1 + 1 / law$size) - mean)
  is_used <- fit$y > 0 & variance > 0
  sum(((fit$y - mean)^2 / variance)[is_used]) / max(sum(is_used) - ncol(fit$model$x$count), 1)
}

count_outlier <- function(fit, design, set_aside) {
  sizes <- function(sample) abs(sample$residuals)
  plan_count_aspect(
    fit, new_statistic(function(sample) column_maxima(sizes(sample))),
    values = sizes, summary = column_maxima, ylab = "largest quantile residual",
    describe = function(strongest, axes) {
      residuals <- residuals_at(fit)
      at <- which.max(abs(residuals))
      row <- design$rows[fit$rows[at]]
      values <- c(fit$y[at], fitted_counts(fit)[at])
      distance <- abs(residuals[at])
      outlier_finding(row_names(design, row), values, distance, axes, union(row, set_aside), "quantile residual")
    }
  )
}
