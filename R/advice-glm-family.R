# Steps that change a generalised linear model before its terms do: an offset for exposure, and another family.

# Counts may be proportional to an unused column. It must have a coefficient near 1, and leave some noise, which a
# column made from the response would not.
exposure_step <- function(case) {
  gains <- exposure_gains(case)
  if (!any(gains > 0) || is.null(case$bench$home)) {
    return(NULL)
  }
  column <- as.name(names(which.max(gains)))
  score <- rival_scorer(case)
  free <- score(added_term_rival("", bquote(log(.(column))), list()))
  fixed <- score(added_term_rival("", bquote(offset(log(.(column)))), list()))
  slope <- free$coefficients[code_of(bquote(log(.(column))))]
  is_proportional <- isTRUE(fixed$gain > free$gain - 2 || abs(slope - 1) < 0.1)
  if (is_proportional && isTRUE(wins(fixed, close_margin + 2 * log(length(gains))))) {
    words <- sprintf("take %s as the exposure, if the counts should be proportional to it", ticked_code(column))
    step <- new_step(words, fixed$change(case$bench$call), c("form", "dispersion"), case)
    step[c("gain", "stands_alone")] <- list(fixed$gain, TRUE)
    if (stats::deviance(step$fit) > stats::df.residual(step$fit) / 4) step
  }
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

# The family with the best BIC among those that the faults found call for. A quasi family has no likelihood, so it
# serves where no other does.
family_step <- function(case) {
  families <- family_rivals(case)
  steps <- lapply(families, function(family) {
    fit <- run_call(case$bench, family$call, changes_rows = is.null(family$call$weights))
    new_step(family$words, family$call, family$aims, case, fit)
  })
  if (!any(vapply(steps, `[[`, NA, "is_tried"))) {
    return(if (length(steps) > 0L) steps[[1L]])
  }
  gains <- vapply(steps, function(step) family_bic(case$bench$fit, case) - family_bic(step$fit, case), 0)
  is_quasi <- names(families) == "quasi" & vapply(steps, `[[`, NA, "is_tried")
  ranked <- c(intersect(order(-gains), which(gains > 0 & !is_quasi)), which(is_quasi))
  if (length(ranked) == 0L) {
    return(NULL)
  }
  step <- steps[[ranked[1L]]]
  second <- ranked[2L]
  is_close <- isTRUE(gains[second] > gains[ranked[1L]] - close_margin) ||
    (is_quasi[second] %in% TRUE && !"zeros" %in% step$aims)
  if (is_close) step$alternative <- steps[[second]][c("words", "code")]
  step
}

# A fit of the logged response pays the Jacobian.
family_bic <- function(fit, case) {
  if (is.null(fit)) {
    return(NA_real_)
  }
  likelihood <- stats::logLik(fit)
  stretch <- if (identical(class(fit), "lm")) sum(log(case$design$response)) else 0
  -2 * (as.double(likelihood) - stretch) + attr(likelihood, "df") * log(length(case$design$rows))
}

# Each has its `words`, its `call` and the aspects that it `aims` at.
family_rivals <- function(case) {
  design <- case$design
  call <- case$bench$call
  is_over <- dispersion_side(case)
  is_skewed <- "shape" %in% case$found && case$findings$shape$size > 0 && all(design$offset == 0, design$size == 1)
  has_counts <- design$family$name %in% c("poisson", "negbin") && all(design$size == 1)
  Filter(Negate(is.null), c(
    if (has_counts) count_rivals(case, is_over),
    list(
      quasi = if (!is.null(is_over) && design$family$name != "negbin") quasi_rival(call, design),
      lognormal = if (is_skewed) lognormal_rival(call)
    )
  ))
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
  list(
    zeros = if (has_zeros) zero_inflated_rival(case$bench$call, is_spread),
    negbin = if (is_theta_wrong && family$link %in% usual_links$poisson) negbin_rival(case$bench$call, family$link)
  )
}

zero_inflated_rival <- function(call, is_spread) {
  name <- if (is_spread) "negative binomial" else "Poisson model"
  call <- with_fitter(call, quote(pscl::zeroinfl), dist = if (is_spread) "negbin" else "poisson")
  call$formula[[3L]] <- call("|", call$formula[[3L]], 1)
  list(words = paste("fit a zero-inflated", name), call = call, aims = c("zeros", "dispersion"))
}

negbin_rival <- function(call, link) {
  call <- with_fitter(call, quote(MASS::glm.nb), link = if (link != "log") as.name(link))
  list(words = "fit a negative binomial", call = call, aims = "dispersion")
}

quasi_rival <- function(call, design) {
  name <- switch(design$family$name, gamma = "Gamma", paste0("quasi", design$family$name))
  call$family <- if (design$family$link == get(name)()$link) as.name(name) else call(name, design$family$link)
  if (anyDuplicated(design$rows)) call <- with_repeated_rows(call)
  list(words = "let the dispersion be estimated", call = call, aims = "dispersion")
}

lognormal_rival <- function(call) {
  call <- with_fitter(call, quote(lm))
  call$formula[[2L]] <- call("log", call$formula[[2L]])
  list(words = "fit a lognormal model", call = call, aims = "shape")
}
