# The rival models of the mean that every regression shares.

# A change to a call.
#   words      what it does, as an instruction
#   change     a function from a call to the changed call
#   spent      its price in BIC beyond that of its coefficients, for having been chosen or being hard to read
#   variables  the code of the regressors whose coefficients it gives another meaning
#   near       a function that gives rivals to try if this one leads
#   topic      the same for rivals that differ only in detail
#   power      of the response
# It also says whether it `adds_terms`, and whether it `changes_scale`, which gives every coefficient another meaning.
new_rival <- function(words, change, spent = 0, variables = list(), near = function() list(), topic = words, power = 1,
                      adds_terms = TRUE, changes_scale = FALSE) {
  list(
    words = words, change = change, spent = spent, variables = variables, near = near, topic = topic, power = power,
    adds_terms = adds_terms, changes_scale = changes_scale
  )
}

# The two changes together.
joined_rival <- function(first, second) {
  first$change <- local({
    change <- first$change
    function(call) second$change(change(call))
  })
  first$spent <- first$spent + second$spent
  first
}

added_term_rival <- function(words, term, variables, ...) {
  new_rival(words, function(call) with_term(call, term), variables = variables, ...)
}

# How many variables and products are tried. A large fit gets only the strongest.
search_breadth <- function(case) {
  x <- case$design$x$values
  if (nrow(x) > many_rows || as.double(nrow(x)) * ncol(x)^2 * case$regression$steps > 1e8) 1L else 3L
}

# The rivals that keep the response as it is. The first is the plainest remedy for the strongest place.
term_rivals <- function(case) {
  is_open <- function(variable) !is.null(variable$term) && !is_lagged_response(variable, case$design)
  places <- Filter(function(place) all(vapply(place$of, is_open, NA)), case$findings$form$places)
  kinds <- vapply(places, place_kind, "")
  breadth <- search_breadth(case)
  curved <- unique(lapply(places[kinds == "curve"], function(place) place$of[[1L]]))
  pairs <- unique(lapply(places[kinds == "product"], function(place) lapply(place$of, function(v) str2lang(v$term))))
  # Nobody could read the product of a spline, or of a term that is itself a remedy.
  pairs <- Filter(function(pair) !any(vapply(pair, is_shaped, NA)), pairs)
  logs <- loggable_variables(case, c(curved, case$regression$variables))
  rivals <- list(
    intercept = if ("intercept" %in% kinds) list(added_term_rival("add an intercept", 1, list())),
    offset = if ("offset" %in% kinds) list(free_offset_rival(case$design$source$fit)),
    curve = do.call(c, lapply(utils::head(curved, breadth), curve_rivals, case)),
    product = lapply(utils::head(pairs, breadth), product_rival),
    logs = lapply(log_sets(logs, breadth)[-1L], log_rival, logs), time = time_break_rivals(case)
  )
  Filter(Negate(is.null), unname(do.call(c, rivals[union(utils::head(kinds, 1L), names(rivals))])))
}

# A curve in a lagged response can make the dynamics explode.
is_lagged_response <- function(variable, design) {
  is_same <- function(j) same_values(design$x$values[, j] / design$row_scale, variable$values)
  any(vapply(lagged_columns(design), is_same, NA))
}

place_kind <- function(place) {
  if (place$kind %in% c("square", "wave", "product") && !is_interaction(place)) "curve" else place$kind
}

is_basis <- function(code) is.call(code) && utils::tail(as.character(code[[1L]]), 1L) %in% c("poly", "ns", "bs")

is_shaped <- function(code) is_basis(code) || (is_call_to(code, "I") && is_call_to(code[[2L]], c("^", ">")))

product_rival <- function(pair, operator = ":") {
  words <- sprintf("add the interaction %s", ticked(code_of(call(":", pair[[1L]], pair[[2L]]))))
  added_term_rival(words, call(operator, pair[[1L]], pair[[2L]]), pair)
}

# The offsets become a term, whose coefficient is then the whole slope.
free_offset_rival <- function(fit) {
  inside <- as.list(attr(fit$terms, "variables"))[attr(fit$terms, "offset") + 1L]
  new_rival("estimate the offset's coefficient, in place of fixing it at 1", function(call) {
    total <- sum_of(c(lapply(inside, `[[`, 2L), call$offset))
    term <- if (is_call_to(total, formula_operators)) call("I", total) else total
    with_term(with_arguments(without_terms(call, inside), offset = NULL), term)
  })
}

# A square, a spline and a step. A variable that is curved already gets a spline in place of its terms.
curve_rivals <- function(variable, case) {
  terms <- case$design$source$fit$terms
  own <- str2lang(variable$term)
  inner <- curved_variable(own, terms)
  family <- Filter(function(code) identical(curved_variable(code, terms), inner), regressor_codes(terms))
  width <- max(1L, length(family), variable$basis$width)
  is_bare <- identical(own, inner) && width == 1L
  code <- if (identical(own, inner)) str2lang(variable$code) else inner
  most <- min(length(variable$values) / 5, length(unique(variable$values)) - 2)
  sizes <- spline_sizes[spline_sizes > width & spline_sizes <= most]
  if (length(family) == 0L) sizes <- NULL
  spline <- function(df) {
    # In a large sample, BIC alone would buy a wiggle for each trifle.
    spent <- 2 + (df - 2) * small_share / 3 * length(variable$values)
    spline_rival(code, df, family, spent, function() lapply(setdiff(sizes, df), spline))
  }
  list(
    if (is_bare) square_rival(variable, code, function() lapply(utils::head(sizes, 2L), spline)),
    if (length(sizes) > 0L) spline(sizes[min(2L, length(sizes))]),
    if (is_bare) break_rival(code, variable$values, case$regression)
  )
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

square_rival <- function(variable, code, near) {
  values <- variable$values
  # Far from zero, lm() would take the square for a copy of the variable.
  base <- if (abs(mean(values)) > 100 * stats::sd(values)) bquote((.(code) - .(signif(mean(values), 7L)))) else code
  words <- sprintf("add the square of %s", ticked_code(code))
  added_term_rival(words, bquote(I(.(base)^2)), list(code), near = near)
}

# The spline takes the place of the `family` of terms in `code`.
spline_rival <- function(code, df, family, spent, near) {
  spline <- bquote(splines::ns(.(code), df = .(df)))
  topic <- sprintf("use a spline in %s", ticked_code(code))
  change <- function(call) with_swap(without_terms(call, family[-1L]), family[[1L]], spline)
  new_rival(sprintf("%s, with %d degrees of freedom", topic, df), change, spent, list(code), near, topic)
}

ticked_code <- function(code) ticked(gsub("^`|`$", "", code_of(code)))
