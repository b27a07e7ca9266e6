# The rival models for each fault of a mixed model, the plainest first.

mixed_rivals <- function(aspect, case) {
  finding <- case$findings[[aspect]]
  rivals <- switch(aspect,
    form = do.call(c, lapply(leading_places(finding$places, case), mixed_form_rivals, case)),
    between = if (!is_time(finding$place$variable, case$design)) list(group_mean_rival(finding$place, case)),
    slope = slope_rivals(finding$place, case),
    dependence = time_slope_rivals(case),
    dispersion = dispersion_rivals(finding, case),
    zeros = zero_inflation_rivals(case)
  )
  Filter(Negate(is.null), rivals)
}

is_time <- function(variable, design) {
  time <- design$time
  !is.null(time$grouping) && is.null(variable[["level"]]) &&
    all(variable$values > variable$values[time$previous] | time$gap == 0)
}

# Trends that differ between the groups are the commonest cause of dependence within them.
time_slope_rivals <- function(case) {
  design <- case$design
  is_in_time <- function(place) is_time(place$variable, design) && place$grouping$name == design$time$grouping$name
  is_open <- !"slope" %in% case$found && case$findings$dependence$size > 0
  place <- if (is_open) Find(is_in_time, slope_places(design))
  lapply(if (!is.null(place)) slope_rivals(place, case), function(rival) {
    rival$words <- paste0(rival$words, ", since trends that differ make neighbouring rows alike")
    replace(rival, "spent", rival$spent + close_margin)
  })
}

# The strongest of the places that a term can be named for, each pair of terms once.
leading_places <- function(places, case) {
  places <- Filter(is_in_regressors, places)
  terms <- lapply(places, function(place) c(unique(vapply(place$of, `[[`, "", "term")), place_kind(place)))
  utils::head(places[!duplicated(terms)], if (length(case$design$rows) > many_rows) 1L else 3L)
}

mixed_form_rivals <- function(place, case) {
  fit <- case$design$source$fit
  switch(place_kind(place),
    intercept = list(added_term_rival("add an intercept", 1, list())),
    offset = list(free_offset_rival(fit)),
    product = list(mixed_product_rival(place$of)),
    curve = mixed_curve_rivals(place$of[[1L]], case)
  )
}

# A variable inside a spline has no term of its own. Without one, R would give a factor's every level a slope, and the
# fitter would drop the last in place of the reference level.
mixed_product_rival <- function(variables) {
  is_inside <- vapply(variables, function(variable) is_basis(str2lang(variable$term)), NA)
  has_factor <- !all(vapply(variables, function(variable) is.null(variable[["level"]]), NA))
  product_rival(lapply(variables, unshaped_code), if (any(is_inside) && has_factor) "*" else ":")
}

# The variable's term or, if that is a spline or a polynomial, what it is a function of.
unshaped_code <- function(variable) {
  code <- str2lang(variable$term)
  if (is_basis(code)) code[[2L]] else code
}

# A square and splines in the fixed effects. An additive model gets a smooth, unless it has one already.
mixed_curve_rivals <- function(variable, case) {
  terms <- case$design$source$fit$terms
  own <- str2lang(variable$term)
  inner <- curved_variable(own, terms)
  family <- Filter(function(code) identical(curved_variable(code, terms), inner), regressor_codes(terms))
  most <- min(length(variable$values) / 5, length(unique(variable$values)) - 2)
  if (inherits(case$bench$original, "gam")) {
    return(smooth_rivals(inner, most, case$bench$original))
  }
  width <- max(1L, length(family), variable$basis$width)
  sizes <- utils::head(spline_sizes[spline_sizes > width & spline_sizes <= most], 2L)
  splines <- lapply(sizes, function(df) {
    spline_rival(inner, df, family, 2 * df + (df - 2) * small_share / 3 * length(variable$values), function() list())
  })
  logs <- lapply(mixed_loggables(case, list(variable)), function(code) log_rival(list(code), list(code)))
  c(if (identical(own, inner) && width == 1L) list(square_rival(variable, inner, function() list())), logs, splines)
}

# A variable that has a random slope or a smooth keeps its scale.
mixed_loggables <- function(case, variables) {
  taken <- unlist(lapply(case$design$fit$terms, function(term) colnames(term$columns)))
  codes <- if (!inherits(case$bench$original, "gam")) loggable_variables(case, variables)
  Filter(function(code) !code_of(code) %in% taken, codes)
}

smooth_rivals <- function(code, most, fit) {
  is_smoothed <- any(vapply(fit$smooth, function(smooth) code_of(code) %in% smooth$term, NA))
  if (!is_smoothed && most >= 2) {
    smooth <- as.call(c(quote(s), code, if (most < 9) list(k = floor(most) + 1)))
    change <- function(call) with_term(without_terms(call, list(code)), smooth)
    list(new_rival(sprintf("use a smooth of %s", ticked_code(code)), change, variables = list(code)))
  }
}

# The logarithm of the response, alone and with those of the regressors.
log_response_rivals <- function(case) {
  design <- case$design
  response <- case$bench$call$formula[[2L]]
  is_plain <- is_linear_mixed(design) && is_plain_variable(response) && all(design$offset == 0 & design$weights == 1)
  aims <- intersect(c("form", "variance", "shape"), case$found)
  if (is_plain && length(aims) > 0L && min(design$response) > 0) {
    change <- function(call) {
      call$formula[[2L]] <- call("log", response)
      call
    }
    scale <- new_rival(paste("take the logarithm of", ticked_code(response)), change, power = 0, changes_scale = TRUE)
    logs <- mixed_loggables(case, design$variables)
    rivals <- c(list(scale), if (length(logs) > 0L) list(log_rival(logs, logs, scale)))
    lapply(rivals, c, list(aims = aims))
  }
}

# ave() must pass over missing values, or it would lose their whole groups.
group_mean_rival <- function(place, case) {
  variable <- place$variable
  code <- str2lang(variable[["code"]] %||% variable$term)
  values <- if (!is.null(variable[["level"]])) bquote(as.numeric(.(code) == .(variable$level))) else code
  has_missing <- length(case$design$source$fit[["na.action"]]) > 0L
  mean <- as.call(c(
    quote(ave), values, factors_of(place$grouping$code),
    if (has_missing) list(FUN = quote(function(v) mean(v, na.rm = TRUE)))
  ))
  words <- sprintf(
    "add the mean of %s in each %s, so that its own coefficient compares rows of the same group",
    variable_name(variable), ticked(place$grouping$name)
  )
  added_term_rival(words, mean, list(code))
}

# The factors whose combinations are the groups.
factors_of <- function(code) {
  if (is_call_to(code, c(":", "("))) unlist(lapply(as.list(code)[-1L], factors_of)) else list(code)
}

# The slope correlated with the grouping's other effects, and then independent of them.
slope_rivals <- function(place, case) {
  variable <- unshaped_code(place$variable)
  if (code_of(variable) %in% colnames(place$grouping$columns)) {
    return(NULL)
  }
  is_number <- is.null(place$variable[["level"]])
  words <- sprintf("give each %s its own effect of %s", ticked(place$grouping$name), ticked_code(variable))
  changes <- with_random_slope(case$bench$original, variable, place$grouping$code, is_number)
  # The correlated slope does not depend on where the variable has its zero, so it is preferred.
  Map(function(change, spent) new_rival(words, change, spent), changes, c(0, 4)[seq_along(changes)])
}

dispersion_rivals <- function(finding, case) {
  design <- case$design
  fit <- case$bench$original
  if (is.null(finding$is_over)) {
    change <- function(call) as_glmmtmb_call(call, family = quote(glmmTMB::nbinom1))
    return(if (!inherits(fit, "gam")) list(new_rival("let the variance be proportional to the mean", change)))
  }
  if (finding$is_over) {
    list(
      if (design$family$name != "binomial") new_rival("use the negative binomial", with_negative_binomial(fit)),
      if (design$family$name != "negbin" && !inherits(fit, "gam")) row_effect_rival(case)
    )
  }
}

# The negative binomial keeps the meaning of the intercept, so this must fit better by more than chance.
row_effect_rival <- function(case) {
  call <- case$bench$call
  if (is.null(call$data) || "row_id" %in% all.vars(call$formula)) {
    return(NULL)
  }
  new_rival("add a random effect for each row", spent = 2, function(call) {
    call$data <- bquote(transform(.(call$data), row_id = factor(seq_len(nrow(.(call$data))))))
    with_term(call, quote((1 | row_id)))
  })
}

zero_inflation_rivals <- function(case) {
  if (inherits(case$bench$original, "gam")) {
    return(NULL)
  }
  inflated <- function(words, family, spent = 0) {
    new_rival(words, function(call) as_glmmtmb_call(call, family = family, ziformula = quote(~1)), spent)
  }
  is_poisson <- case$design$family$name == "poisson"
  list(
    if (is_poisson) inflated("add a share of extra zeros", quote(poisson)),
    inflated(paste0("add a share of extra zeros", if (is_poisson) " to a negative binomial"), quote(glmmTMB::nbinom2))
  )
}
