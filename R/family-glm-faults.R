# The aspects of a generalised linear model: their tests, and the words and pictures for them.

#' @export
list_aspects.glm_design <- function(design, asked) { # nolint: object_name_linter.
  check_unordered(design, asked, "a generalised linear model")
  if (length(asked$left_out) > 0L) design <- glm_variant(design, -asked$left_out) %||% refuse_perfect_glm()
  tests <- glm_aspect_tests(design)
  wide <- if (design$family$is_quasi) list(design = design) else widen_mean(design)
  extras <- if (!design$family$is_quasi) law_allowances(wide$design, names(tests))
  set_aside <- if (!design$family$is_quasi) design$rows[-wide$kept]
  designs <- glm_null_designs(design, wide)
  plans <- lapply(stats::setNames(nm = names(tests)), function(name) {
    own <- if (name %in% names(designs)) designs[[name]] else wide$design
    case <- list(design = own, extras = extras[[name]], fitted = extras$each[[name]], tests = tests[[name]])
    glm_aspects[[name]](c(case, list(rows = match(own$rows, design$rows), set_aside = set_aside)))
  })
  aspects <- build_by_null(plans, c("design", "extras"), glm_aspects_under_one_null)
  if (length(aspects) == 0L) {
    abort("saturated", "The model has a free mean in every cell, and only its mean is modelled.")
  }
  left_out <- left_out_note(regressor_variables(design))
  list(
    method = "Faults of a generalised linear model", aspects = aspects,
    allowed = c(
      wide$allow, sprintf("an outlier in row %s", unique(row_names(design, set_aside))),
      unname(extra_words[extras$allowed])
    ),
    notes = c(glm_note(design), left_out, describe_dynamics(design)$notes, design$notes)
  )
}

# Form is denied the `wide` model's added terms, and an outlier the rows that it sets aside.
glm_null_designs <- function(design, wide) {
  has_terms <- length(wide$added) > 0L
  has_all_rows <- length(wide$design$rows) == length(design$rows)
  list(
    form = (if (!has_terms) wide$design else if (!has_all_rows) glm_variant(design, wide$kept)) %||% design,
    outlier = (if (has_all_rows) wide$design else if (has_terms) glm_variant(design, TRUE, wide$added)) %||% design
  )
}

glm_aspect_tests <- function(design) {
  owners <- c(
    link = "form", dispersion = "dispersion", variance_function = "dispersion", zeros = "zeros",
    deviance_skewness = "shape", outlier = "outlier"
  )
  owners <- owners[names(owners) %in% default_tests(design)]
  tests <- split(names(owners), factor(owners, unique(owners)))
  # Where theta is given, the zeros say more about it than the heavy-tailed squares do.
  is_theta_given <- design$family$name == "negbin" && "dispersion" %in% tests$dispersion
  if (is_theta_given) tests$dispersion <- c(tests$dispersion, tests$zeros)
  tests
}

# The plan of an aspect that the case's `tests` make under its law. Its picture is the summary `of` the sample in
# bins of `axis`. `describe` gets the strongest statistic and the axes.
plan_glm_aspect <- function(case, of, ylab, describe,
                            axis = new_axis(case$design$estimates$mean / case$design$weights, "fitted mean")) {
  picture <- new_diagnostic("picture", "", settings = list(axis = axis$values, side = side_of(axis), of = of))
  c(case, list(picture = picture, describe = describe, axis = axis, ylab = ylab))
}

glm_aspects_under_one_null <- function(plans) {
  design <- plans[[1L]]$design
  battery <- do.call(c, lapply(names(plans), function(name) {
    tests <- c(as_diagnostics(plans[[name]]$tests), list(plans[[name]]$picture))
    lapply(tests, replace, c("part", "is_optional"), list(name, TRUE))
  }))
  model <- build_model(design, label_battery(battery), errors_normal())
  if (!design$family$is_quasi) model$law <- widened_law(design, plans[[1L]]$extras)
  owners <- rep(model$battery, lengths(lapply(model$battery, function(test) test$outputs$label)))
  is_picture <- model$outputs$owner == "picture"
  Map(function(plan, name) {
    is_own <- vapply(owners, `[[`, "", "part") == name
    tests <- which(is_own & !is_picture)
    if (length(tests) == 0L) {
      return(NULL)
    }
    picture <- which(is_own & is_picture)
    axes <- binned_axes(plan$axis, owners[[picture[1L]]]$details$bin, plan$ylab)
    axes$points <- list(rows = plan$rows, x = plan$axis$values, is_hidden = TRUE)
    new_aspect(part_of(model, tests), part_of(model, picture), function(strongest) {
      plan$describe(model$observed[tests[strongest]], axes)
    })
  }, plans, names(plans))
}

glm_form <- function(case) {
  search <- search_glm_mean(case$design)
  if (length(search$places) == 0L) {
    return(NULL)
  }
  case$tests <- list("link", added_terms_test(search$probes))
  plan_glm_aspect(
    case, "residual", "Pearson residual",
    function(statistic, axes) form_finding(search$places, search$size, "Pearson residuals' variance", axes),
    axis = form_axis(search$places[[1L]], glm_variables(case$design), case$design$offset, seq_along(case$rows))
  )
}

glm_dispersion <- function(case) {
  design <- case$design
  plan_glm_aspect(case, "square", "squared Pearson residual", function(statistic, axes) {
    if (names(statistic) == "variance_function") {
      return(power_finding(case$fitted$power, axes))
    }
    ratio <- sum(working_errors(design)^2) / (length(design$rows) - ncol(design$x$values))
    dispersion_finding(ratio, unname(statistic) > 0, axes)
  })
}

glm_zeros <- function(case) {
  plan_glm_aspect(case, "zero", "share of zeros", function(statistic, axes) {
    law <- widened_law(case$design, case$extras)
    zeros_finding(case$design$response, sum(stats::dnbinom(0, 1 / law$spread, mu = law$mean)), axes)
  })
}

glm_shape <- function(case) {
  plan_glm_aspect(case, "cube", "cubed deviance residual", function(statistic, axes) {
    skewness <- unname(statistic) / sqrt(length(case$design$rows) / 6)
    description <- sprintf("the deviance residuals have skewness %s, where about 0 is expected", two_digits(skewness))
    new_finding("symmetry", skewness, "skewness", description, axes)
  })
}

glm_outlier <- function(case) {
  design <- case$design
  plan_glm_aspect(case, "largest", "largest deviance residual", function(statistic, axes) {
    at <- observe_one(design, diag_outlier())$row
    row <- design$rows[at]
    values <- c(design$response[at], design$estimates$mean[at]) / design$weights[at]
    dispersion <- if (has_whole_counts(design$family)) 1 else design$estimates$dispersion
    distance <- sqrt(design$estimates$deviance[at] / dispersion)
    outlier_finding(row_names(design, row), values, distance, axes, union(row, case$set_aside))
  })
}

glm_aspects <- list(
  form = glm_form, dispersion = glm_dispersion, zeros = glm_zeros, shape = glm_shape, outlier = glm_outlier
)

# What a generalised linear model must be allowed, so that one fault does not pass for another: more
# terms, rows set aside, and a wider law for the responses.

# The design on the rows `kept`, with the `added` columns, refitted. NULL if that has no estimate.
glm_variant <- function(design, kept, added = NULL) {
  values <- cbind(design$x$values, added)[kept, , drop = FALSE]
  design$x <- list(values = values, names = c(design$x$names, character(ncol(values) - length(design$x$names))))
  for (field in c("response", "weights", "offset", "rows")) design[[field]] <- design[[field]][kept]
  design$estimates$linear_predictor <- design$estimates$linear_predictor[kept]
  no_estimate <- function(error) NULL
  design$estimates <- if (nrow(values) > ncol(values)) {
    tryCatch(
      core_glm(design, list())$details, combitest_error_no_estimate = no_estimate,
      combitest_error_perfect_fit = no_estimate, combitest_error_collinear = no_estimate
    )
  }
  if (!is.null(design$estimates)) design
}

added_terms_test <- function(columns) {
  new_diagnostic("added_terms", "non-linearity", regressors = list(values = columns, names = character(ncol(columns))))
}

# A diagnostic's `value` on the data with its details, or NULL if it does not suit the design.
observe_one <- function(design, test) {
  built <- core_glm(design, list(as_request(test, design)))
  core_release(built$handle)
  if (!is_failure(built$outcomes[[1L]])) c(list(value = built$observed), built$outcomes[[1L]]$details)
}

# The fit's Pearson residuals, with the sign of the working ones.
working_errors <- function(design) {
  estimates <- design$estimates
  slopes <- design$weights * design$family$stats$mu.eta(estimates$linear_predictor)
  (design$response - estimates$mean) / slopes * sqrt(estimates$weight)
}

# In binary data a bend easily passes for a wild row, so terms enter more readily.
glm_term_penalty <- function(design) if (is_binary(design)) term_penalty / 2 else term_penalty

glm_variables <- function(design) {
  fault_variables(design, list(`linear predictor` = design$estimates$linear_predictor - design$offset))
}

# The core's search of the weighted regression that approximates `refit`, the design on its rows `kept`. It gives
# the `places`, the `size` of the strongest of the `probes`, and the columns `added`, on all rows, with
# the words for what they `allow`.
search_glm_mean <- function(design, refit = design, kept = TRUE) {
  variables <- glm_variables(design)
  padded <- function(values) replace(numeric(length(design$rows)), kept, values)
  roots <- padded(sqrt(refit$estimates$weight))
  settings <- search_settings(variables, design$offset, glm_term_penalty(design))
  model <- search_model(design$x$values * roots, padded(working_errors(refit)), roots, settings)
  found <- call_core(design$session, core_search_mean, model)
  # Rows that are fitted exactly stay so, whatever is added.
  on_all_rows <- function(values) {
    rows <- found$details$rows
    columns <- matrix(0, length(roots), length(values) / length(rows))
    columns[rows, ] <- values
    columns
  }
  c(
    list(places = with_variables(found$places, variables), allow = allowed_terms(found$mean, variables)),
    lapply(found$details[c("probes", "added")], on_all_rows), list(size = found$details[["size"]])
  )
}

# The rows `kept`, the columns `added`, what they `allow`, and the `design` with both. A wild row and a bend can
# each explain the other, so each is given its turn to go first.
widen_mean <- function(design) {
  start <- list(design = design, kept = seq_along(design$rows), added = matrix(0, length(design$rows), 0L))
  states <- list(set_rows_aside(add_terms(start, design), design))
  trimmed <- set_rows_aside(start, design)
  if (length(trimmed$kept) < length(start$kept)) states <- c(states, list(add_terms(trimmed, design)))
  fits <- lapply(states, `[[`, "design")
  unit <- min(vapply(fits, function(fit) mean(fit$estimates$deviance), 0))
  if (is_binary(design) || design$family$name == "negbin") unit <- 1
  dispersion <- min(vapply(fits, function(fit) fit$estimates$dispersion, 0))
  cost <- function(state) {
    deviance_at(state$design, dispersion) / unit + glm_term_penalty(design) * ncol(state$added) +
      row_penalty(design) * (length(start$kept) - length(state$kept))
  }
  states[[which.min(vapply(states, cost, 0))]]
}

add_terms <- function(state, design) {
  search <- search_glm_mean(design, state$design, state$kept)
  wider <- if (ncol(search$added) > 0L) glm_variant(design, state$kept, search$added)
  if (is.null(wider)) state else list(design = wider, kept = state$kept, added = search$added, allow = search$allow)
}

set_rows_aside <- function(state, design) {
  for (step in seq_len(min(most_set_aside, (length(design$rows) - ncol(design$x$values)) %/% 5L))) {
    worst <- observe_one(state$design, diag_outlier())
    fewer <- if (isTRUE(worst$value^2 > row_penalty(design))) glm_variant(state$design, -worst$row)
    if (is.null(fewer)) break
    state[c("design", "kept")] <- list(fewer, state$kept[-worst$row])
  }
  state
}

# The deviance, with any theta replaced so that two fits can be compared.
deviance_at <- function(design, dispersion) {
  if (design$family$name != "negbin") {
    return(sum(design$estimates$deviance))
  }
  density <- function(mean) stats::dnbinom(design$response, 1 / dispersion, mu = mean, log = TRUE)
  2 * sum(density(design$response) - density(design$estimates$mean))
}

# The design's law with the `extras`: `spread`, a dispersion of its own; `power`, the exponent of the
# mean in that; a `zero_share`; and `is_lognormal`.
widened_law <- function(design, extras) {
  law <- response_law(design)
  if (!is.null(extras[["spread"]])) {
    means <- law$mean / design$weights
    growth <- pmin(pmax(means / stats::median(means), 1e-3), 1e3)^(extras[["power"]] %||% 0)
    law$spread <- extras[["spread"]] * growth / if (law$family == "gamma") design$weights else 1
  }
  law$zero_share <- extras[["zero_share"]] %||% 0
  law$mean <- law$mean / (1 - law$zero_share)
  if (isTRUE(extras[["is_lognormal"]])) law$family <- "lognormal"
  law
}

law_likelihood <- function(law, y) {
  mean <- law$mean
  spread <- pmax(law$spread, 1e-8)
  logs <- switch(law$family,
    binomial = {
      a <- (1 / spread - 1) * mean / law$trials
      b <- 1 / spread - 1 - a
      lbeta(y + a, law$trials - y + b) - lbeta(a, b)
    },
    gamma = stats::dgamma(y, 1 / spread, scale = mean * spread, log = TRUE),
    lognormal = stats::dlnorm(y, log(mean) - log1p(spread) / 2, sqrt(log1p(spread)), log = TRUE),
    stats::dnbinom(y, 1 / spread, mu = mean, log = TRUE)
  )
  logs <- logs + log1p(-law$zero_share)
  if (law$zero_share > 0) logs[y == 0] <- log(law$zero_share + exp(logs[y == 0]))
  sum(pmax(logs, -1e4))
}

# The extras that fit best at the design's means, allowing for these aspects, and their `likelihood`.
fit_extras <- function(design, aspects) {
  family <- design$family$name
  has_own <- family %in% c("negbin", "gamma")
  is_widened <- "dispersion" %in% aspects
  # Each row is a start and two limits. The spread is searched on a log scale.
  ranges <- rbind(
    spread = if (design$family$is_dispersion_free || is_widened) {
      log(
        c(if (has_own) max(design$estimates$dispersion, 1e-3) else 0.05, 1e-8, if (family == "binomial") 0.99 else 1e3)
      )
    },
    power = if (has_own && is_widened) c(0, -3, 3),
    zero_share = if ("zeros" %in% aspects) c(0.05, 1e-6, 0.95)
  )
  extras_at <- function(values) {
    extras <- c(stats::setNames(as.list(values), rownames(ranges)), is_lognormal = "shape" %in% aspects)
    if (!is.null(extras[["spread"]])) extras$spread <- exp(extras$spread)
    extras
  }
  likelihood <- function(values) law_likelihood(widened_law(design, extras_at(values)), design$response)
  best <- if (!is.null(ranges)) {
    stats::optim(
      ranges[, 1L], likelihood, method = "L-BFGS-B", lower = ranges[, 2L], upper = ranges[, 3L],
      control = list(fnscale = -1, factr = 1e9)
    )$par
  }
  c(extras_at(best), likelihood = likelihood(best))
}

# Over-dispersion brings zeros too and is the commoner cause, so extra zeros must explain the data clearly better.
zeros_penalty <- 5

# For each aspect, the extras of the law that it is tested under. Of two faults of the law, each is
# tested allowing for the other if that explains the data better, or adds to it.
law_allowances <- function(design, aspects) {
  rivals <- setdiff(aspects, c("form", "outlier"))
  sets <- unique(c(list(character()), as.list(rivals), list(rivals)))
  fits <- lapply(sets, fit_extras, design = design)
  scores <- 2 * vapply(fits, `[[`, 0, "likelihood") - extra_penalty * lengths(sets) -
    zeros_penalty * vapply(sets, is.element, NA, el = "zeros")
  allowed <- sets[[which.max(scores)]]
  extras_for <- function(aspect) fits[[match(list(setdiff(allowed, aspect)), sets)]]
  c(
    lapply(stats::setNames(nm = aspects), extras_for),
    list(each = stats::setNames(fits[seq_along(rivals) + 1L], rivals), allowed = allowed)
  )
}
