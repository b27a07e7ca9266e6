# The aspects of a generalised linear model: their tests, and the words and pictures for them.

#' @export
has_aspects.glm_design <- function(design) TRUE # nolint: object_name_linter.

#' @export
list_aspects.glm_design <- function(design, asked) { # nolint: object_name_linter.
  given <- c(
    lags = !is.null(asked$lags), order_by = design$ordering$by == "keys", group = !is.null(design$ordering$panel)
  )
  check_unused(given, "to find the faults of a generalised linear model")
  tests <- glm_aspect_tests(design)
  wide <- if (design$family$is_quasi) list(design = design) else widen_mean(design)
  extras <- if (!design$family$is_quasi) law_allowances(wide$design, names(tests))
  # Each aspect is denied only its own allowance.
  designs <- list(
    form = if (length(wide$kept) > 0L) glm_variant(design, wide$kept),
    outlier = glm_variant(design, seq_along(design$rows), wide$added)
  )
  aspects <- lapply(stats::setNames(nm = names(tests)), function(name) {
    own <- if (name %in% names(designs)) designs[[name]] %||% design else wide$design
    case <- list(design = own, extras = extras[[name]], fitted = extras$each[[name]], tests = tests[[name]])
    glm_aspects[[name]](case)
  })
  aspects <- Filter(Negate(is.null), aspects)
  if (length(aspects) == 0L) {
    abort("saturated", "The model has a free mean in every cell, and only its mean is modelled.")
  }
  left_out <- left_out_note(regressor_variables(design))
  notes <- c(glm_note(design), left_out, describe_dynamics(design)$notes, design$notes)
  list(method = "Faults of a generalised linear model", aspects = aspects, notes = notes)
}

glm_aspect_tests <- function(design) {
  owners <- c(
    link = "form", dispersion = "dispersion", variance_function = "dispersion", zeros = "zeros",
    deviance_skewness = "shape", outlier = "outlier"
  )
  owners <- owners[names(owners) %in% default_tests(design)]
  split(names(owners), factor(owners, unique(owners)))
}

# The aspect that the case's `tests` make under its law, or NULL if none suits the model. Its picture is the
# summary `of` the sample in bins of `axis`. `describe` gets the strongest statistic and the axes.
new_glm_aspect <- function(case, of, ylab, describe, axis = case$design$estimates$mean / case$design$size,
                           xlab = "fitted mean") {
  model_of <- function(tests) {
    battery <- lapply(label_battery(as_diagnostics(tests)), replace, "is_optional", TRUE)
    model <- build_model(case$design, battery, errors_normal())
    if (!case$design$family$is_quasi) model$law <- widened_law(case$design, case$extras)
    model
  }
  model <- model_of(case$tests)
  if (length(model$observed) == 0L) {
    return(NULL)
  }
  picture <- model_of(new_diagnostic("picture", "", settings = list(axis = axis, of = of)))
  new_aspect(model, picture, function(strongest) {
    describe(model$observed[strongest], binned_axes(axis, picture$battery[[1L]]$details$bin, xlab, ylab))
  })
}

glm_form <- function(case) {
  search <- search_glm_mean(case$design)
  if (length(search$places) == 0L) {
    return(NULL)
  }
  place <- search$places[[1L]]
  is_curved <- place$kind == "square"
  case$tests <- list("link", added_terms_test(search$probes))
  new_glm_aspect(
    case, "residual", "Pearson residual",
    function(statistic, axes) form_finding(search$places, search$size, "Pearson residuals' variance", axes),
    axis = if (is_curved) place$of[[1L]]$values else search$probes[, search$strongest],
    xlab = if (is_curved) place$of[[1L]]$label else added_term_label(place)
  )
}

glm_dispersion <- function(case) {
  design <- case$design
  new_glm_aspect(case, "square", "squared Pearson residual", function(statistic, axes) {
    if (names(statistic) == "variance_function") {
      power <- case$fitted$power
      trend <- if (power > 0) "grows" else "falls"
      description <- sprintf("the dispersion %s with the mean, as its power %s", trend, two_digits(power))
      return(new_finding("fitted values", power, "power of mean", description, axes))
    }
    ratio <- sum(working_errors(design)^2) / (length(design$rows) - ncol(design$x$values))
    side <- if (statistic > 0) "over" else "under"
    description <- sprintf("%s-dispersion, with %s times the model's variance", side, two_digits(ratio))
    new_finding("all rows", ratio, "variance ratio", description, axes, is_over = side == "over")
  })
}

glm_zeros <- function(case) {
  new_glm_aspect(case, "zero", "share of zeros", function(statistic, axes) {
    law <- widened_law(case$design, case$extras)
    seen <- sum(case$design$response == 0)
    expected <- round(sum(stats::dnbinom(0, 1 / law$spread, mu = law$mean)), 1L)
    description <- sprintf("there are %s where %s are expected", counted(seen, "zero"), whole(expected))
    new_finding("all rows", (seen - expected) / length(law$mean), "surplus share", description, axes)
  })
}

glm_shape <- function(case) {
  new_glm_aspect(case, "cube", "cubed deviance residual", function(statistic, axes) {
    skewness <- unname(statistic) / sqrt(length(case$design$rows) / 6)
    description <- sprintf("the deviance residuals have skewness %s, where about 0 is expected", two_digits(skewness))
    new_finding("symmetry", skewness, "skewness", description, axes)
  })
}

glm_outlier <- function(case) {
  design <- case$design
  new_glm_aspect(case, "largest", "largest deviance residual", function(statistic, axes) {
    at <- observe_one(design, diag_outlier())$row
    row <- design$rows[at]
    name <- names(design$source$fit$residuals)[row] %||% row
    values <- signif(c(design$response[at], design$estimates$mean[at]) / design$size[at], 3L)
    dispersion <- if (has_whole_counts(design$family)) 1 else design$estimates$dispersion
    size <- sign(values[1L] - values[2L]) * sqrt(design$estimates$deviance[at] / dispersion)
    description <- sprintf("row %s has the response %s where %s is expected", name, values[1L], values[2L])
    new_finding(paste("row", name), size, "deviance residual", description, axes, row = row)
  })
}

glm_aspects <- list(
  form = glm_form, dispersion = glm_dispersion, zeros = glm_zeros, shape = glm_shape, outlier = glm_outlier
)
