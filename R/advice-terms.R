# The rivals that add terms to the mean or change them, which every family shares.

# The rivals that keep the response as it is. The first is the plainest remedy for the strongest place.
term_rivals <- function(case) {
  is_open <- function(variable) !is.null(variable$term) && !is_lagged_response(variable, case$design)
  places <- Filter(function(place) all(vapply(place$of, is_open, NA)), case$findings$form$places)
  is_rough <- case$regression$is_rough
  breadth <- search_breadth(case)
  part <- if (length(places) > 0L) places[[1L]][["part"]]
  terms <- if (is.null(part)) case$design$reading$terms else case$design$reading$own$terms[[part]]
  codes <- lapply(places, function(place) unique(lapply(place$of, function(variable) str2lang(variable$term))))
  kinds <- vapply(places, place_kind, "")
  # Slow refits are spent on the strongest places alone.
  if (is_rough) kinds[-utils::head(which(!duplicated(Map(list, codes, kinds))), breadth)] <- ""
  curved <- unique(lapply(places[kinds == "curve"], function(place) place$of[[1L]]))
  logs <- loggable_variables(case, c(curved, if (!is_rough) case$regression$variables), terms)
  products <- Filter(Negate(is.null), lapply(places[kinds == "product"], product_rival, is_rough))
  rivals <- list(
    intercept = if ("intercept" %in% kinds) list(added_term_rival("add an intercept", 1)),
    offset = if ("offset" %in% kinds) list(free_offset_rival(terms)),
    linear = lapply(codes[kinds == "linear"], function(code) {
      added_term_rival(paste("add", ticked_code(code[[1L]])), code[[1L]], code)
    }),
    curve = do.call(c, lapply(utils::head(curved, breadth), curve_rivals, terms, case)),
    product = utils::head(products[!duplicated(lapply(products, `[[`, "edits"))], breadth),
    logs = lapply(log_sets(logs, breadth)[-1L], log_rival, logs), time = time_break_rivals(case)
  )
  rivals <- Filter(Negate(is.null), unname(do.call(c, rivals[union(utils::head(kinds, 1L), names(rivals))])))
  if (length(case$design$reading$own[["terms"]]) > 1L) lapply(rivals, in_part, part) else rivals
}

in_part <- function(rival, part) {
  near <- rival$near
  rival$edits <- lapply(rival$edits, function(edit) if (edit$kind == "data") edit else c(edit, part = part))
  rival$near <- function() lapply(near(), in_part, part)
  replace(rival, "words", sprintf("%s, in the %s part", rival$words, part))
}

is_shaped <- function(code) is_basis(code) || (is_call_to(code, "I") && is_call_to(code[[2L]], c("^", ">")))

# Nobody could read the product of a spline, or of a term that is itself a remedy. A model with few rivals has the
# product of the variable inside a spline, which needs a term of its own or a factor's every level would get a slope.
product_rival <- function(place, takes_splines) {
  pair <- lapply(place$of, function(variable) str2lang(variable$term))
  is_inside <- vapply(pair, is_basis, NA) & takes_splines
  pair[is_inside] <- lapply(pair[is_inside], `[[`, 2L)
  is_factor <- !vapply(place$of, function(variable) is.null(variable[["level"]]), NA)
  if (!any(vapply(pair, is_shaped, NA))) {
    counts <- vapply(place$of, function(variable) length(unique(variable$values)), 0L) * !is_factor
    edit <- new_edit(
      "product", pair = pair, operator = if (any(is_inside) && any(is_factor)) "*" else ":", counts = counts
    )
    words <- sprintf("add the interaction %s", ticked(code_of(call(":", pair[[1L]], pair[[2L]]))))
    new_rival(words, list(edit), variables = pair)
  }
}

free_offset_rival <- function(terms) {
  edit <- new_edit("free_offset", offsets = as.list(attr(terms, "variables"))[attr(terms, "offset") + 1L])
  new_rival("estimate the offset's coefficient, in place of fixing it at 1", list(edit))
}

# A square, a spline and a step. A variable that is curved already gets a spline in place of its terms, and one of an
# additive model gets a smooth.
curve_rivals <- function(variable, terms, case) {
  own <- str2lang(variable$term)
  inner <- curved_variable(own, terms)
  family <- Filter(function(code) identical(curved_variable(code, terms), inner), regressor_codes(terms))
  width <- max(1L, length(family), variable$basis$width)
  is_bare <- identical(own, inner) && width == 1L
  code <- if (identical(own, inner)) str2lang(variable$code) else inner
  most <- min(length(variable$values) / 5, length(unique(variable$values)) - 2)
  if (isTRUE(case$design$reading$own$is_additive)) {
    return(smooth_rivals(inner, most, case$design$reading$own$basis_sizes[[code_of(inner)]]))
  }
  sizes <- if (length(family) > 0L) spline_sizes[spline_sizes > width & spline_sizes <= most]
  own_rows <- if (length(sizes) > 0L) own_rows_edits(code, case)
  spline <- function(df) {
    edit <- new_edit("replace", old = family, new = bquote(splines::ns(.(code), df = .(df))))
    topic <- sprintf("use a spline in %s", ticked_code(code))
    # In a large sample, the criterion alone would buy a wiggle for each trifle.
    spent <- 2 + (df - 2) * small_share / 3 * length(variable$values) + case$regression$spline_price * df
    words <- sprintf("%s, with %d degrees of freedom", topic, df)
    new_rival(words, c(list(edit), own_rows), spent, list(code), topic = topic, near = function() {
      lapply(setdiff(sizes, df), spline)
    })
  }
  square <- bquote(I(.(standardised_code(code, variable$values, case$regression$is_rough))^2))
  near <- function() lapply(utils::head(sizes, 2L), spline)
  list(
    if (is_bare) added_term_rival(sprintf("add the square of %s", ticked_code(code)), square, list(code), near = near),
    if (length(sizes) > 0L) spline(sizes[min(2L, length(sizes))]),
    if (is_bare && !case$regression$is_rough) break_rival(code, variable$values, case$regression)
  )
}

# A new smooth, or a larger basis than the present `size`. It may have at `most` so many degrees of freedom.
smooth_rivals <- function(code, most, size) {
  rival <- function(words, size, ...) {
    new_rival(words, list(new_edit("smooth", variable = code, size = size)), variables = list(code), ...)
  }
  if (is.null(size)) {
    return(list(if (most >= 2) rival(sprintf("use a smooth of %s", ticked_code(code)), if (most < 9) floor(most) + 1)))
  }
  sizes <- unique(pmin(size * c(2, 4), floor(most) + 1))
  topic <- sprintf("give the smooth of %s a larger basis", ticked_code(code))
  Map(function(larger, spent) {
    rival(sprintf("%s, with k = %d", topic, larger), larger, spent = spent, topic = topic)
  }, sizes[sizes > size], c(0, 2)[which(sizes > size)])
}

# The degrees of freedom of the natural splines that are tried, with at least five rows for each.
spline_sizes <- c(3, 5, 8, 12)

# What a power, polynomial or spline is a function of.
curved_variable <- function(code, terms) {
  if (is_call_to(code, "I") && is_call_to(code[[2L]], "^")) {
    base <- code[[2L]][[2L]]
    is_centred <- is_call_to(base, "(") && is_call_to(base[[2L]], "-") && is.numeric(base[[2L]][[length(base[[2L]])]])
    base <- if (is_centred) base[[2L]][[2L]] else base
    return(if (any(vapply(regressor_codes(terms), identical, NA, base))) base else code)
  }
  if (is_basis(code)) code[[2L]] else code
}

# Code for a variable with these `values`, in parentheses if it is more than a name. Far from zero, lm() would take a
# square for a copy of the variable. An optimiser `is_fussy` about a nearer origin too, and about the units.
standardised_code <- function(code, values, is_fussy, is_centred = abs(mean(values)) > farthest * stats::sd(values)) {
  farthest <- if (is_fussy) 5 else 100
  magnitude <- log10(stats::sd(values))
  if (is_call_to(code, "I")) code <- parenthesised(code[[2L]])
  if (is_centred) {
    centre <- if (is_fussy) round(mean(values), 1L - floor(magnitude)) else signif(mean(values), 7L)
    code <- parenthesised(call(if (centre < 0) "+" else "-", code, abs(centre)))
  }
  if (is_fussy && abs(magnitude) > 1) parenthesised(call("/", code, 10^round(magnitude))) else code
}

# A step at the value that explains most, with at least a twentieth of the rows on each side. Choosing it is priced
# as a further coefficient. A jump is less likely in another variable than in time, and pays for two more.
break_rival <- function(code, values, regression) {
  count <- length(values)
  order <- order(values)
  sorted <- values[order]
  below <- function(column) cumsum((column * regression$roots)[order])
  spanned <- rowSums(matrix(apply(regression$q, 2L, below), count)^2)
  rest <- below(regression$roots) - spanned
  at <- which(diff(sorted) > 0 & rest[-count] > 1e-6 * spanned[-count])
  at <- at[pmin(at, count - at) >= max(5, count / 20)]
  if (length(at) == 0L) {
    return(NULL)
  }
  best <- at[which.max(below(regression$e)[at]^2 / rest[at])]
  edge <- roundest_between(sorted[best], sorted[best + 1L])
  words <- sprintf("add a step where %s passes %s", ticked_code(code), edge)
  is_in_time <- !is.unsorted(values, strictly = TRUE)
  spent <- 2 + log(count) * if (is_in_time) 1 else 3
  c(added_term_rival(words, bquote(I(.(code) > .(edge))), list(code), spent = spent), is_in_time = is_in_time)
}

# A number from `lower` up to but not `upper`, with as few digits as will do.
roundest_between <- function(lower, upper) {
  candidates <- round((lower + upper) / 2, -ceiling(log10(upper - lower)) + -3:2)
  c(candidates[candidates >= lower & candidates < upper], lower)[1L]
}

# A break in time, if the time has a name and is not a regressor.
time_break_rivals <- function(case) {
  reading <- case$design$reading
  given <- reading$input$given$order_by
  code <- if (inherits(given, "formula")) {
    given[[2L]]
  } else if (is.null(given) && is_time_series(case)) {
    bquote(time(.(case$bench$call$formula[[2L]])))
  }
  is_open <- !is.null(code) && !case$regression$is_rough && !is_call_to(code, formula_operators)
  values <- if (is_open && stands_alone(parenthesised(code), reading$terms)) variable_on_rows(code, case)
  if (inherits(values, c("Date", "POSIXct"))) code <- call("as.numeric", code)
  if (is.numeric(unclass(values)) && !is.factor(values)) list(break_rival(code, plain(values), case$regression))
}

is_time_series <- function(case) {
  reading <- case$design$reading
  formula <- case$bench$call$formula
  reading$is_series || stats::is.ts(silently(eval(formula[[2L]], recall_data(reading), environment(formula))))
}

# The values of `code` on the design's rows, or NULL.
variable_on_rows <- function(code, case) {
  data <- bench_data(case$bench)
  place <- locate_rows(case$design$reading, data)
  values <- silently(eval(code, data, environment(case$bench$call$formula)))
  if (isTRUE(length(values) == place$total)) values[place$at[case$design$rows]]
}

# Rivals on another scale: the logarithms of regressors, and transformations of the response.

# The code of those `variables` that are positive, and vary enough for a logarithm to differ from a line. One that has
# a random slope keeps its scale, as do those of an additive model.
loggable_variables <- function(case, variables = case$regression$variables, terms = case$design$reading$terms) {
  own <- case$design$reading$own
  sloped <- unlist(lapply(unlist(lapply(own[["random"]], function(term) colnames(term$columns))), function(name) {
    source_names(as_code(name))
  }))
  is_loggable <- function(variable) {
    code <- str2lang(variable$term)
    values <- variable$values
    is_wide <- min(values) > 0 && max(values) > 1.25 * min(values) && length(unique(values)) > 2L
    is_own_term <- identical(variable[["code"]], variable$term) && is_plain_variable(code) && stands_alone(code, terms)
    is_wide & is_own_term & !is_lagged_response(variable, case$design) & !variable$term %in% sloped
  }
  variables <- if (!isTRUE(own$is_additive)) Filter(is_loggable, variables)
  lapply(unique(vapply(variables, `[[`, "", "term")), str2lang)
}

# The test of form has little power in a skewed regressor, so its logarithm is always tried.
skewed_log_rivals <- function(case) {
  is_skewed <- function(variable) max(variable$values) > 4 * stats::median(variable$values)
  logs <- loggable_variables(case, Filter(is_skewed, case$regression$variables))
  lapply(lapply(utils::head(logs, search_breadth(case)), list), log_rival, logs)
}

# No logarithm, all of them, and each of the first few alone.
log_sets <- function(logs, breadth) unique(c(list(list(), logs), lapply(utils::head(logs, breadth + 1L), list)))

# Logarithms of the `chosen` among the regressors `logs`, on top of any change of `scale`. With a logged response it
# is usual to log all of them, which then has the price of one.
log_rival <- function(chosen, logs, scale = NULL) {
  is_usual <- identical(scale$power, 0) && length(chosen) == length(logs)
  lead <- if (identical(scale$power, 0)) "of" else "take the logarithm of"
  logged <- if (length(chosen) > 0L) paste(lead, and_list(vapply(chosen, ticked_code, "")))
  toggled <- function(code) logs[xor(logs %in% chosen, logs %in% list(code))]
  edits <- lapply(chosen, function(code) new_edit("replace", old = list(code), new = call("log", code)))
  new_rival(
    paste(c(scale$words, logged), collapse = ", and "), c(edits, scale$edits),
    spent = sum(scale$spent, 2 * if (is_usual) min(1, length(chosen)) else length(chosen)), variables = chosen,
    near = function() lapply(lapply(utils::head(logs, 8L), toggled), log_rival, logs, scale),
    topic = scale$words %||% "logarithms", power = scale$power %||% 1, adds_terms = FALSE,
    changes_scale = !is.null(scale)
  )
}

# Each change of scale alone, with all the logarithms of regressors, and with those that did best among the `terms`.
scales_with_logs <- function(scales, terms, case) {
  logs <- loggable_variables(case)
  best <- Find(function(rival) !rival$adds_terms, terms)$variables
  sets <- unique(list(list(), logs, logs[logs %in% best]))
  do.call(c, lapply(scales, function(scale) lapply(sets, log_rival, logs, scale)))
}

# The logarithm is the easiest to read, so the others must do better by `spent`, and by 4% of the variance.
response_scales <- list(
  list(words = "take the logarithm of the response", power = 0, spent = 0, code = quote(log(y))),
  list(words = "take the square root of the response", power = 0.5, spent = 2, code = quote(sqrt(y))),
  list(words = "take the reciprocal of the response", power = -1, spent = 4, code = quote(I(1 / y)))
)

# The transformations of a Gaussian response. Over a narrow range, one is only a hard way to write a bend.
response_rivals <- function(case) {
  design <- case$design
  y <- drop(design$unweighted$y)
  response <- case$bench$call$formula[[2L]]
  is_open <- all(
    length(unique(y)) >= min(10, length(y) / 2), max(y) > 2 * min(y), design$offset == 0,
    length(lagged_columns(design)) == 0L, !is_transformed(response)
  ) && !is_skewed_left(case)
  inner <- if (is_call_to(response, "I")) response[[2L]] else response
  scales <- Filter(function(scale) is_open && (min(y) > 0 || (min(y) == 0 && scale$power > 0)), response_scales)
  lapply(scales, function(scale) {
    edit <- new_edit("response", new = with_replaced(scale$code, quote(y), inner))
    new_rival(scale$words, list(edit), max(scale$spent, (scale$power != 0) * 0.04 * length(y)), power = scale$power)
  })
}

# A root, a logarithm or a reciprocal would make a left skew worse.
is_skewed_left <- function(case) {
  is_left <- function(values) mean(centred(values / max(abs(values)))^3) < 0
  shape <- if ("shape" %in% case$with_suspects$found) case$with_suspects$aspects$shape
  is_left(case$regression$e) && (
    is_left(case$design$unweighted$y) || identical(shape$where, "symmetry") && shape$size < 0
  )
}

# Whether a response is a root, logarithm, power or reciprocal already.
is_transformed <- function(code) {
  while (is_call_to(code, c("I", "("))) code <- code[[2L]]
  any(grepl("^(log|sqrt$|\\^$|asin|qlogis$|bcPower$|BoxCox$)", setdiff(all.names(code), all.vars(code)))) ||
    (is_call_to(code, "/") && is.numeric(code[[2L]]))
}
