# Advice for zero-inflated and hurdle models. A step changes the counts' distribution, or adds a term to one part.

#' @export
advise.count_design <- function(design, examined, asked) { # nolint: object_name_linter.
  regression <- working_fit(design)
  # The tables of advice have a row for each coefficient.
  design$x$names <- names(design$coefficients)
  suspects <- find_suspects(design, regression, examined$aspects[examined$found])
  case <- list(
    design = design, regression = regression, asked = asked, bench = new_workbench(design, asked), out = suspects$out,
    errors = describe_count_errors(design, regression, asked$written)
  )
  evidence <- (if (length(case$out) > 0L) examine_again(design, c(asked, list(left_out = case$out)))) %||% examined
  case[c("findings", "found")] <- evidence[c("aspects", "found")]
  steps <- Filter(Negate(is.null), list(count_size_step(case), count_term_step(case)))
  steps <- steps[order(-vapply(steps, function(step) step[["gain"]] %||% 0, 0))]
  if (length(steps) > 0L && steps[[1L]]$is_tried) steps[[1L]] <- with_outcome_of(steps[[1L]], case, examined$found)
  remedies <- lapply(examined$found, function(aspect) {
    p_without <- case$findings[[aspect]]$p.value %||% 1
    if (length(case$out) > 0L && (aspect == "outlier" || p_without > asked$plan$level)) {
      return(suspects_remedy(case, if (aspect != "outlier") p_without))
    }
    at <- Position(function(step) aspect %in% c(step$aims, step$mends), steps)
    if (is.na(at)) lasting_count_remedy(aspect, case) else step_remedy(steps[[at]], aspect, is_first = at == 1L)
  })
  c(
    case$errors, report_suspects(suspects, case),
    list(remedies = remedies, steps = steps, bench = case$bench, cautions = boundary_caution(design))
  )
}

boundary_caution <- function(design) {
  if (likelihood_of(design$refittable)$is_flat) {
    paste(
      "An estimate is at a boundary, as when theta is infinite or some rows have no extra zeros. No standard error of",
      "such an estimate can be trusted, and a simpler model fits as well."
    )
  }
}

# Only what the search for suspect rows reads. The leverages are those of the count part's columns.
#' @export
working_fit.count_design <- function(design) { # nolint: object_name_linter.
  x <- likelihood_of(design$refittable)$counts$x$count
  list(
    columns = seq_along(design$coefficients), classical = suppressWarnings(sqrt(diag(design$fit$vcov))),
    leverage = stats::hat(x, intercept = FALSE), e = numeric(nrow(x)), variables = regressor_variables(design)
  )
}

#' @export
fit_without.count_design <- function(design, out) { # nolint: object_name_linter.
  fit <- count_fit(design)
  rest <- refitted_counts(without_rows(fit, out))
  if (!is.null(rest)) {
    fit$estimates <- rest$estimates
    lost <- which(lost_coefficients(fit$model$x$count, fit$y, out))
    list(
      coefficients = replace(rest$estimates[seq_along(design$coefficients)], lost, NA), observed = fit$y[out],
      expected = fitted_counts(fit)[out], distance = abs(residuals_at(fit))[out], spread = 1
    )
  }
}

# As `describe_errors()` gives them. The robust covariance is sandwich's, which takes theta as known.
describe_count_errors <- function(design, regression, written) {
  fit <- count_fit(design)
  scores <- do.call(cbind, Map(`*`, fit$model$x, lapply(fit_rows(fit, count_parts)$scores, drop)))
  classical <- unname(design$fit$vcov)
  robust <- crossprod(scores %*% classical) / (1 - ncol(scores) / nrow(scores))
  errors <- sqrt(diag(robust))
  naming <- fit_naming(replace(design, "call", list(design$fit$call)), written)
  code <- bquote(sandwich::sandwich(.(naming$fit), adjust = TRUE))
  table <- error_table(design$x$names, design$coefficients, regression$classical, errors)
  correlation <- function(covariance, errors) covariance / pmax(outer(errors, errors), .Machine$double.xmin)
  list(
    standard_errors = table, is_harmless = isTRUE(all(abs(table$ratio - 1) < 0.1)),
    robust = list(type = "HC1", correlation = correlation(robust, errors)), covariance = code_of(code),
    test = code_of(bquote(lmtest::coeftest(.(naming$fit), .(code)))), setup = naming$setup, name = naming$fit,
    classical_correlation = correlation(classical, regression$classical), df = Inf
  )
}

# Only a negative binomial has a size that the data choose, and it cannot have less variance than a Poisson.
count_size_step <- function(case) {
  finding <- if ("dispersion" %in% case$found) case$findings$dispersion
  dist <- case$design$fit$dist[[1L]]
  if (dist == "geometric" && !is.null(finding) || dist == "poisson" && isTRUE(finding$is_over)) {
    call <- with_arguments(case$bench$call, dist = "negbin")
    best_count_step(list(new_step("let the counts be negative binomial", call, "dispersion", case)), 0, case)
  }
}

count_term_step <- function(case) {
  candidate <- if ("form" %in% case$found) case$findings$form$candidate
  rivals <- if (!is.null(candidate)) candidate_rivals(candidate, case$design)
  steps <- lapply(rivals, function(rival) {
    call <- with_part_changed(case$bench$call, candidate$part, rival$change)
    new_step(sprintf("%s, in the %s part", rival$words, candidate$part), call, "form", case)
  })
  best_count_step(steps, vapply(rivals, `[[`, 0, "spent"), case)
}

# The step with the best BIC and its `gain`, if it has one. If none could be tried, it is the first.
best_count_step <- function(steps, spent, case) {
  if (!any(vapply(steps, `[[`, NA, "is_tried"))) {
    return(if (length(steps) > 0L) steps[[1L]])
  }
  gains <- vapply(steps, function(step) family_bic(case$bench$fit, case) - family_bic(step$fit, case), 0) - spent
  if (max(gains, na.rm = TRUE) > 0) c(steps[[which.max(gains)]], gain = max(gains, na.rm = TRUE))
}

# The changes to a part's own formula that a candidate suggests. The first is the plainest.
candidate_rivals <- function(candidate, design) {
  codes <- lapply(candidate$of, function(variable) str2lang(variable$term))
  terms <- design$fit$terms[[candidate$part]]
  switch(place_kind(candidate),
    intercept = list(added_term_rival("add an intercept", 1, list())),
    linear = list(added_term_rival(paste("add", ticked_code(codes[[1L]])), codes[[1L]], codes)),
    offset = list(count_offset_rival(terms, candidate$part)),
    product = if (!any(vapply(codes, is_shaped, NA))) list(product_rival(codes)),
    curve = count_curve_rivals(candidate$of[[1L]], terms)
  )
}

# The argument `offset` belongs to the count part.
count_offset_rival <- function(terms, part) {
  rival <- free_offset_rival(list(terms = terms))
  change <- function(call) with_arguments(rival$change(with_arguments(call, offset = NULL)), offset = call$offset)
  if (part == "count") rival else replace(rival, "change", list(change))
}

# A square, a spline and a logarithm. A variable that is curved already gets a spline in place of its terms.
count_curve_rivals <- function(variable, terms) {
  inner <- curved_variable(str2lang(variable$term), terms)
  family <- Filter(function(code) identical(curved_variable(code, terms), inner), regressor_codes(terms))
  width <- max(length(family), variable$basis$width)
  is_bare <- identical(family, list(inner))
  code <- if (is_bare) str2lang(variable$code) else inner
  df <- spline_sizes[spline_sizes > width & spline_sizes <= length(unique(variable$values)) - 2][1L]
  logged <- function(call) with_swap(call, inner, call("log", code))
  Filter(Negate(is.null), list(
    if (is_bare) square_rival(variable, code, NULL),
    if (length(family) > 0L && !is.na(df)) spline_rival(code, df, family, 2, NULL),
    if (is_bare && is_plain_variable(code) && min(variable$values) > 0) {
      new_rival(paste("take the logarithm of", ticked_code(code)), logged)
    }
  ))
}

# The call after a `change` to a call whose formula has only this `part`.
with_part_changed <- function(call, part, change) {
  sides <- call$formula[[3L]]
  at <- if (part == "count") 2L else 3L
  call$formula[[3L]] <- sides[[at]]
  call <- change(call)
  sides[[at]] <- call$formula[[3L]]
  call$formula[[3L]] <- sides
  call
}

lasting_count_remedy <- function(aspect, case) {
  lead <- if (aspect == "form") {
    "No added term was found to fit clearly better. Treat the model as an approximation."
  } else {
    "No distribution that this model offers was found to fit better."
  }
  robust <- if (case$errors$is_harmless) {
    "The usual standard errors are within 10% of these robust ones:"
  } else {
    "Use robust standard errors:"
  }
  new_remedy(paste(lead, robust), case$errors$test, is_robust = aspect != "form")
}
