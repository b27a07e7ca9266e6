# The aspects of a generalised linear model: their tests, and the words and pictures for them.

#' @export
examine.glm_design <- function(design, run) { # nolint: object_name_linter.
  given <- c(
    lags = !is.null(run$lags), order_by = design$ordering$by == "keys", group = !is.null(design$ordering$panel)
  )
  check_unused(given, "to find the faults of a generalised linear model")
  tests <- glm_aspect_tests(design)
  variables <- regressor_variables(design)
  probes <- glm_probes(variables, design)
  wide <- if (design$family$is_quasi) list(design = design) else widen_mean(design, cbind(probes$values, probes$bends))
  extras <- if (!design$family$is_quasi) law_allowances(wide$design, names(tests))
  # Each aspect is denied only its own allowance.
  everything <- seq_along(design$rows)
  designs <- list(
    form = if (length(wide$kept) > 0L) glm_variant(design, wide$kept),
    outlier = glm_variant(design, everything, wide$added)
  )
  aspects <- map_with_progress(design$session, names(tests), function(name) {
    own <- if (name %in% names(designs)) designs[[name]] %||% design else wide$design
    case <- list(design = own, extras = extras[[name]], fitted = extras$each[[name]], tests = tests[[name]], run = run)
    if (name == "form") examine_glm_form(case, probes, match(own$rows, design$rows)) else glm_wordings[[name]](case)
  })
  aspects <- Filter(Negate(is.null), stats::setNames(aspects, names(tests)))
  if (length(aspects) == 0L) {
    abort("saturated", "The model has a free mean in every cell, and only its mean is modelled.")
  }
  notes <- c(
    glm_note(design), left_out_note(attr(variables, "left_out")), describe_dynamics(design)$notes, design$notes
  )
  list(
    method = "Faults of a generalised linear model", aspects = aspects, notes = notes,
    sides = if ("dispersion" %in% names(aspects)) 2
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

# Enough for every square and product of eleven regressors.
most_glm_probes <- 72L

# The `values` and `places` of the terms that the test of form tries, and further `bends`.
glm_probes <- function(variables, design) {
  standard <- function(values) (values - mean(values)) / max(abs(values - mean(values)), .Machine$double.xmin)
  columns <- lapply(variables, function(variable) standard(variable$values))
  curved <- which(lengths(lapply(columns, unique)) > 2L)
  codes <- vapply(variables, function(variable) variable[["code"]] %||% variable$term, "")
  pairs <- which(outer(codes, codes, "!=") & upper.tri(diag(length(codes))), arr.ind = TRUE)
  pairs <- utils::head(rbind(cbind(curved, curved), pairs), most_glm_probes)
  place <- function(a, b) list(kind = if (a == b) "square" else "product", of = variables[c(a, b)])
  offset <- list(kind = "offset", of = list(list(label = "offset", phrase = "the offset", values = design$offset)))
  index <- standard(design$estimates$linear_predictor - design$offset)
  as_columns <- function(columns) matrix(unlist(columns), length(design$rows))
  list(
    values = as_columns(c(1 + 0 * index, design$offset, Map(`*`, columns[pairs[, 1L]], columns[pairs[, 2L]]))),
    places = c(list(list(kind = "intercept"), offset), .mapply(place, list(pairs[, 1L], pairs[, 2L]), NULL)),
    bends = as_columns(c(index^2, index^3, lapply(columns[curved], `^`, 3)))
  )
}

# The p-value of the smallest p-value among the `tests`, and a picture: the summary `of` the sample
# in bins of `axis`. NULL if no test suits the model.
test_glm_aspect <- function(case, tests, axis, of, xlab, ylab) {
  size <- max(1.5 * sqrt(length(axis)), length(axis) / 12)
  bins <- joint_rank(list((rank(signif(axis, 10L), ties.method = "min") - 1) %/% size))
  battery <- as_diagnostics(list(tests, new_diagnostic("picture", "", settings = list(bin = bins, of = of))))
  model <- build_model(case$design, lapply(label_battery(battery), c, is_optional = TRUE), errors_normal())
  if (!case$design$family$is_quasi) model$law <- widened_law(case$design, case$extras)
  is_test <- model$outputs$owner != "picture"
  if (!any(is_test)) {
    return(NULL)
  }
  sample <- draw_null(model, NULL, case$run$nsim, case$run$seed)
  picture <- envelope(rbind(sample$observed, sample$draws)[, !is_test, drop = FALSE])
  list(
    p.value = min_p_value(select_statistics(sample, is_test), case$design$session), observed = sample$observed[is_test],
    picture = c(lapply(picture, unname), list(x = as.vector(tapply(axis, bins, mean)), xlab = xlab, ylab = ylab))
  )
}

test_against_means <- function(case, of, ylab) {
  test_glm_aspect(case, case$tests, case$design$estimates$mean / case$design$size, of, "fitted mean", ylab)
}

# A regressor is named in place of the linear predictor if it has this share of its score.
nearly_as_strong <- 0.85

# `kept` are the rows of the probes that the design has.
examine_glm_form <- function(case, probes, kept) {
  design <- case$design
  terms <- added_terms_test(probes$values[kept, , drop = FALSE])
  best <- observe_one(design, terms)
  link <- observe_one(design, diag_link())
  index <- design$estimates$linear_predictor - design$offset
  places <- probes$places[best$column]
  column <- terms$regressors$values[, best$column]
  if (is.null(best) || isTRUE(best$value < nearly_as_strong * abs(link$value))) {
    predictor <- list(label = "linear predictor", phrase = "the linear predictor")
    places <- c(list(list(kind = "link", of = list(predictor))), places)
    column <- (index - mean(index))^2
  }
  what <- describe_place(places[[1L]])
  axis <- switch(places[[1L]]$kind,
    product = list(column, paste("added term in", what[1L])),
    square = , offset = list(places[[1L]]$of[[1L]]$values[kept], what[1L]),
    list(index, "linear predictor")
  )
  aspect <- test_glm_aspect(case, list("link", terms), axis[[1L]], "residual", axis[[2L]], "Pearson residual")
  if (is.null(aspect)) {
    return(NULL)
  }
  share <- explained_share(design, column)
  c(aspect, list(
    where = what[1L], size = share, measure = "variance share", places = places,
    description = sprintf(
      "%s, which explains %s%% of the Pearson residuals' variance", what[2L], two_digits(100 * share)
    )
  ))
}

# The fit's Pearson residuals, with the sign of the working ones.
working_errors <- function(design) {
  estimates <- design$estimates
  slopes <- design$size * design$source$fit$family$mu.eta(estimates$linear_predictor)
  (design$response - estimates$mean) / slopes * sqrt(estimates$weight)
}

explained_share <- function(design, column) {
  roots <- sqrt(design$estimates$weight)
  added <- qr.resid(qr(design$x$values * roots, tol = 1e-11), column * roots)
  e <- working_errors(design)
  sum(added * e)^2 / (sum(added^2) * sum(e^2))
}

examine_dispersion <- function(case) {
  aspect <- test_against_means(case, "square", "squared Pearson residual")
  if (is.null(aspect)) {
    return(NULL)
  }
  if (names(which.max(abs(aspect$observed))) == "variance_function") {
    power <- case$fitted$power
    return(c(aspect, list(
      where = "fitted values", size = power, measure = "power of mean",
      description = sprintf(
        "the dispersion %s with the mean, as its power %s", if (power > 0) "grows" else "falls", two_digits(power)
      )
    )))
  }
  ratio <- sum(working_errors(case$design)^2) / (length(case$design$rows) - ncol(case$design$x$values))
  is_over <- aspect$observed[["dispersion"]] > 0
  c(aspect, list(
    where = "all rows", size = ratio, measure = "variance ratio", is_over = is_over,
    description = sprintf(
      "%s-dispersion, with %s times the model's variance", if (is_over) "over" else "under", two_digits(ratio)
    )
  ))
}

examine_zeros <- function(case) {
  law <- widened_law(case$design, case$extras)
  counts <- c(sum(case$design$response == 0), sum(stats::dnbinom(0, 1 / law$spread, mu = law$mean)))
  c(test_against_means(case, "zero", "share of zeros"), list(
    where = "all rows", size = round(counts[1L] - counts[2L], 1L) / length(law$mean), measure = "surplus share",
    description = sprintf(
      "there are %s where %s are expected", counted(counts[1L], "zero"), whole(round(counts[2L], 1L))
    )
  ))
}

examine_skewness <- function(case) {
  aspect <- test_against_means(case, "cube", "cubed deviance residual")
  skewness <- aspect$observed[[1L]] / sqrt(length(case$design$rows) / 6)
  c(aspect, list(
    where = "symmetry", size = skewness, measure = "skewness",
    description = sprintf("the deviance residuals have skewness %s, where about 0 is expected", two_digits(skewness))
  ))
}

examine_outlier <- function(case) {
  design <- case$design
  at <- observe_one(design, diag_outlier())$row
  row <- design$rows[at]
  name <- names(design$source$fit$residuals)[row] %||% row
  values <- signif(c(design$response[at], design$estimates$mean[at]) / design$size[at], 3L)
  dispersion <- if (is_counted(design$family)) 1 else design$estimates$dispersion
  size <- sign(values[1L] - values[2L]) * sqrt(design$estimates$deviance[at] / dispersion)
  c(test_against_means(case, "largest", "largest deviance residual"), list(
    where = paste("row", name), size = size, measure = "deviance residual", row = row,
    description = sprintf("row %s has the response %s where %s is expected", name, values[1L], values[2L])
  ))
}

glm_wordings <- list(
  dispersion = examine_dispersion, zeros = examine_zeros, shape = examine_skewness, outlier = examine_outlier
)
