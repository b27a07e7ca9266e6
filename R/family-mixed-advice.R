# Advice for mixed models.

#' @export
working_fit.mixed_design <- function(design) { # nolint: object_name_linter.
  reading <- design$reading
  estimates <- design$estimates
  roots <- sqrt(working_weights(design))
  variables <- fault_variables(design, list(), regressors = design$variables)
  regression <- new_regression(
    design, design$columns * roots, estimates$residuals, roots, roots, variables,
    function(out) mixed_fit_without(design, out), steps = 1
  )
  clusters <- clusters_of(design)
  parts <- if (!is.null(clusters)) score_parts(design)
  rough_regression(regression, reading, list(
    leverage = estimates$leverages, clusters = clusters, scores = parts$scores, influence = parts$influence,
    test_df = between_within_df(design, length(reading$coefficients)), spline_price = 2,
    separated = separated_coefficients(design, design$columns, reading$fitted[design$rows]),
    uneven = function() uneven_covariance(design)
  ))
}

# Each row's cluster, or NULL if the model has no usable ones.
clusters_of <- function(design) {
  if (length(design$groupings) == 0L) {
    return(NULL)
  }
  level <- design$groupings[[length(design$groupings)]]$level
  is_inside <- function(term) is_nested(as.integer(term$group)[design$rows], level)
  if (max(level) >= few_groups && all(vapply(design$reading$own$random, is_inside, NA))) level
}

# Each row's `scores` for the core's orthogonal columns, and their `influence` on the reported coefficients.
score_parts <- function(design) {
  estimates <- solve_mixed(design)
  fixed <- design$state$fixed
  to_reported <- qr.coef(qr(design$columns), fixed)[seq_along(design$reading$coefficients), , drop = FALSE]
  list(
    scores = whitened(fixed, design) * estimates$scores,
    influence = to_reported %*% matrix(estimates$covariance, ncol(fixed)) * error_sd(estimates)
  )
}

# The robust covariance where no clusters hold the random effects. It trusts the model for those, and lets each row have
# its own variance, estimated as in HC2. `filtered` is the fixed columns times the inverse of the rows' covariance.
uneven_covariance <- function(design) {
  if (!requireNamespace("Matrix", quietly = TRUE)) {
    return(NULL)
  }
  estimates <- solve_mixed(design)
  roots <- sqrt(working_weights(design))
  terms <- term_settings(design$state$terms)
  loadings <- Matrix::sparseMatrix(c(row(terms$effect)), c(terms$effect), x = c(terms$loading * roots))
  x <- design$columns * roots
  units <- largest_by_column(x)
  x <- x / down_columns(units, x)
  system <- Matrix::crossprod(loadings) + Matrix::Diagonal(ncol(loadings))
  filtered <- x - as.matrix(loadings %*% Matrix::solve(system, Matrix::crossprod(loadings, x)))
  bread <- solve(crossprod(x, filtered))
  excess <- ifelse(estimates$leverages < full_leverage, estimates$standardised^2 - 1, 0)
  reported <- seq_along(design$reading$coefficients)
  relative <- (bread + bread %*% crossprod(filtered, filtered * excess) %*% bread)[reported, reported, drop = FALSE]
  errors <- sqrt(diag(relative))
  list(
    type = "HC2", errors = errors / units[reported] * error_sd(estimates), correlation = relative / tcrossprod(errors)
  )
}

# For each of the first `count` coefficients: the levels of the coarsest grouping that has an effect for its column, or
# within whose levels that is constant, less the number of such columns. Otherwise, the rows that are left.
between_within_df <- function(design, count) {
  x <- design$columns
  df <- rep(if (is_linear_mixed(design)) max(1, sum(1 - design$estimates$leverages)) else Inf, ncol(x))
  for (grouping in design$groupings) {
    level <- grouping$level
    within <- x - level_means(x, level)
    is_constant <- colSums(within^2) <= 1e-16 * colSums(x^2)
    slopes <- grouping$columns - level_means(grouping$columns, level)
    has_slope <- !is_constant & colSums(qr.resid(qr(slopes), within)^2) <= 1e-12 * colSums(within^2)
    df[is_constant] <- pmin(df[is_constant], max(1, max(level) - sum(is_constant)))
    df[has_slope] <- pmin(df[has_slope], max(level) - 1)
  }
  df[seq_len(count)]
}

mixed_fit_without <- function(design, out) {
  dummies <- row_dummies(design, out)
  after <- refitted_mixed(with_fixed_columns(design, dummies))
  # The dummies take the last coefficients.
  change <- unname(qr.coef(qr(cbind(design$columns, dummies)), after$state$mean - refitted_mixed(design)$state$mean))
  predictor <- (after$estimates[["linear_predictor"]] %||% after$estimates$fitted)[out]
  coefficients <- design$reading$x$coefficients + utils::head(change, -length(out))
  list(
    coefficients = without_lost(coefficients, design$columns, design, out), observed = design$unweighted$y[out],
    expected = stats::make.link(design$family$link)$linkinv(predictor - utils::tail(change, length(out))), spread = 1
  )
}

# Akaike's criterion. That of a linear model is the core's, since not every package has a likelihood to compare.
#' @export
judge.mixed_design <- function(design, case, out) { # nolint: object_name_linter.
  if (!is_linear_mixed(design)) {
    return(likelihood_judge(design, price = 2))
  }
  if (is_quasi_mixed(design)) {
    return(quasi_judge(design))
  }
  kept <- setdiff(seq_along(design$rows), out)
  function(rival, trial) {
    reading <- trial$reading
    if (is.null(reading) || rival$power < 0 && min(reading$fitted) <= 0) {
      return(NA_real_)
    }
    rival_design <- c(mixed_numbers(reading, design$at[kept]), design["session"])
    rival_design <- refitted_mixed(rival_design, steps = if (length(out) > 0L || is_additive(design)) 12 else 0)
    widths <- lengths(lapply(rival_design$state$terms, `[[`, "components"))
    parameters <- ncol(rival_design$state$fixed) + sum(widths * (widths + 1) / 2)
    stretch <- sum(log_stretch(design$unweighted$y[kept], rival$power))
    rep((mixed_deviance(rival_design, FALSE) + 2 * parameters - 2 * stretch) / length(kept) + 1, length(kept))
  }
}

# The deviance over the fit's own dispersion, and twice the effective number of parameters.
quasi_judge <- function(design) {
  function(rival, trial) {
    reading <- trial$reading
    leverages <- solve_mixed(c(mixed_numbers(reading, design$at), design["session"]))$leverages
    deviances <- reading$family$stats$dev.resids(drop(reading$response), reading$fitted, reading$weights)
    deviances[design$rows] / design$estimates$sigma^2 + 2 * leverages
  }
}

#' @export
offer_rivals.mixed_design <- function(design, stage, case) { # nolint: object_name_linter.
  findings <- case$findings[case$found]
  switch(stage,
    family = new_offer(
      if (!is.null(findings$dispersion)) mixed_dispersion_rivals(findings$dispersion, case),
      if (!is.null(findings$zeros)) zero_inflation_rivals(design)
    ),
    scale = new_offer(if (design$reading$family$name == "gaussian") response_rivals(case)),
    effects = new_offer(
      if (!is.null(findings$between) && !is_time(findings$between$place$variable, design)) {
        list(group_mean_rival(findings$between$place, case))
      },
      if (!is.null(findings$slope)) slope_rivals(findings$slope$place, design),
      if (is.null(findings$slope) && isTRUE(findings$dependence$size > 0)) time_slope_rivals(design)
    )
  )
}

is_time <- function(variable, design) {
  time <- design$time
  is_rising <- function() all(variable$values > variable$values[time$previous] | time$gap == 0)
  is_in_spline <- !is.null(variable$basis) && identical(code_of(variable$basis$call[[2L]]), time$variable$term)
  !is.null(time$grouping) && is.null(variable[["level"]]) && (is_in_spline || is_rising())
}

# Trends that differ between the groups are the commonest cause of dependence within them, but may be only part of it.
time_slope_rivals <- function(design) {
  is_in_time <- function(place) is_time(place$variable, design) && place$grouping$name == design$time$grouping$name
  place <- Find(is_in_time, slope_places(design))
  lapply(if (!is.null(place)) slope_rivals(place, design), function(rival) {
    words <- paste0(rival$words, ", since trends that differ make neighbouring rows alike")
    replace(
      rival, c("words", "spent", "aims", "is_partial"), list(words, rival$spent + close_margin, "dependence", TRUE)
    )
  })
}

# The slope correlated with the grouping's other effects, and then independent of them. Only the second depends on
# where the variable has its zero, so it is centred, and the first is preferred.
slope_rivals <- function(place, design) {
  variable <- place$variable
  code <- str2lang(variable$term)
  is_inside <- is_basis(code)
  if (is_inside) code <- code[[2L]]
  if (code_of(code) %in% colnames(place$grouping$columns)) {
    return(NULL)
  }
  is_number <- is.null(variable[["level"]])
  values <- if (is_number && !is_inside && ncol(place$columns) == 1L) variable$values
  groups <- lapply(Filter(function(term) !is.null(term$code), design$reading$own$random), `[[`, "code")
  words <- sprintf("give each %s its own effect of %s", ticked(place$grouping$name), ticked_code(code))
  lapply(c(TRUE, FALSE), function(is_correlated) {
    is_far <- abs(mean(values %||% 0)) > (if (is_correlated) 5 else 0.1) * stats::sd(values)
    slope <- if (is.null(values)) code else standardised_code(str2lang(variable$code), values, TRUE, is_far)
    if (is_call_to(slope, "(")) slope <- call("I", slope[[2L]])
    edit <- new_edit(
      "slope", variable = slope, group = place$grouping$code, groups = groups, is_number = is_number,
      is_correlated = is_correlated
    )
    new_rival(words, list(edit), spent = 4 * !is_correlated, aims = "slope")
  })
}

# The rival is taken only if its new column is that mean on the fit's own rows. For a spline, it is the mean of the
# variable inside.
group_mean_rival <- function(place, case) {
  variable <- place$variable
  is_inside <- !is.null(variable$basis)
  code <- if (is_inside) variable$basis$call[[2L]] else str2lang(variable[["code"]] %||% variable$term)
  group <- place$grouping$code
  values <- if (!is.null(variable[["level"]])) bquote(.(code) == .(variable$level)) else code
  term <- as.call(c(quote(combitest::group_mean), values, factors_of(group)))
  words <- sprintf(
    "add the mean of %s in each %s, so that its own coefficient compares rows of the same group",
    if (is_inside) ticked_code(code) else variable_name(variable), ticked(place$grouping$name)
  )
  is_right <- function(rival, score) {
    means <- level_means(if (is_inside) plain(variable_on_rows(code, case)) else variable$values, place$grouping$level)
    columns <- rival$trial$reading$x$values[case$design$at, , drop = FALSE]
    any(apply(columns, 2L, same_values, means))
  }
  # poly() takes no missing values, so then the group goes missing.
  edits <- c(list(new_edit("add", term = term)), own_rows_edits(if (is_inside) group else code, case))
  new_rival(words, edits, variables = list(code), aims = "between", accepts = is_right)
}

# The negative binomial keeps the meaning of the intercept, so an effect for each row must fit better by more than
# chance. A quasi family serves where the package has neither.
mixed_dispersion_rivals <- function(finding, case) {
  family <- case$design$family
  rival <- function(words, ..., is_fallback = FALSE) {
    family_rival(words, "dispersion", list(...), by_likelihood = FALSE, is_fallback = is_fallback)
  }
  if (is.null(finding$is_over)) {
    return(list(rival("let the variance be proportional to the mean", name = "nbinom1")))
  }
  has_quasi <- isTRUE(case$design$reading$own$is_additive) && family$name != "negbin" &&
    !is_separated_binomial(case$design, case$regression)
  row_effect <- new_rival("add a random effect for each row", list(new_edit("row_effect")), 2, aims = "dispersion")
  link <- setdiff(family$link, c("log", "logit"))
  c(
    if (finding$is_over) {
      list(
        if (family$name != "binomial") rival("use the negative binomial", name = "negbin"),
        if (family$name != "negbin") row_effect
      )
    },
    if (has_quasi) {
      list(
        rival("let the dispersion be estimated", name = paste0("quasi", family$name), link = link, is_fallback = TRUE)
      )
    }
  )
}

zero_inflation_rivals <- function(design) {
  is_poisson <- design$family$name == "poisson"
  rival <- function(ending, name) {
    family <- list(name = name, is_inflated = TRUE)
    family_rival(paste0("add a share of extra zeros", ending), "zeros", family, by_likelihood = FALSE)
  }
  list(if (is_poisson) rival("", "poisson"), rival(if (is_poisson) " to a negative binomial", "negbin"))
}

# The remedies for a mixed model's faults that no step mends.

#' @export
lasting_remedy.mixed_design <- function(design, aspect, case) { # nolint: object_name_linter.
  finding <- case$findings[[aspect]]
  misleads <- "It can mislead about the precision of the estimates."
  switch(aspect,
    between = between_remedy(finding, case),
    shape = new_remedy("This matters for prediction intervals, but little for the coefficients"),
    effects = effects_remedy(finding, case),
    dispersion = robust_remedy(case, if (isFALSE(finding$is_over)) {
      "The usual standard errors are then too large, so the tests are cautious."
    } else {
      misleads
    }),
    dependence = robust_remedy(
      case, misleads, alternative = modelled("autocorrelation", time_edit(design), case), between_rows = TRUE
    ),
    variance = robust_remedy(case, misleads, alternative = modelled("spread", spread_edit(finding, design), case)),
    robust_remedy(case, "No rival model that was tried converges and fits better.", between_rows = aspect == "slope")
  )
}

between_remedy <- function(finding, case) {
  words <- if (is_time(finding$place$variable, case$design)) {
    paste(
      "The groups were seen at different times. If some dropped out because of their earlier responses, keep the",
      "model. If they are different cohorts, separate the two slopes"
    )
  } else {
    "This model separates the two slopes, but fits no better"
  }
  rival <- group_mean_rival(finding$place, case)
  rival$trial <- run_call(case$bench, rival_call(rival, case))
  if (!is.null(rival$trial) && !rival$accepts(rival)) {
    return(new_remedy("Add that variable's mean in each group, computed on the rows that the fit uses"))
  }
  tried_remedy(words, NULL, rival$edits, case)
}

effects_remedy <- function(finding, case) {
  component <- finding$component
  if (is.null(component)) {
    return(new_remedy(paste(
      "A variable that describes the groups may be missing. The shape matters for predicting a group's effect, but",
      "little for the coefficients"
    )))
  }
  words <- "Check that group's data, and whether a variable would explain it"
  factor <- as_code(component$grouping)
  if (!is.name(factor) || !is.null(case$bench$call$subset)) {
    return(new_remedy(words))
  }
  edit <- new_edit("rows", subset = bquote(.(factor) != .(component$labels[finding$level])))
  tried_remedy(words, "To see the fit without it", list(edit), case, changes_rows = TRUE)
}

# The alternative that models the errors' `feature` by this `edit`, if the fit is plain enough for that.
modelled <- function(feature, edit, case) {
  design <- case$design
  is_plain <- is_linear_mixed(design) && all(design$weights == 1 & design$offset == 0) &&
    length(design$rows) <= many_rows
  if (is_plain && !is.null(edit)) {
    edit$has_missing <- length(design$reading$omitted) > 0L
    tried_alternative(paste("model the", feature), edit, case)
  }
}

# The time must run within the finest groups.
time_edit <- function(design) {
  time <- design$time
  given <- design$reading$input$given$order_by
  code <- if (!is.null(time$variable)) str2lang(time$variable$code) else if (inherits(given, "formula")) given[[2L]]
  finest <- if (length(design$groupings) > 0L) design$groupings[[1L]]
  if (is.language(code) && !is_call_to(code, formula_operators) && identical(time$grouping$name, finest$name)) {
    new_edit("autocorrelation", time = code)
  }
}

# A variance for each of more levels than this takes too long to fit.
most_variance_levels <- 30L

# The variance has a value for each "level" of `by`, or is "exponential" in that, or is either that or a "power" of the
# fitted values.
spread_edit <- function(finding, design) {
  variable <- finding$place$variable
  spread <- function(shape, by = NULL) new_edit("spread", shape = shape, by = by)
  if (!is.null(finding$grouping)) {
    is_few <- length(finding$grouping$labels) <= most_variance_levels && is.name(finding$grouping$code)
    if (is_few) spread("level", finding$grouping$code)
  } else if (!is.null(variable[["level"]])) {
    spread("level", str2lang(variable$term))
  } else if (finding$place$kind == "trend" && !is.null(variable[["code"]])) {
    spread("exponential", str2lang(variable$code))
  } else if (is.null(variable$values)) {
    spread(if (min(design$estimates$fitted) > 0) "power" else "exponential")
  }
}
