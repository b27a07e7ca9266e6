# The aspects of a generalised linear model: their tests, and the words and pictures for them.

#' @export
list_aspects.glm_design <- function(design, asked) {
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
  split(names(owners), factor(owners, unique(owners)))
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
