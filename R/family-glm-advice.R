# Advice for generalised linear models.

#' @export
working_fit.glm_design <- function(design) { # nolint: object_name_linter.
  reading <- design$reading
  family <- design$family
  # sandwich and summary() read the weights of the fit's last step.
  roots <- sqrt(reading$own$working_weights[design$rows] * design$weights)
  e <- drop(design$unweighted$residuals) / family$stats$mu.eta(reading$own$predictor[design$rows]) * roots
  is_one <- !is.null(family$theta) || family$stats$family %in% c("binomial", "poisson")
  new_regression(
    design, design$x$values * roots, e, roots, roots, glm_variables(design), function(out) glm_fit_without(design, out),
    dispersion = family$fixed_dispersion %||% if (is_one) 1, steps = 6,
    separated = separated_coefficients(design, design$x$values, reading$fitted[design$rows]),
    # Deviance residuals are nearer to normal than Pearson's, except where they have only two values.
    screened = if (!is_binary(design)) sign(e) * sqrt(pmax(design$estimates$deviance, 0)),
    least_spread = if (family$name %in% count_families && is_whole_number(design$response)) 1 else 0
  )
}

glm_fit_without <- function(design, out) {
  family <- design$family$stats
  x <- design$x$values
  rest <- glm_variant(design, -out)
  if (is.null(rest)) {
    return(NULL)
  }
  coefficients <- qr.coef(qr(x[-out, , drop = FALSE]), rest$estimates$linear_predictor - rest$offset)
  expected <- family$linkinv(drop(x[out, , drop = FALSE] %*% coefficients) + design$offset[out])
  observed <- design$response[out] / design$weights[out]
  spread <- function(design) sqrt(sum(design$estimates$deviance) / (length(design$rows) - ncol(x)))
  is_known <- has_whole_counts(design$family)
  deviances <- silently(family$dev.resids(observed, expected, design$weights[out]))
  if (all(is.finite(deviances))) {
    list(
      coefficients = without_lost(coefficients, x, design, out), observed = observed, expected = expected,
      distance = sqrt(pmax(deviances, 0)) / max(spread(rest), is_known),
      spread = if (is_known) 1 else spread(rest) / spread(design)
    )
  }
}

# The likelihood of a family with counts is widened to Efron's double exponential family if they are over-dispersed,
# so that an added term gets no credit for what a dispersion would mend.
#' @export
judge.glm_design <- function(design, case, out) { # nolint: object_name_linter.
  kept <- setdiff(seq_along(design$rows), out)
  rows <- design$rows[kept]
  size <- design$weights[kept]
  y <- design$response[kept] / size
  least_dispersion <- if (is_binary(design) || has_whole_counts(design$family)) 1 else 0
  function(rival, trial) {
    reading <- trial$reading
    family <- reading$family
    mean <- reading$fitted[rows]
    if (length(out) > 0L) {
      x <- reading$x$values[design$at[kept], , drop = FALSE]
      refit <- silently(
        stats::glm.fit(x, y, size, mustart = mean, offset = reading$offset[rows], family = family$stats)
      )
      mean <- refit$fitted.values %||% NA
    }
    price <- length(reading$x$names) * log(length(rows)) / length(rows)
    if (!is.null(family$theta)) {
      return(price - 2 * stats::dnbinom(round(y), family$theta, mu = mean, log = TRUE))
    }
    deviances <- family$stats$dev.resids(y, mean, size)
    dispersion <- if (is_binary(design)) 1 else max(least_dispersion, mean(deviances))
    deviances / dispersion + log(dispersion) + price
  }
}

#' @export
offer_rivals.glm_design <- function(design, stage, case) { # nolint: object_name_linter.
  new_offer(switch(stage, offset = exposure_rivals(case), family = family_rivals(case), scale = link_rivals(design)))
}

usual_links <- list(binomial = c("logit", "probit", "cloglog"), poisson = c("log", "sqrt", "identity"),
                    Gamma = c("log", "inverse", "identity"), gaussian = c("identity", "log"))

# The family's other links. The logarithm is the easiest to read, and an offset has its meaning from the link.
link_rivals <- function(design) {
  name <- design$family$stats$family
  links <- if (all(design$offset == 0)) setdiff(usual_links[[sub("^quasi(.)", "\\1", name)]], design$family$link)
  lapply(links, function(link) {
    spent <- if (link %in% c("log", "logit")) 2 else max(4, 0.02 * length(design$rows))
    new_rival(sprintf("use the %s link", link), list(new_edit("family", name = name, link = link)), spent)
  })
}

# Counts may be proportional to an unused column. It must have a coefficient near 1, and leave some noise, which a
# column made from the response would not.
exposure_rivals <- function(case) {
  gains <- exposure_gains(case)
  if (!any(gains > 0) || !can_refit(case$bench)) {
    return(NULL)
  }
  column <- as.name(names(which.max(gains)))
  is_exposure <- function(rival, score) {
    free <- score(added_term_rival("", call("log", column)))
    slope <- free$coefficients[code_of(call("log", column))]
    is_proportional <- isTRUE(rival$gain > free$gain - 2 || abs(slope - 1) < 0.1)
    if (!is_proportional || !wins(rival, close_margin + 2 * log(length(gains)))) {
      return(FALSE)
    }
    fit <- run_call(case$bench, rival_call(rival, case))$reading
    deviance <- sum(fit$family$stats$dev.resids(drop(fit$response), fit$fitted, fit$weights))
    deviance > (length(fit$rows) - length(fit$x$names)) / 4
  }
  words <- sprintf("take %s as the exposure, if the counts should be proportional to it", ticked_code(column))
  list(added_term_rival(words, bquote(offset(log(.(column)))), aims = c("form", "dispersion"), accepts = is_exposure))
}

# What the logarithm of each column that could be an exposure would add to the working regression.
exposure_gains <- function(case) {
  design <- case$design
  is_rate <- design$family$name %in% c("poisson", "negbin") && design$family$link == "log" && all(design$offset == 0)
  columns <- if (is_rate && is_worth_a_search(case)) Filter(is.numeric, unused_data(design))
  # A total that includes the counts is never below them, and now and then is equal.
  is_total <- function(values) all(values >= design$response) & any(values == design$response)
  columns <- Filter(function(values) min(values) > 0 & !is_total(values), columns)
  vapply(columns, function(values) add_columns(cbind(log(values)), design, case$regression)$gain %||% 0, 0)
}

# The families that the faults found call for. A quasi family has no likelihood, so it serves where no other does.
family_rivals <- function(case) {
  design <- case$design
  name <- design$family$name
  is_over <- dispersion_side(case)
  is_plain <- all(design$weights == 1)
  is_skewed <- "shape" %in% case$found && case$findings$shape$size > 0 && all(design$offset == 0) && is_plain
  has_quasi <- name != "negbin" && !is_separated_binomial(design, case$regression)
  logged <- new_edit("response", new = call("log", case$bench$call$formula[[2L]]))
  c(
    if (name %in% c("poisson", "negbin") && is_plain) count_rivals(case, is_over),
    list(
      if (!is.null(is_over) && has_quasi) quasi_rival(design),
      if (is_skewed) family_rival("fit a lognormal model", "shape", list(name = "gaussian"), list(logged), power = 0)
    )
  )
}

# Whether the dispersion is too large or too small. NULL unless that is found, and matters.
dispersion_side <- function(case) {
  finding <- if ("dispersion" %in% case$found) case$findings$dispersion
  if (!is.null(finding$is_over) && !(case$errors$is_harmless && abs(sqrt(finding$size) - 1) < 0.1)) finding$is_over
}

count_rivals <- function(case, is_over) {
  family <- case$design$family
  has_zeros <- "zeros" %in% case$found && family$link == "log"
  # A negative binomial may explain the zeros, but beside suspect rows it would win for explaining those.
  may_explain_zeros <- has_zeros && length(case$out) == 0L
  is_theta_wrong <- if (family$name == "negbin") !is.null(is_over) else isTRUE(is_over) | may_explain_zeros
  is_spread <- family$name == "negbin" | "dispersion" %in% case$found
  inflated <- list(name = if (is_spread) "negbin" else "poisson", is_inflated = TRUE)
  words <- paste("fit a zero-inflated", if (is_spread) "negative binomial" else "Poisson model")
  list(
    if (has_zeros) family_rival(words, c("zeros", "dispersion"), inflated),
    if (is_theta_wrong && family$link %in% usual_links$poisson) {
      family_rival("fit a negative binomial", "dispersion", list(name = "negbin", link = family$link))
    }
  )
}

quasi_rival <- function(design) {
  name <- switch(design$family$name, gamma = "Gamma", paste0("quasi", design$family$name))
  family <- list(name = name, link = setdiff(design$family$link, get(name)()$link))
  repeats <- if (anyDuplicated(design$rows)) list(new_edit("data", change = with_repeated_rows))
  words <- "let the dispersion be estimated"
  family_rival(words, "dispersion", family, repeats, is_fallback = TRUE, changes_rows = !is.null(repeats))
}

#' @export
lasting_remedy.glm_design <- function(design, aspect, case) { # nolint: object_name_linter.
  if (aspect == "shape") {
    new_remedy(
      "This matters for prediction intervals. For the coefficients, use robust standard errors", case$code$test
    )
  } else if (aspect == "zeros") {
    remedy <- robust_remedy(case)
    replace(remedy, "words", paste("No model with extra zeros was found to fit better.", remedy$words))
  }
}
